import pickle
import re
from dataclasses import replace

import pytest
from plain_lost_sales import poisson

import markovinv as mi

POLICY = mi.BaseStock(70)
TERMS = {"demand": mi.Pmf.poisson(3), "holding_cost": 1, "shortage_cost": 9}
LONG = poisson(30, 4)
SEASONAL = replace(LONG, demand=mi.SeasonalDemand([mi.Pmf.poisson(1), mi.Pmf.poisson(2)]))
PERISHABLE = mi.Perishable(**TERMS, lifetime=9, lead_time=6, waste_cost=3)
ADVANCE = mi.AdvanceSupply(**TERMS, capacity=mi.Pmf.poisson(5), lead_time=14, information_delay=12)


def refusal(verb, model):
    with pytest.raises(mi.TooLargeError) as caught:
        verb(model)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
    assert str(caught.value).count("Or call") == 1
    return str(caught.value).partition("Or call")[2]


@pytest.mark.parametrize(
    ("verb", "model", "first"),
    [
        (lambda model: mi.evaluate(model, POLICY), LONG, "simulate"),
        (lambda model: mi.chain(model, POLICY), LONG, "simulate"),
        (lambda model: model.chain(POLICY, max_memory=1e5), LONG, "simulate"),
        (lambda model: model.operator(POLICY), LONG, "simulate"),
        (lambda model: mi.best_base_stock(model=model), LONG, "simulation"),
        (lambda model: mi.best_base_stock(model, fill_rate=0.9), LONG, "simulation"),
        (lambda model: mi.best_policy(model, mi.CappedBaseStock), LONG, "OrderMenu"),
        (lambda model: mi.best_policy(model, mi.OrderMenu, orders=[3, 4, 5]), LONG, "OrderMenu"),
        (lambda model: mi.optimal_policy(model, orders=[3, 4, 5]), LONG, "OrderMenu"),
        (mi.optimal_policy, LONG, "OrderMenu"),
        (mi.optimal_policy, SEASONAL, "simulation"),
        (mi.optimal_policy, PERISHABLE, "simulation"),
        (mi.optimal_policy, ADVANCE, "simulation"),
    ],
)
def test_every_call_that_a_refusal_names_works(verb, model, first):
    calls = re.findall(r"\w+\(model.*?\)(?=, w)", refusal(verb, model))
    assert first in calls[0]
    for call in calls:
        brief = ", max_memory=1e6)" if "OrderMenu" in call else ", periods=300, seed=0)"
        assert eval(call[:-1] + brief, vars(mi) | {"model": model, "policy": POLICY}).cost > 0


def test_a_model_with_no_level_is_sent_to_simulate():
    process = mi.DecisionProcess([[[0, 1], [1, 0]]], costs=1)
    assert "simulate(model, policy)" in refusal(lambda model: mi.optimal_policy(model, horizon=10**12), process)


def test_elimination_names_the_automatic_method():
    chain = poisson(3).chain(mi.BaseStock(20))
    assert 'method="auto"' in refusal(lambda one: one.stationary("gth", max_memory=1e6), chain)
    assert chain.stationary("auto", max_memory=1e6).expect(lambda state: 1) == pytest.approx(1)


def test_no_call_is_named_where_a_simulation_needs_the_same_table():
    model = replace(PERISHABLE, demand=mi.Pmf.poisson(30_000))
    with pytest.raises(mi.TooLargeError, match="Split sell.* or raise max_memory.$"):
        mi.evaluate(model, POLICY)


def test_a_state_that_cannot_be_numbered_is_still_simulated():
    model = replace(PERISHABLE, lifetime=30)
    with pytest.raises(mi.TooLargeError, match=r"narrow their ranges\. Or call simulate"):
        mi.evaluate(model, POLICY)
    assert mi.simulate(model, POLICY, periods=300, seed=0).cost > 0
