import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import markovinv as mi

P = np.array([[0.9, 0.1, 0], [0.2, 0.5, 0.3], [0, 0.4, 0.6]])
FRAME = pd.DataFrame(P, index=list("abc"), columns=list("abc"))
FORMATS = ["csr", "csc", "coo", "bsr", "dia", "dok", "lil"]


@pytest.mark.parametrize(
    "given",
    [
        P,
        P.tolist(),
        P.astype(np.float32),
        P.astype(np.float32).astype(float),
        *(kind(P).asformat(name) for kind in (sparse.csr_array, sparse.csr_matrix) for name in FORMATS),
        FRAME,
        FRAME[list("cab")],
        FRAME.astype("Float64"),
        FRAME.astype(pd.SparseDtype(float, 0)),
        nx.from_pandas_adjacency(FRAME, nx.DiGraph),
        aslinearoperator(P),
    ],
    ids=lambda given: type(given).__name__,
)
def test_every_form_gives_the_same_chain(given):
    chain = mi.MarkovChain(given)
    assert isinstance(chain.matrix, sparse.csr_array)
    np.testing.assert_allclose(chain.matrix.toarray(), P, atol=1e-7)
    np.testing.assert_allclose(chain.matrix.sum(axis=1), 1, atol=1e-15)
    assert list(chain.states) in ([0, 1, 2], ["a", "b", "c"])


def test_inputs_are_neither_changed_nor_shared():
    given = sparse.csr_array(([0.0, 1.0, 1.0, 2.0], [0, 1, 1, 0], [0, 3, 4]))
    chain = mi.MarkovChain(given, normalize=True)
    assert given.data.tolist() == [0, 1, 1, 2]
    given.data[:] = 7
    assert chain.matrix.toarray().tolist() == [[0, 1], [1, 0]] and chain.period == 2


def test_graphs_go_both_ways():
    walk = mi.MarkovChain(nx.star_graph(3), normalize=True)
    assert walk.stationary()[0] == pytest.approx(0.5)
    machine = mi.ContinuousChain([[-1, 1], [4, -4]], states=["up", "down"])
    again = mi.ContinuousChain(machine.to_networkx("rate"), weight="rate")
    assert again.states == machine.states and (again.matrix != machine.matrix).nnz == 0


@pytest.mark.parametrize(
    ("matrix", "states", "message"),
    [
        ([[0.5, 0.5]], None, r"square .* \(1, 2\)"),
        ([[1, 0], [1]], None, "row 1 has 1 entries"),
        ([], None, "square"),
        ("matrix", None, "must be an array"),
        ([[1, 0], ["x", 1]], None, "row 1"),
        ([[1j, 0], [0, 1]], None, "real"),
        ([[1, 0], [1.5, -0.5]], "ab", r"negative, but row 1 \(state 'b'\) has -0.5"),
        ([[1, 0], [math.nan, 1]], None, "row 1 has nan"),
        ([[1, 0], [math.inf, 1]], None, "row 1 has inf"),
        ([[1, 0], [0.5, 0.6]], "ab", r"row 1 \(state 'b'\) sums to 1.1"),
        ([[1, 0], [0, 0]], None, "row 1 sums to 0.*absorbing"),
        (P.T, None, "transpose"),
        ([[-1, 1], [2, -2]], None, "ContinuousChain"),
        ([[0.33] * 3] * 3, None, "row 0 sums to 0.99.*normalize=True"),
        (P, "aba", "'a' is repeated"),
        (P, "ab", "2 labels"),
        (P, [[0], [1], [2]], "hashable"),
        (P, {1, 2, 3}, "order"),
        (FRAME.rename(columns={"c": "d"}), None, "'c' is in the index and not in the columns"),
        (FRAME.rename(columns={"c": "a"}, index={"c": "a"}), None, "'a' is repeated"),
        (FRAME.where(FRAME > 0), None, r"row 0 \(state 'a'\) has nan for state 'c'"),
        (FRAME, "xyz", "DataFrame"),
    ],
)
def test_bad_transition_matrices_are_explained(matrix, states, message):
    with pytest.raises(mi.InputError, match=message):
        mi.MarkovChain(matrix, states)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        (P, "MarkovChain"),
        ([[-1, 2], [1, -2]], "transpose"),
        ([[0, 1], [2, 0]], "row 0 sums to 1.*normalize=True"),
        ([[1, -1], [2, -2]], "row 0 has -1"),
    ],
)
def test_bad_generators_are_explained(matrix, message):
    with pytest.raises(mi.InputError, match=message):
        mi.ContinuousChain(matrix)


def test_normalize_rescales_rows():
    assert mi.MarkovChain([[0.33] * 3] * 3, normalize=True).stationary()[0] == pytest.approx(1 / 3)


def test_explore_takes_any_hashable_states_and_adds_up_repeats():
    moves = {
        None: [("a", 0.25), ("a", 0.25), (frozenset(), 0.5), ("never", 0)],
        "a": {None: 1},
        frozenset(): iter([(None, 1)]),
    }
    chain = mi.MarkovChain.explore(None, moves.get)
    assert chain.states == (None, "a", frozenset())
    assert chain.matrix.toarray().tolist() == [[0, 0.5, 0.5], [1, 0, 0], [1, 0, 0]]
    assert chain.hitting_times(None).tolist() == [0, 1, 1]


def test_explore_goes_arbitrarily_deep():
    assert len(mi.MarkovChain.explore(0, lambda k: {min(k + 1, 20_000): 1})) == 20_001


@pytest.mark.parametrize(
    ("limit", "message"), [({"max_states": 1000}, "998, 999, 1000"), ({"max_memory": 1e5}, "max_memory")]
)
def test_an_endless_state_space_is_stopped(limit, message):
    with pytest.raises(mi.TooLargeError, match=message):
        mi.MarkovChain.explore(0, lambda k: {k + 1: 1}, **limit)


@pytest.mark.parametrize(
    ("start", "successors", "message"),
    [
        ([0], lambda k: {0: 1}, "start must be hashable"),
        (0, {0: 1}, "function"),
        (0, lambda k: None, "successors of state 0"),
        (0, lambda k: [([1], 1)], "successor of state 0"),
        (0, lambda k: [0], "successor of state 0"),
        (0, lambda k: {0: 1.5, 1: -0.5}, "from state 0 to 1"),
        ("x", lambda k: {k: 0.5}, "state 'x'"),
    ],
)
def test_bad_successors_name_the_state(start, successors, message):
    with pytest.raises(mi.InputError, match=message):
        mi.MarkovChain.explore(start, successors)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda chain: chain.stationary("magic"), "method"),
        (lambda chain: chain.stationary(tol=1e-3), "tolerance"),
        (lambda chain: chain.stationary("sor", relaxation=2), "relaxation"),
        (lambda chain: chain.stationary(guess=[1, 1]), "guess"),
        (lambda chain: chain.hitting_times(["z"]), "'z' is not one of the states"),
        (lambda chain: chain.hitting_times([]), "at least one"),
        (lambda chain: chain.distribution_at(1.5, "a"), "t must"),
        (lambda chain: chain.distribution_at(1, [0.5, 0.1, 0]), "sum to 0.6"),
        (lambda chain: chain.long_run_reward(lambda state: math.nan), "state 'a'"),
        (lambda chain: chain.sample_path(3, "a", seed=-1), "seed"),
    ],
)
def test_bad_questions_are_explained(ask, message):
    with pytest.raises(mi.InputError, match=message):
        ask(mi.MarkovChain(FRAME))
