"""Rules that hold for all of the source."""

import ast
import configparser
import re
import sys

import pytest
from support.shared import ROOT
from support.source import module_name, source_files
from trigpoint.core.version import VERSION

QT = ("qgis", "PyQt5", "PyQt6", "PySide2", "PySide6", "sip", "processing", "osgeo")


def imports(path):
    """The absolute name of each module that a file imports."""
    package = module_name(path.with_name("__init__.py")).split(".")
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((alias.name, False) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else []
            for alias in node.names:
                yield ".".join(filter(None, [*base, node.module, alias.name])), bool(node.level)


def importers(folder, forbidden):
    return [
        f"{path.relative_to(ROOT)} imports {name}"
        for path in source_files(folder)
        for name, _ in imports(path)
        if any(f"{name}.".startswith(f"{each}.") for each in forbidden)
    ]


def test_core_imports_neither_qgis_nor_the_plugin():
    assert importers("core", (*QT, "trigpoint.plugin")) == []


def test_the_plugin_takes_qt_from_qgis_and_never_uses_pyproj():
    forbidden = ("PyQt5", "PyQt6", "sip", "pyproj", "trigpoint.core.network.pyproj_projection")
    assert importers("plugin", forbidden) == []


def test_imports_inside_the_package_are_relative():
    absolute = [
        path
        for path in source_files()
        for name, relative in imports(path)
        if name.split(".")[0] in ("trigpoint", "core", "plugin") and not relative
    ]
    assert absolute == []


def test_the_source_is_python_3_9():
    for path in source_files():
        tree = ast.parse(path.read_text(encoding="utf-8"), str(path), feature_version=(3, 9))
        assert newer_than_3_9(tree) == [], path


def newer_than_3_9(tree):
    """What parses on 3.9 but fails when it runs."""
    found = []
    postponed = any(getattr(node, "module", "") == "__future__" for node in tree.body)
    for node in ast.walk(tree):
        if isinstance(node, ast.Call):
            call = ast.unparse(node.func).rpartition(".")[2]
            newer = {"zip": {"strict"}, "dataclass": {"slots", "kw_only"}, "field": {"kw_only"}}
            found += [each.arg for each in node.keywords if each.arg in newer.get(call, ())]
            if call == "isinstance" and isinstance(node.args[1], ast.BinOp):
                found.append(ast.unparse(node))
        elif isinstance(node, ast.ImportFrom) and node.module in ("typing", "itertools"):
            newer = {"Self", "TypeAlias", "ParamSpec", "TypeGuard", "pairwise", "batched"}
            found += [alias.name for alias in node.names if alias.name in newer]
        elif isinstance(node, ast.Assign) and " | None" in ast.unparse(node.value):
            found.append(ast.unparse(node))
        hint = getattr(node, "annotation", None) or getattr(node, "returns", None)
        if hint is not None and not postponed and " | " in ast.unparse(hint):
            found.append(ast.unparse(hint))
    return found


@pytest.mark.parametrize(
    "code",
    [
        "zip(a, b, strict=True)",
        "A = int | None",
        "def f(a: int | str): ...",
        "isinstance(a, B | C)",
    ],
)
def test_newer_python_is_noticed(code):
    assert newer_than_3_9(ast.parse(code))


def test_pyproject_lists_every_package_of_core():
    text = (ROOT / "pyproject.toml").read_text()
    listed = ast.literal_eval(re.search(r"^packages = (\[.*?\])", text, re.M | re.S)[1])
    folders = {module_name(path.with_name("__init__.py")) for path in source_files("core")}
    assert set(listed) == {"trigpoint", *folders}


def test_the_versions_agree():
    metadata = configparser.ConfigParser()
    metadata.read(ROOT / "metadata.txt", encoding="utf-8")
    assert metadata["general"]["version"] == VERSION


def test_the_package_under_test_is_this_checkout():
    assert ROOT.samefile(sys.modules["trigpoint"].__path__[0])
