"""The command line as pip installs it, away from the checkout and from QGIS."""

import json
import os
import shutil
import subprocess
import sys
from importlib.util import find_spec

import pytest
from support.shared import ROOT

EXAMPLE = ROOT / "examples" / "bridge"
SOURCES = ("pyproject.toml", "README.md", "LICENSE", "__init__.py", "__main__.py", "core", "plugin")
PIP = (sys.executable, "-m", "pip", "--disable-pip-version-check", "--quiet")
# The build tools at hand serve, so that no test needs the network.
OFFLINE = ("--no-deps", "--no-index", "--no-build-isolation")


def call(*command, **more):
    run = subprocess.run(list(map(str, command)), capture_output=True, text=True, **more)
    assert run.returncode == 0, run.stderr
    return run.stdout


@pytest.fixture
def sources(tmp_path):
    """A copy, in a folder of another name, as a build litters the folder it runs in."""
    if not (find_spec("setuptools") and find_spec("wheel")):
        pytest.skip("building needs setuptools and wheel")
    folder = tmp_path / "some-checkout"
    folder.mkdir()
    for name in SOURCES:
        if (ROOT / name).is_dir():
            shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__py*"))
        else:
            shutil.copy(ROOT / name, folder)
    return folder


def install_and_adjust(requirement, folder):
    site = folder / "site"
    call(*PIP, "install", *OFFLINE, "--no-compile", "--target", site, requirement)
    for barred in ("qgis", "PyQt5", "PyQt6"):
        (site / f"{barred}.py").write_text("raise ImportError('not installed')")
    outside = {"cwd": folder, "env": {**os.environ, "PYTHONPATH": str(site)}}

    home = call(sys.executable, "-c", "import trigpoint; print(trigpoint.__file__)", **outside)
    assert home.startswith(str(site))
    assert not (site / "trigpoint" / "plugin").exists()
    output = call(
        site / "bin" / "trigpoint",
        *("adjust", EXAMPLE / "observations.csv", "--points", EXAMPLE / "points.csv"),
        *("--instruments", EXAMPLE / "instruments.csv", "--angles", "gon", "--crs", "EPSG:25833"),
        *("--json", "-", "--report", "report.html"),
        **outside,
    )
    assert json.loads(output)["summary"]["global_test"]["passed"]
    assert "</html>" in (folder / "report.html").read_text(encoding="utf-8")


def test_a_built_wheel_adjusts(sources, tmp_path):
    call(*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path / "dist", sources)
    (wheel,) = (tmp_path / "dist").glob("trigpoint-*-py3-none-any.whl")
    install_and_adjust(wheel, tmp_path)


@pytest.mark.skipif(not shutil.which("git"), reason="git is absent")
def test_a_git_url_adjusts(sources, tmp_path):
    shutil.copy(ROOT / ".gitignore", sources)
    git = ("git", "-C", sources, "-c", "user.name=test", "-c", "user.email=test@example.invalid")
    call(*git, "init")
    call(*git, "add", ".")
    call(*git, "-c", "commit.gpgsign=false", "commit", "--message", "Copy")
    install_and_adjust(f"git+{sources.as_uri()}", tmp_path)
