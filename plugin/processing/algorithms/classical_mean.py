"""trigpoint:mean"""

from __future__ import annotations

from ....core.classical.tools.catalogue import MEAN
from ...translation import tr
from ..classical_tool import ClassicalAlgorithm


class Mean(ClassicalAlgorithm):
    NAME = "mean"
    TITLE = tr("Mean of repeated measurements")
    TAGS = tr("weighted mean, median, midrange, double measurements, kilometre error, group")
    HELP = tr(
        "<p>Gives the plain or weighted mean with its sigma, the median and the midrange, for all "
        "rows or for each group. Angles may lie on both sides of zero.</p><p>With a field of "
        "second measurements it gives the precision from double measurements, and with lengths "
        "the kilometre errors of levelling.</p>"
    )
    TOOL = MEAN
    TABLE_HELP = tr("A reading, or a pair of them, in each row.")
    SINKS = {
        "OUTPUT": (tr("Means"), ("groups", "summary")),
        "OUTPUT_RESIDUALS": (tr("With residuals"), ("residuals", "pairs")),
        "OUTPUT_TESTS": (tr("Tests of randomness"), ("tests",)),
    }
    NUMBERS = {"value": tr("Mean"), "sigma": tr("Its sigma")}


ALGORITHM = Mean
