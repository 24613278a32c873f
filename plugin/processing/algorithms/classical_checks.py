"""trigpoint:checks"""

from __future__ import annotations

from ....core.classical.tools.catalogue import CHECK
from ...translation import tr
from ..classical_tool import ClassicalAlgorithm


class Checks(ClassicalAlgorithm):
    NAME = "checks"
    TITLE = tr("Check for systematic errors")
    TAGS = tr("randomness, helmert, abbe, hayford, histogram, residuals")
    HELP = tr(
        "<p>Tests a series by Helmert's and Abbe's criteria, compares its histogram with the "
        "normal law, and compares groups. Order it by the suspected cause, such as time or "
        "temperature.</p><p>For the residuals of a fit or of conditions, use the checks of those "
        "algorithms, which allow for the correlation of residuals.</p>"
    )
    TOOL = CHECK
    TABLE_HELP = tr("True errors, or readings whose mean is taken first.")
    SINKS = {
        "OUTPUT": (tr("Tests of randomness"), ("tests",)),
        "OUTPUT_HISTOGRAM": (tr("Histogram"), ("histogram",)),
        "OUTPUT_COMPARISONS": (tr("Comparison of groups"), ("comparisons",)),
    }
    NUMBERS = {"systematic": tr("1 if there are signs of systematic errors")}


ALGORITHM = Checks
