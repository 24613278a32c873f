"""The files that we ship, for tests that hold for all of them."""

import doctest
import runpy
from importlib import import_module

from .shared import ROOT


def source_files(*folders):
    paths = [path for each in folders or ("core", "plugin") for path in (ROOT / each).rglob("*.py")]
    assert paths
    return sorted(paths)


def module_name(path):
    parts = path.relative_to(ROOT).with_suffix("").parts
    return ".".join(["trigpoint", *(part for part in parts if part != "__init__")])


def modules_with_examples(folder):
    paths = source_files(folder)
    return [module_name(path) for path in paths if ">>> " in path.read_text(encoding="utf-8")]


def check_examples(name):
    outcome = doctest.testmod(import_module(name))
    assert outcome.attempted and not outcome.failed


def build_zip(folder):
    return runpy.run_path(str(ROOT / "scripts" / "build_zip.py"))["build_zip"](folder)
