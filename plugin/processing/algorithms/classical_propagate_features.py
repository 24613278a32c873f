"""trigpoint:propagatefeatures"""

from __future__ import annotations

from ....core.classical.tools.catalogue import PROPAGATE_ROWS
from ...translation import tr
from ..classical_tool import ClassicalAlgorithm


class PropagateFeatures(ClassicalAlgorithm):
    NAME = "propagatefeatures"
    TITLE = tr("Propagate errors for each feature")
    TAGS = tr("variance, uncertainty, field calculator, formula")
    HELP = tr(
        "<p>Adds the value and sigma of each formula to every feature. An input's value and sigma "
        "are formulas of the fields, and other fields count as exact.</p><p>Example: the formula "
        "<i>rise = s*cos(z)</i> with the inputs <i>s = slope +- 0.002 + 2e-6*slope</i> and <i>z "
        "= zenith gon +- 10 cc</i>.</p><p>Angles in formulas are radians unless a unit follows "
        "them: <i>50 gon, 45 deg, 3 arcsec, 10 cc</i>.</p>"
    )
    TOOL = PROPAGATE_ROWS
    TABLE_HELP = tr("Its fields may be named in the formulas and inputs.")
    NEEDS_TABLE = True
    SINKS = {"OUTPUT": (tr("With values and sigmas"), ("rows",))}


ALGORITHM = PropagateFeatures
