"""trigpoint:propagate"""

from __future__ import annotations

from ....core.classical.tools.catalogue import PROPAGATE
from ...translation import tr
from ..classical_tool import ClassicalAlgorithm


class Propagate(ClassicalAlgorithm):
    NAME = "propagate"
    TITLE = tr("Propagate errors")
    TAGS = tr("variance, covariance, weight, uncertainty, monte carlo, formula")
    HELP = tr(
        "<p>Gives the value and sigma of formulas of measured inputs, each input's share, and the "
        "covariance. A Monte Carlo check warns where linearising misleads.</p><p>Example: the "
        "formula <i>c = sqrt(a**2 + b**2)</i> with the inputs <i>a = 30 +- 0.002</i> and <i>b = "
        "40 +- 0.003</i>.</p><p>Angles in formulas are radians unless a unit follows them: <i>50 "
        "gon, 45 deg, 3 arcsec, 10 cc</i>.</p>"
    )
    TOOL = PROPAGATE
    TABLE_HELP = tr("Optional: an input in each row, with name, value, and sigma or weight.")
    SINKS = {
        "OUTPUT": (tr("Outputs"), ("outputs",)),
        "OUTPUT_SHARES": (tr("Shares of the inputs"), ("shares",)),
        "OUTPUT_COVARIANCE": (tr("Covariance matrix"), ("covariance",)),
    }
    NUMBERS = {"value": tr("Value of the first formula"), "sigma": tr("Its sigma")}


ALGORITHM = Propagate
