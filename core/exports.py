"""Public names that load on first use, so that a command imports only what it needs."""

from __future__ import annotations

from importlib import import_module
from typing import Any, Callable


def loader(package: str, homes: dict[str, str]) -> Callable[[str], Any]:
    """A package's `__getattr__`. `homes` gives each name's module, relative to the package.

    A name that is its own home is a subpackage.
    """

    def load(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        module = import_module(f".{homes[name]}", package)
        return module if homes[name] == name else getattr(module, name)

    return load
