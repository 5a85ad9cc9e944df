import pickle
import sys
import warnings
from contextlib import suppress

import numpy as np
import pytest
import textbook_events
from test_event_models import SHOP
from test_own_models import BUILT_IN, SMALL

import markovinv as mi
from builders.core.adapt import adapt

gymnasium = pytest.importorskip("gymnasium")


class Light:
    """Its states and its actions are names."""

    demand = mi.Pmf.constant(0)

    def start(self, policy):
        return "on"

    def orders(self, state):
        return ["leave", "switch"]

    def step(self, state, order, demand):
        return mi.Outcome({"on": "off", "off": "on"}[state] if order == "switch" else state, 1 + (state == "on"))


TERMS = {"lead_time": 1, "holding_cost": 1, "shortage_cost": 9}
OTHERS = [
    mi.DecisionProcess({"a": [[0.5, 0.5], [1, 0]], "b": np.eye(2)}, [[1, np.inf], [4, 9]]),
    SHOP,
    Light(),
    mi.LostSales(demand=mi.SeasonalDemand([SMALL, {1: 1}]), **TERMS),
    mi.Perishable(demand=mi.SeasonalDemand([SMALL, {1: 1}]), lifetime=2, waste_cost=1, **TERMS),
    textbook_events.routing(1, [1, 2], 3),
]
MODELS = [model for model, _ in BUILT_IN if not isinstance(model, mi.SerialSupply)] + OTHERS


@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
def test_the_checker_of_gymnasium_passes(model):
    from gymnasium.utils.env_checker import check_env

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(mi.to_gymnasium(model), skip_render_check=True)


def play(env, agent, steps):
    observation, _ = env.reset(seed=1)
    costs = []
    for _ in range(steps):
        observation, reward, is_over, is_cut, _ = env.step(agent(observation))
        assert observation in env.observation_space and not (is_over or is_cut)
        costs.append(-reward)
    return np.reshape(costs, (20, -1)).mean(axis=1)


@pytest.mark.filterwarnings("ignore:state .* does not offer")
@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
def test_an_agent_pays_what_its_policy_costs(model):
    env = mi.to_gymnasium(model)
    policy = mi.optimal_policy(model).policy
    best = adapt(model).rule(policy)
    states = {env._observation(state).tobytes(): state for state in mi.chain(model, policy).states}
    assert len(states) == len(mi.chain(model, policy))

    def agent(observation):
        with suppress(KeyError, ValueError):
            return env.actions.index(best(states[observation.tobytes()]))
        # The optimum never comes here, or it orders more than the largest action.
        return len(env.actions) - 1 if observation[0] < 0 else 0

    batches = play(env, agent, 3000)
    assert abs(batches.mean() - mi.evaluate(model, env.to_policy(agent)).cost) <= 4 * batches.std() / 20**0.5 + 1e-3


def test_an_action_that_is_not_offered_is_cut_down_in_play_and_in_the_policy():
    model = mi.LostSales(demand={1: 1}, **TERMS)
    env = mi.to_gymnasium(model, orders=lambda state: range(5 - sum(state)), start=3)
    assert env.reset()[1]["action_mask"].tolist() == [1, 1, 0, 0, 0] and env.step(4)[4]["action"] == 1
    assert env.to_policy(lambda observation: 4)((3,)) == 1 == env.to_policy(np.full(5, 4))((3,))
    assert env.to_policy(lambda observation: [0.2] * 5)((3,)) == pytest.approx({0: 0.2, 1: 0.8})


@pytest.mark.filterwarnings("error:state .* does not offer")
@pytest.mark.parametrize("level", [3, 14])
def test_the_limits_of_the_optimum_do_not_bind_an_agent(level):
    costs = {"expedited_unit_cost": 20, "holding_cost": 5, "shortage_cost": 95}
    model = mi.DualSourcing(demand=mi.Pmf.uniform(0, 4), lead_time=2, **costs)
    env = mi.to_gymnasium(model)

    def rule(state):
        return 0, int(min(max(level - sum(state), 0), 4))

    def agent(observation):
        return env.actions.index(rule(observation))

    cost, batches = mi.evaluate(model, rule).cost, play(env, agent, 3000)
    assert mi.evaluate(model, env.to_policy(agent)).cost == pytest.approx(cost)
    assert abs(batches.mean() - cost) <= 4 * batches.std() / 20**0.5
    anything = env.to_policy(lambda observation: np.full(len(env.actions), 1 / len(env.actions)))
    assert mi.evaluate(model, anything, horizon=3).cost > 0 and pickle.loads(pickle.dumps(env)).actions == env.actions


def test_a_high_level_is_not_cut_and_the_actions_do_not_depend_on_the_horizon():
    model = mi.Backorders(demand=mi.Pmf.poisson(5), fixed_cost=20, **TERMS)
    env = mi.to_gymnasium(model)
    policy = env.to_policy(lambda observation: min(max(50 - observation[0], 0), len(env.actions) - 1))
    assert mi.evaluate(model, policy).cost == pytest.approx(mi.evaluate(model, mi.BaseStock(50)).cost)
    assert mi.to_gymnasium(model, horizon=2).actions == env.actions
    observation, _ = env.reset(options={"start": 7})
    assert observation.tolist() == [7] and mi.optimal_policy(model).policy(observation) > 0
    assert all(type(amount) is float for name, amount in env.step(0)[4].items() if "action" not in name)


def test_a_replacement_that_the_user_did_not_ask_for_is_told():
    policy = mi.to_gymnasium(OTHERS[0]).to_policy(lambda observation: 1)
    with pytest.warns(UserWarning, match="state 0 does not offer the agent's action 'b'"):
        assert policy(0) == "a"


def test_a_horizon_truncates_and_an_end_terminates():
    env = mi.to_gymnasium(textbook_events.seats(3, 2), horizon=3)
    env.reset(seed=1)
    assert [env.step(0)[2:4] for _ in range(3)] == [(False, False), (False, False), (False, True)]
    env = mi.to_gymnasium(mi.DecisionProcess([[[0, 1], [1, 0]]], 0).with_rewards(7).until(1))
    env.reset()
    assert env.step(0)[:4] == (1, 7, True, False)


def test_a_state_that_leaves_the_ranges_truncates():
    env = mi.to_gymnasium(mi.Events({"n": range(2)}, [lambda n: mi.Change(n=n + 1, cost=1)]))
    env.reset()
    assert [env.step(0)[3] for _ in range(2)] == [False, True] and env.observation_space.high.tolist() == [1]


def test_a_copy_goes_on_alike_and_vector_environments_work():
    model = mi.LostSales(demand=SMALL, **TERMS)
    env = mi.to_gymnasium(model)
    env.reset(seed=1)
    copied = pickle.loads(pickle.dumps(env))
    assert [env.step(1)[1] for _ in range(20)] == [copied.step(1)[1] for _ in range(20)]
    many = gymnasium.vector.SyncVectorEnv([lambda: mi.to_gymnasium(model, horizon=2)] * 2)
    many.reset(seed=1)
    assert [many.step([1, 0])[3].all() for _ in range(3)] == [False, True, False]


def test_bad_input(monkeypatch):
    env = mi.to_gymnasium(Light())
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step(0)
    env.reset()
    for action in (2, -1, 0.5, "leave", [0, 1]):
        with pytest.raises(mi.InputError, match="whole number below 2"):
            env.step(action)
    with pytest.raises(mi.InputError, match="base-stock policies only"):
        mi.to_gymnasium(mi.SerialSupply(demand=SMALL, delivery_probability=1, holding_cost=1, upstream_holding_cost=1))
    monkeypatch.setitem(sys.modules, "gymnasium", None)
    with pytest.raises(ImportError, match='extra "gymnasium"'):
        mi.to_gymnasium(Light())
