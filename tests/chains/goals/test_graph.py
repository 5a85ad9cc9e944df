"""The compiled searches against the plain ones, and what the graph decides against its definition."""

import numpy as np
import pytest
from scipy import sparse

from chains.goals.graph import PairGraph
from chains.goals.graph_kernel import strong_components
from chains.goals.qualitative import end_components, search_certain


def random_graphs(seed):
    """The same graph twice, plain and compiled, with goals and used pairs."""
    random = np.random.default_rng(seed)
    size = int(random.integers(1, 40))
    counts = random.integers(1, 4, size)
    rows = np.repeat(np.arange(counts.sum()), random.integers(1, 3, counts.sum()))
    columns = (np.repeat(np.arange(size), counts)[rows] + random.integers(-2, 4, len(rows))).clip(0, size - 1)
    matrix = sparse.csr_array((random.random(len(rows)) + 0.1, (rows, columns)), (counts.sum(), size))
    plain, compiled = (PairGraph(matrix, np.append(0, np.cumsum(counts))) for _ in range(2))
    compiled.is_large = True
    return plain, compiled, random.random(size) < 0.1, random.random(counts.sum()) < 0.8


@pytest.mark.parametrize("seed", range(25))
def test_the_compiled_searches_equal_the_plain_ones(seed):
    plain, compiled, is_goal, is_used = random_graphs(seed)
    for search in (PairGraph.search_every, PairGraph.search_some):
        expected, found = search(plain, is_goal, is_used), search(compiled, is_goal, is_used)
        assert np.array_equal(found.levels, expected.levels) and np.array_equal(found.enters, expected.enters)
    assert np.array_equal(compiled.pairs_towards(found.levels, is_used), plain.pairs_towards(found.levels, is_used))
    labels, plain_labels = compiled.component_labels(is_used), plain.component_labels(is_used)
    assert np.array_equal(labels[:, None] == labels, plain_labels[:, None] == plain_labels)
    moves = plain.matrix[np.flatnonzero(is_used)].tocoo()
    assert (labels[plain.state_of_pair[is_used][moves.row]] >= labels[moves.col]).all()


def test_a_path_of_a_million_states_needs_no_recursion():
    graph = PairGraph.of_chain(sparse.eye_array(10**6, k=-1, format="csr"))
    order, starts = strong_components(graph.rows, np.ones(10**6, bool), np.ones(10**6, bool))
    assert np.array_equal(order, np.arange(10**6)) and len(starts) == 10**6 + 1


@pytest.mark.parametrize("seed", range(25))
def test_end_components_and_certain_states_by_their_definitions(seed):
    graph, _, is_goal, is_used = random_graphs(seed)
    is_move = graph.matrix.toarray() > 0
    kept = is_used
    for _ in range(len(kept)):
        labels = graph.component_labels(kept)
        kept = kept & ~(is_move & (labels != labels[graph.state_of_pair][:, None])).any(axis=1)
    found = end_components(graph, is_used)
    leaders = np.arange(graph.size) if found.leaders is None else found.leaders
    assert np.array_equal(found.is_internal, kept) and np.array_equal(
        leaders, (labels[:, None] == labels).argmax(axis=1)
    )

    is_certain = np.ones(graph.size, bool)
    for _ in range(graph.size + 1):
        stays = is_used & ~(is_move & ~is_certain).any(axis=1)
        is_certain = graph.search_some(is_goal, stays).is_found
    certain, is_safe = search_certain(graph, graph.search_some(is_goal, is_used), is_used)
    assert np.array_equal(certain.is_found, is_certain) and np.array_equal(is_safe, stays & graph.of_pairs(is_certain))
