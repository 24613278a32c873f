"""A flag for each field of `Options`."""

from __future__ import annotations

import argparse
from dataclasses import fields
from typing import Any

from ..adjustment.options import PRECISION_SCALES, RESIDUAL_ORDERS, ROBUST_METHODS, TESTS, Options
from ..network.model import Network, Points

_SWITCH: dict[str, Any] = {"action": "store_true"}


def _number(metavar: str) -> dict[str, Any]:
    return {"type": float, "metavar": metavar}


# Under each heading: the field, its help, and what else argparse needs to know.
FLAGS: dict[str, list[tuple[str, str, dict[str, Any]]]] = {
    "model": [
        ("refraction", "coefficient, with --crs", _number("K")),
        ("geoid_height", "above the CRS's ellipsoid, with --crs (default 0)", _number("METRES")),
        ("estimate_scale", "of each instrument's distances", _SWITCH),
        ("estimate_constant", "the additive constant of each instrument", _SWITCH),
        ("estimate_refraction", "the coefficient, with --crs", _SWITCH),
        ("estimate_vector_frame", "three rotations and a scale of the vectors", _SWITCH),
        ("max_iterations", "before it gives up", {"type": int, "metavar": "N"}),
        ("pre_analysis", "ignore the values: precision from geometry and sigmas alone", _SWITCH),
    ],
    "blunders and weights": [
        ("snoop", "find and reject blunders", _SWITCH),
        ("robust", "reweight, or minimise another norm", {"choices": ROBUST_METHODS}),
        ("variance_components", "estimate the precision of each group", _SWITCH),
    ],
    "statistics": [
        ("precision_scale", "aposteriori scales by sigma0", {"choices": PRECISION_SCALES}),
        ("confidence", "of ellipses and intervals (default 0.95)", _number("P")),
        ("significance", "of the test of one observation", _number("ALPHA")),
        ("power", "the chance of finding a minimal detectable bias", _number("P")),
        ("overall_significance", "of the global test and all tests together", _number("ALPHA")),
        ("test", "Baarda's w trusts the sigmas, Pope's tau their ratios", {"choices": TESTS}),
        ("residual_order", "in which to look for systematic errors", {"choices": RESIDUAL_ORDERS}),
        ("thorough", "make the costly checks however large the network is", _SWITCH),
    ],
}
_DEFAULTS = {each.name: each.default for each in fields(Options)}


def all_options_but(*kept: str) -> tuple[str, ...]:
    return tuple(name for name in _DEFAULTS if name not in kept)


def add_option_arguments(parser: argparse.ArgumentParser, without: tuple[str, ...] = ()) -> None:
    """`without` names the fields of `Options` that make no sense for a command."""
    for heading, flags in FLAGS.items():
        group = parser.add_argument_group(heading)
        for name, purpose, details in flags:
            if name not in without:
                default = _DEFAULTS[name]
                note = "" if default is None or default is False else f" (default {default})"
                flag = "--" + name.replace("_", "-")
                group.add_argument(flag, help=purpose + note, default=None, **details)
    if "pairs" not in without:
        group.add_argument(
            "--pair",
            dest="pairs",
            nargs=2,
            action="append",
            metavar=("FROM", "TO"),
            help="give the distance and bearing between two points, with precisions; repeatable",
        )
    if "control" not in without:
        group = parser.add_argument_group("fitting to control")
        group.add_argument(
            "--fit-to",
            metavar="CONTROL.csv",
            help="put the result onto these points by a Helmert transformation",
        )
        group.add_argument(
            "--fit-scale",
            dest="control_scale",
            action="store_true",
            help="let that fit change the scale",
        )


def read_options(arguments: argparse.Namespace, network: Network) -> Options:
    given = {k: v for k, v in vars(arguments).items() if k in _DEFAULTS and v is not None}
    for name in ("refraction", "geoid_height"):
        if name in given and network.projection is None:
            arguments.usage_error(f"--{name.replace('_', '-')} has no effect without --crs")
    if getattr(arguments, "fit_to", None) is not None:
        given["control"] = _control(arguments, network)
    elif given.get("control_scale"):
        arguments.usage_error("--fit-scale needs --fit-to")
    return Options(**given)


def _control(arguments: argparse.Namespace, network: Network) -> Points:
    from ..formats.network_files import read_control

    mapping = {
        name: heading for table, name, heading in arguments.column or () if table == "points"
    }
    return read_control(
        arguments.fit_to,
        network.units,
        mapping=mapping,
        point_columns=arguments.point_columns,
        encoding=arguments.encoding,
        decimal=arguments.decimal,
    )
