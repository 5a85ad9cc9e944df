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
