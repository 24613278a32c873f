"""Timing, and the one form in which every benchmark prints its ratios."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Callable

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("TRIGPOINT_SHARED", ROOT.parent / "shared"))
NETWORKS = Path(tempfile.gettempdir()) / "trigpoint-benchmarks"


def grid(points: int, *flags: object) -> Path:
    """The file of the benchmark network, which is made once and kept."""
    path = NETWORKS / f"grid{points}{''.join(map(str, flags))}.gkf"
    if not path.with_suffix(".truth.json").exists():
        script = SHARED / "bench" / "make_network.py"
        if not script.exists():
            sys.exit(f"The benchmarks need {script}. Set TRIGPOINT_SHARED to the folder above it.")
        NETWORKS.mkdir(exist_ok=True)
        subprocess.run([sys.executable, script, str(points), path, *map(str, flags)], check=True)
    return path


def fastest(job: Callable[[], Any], repeats: int) -> float:
    """The least wall time in seconds, which is the one that other work disturbed least."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


@dataclass(frozen=True)
class Usage:
    seconds: float
    gigabytes: float


def process(*words: object, repeats: int = 1) -> Usage:
    """The least wall time of a Python process with these arguments, and its peak memory."""
    peaks = []

    def run() -> None:
        command = [sys.executable, *map(str, words)]
        child = subprocess.Popen(command, stdout=subprocess.DEVNULL, cwd=NETWORKS)
        _, child.returncode, resources = os.wait4(child.pid, 0)
        if child.returncode:
            sys.exit(f"Failed: {' '.join(command)}")
        peaks.append(resources.ru_maxrss * 1024 / 1e9)

    return Usage(fastest(run, repeats), max(peaks))


def whole_command(network: Path, *flags: str, repeats: int = 1) -> Usage:
    """`trigpoint adjust` from XML to a JSON file."""
    output = NETWORKS / "result.json"
    usage = process("-m", "trigpoint", "adjust", network, "--json", output, *flags, repeats=repeats)
    output.unlink()
    return usage


class Stages:
    """A progress callback that adds up the time of each stage."""

    def __init__(self) -> None:
        self.seconds: dict[str, float] = defaultdict(float)
        self._stage, self._since = "", time.perf_counter()

    def __call__(self, fraction: float, stage: str) -> None:
        now = time.perf_counter()
        self.seconds[self._stage] += now - self._since
        self._stage, self._since = stage.rstrip("0123456789 ").lower(), now

    def __str__(self) -> str:
        self(1.0, "")
        timed = [(name, each) for name, each in self.seconds.items() if name and each > 0.005]
        return "\n".join(f"    {name:<32}{each:8.2f} s" for name, each in timed)


def report(job: str, value: float, target: float | None, detail: str) -> None:
    verdict = "" if target is None else f"{'meets' if value <= target else 'MISSES'} {target:g}"
    print(f"{job:<62}{value:7.2f}  {verdict:<11} {detail}", flush=True)


def ratio(job: str, seconds: float, baseline: float, target: float | None) -> None:
    report(job, seconds / baseline, target, f"{seconds:.3g} s / {baseline:.3g} s")
