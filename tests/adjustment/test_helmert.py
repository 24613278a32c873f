import cmath

import numpy as np
import pytest
from support.field_book import random_book
from trigpoint.core import InputError, Options, Points
from trigpoint.core.adjustment.helmert import fit_to_control
from trigpoint.core.adjustment.solve import solve

KINDS = ("direction", "distance", "height_difference")
NAMES = ["P1", "P4", "P6", "P9"]


def control_of(book, factor=1.0, names=NAMES):
    east, north, height = np.array([book.truth[name] for name in names]).T
    moved = (east + 1j * north) * factor + (500_000 + 5_400_000j)
    return Points(names, moved.real, moved.imag, height + 250)


def textbook_fit(coordinates, rows, control, scale):
    """Umeyama's solution, by a singular value decomposition."""
    source, target = coordinates[rows, :2], np.column_stack([control.east, control.north])
    arms, goals = source - source.mean(axis=0), target - target.mean(axis=0)
    left, values, right = np.linalg.svd(goals.T @ arms)
    matrix = left @ right * (values.sum() / (arms**2).sum() if scale else 1)
    plane = (coordinates[:, :2] - source.mean(axis=0)) @ matrix.T
    lift = (control.height - coordinates[rows, 2]).mean()
    return np.column_stack([plane, coordinates[:, 2] + lift]), target.mean(axis=0)


@pytest.mark.parametrize("scale", [False, True])
@pytest.mark.parametrize(("fixed", "role"), [(0, "datum"), (3, "adjusted")])
def test_coordinates_and_covariances_follow_from_the_textbook_fit(fixed, role, scale):
    book = random_book(1, 10, KINDS, fixed, role)
    solution = solve(book.network(), Options())
    control = control_of(book, cmath.rect(0.9996 if scale else 1, -0.7))
    fitted, fit = fit_to_control(solution, control, scale)
    rows = [int(name[1:]) for name in NAMES]
    wanted, centre = textbook_fit(solution.coordinates, rows, control, scale)
    assert np.allclose(fitted.coordinates, wanted + [*centre, 0], rtol=0, atol=1e-7)
    assert fit.rotation == pytest.approx(0.7, abs=4 * fit.sigma_rotation)
    assert fit.scale == (pytest.approx(0.9996, abs=4 * fit.sigma_scale) if scale else None)
    assert np.abs(fit.residuals).max() < 0.01
    assert not fit.problems

    old = solution.unknowns
    jacobian = np.column_stack(
        [
            (
                textbook_fit(solution.coordinates + old.by_point(step), rows, control, scale)[0]
                - wanted
            ).ravel()
            / 1e-3
            for step in 1e-3 * np.eye(old.count)
        ]
    )
    covariance = jacobian @ solution.cofactors.times(np.eye(old.count)) @ jacobian.T
    assert np.allclose(fitted.cofactors.times(np.eye(30)), covariance, rtol=0, atol=1e-9)
    one, other = np.nonzero(np.kron(np.eye(10), np.ones((3, 3))))
    assert np.allclose(
        fitted.cofactors.entries(one, other), covariance[one, other], rtol=0, atol=1e-9
    )


def test_a_wrong_or_mirrored_control_is_named():
    book = random_book(1, 10, KINDS, 0, "datum")
    solution, control = solve(book.network(), Options()), control_of(book)
    moved = Points(NAMES, control.east + [0, 0.3, 0, 0], control.north, control.height)
    assert fit_to_control(solution, moved, False)[1].problems[0].points == ("P4",)
    swapped = Points(NAMES, control.north, control.east, control.height)
    assert "seem swapped" in fit_to_control(solution, swapped, False)[1].problems[0].message


def test_one_control_point_is_refused_in_the_plane_and_serves_a_levelling():
    book = random_book(1, 10, KINDS, 0, "datum")
    with pytest.raises(InputError, match="two control points apart .* has P4"):
        fit_to_control(solve(book.network(), Options()), control_of(book, names=["P4"]), False)
    book = random_book(1, 10, ["height_difference"], 0, "datum")
    control = control_of(book, names=["P4"])
    fitted, fit = fit_to_control(solve(book.network(), Options()), control, False)
    assert fitted.coordinates[4, 2] == pytest.approx(control.height[0])
    assert fit.rotation is None
