"""The whole command, from XML to JSON."""

from __future__ import annotations

from measuring import grid, process, ratio, report, whole_command


def main() -> None:
    small = whole_command(grid(2500), repeats=7)
    imports = process("-c", "import numpy, scipy.linalg, scipy.sparse", repeats=7)
    ratio("2,500 points / importing numpy and scipy", small.seconds, imports.seconds, 4)

    plain = whole_command(grid(10_000), repeats=3)
    report("10,000 points, GB", plain.gigabytes, 1, "")
    free = whole_command(grid(10_000, "--free"), repeats=3)
    ratio("10,000 points, free datum / plain", free.seconds, plain.seconds, 2)
    snooped = whole_command(grid(10_000, "--blunders", 20), "--snoop", repeats=3)
    ratio("10,000 points, snooping 20 blunders / plain", snooped.seconds, plain.seconds, 5)

    large = whole_command(grid(100_000), repeats=2)
    ratio("100,000 points / 10,000 points", large.seconds, plain.seconds, 20)
    report("100,000 points, GB", large.gigabytes, 2.5, "")


if __name__ == "__main__":
    main()
