"""What a user of an event model tries without reading the manual."""

import io

import numpy as np
import pandas as pd
import pytest
from textbook_events import car_rental, joint_replenishment, platelets, routing

import markovinv as mi

PRICES = {"low": 4.5, "usual": 7.0, "high": 9.9}


def shop(choices, price_of):
    def sell(stock, order, price, buys):
        sold = min(stock, buys)
        return mi.Change(stock=stock - sold + order, cost=stock + 2 * order - price_of(price) * sold)

    buys = mi.Draw("buys", lambda price: mi.Pmf.binomial(3, 1 - price_of(price) / 11))
    period = [mi.Decide("price", choices), mi.Decide("order", lambda stock: range(6 - stock)), buys, sell]
    return mi.Events({"stock": range(6)}, period)


BY_NUMBER = shop(range(3), list(PRICES.values()).__getitem__)


@pytest.mark.parametrize(
    ("model", "labels"),
    [(shop(list(PRICES), PRICES.get), list(PRICES)), (shop(np.array([9.9, 4.5, 7]), float), [4.5, 7, 9.9])],
    ids=["names", "prices"],
)
def test_choices_may_be_names_or_prices(model, labels):
    solution, right = mi.optimal_policy(model), mi.optimal_policy(BY_NUMBER)
    frame = solution.policy.to_frame()
    assert (
        frame.price.tolist() == [labels[code] for code in right.policy.to_frame().price] and frame.price.nunique() > 1
    )
    from_a_file = pd.read_csv(io.StringIO(frame.to_csv()))
    for policy in solution.policy, from_a_file, lambda stock: solution.policy(stock):
        assert mi.evaluate(model, policy).cost == pytest.approx(right.cost)
    assert mi.check_model(model) and solution.policy.plot().get_ylabel() == "price"
    assert (
        mi.simulate(model, solution.policy, horizon=3, seed=0).cost
        == mi.simulate(BY_NUMBER, right.policy, horizon=3, seed=0).cost
    )
    fixed = mi.optimal_policy(model, orders=[(labels[1], order) for order in range(3)])
    assert fixed.cost == pytest.approx(mi.optimal_policy(BY_NUMBER, orders=[(1, order) for order in range(3)]).cost)
    with pytest.raises(mi.InputError, match="gave price=1 in state 0"):
        mi.evaluate(model, lambda stock: (1, 0))


def test_a_tie_goes_to_the_name_listed_first_and_a_price_may_be_off_by_rounding():
    def free(choices):
        return mi.Events({}, [mi.Decide("way", choices), lambda way: mi.Change(cost=way == 0.3)])

    assert mi.optimal_policy(free(["sea", "air"])).policy(()) == "sea"
    assert mi.evaluate(free([0.3, 0.4]), lambda state: 0.1 + 0.2).cost == pytest.approx(1)


def test_outcomes_may_be_names_or_negative():
    weather, swing = mi.Draw("weather", {"sun": 0.75, "rain": 0.25}), mi.Draw("swing", {-1: 0.6, 0.5: 0.4})
    model = mi.Events({}, [weather, swing, lambda weather, swing: mi.Change(cost=8 * (weather == "rain") + swing)])
    assert mi.optimal_policy(model).cost == pytest.approx(1.6) and mi.check_model(model)


def wear(machine):
    return mi.Pmf.binomial(1, 0.1 + 0.2 * machine)


@pytest.mark.parametrize(
    ("repair", "worn"),
    [
        (
            mi.Decide("repair", lambda machine_1: range(machine_1 + 1)),
            mi.Draw("worn", lambda machine_1: wear(machine_1)),
        ),
        (
            mi.Decide("repair", mi.Event(lambda machine: range(machine + 1), machine=1)),
            mi.Draw("worn", mi.Event(wear, machine=1)),
        ),
        (
            mi.Event(mi.Decide("repair", lambda machine: range(machine + 1)), machine=1),
            mi.Event(mi.Draw("worn", wear), machine=1),
        ),
    ],
    ids=["by the part's name", "an Event inside", "an Event outside"],
)
def test_a_decision_or_a_draw_may_read_one_part(repair, worn):
    def age(machine_1, repair, worn):
        return mi.Change(machine_1=min(machine_1 - repair + worn, 3), cost=machine_1 + 2 * repair)

    def alone(machine, repair, worn):
        change = age(machine, repair, worn)
        return mi.Change(machine=change["machine_1"], cost=change["cost"])

    model = mi.Events({"machine": [range(4)] * 2}, [repair, worn, age])
    period = [mi.Decide("repair", lambda machine: range(machine + 1)), mi.Draw("worn", wear), alone]
    assert mi.optimal_policy(model).cost == pytest.approx(
        mi.optimal_policy(mi.Events({"machine": range(4)}, period)).cost
    )
    assert mi.check_model(model)


@pytest.fixture(scope="module")
def three_items():
    return mi.optimal_policy(joint_replenishment((1, 2, 1), -3, 6))


def test_a_marginal_by_name_has_a_mean_and_quantiles(three_items):
    pi = three_items.policy.chain().stationary()
    stock = pi.marginal("stock_1")
    assert dict(stock) == dict(pi.marginal(1)) == dict(pi.marginal(lambda state: state[1]))
    assert stock.mean == pytest.approx(pi.expect(lambda state: state[1])) and stock.to_series().index.name == "stock_1"
    cumulative = stock.to_series().cumsum()
    assert [stock.quantile(q) for q in (0.05, 0.5, 0.95)] == [(cumulative >= q).idxmax() for q in (0.05, 0.5, 0.95)]
    with pytest.raises(mi.InputError, match="one of stock_0, stock_1, stock_2"):
        pi.marginal("stock")
    with pytest.raises(mi.InputError, match="take a marginal first"):
        pi.quantile(0.5)


def test_a_plot_shows_the_chosen_slice_and_decision(three_items):
    heat_map = three_items.policy.plot(decision="buy2", at={"stock_0": -2})
    assert (heat_map.get_xlabel(), heat_map.get_ylabel(), heat_map.get_title()) == (
        "stock_1",
        "stock_2",
        "stock_0 = -2",
    )
    curve = three_items.policy.plot(decision="buy1", at={"stock_0": 0, 2: -1})
    assert curve.lines[0].get_ydata().tolist() == three_items.policy.to_frame().buy1[0, :, -1].tolist()
    with pytest.raises(mi.InputError, match="no state that was solved has stock_0 = 99"):
        three_items.policy.plot(at={"stock_0": 99})


def test_a_sweep_may_be_over_a_function_that_builds_the_model():
    table = mi.sweep(mi.optimal_policy, routing, arrival=[1, 2], services=[(2, 1)], room=5, discount=[0.5, 0.9])
    right = [
        mi.optimal_policy(routing(arrival, (2, 1), 5), discount=each).cost for arrival in (1, 2) for each in (0.5, 0.9)
    ]
    assert table.cost.tolist() == right and table.arrival.tolist() == [1, 1, 2, 2]
    with pytest.raises(mi.InputError, match="missing a required argument: 'room'"):
        mi.sweep(mi.optimal_policy, routing, arrival=[1, 2], services=[(2, 1)])


def test_check_model_shows_a_range_that_is_too_tight():
    tight, ample = (mi.check_model(joint_replenishment((2,), -8, high)) for high in (5, 25))
    assert tight and tight.ranges.at_greatest["stock_0"] > 0.2 and ample.ranges.at_greatest["stock_0"] == 0
    assert "range of stock_0" in repr(tight) and "Decide('truck')" in tight.plan.events[0]


def test_check_model_shows_the_plan_of_what_is_too_large_to_enumerate_or_to_solve():
    large = mi.check_model(car_rental())
    assert (
        large.table.passed.to_dict() == {"probabilities": True, "simulation": True}
        and set(large.plan["values"]) == {21**3}
        and len(large.ranges) == 6
    )
    huge = mi.check_model(joint_replenishment((1,) * 7))
    assert not huge and huge.plan["values"].max() == 2 * 35**7


@pytest.mark.parametrize(
    "call",
    [
        lambda: mi.optimal_policy(joint_replenishment((1,) * 6)),
        lambda: mi.optimal_policy(platelets((1.6, 2.6, 2.8, 1.6)), max_memory=1e8),
        lambda: mi.optimal_policy(routing(4, (1,) * 7, 30)),
    ],
)
def test_a_refusal_for_size_comes_before_any_event_is_called_and_names_no_base_stock(call, monkeypatch):
    monkeypatch.delattr("chains.events.calls.Calls.run")
    with pytest.raises(mi.TooLargeError, match=r"narrow the ranges.*Or call simulate"):
        call()


def test_a_chain_with_long_rows_is_refused_before_it_is_explored():
    asked = []
    with pytest.raises(mi.TooLargeError, match="Or call simulate"):
        mi.chain(car_rental(), lambda lots: asked.append(lots) or (0, 0, 0), max_memory=1e9)
    assert len(set(asked)) < 50


def test_check_model_does_not_call_the_events_one_by_one_for_hours():
    check = mi.check_model(platelets((1.6, 2.6), most=12))
    assert check and list(check.table.index) == ["probabilities", "reachability", "simulation"]


def test_a_policy_and_a_terminal_value_may_take_the_variables_by_name():
    model = mi.Events(
        {"coats": range(4), "scarves": range(3)},
        [
            mi.Decide("sold", range(2)),
            mi.Decide("way", ["a", "b"]),
            lambda coats, sold, way: mi.Change(coats=max(coats - sold, 0), cost=-sold),
        ],
        start=(3, 2),
    )
    question = {"horizon": 3, "terminal_value": lambda scarves, coats: 10 * coats + scarves}
    assert mi.evaluate(model, lambda scarves, coats: (coats > scarves, "a"), **question).cost == pytest.approx(21)
    by_period = mi.simulate(model, lambda coats, scarves, period: {"way": "b", "sold": period > 0}, runs=2, **question)
    assert by_period.cost == 10 and mi.optimal_policy(model, **question).policy({"scarves": 2, "coats": 3}, 0) == (
        1,
        "a",
    )


def test_the_memory_that_a_refusal_names_last_is_enough():
    model = joint_replenishment((3, 2, 4))
    with pytest.raises(mi.TooLargeError, match="array of values") as refusal:
        mi.optimal_policy(model, max_memory=5e6)
    assert mi.optimal_policy(model, max_memory=refusal.value.bytes_needed).is_proven
