"""Print each use of Qt in the given files that PyQt6 would refuse. usage: qt6_names.py FILE ...

It runs in a process of its own, with PyQt6 on the path and QGIS's PyQt5 never loaded. Standard
input lists, as JSON, the attribute names that QGIS's own classes have.
"""

import ast
import json
import sys
from functools import reduce
from importlib import import_module
from pathlib import Path

import PyQt6.QtCore

# What qgis.PyQt adds to PyQt6, so that one spelling serves both.
SUPPLIED = {
    f"QtWidgets.{name}": f"QtGui.{name}"
    for name in ("QAction", "QActionGroup", "QShortcut", "QUndoCommand", "QUndoStack")
}
QT5_BRANCHES = {"compat.py": ("QtCore.QVariant.",)}
MODULES = ("QtCore", "QtGui", "QtWidgets", "QtXml", "QtSvg")


def qt_imports(tree):
    """The Qt name behind each local name."""
    names = {}
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and (node.module or "").startswith("qgis.PyQt"):
            for alias in node.names:
                name = ".".join([*node.module.split(".")[2:], alias.name])
                names[alias.asname or alias.name] = SUPPLIED.get(name, name)
    for node in ast.walk(tree):
        if isinstance(node, ast.Assign):
            target, value = node.targets[0], node.value
            both = isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple)
            for local, source in zip(target.elts, value.elts) if both else [(target, value)]:
                name = qt_name(source, names)
                if name and isinstance(local, ast.Name) and isinstance(found(name), type):
                    names[local.id] = name  # such as `buttons = QMessageBox.StandardButton`
    return names


def qt_name(node, names):
    first, _, rest = ast.unparse(node).partition(".")
    if first in names and rest.replace(".", "_").isidentifier():
        return f"{names[first]}.{rest}"
    return None


def found(name):
    """What the name means in PyQt6, or None."""
    module, *attributes = name.split(".")
    try:
        return reduce(getattr, attributes, import_module(f"PyQt6.{module}"))
    except (ImportError, AttributeError):
        return None


def faults(path, qt5_only):
    tree = ast.parse(path.read_text(encoding="utf-8"))
    names = qt_imports(tree)
    used = dict.fromkeys(names.values(), 1)
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute):
            if name := qt_name(node, names):
                used[name] = node.lineno
            elif node.attr in qt5_only and not getattr(node.value, "attr", "")[:1].isupper():
                # Not `event.Type.Close`, which is scoped through an instance.
                yield f"{path}:{node.lineno}: .{node.attr} exists only in Qt 5"
    for name, line in used.items():
        if found(name) is None and not name.startswith(QT5_BRANCHES.get(path.name, ())):
            yield f"{path}:{line}: PyQt6 has no {name}"


def members(binding):
    """Every attribute name of every class."""
    modules = (import_module(f"{binding}.{name}") for name in MODULES)
    classes = (each for module in modules for each in vars(module).values())
    return {name for each in classes if isinstance(each, type) for name in dir(each)}


if __name__ == "__main__":
    qt5_only = set(json.load(sys.stdin)) - members(PyQt6.__name__)
    for file in sys.argv[1:]:
        for fault in faults(Path(file), qt5_only):
            print(fault)
