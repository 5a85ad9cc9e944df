"""`replenish` as its users call it."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import markovinv as mi
from builders.lost_sales.lookahead import Lookahead

TERMS = {"lead_time": 2, "holding_cost": 1, "shortage_cost": 9}
WEEKS = pd.date_range("2025-01-06", periods=34, freq="W-MON")
KEYS = pd.MultiIndex.from_tuples([("N", "007"), ("N", "8"), ("S", "007")], names=["store", "product"])
SALES = pd.DataFrame(np.random.default_rng(0).poisson([[2], [6], [90]], (3, 30)), KEYS, WEEKS[:30])
ON_HAND = pd.Series([1, 7, 80], KEYS)
ON_ORDER = pd.DataFrame([[0, 2], [6, 0], [90, 95]], KEYS, [1, 2])
MEANS = pd.DataFrame([[1, 2, 9, 3], [6, 5, 1, 1], [90, 80, 200, 50]], KEYS, WEEKS[30:], float)


def replenish(history=SALES, **given):
    return mi.replenish(history, **{"on_hand": ON_HAND, "on_order": ON_ORDER, **TERMS, **given})


def test_a_row_for_each_item_with_what_its_order_does():
    orders = replenish(forecast=MEANS, distribution="poisson")
    assert orders[["store", "product"]].values.tolist() == [list(key) for key in KEYS]
    assert orders.method.tolist() == ["exact", "exact", "rule"] and not any(orders.note)
    assert orders.expected_demand.tolist() == [12, 12, 370]
    demand = np.random.default_rng(0).poisson(MEANS.to_numpy()[:, :3], (400_000, 3, 3)).T
    left = ON_HAND.to_numpy()[:, None]
    for period in (0, 1):
        left = (left + ON_ORDER.to_numpy()[:, [period]] - demand[period]).clip(0)
    assert orders.stock_at_arrival.tolist() == pytest.approx(left.mean(axis=1), rel=0.005)
    is_short = demand[2] > left + orders.order.to_numpy(int)[:, None]
    assert orders.stockout_chance.tolist() == pytest.approx(is_short.mean(axis=1), abs=0.003)


@pytest.mark.parametrize(
    ("mean", "lead_time", "shortage_cost"), [(5, 0, 9), (5, 1, 4), (5, 2, 19), (1.5, 4, 9), (3, 4, 4)]
)
def test_poisson_demand_with_a_known_mean_costs_within_1_percent_of_the_optimum(mean, lead_time, shortage_cost):
    terms = {"lead_time": lead_time, "holding_cost": 1, "shortage_cost": shortage_cost}
    model = mi.LostSales(demand=mi.Pmf.poisson(mean), **terms)
    order, position = (model.demand.sum_of(n).quantile(shortage_cost / (shortage_cost + 1)) for n in (1, lead_time + 1))
    pipelines = product(range(order + 1), repeat=max(lead_time - 1, 0))
    states = [(stock, *due) for due in pipelines for stock in range(position - sum(due) + 1)]
    history = dict(enumerate(np.random.default_rng(0).poisson(mean, (len(states), 40))))
    on_order = np.array([(0, *state[1:]) for state in states])
    orders = mi.replenish(history, on_hand=[state[0] for state in states], on_order=on_order, forecast=mean, **terms)
    cost = mi.evaluate(model, dict(zip(states, orders.order.tolist(), strict=True)).__getitem__).cost
    assert cost < 1.01 * mi.optimal_policy(model).cost


def test_the_order_depends_on_when_stock_arrives_and_is_below_the_myopic_one():
    states = {"early": (20, 0, 0), "late": (0, 0, 20), "even": (6, 6, 6)}
    terms = TERMS | {"lead_time": 3}
    orders = mi.replenish(dict.fromkeys(states, (5,)), on_hand=0, on_order=states, forecast=5, **terms).order
    myopic = mi.LostSales(demand=mi.Pmf.poisson(5), **terms)
    usual = [Lookahead(myopic, mi.Myopic())(state) for state in states.values()]
    assert orders[0] > orders[1] and all(orders <= usual) and any(orders < usual)


def test_parameters_may_differ_by_item():
    own = {"lead_time": [2, 4, 3], "pack_size": [6, 1, 25], "minimum_order": [0, 30, 0], "review_period": [1, 2, 1]}
    orders = replenish(forecast=MEANS, **{name: pd.Series(values, KEYS) for name, values in own.items()}).order
    for item in range(3):
        alone = replenish(forecast=MEANS, **{name: values[item] for name, values in own.items()})
        assert orders[item] == alone.order[item]
    assert orders[0] in (6, 12) and (orders[1] == 0 or orders[1] >= 30) and orders[2] % 25 == 0 < orders[2]


def test_a_target_takes_the_place_of_a_shortage_cost():
    row = mi.replenish({"a": [5]}, on_hand=2, forecast=5, lead_time=0, holding_cost=1, service_level=0.95).iloc[0]
    assert (row.order, row.method) == (stats.poisson(5).ppf(0.95) - 2, "target")
    assert "no order reaches fill_rate=1" in replenish(fill_rate=1).note[0]


def test_an_unreliable_supplier_gets_its_base_stock_level():
    terms = {"holding_cost": 1, "shortage_cost": 9, "delivery_probability": 0.8}
    level = mi.best_base_stock(mi.UnreliableSupply(demand=mi.Pmf.poisson(5), **terms)).level
    assert mi.replenish({"a": [5]}, on_hand=2, forecast=5, **terms).order[0] == level - 2


def long_form(frame, name):
    return frame.rename_axis(columns="ds").stack().rename(name).reset_index()


def joined(frame):
    return frame.assign(unique_id=frame.store + "/" + frame["product"]).drop(columns=["store", "product"])


@pytest.mark.parametrize(
    "forecast",
    [
        MEANS.to_numpy(),
        MEANS.set_axis([1, 2, 3, 4], axis=1).iloc[::-1],
        MEANS.iloc[:, ::-1].reset_index(),
        MEANS.set_axis(WEEKS[30:].strftime("%d.%m.%Y"), axis=1),
        MEANS.set_axis(WEEKS[30:].strftime("%m/%d/%Y"), axis=1),
        long_form(MEANS, "mean").assign(remark="checked"),
        pd.concat([SALES, MEANS], axis=1),
        {key: row.tolist() for key, row in MEANS.iterrows()},
        long_form(MEANS, "mean").sample(frac=1, random_state=0),
        joined(long_form(MEANS, "AutoETS")).assign(**{"AutoETS-lo-80": 0, "AutoETS-hi-80": 999}),
        joined(long_form(MEANS, "AutoETS")).set_index("unique_id"),
        MEANS.rename_axis(columns="week").stack(),
    ],
)
def test_a_forecast_in_any_form(forecast):
    assert replenish(forecast=forecast).equals(replenish(forecast=MEANS))


def test_gaps_in_a_forecast_are_noted():
    orders = replenish(forecast=MEANS.iloc[1:, :2])
    assert orders.order[0] == replenish().order[0] and "its history is used" in orders.note[0]
    assert orders.expected_demand[1] == 16 and "lacks 1 of the next 3 periods" in orders.note[1]
    assert replenish(forecast=MEANS.iloc[:, 0].rename(None)).expected_demand.tolist() == [3, 18, 270]
    assert replenish(forecast=-MEANS).order.tolist() == [0, 0, 0]


IN_STOCK = pd.DataFrame(np.arange(30) < [[30], [22], [25]], KEYS, WEEKS[:30])


@pytest.mark.parametrize(
    "in_stock",
    [
        IN_STOCK,
        IN_STOCK.to_numpy(),
        IN_STOCK.iloc[::-1, ::-1] * 12,
        IN_STOCK.reindex(columns=WEEKS, fill_value=False).reset_index(),
        IN_STOCK.map({True: "Yes", False: "no"}.get),
        long_form(IN_STOCK, "available").assign(sales=3),
        long_form(IN_STOCK, "in stock").query("not `in stock`"),
    ],
)
def test_periods_out_of_stock_are_not_taken_as_no_demand(in_stock):
    orders = replenish(SALES * IN_STOCK, in_stock=in_stock)
    assert orders.equals(replenish(SALES.where(IN_STOCK)))
    assert orders.expected_demand[2] > 250 > replenish(SALES * IN_STOCK).expected_demand[2]


def test_a_history_in_any_form():
    orders = replenish()
    for history in (SALES.iloc[:, ::-1], SALES.reset_index(), long_form(SALES, "units")):
        assert replenish(history).equals(orders)
    unnamed = SALES.set_axis([30, 0, 1])
    assert replenish(unnamed, on_hand=ON_HAND.set_axis([30, 0, 1]), on_order=ON_ORDER.to_numpy()).order.equals(
        orders.order
    )
    by_column = SALES.set_axis(list("abc")).T
    flags = pd.DataFrame(True, by_column.index, by_column.columns)
    assert replenish(by_column, on_hand=ON_HAND.tolist(), on_order=ON_ORDER.to_numpy(), in_stock=flags).order.equals(
        orders.order
    )


def test_stock_is_matched_by_name_and_not_by_place():
    as_numbers = ON_HAND.reset_index(name="stock").astype({"product": int}).set_index(["product", "store"]).stock
    assert replenish(on_hand=as_numbers[::-1], on_order=ON_ORDER[::-1].reset_index()).equals(replenish())


def test_short_and_undated_histories_get_an_order_and_a_note():
    history = {"one": [4], "none": [0, 0, 0], "new": [None], "long": [3, 5] * 5}
    orders = mi.replenish(history, on_hand=0, **TERMS)
    assert orders.order[0] > 4 and orders.order[1] == 0 and orders.order[3] > 4
    assert "short history, of 1 period" in orders.note[0] and "nothing was sold" in orders.note[1]
    assert orders.method[2] == "failed" and orders.note[3].startswith("the periods have no dates")
    assert mi.replenish(history, on_hand=0, forecast={"new": 4}, **TERMS).order[2] > 4


@pytest.mark.parametrize(
    ("given", "note"),
    [
        ({"on_hand": ON_HAND.drop(KEYS[1])}, "stock on hand is missing"),
        ({"on_hand": ON_HAND.replace(7, np.nan)}, "stock on hand is missing"),
        ({"on_hand": ON_HAND.replace(7, -7)}, "on_hand is -7, which is negative"),
        ({"on_hand": ON_HAND.astype(float).replace(7, 7.5)}, "on_hand is 7.5"),
        ({"on_hand": ON_HAND.astype(object).replace(7, "many")}, "on_hand is 'many'"),
        ({"on_hand": ON_HAND.iloc[[0, 1, 1, 2]]}, "twice in on_hand"),
        ({"on_order": ON_ORDER.replace(6, -6)}, "on_order is -6"),
        ({"on_order": ON_ORDER.assign(third=[0, 4, 0])}, "4 on order are due in period 3, beyond the lead time of 2"),
        ({"pack_size": pd.Series([1, 0, 1], KEYS)}, "pack_size must be"),
        ({"history": SALES.add([0, 0.5, 0], axis=0)}, "is not a whole number"),
    ],
)
def test_a_fault_in_one_item_fails_its_row_alone(given, note):
    orders = replenish(**given)
    assert orders.order.isna().tolist() == [False, True, False] == (orders.method == "failed").tolist()
    assert note in orders.note[1]


def test_an_unknown_item_gets_a_row_or_a_warning():
    more = pd.concat([ON_HAND, pd.Series([5], pd.MultiIndex.from_tuples([("E", "9")], names=KEYS.names))])
    last = replenish(on_hand=more).iloc[3]
    assert (last.store, last["product"], last.method) == ("E", "9", "failed") and "not in the history" in last.note
    with pytest.warns(UserWarning, match="forecast are not in the history: 'E 9'"):
        replenish(forecast=more)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"on_hand": None}, "on_hand must be"),
        ({"on_hand": {("x", "y"): 1}}, "on_hand: names none of the items"),
        ({"on_hand": ON_HAND.droplevel("store")}, "needs all the keys"),
        ({"on_hand": ON_ORDER}, "one number for each item"),
        ({"on_hand": [1, 2]}, "a row for each of the 3 items"),
        ({"on_order": ON_ORDER[[2]]}, "coming periods in turn"),
        ({"in_stock": IN_STOCK.to_numpy()[:, 1:]}, "must have the 30 periods"),
        ({"in_stock": IN_STOCK.replace({False: "maybe"})}, "not 'maybe'"),
        ({"forecast": SALES}, "must have the periods after '2025-07-28'"),
        (
            {"forecast": MEANS.set_axis(pd.date_range("2025-08-04", periods=4), axis=1)},
            "as long as those of the history",
        ),
        ({"forecast": long_form(MEANS, "Naive").assign(Theta=1)}, "one column of values, but has 'Naive', 'Theta'"),
        ({"forecast": MEANS.replace(9, np.inf)}, "is not a number"),
        ({"forecast": pd.concat([long_form(MEANS, "mean")] * 2)}, "two rows for 'N 007 2025-08-04'"),
        ({"pack_size": 0}, "pack_size must be"),
        ({"lead_time": None}, "lead_time is missing"),
        ({"distribution": "empirical"}, "distribution must be one of"),
    ],
)
def test_a_fault_in_an_argument_is_an_error(given, message):
    with pytest.raises(mi.InputError, match=message):
        replenish(**given)


def test_inputs_are_not_changed():
    given = {"history": SALES.astype(float), "on_hand": ON_HAND, "in_stock": IN_STOCK, "forecast": -MEANS}
    copies = {name: value.copy() for name, value in given.items()}
    replenish(**given)
    assert all(value.equals(copies[name]) for name, value in given.items())
