"""Networks in which no construction makes a beginning, or in which a start may fold."""

import numpy as np
from support.field_book import FieldBook
from trigpoint.core import adjust
from trigpoint.core.approximate.sights import Lengths
from trigpoint.core.approximate.unfolding import unfolded


def lattice(side, generator):
    return 120 * (np.argwhere(np.ones((side, side))) + generator.uniform(-0.3, 0.3, (side**2, 2)))


def test_stations_that_see_only_targets_are_placed_by_directions_alone():
    book = FieldBook(1)
    targets = lattice(7, book.rng)
    for number, place in enumerate(targets):
        role = "fixed" if number in (0, 6, 42, 48) else "adjusted"
        book.point(f"T{number}", *place, role=role, off=None)
    for number, place in enumerate(lattice(6, book.rng) + 60):
        book.point(f"S{number}", *place, off=None)
        nearest = np.argsort(np.hypot(*(targets - place).T))[:10]
        book.sight(f"S{number}", [f"T{each}" for each in nearest], ["direction"])
    points, truth = adjust(book.network()).points, np.array(list(book.truth.values()))
    assert np.hypot(points.east - truth[:, 0], points.north - truth[:, 1]).max() < 0.2


def test_a_fold_in_flat_ground_is_undone():
    generator = np.random.default_rng(2)
    truth = np.column_stack([lattice(6, generator), generator.uniform(-6, 6, 36)])
    apart = np.linalg.norm(truth[:, None] - truth, axis=2)
    first, second = np.nonzero(np.triu(apart < 280, 1))
    rows, length = np.arange(len(first)), apart[first, second]
    movable = np.ones((36, 3), dtype=bool)
    movable[[0, 5, 14, 21, 30, 35]] = False
    folded = truth.copy()
    folded[movable[:, 2] & (truth[:, 0] > 300), 2] *= -1
    slopes = Lengths(first, second, length, 0.002 + 2e-4 * length, rows)
    found = unfolded(slopes, np.full(len(rows), 0.002), 0.0 * rows, folded, movable)
    assert np.abs(found - truth).max() < 0.05
