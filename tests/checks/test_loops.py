import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components
from trigpoint.core.quality.loops import Graph, lines_between, short_loops, short_triangles


def graph_of(edges, lengths=None):
    low, high = np.array(sorted({tuple(sorted(edge)) for edge in edges})).T
    return Graph(high.max() + 1, low, high, np.ones(len(low)) if lengths is None else lengths)


def incidence(graph, paths):
    matrix = np.zeros((len(paths), len(graph)))
    for row, path in zip(matrix, paths.split()):
        edges = graph.find(path[:-1], path[1:])
        assert np.all(edges >= 0)
        assert len(set(path[1:])) == len(path) - 1
        row[edges] = np.sign(np.diff(path))
    return matrix


@given(
    st.sets(
        st.tuples(st.integers(0, 14), st.integers(0, 14)).filter(lambda edge: edge[0] < edge[1]),
        min_size=1,
        max_size=40,
    ),
    st.integers(0, 99),
)
def test_loops_are_closed_independent_and_complete(edges, seed):
    graph = graph_of(edges, np.random.default_rng(seed).integers(1, 5, len(edges)) * 1.0)
    loops = short_loops(graph)
    parts = connected_components(graph.matrix, directed=False)[0]
    assert len(loops) == len(graph) - graph.size + parts
    assert np.array_equal(loops.points[loops.first], loops.points[loops.last])
    if len(loops):
        assert np.linalg.matrix_rank(incidence(graph, loops)) == len(loops)


def test_the_loops_of_a_grid_are_its_meshes():
    side = 12
    names = np.random.default_rng(1).permutation(side * side).reshape(side, side)
    edges = [*zip(names[1:].flat, names[:-1].flat), *zip(names[:, 1:].flat, names[:, :-1].flat)]
    loops = short_loops(graph_of(edges))
    assert loops.sizes.tolist() == [5] * (side - 1) ** 2


def test_hubs_with_many_sights_close_short_loops():
    loops = short_loops(graph_of([(hub, 3 + point) for hub in range(3) for point in range(500)]))
    assert len(loops) == 1500 - 503 + 1
    assert loops.sizes.max() == 5


def test_a_braced_quadrilateral_has_four_triangles_and_a_crowd_few():
    def complete(size):
        return graph_of([(a, b) for a in range(size) for b in range(a)])

    assert len(short_triangles(complete(4))) == 4
    assert len(short_triangles(complete(40))) <= 2 * 780


def test_lines_stop_at_each_end():
    graph = graph_of([(0, 1), (1, 2), (2, 3), (3, 4), (0, 2)])
    ends = np.array([True, False, True, False, True])
    lines = lines_between(graph, ends, independent=False)
    assert [line.tolist() for line in lines.split()] == [[0, 1, 2], [0, 2], [2, 3, 4]]
    assert len(lines_between(graph, ends, independent=True)) == 2
