import pickle
import tracemalloc
from fractions import Fraction
from unittest.mock import patch

import exact_chains as exact
import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from scipy import linalg, sparse

import markovinv as mi

ANY_CHAIN = exact.weights(irreducible=False, sizes=(1, 6), choices=(0, 0, 0, 0, 0, 1, 3))


def gamblers_ruin(goal, up):
    return mi.MarkovChain.explore(1, lambda k: {k + 1: up, k - 1: 1 - up} if 0 < k < goal else {k: 1})


@given(ANY_CHAIN)
def test_structure_agrees_with_networkx(table):
    chain = mi.MarkovChain(table, normalize=True)
    graph = chain.to_networkx()
    assert chain.communicating_classes == sorted(map(sorted, nx.strongly_connected_components(graph)))
    assert chain.recurrent_classes == sorted(map(sorted, nx.attracting_components(graph)))
    assert sorted(chain.transient_classes + chain.recurrent_classes) == chain.communicating_classes
    assert chain.transient_states == sorted(state for members in chain.transient_classes for state in members)
    assert chain.is_irreducible == nx.is_strongly_connected(graph)
    periods = [
        np.gcd.reduce([len(cycle) for cycle in nx.simple_cycles(graph.subgraph(members))])
        for members in chain.recurrent_classes
    ]
    assert chain.period == np.lcm.reduce(periods)


@pytest.mark.parametrize("limit", [0, 10**9], ids=["compiled", "plain"])
@given(ANY_CHAIN)
def test_long_run_questions_agree_with_rational_arithmetic(limit, table):
    chain, matrix, size = mi.MarkovChain(table, normalize=True), exact.rational(table), len(table)
    reward = [(3 * state) % 5 - 1 for state in range(size)]
    gain, bias = exact.gain_and_bias(matrix, reward)
    limits = np.column_stack(
        [exact.gain_and_bias(matrix, unit.tolist())[0] for unit in np.eye(size, dtype=int)]
    ).astype(float)
    with patch("chains.elimination.choice._MOST_PLAIN_COST", limit):
        np.testing.assert_allclose(chain.relative_values(reward), bias.astype(float), atol=1e-11)
        for start in range(size):
            np.testing.assert_allclose(chain.limiting_distribution(start).probabilities, limits[start], atol=1e-14)
            bounds = chain.long_run_reward(reward, start)
            assert bounds.lower <= gain[start] <= bounds.upper and bounds.width < 1e-5
        absorption = chain.absorption_probabilities()
        for members, pi in zip(chain.recurrent_classes, chain.stationary_distributions(), strict=True):
            np.testing.assert_allclose(pi.probabilities, limits[members[0]], atol=1e-14)
            np.testing.assert_allclose(
                absorption[members[0]], limits[chain.transient_states][:, members].sum(axis=1), atol=1e-14
            )


@given(ANY_CHAIN)
def test_hitting_times_agree_with_rational_arithmetic(table):
    matrix = exact.rational(table)
    matrix[0] = [1] + [0] * (len(table) - 1)
    chance, _ = exact.gain_and_bias(matrix, matrix[0])
    _, times = exact.gain_and_bias(matrix, 1 - matrix[0])
    expected = np.where(chance == 1, times.astype(float), np.inf)
    np.testing.assert_allclose(mi.MarkovChain(table, normalize=True).hitting_times([0]), expected, rtol=1e-12)


def test_absorption_across_20_orders_of_magnitude():
    table = gamblers_ruin(25, 0.1).absorption_probabilities()
    expected = [float(Fraction(9**k - 1, 9**25 - 1)) for k in table.index]
    assert min(expected) < 1e-22
    np.testing.assert_allclose(table[25], expected, rtol=1e-12)


def test_rare_exits_are_not_lost_to_cancellation():
    chain = mi.MarkovChain([[0, 1, 1e-20, 0], [1, 0, 0, 3e-20], [0, 0, 1, 0], [0, 0, 0, 1]])
    assert chain.absorption_probabilities().loc[0].tolist() == pytest.approx([0.25, 0.75], rel=1e-14)
    assert chain.hitting_times(lambda state: state > 1)[0] == pytest.approx(5e19, rel=1e-14)
    assert chain.long_run_reward([0, 0, 0, 4], start=0).value == pytest.approx(3, rel=1e-9)


def test_reward_is_bracketed_across_weak_coupling():
    rates = sparse.lil_array(sparse.block_diag([np.ones((3, 3))] * 2))
    rates[0, 3], rates[3, 0] = 1e-30, 3e-30
    bounds = mi.ContinuousChain(rates, normalize=True).long_run_reward(lambda state: state)
    assert bounds.lower <= 1.75 <= bounds.upper and bounds.width < 1e-9


def test_a_time_beyond_floating_point_is_an_error_not_a_nan():
    climb = mi.MarkovChain.explore(0, lambda k: [(min(k + 1, 400), 0.1), (max(k - 1, 0), 0.9)])
    with pytest.raises(mi.ConvergenceError, match="float"):
        climb.hitting_times(400)


def test_large_chains_stay_sparse():
    size = 100_001
    up = np.full(size - 1, 0.5)
    up[0] = 0
    chain = mi.ContinuousChain(sparse.diags_array([up, up[::-1]], offsets=[1, -1]), normalize=True)
    chain.hitting_times(0)
    tracemalloc.start()
    absorption, times = chain.absorption_probabilities(), chain.hitting_times([0, size - 1])
    later, path = chain.distribution_at(20, 50_000), chain.sample_path(50, 50_000, seed=0)
    reward, values = chain.long_run_reward({0: 1}, start=25_000), chain.relative_values({50_000: 1})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6
    assert (absorption.loc[25_000, 0], reward.value) == pytest.approx((0.75, 0.75), rel=1e-7)
    assert (times[50_000], values[50_000]) == pytest.approx((50_000**2, 50_000), rel=1e-9)
    assert later.expect(lambda k: (k - 50_000) ** 2) == pytest.approx(20)
    assert set(np.diff(path)) == {-1, 1}


def test_chains_too_tangled_to_eliminate_are_solved_by_iteration():
    size, random = 30_000, np.random.default_rng(0)
    targets = np.concatenate([random.integers(size, size=3 * size), np.full(size, size), np.full(size, size + 1)])
    rates = np.repeat([1, 1, 1, 0.01, 0.03], size)
    matrix = sparse.csr_array((rates, (np.tile(np.arange(size), 5), targets)), (size + 2, size + 2))
    chain = mi.ContinuousChain(matrix, normalize=True)
    np.testing.assert_allclose(chain.absorption_probabilities()[size], 0.25, rtol=1e-9)
    np.testing.assert_allclose(chain.hitting_times([size, size + 1])[:size], 25, rtol=1e-9)
    assert chain.limiting_distribution(5)[size + 1] == pytest.approx(0.75, rel=1e-9)


@pytest.mark.parametrize("t", [0, 1, 7, 6_001])
@given(ANY_CHAIN)
def test_distribution_at_agrees_with_dense_algebra(t, table):
    discrete, continuous = mi.MarkovChain(table, normalize=True), mi.ContinuousChain(table, normalize=True)
    power = np.linalg.matrix_power(discrete.matrix.toarray(), t)[0]
    np.testing.assert_allclose(discrete.distribution_at(t, 0).probabilities, power, atol=1e-11)
    exponential = linalg.expm(continuous.matrix.toarray() * t / 3)[0]
    np.testing.assert_allclose(continuous.distribution_at(t / 3, {0: 1}).probabilities, exponential, atol=1e-11)


def test_distant_times_do_not_take_that_many_steps():
    ring = mi.MarkovChain.explore(0, lambda k: {(k + 1) % 500: 1})
    assert ring.distribution_at(10**15 + 3, 0)[3] == 1
    queue = mi.ContinuousChain.explore(0, lambda k: [(min(k + 1, 600), 1.0), (max(k - 1, 0), 2.0)])
    assert queue.distribution_at(1e12, 600)[0] == pytest.approx(0.5, abs=1e-12)
    births = mi.ContinuousChain.explore(0, lambda k: {min(k + 1, 7_000): 1.0})
    np.testing.assert_allclose(
        births.distribution_at(6_000, 0).probabilities[:6_500],
        mi.Pmf.poisson(6_000).probabilities[:6_500],
        atol=1e-14,
    )


def test_sample_paths_are_seeded_and_have_the_right_frequencies():
    weather = mi.MarkovChain([[0.9, 0.1], [0.4, 0.6]], states=["dry", "wet"])
    path = weather.sample_path(50_000, "wet", seed=3)
    assert path == weather.sample_path(50_000, "wet", seed=3) != weather.sample_path(50_000, "wet", seed=4)
    assert (len(path), path[0], path.count("wet") / 50_000) == (50_001, "wet", pytest.approx(0.2, abs=0.01))
    visits = mi.ContinuousChain([[-1, 1], [4, -4]]).sample_path(20_000, 0, seed=3)
    assert np.diff([*visits.index, 20_000]) @ visits.to_numpy() / 20_000 == pytest.approx(0.2, abs=0.01)


def test_distributions_read_like_dicts_and_pickle():
    chain = mi.MarkovChain([[0.5, 0.5], [0.25, 0.75]], states=[(0, "<b>"), (1, "<b>")])
    pi = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(chain)).stationary()))
    assert pi[1, "<b>"] == pi.to_series()[1, "<b>"] == np.asarray(pi)[1] == pytest.approx(2 / 3)
    assert dict(pi.marginal(lambda state: state[1])) == {"<b>": 1}
    assert pi.get("elsewhere") is None
    assert "&lt;b&gt;" in pi._repr_html_() and "<b>" not in pi._repr_html_()
