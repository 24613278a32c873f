"""The public networks agree with their expected results, also after export and import."""

import json
import runpy
import subprocess
import sys

import pytest
from support.command import adjusted, trigpoint
from support.shared import SHARED, needs_shared, public_networks

pytestmark = needs_shared
CHECK = SHARED / "networks" / "check.py"


@pytest.fixture(scope="module")
def differences():
    return runpy.run_path(str(CHECK))["differences"]


def test_the_checker_accepts_every_network():
    count = max(len(public_networks()), 66)
    command = f'"{sys.executable}" -m trigpoint'
    run = subprocess.run(
        [sys.executable, CHECK, "--command", command], capture_output=True, text=True
    )
    assert (run.returncode, run.stdout) == (0, f"{count} of {count} networks agree\n")


@pytest.mark.parametrize("path", public_networks(), ids=lambda path: path.stem)
def test_as_tables_and_then_as_gama_again(path, differences, tmp_path):
    expected = json.loads((path.parent / "expected" / f"{path.stem}.json").read_text())
    for source, target in ((path, tmp_path / "tables"), (tmp_path / "tables", tmp_path / "a.gkf")):
        assert trigpoint("convert", source, "--out", target).status == 0
        assert not list(differences(adjusted(target), expected))
