from dataclasses import replace

import numpy as np
import pytest
from trigpoint.core import Kind, Network, Observations, Options, Points, projection
from trigpoint.core.adjustment.selection import select
from trigpoint.core.equations.earth import earth_of
from trigpoint.core.equations.model import Equations, State
from trigpoint.core.equations.sights import wrapped
from trigpoint.core.equations.unknowns import Unknowns
from trigpoint.core.network.kinds import IS_COORDINATE, IS_GEOCENTRIC, NEEDS_HEIGHT

CENTRES = {
    None: (0, 0),
    "EPSG:5514": (-660_000, -1_130_000),
    "EPSG:3035": (5_400_000, 2_600_000),
    "EPSG:2065": (1_130_000, 660_000),
}
EVERYTHING = Options(
    estimate_scale=True,
    estimate_constant=True,
    estimate_refraction=True,
    estimate_vector_frame=True,
)


@pytest.mark.parametrize(
    ("kind", "crs"),
    [(kind, crs) for kind in Kind for crs in CENTRES if crs or not IS_GEOCENTRIC[kind]],
)
def test_derivatives_equal_central_differences(kind, crs):
    rng = np.random.default_rng(int(kind))
    coordinates = rng.uniform([-2000, -2000, 300], [2000, 2000, 900], (5, 3))
    coordinates[:, :2] += CENTRES[crs]
    station = np.arange(5)
    observations = Observations(
        [kind] * 5,
        station,
        -1 if IS_COORDINATE[kind] else (station + 1) % 5,
        value=1.0,
        backsight=(station + 3) % 5 if kind == Kind.ANGLE else -1,
        instrument_height=1.6,
        target_height=2.1,
        instrument=list("aabba"),
    )
    points = Points(list("ABCDE"), *coordinates.T)
    network = Network(points, observations, projection=crs and projection(crs))
    selection = select(network, EVERYTHING)
    extras = selection.extras(EVERYTHING, on_ground=bool(crs))
    free = np.ones((5, 3), dtype=bool)
    free[:, 2] = NEEDS_HEIGHT[kind]
    unknowns = Unknowns.number(network, selection.rows, free, extras)
    earth = earth_of(network, coordinates, free[:, 0], EVERYTHING)
    equations = Equations(network, selection.rows, unknowns, earth)
    state = equations.oriented(State(coordinates, np.empty(0), np.zeros(len(extras))))
    if kind <= Kind.ZENITH:
        state = replace(state, parameters=rng.uniform(0, 0.01, len(extras)))

    analytic = equations.at(state).design.toarray()
    numeric = np.empty_like(analytic)
    for column, step in enumerate(0.05 * np.eye(unknowns.count)):
        ahead, behind = (equations.at(state.moved(unknowns, each)).values for each in (step, -step))
        numeric[:, column] = (
            wrapped(ahead - behind) if equations.angular[0] else ahead - behind
        ) / 0.1
    count = unknowns.coordinate_count
    largest = np.abs(numeric[:, :count]).max(axis=1, keepdims=True)
    assert (np.abs(analytic - numeric)[:, :count] < 3e-6 * largest).all()
    assert np.allclose(analytic[:, count:], numeric[:, count:], rtol=1e-7, atol=1e-9)
