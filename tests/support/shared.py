"""Other people's data, which lies beside the checkout and never in it."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SHARED = Path(os.environ.get("TRIGPOINT_SHARED", ROOT.parent / "shared"))

needs_shared = pytest.mark.skipif(
    not SHARED.is_dir(), reason="the reference data in ../shared is absent"
)


def public_networks():
    return sorted((SHARED / "networks").glob("*.gkf"))


def make_network(folder, points, *flags):
    """Write the benchmark network and return its path. The truth lies beside it."""
    path = Path(folder) / f"grid{points}{''.join(map(str, flags))}.gkf"
    script = SHARED / "bench" / "make_network.py"
    subprocess.run([sys.executable, script, str(points), path, *map(str, flags)], check=True)
    return path
