"""The arguments of `trigpoint plan` that other commands lack."""

from __future__ import annotations

import argparse
from typing import Any

from ..planning.words import NEAREST, SIGHT_KINDS, USUAL_KINDS

TOLERANCES = ("require", "require_at", "require_height")
# A flag, and those of which it needs one.
NEEDS = {
    **dict.fromkeys(("setup_cost", "least_redundancy", "most_repetitions"), TOLERANCES),
    **dict.fromkeys(("obstacles", "sights", "nearest"), ("propose",)),
    **dict.fromkeys(("observed", "constant", "condition"), ("formula",)),
    **dict.fromkeys(("best", "formula"), ("effort",)),
    "effort": ("best", "formula"),
    "seed": ("simulate",),
}
NOT_FOR_SHARES = (*TOLERANCES, "out", "report", "field_list", "simulate")


def _point_tolerance(text: str) -> tuple[str, float]:
    name, _, number = text.rpartition("=")
    try:
        return name, float(number if name else "")
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not ID=MM, such as P7=2.5") from None


def _sight(text: str) -> tuple[str, float | None]:
    kind, equals, sigma = text.partition("=")
    try:
        return SIGHT_KINDS[SIGHT_KINDS.index(kind)], float(sigma) if equals else None
    except ValueError:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not KIND or KIND=SIGMA. The kinds are {', '.join(SIGHT_KINDS)}"
        ) from None


def _several(read: Any = str) -> dict[str, Any]:
    return {"nargs": "+", "action": "extend", "type": read}


FLAGS: dict[str, list[tuple[str, str, str, dict[str, Any]]]] = {
    "the cheapest plan": [
        (
            "require",
            "MM",
            "the largest ellipse_a, or sigma_height of a point that has no ellipse",
            {"type": float},
        ),
        ("require-at", "ID=MM", "the tolerances of chosen points", _several(_point_tolerance)),
        ("require-height", "MM", "the largest sigma_height", {"type": float}),
        ("setup-cost", "READINGS", "what a setup costs (default 0)", {"type": float}),
        ("least-redundancy", "R", "of each observation that is kept, such as 0.2", {"type": float}),
        ("most-repetitions", "N", "of any observation", {"type": int}),
    ],
    "proposing sights": [
        ("propose", "RANGE", "add the sights up to this length", {"type": float}),
        ("obstacles", "FILE.geojson", "lines and polygons, in the CRS of the points", {}),
        (
            "sights",
            "KIND[=SIGMA]",
            f"what to measure (default {' '.join(USUAL_KINDS)})",
            _several(_sight),
        ),
        ("nearest", "N", f"sights from each point (default {NEAREST})", {"type": int}),
    ],
    "Schreiber's optimum": [
        (
            "best",
            "WORD",
            "distance, bearing or height_difference FROM TO; east, north or height ID",
            {"nargs": "+"},
        ),
        ("effort", "READINGS", "to be shared", {"type": float}),
        ("formula", "F", "of the observed quantities, instead of a network", {}),
        ("observed", "NAME=VALUE", "such as A=78deg, or a=30+-0.002 with a sigma", _several()),
        ("constant", "NAME=VALUE", "exact values", _several()),
        ("condition", "EQUATION", 'such as "A+B+C = 180deg"', _several()),
    ],
    "further output": [
        ("field-list", "FILE.html", "write what to measure at each station, to print", {}),
        ("simulate", "TARGET", "write a simulated survey: Gama XML (.gkf), or a folder", {}),
        ("seed", "N", "of the simulated errors (default 1)", {"type": int}),
    ],
}


def add_plan_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--keep-measured",
        action="store_true",
        help="rows with a value are done and cost nothing; show what the others would gain",
    )
    for heading, flags in FLAGS.items():
        group = parser.add_argument_group(heading)
        for name, metavar, purpose, details in flags:
            group.add_argument(f"--{name}", metavar=metavar, help=purpose, **details)


def check_plan_arguments(arguments: argparse.Namespace) -> None:
    given = {name for name, value in vars(arguments).items() if value is not None}
    for name, others in NEEDS.items():
        if name in given and given.isdisjoint(others):
            arguments.usage_error(f"{_flag(name)} needs {' or '.join(map(_flag, others))}")
    for name in NOT_FOR_SHARES:
        if name in given and "effort" in given:
            arguments.usage_error(f"{_flag(name)} does not go with --effort")
    if "formula" in given and given & {"network", "best", "propose"}:
        arguments.usage_error("--formula stands instead of a network")
    if {arguments.field_list, arguments.simulate} & {"", "-"}:
        arguments.usage_error("--field-list and --simulate need a name")


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
