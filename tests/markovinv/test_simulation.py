from dataclasses import replace

import numpy as np
import pytest
from perishable import Perishable

import markovinv as mi

MODEL = mi.LostSales(demand=mi.Pmf.poisson(5), lead_time=3, holding_cost=1, shortage_cost=9)


@pytest.mark.parametrize(
    ("model", "policy", "periods"),
    [
        (MODEL, mi.BaseStock(23), 100_000),
        (Perishable(demand=mi.Pmf.poisson(2)), mi.BaseStock(5), 3_000),
        (
            mi.UnreliableSupply(demand=mi.Pmf.uniform(0, 3), delivery_probability=0.8, holding_cost=1, shortage_cost=4),
            mi.BaseStock(4),
            6_000,
        ),
    ],
    ids=["compiled", "own model", "random supply"],
)
def test_the_interval_covers_the_exact_value_about_as_often_as_it_says(model, policy, periods):
    exact, runs = (
        mi.evaluate(model, policy),
        [mi.simulate(model, policy, periods=periods, seed=seed) for seed in range(200)],
    )
    for name in ("cost", "fill_rate"):
        covered = sum(run.bounds[name].lower <= getattr(exact, name) <= run.bounds[name].upper for run in runs)
        assert 180 <= covered <= 198


def test_a_seed_repeats_and_a_warm_up_is_not_counted():
    first, again, other = (mi.simulate(MODEL, mi.BaseStock(23), periods=1_001, seed=seed).cost for seed in (1, 1, 2))
    assert first == again != other
    steady = replace(MODEL, demand={2: 1})
    assert mi.simulate(steady, mi.ConstantOrder(2), periods=60, warm_up=3).cost == 0
    assert mi.simulate(steady, mi.ConstantOrder(2), periods=60, warm_up=0).cost == pytest.approx(3 * 18 / 60)


@pytest.mark.parametrize("target", [{}, {"fill_rate": 0.98}, {"service_level": 0.9}])
@pytest.mark.parametrize("review_period", [1, 2])
def test_the_search_by_simulation_finds_the_exact_level_and_does_not_claim_it(target, review_period):
    model = replace(MODEL, review_period=review_period)
    found = mi.best_base_stock(model, method="simulation", periods=1_000_000, seed=1, **target)
    assert found.level == mi.best_base_stock(model, **target).level
    assert not found.is_optimal and found.proof.startswith("Not proven") and found.evaluation.method == "simulation"


def test_levels_meet_the_same_demands():
    costs = mi.best_base_stock(MODEL, method="simulation", levels=[200, 201, 202], periods=1_000, seed=1).trace.cost
    assert costs.diff().dropna().tolist() == pytest.approx([1, 1])


def test_simulation_serves_where_the_chain_is_too_large():
    model = replace(MODEL, lead_time=30)
    best = mi.best_base_stock(model, method="simulation", seed=1)
    projected = mi.simulate(model, mi.ProjectedInventoryLevel(8), periods=20_000, seed=1)
    assert 130 < best.level < 170 and projected.cost + projected.half_width < best.cost - best.error_bound


@pytest.mark.parametrize("options", [{"periods": 5}, {"periods": 1.5}, {"warm_up": -1}, {"batches": 1}, {"seed": "a"}])
def test_bad_options_are_named(options):
    with pytest.raises(mi.InputError, match=next(iter(options))):
        mi.simulate(MODEL, mi.BaseStock(3), **options)


def test_remembered_demands_leave_a_generator_where_fresh_ones_would():
    model, other = (
        mi.LostSales(demand=mi.Pmf.poisson(m), lead_time=2, holding_cost=1, shortage_cost=9) for m in (5, 6)
    )

    def run():
        random = np.random.default_rng(3)
        return mi.simulate(model, mi.BaseStock(18), periods=3000, seed=random).bounds, random.random()

    mi.simulate(other, mi.BaseStock(18), periods=3000, seed=3)
    assert run() == run()
