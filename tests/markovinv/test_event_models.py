"""A user's event model: what it may say, and the errors that it gets."""

import math
import pickle
import tracemalloc
from dataclasses import dataclass

import pytest
from two_products import two_products

import markovinv as mi

ORDER, DEMAND = mi.Decide("order", lambda stock: range(6 - stock)), mi.Draw("demand", {0: 0.3, 1: 0.4, 2: 0.3})
STOCK = {"stock": range(6)}


def sell(stock, order, demand):
    left, lost = max(stock + order - demand, 0), max(demand - stock - order, 0)
    return mi.Change(stock=left, cost=left + 9 * lost + 2 * (order > 0), unmet=lost, on_hand=left)


SHOP = mi.Events(STOCK, [ORDER, DEMAND, sell])
SAME = mi.LostSales(demand=DEMAND.distribution, lead_time=0, holding_cost=1, shortage_cost=9, fixed_cost=2)
VERBS = {
    "optimal_policy": mi.optimal_policy,
    "evaluate": lambda model: mi.evaluate(model, mi.BaseStock(3)),
    "horizon": lambda model: mi.evaluate(model, mi.BaseStock(3), horizon=9),
    "simulate": lambda model: mi.simulate(model, mi.BaseStock(3), seed=0),
    "chain": lambda model: mi.chain(model, mi.BaseStock(3)),
}


@dataclass(frozen=True)
class Shop:
    most: int

    def events(self):
        return mi.Events(STOCK, [mi.Decide("order", lambda stock: range(min(self.most, 5 - stock) + 1)), DEMAND, sell])


def test_events_are_enough_for_every_verb():
    assert mi.optimal_policy(SHOP).cost == pytest.approx(mi.optimal_policy(SAME).cost, rel=2e-6)
    best, right = (mi.best_base_stock(model, levels=range(6)) for model in (SHOP, SAME))
    assert best.level == right.level and best.evaluation.fill_rate == pytest.approx(right.evaluation.fill_rate)
    found = mi.best_policy(SHOP, mi.ReorderPoint, s=range(3), S=range(6))
    assert mi.compare(SHOP, {"sS": found.policy}, levels=range(6)).cost["sS"] == pytest.approx(found.cost)
    assert mi.check_model(SHOP, found.policy)
    costs = mi.sweep(mi.optimal_policy, Shop(1), most=[0, 5]).cost.tolist()
    assert costs == pytest.approx([9, mi.optimal_policy(SHOP).cost], rel=2e-6)
    assert mi.optimal_policy(SHOP, orders=[0]).cost == pytest.approx(9)


def test_results_carry_the_names_of_the_variables():
    solution = mi.optimal_policy(two_products(2, (1, 1), (2, 2)))
    frame, names = solution.policy.to_frame(), ["a_0", "a_1", "b_0", "b_1"]
    assert frame.index.names == solution.values.index.names == names and list(frame) == ["order_a", "order_b"]
    assert "a_0, a_1, b_0, b_1" in solution.policy._repr_html_() and "order_a, order_b" in solution.policy._repr_html_()
    ax = solution.policy.plot(decision="order_b")
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_title()) == ("a_0", "a_1", "b_0 = 0, b_1 = 0")
    assert ax.figure.axes[1].get_ylabel() == "order_b"
    assert solution.policy.chain().stationary().to_series().index.names == names
    assert pickle.loads(pickle.dumps(solution)).policy.to_frame().equals(frame)


def overfill(stock, demand):
    return mi.Change(stock=stock + 5 * (demand == 2))


def divide(demand):
    return mi.Change(cost=1 / demand)


@pytest.mark.parametrize("verb", VERBS)
@pytest.mark.parametrize(
    ("period", "message"),
    [
        (
            [ORDER, DEMAND, sell, overfill],
            r"overfill\(stock=\d, demand=2\) gave stock=\d+, outside its range of 0 to 5",
        ),
        ([ORDER, sell, DEMAND], "sell reads 'demand' before it is written"),
        ([ORDER, DEMAND, sell, lambda stok: None], "reads 'stok' before it is written.*Is 'stock' meant"),
        ([ORDER, DEMAND, sell, lambda stock: mi.Change(stok=stock)], r"\(stock=0\) writes 'stok'.*Is 'stock' meant"),
        ([ORDER, DEMAND, sell, lambda: mi.Change(costs=1)], "writes 'costs'.*Is 'cost' meant"),
        ([ORDER, DEMAND, sell, divide], r"divide\(demand=0\) raised ZeroDivisionError"),
        ([ORDER, DEMAND, sell, lambda stock: stock], r"\(stock=0\): it must return a Change"),
        ([ORDER, DEMAND, sell, lambda stock: mi.Change(stock=stock / 2)], "gave stock=[0-2].5, outside"),
        ([ORDER, DEMAND, sell, lambda: mi.Change(cost=math.nan)], "cost=nan, which must be a finite number"),
        ([ORDER, mi.Draw("demand", lambda stock: {1: 0.5}), sell], r"Draw\('demand'\)\(stock=0\): .*sum"),
        ([mi.Decide("order", []), DEMAND, sell], "choices must be a list of one or more numbers or names"),
        ([DEMAND, ORDER, sell], r"Decide\('order'\) comes after Draw\('demand'\)"),
        ([ORDER, DEMAND, sell, mi.Shift("stock", enters="order")], "needs a variable that is a tuple"),
        ([ORDER, DEMAND, mi.Event(sell, stock=0)], r"uses stock\[0\], but 'stock' is not declared as a tuple"),
        ([ORDER, DEMAND, "sell"], "an event must be a Decide"),
    ],
)
def test_a_bad_event_is_named_with_its_values(verb, period, message):
    with pytest.raises(mi.InputError, match=message):
        VERBS[verb](mi.Events(STOCK, period))


def test_the_error_of_a_function_keeps_its_traceback():
    with pytest.raises(mi.InputError) as refusal:
        mi.optimal_policy(mi.Events(STOCK, [ORDER, DEMAND, sell, divide]))
    assert isinstance(refusal.value.__cause__, ZeroDivisionError)


@pytest.mark.parametrize(
    ("variables", "options", "message"),
    [
        ({"stock": 5}, {}, "variable 'stock' needs 1 to"),
        ({"stock": range(0)}, {}, "variable 'stock' needs 1 to"),
        ({"stock": [0.5, 1]}, {}, "whole numbers"),
        (["stock"], {}, "dict of range by name"),
        (STOCK, {"start": 9}, "stock=9, outside its range of 0 to 5"),
        (STOCK, {"start": {"stok": 1}}, r"start gives stok=1, but the state is \(stock\)"),
        (STOCK, {"amounts": "waste"}, "list of names"),
    ],
)
def test_bad_variables_are_named(variables, options, message):
    with pytest.raises(mi.InputError, match=message):
        mi.Events(variables, [ORDER, DEMAND, sell], **options)


@pytest.mark.parametrize("verb", [mi.evaluate, mi.simulate, mi.chain])
@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (mi.BaseStock(7), r"gave order=7 in state 0, but Decide\('order'\) offers 0 to 5; offer more"),
        (lambda stock: 0.5, "gave order=0.5 in state 0"),
        (lambda stock: -1, "gave order=-1 in state 0"),
        (lambda stock: None, "must give a number in state 0, not None"),
        (lambda stock: (1, 1), "must give a number in state 0"),
    ],
)
def test_an_order_is_never_cut_silently(verb, policy, message):
    with pytest.raises(mi.InputError, match=message):
        verb(SHOP, policy)


def test_an_order_is_cut_where_the_decision_says_so():
    cut = mi.Events(STOCK, [mi.Decide("order", ORDER.choices, cut=True), DEMAND, sell])
    assert mi.evaluate(cut, mi.BaseStock(70)).cost == mi.evaluate(SHOP, mi.BaseStock(5)).cost
    assert mi.simulate(cut, mi.BaseStock(70), seed=1).cost == mi.simulate(SHOP, mi.BaseStock(5), seed=1).cost


@pytest.mark.parametrize("size", [6, 3000])
@pytest.mark.parametrize("verb", ["optimal_policy", "evaluate", "horizon", "simulate"])
def test_states_that_cannot_be_reached_play_no_part(verb, size):
    def stay(mode):
        return mi.Change(cost=[0, -1000, 1e12][mode])

    mode = mi.Decide("order", lambda stock: range(max(6 - stock, 1)))
    model = mi.Events({"stock": range(size), "mode": range(4)}, [mode, DEMAND, sell, stay])
    own, right = VERBS[verb](model), VERBS[verb](SHOP)
    assert own.cost == pytest.approx(right.cost, rel=2e-6) and own.error_bound < max(2 * right.error_bound, 1e-5)


@pytest.mark.parametrize("size", [2, 1000])
def test_a_long_run_that_depends_on_chance_is_refused(size):
    def settle(mode, coin):
        return mi.Change(mode=mode or coin, cost=mode)

    def tick(clock):
        return mi.Change(clock=clock // 2)

    period = [mi.Draw("clock", mi.Pmf.uniform(0, size - 1)), mi.Draw("coin", {1: 0.5, 2: 0.5}), settle, tick]
    with pytest.raises(mi.NotUniqueError, match="depends on the start"):
        mi.optimal_policy(mi.Events({"mode": range(3), "clock": range(size)}, period))


def test_an_infinite_cost_forbids_the_decisions_that_may_lead_to_it():
    def promise(stock, order, demand):
        return mi.Change(cost=math.inf) if demand > stock + order else None

    def pay(stock):
        return mi.Change(cost=100 * stock)

    model = mi.Events(STOCK, [ORDER, DEMAND, promise, sell, pay])
    assert mi.optimal_policy(model).policy(0) == 2
    with pytest.raises(mi.InputError, match="promise forbids"):
        mi.evaluate(model, mi.BaseStock(1))
    with pytest.raises(mi.InputError, match="every policy leaves the ranges or meets an infinite cost"):
        mi.optimal_policy(mi.Events(STOCK, [mi.Decide("order", [0]), DEMAND, promise, sell]))


def test_a_range_need_only_last_for_the_horizon():
    model = mi.Events({"age": range(5)}, [lambda age: mi.Change(age=age + 1, cost=age)])
    assert mi.optimal_policy(model, horizon=4).cost == pytest.approx(6)
    with pytest.raises(mi.InputError, match="gave age=5, outside"):
        mi.optimal_policy(model, horizon=5)


@pytest.mark.parametrize("criterion", [{}, {"discount": 0.8}, {"horizon": 3}])
def test_the_bounds_hold_where_costs_and_revenues_cancel(criterion):
    def spend(demand):
        return mi.Change(cost=1e6 / 3 + demand / 7)

    def earn(demand):
        return mi.Change(cost=-(1e6 / 3 + demand / 7))

    model = mi.Events({"demand": range(9)}, [mi.Draw("demand", mi.Pmf.binomial(8, 0.3)), spend, earn])
    for result in (mi.optimal_policy(model, **criterion), mi.evaluate(model, lambda state: (), **criterion)):
        assert abs(result.cost) <= result.error_bound < 1e-6


def weigh(a, b, c, d):
    return mi.Change(cost=a + b + c + d)


def mix(a, b):
    return mi.Change(a=(a + b) % 50)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (mi.Events(dict.fromkeys("abcd", range(1000)), [weigh]), "Split weigh into events"),
        (two_products(3, (5, 5), (11, 11)), r"a value for every state|split .*sell"),
        (
            mi.Events(
                {"a": range(50)},
                [
                    *(mi.Draw(name, mi.Pmf.uniform(0, 49)) for name in "bcde"),
                    *(mi.Event(mix, b=name) for name in "bcdebcde"),
                ],
            ),
            r"split (Draw\('.'\)|mix\[b=.\]) and the events around it",
        ),
    ],
)
def test_what_is_too_large_is_refused_before_it_is_allocated(model, message):
    tracemalloc.start()
    try:
        with pytest.raises(mi.TooLargeError, match=message):
            mi.optimal_policy(model, max_memory=1e8)
        assert tracemalloc.get_traced_memory()[1] < 1e8
    finally:
        tracemalloc.stop()


def test_events_that_a_method_contradicts_are_refused():
    class Reviewed(Shop):
        def is_review(self, state):
            return state < 2

    with pytest.raises(mi.InputError, match="must say what its is_review would"):
        mi.optimal_policy(Reviewed(3))
