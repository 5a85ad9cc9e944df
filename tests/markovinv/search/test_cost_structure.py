"""A user's model that states the structure of its cost gets a proven best level."""

from dataclasses import dataclass, replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from plain_lost_sales import DEMANDS

import markovinv as mi


@dataclass(frozen=True, kw_only=True)
class Bakery:
    """At most `capacity` is made at once, and unmet demand is lost. Stock rises with the level on every path."""

    demand: mi.Pmf
    capacity: int = 3
    holding_cost: float = 1
    shortage_cost: float = 29
    shape: object = mi.CostShape(is_monotone=True)

    def start(self, policy):
        return 0

    def step(self, state, order, demand):
        stock = state + min(order, self.capacity)
        left, lost = max(stock - demand, 0), max(demand - stock, 0)
        shortage = self.shortage_cost * lost
        return mi.Outcome(left, self.holding_cost * left + shortage, unmet=lost, shortage_cost=shortage)

    def cost_structure(self):
        return self.shape


@dataclass(frozen=True)
class Curve:
    """Its cost is any function of the level."""

    cost: object
    shape: mi.CostShape
    demand = mi.Pmf.constant(1)

    def start(self, policy):
        return 0

    def step(self, state, order, demand):
        return mi.Outcome(0, self.cost(order), shortage_cost=0)

    def cost_structure(self):
        return self.shape


BAKERY = Bakery(demand=mi.Pmf([0.3, 0.2, 0.2, 0.2, 0.1]))
BAKERIES = st.builds(
    Bakery,
    demand=st.sampled_from(DEMANDS),
    capacity=st.integers(3, 5),
    holding_cost=st.sampled_from([1, 0.25, 3]),
    shortage_cost=st.sampled_from([9, 39, 1.5, 0]),
    shape=st.builds(
        mi.CostShape,
        is_monotone=st.just(True),
        highest_level=st.sampled_from([None, 40]),
        guess=st.sampled_from([lambda *_: 0, lambda *_: 13]),
    ),
)


@settings(max_examples=40)
@given(BAKERIES, st.sampled_from([{}, {"method": "sample-path"}, {"fill_rate": 0.97}, {"service_level": 0.8}]))
def test_a_monotone_model_needs_no_levels(model, options):
    target = {name: value for name, value in options.items() if name != "method"}
    best, everything = mi.best_base_stock(model, **options), mi.best_base_stock(model, levels=range(25), **target)
    assert (best.level, best.is_optimal) == (everything.level, True)
    assert best.lower_bound <= everything.cost + everything.error_bound


@given(st.integers(0, 150), st.integers(0, 4), st.sampled_from([-50, 0, 7]), st.integers(0, 200))
def test_a_convex_model_is_solved_at_a_few_levels(bottom, flat, offset, guess):
    def cost(level):
        return offset + max(bottom - level, level - bottom - flat, 0) ** 1.5

    shape = mi.CostShape(is_convex=True, guess=lambda *_: guess, highest_level=400)
    best = mi.best_base_stock(Curve(cost, shape))
    assert (best.level, best.is_optimal) == (bottom, True) and len(best.trace) < 60
    assert best.lower_bound == pytest.approx(offset, abs=1e-6)


def test_a_floor_or_a_highest_level_is_enough():
    costs = [5, 3, 4, 6, 2, 9]
    for shape in (mi.CostShape(highest_level=5), mi.CostShape(floor=lambda ceiling: [cost - 1.5 for cost in costs])):
        best = mi.best_base_stock(Curve(costs.__getitem__, shape))
        assert (best.level, best.is_optimal) == (4, True)
    assert 5 not in best.trace.level.tolist()


def test_the_other_verbs_use_the_structure():
    best = mi.best_base_stock(BAKERY)
    assert (
        mi.best_policy(BAKERY, mi.BaseStock).level == best.level == mi.best_base_stock(BAKERY, levels=range(12)).level
    )
    assert mi.compare(BAKERY).cost["BaseStock"] == best.cost
    assert mi.best_base_stock(BAKERY, method="simulation", periods=50_000, seed=1).level == best.level


@pytest.mark.parametrize(
    ("cost", "shape"),
    [
        (lambda level: [5, 3, 3.9, 4][level], mi.CostShape(is_convex=True, highest_level=3, guess=lambda *_: 3)),
        (lambda level: 9 - level, mi.CostShape(is_monotone=True, highest_level=5, guess=lambda *_: 2)),
        (lambda level: level, mi.CostShape(floor=lambda ceiling: [1, 2, 3])),
    ],
)
def test_a_claim_that_the_solved_levels_refute_is_refused(cost, shape):
    with pytest.raises(mi.InputError, match="cost_structure of Curve is false"):
        mi.best_base_stock(Curve(cost, shape))


def test_a_cost_that_never_turns_is_not_searched_for_ever():
    with pytest.raises(mi.ConvergenceError, match="does not rule out levels above 200"):
        mi.best_base_stock(Curve(lambda level: 1 / (1 + level), mi.CostShape(is_convex=True)))


def test_a_target_is_found_by_going_up_where_service_has_no_known_shape():
    best = mi.best_base_stock(replace(BAKERY, shape=mi.CostShape(is_convex=True)), fill_rate=0.9)
    assert best.is_optimal and best.level == mi.best_base_stock(BAKERY, fill_rate=0.9).level


class Unsplit(Bakery):
    cost_structure = Bakery.cost_structure

    def step(self, state, order, demand):
        return mi.Outcome(*super().step(state, order, demand)[:2])


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (replace(BAKERY, shape="convex"), {}, "must give a CostShape"),
        (replace(BAKERY, shape=mi.CostShape()), {}, "promises nothing about how its cost"),
        (replace(BAKERY, shape=None), {"fill_rate": 0.9}, "how its service"),
        (replace(BAKERY, capacity=1), {"fill_rate": 0.9}, "no level in range reaches fill_rate=0.9"),
        (replace(BAKERY, capacity=1), {"fill_rate": 0.9, "method": "simulation", "periods": 900}, "no level"),
        (Unsplit(demand=BAKERY.demand), {}, "must give shortage_cost="),
        (Unsplit(demand=BAKERY.demand), {"fill_rate": 0.9}, "Unsplit reports no fill_rate"),
    ],
)
def test_bad_input_says_why(model, options, message):
    with pytest.raises(mi.InputError, match=message):
        mi.best_base_stock(model, **options)
