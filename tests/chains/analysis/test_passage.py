"""Passage and given times, against exact rational arithmetic."""

import math
from fractions import Fraction

import numpy as np
import pytest
import rational
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, sparse, stats

import markovinv as mi
from chains.analysis import evolution


@st.composite
def cases(draw):
    size = draw(st.integers(2, 5))
    roles = draw(st.lists(st.sampled_from("..ta"), min_size=size - 1, max_size=size - 1))
    rewards = draw(st.lists(st.sampled_from([0, 0, 1, 4]), min_size=size, max_size=size))
    return draw(rational.stochastic_rows(size)), np.array([*roles, "t"]), np.array(rewards)


def both(moves):
    """With rates that are twice the probabilities, a continuous chain goes the same ways in half the time."""
    steps = moves.astype(float)
    return (mi.MarkovChain(steps), 1), (mi.ContinuousChain(2 * steps, normalize=True), 0.5)


def until(moves, is_stopped):
    return moves * ~is_stopped[:, None]


def close(values):
    return pytest.approx(np.array(values, dtype=float), rel=1e-11, abs=1e-13)


@given(cases())
def test_probabilities_visits_and_rewards(case):
    moves, roles, rewards = case
    targets, avoid = np.flatnonzero(roles == "t"), np.flatnonzero(roles == "a")
    chances = rational.total(until(moves, roles != "."), (roles == "t").astype(int).tolist())
    going, start = until(moves, roles == "t"), np.eye(len(roles), dtype=int)[0].tolist()
    visits = np.where(roles == "t", 0, rational.total(going.T, start))
    for chain, pace in both(moves):
        assert chain.hitting_probabilities(targets, avoid=avoid).to_numpy() == close(chances)
        assert chain.expected_visits(0, targets).to_numpy() == close(pace * visits)
        own = (rewards * (roles != "t")).tolist()
        assert chain.total_reward(rewards, targets).to_numpy() == close(pace * rational.total(going, own))
        assert chain.total_reward(-rewards).to_numpy() == close(-pace * rational.total(moves, rewards.tolist()))
        assert chain.expected_visits(0).to_numpy() == close(
            pace * np.nan_to_num(rational.total(moves.T, start), posinf=0)
        )


@given(cases())
def test_variances_and_return_times(case):
    moves, roles, _ = case
    going, nearly = until(moves, roles == "t"), 1 - Fraction(1, 10**40)
    means = rational.discounted(going, (roles != "t").astype(int).tolist(), nearly)
    squares = 2 * rational.discounted(going, means, nearly)
    is_finite = means < 10**20
    returns = []
    for state in range(len(roles)):
        is_other = np.arange(len(roles)) != state
        later = rational.total(until(moves, ~is_other), is_other.astype(int).tolist())
        returns.append(
            1 + sum(float(chance) * time for chance, time in zip(moves[state], later, strict=True) if chance)
        )
    (steps, _), (flow, _) = both(moves)
    targets = np.flatnonzero(roles == "t")
    assert steps.hitting_time_variances(targets).to_numpy() == close(
        np.where(is_finite, squares - means - means**2, np.inf)
    )
    assert flow.hitting_time_variances(targets).to_numpy() == close(
        np.where(is_finite, (squares - means**2) / 4, np.inf)
    )
    assert steps.return_times().to_numpy() == close(returns)
    leaves = 1 - moves.diagonal().astype(float)
    assert flow.return_times().to_numpy() == close(
        [t / 2 / q if q else np.inf for t, q in zip(returns, leaves, strict=True)]
    )


@given(cases())
def test_given_times(case):
    moves, roles, rewards = case
    targets, is_target = np.flatnonzero(roles == "t"), roles == "t"
    stopped = until(moves, is_target) + np.diag(is_target.astype(int))
    powers, free = [np.eye(len(roles), dtype=int).astype(object)], [np.eye(len(roles), dtype=int).astype(object)[0]]
    for _ in range(40):
        powers.append(powers[-1] @ stopped)
        free.append(free[-1] @ moves)
    hit = np.array([power @ is_target.astype(int) for power in powers])
    earned = np.cumsum([0 * rewards, *(power @ (rewards * ~is_target) for power in powers[:-1])], axis=0)
    first = np.diff(hit[:, 0], prepend=0)
    (steps, _), (flow, _) = both(moves)
    times = [3, 0, 7, 3]
    assert steps.hitting_probabilities(targets, within=times).to_numpy() == close(hit[times])
    assert steps.total_reward(rewards, targets, within=7).to_numpy() == close(earned[7])
    assert steps.distribution_at(times, 0).to_numpy() == close(np.array(free)[times])
    assert steps.hitting_time_distribution(targets, 0, times).to_numpy() == close(
        np.column_stack([first, hit[:, 0]])[times]
    )
    # In a time t, the continuous chain takes a Poisson number of these steps.
    weights = np.array([[Fraction(2 * t) ** k / math.factorial(k) for k in range(41)] for t in (1.5, 0, 0.25)])
    weights, times = weights / weights.sum(axis=1, keepdims=True), [1.5, 0, 0.25]
    assert flow.hitting_probabilities(targets, within=times).to_numpy() == close(weights @ hit)
    assert flow.total_reward(rewards, targets, within=times).to_numpy() == close(weights @ earned / 2)
    assert flow.distribution_at(times, 0).to_numpy() == close(weights @ np.array(free))
    found = flow.hitting_time_distribution(targets, 0, times)
    assert found.to_numpy() == close(np.column_stack([2 * weights[:, :-1] @ first[1:], weights @ hit[:, 0]]))


def test_a_time_limit_and_states_to_avoid_together():
    walk = mi.MarkovChain.explore(0, lambda k: {(k - 1) % 5: 0.5, (k + 1) % 5: 0.5})
    assert walk.hitting_probabilities(2, avoid=1, within=[2, 3]).to_dict("list")[0] == [0, 0.125]


def test_a_reward_of_both_signs_goes_the_way_of_its_mean():
    chain = mi.MarkovChain([[0, 1], [1, 0]])
    assert chain.total_reward([2, -1]).tolist() == [np.inf] * 2 and chain.total_reward([1, -1]).isna().all()


def stiff(size, fast=1e3, slow=1e-2):
    rates = np.where(np.arange(size - 1) % 2, slow, fast)
    return mi.ContinuousChain(sparse.diags_array([rates, rates], offsets=[1, -1]), normalize=True)


@pytest.fixture
def plain_steps(monkeypatch):
    counted, step = [], evolution.Evolution._step
    monkeypatch.setattr(evolution.Evolution, "_step", lambda *given: counted.append(1) or step(*given))
    return counted


def test_a_stiff_chain_takes_few_plain_steps(plain_steps):
    chain, times = stiff(402), [1e4, 0.5, 30, 2e3, 1e12]
    rates, shapes = np.linalg.eigh(chain.matrix.toarray())
    exact = [shapes @ (np.exp(rates * time) * shapes[0]) for time in times[:-1]]
    found = chain.distribution_at(times, 0).to_numpy()
    assert found[:-1] == pytest.approx(np.array(exact), abs=1e-9) and found[-1] == pytest.approx(1 / 402, abs=1e-11)
    assert found[0, 0] == pytest.approx(0.0398444654, abs=1e-10) and len(plain_steps) < 20_000


def test_leaps_agree_with_squaring_in_both_directions():
    chain, times = stiff(60, 1e5), [700.0, 9e3, 4e4]
    for ask in (
        lambda t: chain.hitting_probabilities(59, within=t),
        lambda t: chain.total_reward(np.arange(60) - 9.0, 59, within=t) / 1e6,
    ):
        assert ask(times).to_numpy() == pytest.approx(np.array([ask(time) for time in times]), abs=1e-10)


def test_leaps_keep_a_slow_rotation_and_a_sharp_front(plain_steps):
    size = 500
    ring = sparse.block_diag([sparse.eye_array(size, k=1) + sparse.eye_array(size, k=1 - size), [[0, 1e4], [1e4, 0]]])
    chain = mi.ContinuousChain(ring, normalize=True)
    for time in (200, 3_000):
        exact = np.bincount(np.arange(9_000) % size, stats.poisson(time).pmf(np.arange(9_000)))
        found = chain.distribution_at(time, {0: 0.5, size: 0.5}).probabilities
        assert found == pytest.approx([*exact / 2, 0.25, 0.25], abs=1e-11)
    assert len(plain_steps) < 100_000


def test_many_discrete_steps_just_past_400_states():
    steps = np.eye(402) + stiff(402).matrix.toarray() / 2e3
    found = mi.MarkovChain(steps).distribution_at([2 * 10**7, 3], 0)
    assert found.iloc[0, 0] == pytest.approx(linalg.expm(1e4 * stiff(402).matrix.toarray())[0, 0], abs=1e-7)
    assert mi.MarkovChain([[0, 1], [1, 0]]).total_reward([1, 0], within=10**9 + 1).tolist() == [5e8 + 1, 5e8]


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda chain: chain.hitting_probabilities(0, avoid=[0, 1]), "state 0 is in both"),
        (lambda chain: chain.hitting_probabilities(0, within=1.5), "within must be a whole number"),
        (lambda chain: chain.hitting_time_variances([]), "at least one state"),
        (lambda chain: chain.distribution_at([1, -1], 0), "t must be"),
        (lambda chain: chain.total_reward([1, 1], within=[]), "within holds no time"),
        (lambda chain: chain.expected_visits(7), "start: 7 is not one of the states"),
    ],
)
def test_bad_input_says_why(ask, message):
    with pytest.raises(mi.InputError, match=message):
        ask(mi.MarkovChain([[0, 1], [1, 0]]))
