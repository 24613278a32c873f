"""Print every ratio of docs/performance.md. Name some parts to run only those."""

from __future__ import annotations

import argparse
import os
import platform
import subprocess
import sys
from pathlib import Path

PARTS = (
    "command",
    "in_memory",
    "shapes",
    "processing_layers",
    "live_editing",
    "planning",
    "million",
)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=", ".join(PARTS))
    parts = parser.parse_args().parts or PARTS
    if set(parts) - set(PARTS):
        parser.error(f"the parts are {', '.join(PARTS)}")
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    failed = False
    for part in parts:
        print(f"\n== {part}", flush=True)
        # A process of its own keeps one part's memory and QGIS from slowing the next.
        script = Path(__file__).with_name(f"{part}.py")
        failed |= bool(subprocess.run([sys.executable, script]).returncode)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
