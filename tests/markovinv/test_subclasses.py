"""A subclass is solved from its own dynamics, and keeps whatever it inherits that still holds."""

from abc import ABC, abstractmethod
from dataclasses import replace

import pytest
from subclassing import charged, subclassed
from test_own_models import BUILT_IN, name

import markovinv as mi

TERMS = {"demand": mi.Pmf.uniform(0, 2), "lead_time": 1, "holding_cost": 1, "shortage_cost": 9}
SEASONS = mi.SeasonalDemand([{0: 0.5, 1: 0.5}, {1: 0.5, 2: 0.5}])


@pytest.mark.parametrize(("model", "policy"), BUILT_IN, ids=name)
def test_every_verb_sees_a_rent(model, policy):
    rented = charged(model, lambda order: 100)
    assert mi.evaluate(rented, policy).cost == pytest.approx(mi.evaluate(model, policy).cost + 100, rel=2e-6)
    assert mi.simulate(rented, policy, periods=300, seed=0).cost > 100
    plain = mi.evaluate(model, policy, horizon=3).cost
    assert mi.evaluate(rented, policy, horizon=3).cost == pytest.approx(plain + 300)
    if not isinstance(model, mi.SerialSupply):
        plain = mi.optimal_policy(model, horizon=2).cost
        assert mi.optimal_policy(rented, horizon=2).cost == pytest.approx(plain + 200)


@pytest.mark.parametrize(("model", "policy"), BUILT_IN, ids=name)
def test_a_subclass_that_changes_no_dynamics_keeps_fast_paths_and_proofs(model, policy):
    same = subclassed(model, describe=lambda self: "mine")
    assert mi.evaluate(same, policy).method == mi.evaluate(model, policy).method
    assert mi.best_base_stock(same).proof == mi.best_base_stock(model).proof


@pytest.mark.parametrize("kind", [mi.LostSales, mi.Backorders])
@pytest.mark.parametrize("demand", [TERMS["demand"], SEASONS], ids=["plain", "seasonal"])
def test_the_optimum_may_order_more_than_the_parent_would(kind, demand):
    model = kind(**TERMS | {"demand": demand})
    solution = mi.optimal_policy(charged(model, lambda order: 12 * (order > 0)))
    assert solution.cost == pytest.approx(mi.optimal_policy(replace(model, fixed_cost=12)).cost, rel=3e-6)
    assert not solution.is_proven


def test_inherited_limits_of_events_are_not_a_proof():
    model = mi.Perishable(**TERMS, lifetime=1, waste_cost=1)
    solution = mi.optimal_policy(charged(model, lambda order: -50 * (order == 4)))
    assert solution.cost == pytest.approx(3 - 50) and not solution.is_proven
    assert mi.optimal_policy(charged(replace(model, max_order=4), lambda order: 1)).is_proven


def test_inherited_theory_proves_nothing():
    rented = charged(mi.Backorders(**TERMS, fixed_cost=3), lambda order: 100)
    with pytest.raises(mi.InputError, match="levels=.*cost_structure that it inherits does not apply.*changes step"):
        mi.best_base_stock(rented)
    with pytest.raises(mi.InputError, match="values to try"):
        mi.best_policy(rented, mi.ReorderPoint)
    capped = mi.best_policy(charged(mi.LostSales(**TERMS), lambda order: 100), mi.CappedBaseStock)
    assert capped.cost > 100 and not capped.is_optimal


def test_theory_that_is_stated_with_the_change_holds():
    rented = charged(mi.LostSales(**TERMS), lambda order: 100)
    best = mi.best_base_stock(subclassed(rented, cost_structure=lambda self: mi.CostShape(is_convex=True)))
    assert best.is_optimal and best.cost == pytest.approx(mi.best_base_stock(mi.LostSales(**TERMS)).cost + 100)


@pytest.mark.parametrize("orders", [lambda self, state: [0, 3], [0, 3], [1, 3]], ids=["method", "list", "never 0"])
def test_orders_of_its_own(orders):
    model = mi.LostSales(**TERMS | {"demand": mi.Pmf.uniform(0, 4)})
    expected = mi.optimal_policy(model, orders=[0, 3] if callable(orders) else orders)
    assert mi.optimal_policy(subclassed(model, orders=orders)).cost == pytest.approx(expected.cost, rel=3e-6)


def test_reviews_and_positions_of_its_own():
    model = mi.LostSales(**TERMS | {"lead_time": 2})
    on_hand_only = subclassed(model, position=lambda self, state: state[0])
    expected = mi.evaluate(model, lambda state: max(3 - state[0], 0)).cost
    assert mi.evaluate(on_hand_only, mi.BaseStock(3)).cost == pytest.approx(expected, rel=2e-6)
    assert mi.optimal_policy(on_hand_only).is_proven

    backorders = mi.Backorders(**TERMS)
    when_empty = subclassed(backorders, is_review=lambda self, state: state <= 0)
    expected = mi.evaluate(backorders, mi.ReorderPoint(0, 4)).cost
    assert mi.evaluate(when_empty, mi.BaseStock(4)).cost == pytest.approx(expected, rel=2e-6)


def test_a_start_of_its_own():
    model = mi.Backorders(**TERMS)
    stocked = subclassed(model, start=lambda self, policy: 9)
    assert mi.optimal_policy(stocked, horizon=3).cost == mi.optimal_policy(model, horizon=3, start=9).cost
    assert mi.best_base_stock(stocked).is_optimal
    in_pairs = subclassed(replace(model, demand={0: 0.5, 2: 0.5}), start=lambda self, policy: 9)
    policy = mi.ReorderQuantity(2, 2)
    assert mi.evaluate(in_pairs, policy).cost == mi.evaluate(in_pairs, policy, start=9).cost


def test_events_in_place_of_a_step():
    period = [mi.Decide("order", range(2)), lambda order: mi.Change(cost=7 + order)]
    own = subclassed(mi.LostSales(**TERMS), events=lambda self: mi.Events({"stock": range(2)}, period))
    assert mi.optimal_policy(own).cost == pytest.approx(7)


def test_the_methods_of_the_model_itself():
    def step(self, state, order, demand):
        return mi.LostSales.step(self, state, min(order, 1), demand)

    model = mi.LostSales(**TERMS | {"lead_time": 2})
    capped = subclassed(model, step=step)
    assert set(capped.chain(mi.BaseStock(4)).states) == set(model.chain(mi.CappedBaseStock(4, 1)).states)
    with pytest.raises(mi.InputError, match="no operator"):
        capped.operator(mi.BaseStock(4))


def test_a_wrapper_that_forwards_all_but_the_step():
    class WithRent:
        inner = mi.LostSales(**TERMS)

        def __getattr__(self, name):
            return getattr(self.inner, name)

        def step(self, state, order, demand):
            outcome = self.inner.step(state, order, demand)
            return mi.Outcome(outcome.state, outcome.cost + 100)

    assert mi.evaluate(WithRent(), mi.BaseStock(4)).cost == pytest.approx(102)


def test_filling_in_an_abstract_step_is_no_change():
    class Convex(ABC):
        demand = mi.Pmf.uniform(0, 2)

        @abstractmethod
        def step(self, state, order, demand): ...

        def cost_structure(self):
            return mi.CostShape(is_convex=True)

    class Newsvendor(Convex):
        def start(self, policy):
            return 0

        def step(self, state, order, demand):
            return mi.Outcome(0, abs(order - demand))

    assert mi.best_base_stock(Newsvendor()).level == 1


def test_orders_do_not_change_when_a_later_cost_is_discounted():
    model = BUILT_IN[9][0]
    for question in {"discount": 0.5}, {"discount": 0.5, "horizon": 3}:
        expected = mi.optimal_policy(model, **question).cost
        assert mi.optimal_policy(model, orders=range(4), **question).cost == pytest.approx(expected, rel=3e-6)
