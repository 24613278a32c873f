"""trigpoint:conditions"""

from __future__ import annotations

from ....core.classical.tools.catalogue import CONDITIONS
from ...translation import tr
from ..classical_tool import ClassicalAlgorithm


class Conditions(ClassicalAlgorithm):
    NAME = "conditions"
    TITLE = tr("Adjust by conditions")
    TAGS = tr("correlates, triangle, horizon, levelling, chain, quadrilateral, spherical excess")
    HELP = tr(
        "<p>Corrects observations so that they meet conditions, linear or not, and gives the "
        "precision of the adjusted values and of their functions.</p><p>Type the conditions, such "
        "as <i>A + B + C = 180 deg</i>, or choose a figure to have them built.</p><p>Angles in "
        "formulas are radians unless a unit follows them: <i>50 gon, 45 deg, 3 arcsec, 10 "
        "cc</i>.</p>"
    )
    TOOL = CONDITIONS
    TABLE_HELP = tr(
        "An observation in each row: name, value, and sigma or weight. Levelling lines and "
        "directions have station and target instead of a name."
    )
    SINKS = {
        "OUTPUT": (tr("Adjusted observations"), ("observations",)),
        "OUTPUT_CONDITIONS": (tr("Conditions"), ("conditions",)),
        "OUTPUT_FUNCTIONS": (tr("Functions"), ("functions",)),
        "OUTPUT_COVARIANCE": (tr("Covariance matrix"), ("covariance",)),
        "OUTPUT_TESTS": (tr("Tests of randomness"), ("tests",)),
    }
    NUMBERS = {"sigma0": tr("Sigma of unit weight")}


ALGORITHM = Conditions
