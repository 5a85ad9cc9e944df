"""The replay, against a plain one made of calls to `replenish`."""

import pickle

import numpy as np
import pandas as pd
import pytest

import markovinv as mi

TERMS = {"lead_time": 2, "holding_cost": 0.2, "shortage_cost": 1}
MONTHS = pd.date_range("2020-01-01", periods=40, freq="MS").strftime("%Y-%m")
ITEMS = pd.Index(list("abcde"), name="item")
RATES = np.array([[0.5], [2], [4], [9], [60]]) * np.resize([1] * 10 + [3, 3], 40)
IN_STOCK = pd.DataFrame(np.random.default_rng(1).random((5, 40)) > 0.1, ITEMS, MONTHS)
SALES = pd.DataFrame(np.random.default_rng(0).poisson(RATES), ITEMS, MONTHS) * IN_STOCK


@pytest.fixture(scope="module")
def result():
    return mi.backtest(SALES, periods=8, in_stock=IN_STOCK, cover=3, **TERMS)


def recent_mean(now):
    return SALES.where(IN_STOCK).iloc[:, now - 13 : now].mean(axis=1).to_numpy()


def plain_replay(decide):
    on_hand = np.floor(recent_mean(30) + 0.5)
    due, held, lost = np.column_stack([on_hand, on_hand]), 0, 0
    for now in range(30, 40):
        net, order = on_hand + due[:, 0] - SALES.iloc[:, now].to_numpy(), decide(now, on_hand, due)
        on_hand, due = net.clip(0), np.column_stack([due[:, 1], order])
        is_scored = IN_STOCK.iloc[:, now].to_numpy() & (now >= 32)
        held, lost = held + on_hand * is_scored, lost + (-net).clip(0) * is_scored
    return held, lost


def by_replenish(now, on_hand, due):
    stock = {"on_hand": on_hand, "on_order": due, "in_stock": IN_STOCK.iloc[:, :now]}
    return mi.replenish(SALES.iloc[:, :now], **stock, **TERMS).order.to_numpy(int)


def up_to(levels):
    return lambda now, on_hand, due: (np.floor(levels(now) + 0.5) - on_hand - due.sum(axis=1)).clip(0)


def planned(column):
    return up_to(lambda now: mi.plan(SALES.iloc[:, : now - (now - 30) % 3], **TERMS)[column].to_numpy(int))


@pytest.mark.parametrize(
    ("rule", "decide"),
    [
        ("replenish", by_replenish),
        ("plan", planned("level")),
        ("normal formula", planned("normal_level")),
        ("cover 3", up_to(lambda now: 3 * recent_mean(now))),
    ],
)
def test_each_rule_equals_a_plain_replay(result, rule, decide):
    held, lost = plain_replay(decide)
    rows, scored = result.by_item.query("rule == @rule"), IN_STOCK.iloc[:, 32:].sum(axis=1).to_numpy()
    assert rows.item.tolist() == list(ITEMS) and rows.periods.tolist() == list(scored) and min(scored) < 8
    assert rows.holding_cost.tolist() == pytest.approx(0.2 * held) and rows.shortage_cost.tolist() == list(lost)
    sold = SALES.iloc[:, 32:].to_numpy().sum()
    total = [0.2 * held.sum() + lost.sum(), 0.2 * held.sum(), lost.sum(), 1 - lost.sum() / sold, (held / scored).sum()]
    assert result.total.loc[rule].tolist() == pytest.approx(total)
    assert result.by_period[rule].sum() == pytest.approx(total[0])


@pytest.mark.filterwarnings("ignore:.*are negative")
@pytest.mark.parametrize("later", [500, 0, -3, np.nan])
def test_no_decision_changes_with_its_future(result, later):
    sales, in_stock = SALES.astype(float), IN_STOCK.copy()
    sales.iloc[1:, 35:], in_stock.iloc[:, 35:] = later, ~in_stock.iloc[:, 35:]
    other = mi.backtest(sales, periods=8, in_stock=in_stock, cover=3, **TERMS)
    assert other.orders.loc[:, : MONTHS[35]].equals(result.orders.loc[:, : MONTHS[35]])
    assert other.by_period[: MONTHS[34]].equals(result.by_period[: MONTHS[34]])
    assert not other.orders.equals(result.orders)


def test_a_forecast_is_known_only_after_its_cut_off():
    def orders(cutoff):
        means = pd.DataFrame(RATES, ITEMS, MONTHS).rename_axis(columns="ds").stack().rename("model").reset_index()
        both = pd.concat([means.assign(cutoff=MONTHS[0]), means.assign(cutoff=cutoff, model=200)]).assign(y=1)
        return mi.backtest(SALES, periods=8, forecast=both, cover=3, **TERMS).orders

    early, late = orders(MONTHS[33]), orders(MONTHS[39])
    assert early.loc[:, : MONTHS[33]].equals(late.loc[:, : MONTHS[33]]) and (early[MONTHS[34]] > late[MONTHS[34]]).all()


def test_terms_by_item_and_faults():
    lead_time = pd.Series([0, 1, 3, -1, 2], ITEMS)
    sales = SALES.astype(float)
    sales.iloc[0, 38] = 1.5
    result = mi.backtest(sales, periods=6, **TERMS | {"lead_time": lead_time}, pack_size=4, review_period=2)
    rows = result.by_item.query("rule == 'replenish'").set_index("item")
    assert rows.periods.tolist() == [5, 6, 6, 0, 6] and np.isnan(rows.cost["d"])
    assert "lead_time must be" in rows.note["d"] and "not scored: 1.5 in period 2023-03" in rows.note["a"]
    assert not (result.orders % 4).any(axis=None) and not result.orders.iloc[:, 1::2].any(axis=None)
    assert "cover 1.5 × span" not in result.total.index and "cover 2 × span" in result.total.index


def test_the_start_may_be_given():
    assert not mi.backtest(SALES, periods=3, on_hand=10_000, **TERMS).total.shortage_cost.any()


def test_the_result_prints_plots_and_pickles(result):
    assert "normal formula" in repr(result) and "<table" in result._repr_html_()
    widths = [bar.get_width() for bar in result.plot().patches]
    assert sum(widths) == pytest.approx(result.total.cost.sum())
    assert pickle.loads(pickle.dumps(result)).total.equals(result.total)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"periods": 38}, "periods must be at most 37"),
        ({"periods": 0}, "periods must be a whole number"),
        ({"cover": [2, -1]}, "cover must be"),
        ({"forecast": np.ones((5, 3))}, "must have periods of the history"),
        ({"on_hand": -1}, "no item can be replayed"),
        ({"fill_rate": 1}, "no order reaches"),
    ],
)
def test_errors_name_the_cause(given, message):
    with pytest.raises(mi.InputError, match=message):
        mi.backtest(SALES, **TERMS | {"periods": 4} | given)


def test_replenish_beats_the_other_rules_on_real_retail_sales(data_folder):
    history, in_stock = (data_folder / f"retail_{name}.csv" for name in ("sales", "in_stock"))
    costs = mi.backtest(history, in_stock=in_stock, periods=6, **TERMS).total.cost
    assert costs["replenish"] < 0.95 * costs.drop("replenish").min()
