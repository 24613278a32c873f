"""The plugin's source against the Qt and QGIS that we cannot run here."""

import ast
import json
import os
import subprocess
import sys

import numpy
import pytest
import qgis.core
import qgis.gui
from qgis.PyQt import QtCore, QtGui, QtWidgets
from support.shared import ROOT
from support.source import check_examples, modules_with_examples, source_files

PYQT6 = ROOT / ".venv" / "pyqt6"
needs_pyqt6 = pytest.mark.skipif(not PYQT6.is_dir(), reason="`make test` installs PyQt6")


def classes_of(*modules):
    return [each for module in modules for each in vars(module).values() if isinstance(each, type)]


def our_own_names():
    names = set()
    for path in source_files():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, (ast.FunctionDef, ast.ClassDef)):
                names.add(node.name)
            elif isinstance(getattr(node, "ctx", None), ast.Store):
                names.add(getattr(node, "attr", None) or getattr(node, "id", None))
    return names


def qt6_faults(paths):
    """Names reached through an import are looked up. Of a method we know only the name, so it
    is a fault if Qt 5 has it, and neither Qt 6 nor anything else that we use."""
    qt5 = {name for each in classes_of(QtCore, QtGui, QtWidgets) for name in dir(each)}
    others = [*classes_of(qgis.core, qgis.gui), numpy, numpy.ndarray, str, set, dict, list, float]
    elsewhere = {name for each in others for name in vars(each)} | our_own_names()
    suspects = (qt5 - elsewhere) | {"exec_", "print_"}
    run = subprocess.run(
        [sys.executable, ROOT / "tests" / "support" / "qt6_names.py", *paths],
        input=json.dumps(sorted(suspects)),
        env={**os.environ, "PYTHONPATH": str(PYQT6)},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr
    return run.stdout.splitlines()


@needs_pyqt6
def test_every_qt_name_exists_in_pyqt6(tmp_path):
    outdated = tmp_path / "outdated.py"
    outdated.write_text(
        "from qgis.PyQt.QtCore import QRegExp, Qt\n"
        "dialog.exec_(Qt.AlignLeft, Qt.AlignmentFlag.AlignLeft, dialog.Accepted)\n"
    )
    faults = qt6_faults([outdated, *source_files("plugin")])
    planted = [each for each in faults if each.startswith(str(outdated))]
    assert len(planted) == 4
    assert faults == planted, "\n".join(faults[len(planted) :])


def test_enums_of_qgis_are_fully_scoped():
    """On Qt 6, `QgsWkbTypes.Point` is gone and `QgsWkbTypes.Type.Point` is not."""
    classes = {each.__name__: each for each in classes_of(qgis.core, qgis.gui)}
    unscoped = []
    for path in source_files("plugin"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Attribute) and getattr(node.value, "id", None) in classes:
                member = getattr(classes[node.value.id], node.attr, None)
                if isinstance(member, int) and type(member) is not int:
                    unscoped.append(f"{path.name}:{node.lineno}: {ast.unparse(node)}")
    assert unscoped == []


@pytest.mark.parametrize("module", modules_with_examples("plugin"))
def test_examples_in_docstrings(module):
    check_examples(module)
