"""trigpoint:errors"""

from __future__ import annotations

from ....core.classical.tools.catalogue import ERRORS
from ...translation import tr
from ..classical_tool import ClassicalAlgorithm


class ErrorMeasures(ClassicalAlgorithm):
    NAME = "errors"
    TITLE = tr("Measures of error")
    TAGS = tr("mean error, average error, probable error, normal law, probability")
    HELP = tr(
        "<p>Gives the mean, average, probable and extreme error of a series, and its moments, "
        "beside those of the normal law.</p><p>Without a series, give one measure to get the "
        "others and the probabilities of errors.</p>"
    )
    TOOL = ERRORS
    TABLE_HELP = tr(
        "True errors or residuals. Leave it out to convert one measure into the others."
    )
    SINKS = {
        "OUTPUT": (tr("Measures"), ("measures",)),
        "OUTPUT_PROBABILITIES": (tr("Probabilities"), ("probabilities",)),
    }
    NUMBERS = {"mean_error": tr("Mean error")}


ALGORITHM = ErrorMeasures
