"""Without their starting coordinates, networks come to the same adjustment."""

from dataclasses import replace

import numpy as np
import pytest
from support.shared import make_network, needs_shared, public_networks
from trigpoint.core.adjustment.options import Options
from trigpoint.core.adjustment.solve import solve
from trigpoint.core.formats.gama_reader import read_gama
from trigpoint.core.network.kinds import Role

pytestmark = needs_shared
# Distances alone from two control points: the mirror image fits just as well.
MIRRORED = {"Benning82_Distance_fix", "Ghilani14_5_Distance_fix"}


def blanked(network):
    points = network.points
    plane, height = (
        np.isin(role, [Role.AUTOMATIC, Role.ADJUSTED]) for role in (points.role_xy, points.role_z)
    )
    east, north = (np.where(plane, np.nan, each) for each in (points.east, points.north))
    points = replace(points, east=east, north=north, height=np.where(height, np.nan, points.height))
    return replace(network, points=points)


@pytest.mark.parametrize("path", public_networks(), ids=lambda path: path.stem)
def test_public_network(path):
    network = read_gama(path)
    given, found = solve(network, Options()), solve(blanked(network), Options())
    assert found.vtpv == pytest.approx(given.vtpv, rel=1e-5, abs=1e-6)
    if path.stem in MIRRORED:
        assert "mirror" in [each.code for each in found.problems]
    else:
        np.testing.assert_allclose(found.coordinates, given.coordinates, rtol=0, atol=1e-4)


def test_benchmark_network(tmp_path):
    network = read_gama(make_network(tmp_path, 2500, "--seed", 5, "--blunders", 10))
    given, found = solve(network, Options()), solve(blanked(network), Options())
    np.testing.assert_allclose(found.coordinates, given.coordinates, rtol=0, atol=1e-5)
    assert not found.origin.problems
