from dataclasses import replace

import pytest

import markovinv as mi

MODEL = mi.LostSales(demand=mi.Pmf.poisson(3), lead_time=1, holding_cost=1, fixed_cost=4)
RANGES = {
    mi.BaseStock: {"level": range(20)},
    mi.CappedBaseStock: {"level": range(5, 16), "cap": range(2, 12)},
    mi.ReorderPoint: {"s": range(2, 12), "S": range(6, 20)},
    mi.ReorderQuantity: {"r": range(2, 12), "Q": range(1, 12)},
    mi.ProjectedInventoryLevel: {"level": [quarter / 4 for quarter in range(40)]},
}


@pytest.mark.parametrize("family", RANGES, ids=lambda family: family.__name__)
@pytest.mark.parametrize(("name", "shortage_cost"), [("fill_rate", None), ("service_level", 2), ("fill_rate", 200)])
def test_the_search_finds_the_cheapest_policy_that_reaches_a_target(family, name, shortage_cost):
    model = replace(MODEL, shortage_cost=shortage_cost)
    best, tried = (mi.best_policy(model, family, **{name: 0.95}, **given) for given in ({}, RANGES[family]))
    assert getattr(best.evaluation, name) >= 0.95 and best.cost == pytest.approx(tried.cost, rel=3e-6)


def test_exhaustive_search_leaves_out_what_falls_short():
    tried = [mi.evaluate(MODEL, mi.ReorderPoint(s, S)) for s in range(2, 9) for S in range(9, 15)]
    best = mi.best_policy(MODEL, mi.ReorderPoint, s=range(2, 9), S=range(9, 15), fill_rate=0.97)
    assert best.cost == pytest.approx(min(one.cost for one in tried if one.fill_rate >= 0.97), rel=3e-6)


@pytest.mark.parametrize(
    ("family", "target", "message"),
    [
        (mi.ConstantOrder, {"fill_rate": 0.99}, "no policy .* reaches fill_rate=0.99"),
        (mi.CappedBaseStock, {"service_level": 1}, "unbounded"),
        (mi.ReorderPoint, {"fill_rate": 95}, "fill_rate"),
    ],
)
def test_a_target_out_of_reach_is_an_error(family, target, message):
    with pytest.raises(mi.InputError, match=message):
        mi.best_policy(MODEL, family, **target)


LUMPY = {0: 0.25, 2: 0.25, 4: 0.5}
WITH_TARGETS = [
    mi.LostSales(demand=LUMPY, lead_time=0, holding_cost=1, shortage_cost=3, fixed_cost=20),
    mi.LostSales(demand=LUMPY, lead_time=1, review_period=2, holding_cost=0.2, fixed_cost=20),
    mi.LostSales(demand=LUMPY, lead_time=1, holding_cost=0, shortage_cost=3),
    mi.Backorders(demand=LUMPY, lead_time=1, holding_cost=0, shortage_cost=3),
    mi.Backorders(demand=mi.SeasonalDemand([LUMPY, {1: 1}]), lead_time=1, holding_cost=1, shortage_cost=30),
    mi.Perishable(demand=LUMPY, lifetime=2, lead_time=1, holding_cost=0, shortage_cost=1, waste_cost=2),
    mi.UninformedLeadTime(
        demand=LUMPY, lead_time={1: 1}, max_inventory=9, unit_cost=0, holding_cost=1, shortage_cost=3, fixed_cost=20
    ),
]


@pytest.mark.parametrize("model", WITH_TARGETS, ids=lambda model: type(model).__name__)
@pytest.mark.parametrize("target", [{"fill_rate": 0.25}, {"fill_rate": 0.6}, {"service_level": 0.4}], ids=str)
def test_the_cheapest_level_to_reach_a_target_is_not_always_the_least(model, target):
    found = mi.best_policy(model, mi.BaseStock, **target)
    tried = mi.best_policy(model, mi.BaseStock, level=range(10), **target)
    assert found.is_optimal and found.level == tried.level and found.lower_bound <= found.cost
    assert mi.best_base_stock(model, **target).level <= found.level


POISSON = {"demand": mi.Pmf.poisson(1), "lead_time": 1, "shortage_cost": 9}
SEASONAL = POISSON | {"demand": mi.SeasonalDemand([mi.Pmf.poisson(1), {1: 1}])}


@pytest.mark.parametrize("terms", [POISSON, SEASONAL], ids=["plain", "seasonal"])
@pytest.mark.parametrize("kind", [mi.LostSales, mi.Backorders])
def test_a_target_does_not_hide_that_free_stock_has_no_best_level(kind, terms):
    model = kind(holding_cost=0, **terms)
    with pytest.raises(mi.InputError, match="no finite best level"):
        mi.best_policy(model, mi.BaseStock, fill_rate=0.9)
    assert mi.best_base_stock(model, fill_rate=0.9).level < 6


def test_a_target_does_not_hide_a_false_cost_structure():
    class FalseFloor(mi.LostSales):
        def cost_structure(self):
            return mi.CostShape(is_monotone=True, floor=lambda ceiling: [100] * 20)

    with pytest.raises(mi.InputError, match="cost_structure of FalseFloor is false"):
        mi.best_policy(FalseFloor(holding_cost=1, **POISSON), mi.BaseStock, fill_rate=0.5)


def shop(most_sold):
    def sell(order, demand):
        return mi.Change(cost=order, unmet=max(min(demand, most_sold) - order, 0))

    period = [mi.Decide("order", range(40)), mi.Draw("demand", lambda: mi.Pmf.poisson(1)), sell]
    return mi.Events({"stock": range(1)}, period)


@pytest.mark.parametrize("target", [{"fill_rate": 1}, {"service_level": 1}], ids=str)
@pytest.mark.parametrize("levels", [None, range(40)])
@pytest.mark.parametrize(
    "model",
    [
        mi.ContinuousReview(demand_rate=2, lead_time=1, holding_cost=1),
        mi.LostSales(holding_cost=1, **POISSON),
        mi.LostSales(holding_cost=1, **SEASONAL),
        mi.Backorders(holding_cost=1, **SEASONAL),
        mi.Backorders(demand=mi.SeasonalDemand([{0: 1}, {1: 1}]), lead_time=mi.Pmf.poisson(1), holding_cost=1),
        mi.UnreliableSupply(demand={1: 1}, delivery_probability=0.9, holding_cost=1),
        mi.UninformedLeadTime(**POISSON | {"lead_time": {1: 1}}, max_inventory=40, unit_cost=0, holding_cost=1),
    ],
    ids=lambda model: type(model).__name__,
)
def test_no_level_serves_all_of_an_unbounded_demand(model, levels, target):
    with pytest.raises(mi.InputError, match="unbounded"):
        mi.best_base_stock(model, levels=levels, **target)
    with pytest.raises(mi.InputError, match="unbounded"):
        mi.best_policy(model, mi.BaseStock, **target, **({} if levels is None else {"level": levels}))


def test_a_target_of_one_is_reached_where_the_model_bounds_what_it_must_serve():
    assert mi.best_base_stock(mi.ContinuousReview(demand_rate=2, lead_time=0, holding_cost=1), fill_rate=1).level == 1
    assert mi.best_base_stock(shop(most_sold=3), levels=range(40), fill_rate=1).level == 3
    with pytest.raises(mi.InputError, match="unbounded"):
        mi.best_base_stock(shop(most_sold=99), levels=range(40), fill_rate=1)


def test_a_target_of_zero_sets_no_limit_on_rare_orders():
    model = mi.Backorders(demand=mi.Pmf.uniform(2, 5), lead_time=2, holding_cost=0.5, shortage_cost=0, fixed_cost=25)
    with pytest.raises(mi.InputError, match="ever rarer orders"):
        mi.best_policy(model, mi.ReorderPoint, service_level=0)
