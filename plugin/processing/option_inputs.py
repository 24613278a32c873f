"""The options of an adjustment as Processing parameters, each named as its option in capitals."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from qgis.core import (
    QgsProcessingParameterBoolean,
    QgsProcessingParameterDefinition,
    QgsProcessingParameterEnum,
    QgsProcessingParameterNumber,
)

from ...core.adjustment.options import Options
from ..translation import tr
from .base import TrigpointAlgorithm
from .job import Job

DEFAULTS = Options()


@dataclass(frozen=True)
class OptionInput:
    name: str
    title: str
    help: str
    advanced: bool = True
    # Models store a choice by its position, so a new one goes at the end.
    choices: dict[Any, str] = field(default_factory=dict)

    @property
    def default(self) -> Any:
        return getattr(DEFAULTS, self.name)

    def parameter(self) -> QgsProcessingParameterDefinition:
        key, default = self.name.upper(), self.default
        if self.choices:
            position = list(self.choices).index(default)
            return QgsProcessingParameterEnum(
                key, self.title, list(self.choices.values()), defaultValue=position
            )
        if isinstance(default, bool):
            return QgsProcessingParameterBoolean(key, self.title, default)
        types = QgsProcessingParameterNumber.Type
        number_type = types.Integer if isinstance(default, int) else types.Double
        return QgsProcessingParameterNumber(
            key, self.title, number_type, default, optional=default is None
        )

    def value(self, job: Job) -> Any:
        key = self.name.upper()
        if self.choices:
            return job.choice(key, list(self.choices))
        if isinstance(self.default, bool):
            return job.flag(key)
        number = job.number(key)
        return round(number) if number is not None and isinstance(self.default, int) else number


OPTION_INPUTS = (
    OptionInput(
        "geoid_height",
        tr("Geoid height (m)"),
        tr(
            "Of the geoid above the CRS's ellipsoid. Each 6.4 m changes lengths by 1 ppm. "
            "A geoid_height column of the points wins."
        ),
        advanced=False,
    ),
    OptionInput(
        "snoop",
        tr("Find and reject blunders"),
        tr("Rejects the observations that fail their test, and says how large each blunder is."),
        advanced=False,
    ),
    OptionInput(
        "robust",
        tr("Method"),
        tr("The robust methods give less weight to large residuals."),
        choices={
            None: tr("Least squares"),
            "huber": tr("Huber's reweighting"),
            "danish": tr("Danish reweighting"),
            "l1": tr("Least absolute residuals (L1)"),
            "minimax": tr("Least largest residual (minimax)"),
        },
    ),
    OptionInput(
        "variance_components",
        tr("Estimate variance components"),
        tr("Finds the sigmas that fit the residuals, for each kind and instrument."),
    ),
    OptionInput(
        "precision_scale",
        tr("Scale of the precisions"),
        tr("A posteriori, unless an imported Gama network says otherwise."),
        choices={
            None: tr("As the network says"),
            "aposteriori": tr("A posteriori: times sigma0"),
            "apriori": tr("A priori: from the sigmas alone"),
        },
    ),
    OptionInput(
        "confidence",
        tr("Confidence level"),
        tr("Of confidence ellipses and intervals. If not set: as the network says, or 0.95."),
    ),
    OptionInput(
        "test",
        tr("Test of observations"),
        tr("Baarda's w trusts the sigmas. Pope's tau trusts only their ratios."),
        choices={"w": tr("Baarda's w"), "tau": tr("Pope's tau")},
    ),
    OptionInput(
        "significance",
        tr("Significance of one test"),
        tr("The minimal detectable bias rests on it."),
    ),
    OptionInput(
        "overall_significance",
        tr("Significance of all tests together"),
        tr("Also that of the global test. If not set: 1 minus the network's confidence level."),
    ),
    OptionInput(
        "power", tr("Power"), tr("The chance of finding a bias of one minimal detectable bias.")
    ),
    OptionInput(
        "residual_order",
        tr("Order for the tests of systematic errors"),
        tr("A drift shows in the order in which it grows."),
        choices={
            "input": tr("As in the table"),
            "time": tr("By time"),
            "length": tr("By length of sight"),
            "value": tr("By value"),
        },
    ),
    OptionInput(
        "thorough",
        tr("Make the costly checks at any size"),
        tr("Large networks otherwise skip them, and say so."),
    ),
    OptionInput("refraction", tr("Refraction coefficient"), tr("For ground measurements.")),
    OptionInput(
        "estimate_refraction",
        tr("Estimate the refraction coefficient"),
        tr("Needs reciprocal zenith angles, or heights known in another way."),
    ),
    OptionInput(
        "estimate_scale",
        tr("Estimate a scale for each instrument"),
        tr("Needs control points, or another instrument, to compare with."),
    ),
    OptionInput(
        "estimate_constant",
        tr("Estimate an additive constant for each instrument"),
        tr("Such as a wrong prism constant."),
    ),
    OptionInput(
        "estimate_vector_frame",
        tr("Estimate three rotations and a scale for vectors"),
        tr("For GNSS vectors whose frame does not fit the control points."),
    ),
    OptionInput(
        "pre_analysis",
        tr("Ignore the values (pre-analysis)"),
        tr("Gives the precision that follows from the geometry and the sigmas."),
    ),
    OptionInput(
        "max_iterations", tr("Most iterations"), tr("Without convergence by then, the run fails.")
    ),
)


def add_option_inputs(algorithm: TrigpointAlgorithm, names: Collection[str] | None = None) -> None:
    """The options with those names, or all."""
    for each in OPTION_INPUTS:
        if names is None or each.name in names:
            algorithm.add(each.parameter(), each.help, each.advanced)


def read_options(job: Job, **more: Any) -> Options:
    """From the parameters that the algorithm has."""
    present = (
        each for each in OPTION_INPUTS if job.algorithm.parameterDefinition(each.name.upper())
    )
    return Options(**{each.name: each.value(job) for each in present}, **more)
