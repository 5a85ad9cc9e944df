from dataclasses import replace

import numpy as np
import plain_lost_sales as plain
import published
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import markovinv as mi
from builders.core.adapt import adapt
from markovinv.evaluation import PolicyEvaluator
from markovinv.search.level_bounds import lower_bounds, parts_of

TABLE = [row for row in published.rows("lost_sales_best_base_stock") if row["states"] <= 600_000]


def binomial(trials, p, shortage_cost):
    demand = mi.Pmf.binomial(trials, p)
    return mi.LostSales(demand=demand, lead_time=1, review_period=2, holding_cost=1, shortage_cost=shortage_cost)


def every_level(model):
    never_short = (model.lead_time + model.review_period) * model.demand.max
    return [mi.evaluate(model, mi.BaseStock(level), tolerance=1e-9) for level in range(never_short + 2)]


@pytest.mark.parametrize("row", TABLE, ids=published.label)
def test_published_levels_and_costs(row):
    parameters = {name: row[name] for name in ("review_period", "lead_time", "shortage_cost")}
    best = mi.best_base_stock(mi.LostSales(demand=mi.Pmf.poisson(5), holding_cost=1, **parameters))
    assert (best.level, best.evaluation.states, best.is_optimal) == (row["level"], row["states"], True)
    half_digit = 5e-4 if row["review_period"] == 1 else 5e-5
    if tuple(parameters.values()) == (2, 7, 39):
        # The printed 15.1155 is one too high in its last digit; the next test solves this row independently.
        assert round(best.cost, 4) == 15.1154
    else:
        assert best.cost == pytest.approx(row["cost"], abs=half_digit + best.error_bound)
    assert best.cost - 1e-6 * best.cost <= best.lower_bound <= best.cost
    assert len(best.trace) <= 10


def test_the_row_that_differs_from_print_agrees_with_the_stationary_distribution():
    model = mi.LostSales(demand=mi.Pmf.poisson(5), lead_time=7, review_period=2, holding_cost=1, shortage_cost=39)
    stock_and_oldest = model.chain(mi.BaseStock(53)).stationary().marginal(lambda q: (53 - sum(q), q[0]))
    demand = np.arange(model.demand.max + 1)
    first, second = demand[:, None], demand[None, :]

    def cycle_cost(state):
        left = np.maximum(state[0] - first, 0)
        stock = left + state[1]
        costs = (
            left
            + np.maximum(stock - second, 0)
            + 39 * (np.maximum(first - state[0], 0) + np.maximum(second - stock, 0))
        )
        return model.demand.probabilities @ costs @ model.demand.probabilities

    assert stock_and_oldest.expect(cycle_cost) / 2 == pytest.approx(15.11543, abs=5e-6)


@pytest.mark.parametrize(("p", "stops_at", "level"), [(0.15, 3, 2), (0.5, 6, 4)])
def test_sample_path_trace_is_the_published_one(p, stops_at, level):
    model = binomial(2, p, 19)
    best = mi.best_base_stock(model, method="sample-path")
    assert (best.level, best.is_optimal, list(best.trace.level)) == (level, True, list(range(stops_at + 1)))
    for row in published.rows("lost_sales_stopping_rule"):
        if row["success_probability"] == p:
            expected = pytest.approx([row["cost"], row["holding_part"], row["lost_sales_part"]], abs=6e-5)
            result = mi.evaluate(model, mi.BaseStock(row["level"]))
            assert [result.cost, result.holding_cost, result.shortage_cost] == expected
            if row["level"] <= stops_at:
                assert best.trace.loc[row["level"], ["cost", "holding_part", "shortage_part"]].tolist() == expected


def test_sample_path_stopped_early_bounds_its_gap():
    model = binomial(2, 0.5, 19)
    early = mi.best_base_stock(model, method="sample-path", max_level=3)
    assert (early.level, early.is_optimal) == (3, False)
    assert early.lower_bound == pytest.approx(0.9703, abs=1e-4)
    assert early.gap == pytest.approx((4.0326 - 0.9703) / 0.9703, abs=1e-3)
    close = mi.best_base_stock(model, method="sample-path", gap=0.05)
    assert (close.level, len(close.trace), close.is_optimal) == (4, 6, False)
    assert close.gap <= 0.05


@pytest.mark.parametrize("row", published.rows("lost_sales_binomial"), ids=published.label)
def test_published_binomial_costs(row):
    best = mi.best_base_stock(binomial(row["trials"], row["success_probability"], row["shortage_cost"]))
    printed = row["best_base_stock_cost_per_cycle"]
    overlooks_level_zero = printed == 1.6102
    assert 2 * best.cost == pytest.approx(1.2 if overlooks_level_zero else printed, abs=6e-5)


@settings(max_examples=120)
@given(plain.models())
def test_searches_equal_exhaustive_search(model):
    costs = np.array([result.cost for result in every_level(model)])
    expected = int(np.argmax(costs <= costs.min() * (1 + 2e-9) + 1e-10))
    for method in ("auto", "sample-path"):
        best = mi.best_base_stock(model, method=method)
        assert (best.level, best.is_optimal) == (expected, True)
        assert best.lower_bound <= costs.min() * (1 + 1e-9) + 1e-12
    floor = model.cost_structure().floor(costs.max())[: len(costs)]
    assert np.all(floor <= costs[: len(floor)] * (1 + 1e-9) + 1e-10)


@pytest.mark.parametrize("guess", [0, 3, 60])
@pytest.mark.parametrize(("review_period", "level"), [(1, 19), (2, 22)])
def test_a_poor_first_guess_costs_only_time(monkeypatch, guess, review_period, level):
    monkeypatch.setattr("builders.lost_sales.base_stock.costs.guess_level", lambda *_: guess)
    model = mi.LostSales(
        demand=mi.Pmf.poisson(5), lead_time=2, review_period=review_period, holding_cost=1, shortage_cost=9
    )
    assert mi.best_base_stock(model).level == level


@given(
    plain.models(most_orders=2),
    st.sampled_from(["fill_rate", "service_level"]),
    st.sampled_from([0, 0.5, 0.85, 0.98]),
)
def test_targets_give_the_least_level_that_reaches_them(model, name, target):
    expected = next(result.policy.level for result in every_level(model) if getattr(result, name) >= target - 1e-9)
    assert mi.best_base_stock(model, **{name: target}).level == expected


def test_targets_need_no_costs():
    model = mi.LostSales(demand=mi.Pmf.poisson(5), lead_time=3, holding_cost=0)
    best = mi.best_base_stock(model, fill_rate=0.98)
    assert mi.evaluate(model, mi.BaseStock(best.level - 1)).fill_rate < 0.98 <= best.evaluation.fill_rate
    assert best.cost == 0


def test_perfect_service_needs_bounded_demand():
    model = mi.LostSales(demand=mi.Pmf.uniform(0, 2), lead_time=3, holding_cost=1)
    assert mi.best_base_stock(model, service_level=1).level == 8
    with pytest.raises(mi.InputError, match="fill_rate=1 .* unbounded"):
        mi.best_base_stock(replace(model, demand=mi.Pmf.poisson(1)), fill_rate=1)


def test_ties_go_to_the_smallest_level():
    model = mi.LostSales(demand=mi.Pmf.uniform(0, 3), lead_time=0, holding_cost=1, shortage_cost=3)
    assert mi.evaluate(model, mi.BaseStock(2)).cost == pytest.approx(mi.evaluate(model, mi.BaseStock(3)).cost)
    assert mi.best_base_stock(model).level == 2


def test_large_demand_is_a_local_minimum_after_few_solves():
    model = mi.LostSales(demand=mi.Pmf.poisson(10_000), lead_time=1, holding_cost=1, shortage_cost=19)
    best = mi.best_base_stock(model)
    assert len(best.trace) < 2 * np.log2(best.level)
    assert all(
        mi.evaluate(model, mi.BaseStock(best.level + step), tolerance=1e-9).cost > best.lower_bound for step in (-1, 1)
    )


@pytest.mark.parametrize(("lead_time", "lump", "fixed_cost"), [(2, 200, 0), (1, 500, 0), (0, 300, 0), (1, 200, 3)])
def test_a_flat_cost_is_not_solved_level_by_level(lead_time, lump, fixed_cost):
    demand = {0: 0.6, 1: 0.3, 2: 0.09, lump: 0.01}
    model = mi.LostSales(demand=demand, lead_time=lead_time, holding_cost=1, shortage_cost=99, fixed_cost=fixed_cost)
    best = mi.best_base_stock(model)
    assert len(best.trace) < 40 and best.level == mi.best_base_stock(model, levels=range(20)).level


@pytest.mark.parametrize(("lead_time", "review_period"), [(1, 2), (1, 3), (2, 2), (2, 5)])
@pytest.mark.parametrize(("shortage_cost", "fixed_cost"), [(99, 0), (98.99, 0), (99, 2)])
def test_nor_is_it_with_a_longer_review_period(lead_time, review_period, shortage_cost, fixed_cost):
    parameters = {"lead_time": lead_time, "review_period": review_period, "fixed_cost": fixed_cost}
    model = mi.LostSales(
        demand={0: 0.6, 1: 0.3, 2: 0.09, 200: 0.01}, holding_cost=1, shortage_cost=shortage_cost, **parameters
    )
    best = mi.best_base_stock(model)
    assert best.is_optimal and len(best.trace) < 40
    assert best.level == mi.best_base_stock(model, levels=range(20)).level


@given(
    st.sampled_from([{0: 0.6, 1: 0.3, 9: 0.1}, {1: 0.5, 2: 0.5}, {0: 0.7, 3: 0.2, 7: 0.1}, {2: 1}]),
    st.integers(0, 3),
    st.integers(2, 4),
    st.sampled_from([(0, 0), (2, 0), (0, 5)]),
    st.sampled_from([1, 4, 9]),
    st.sets(st.integers(0, 12), min_size=1, max_size=3),
)
def test_the_bounds_from_any_solved_levels_hold(demand, lead_time, review_period, ordering, shortage_cost, solved):
    parameters = {"lead_time": lead_time, "review_period": review_period, "shortage_cost": shortage_cost}
    model = mi.LostSales(demand=demand, holding_cost=1, unit_cost=ordering[0], fixed_cost=ordering[1], **parameters)
    measures = [PolicyEvaluator(adapt(model), mi.Problem()).measures(mi.BaseStock(level)) for level in range(13)]
    costs = np.array([level.settle("cost", 1e-9).upper for level in measures])
    bounds = lower_bounds(np.zeros(13), {level: parts_of(measures[level]) for level in solved}, min(solved))
    assert (bounds <= costs + 1e-9).all()


@pytest.mark.parametrize("lead_time", [0, 1, 2])
@pytest.mark.parametrize("shortage_cost", [9, 9e6])
def test_a_cost_of_zero_converges(lead_time, shortage_cost):
    model = mi.LostSales(demand={6: 1}, lead_time=lead_time, holding_cost=1, shortage_cost=shortage_cost)
    policy = mi.ReorderPoint(6 * lead_time + 2, 6 * lead_time + 6)
    for result in (mi.evaluate(model, policy), mi.optimal_policy(model), mi.best_base_stock(model)):
        assert abs(result.cost) <= result.error_bound < 1e-10 * shortage_cost
