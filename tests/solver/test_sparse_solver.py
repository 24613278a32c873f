import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_matrix
from trigpoint.core import AdjustmentError, Cancelled
from trigpoint.core.progress import Progress
from trigpoint.core.solver.cholesky import factorise
from trigpoint.core.solver.cofactors import Cofactors
from trigpoint.core.solver.graphs import smallest_cover
from trigpoint.core.solver.memory import check_memory
from trigpoint.core.solver.structure import analyse, edge_keys


def graph(shape, count, rng):
    places = rng.uniform(0, 1, (count, 2))
    every = np.arange(count)
    if shape == "chain":
        return every[:-1], every[1:], places
    if shape == "star":
        return 0 * every, every, places
    if shape == "tangle":
        return *rng.integers(0, count, (2, 2 * count)), places
    nearest = np.argsort(np.linalg.norm(places - places[:, None], axis=2), axis=1)
    nearest = nearest[:, : 2 if shape == "islands" else 6]
    return np.repeat(every, nearest.shape[1]), nearest.ravel(), places


def problem(shape, count, seed, placed=1.0):
    """A design matrix with random rows on each edge and node, and its structure."""
    rng = np.random.default_rng(seed)
    first, second, places = graph(shape, count, rng)
    nodes = rng.permutation(np.repeat(np.arange(count), rng.integers(1, 5, count)))
    on_edge = (nodes == first[:, None]) | (nodes == second[:, None])
    design = np.vstack([on_edge * rng.normal(size=on_edge.shape), 0.3 * np.eye(len(nodes))])
    places[rng.uniform(size=count) > placed] = np.nan
    return csr_matrix(design), analyse(nodes, edge_keys(first, second), places)


@given(
    st.sampled_from(["mesh", "chain", "star", "tangle", "islands"]),
    st.integers(1, 400),
    st.integers(0, 1000),
    st.sampled_from([1.0, 0.95, 0.0]),
)
def test_solves_and_selected_inverse_equal_the_dense_ones(shape, count, seed, placed):
    design, structure = problem(shape, count, seed, placed)
    normal = (design.T @ design).tocsr()
    inverse = np.linalg.inv(normal.toarray())
    cofactors = Cofactors(factorise(structure, normal))
    right = np.random.default_rng(seed).normal(size=(len(inverse), 3))
    assert np.allclose(cofactors.times(right), inverse @ right, atol=1e-10)
    assert np.allclose(cofactors.times(right[:, 0]), inverse @ right[:, 0], atol=1e-10)
    rows, columns = normal.nonzero()
    assert np.allclose(cofactors.entries(rows, columns), inverse[rows, columns], atol=1e-10)
    leverage = ((design @ inverse) * design.toarray()).sum(axis=1)
    assert np.allclose(cofactors.row_products(design), leverage, atol=1e-10)
    assert np.allclose(cofactors.row_products(design, 2 * design), 2 * leverage, atol=1e-10)


def test_large_fronts_are_added_block_by_block_to_the_same_result():
    side = 40
    cells = np.arange(side * side).reshape(side, side)
    first = np.append(cells[:-1].ravel(), cells[:, :-1].ravel())
    second = np.append(cells[1:].ravel(), cells[:, 1:].ravel())
    nodes = np.repeat(cells.ravel(), 4)
    columns = np.hstack([4 * first[:, None] + np.arange(4), 4 * second[:, None] + np.arange(4)])
    columns = np.repeat(columns, 4, axis=0)
    rng = np.random.default_rng(1)
    pointers = 8 * np.arange(len(columns) + 1)
    design = csr_matrix((rng.normal(size=columns.size), columns.ravel(), pointers))
    places = np.column_stack(np.divmod(cells.ravel(), side)).astype(float)
    structure = analyse(nodes, edge_keys(first, second), places)
    assert max(len(front.boundary) for front in structure.fronts) > 150
    normal, truth = (design.T @ design).tocsr(), rng.normal(size=len(nodes))
    cofactors = Cofactors(factorise(structure, normal))
    assert np.allclose(cofactors.times(normal @ truth), truth, atol=1e-9)
    assert cofactors.row_products(design).sum() == pytest.approx(len(nodes))


@pytest.mark.parametrize("placed", [True, False])
def test_a_hub_does_not_make_a_dense_front(placed):
    count = 5000
    first, second, places = graph("star", count, np.random.default_rng(0))
    nodes = np.repeat(np.arange(count), 2)
    structure = analyse(nodes, edge_keys(first, second), places if placed else None)
    assert max(each.end - each.start + len(each.boundary) for each in structure.fronts) < 150


def test_a_vanishing_pivot_is_named_and_held():
    design = csr_matrix([[1.0, -1, 0], [2, -2, 0], [0, 0, 1]])
    structure = analyse(np.arange(3), edge_keys(np.array([0]), np.array([1])))
    factor = factorise(structure, (design.T @ design).tocsr())
    assert len(factor.singular) == 1
    motion = factor.solve(np.eye(3)[factor.singular[0]])
    assert np.allclose(motion / motion[0], [1, 1, 0])


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(5, 9)), min_size=1, max_size=14))
def test_the_cover_is_as_small_as_any(edges):
    cover = set(smallest_cover(*np.array(edges).T, 10).tolist())
    assert all(one in cover or other in cover for one, other in edges)
    covering = (
        bin(chosen).count("1")
        for chosen in range(1024)
        if all(chosen >> one & 1 or chosen >> other & 1 for one, other in edges)
    )
    assert len(cover) == min(covering)


def test_factorising_can_be_cancelled():
    def cancel(fraction, stage):
        raise Cancelled

    design, structure = problem("mesh", 50, 0)
    with pytest.raises(Cancelled):
        factorise(structure, (design.T @ design).tocsr(), progress=Progress(cancel))


def test_a_job_beyond_any_memory_is_refused_with_an_estimate():
    with pytest.raises(AdjustmentError, match=r"needs about 5e\+04 GB"):
        check_memory(5 * 10**13, 10**9)
