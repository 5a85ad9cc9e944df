from unittest.mock import patch

import exact_chains as exact
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator, lgmres

import markovinv as mi
from chains.stationary.balance import Balance

METHODS = [
    "auto",
    "gth",
    "lu",
    "power",
    "gauss-seidel",
    "sor",
    "gmres",
    "bicgstab",
    "tfqmr",
    "aggregation",
    lgmres,
]
ALWAYS_COMPILED = "chains.elimination.choice._MOST_PLAIN_COST", 0


def birth_death(up, down):
    return sparse.diags_array([up, down], offsets=[1, -1], format="csr")


def from_rates(rates):
    return mi.ContinuousChain(rates, normalize=True)


def grid(side, dimensions, ratio):
    """Independent queues, whose distribution is a product."""
    one = birth_death(np.full(side - 1, ratio), np.ones(side - 1))
    rates, answer = one, ratio ** np.arange(side)
    for _ in range(dimensions - 1):
        rates, answer = sparse.kronsum(rates, one, format="csr"), np.kron(answer, ratio ** np.arange(side))
    return rates, answer / answer.sum()


def coupled_blocks(blocks, side, coupling):
    """Flows that follow permutations are in balance, so any distribution can be made the answer."""
    random = np.random.default_rng(0)
    state = np.arange(blocks * side)
    answer = random.uniform(1, 2, len(state)) * np.repeat(np.arange(1, blocks + 1), side)
    inside = [np.argsort(state // side + random.random(len(state))) for _ in range(2)]
    targets = [*inside, state - state % side + (state + 1) % side, (state + side) % len(state)]
    rates = np.concatenate([1 / answer] * 3 + [coupling / answer])
    return sparse.csr_array((rates, (np.tile(state, 4), np.concatenate(targets)))), answer / answer.sum()


@pytest.mark.parametrize("method", METHODS)
@given(exact.weights())
def test_every_solver_agrees_with_rational_arithmetic(method, table):
    pi = mi.MarkovChain(table, normalize=True).stationary(method)
    np.testing.assert_allclose(pi.probabilities, exact.stationary(exact.rational(table)).astype(float), atol=1e-9)
    assert pi.probabilities.min() >= 0 and pi.residual < 1e-11
    assert pi.method.startswith("gth" if method == "auto" else getattr(method, "__name__", method))


@pytest.mark.parametrize("limit", [0, 10**9], ids=["compiled", "plain"])
@given(exact.weights(sizes=(2, 8), choices=(0, 0, 1, 7, 10**9, 10**30)))
def test_gth_is_accurate_in_every_entry(limit, table):
    with patch(ALWAYS_COMPILED[0], limit):
        pi = mi.MarkovChain(np.array(table, dtype=float), normalize=True).stationary()
    np.testing.assert_allclose(pi.probabilities, exact.stationary(exact.rational(table)).astype(float), rtol=1e-13)


@given(st.integers(30, 400), st.sampled_from([0.002, 0.01, 0.3]), st.booleans(), st.integers(0, 99))
def test_sparse_elimination_equals_dense(size, density, has_hub, seed):
    random = np.random.default_rng(seed)
    rates = random.random((size, size)) * (random.random((size, size)) < density)
    ring = random.permutation(size)
    rates[ring, np.roll(ring, 1)] += 1
    rates[:, 0] += has_hub
    chain = from_rates(rates)
    dense, times = chain.stationary("gth"), chain.hitting_times(1)
    with patch(*ALWAYS_COMPILED):
        compiled = chain.stationary("gth")
        np.testing.assert_allclose(chain.hitting_times(1), times, rtol=1e-11)
    np.testing.assert_allclose(compiled.probabilities, dense.probabilities, rtol=1e-11)


def test_mm1k_queue():
    queue = mi.ContinuousChain.explore(0, lambda k: [(k + 1, 3.0)] * (k < 20) + [(k - 1, 4.0)] * (k > 0))
    pi = queue.stationary()
    np.testing.assert_allclose(pi.probabilities, 0.25 * 0.75 ** np.arange(21) / (1 - 0.75**21), rtol=1e-13)
    assert pi.expect(lambda k: k) == pytest.approx(3 - 21 * 0.75**21 / (1 - 0.75**21))


@pytest.mark.parametrize("size", [201, 50_001])
@pytest.mark.parametrize("shuffled", [False, True])
def test_probabilities_down_to_1e_200_are_right_in_every_entry(size, shuffled):
    ratio = 10 ** (-200 / (size - 1))
    moves = birth_death(np.full(size - 1, 0.4 * ratio), np.full(size - 1, 0.4))
    matrix = sparse.csr_array(moves + sparse.diags_array(1 - moves.sum(axis=1)))
    order = np.random.default_rng(0).permutation(size) if shuffled else np.arange(size)
    expected = (1 - ratio) * ratio ** np.arange(size)
    np.testing.assert_allclose(
        mi.MarkovChain(matrix[order][:, order]).stationary().probabilities, expected[order], rtol=1e-9
    )


@pytest.mark.parametrize("size", [3_000, 300_000])
@pytest.mark.parametrize("shuffled", [False, True])
def test_a_long_drift_away_from_state_0_does_not_overflow(size, shuffled):
    order = np.random.default_rng(0).permutation(size) if shuffled else np.arange(size)
    rates = birth_death(np.full(size - 1, 2.0), np.ones(size - 1))
    pi = from_rates(rates[order][:, order]).stationary().probabilities
    np.testing.assert_allclose(pi, (0.5 ** (size - np.arange(size)))[order], rtol=1e-9, atol=1e-290)


@pytest.mark.parametrize("half", [2_000, 30_000])
@pytest.mark.parametrize("shuffled", [False, True])
def test_two_wells_are_weighed_across_a_valley_that_underflows(half, shuffled):
    up = np.repeat([1.0, 2.0], half)
    up[0] = 3
    order = np.random.default_rng(0).permutation(2 * half + 1) if shuffled else np.arange(2 * half + 1)
    rates = birth_death(up, np.repeat([2.0, 1.0], half))
    pi = mi.ContinuousChain(rates[order][:, order], states=order, normalize=True).stationary()
    assert (pi[0], pi[2 * half]) == pytest.approx((0.1, 0.3), rel=1e-9)


def test_a_steep_grid_is_right_in_every_entry():
    rates, answer = grid(250, 2, 0.01)
    pi = from_rates(rates).stationary()
    assert pi.method == "gth-sparse"
    np.testing.assert_allclose(pi.probabilities, answer, rtol=1e-9, atol=1e-270)


def test_a_three_dimensional_grid_goes_to_a_krylov_method():
    rates, answer = grid(48, 3, 0.95)
    pi = from_rates(rates).stationary()
    assert (pi.method, pi.attempts[0].split()[0]) == ("bicgstab", "power")
    assert np.abs(pi.probabilities - answer).sum() < 1e-8


@pytest.mark.parametrize("coupling", [1e-7, 1e-15, 1e-40, 1e-200])
@pytest.mark.parametrize(("side", "method"), [(4, "gth"), (20_000, "aggregation")])
def test_weakly_coupled_blocks(side, method, coupling):
    rates, answer = coupled_blocks(3, side, coupling)
    pi = mi.MarkovChain(rates / 4 + sparse.diags_array(1 - rates.sum(axis=1) / 4)).stationary()
    assert pi.method == method
    np.testing.assert_allclose(pi.probabilities, answer, rtol=1e-9)


@pytest.mark.parametrize("method", ["power", "gmres", "gauss-seidel"])
def test_a_method_that_cannot_see_weak_coupling_says_so(method):
    with pytest.raises(mi.ConvergenceError, match='weakly coupled.*method="auto"'):
        from_rates(coupled_blocks(3, 10, 1e-15)[0]).stationary(method, guess=np.arange(30) ** 2 + 1)


def test_aggregation_solves_slow_blocks_outright():
    one, answer = grid(30, 2, 0.9)
    rates = sparse.lil_array(sparse.block_diag([one, one]))
    rates[899, 1799], rates[1799, 899] = 1e-18, 3e-18
    pi = from_rates(rates).stationary("aggregation")
    np.testing.assert_allclose(pi.probabilities, np.concatenate([0.75 * answer, 0.25 * answer]), rtol=1e-9)
    assert pi.iterations < 10


def test_a_periodic_ring_of_200_000_states():
    states = np.arange(200_000)
    ring = mi.MarkovChain(sparse.csr_array((np.ones(len(states)), (states, np.roll(states, -1)))))
    assert ring.period == 200_000
    np.testing.assert_allclose(ring.stationary().probabilities, 1 / 200_000, rtol=1e-12)
    assert ring.hitting_times(0)[1] == 199_999
    assert ring.long_run_reward(states).value == pytest.approx(99_999.5, rel=1e-9)


def test_the_identity_has_a_distribution_for_each_state():
    chain = mi.MarkovChain(sparse.eye_array(50_000))
    with pytest.raises(mi.NotUniqueError, match="50,000 recurrent classes.*stationary_distributions"):
        chain.stationary()
    found = chain.stationary_distributions()
    assert (len(found), found[7][7], found[7][8], found[7].probabilities.sum()) == (50_000, 1, 0, 1)


def test_one_state():
    for chain in (mi.MarkovChain([[1]]), mi.ContinuousChain([[0]])):
        assert dict(chain.stationary()) == dict(chain.distribution_at(3, 0)) == {0: 1}
        assert chain.is_irreducible and chain.relative_values([2]).tolist() == [0]


def test_transient_states_get_exactly_zero():
    pi = mi.MarkovChain([[1, 1e-20, 0], [0, 0.5, 0.5], [0, 0.25, 0.75]]).stationary()
    assert pi[0] == 0 and pi[2] == pytest.approx(2 / 3, rel=1e-15)


@pytest.mark.parametrize("method", ["power", "gauss-seidel", "bicgstab"])
def test_a_warm_start_saves_iterations(method):
    chain = from_rates(grid(12, 2, 0.7)[0])
    cold = chain.stationary(method)
    assert chain.stationary(method, guess=chain.stationary()).iterations == 0 < cold.iterations
    partial = chain.stationary(method, guess={0: 1, "elsewhere": 1})
    np.testing.assert_allclose(partial.probabilities, cold.probabilities, atol=1e-9)


def test_preconditioners_save_iterations():
    rates, answer = grid(30, 2, 0.95)
    chain = from_rates(rates)
    inverse = np.linalg.inv(1e-6 * np.eye(900) - chain.matrix.T.toarray())
    results = [chain.stationary("gmres", preconditioner=choice) for choice in (None, "gauss-seidel", "ilu", inverse)]
    assert all(np.abs(pi.probabilities - answer).sum() < 1e-8 for pi in results)
    assert results[0].iterations > results[1].iterations > results[2].iterations
    assert results[3].iterations < 10


def test_auto_moves_on_when_an_answer_fails_its_check(monkeypatch):
    chain = mi.MarkovChain([[0, 0.5, 0.5], [1, 0, 0], [0.5, 0.5, 0]])
    monkeypatch.setattr(
        "chains.elimination.banded.BandedFactors.null_vector", lambda self: (np.ones(3), np.zeros(3, int))
    )
    pi = chain.stationary()
    assert pi.method == "power" and pi.attempts[0].startswith("gth left a residual")
    np.testing.assert_allclose(pi.probabilities, np.array([4, 3, 2]) / 9)


def test_limits_are_reported():
    chain = from_rates(grid(60, 2, 0.9)[0])
    with pytest.raises(mi.ConvergenceError, match="after 20 iterations") as caught:
        chain.stationary("power", max_iterations=20)
    assert caught.value.residual > 1e-12
    with pytest.raises(mi.TooLargeError, match="max_memory"):
        chain.stationary("gth", max_memory=10_000)


def test_operators():
    rates, answer = grid(40, 2, 0.8)
    generator = from_rates(rates).matrix
    steps = sparse.eye_array(1600) + generator / 4
    for chain in (
        mi.MarkovChain(aslinearoperator(steps)),
        mi.ContinuousChain(aslinearoperator(generator), max_rate=4),
    ):
        assert np.abs(chain.stationary().probabilities - answer).sum() < 1e-8
        bounds = chain.long_run_reward(lambda state: state % 40)
        assert bounds.lower <= answer @ (np.arange(1600) % 40) <= bounds.upper
        with pytest.raises(mi.InputError, match="stored matrix"):
            chain.stationary("lu")
    split = mi.MarkovChain(aslinearoperator(sparse.block_diag([steps, steps])))
    with pytest.raises(mi.NotUniqueError):
        split.stationary()
    assert np.abs(split.limiting_distribution(0).probabilities[:1600] - answer).sum() < 1e-8
    with pytest.raises(mi.InputError, match="rmatvec"):
        mi.MarkovChain(LinearOperator((2000, 2000), lambda x: x))


@given(exact.weights(irreducible=False, choices=(0, 0, 1, 10**9)))
def test_shortcuts_for_large_chains_change_nothing(table):
    def answers():
        chain = mi.MarkovChain(table, normalize=True)
        moves = [chain._moves[members][:, members] for members in chain.recurrent_classes if len(members) > 1]
        balances = [Balance(block) for block in moves]
        steps = [balance.step(np.arange(balance.size) + 1.0) for balance in balances]
        return (
            chain.communicating_classes,
            [np.asarray(balance.blocks).tolist() for balance in balances],
            steps,
        )

    *plain_structure, plain_steps = answers()
    with (
        patch("chains.matrices.structure.QUICK_PROOFS_FROM", 0),
        patch("chains.stationary.balance.QUICK_PROOFS_FROM", 0),
        patch("chains.stationary.balance.thread_count", lambda work: 3),
    ):
        *structure, steps = answers()
    assert structure == plain_structure
    for step, plain_step in zip(steps, plain_steps, strict=True):
        assert step == pytest.approx(plain_step, rel=0, abs=1e-13)
