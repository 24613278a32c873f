"""From the chosen observations to their first normal equations."""

from __future__ import annotations

import numpy as np

from ..equations.earth import off_the_map
from ..equations.model import Equations, Evaluation, State
from ..equations.unknowns import Unknowns
from ..equations.weights import correlated_groups
from ..progress import Progress
from .datum_choice import choose_datum
from .defect import Freedom, find_freedoms
from .linearisation import Linearisation, System, linearise
from .options import Options
from .revision import revised, same_unknowns
from .selection import Selection
from .solution import Solution
from .sparsity import structure_of
from .starting import Origin


def first_linearisation(
    selection: Selection,
    origin: Origin,
    options: Options,
    progress: Progress,
    start: Solution | None,
) -> tuple[System, Evaluation, Linearisation]:
    progress(0.0, "Building the equations")
    evaluation = _evaluation(selection, origin, options)
    equations, coordinates = evaluation.equations, origin.coordinates
    unknowns, groups = equations.unknowns, correlated_groups(selection.network, selection.rows)
    earlier = start.system.structure if start else None
    structure = structure_of(
        selection, unknowns, groups, coordinates, earlier, progress.part(0.1, 0.4)
    )

    def system_with(freedoms: list[Freedom]) -> System:
        datum = choose_datum(selection, unknowns, origin, freedoms)
        return System(selection, equations, groups, datum, structure)

    if start and structure is earlier and same_unknowns(selection, unknowns, start):
        system = system_with(start.system.datum.freedoms)
        linear = revised(system, start.linearisation, coordinates)
        if linear is not None:
            return system, evaluation, linear
    progress(0.4, "Finding the datum")
    flat = equations.at(evaluation.state, flat=True) if origin.earth else evaluation
    sets = selection.network.observations.direction_set[selection.rows]
    system = system_with(
        find_freedoms(evaluation.design, flat.design, groups, unknowns, coordinates, sets)
    )
    return system, evaluation, linearise(system, evaluation, progress.part(0.5, 1.0))


def _evaluation(selection: Selection, origin: Origin, options: Options) -> Evaluation:
    network, rows, earth = selection.network, selection.rows, origin.earth
    extras = selection.extras(options, on_ground=earth is not None)
    unknowns = Unknowns.number(network, rows, selection.free, extras)
    equations = Equations(network, rows, unknowns, earth)
    state = State(origin.coordinates, np.empty(0), np.array([extra.start for extra in extras]))
    evaluation = equations.at(equations.oriented(state))
    if not np.isfinite(evaluation.values).all() and earth is not None:
        lost = selection.needed[:, 0] & np.isnan(earth.ground(origin.coordinates).latitude)
        raise off_the_map(network, origin.coordinates, np.flatnonzero(lost))
    return evaluation
