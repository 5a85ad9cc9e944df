"""``orders=`` on event models, against models that take it by another route."""

from dataclasses import replace

import pytest

import markovinv as mi

DEMAND = mi.Pmf([0.3, 0.4, 0.3])
COSTS = {"holding_cost": 1, "shortage_cost": 9}
QUESTIONS = pytest.mark.parametrize("question", [{}, {"discount": 0.8}, {"horizon": 4}], ids=str)
PERISHABLE = mi.Perishable(demand=DEMAND, lifetime=2, lead_time=1, waste_cost=0.1, **COSTS)
DUAL = mi.DualSourcing(demand=DEMAND, lead_time=1, expedited_unit_cost=1000, **COSTS)


class PerishableStep:
    demand = DEMAND

    def start(self, policy):
        return 0, 0

    def step(self, state, order, demand):
        old, fresh = state
        kept = max(fresh - max(demand - old, 0), 0)
        return mi.Outcome((kept, order), kept + 0.1 * max(old - demand, 0) + 9 * max(demand - old - fresh, 0))


def solved(model, orders, question):
    solution = mi.optimal_policy(model, orders=orders, **question)
    assert mi.evaluate(model, solution.policy, **question).cost == pytest.approx(solution.cost, rel=3e-6)
    return solution


@QUESTIONS
@pytest.mark.parametrize(
    ("orders", "lead_time", "review_period"), [([0, 12], 1, 1), ([0, 2, 5], 2, 1), ([1, 4], 1, 2)], ids=str
)
def test_equal_regimes_take_the_orders_that_plain_demand_takes(orders, lead_time, review_period, question):
    plain = mi.LostSales(demand=DEMAND, lead_time=lead_time, review_period=review_period, **COSTS)
    changing = replace(plain, demand=mi.MarkovDemand([[0.9, 0.1], [0.3, 0.7]], [DEMAND, DEMAND]))
    expected = mi.optimal_policy(plain, orders=orders, **question).cost
    assert solved(changing, orders, question).cost == pytest.approx(expected, rel=3e-6)


@QUESTIONS
@pytest.mark.parametrize(
    "orders", [[0, 9], [3], lambda state: [0, max(8 - state[1], 0)]], ids=["large", "one", "function"]
)
def test_perishable_takes_orders_beyond_its_own_limit(orders, question):
    solution = solved(PERISHABLE, orders, question)
    expected = mi.optimal_policy(PerishableStep(), orders=orders, **question).cost
    assert solution.is_proven and solution.cost == pytest.approx(expected, rel=3e-6)


def test_an_order_above_max_order_is_cut():
    expected = mi.optimal_policy(PERISHABLE, orders=[0, 3]).cost
    assert mi.optimal_policy(replace(PERISHABLE, max_order=3), orders=[0, 7]).cost == pytest.approx(expected)


def test_two_decisions():
    expected = mi.optimal_policy(mi.Backorders(demand=DEMAND, lead_time=1, **COSTS), orders=[0, 5]).cost
    assert solved(DUAL, [(0, 0), (0, 5)], {}).cost == pytest.approx(expected, rel=3e-6)


def test_only_the_orders_that_a_state_offers_are_taken():
    def sell(stock, order, demand):
        left = max(stock + order - demand, 0)
        return mi.Change(stock=left, cost=left + 9 * max(demand - stock - order, 0))

    period = [mi.Decide("order", lambda stock: range(6 - stock)), mi.Draw("demand", DEMAND), sell]
    shop = mi.Events({"stock": range(6)}, period)
    same = mi.LostSales(demand=DEMAND, lead_time=0, **COSTS)
    assert solved(shop, [0, 4], {}).cost == pytest.approx(mi.optimal_policy(same, orders=[0, 4]).cost)
    with pytest.raises(mi.InputError, match=r"orders has order=7, but Decide\('order'\) offers 0 to 5"):
        mi.optimal_policy(shop, orders=[0, 7])


@pytest.mark.parametrize(
    ("model", "orders", "message"),
    [
        (DUAL, [0, 2], r"a tuple of choices, \(expedited, regular\), not 0"),
        (DUAL, lambda state: [0], "a tuple of choices"),
        (PERISHABLE, [(0, 1)], "a number or a name"),
        (PERISHABLE, [0.5], "order=0.5"),
        (PERISHABLE, [-1, 2], "order=-1"),
        (PERISHABLE, [], "at least one"),
        (PERISHABLE, 4, "a collection"),
    ],
)
def test_orders_of_the_wrong_shape(model, orders, message):
    with pytest.raises(mi.InputError, match=message):
        mi.optimal_policy(model, orders=orders)
