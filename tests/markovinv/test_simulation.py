from dataclasses import replace
from functools import cache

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


@pytest.mark.parametrize(
    ("review_period", "options"), [(1, {}), (2, {}), (1, {"levels": range(10, 30, 2)}), (1, {"fill_rate": 0.985})]
)
def test_the_bound_on_the_loss_holds_and_is_needed(review_period, options):
    model = replace(MODEL, review_period=review_period)
    best = mi.best_base_stock(model, **options)
    found = [mi.best_base_stock(model, method="simulation", periods=450, seed=seed, **options) for seed in range(40)]
    losses = np.array([mi.evaluate(model, one.policy).cost - best.cost for one in found])
    bounds = np.array([one.loss_bound for one in found])
    is_lost = losses > 1e-3
    assert is_lost.any() and np.mean(losses[is_lost] <= bounds[is_lost]) >= 0.9
    assert np.median(bounds) < 0.2 * best.cost


def test_the_bound_on_the_loss_closes_with_a_long_run():
    short, long = (mi.best_base_stock(MODEL, method="simulation", periods=length, seed=1) for length in (300, 10**6))
    assert long.loss_bound == 0 < short.loss_bound and "loss_bound" in repr(short) and "95%" in short.proof
    assert mi.best_base_stock(MODEL).loss_bound is None


def test_the_bound_on_the_loss_looks_past_the_neighbours_of_a_flat_cost():
    model = mi.LostSales(demand=mi.Pmf.poisson(400), lead_time=1, holding_cost=1, shortage_cost=9)
    costs = cache(lambda level: mi.evaluate(model, mi.BaseStock(level)).cost)
    found = [mi.best_base_stock(model, method="simulation", periods=300, seed=seed) for seed in range(20)]
    best = mi.best_base_stock(model)
    assert max(abs(one.level - best.level) for one in found) > 3
    assert sum(costs(one.level) - best.cost <= one.loss_bound + 1e-4 for one in found) >= 18
