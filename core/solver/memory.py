"""Refusing a job that cannot fit, before the system kills it."""

from __future__ import annotations

import ctypes
import os
import sys
from contextlib import suppress
from pathlib import Path

from ..errors import AdjustmentError

GIGABYTE = 1e9
NOT_WORTH_ASKING = 0.1 * GIGABYTE
LIMIT_VARIABLE = "TRIGPOINT_MEMORY_GB"


def check_memory(needed: int, unknown_count: int) -> None:
    limit = memory_limit(needed)
    if limit is not None and needed > limit:
        raise AdjustmentError(
            f"Solving for {unknown_count:,} unknowns needs about {needed / GIGABYTE:.3g} GB more "
            f"memory, and {limit / GIGABYTE:.3g} GB is available. Close other programs, adjust "
            f"the network in parts, or use a larger machine. {LIMIT_VARIABLE} overrides the limit."
        )


def memory_limit(needed: int) -> float | None:
    """The bytes that may still be taken; None where the system does not say."""
    with suppress(KeyError, ValueError):
        return float(os.environ[LIMIT_VARIABLE]) * GIGABYTE
    if needed < NOT_WORTH_ASKING:
        return None
    limits = []
    for probe in (_physical, _linux_available, _container, _address_space):
        with suppress(OSError, ValueError, KeyError, AttributeError, ImportError):
            limits.append(probe())
    return min(limits, default=None)


def _physical() -> float:
    if sys.platform == "win32":
        kilobytes = ctypes.c_ulonglong()
        if not ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kilobytes)):
            raise OSError
        return kilobytes.value * 1024
    return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")


def _kilobytes(path: str, key: str) -> float:
    fields = dict(line.split(":", 1) for line in Path(path).read_text().splitlines())
    return float(fields[key].split()[0]) * 1024


def _linux_available() -> float:
    return _kilobytes("/proc/meminfo", "MemAvailable")


def _container() -> float:
    limit = float(Path("/sys/fs/cgroup/memory.max").read_text())
    return limit - _kilobytes("/proc/self/status", "VmRSS")


def _address_space() -> float:
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    if limit == resource.RLIM_INFINITY:
        raise ValueError
    return limit - _kilobytes("/proc/self/status", "VmSize")
