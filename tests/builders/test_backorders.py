import random
from dataclasses import dataclass, replace
from itertools import product

import pytest
from published import rows

import markovinv as mi

DEMANDS = [{0: 0.2, 1: 0.5, 2: 0.3}, {0: 0.7, 4: 0.3}, {0: 0.4, 3: 0.4, 6: 0.2}, {1: 0.9, 7: 0.1}, {2: 1}]
MEASURES = ["cost", "fill_rate", "service_level", "mean_on_hand", "holding_cost", "shortage_cost", "ordering_cost"]
TEXTBOOK = mi.Backorders(demand=mi.Pmf.poisson(6), lead_time=0, holding_cost=1, shortage_cost=4, fixed_cost=5)


def drawn(seed, **fixed):
    """Return a model with random parameters, except for those that are given."""
    rng = random.Random(seed)
    choices = {
        "demand": DEMANDS,
        "lead_time": [0, 1, 2, {0: 0.5, 2: 0.5}],
        "review_period": [1, 1, 2, 3],
        "holding_cost": [0.5, 1, 3],
        "shortage_cost": [0.7, 4, 19],
        "fixed_cost": [0, 3, 25],
        "unit_cost": [0, 0.5],
    }
    return mi.Backorders(**{name: rng.choice(values) for name, values in choices.items()} | fixed)


@dataclass(frozen=True)
class WithPipeline:
    """The model whose state is net stock and the whole pipeline. It makes no use of the expected period cost G."""

    parameters: mi.Backorders

    @property
    def demand(self):
        return self.parameters.demand

    def start(self, policy):
        return (policy.level, *[0] * self.parameters.lead_time, 0)

    def step(self, state, order, demand):
        net, arrival, *due = *state[:-1], order
        parameters = self.parameters
        net = net + arrival - demand
        held, waiting = max(net, 0), max(-net, 0)
        costs = parameters.holding_cost * held, parameters.shortage_cost * waiting
        costs += (parameters.unit_cost * order + parameters.fixed_cost * (order > 0),)
        following = (net, *due, (state[-1] + 1) % parameters.review_period)
        return mi.Outcome(following, sum(costs), min(waiting, demand), held, waiting, *costs)


@dataclass(frozen=True)
class AtReviews:
    """A position policy, applied to the states of `WithPipeline`."""

    policy: object

    @property
    def level(self):
        return self.policy.level

    def __call__(self, state):
        return 0 if state[-1] else self.policy.order(sum(state))


@pytest.mark.parametrize("row", rows("backorders_reorder_point"), ids=lambda row: str(row["mean_demand"]))
def test_the_instances_of_zheng_and_federgruen(row):
    model = replace(TEXTBOOK, demand=mi.Pmf.poisson(row["mean_demand"]), shortage_cost=9, fixed_cost=64)
    best = mi.best_policy(model, mi.ReorderPoint)
    assert best.is_optimal and best.cost == pytest.approx(row["cost"], abs=6e-6)
    assert best.policy == mi.ReorderPoint(row["s"], row["S"])


@pytest.mark.parametrize("seed", range(24))
def test_measures_are_those_of_the_stock_itself(seed):
    model = drawn(seed, lead_time=seed % 3)
    for policy in mi.BaseStock(5), mi.ReorderPoint(1, 8), mi.ReorderPoint(-3, 2), mi.ReorderQuantity(2, 2 + seed % 5):
        fast, plain = mi.evaluate(model, policy), mi.evaluate(WithPipeline(model), AtReviews(policy))
        stepped = mi.evaluate(model, lambda position, policy=policy: policy.order(position), start=policy.level)
        for name, other in product(MEASURES, (plain, stepped)):
            bounds = other.bounds[name]
            assert bounds.lower - 1e-11 <= getattr(fast, name) <= bounds.upper + 1e-11, (policy, name)
            assert bounds.upper - bounds.lower < 1e-4 * max(fast.cost, 1)


@pytest.mark.parametrize("seed", range(30))
def test_the_best_reorder_point_is_the_best_of_all_policies(seed):
    model = drawn(seed)
    best, optimal = mi.best_policy(model, mi.ReorderPoint), mi.optimal_policy(model)
    tried = min(mi.evaluate(model, mi.ReorderPoint(s, S)).cost for S in range(34) for s in range(max(S - 30, -22), S))
    assert best.is_optimal and best.cost <= tried * (1 + 1e-9)
    assert best.cost == pytest.approx(tried) or best.policy.S >= 34
    assert optimal.cost == pytest.approx(best.cost, rel=2e-6)
    assert mi.evaluate(model, optimal.policy, start=best.policy.S).cost == pytest.approx(best.cost, rel=2e-6)
    if model.demand.variance:
        enumerated = mi.optimal_policy(model, orders=lambda at: range(max(-25 - at, 0), max(45 - at, 0) + 1))
        assert enumerated.cost == pytest.approx(best.cost, rel=3e-6)


@pytest.mark.parametrize("seed", range(12))
def test_the_best_batch_and_level_equal_exhaustive_search(seed):
    model = drawn(seed, fixed_cost=[0, 3, 9][seed % 3])
    best, level = mi.best_policy(model, mi.ReorderQuantity), mi.best_base_stock(model)
    tried = mi.best_policy(model, mi.ReorderQuantity, r=range(-12, 22), Q=range(1, 22))
    assert best.is_optimal and best.cost == pytest.approx(tried.cost, rel=2e-6)
    assert level.is_optimal and level.cost == pytest.approx(mi.best_base_stock(model, levels=range(40)).cost, rel=2e-6)


@pytest.mark.parametrize(("seed", "name"), list(product(range(8), ["fill_rate", "service_level"])))
def test_a_target_gets_the_cheapest_policy_that_reaches_it(seed, name):
    model = drawn(seed, shortage_cost=[None, 2][seed % 2], fixed_cost=[0, 3, 9][seed % 3], holding_cost=1)
    for family, ranges in (
        (mi.ReorderPoint, {"s": range(-4, 24), "S": range(30)}),
        (mi.ReorderQuantity, {"r": range(-4, 24), "Q": range(1, 18)}),
    ):
        best, tried = (mi.best_policy(model, family, **{name: 0.93}, **given) for given in ({}, ranges))
        assert best.is_optimal and best.evaluation.bounds[name].upper >= 0.93
        assert best.cost == pytest.approx(tried.cost, rel=2e-6)


@pytest.mark.parametrize("demand", DEMANDS[:4])
def test_no_lead_time_is_a_supplier_who_never_fails(demand):
    parameters = {"demand": demand, "holding_cost": 1, "shortage_cost": 9}
    ours, theirs = mi.Backorders(lead_time=0, **parameters), mi.UnreliableSupply(delivery_probability=1, **parameters)
    for policy in mi.BaseStock(3), mi.ReorderPoint(1, 6):
        first, second = mi.evaluate(ours, policy), mi.evaluate(theirs, policy)
        for name in MEASURES[:4]:
            assert getattr(first, name) == pytest.approx(getattr(second, name), rel=3e-6, abs=2e-6)
    for question in {}, {"discount": 0.9, "start": -2}, {"horizon": 5, "start": 3}:
        assert mi.optimal_policy(ours, **question).cost == pytest.approx(
            mi.optimal_policy(theirs, **question).cost, rel=3e-6
        )


@pytest.mark.parametrize("review_period", [1, 3])
def test_nothing_is_ordered_where_waiting_for_ever_costs_less(review_period):
    model = replace(TEXTBOOK, shortage_cost=0.3, unit_cost=1, review_period=review_period)
    optimal = mi.optimal_policy(model, discount=0.6, start=0)
    assert optimal.is_proven and optimal.cost == pytest.approx(0.3 * 6 / 0.4**2) and optimal.policy(-500) == 0


@pytest.mark.parametrize("level", [12, 500])
def test_a_function_may_order_far_beyond_the_first_range(level):
    model = replace(TEXTBOOK, demand={0: 0.7, 4: 0.3}, lead_time=2)
    found = mi.evaluate(model, lambda position: max(level - position, 0), start=-25)
    assert found.cost == pytest.approx(mi.evaluate(model, mi.BaseStock(level)).cost, rel=2e-6)


def test_a_random_lead_time_mixes_the_fixed_ones():
    policy = mi.ReorderPoint(12, 25)
    short, long, mixed = (
        mi.evaluate(replace(TEXTBOOK, lead_time=lead_time), policy).cost for lead_time in (1, 4, {1: 0.75, 4: 0.25})
    )
    assert mixed == pytest.approx(0.75 * short + 0.25 * long)


def test_a_long_lead_time_adds_no_states():
    model = replace(TEXTBOOK, lead_time=200, fixed_cost=80)
    assert mi.optimal_policy(model).cost == pytest.approx(mi.best_policy(model, mi.ReorderPoint).cost, rel=2e-6)


def test_continuous_review_equals_exhaustive_search():
    model = mi.ContinuousReview(demand_rate=4, lead_time=1.3, holding_cost=2, shortage_cost=15, fixed_cost=30)
    demand = mi.Pmf.poisson(5.2).items()

    def cost(r, Q):
        charged = (p * max(2 * (y - d), 15 * (d - y)) for y in range(r + 1, r + Q + 1) for d, p in demand)
        return (30 * 4 + sum(charged)) / Q

    least, r, Q = min((cost(r, Q), r, Q) for r in range(-3, 12) for Q in range(1, 25))
    best = mi.best_policy(model, mi.ReorderQuantity)
    assert best.policy == mi.ReorderQuantity(r, Q) and best.cost == pytest.approx(least)
    served = sum(p for y in range(r + 1, r + Q + 1) for d, p in demand if d < y) / Q
    assert best.evaluation.fill_rate == pytest.approx(served) == best.evaluation.service_level
    assert mi.best_base_stock(model).cost == pytest.approx(min(cost(r, 1) for r in range(20)))


def test_a_very_large_batch_is_proven_best():
    model = mi.ContinuousReview(demand_rate=1e5, lead_time=0.01, holding_cost=1, shortage_cost=9, fixed_cost=200)
    best = mi.best_policy(model, mi.ReorderQuantity)
    r, Q = best.policy.r, best.policy.Q
    nearby = mi.best_policy(model, mi.ReorderQuantity, r=range(r - 2, r + 3), Q=range(Q - 2, Q + 3))
    assert best.is_optimal and best.cost == pytest.approx(nearby.cost, rel=1e-10)
    economic = (2 * 200 * 1e5 * 10 / 9) ** 0.5
    assert abs(Q / economic - 1) < 0.01


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: replace(TEXTBOOK, fixed_cost=-1), "fixed_cost"),
        (lambda: replace(TEXTBOOK, lead_time=1.5), "lead_time"),
        (lambda: mi.ReorderQuantity(3, 0), "Q"),
        (lambda: mi.best_policy(TEXTBOOK, mi.ReorderPoint, fill_rate=1), "unbounded"),
        (lambda: mi.best_policy(replace(TEXTBOOK, shortage_cost=0), mi.ReorderPoint), "ever rarer"),
        (lambda: mi.best_policy(replace(TEXTBOOK, shortage_cost=None), mi.ReorderPoint), "shortage_cost"),
        (lambda: mi.best_policy(TEXTBOOK, mi.ReorderPoint, s=1, S=range(2, 5), fill_rate=0.99), "no policy in the"),
    ],
)
def test_errors_name_the_cause(attempt, message):
    with pytest.raises(mi.InputError, match=message):
        attempt()
