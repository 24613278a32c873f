"""What every reader says of an id that stands at two places."""

from __future__ import annotations

from ..errors import Problem, listing

SAME_PLACE = 0.00005  # metres


def two_places(name: str, places: list[str], gap: float, in_height: bool) -> Problem:
    what = "has two heights" if in_height else "lies at two places"
    return Problem(
        "one_id_two_places",
        f"The point {name} {what}, {gap:.4f} m apart ({listing(places, 4, '; ')}). Neither is "
        "held: it is computed from the observations. Delete the wrong row, or rename one point.",
        (name,),
    )
