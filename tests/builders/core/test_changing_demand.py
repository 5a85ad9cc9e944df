from dataclasses import dataclass, replace
from functools import cache

import pytest
from perishable import Perishable

import markovinv as mi

LOW, HIGH = mi.Pmf([0.5, 0.4, 0.1]), mi.Pmf({0: 0.1, 2: 0.3, 3: 0.6})
REGIMES = mi.MarkovDemand([[0.8, 0.2], [0.4, 0.6]], [LOW, HIGH])
COSTS = {"holding_cost": 1, "shortage_cost": 9}


@dataclass(frozen=True)
class Shelf:
    demand: object

    def events(self, problem):
        def sell(stock, order, demand):
            left, lost = max(min(stock + order, 6) - demand, 0), max(demand - min(stock + order, 6), 0)
            return mi.Change(stock=left, cost=left + 9 * lost + 0.1 * order, on_hand=left, unmet=lost)

        return mi.Events({"stock": range(7)}, [mi.Decide("order", range(7)), mi.Draw("demand", self.demand), sell])


@dataclass(frozen=True)
class TwoPeriodsAway:
    demand: object

    def start(self, policy):
        return 0, 0

    def step(self, state, order, demand):
        stock, due = state
        return mi.Outcome((max(stock - demand, 0) + due, order), max(stock - demand, 9 * (demand - stock)) + order)


MODELS = [
    mi.LostSales(demand=LOW, lead_time=0, **COSTS),
    mi.LostSales(demand=LOW, lead_time=2, unit_cost=1, **COSTS),
    mi.LostSales(demand=LOW, lead_time=1, review_period=2, fixed_cost=3, **COSTS),
    mi.Backorders(demand=LOW, lead_time=2, fixed_cost=4, **COSTS),
    mi.Backorders(demand=LOW, lead_time=1, review_period=2, unit_cost=1, **COSTS),
    mi.Perishable(demand=LOW, lifetime=2, lead_time=1, waste_cost=3, **COSTS),
    Perishable(demand=LOW),
    Shelf(LOW),
]
each_model = pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)


@each_model
@pytest.mark.parametrize(
    "same",
    [mi.MarkovDemand([[1]], [HIGH]), mi.SeasonalDemand([HIGH] * 3), mi.MarkovDemand(REGIMES.transitions, [HIGH] * 2)],
)
def test_demand_that_never_changes_is_plain_demand(model, same):
    plain, changing = replace(model, demand=HIGH), replace(model, demand=same)
    for question in {}, {"discount": 0.8}, {"horizon": 4}:
        expected = mi.optimal_policy(plain, **question).cost
        assert mi.optimal_policy(changing, **question).cost == pytest.approx(expected, rel=3e-6), question
    first, second = (
        mi.evaluate(plain, mi.BaseStock(5)),
        mi.evaluate(changing, mi.RegimeBaseStock([5] * len(same.demands))),
    )
    for name in "cost", "fill_rate", "service_level", "mean_on_hand":
        assert getattr(second, name) == pytest.approx(getattr(first, name), rel=3e-6, abs=2e-6), name


@each_model
def test_the_verbs_agree(model):
    model = replace(model, demand=REGIMES)
    optimal, best = mi.optimal_policy(model), mi.best_policy(model, mi.RegimeBaseStock)
    assert mi.evaluate(model, optimal.policy).cost == pytest.approx(optimal.cost, rel=3e-6)
    assert optimal.cost * (1 - 3e-6) <= best.cost <= mi.evaluate(model, mi.BaseStock(best.policy.levels[0])).cost + 1e-5
    run = mi.simulate(model, best.policy, periods=20_000, seed=1)
    assert abs(run.cost - best.cost) < 2 * run.half_width
    assert run.fill_rate == pytest.approx(best.evaluation.fill_rate, abs=0.02)
    assert mi.compare(model).cost.tolist()[:2] == pytest.approx([optimal.cost, best.cost], rel=3e-6)


@pytest.mark.parametrize("kind", [mi.LostSales, mi.Backorders])
@pytest.mark.parametrize("demand", [REGIMES, mi.SeasonalDemand([HIGH, LOW, LOW, mi.Pmf({0: 0.5, 6: 0.5})])])
@pytest.mark.parametrize("fixed_cost", [0, 6])
def test_a_horizon_equals_plain_recursion(kind, demand, fixed_cost):
    def ahead(regime):
        return [(later, share) for later, share in enumerate(demand.transitions[regime]) if share]

    @cache
    def lost(periods, regime, stock):
        def cost(order):
            return fixed_cost * (order > 0) + sum(
                p * q * (max(stock - d, 9 * (d - stock)) + lost(periods - 1, later, max(stock - d, 0) + order))
                for d, p in demand.demands[regime].items()
                for later, q in ahead(regime)
            )

        return min(map(cost, range(15))) if periods else 0

    @cache
    def waiting(periods, regime, position):
        def cost(level):
            return fixed_cost * (level > position) + sum(
                p * q * (charge(later, level - d) + waiting(periods - 1, later, level - d))
                for d, p in demand.demands[regime].items()
                for later, q in ahead(regime)
            )

        return min(map(cost, range(position, 22))) if periods else 0

    def charge(regime, net):
        return sum(p * max(net - d, 9 * (d - net)) for d, p in demand.demands[regime].items())

    found = mi.optimal_policy(kind(demand=demand, lead_time=1, fixed_cost=fixed_cost, **COSTS), horizon=4, start=(1, 2))
    assert found.cost == pytest.approx((lost if kind is mi.LostSales else waiting)(4, 1, 2))


def test_the_fast_optima_equal_those_of_the_enumerated_process():
    lost, waiting = (replace(MODELS[place], demand=REGIMES) for place in (1, 3))
    for question in {}, {"discount": 0.7}:
        plain = mi.optimal_policy(
            TwoPeriodsAway(REGIMES), orders=lambda at: range(max(14 - sum(at[1:]), 1)), **question
        )
        assert mi.optimal_policy(lost, **question).cost == pytest.approx(plain.cost, rel=3e-6)
        plain = mi.optimal_policy(waiting, orders=lambda at: range(max(-9 - at[1], 0), max(25 - at[1], 1)), **question)
        assert mi.optimal_policy(waiting, **question).cost == pytest.approx(plain.cost, rel=3e-6)


@pytest.mark.parametrize("kind", [mi.LostSales, mi.Backorders])
def test_a_review_in_step_with_the_seasons_stays_on_its_day(kind):
    costs = []
    for seasons in [LOW, LOW, HIGH], [HIGH, LOW, LOW]:
        model = kind(demand=mi.SeasonalDemand(seasons), lead_time=1, review_period=3, **COSTS)
        costs.append((optimal := mi.optimal_policy(model)).cost)
        assert mi.evaluate(model, optimal.policy).cost == pytest.approx(optimal.cost, rel=3e-6)
        assert optimal.cost <= mi.best_base_stock(model).cost * (1 + 3e-6)
    assert abs(costs[0] - costs[1]) > 0.1


def test_a_level_for_each_regime_reaches_a_target():
    model = mi.LostSales(demand=REGIMES, lead_time=1, holding_cost=1)
    best = mi.best_policy(model, mi.RegimeBaseStock, fill_rate=0.95)
    tried = [mi.evaluate(model, mi.RegimeBaseStock([low, high])) for low in range(9) for high in range(9)]
    assert best.cost == pytest.approx(min(one.cost for one in tried if one.fill_rate >= 0.95), rel=3e-6)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: mi.MarkovDemand([[0.5, 0.5], [0.5, 0.5]], [LOW] * 3), "2 regimes, but demands has 3"),
        (lambda: mi.MarkovDemand([[0.5, 0.4], [0.5, 0.5]], [LOW] * 2), "transitions"),
        (lambda: mi.evaluate(replace(MODELS[1], demand=REGIMES), mi.Myopic()), "under demand that changes"),
        (lambda: mi.SeasonalDemand([]), "a distribution for each regime"),
        (
            lambda: mi.evaluate(replace(MODELS[1], demand=REGIMES), mi.RegimeBaseStock([3])),
            "1 levels, but .* 2 regimes",
        ),
        (lambda: mi.evaluate(MODELS[1], mi.RegimeBaseStock([3, 4])), "RegimeBaseStock is not defined"),
        (lambda: mi.UnreliableSupply(demand=REGIMES, delivery_probability=0.9, **COSTS), "cannot be a MarkovDemand"),
        (lambda: mi.optimal_policy(replace(MODELS[3], demand=REGIMES), start=(2, 0), horizon=2), "below 2"),
    ],
)
def test_errors_name_the_cause(attempt, message):
    with pytest.raises(mi.InputError, match=message):
        attempt()


@pytest.mark.parametrize("kind", [mi.LostSales, mi.Backorders])
def test_a_regime_that_the_start_cannot_reach_plays_no_part(kind):
    apart = mi.MarkovDemand([[1, 0, 0], [0, 1, 0], [1, 0, 0]], [LOW, mi.Pmf.poisson(3), HIGH])
    model, alone = (kind(demand=demand, lead_time=1, **COSTS) for demand in (apart, LOW))
    solution = mi.optimal_policy(model)
    assert solution.cost == pytest.approx(mi.optimal_policy(alone).cost, rel=2e-6)
    assert mi.evaluate(model, solution.policy).cost == pytest.approx(solution.cost, rel=2e-6)
    assert set(solution.policy.to_frame().index.get_level_values("regime")) == {0, 2}
    assert mi.best_base_stock(model, service_level=1).level == 4
    other = mi.optimal_policy(replace(alone, demand=apart.demands[1])).cost
    assert mi.optimal_policy(model, start=(1, 0)).cost == pytest.approx(other, rel=2e-6)


@pytest.mark.parametrize("review_period", [1, 2, 3])
@pytest.mark.parametrize("demand", [REGIMES, mi.SeasonalDemand([HIGH, LOW])], ids=["regimes", "seasons"])
@pytest.mark.parametrize(
    "policy", [mi.RegimeBaseStock([0, 7]), mi.BaseStock(4), mi.ReorderPoint(-2, 5), mi.ReorderQuantity(1, 4)], ids=str
)
def test_the_chain_after_ordering_agrees_with_the_step(policy, demand, review_period):
    terms = {"lead_time": {0: 0.5, 2: 0.5}, "unit_cost": 2, "fixed_cost": 5, "review_period": review_period}
    model = mi.Backorders(demand=demand, **terms, **COSTS)
    start = (0, policy.levels[0] if isinstance(policy, mi.RegimeBaseStock) else policy.level)
    fast, plain = mi.evaluate(model, policy), mi.evaluate(model, policy, start=start)
    assert fast.states < plain.states and fast.bounds.keys() == plain.bounds.keys()
    for name, bounds in plain.bounds.items():
        assert fast.bounds[name].value == pytest.approx(bounds.value, abs=2e-6 * plain.cost)


@pytest.mark.parametrize("target", [{}, {"fill_rate": 0.97}], ids=str)
def test_with_a_fixed_cost_only_some_seasons_order(target):
    model = mi.Backorders(demand=mi.SeasonalDemand([LOW, HIGH, HIGH]), lead_time=1, fixed_cost=12, **COSTS)
    found = mi.best_policy(model, mi.RegimeBaseStock, **target)
    levels = [0, 6, 7, 8, 9, 10]
    tried = mi.best_policy(model, lambda a, b, c: mi.RegimeBaseStock([a, b, c]), a=levels, b=levels, c=levels, **target)
    assert 0 in found.policy.levels and not found.is_optimal
    # Along the edge of a target, whole levels make many local optima.
    assert found.cost == pytest.approx(tried.cost, rel=0.03 if target else 2e-6)
