"""A policy, a step or an event that draws at random is never frozen to one draw."""

import itertools
import random
from functools import partial

import numpy as np
import pytest

import markovinv as mi

TERMS = {"demand": mi.Pmf([0.3, 0.4, 0.3]), "lead_time": 1, "holding_cost": 1, "shortage_cost": 9}
MODELS = [mi.LostSales(**TERMS), mi.Backorders(**TERMS), mi.Perishable(**TERMS, lifetime=3, waste_cost=1)]
COIN = mi.DecisionProcess([[[1]], [[1]]], [[0, 1]])
RNG = np.random.default_rng(0)


def up_to(level, state):
    return max(level - int(np.sum(state)), 0)


class Explorer:
    def __init__(self, share):
        self.share, self.source = share, random.Random(0)

    def explores(self):
        return self.source.uniform(0, 1) < self.share

    def __call__(self, state):
        return up_to(3 + self.explores(), state)


def alternating():
    levels = itertools.cycle([3, 4])
    return lambda state: up_to(next(levels), state)


RANDOM = {
    "module": lambda: lambda state: up_to(random.choice([3, 4]), state),
    "generator": lambda: lambda state: up_to(RNG.integers(3, 5), state),
    "rarely": lambda: Explorer(0.002),
    "partial": lambda: partial(lambda source, state: up_to(source.integers(3, 5), state), RNG),
    "with a memory": alternating,
    "vectorized": lambda: mi.Vectorized(lambda states: (RNG.integers(3, 5, len(states)) - states.sum(axis=1)).clip(0)),
}


@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
@pytest.mark.parametrize("kind", RANDOM)
@pytest.mark.parametrize("verb", [mi.evaluate, mi.chain, partial(mi.evaluate, horizon=3)], ids=["", "chain", "horizon"])
def test_exact_verbs_refuse_a_random_policy(model, kind, verb):
    with pytest.raises(mi.InputError, match=r"draws at random.*simulate\(model, policy\)"):
        verb(model, RANDOM[kind]())


def paying(model_kind):
    """A model whose cost is the order, and whose state never changes."""
    if model_kind == "process":
        return COIN
    if model_kind == "events":
        return mi.Events({"stock": range(1)}, [mi.Decide("order", range(2)), lambda order: mi.Change(cost=order)])
    return mi.Backorders(demand={1: 1}, lead_time=0, holding_cost=0, shortage_cost=0, fixed_cost=1)


@pytest.mark.parametrize("model_kind", ["process", "events", "backorders"])
@pytest.mark.parametrize(("question", "periods"), [({"periods": 3000}, 1), ({"horizon": 4, "runs": 800}, 4)], ids=str)
def test_a_simulation_asks_a_random_policy_every_time(model_kind, question, periods):
    source = random.Random(0)

    def policy(state):
        return int(source.random() < 0.3)

    result = mi.simulate(paying(model_kind), policy, seed=0, **question)
    assert result.policy is policy and result.cost / periods == pytest.approx(0.3, abs=0.04)


def test_a_random_order_that_is_not_offered_is_named():
    source = random.Random(0)
    with pytest.raises(mi.InputError, match="gave order=5"):
        mi.simulate(paying("events"), lambda state: 5 * (source.random() < 0.01), seed=0)


def test_a_draw_that_changes_nothing_is_no_fault():
    assert mi.evaluate(MODELS[0], Explorer(0)).cost == pytest.approx(mi.evaluate(MODELS[0], mi.BaseStock(3)).cost)


@pytest.mark.parametrize("verb", [mi.evaluate, mi.simulate])
def test_a_step_or_an_event_that_draws_is_refused(verb):
    class RandomYield(mi.LostSales):
        def step(self, state, order, demand):
            return super().step(state, int(RNG.binomial(order, 0.9)), demand)

    with pytest.raises(mi.InputError, match="a step must not draw at random"):
        verb(RandomYield(**TERMS), mi.BaseStock(3))
    period = [mi.Decide("order", range(2)), lambda order: mi.Change(cost=order * (random.random() < 0.05))]
    with pytest.raises(mi.InputError, match="put each source of chance in a Draw"):
        verb(mi.Events({"stock": range(1)}, period), lambda stock: 1)


@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
def test_a_subclass_of_a_policy_is_evaluated_from_its_own_order(model):
    class AtMostTwo(mi.BaseStock):
        def order(self, position):
            return min(super().order(position), 2)

    result = mi.evaluate(model, AtMostTwo(5), horizon=6, start=0)
    assert result.policy == AtMostTwo(5)
    assert result.cost == pytest.approx(mi.evaluate(model, mi.CappedBaseStock(5, 2), horizon=6, start=0).cost)

    class InPairs(mi.BaseStock):
        def order(self, position):
            return super().order(position) // 2 * 2

    assert mi.evaluate(model, InPairs(5)).cost == pytest.approx(mi.evaluate(model, mi.ReorderQuantity(3, 2)).cost)
