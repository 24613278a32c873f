"""The whole command on a million points."""

from __future__ import annotations

from measuring import grid, report, whole_command

if __name__ == "__main__":
    usage = whole_command(grid(1_000_000))
    report("1,000,000 points, GB", usage.gigabytes, 20, f"{usage.seconds:.0f} s")
