import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import published
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from plain_lost_sales import models, poisson

import markovinv as mi
from chains.running.memory import memory_share


@pytest.fixture(scope="module")
def long_wait():
    model = poisson(10, 4)
    return model, mi.best_policy(model, mi.OrderMenu, max_memory=5e7)


def test_a_little_memory_beats_the_learned_policy_at_a_lead_time_of_ten(long_wait):
    model, best = long_wait
    assert best.policy.orders == (3, 4, 5) and not best.is_optimal
    assert 4.87 < best.lower_bound < best.cost < 5.01852
    assert best.gap == pytest.approx(best.cost / best.lower_bound - 1) and "lead time of 6" in best.proof
    assert best.cost == pytest.approx(mi.optimal_policy(model, orders=[3, 4, 5]).cost, rel=2e-6)
    run = mi.simulate(model, best.policy, periods=3_000_000, seed=0)
    assert abs(run.cost - best.cost) < 1.5 * run.half_width < 0.02


def test_the_result_pickles_and_prints_briefly(long_wait):
    model, best = long_wait
    copy = pickle.loads(pickle.dumps(best))
    assert copy.policy == best.policy != mi.OrderMenu([3, 4, 5]) and hash(copy.policy) == hash(best.policy)
    assert mi.evaluate(model, copy.policy).cost == best.cost
    assert "OrderMenu(orders=(3, 4, 5))" in repr(best) and "gap" in repr(best)
    assert best.trace.orders.tolist() == [(3, 4, 5)]
    with pytest.raises(mi.InputError, match="no parameter to draw"):
        best.plot()


def test_the_policy_is_evaluated_under_other_demand(long_wait):
    model, best = long_wait
    for mean in (4.8, 6):
        other = replace(model, demand=mi.Pmf.poisson(mean))
        exact, run = mi.evaluate(other, best.policy), mi.simulate(other, best.policy, periods=10**6, seed=0)
        assert abs(run.cost - exact.cost) < 1.5 * run.half_width


@pytest.mark.parametrize("row", published.rows("lost_sales_optimal")[::3], ids=published.label)
def test_where_the_optimum_is_cheap_it_is_found_and_proven(row):
    model = replace(poisson(row["lead_time"], row["shortage_cost"]), demand=getattr(mi.Pmf, row["demand"])(5))
    best = mi.best_policy(model, mi.OrderMenu)
    assert best.is_optimal and [best.cost, best.lower_bound] == pytest.approx([row["cost"]] * 2, abs=1e-4)


def test_more_memory_gives_a_better_menu_which_may_have_gaps():
    model = replace(poisson(6, 19), demand=mi.Pmf.geometric(5))
    found = [mi.best_policy(model, mi.OrderMenu, max_memory=memory) for memory in (1e5, 1e6, 1e7)]
    assert found[0].cost > found[1].cost > found[2].cost > found[2].lower_bound > found[0].lower_bound
    assert found[2].cost < 1.003 * 24.2003 and np.diff(found[2].policy.orders).max() > 1


def test_a_menu_that_a_share_of_the_memory_cut_short_is_flagged():
    with memory_share(10**5) as share:
        mi.evaluate(poisson(6), mi.OrderMenu())
    assert share.was_short


def test_compare_uses_a_menu_where_the_optimum_is_out_of_reach():
    table = mi.compare(poisson(6, 39), [mi.ConstantOrder, mi.BaseStock(44)], max_memory=10**7)
    best = table.loc["optimal"]
    assert isinstance(best.policy, mi.OrderMenu) and best.gap_percent == 0
    assert "out of reach" in best.note and "OrderMenu is the best policy found" in best.note
    assert best.cost - best.error_bound < 11.948817 < best.cost < 1.002 * 11.948817
    assert table.gap_percent["ConstantOrder"] == pytest.approx(100 * (table.cost["ConstantOrder"] / best.cost - 1))
    assert 'method="simulation"' not in table.note.iloc[-1] and "simulate(" in table.note.iloc[-1]


def test_a_family_that_beats_the_menu_is_the_best_known():
    model = replace(poisson(25, 39, fixed_cost=200), demand={1: 1})
    table = mi.compare(model, [mi.ReorderPoint(25, 45)], max_memory=10**6)
    assert table.policy["optimal"] == mi.ReorderPoint(25, 45) and "this ReorderPoint" in table.note["optimal"]


def test_the_search_keeps_within_its_memory(long_wait):
    tracemalloc.start()
    try:
        best = mi.best_policy(poisson(8, 39), mi.OrderMenu, max_memory=7e7)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert len(best.policy.orders) == 5 and 2e7 < peak < 7e7


def test_demand_in_packs_is_ordered_in_packs():
    packs, singles = ({0: 0.8, size: 0.1, 4 * size: 0.1} for size in (6, 1))
    best = mi.best_policy(replace(poisson(7, 19), demand=packs), mi.OrderMenu)
    assert best.cost == pytest.approx(6 * mi.optimal_policy(replace(poisson(7, 19), demand=singles)).cost, rel=1e-4)


def test_large_demand_gets_a_coarse_menu_or_a_brief_name():
    model = replace(poisson(3, 19), demand=mi.Pmf.poisson(150))
    best = mi.best_policy(model, mi.OrderMenu, max_memory=3e5)
    best_base_stock = 45.8203
    assert best.cost < best_base_stock and np.diff(best.policy.orders).min() > 2
    assert repr(mi.OrderMenu(range(4, 99))) == "OrderMenu(orders=range(4, 99))"


def test_a_fixed_cost_gives_a_menu_of_batches():
    model = poisson(4, fixed_cost=40)
    best, optimum = mi.best_policy(model, mi.OrderMenu, max_memory=3e5), mi.optimal_policy(model)
    assert best.policy.orders[0] == 0 and best.policy.orders[1] > 15
    assert best.lower_bound <= optimum.cost <= best.cost < 1.002 * optimum.cost


def test_the_longest_lead_time_still_has_a_menu():
    model = poisson(60, 4)
    best = mi.best_policy(model, mi.OrderMenu, max_memory=1e7)
    assert best.policy.orders == (4,) and best.cost == pytest.approx(mi.evaluate(model, mi.ConstantOrder(4)).cost)


def test_a_menu_whose_largest_order_is_small_builds_up_stock():
    model = poisson(3, 99)
    best = mi.best_policy(model, mi.OrderMenu, orders={2, 5})
    assert best.cost == pytest.approx(mi.optimal_policy(model, orders=[2, 5]).cost, rel=1e-4)
    assert best.cost == pytest.approx(mi.evaluate(model, mi.OrderMenu([2, 5])).cost)


@settings(max_examples=40)
@given(models(), st.sampled_from([0, 0, 3]), st.sampled_from([1e4, 4e4, 1e9]))
def test_the_optimum_lies_between_the_bound_and_the_cost(model, fixed_cost, memory):
    model = replace(model, fixed_cost=fixed_cost)
    assume(model.review_period <= 3)
    optimum = mi.optimal_policy(model).bounds
    best = mi.best_policy(model, mi.OrderMenu, max_memory=memory)
    assert best.lower_bound <= optimum.upper and optimum.lower <= best.evaluation.bounds["cost"].upper
    assert memory < 1e9 or best.cost == pytest.approx(optimum.value, rel=1e-4, abs=1e-8)


@settings(max_examples=30)
@given(models(), st.lists(st.integers(0, 6), min_size=1, max_size=3))
def test_the_fast_paths_equal_the_policy_called_state_by_state(model, orders):
    assume(model.review_period <= 2 and model.demand.mean)
    orders = [min(orders[0], int(0.7 * model.review_period * model.demand.mean)), *orders[1:]]
    policy = mi.best_policy(model, mi.OrderMenu, orders=orders).policy
    assert mi.check_model(model, policy, periods=3_000).table.passed["fast path"]
    # Under less demand the stock passes the end of the table, and the pipeline leaves the menu.
    for played in (model, replace(model, demand=mi.Pmf([0.8, 0.1, 0.1]))):
        fast, plain = (mi.simulate(played, one, periods=1_500, seed=1) for one in (policy, policy.__call__))
        assert fast.cost == pytest.approx(plain.cost, rel=1e-12)


@pytest.mark.parametrize(
    "find", [mi.optimal_policy, lambda model, orders: mi.best_policy(model, mi.OrderMenu, orders=orders)]
)
def test_the_operator_on_the_reached_states_equals_the_step(find, monkeypatch):
    monkeypatch.setattr("builders.lost_sales.policy_evaluation.chain._MOST_STORED_TRANSITIONS", 0)
    model = poisson(4, 9, unit_cost=1)
    found = find(model, orders=[3, 5, 6])
    assert mi.evaluate(model, found.policy).method == "operator" and mi.check_model(model, found.policy)
    assert mi.evaluate(model, found.policy).cost == pytest.approx(found.cost, rel=2e-6)
    chain = mi.chain(model, found.policy).stationary()
    assert chain.expect(lambda state: state[1]) == pytest.approx(
        5 * mi.evaluate(model, found.policy).fill_rate, rel=1e-5
    )


def test_a_discounted_policy_that_never_stops_ordering_is_followed():
    model, options = poisson(2), {"discount": 0.8, "start": (2, 9)}
    solution = mi.optimal_policy(model, orders=[6, 7], **options)
    assert mi.evaluate(model, solution.policy, **options).cost == pytest.approx(solution.cost, rel=3e-6)
    with pytest.raises(mi.InputError, match="grows without end"):
        mi.evaluate(model, mi.optimal_policy(model, orders=[6, 7], discount=0.8).policy)


def test_off_the_menu_the_order_is_near_the_optimal_one():
    model = poisson(5, 19)
    policy, optimal = mi.best_policy(model, mi.OrderMenu, orders=[2, 4, 5, 6]).policy, mi.optimal_policy(model).policy
    states = np.random.default_rng(0).integers([25, 10, 10, 10, 10], size=(2_000, 5)).tolist()
    orders, ideal = (np.array([one(tuple(state)) for state in states]) for one in (policy, optimal))
    ideal = np.where(orders == 0, ideal, ideal.clip(2, 6))
    assert set(orders) == {0, 2, 4, 5, 6} and np.abs(orders - ideal).max() <= 2 and np.abs(orders - ideal).mean() < 0.3
    assert [policy(state) for state in [(0,) * 5, (0, 1, 0, 1, 0), (0, 0, 0, 0, 30), (900, 2, 2, 2, 2)]] == [6, 6, 2, 0]
    far = mi.evaluate(model, policy, start=(70, 0, 12, 1, 9))
    assert far.cost == pytest.approx(mi.evaluate(model, policy).cost, rel=2e-6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: mi.best_policy(model, mi.OrderMenu, orders=[5, 6]), "not below the mean demand"),
        (lambda model: mi.best_policy(model, mi.OrderMenu, orders=4), "at least one order"),
        (lambda model: mi.best_policy(model, mi.OrderMenu, menu=[3, 4]), "parameters are orders"),
        (lambda model: mi.best_policy(model, mi.OrderMenu([3, 4])), "must be a class"),
        (lambda model: mi.best_policy(model, mi.OrderMenu, fill_rate=0.9), "minimises the cost"),
        (lambda model: mi.best_policy(replace(model, holding_cost=0), mi.OrderMenu), "holding_cost is 0"),
        (lambda model: mi.best_policy(replace(model, shortage_cost=None), mi.OrderMenu), "shortage_cost is needed"),
        (
            lambda model: mi.best_policy(replace(model, demand=mi.SeasonalDemand([{1: 1}] * 2)), mi.OrderMenu),
            "not defined",
        ),
        (lambda model: mi.best_policy(mi.Backorders(**model.__getstate__()), mi.OrderMenu), "not defined for"),
        (lambda model: mi.best_policy(model, mi.OrderMenu).policy((1, 2)), "stock on hand and 2 orders"),
        (lambda model: mi.best_policy(model, mi.OrderMenu).policy((1, -2, 3)), "at least 0"),
        (lambda model: mi.OrderMenu([3, 4])((1, 2, 3)), "has not been solved"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(mi.InputError, match=message):
        call(poisson(3))
