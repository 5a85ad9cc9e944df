import sys

import numpy as np
import pytest

import markovinv as mi

gymnasium = pytest.importorskip("gymnasium")
from_gymnasium = mi.DecisionProcess.from_gymnasium


def latest(name):
    return max(known for known in gymnasium.registry if known.startswith(f"{name}-v"))


@pytest.mark.parametrize(
    ("name", "reward"), [("Taxi", 6.327464), ("FrozenLake", 0.542026), ("CliffWalking", -12.247898)]
)
def test_the_toy_environments(name, reward):
    env = gymnasium.make(latest(name))
    process = from_gymnasium(env)
    solution = process.solve(discount=0.99, tolerance=1e-9)
    assert solution.reward == pytest.approx(reward, abs=1e-6)
    as_array = solution.policy.to_frame().action.to_numpy()[: env.observation_space.n]
    assert mi.evaluate(process, as_array, discount=0.99).reward == pytest.approx(reward, rel=2e-6)
    simulation = mi.simulate(process, as_array, discount=0.99, horizon=500, runs=400, seed=1)
    assert abs(simulation.reward - reward) <= 2 * simulation.half_width + 1e-6
    assert set(np.flatnonzero(env.unwrapped.initial_state_distrib)) <= set(mi.chain(process, as_array).states)


def test_the_policy_earns_its_reward_in_gymnasium_itself():
    env = gymnasium.make(latest("FrozenLake"))
    solution = from_gymnasium(env).solve(horizon=env.spec.max_episode_steps)
    wins = 0
    for seed in range(1000):
        state, _ = env.reset(seed=seed)
        for period in range(100):
            state, reward, is_over, *_ = env.step(solution.policy(state, period))
            wins += reward
            if is_over:
                break
    assert abs(wins / 1000 - solution.reward) < 0.04


def test_the_fewest_steps_across_the_large_lake():
    lake = from_gymnasium(latest("FrozenLake8x8"))
    solution = lake.with_costs(1).until(63).solve()
    assert solution.cost == pytest.approx(116.965, abs=5e-4) and solution.values[19] == np.inf
    assert lake.reach_probability(63).probability == 1 == pytest.approx(lake.solve().reward)
    assert lake.with_costs(1).solve().cost < 20


def test_a_state_that_is_entered_both_in_play_and_at_the_end():
    table = [[[(0.5, 1, 0, True), (0.5, 1, 0, False)]], [[(1.0, 0, 8, True)]]]
    assert from_gymnasium(table).solve().values.to_dict() == {0: 4, 1: 8, "terminated": 0}


@pytest.mark.parametrize(
    ("make", "complaint"),
    [
        (lambda: gymnasium.make("CartPole-v1"), "has no table P"),
        (lambda: gymnasium.wrappers.TransformReward(gymnasium.make(latest("Taxi")), abs), "TransformReward changes"),
        (lambda: {0: {0: [(1, 0, 0)]}}, "must have a list of"),
        (lambda: {0: {0: [(1, 5, 0, False)]}}, "5 is not one of the states"),
        (lambda: {0: {0: [(0.5, 0, 0, True)]}}, "must sum to 1"),
        (lambda: {0: {}}, "has no action"),
        (dict, "no states"),
    ],
)
def test_bad_input(make, complaint):
    with pytest.raises(mi.InputError, match=complaint):
        from_gymnasium(make())


def test_without_gymnasium_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "gymnasium", None)
    with pytest.raises(ImportError, match='extra "gymnasium"'):
        from_gymnasium("FrozenLake-v1")
