"""trigpoint:budget"""

from __future__ import annotations

from ....core.classical.tools.catalogue import BUDGET
from ...translation import tr
from ..classical_tool import ClassicalAlgorithm


class Budget(ClassicalAlgorithm):
    NAME = "budget"
    TITLE = tr("Error budget")
    TAGS = tr("tolerance, required precision, worst case")
    HELP = tr(
        "<p>Finds how well each input must be measured for a result to stay within a permitted "
        "error.</p><p>Example: the formula <i>h = d*tan(a)</i> with the inputs <i>d = 80 +- "
        "0.005</i> and <i>a = 20 gon +- ?</i>, and the permitted error <i>0.003</i>.</p><p>Angles "
        "in formulas are radians unless a unit follows them: <i>50 gon, 45 deg, 3 arcsec, 10 "
        "cc</i>.</p>"
    )
    TOOL = BUDGET
    TABLE_HELP = tr(
        "Optional: an input in each row, with name, value, and the sigma if it is known."
    )
    SINKS = {"OUTPUT": (tr("Allowed errors"), ("inputs",))}
    NUMBERS = {"remaining": tr("Remaining budget")}


ALGORITHM = Budget
