"""Rounded, tabulated, transposed and dense matrices, and costs in any shape."""

import io
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import markovinv as mi

REST = 1 - 0.9 - 0.1
P = np.array([[0.333, 0.333, 0.333], [0.5, 0.25, 0.25], [0.8, 0.1, 0.1]])


def test_one_minus_the_rest_is_zero():
    rows = [[REST, 0.9, 0.1], [0.5, 0.5, 0], [0.5, 0, 0.5]]
    single = np.array(rows, np.float32)
    single[0, 0] = -3e-8
    explored = [mi.MarkovChain.explore(0, lambda k: enumerate(rows[k]))]
    explored += [mi.MarkovChain.explore(0, lambda k: enumerate(np.array(rows)[k].T), vectorized=True)]
    for chain in (*map(mi.MarkovChain, (rows, single, sparse.csr_array(rows))), *explored):
        assert REST < 0 == chain.matrix[0, 0] and chain.stationary()[1] == pytest.approx(0.6)
    assert mi.Pmf(rows[0]).min == mi.Pmf(dict(enumerate(rows[0]))).min == 1
    assert mi.DecisionProcess([rows], [0, 1, 0]).solve().cost == pytest.approx(0.6)
    assert mi.ContinuousChain([[-1, 1, REST], [1, -1, 0], [1, 0, -1]]).transient_states == [2]
    assert mi.MarkovChain(rows).distribution_at(0, rows[0])[0] == 0
    with pytest.raises(mi.InputError, match="negative"):
        mi.MarkovChain([[-1e-9, 1 + 1e-9], [1, 0]])


@pytest.mark.parametrize("options", [{}, {"margins": True}, {"normalize": "index"}])
def test_a_crosstab_that_is_not_square(options):
    before, after = ["home", "home", "cart", "cart", "cart"], ["cart", "cart", "cart", "paid", "paid"]
    table = pd.crosstab(pd.Series(before), pd.Series(after), **options)
    with pytest.warns(UserWarning, match="made absorbing: 'paid'"):
        chain = mi.MarkovChain(table, normalize="normalize" not in options)
    assert chain.hitting_times("paid").to_dict() == pytest.approx({"cart": 1.5, "home": 2.5, "paid": 0})


@pytest.mark.parametrize("labels", [[3, 1, 2], [0.5, 1.0, 1.5], [True, False, "x"]])
def test_labels_that_a_csv_file_made_text_on_one_axis(labels):
    frame = pd.read_csv(io.StringIO(pd.DataFrame(P, labels, labels).iloc[:, ::-1].to_csv()), index_col=0)
    chain = mi.MarkovChain(frame, normalize=True)
    assert chain.states == tuple(frame.index) and chain.matrix.toarray()[1:] == pytest.approx(P[1:])


def test_columns_that_sum_to_about_one_get_the_transpose_advised():
    for build in (mi.MarkovChain, lambda matrix, **options: mi.DecisionProcess([matrix], 1, **options)):
        with pytest.raises(mi.InputError, match="about 1: pass the transpose"):
            build(P.T)
        with pytest.warns(UserWarning, match="pass the transpose"):
            build(P.T, normalize=True)
        with pytest.raises(mi.InputError, match="normalize=True"):
            build(P)
    with pytest.warns(UserWarning, match="pass the transpose"):
        mi.ContinuousChain([[-1, 4], [1, -4]], normalize=True)


MOVES = {"a": [[0.5, 0.5, 0], [0, 0.5, 0.5], [1, 0, 0]], "b": [[0, 0, 1], [1, 0, 0], [0, 1, 0]]}
BY_TRANSITION = np.arange(9.0).reshape(3, 3)
LABELLED = pd.DataFrame(BY_TRANSITION, list("xyz"), list("xyz")).iloc[::-1, ::-1]
MEANS = [[0.5, 2], [4.5, 3], [6, 7]]


@pytest.mark.parametrize(
    ("costs", "expected"),
    [
        *(
            (own, [[1, 1], [2, 2], [4, 4]])
            for own in ([1, 2, 4], pd.Series([4, 2, 1], list("zyx")), {"z": 4, "x": 1, "y": 2})
        ),
        *(
            (own, MEANS)
            for own in (BY_TRANSITION, LABELLED, sparse.csr_array(BY_TRANSITION), np.array([BY_TRANSITION] * 2))
        ),
        ([sparse.csr_array(BY_TRANSITION), BY_TRANSITION.tolist()], MEANS),
        ({"b": LABELLED, "a": np.where(MOVES["a"], BY_TRANSITION, np.nan)}, MEANS),
        ({"a": pd.Series([6, 4.5, 0.5], list("zyx")), "b": pd.Series([2, 3, 7])}, MEANS),
    ],
)
def test_costs_by_state_or_by_transition(costs, expected):
    counts = {action: 4 * np.array(matrix) for action, matrix in MOVES.items()}
    process = mi.DecisionProcess(counts, costs, states="xyz", normalize=True)
    assert process._stored.table.costs.tolist() == np.ravel(expected).tolist()


def test_an_explored_process_may_be_normalized():
    process = mi.DecisionProcess.explore(0, lambda k: [0], lambda k, _: (k, {0: 3, 1: 1}), normalize=True)
    assert process.solve().cost == pytest.approx(0.25)


@pytest.mark.parametrize("kind", [mi.MarkovChain, mi.ContinuousChain])
def test_a_dense_matrix_stays_dense_and_gives_the_same_answers(kind):
    weights = np.random.default_rng(0).random((1100, 1100)) ** 4
    plain = kind(sparse.csr_array(weights), normalize=True)
    tracemalloc.start()
    chain = kind(weights, normalize=True)
    shares, later = (
        chain.stationary(),
        chain.distribution_at([0, 1], 3) if kind is mi.MarkovChain else chain.distribution_at([0, 0.01], 3),
    )
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.6 * weights.nbytes and repr(chain) == repr(plain)
    assert shares.probabilities == pytest.approx(plain.stationary().probabilities, rel=1e-9)
    assert later.to_numpy() == pytest.approx(plain.distribution_at(later.index, 3).to_numpy(), abs=1e-14)
    assert abs(pickle.loads(pickle.dumps(chain)).matrix - plain.matrix).max() < 1e-11
    assert chain.hitting_times(0).to_numpy() == pytest.approx(plain.hitting_times(0).to_numpy())


def test_a_dense_matrix_with_weak_couplings_or_a_fault():
    weights = np.kron([[1, 1e-14], [3e-14, 1]], np.ones((520, 520)))
    assert mi.MarkovChain(weights, normalize=True).stationary().probabilities[:520].sum() == pytest.approx(0.75)
    weights[700, 3] = -0.5
    with pytest.raises(mi.InputError, match="row 700 has -0.5 for state 3"):
        mi.MarkovChain(weights, normalize=True)


@pytest.mark.parametrize("preconditioner", ["gauss-seidel", "ilu", None])
@pytest.mark.parametrize(
    "name", ["bicg", "bicgstab", "cg", "cgs", "gcrotmk", "gmres", "lgmres", "lsmr", "lsqr", "minres", "qmr", "tfqmr"]
)
def test_every_krylov_method_of_scipy(name, preconditioner):
    random = np.random.default_rng(0)
    chain = mi.MarkovChain(
        random.random((60, 60)) * (random.random((60, 60)) < 0.15) + np.eye(60, k=1) + np.eye(60, k=-1), normalize=True
    )
    found = chain.stationary(getattr(sparse.linalg, name), preconditioner=preconditioner)
    assert found.probabilities == pytest.approx(chain.stationary().probabilities, abs=1e-10) and found.method == name
