"""trigpoint:fit"""

from __future__ import annotations

from typing import TYPE_CHECKING

from ....core.classical.tools.catalogue import FIT
from ...translation import tr
from ..classical_tool import ClassicalAlgorithm
from ..job import Job

if TYPE_CHECKING:
    from ....core.classical.tools.sheet import Sheet


class Fit(ClassicalAlgorithm):
    NAME = "fit"
    TITLE = tr("Fit a model")
    TAGS = tr("least squares, regression, curve, polynomial, harmonic, calibration, nonlinear")
    HELP = tr(
        "<p>Fits a linear or nonlinear model by least squares, L1 or minimax. The report has the "
        "parameters, their covariance, the residuals, and a plot with its confidence "
        "band.</p><p>Example: <i>y = b1*(1 - exp(-b2*x))</i> with the start <i>b2 = 0.001</i>. "
        "Names that are not fields are unknowns. Only those that the model is not linear in need "
        "a start. Polynomials and harmonics need no formula.</p><p>Angles in formulas are radians "
        "unless a unit follows them: <i>50 gon, 45 deg, 3 arcsec, 10 cc</i>.</p>"
    )
    TOOL = FIT
    TABLE_HELP = tr("Each row gives one equation.")
    NEEDS_TABLE = True
    SINKS = {
        "OUTPUT": (tr("Parameters"), ("parameters",)),
        "OUTPUT_RESIDUALS": (tr("With residuals"), ("residuals",)),
        "OUTPUT_FUNCTIONS": (tr("Functions"), ("functions",)),
        "OUTPUT_PREDICTIONS": (tr("Predictions"), ("predictions",)),
        "OUTPUT_COVARIANCE": (tr("Covariance matrix"), ("covariance",)),
        "OUTPUT_TESTS": (tr("Tests of randomness"), ("tests",)),
    }
    NUMBERS = {"sigma0": tr("Sigma of unit weight")}

    def define(self) -> None:
        super().define()
        kinds = tr("SVG files (*.svg);;PNG files (*.png);;PDF files (*.pdf)")
        self.add_file("PLOT", tr("Plot"), kinds)

    def write_more(self, job: Job, sheet: Sheet) -> None:
        from ....core.classical.plot import plot_fit

        if sheet.fit is not None and (path := job.output_file("PLOT")):
            plot_fit(sheet.fit, path, sheet.confidence)


ALGORITHM = Fit
