"""A horizon, a discount, a start and a salvage value, in every verb that takes them."""

from dataclasses import replace

import numpy as np
import pytest
from test_own_models import BUILT_IN, name

import markovinv as mi

DEMAND = mi.Pmf([0.3, 0.4, 0.3])
TERMS = {"demand": DEMAND, "lead_time": 1, "holding_cost": 1, "shortage_cost": 9, "unit_cost": 2}
LOST, BACKORDERS = mi.LostSales(**TERMS), mi.Backorders(**TERMS)
PERISHABLE = mi.Perishable(**TERMS, lifetime=2, waste_cost=1)
SEASONAL = replace(LOST, demand=mi.SeasonalDemand([DEMAND, {3: 1}]), review_period=2)


@pytest.mark.parametrize(("model", "policy"), [*BUILT_IN, (SEASONAL, mi.RegimeBaseStock([5, 2]))], ids=name)
@pytest.mark.parametrize("question", [{"horizon": 5, "discount": 0.8, "salvage_value": 3}, {"discount": 0.4}], ids=str)
def test_runs_agree_with_the_exact_total(model, policy, question):
    runs = mi.simulate(model, policy, runs=1500, seed=0, **question)
    assert abs(runs.cost - mi.evaluate(model, policy, **question).cost) <= 2 * runs.half_width + 1e-6
    assert len(runs.totals) == runs.runs == 1500 and runs.totals.mean() == pytest.approx(runs.cost)


@pytest.mark.parametrize("model", [LOST, PERISHABLE], ids=name)
def test_the_distribution_of_a_total(model):
    totals = mi.simulate(replace(model, lead_time=0), mi.BaseStock(1), horizon=1, start=0, seed=0).totals
    shares = totals.value_counts(normalize=True).sort_index()
    assert shares.to_dict() == pytest.approx({2: 0.4, 3: 0.3, 11: 0.3}, abs=0.01)


@pytest.mark.parametrize("model", [LOST, BACKORDERS, PERISHABLE], ids=name)
def test_a_policy_for_a_horizon_is_simulated(model):
    solution = mi.optimal_policy(model, horizon=6, start=3)
    runs = mi.simulate(model, solution.policy, horizon=6, start=3, runs=2000, seed=0)
    assert abs(runs.cost - solution.cost) <= 2 * runs.half_width


def test_runs_of_a_decision_process_discount_by_duration():
    process = mi.DecisionProcess([[[0, 1], [1, 0]]], costs=[[1], [5]], durations=[[0.5], [3]])
    exact = mi.evaluate(process, lambda state: 0, discount=0.7, start=1).cost
    assert mi.simulate(process, lambda state: 0, discount=0.7, start=1, runs=2).cost == pytest.approx(exact)
    plain = mi.DecisionProcess([[[0, 1], [1, 0]]], costs=[[1], [5]])
    assert mi.simulate(plain, lambda state: 0, horizon=1, terminal_value=[0, 10], runs=2).cost == 11


@pytest.mark.parametrize("model", [LOST, PERISHABLE], ids=name)
def test_the_long_run_is_simulated_from_a_start(model):
    result = mi.simulate(replace(model, demand={0: 1}), mi.BaseStock(0), start=4, periods=30, warm_up=0)
    assert result.batch_costs[0] == 4 and result.totals is None


@pytest.mark.parametrize("model", [LOST, BACKORDERS, PERISHABLE, BUILT_IN[9][0]], ids=name)
def test_a_rule_of_state_and_period(model):
    def in_period(state, period):
        return max([4, 3, 0][period] - (state[0] if isinstance(model, mi.AdvanceSupply) else int(np.sum(state))), 0)

    class WithHorizon:
        horizon, __call__ = 3, staticmethod(in_period)

    result = mi.evaluate(model, in_period, horizon=3, start=0)
    assert result.policy is in_period and result.cost == mi.evaluate(model, WithHorizon(), horizon=3, start=0).cost
    runs = mi.simulate(model, in_period, horizon=3, start=0, runs=1000, seed=0)
    assert abs(runs.cost - result.cost) <= 2 * runs.half_width
    for verb in mi.evaluate, mi.simulate, mi.chain:
        with pytest.raises(mi.InputError, match="may take the period as a second"):
            verb(model, in_period)


def test_a_second_parameter_with_a_default_is_not_the_period():
    fixed = mi.evaluate(BACKORDERS, lambda state, level=3: max(level - state, 0), horizon=4, start=0)
    assert fixed.cost == mi.evaluate(BACKORDERS, mi.BaseStock(3), horizon=4, start=0).cost


@pytest.mark.parametrize("kind", [mi.LostSales, mi.Backorders])
def test_the_newsvendor(kind):
    day = kind(demand=mi.Pmf.poisson(20), lead_time=0, unit_cost=4, holding_cost=0, shortage_cost=10)
    solution = mi.optimal_policy(day, horizon=1, salvage_value=2)
    assert (solution.policy(0), round(solution.cost, 2), solution.is_proven) == (23, 91.60, True)
    by_hand = mi.optimal_policy(day, horizon=1, terminal_value=lambda state: -2 * max(np.sum(state), 0))
    assert by_hand.cost == pytest.approx(solution.cost)
    best = mi.best_policy(day, mi.BaseStock, level=range(15, 30), horizon=1, salvage_value=2)
    assert (best.level, best.cost) == (23, pytest.approx(solution.cost))


@pytest.mark.parametrize(
    ("model", "family", "ranges"),
    [
        (LOST, mi.BaseStock, {"level": range(9)}),
        (PERISHABLE, mi.BaseStock, {"level": range(9)}),
        (LOST, mi.CappedBaseStock, {"level": range(7), "cap": range(5)}),
        (replace(BACKORDERS, fixed_cost=4), mi.ReorderPoint, {"s": range(-3, 4), "S": range(7)}),
    ],
    ids=["lost sales", "perishable", "capped", "backorders"],
)
@pytest.mark.parametrize("question", [{"horizon": 4}, {"discount": 0.6}], ids=str)
def test_the_best_policy_for_a_total_cost(model, family, ranges, question):
    found, tried = (mi.best_policy(model, family, **question, **given) for given in ({}, ranges))
    assert found.cost == pytest.approx(tried.cost, rel=2e-6) and not found.is_optimal
    start = 1 if isinstance(model, mi.Backorders) else 0
    assert mi.evaluate(model, found.policy, start=start, **question).cost == pytest.approx(found.cost, rel=2e-6)
    assert found.cost >= mi.optimal_policy(model, **question).bounds.lower


def test_a_familys_own_parameter_is_not_a_criterion():
    found = mi.best_policy(LOST, lambda horizon: mi.BaseStock(horizon), horizon=range(6))
    assert found.level == mi.best_base_stock(LOST).level
    total = mi.best_policy(LOST, mi.BaseStock, horizon=3)
    assert total.plot().get_ylabel() == "total cost" and "from start=(0,)" in total.proof


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mi.optimal_policy(LOST, salvage_value=1), "needs a horizon"),
        (lambda: mi.evaluate(LOST, mi.BaseStock(3), horizon=1, salvage_value=1, terminal_value=sum), "not both"),
        (lambda: mi.optimal_policy(LOST, horizon=1, salvage_value="all"), "salvage_value must be"),
        (lambda: mi.simulate(LOST, mi.BaseStock(3), runs=10), "runs needs a horizon"),
        (lambda: mi.simulate(LOST, mi.BaseStock(3), horizon=3, warm_up=10), "no warm_up"),
        (lambda: mi.simulate(LOST, mi.BaseStock(3), horizon=3, runs=1), "runs must be"),
        (lambda: mi.best_policy(LOST, mi.BaseStock, horizon=3, fill_rate=0.9), "long-run share"),
        (lambda: mi.best_policy(LOST, mi.BaseStock, start=3), "start needs a horizon"),
        (lambda: mi.optimal_policy(replace(LOST, holding_cost=0), discount=0.9), "holding_cost is 0"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(mi.InputError, match=message):
        call()
