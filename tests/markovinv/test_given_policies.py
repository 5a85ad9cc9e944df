"""Policies given as a table, or as a function of many states at once."""

import io

import numpy as np
import pandas as pd
import pytest
from perishable import Perishable
from test_own_models import BUILT_IN, SMALL
from two_products import two_products

import markovinv as mi

TWO = two_products(2, (1, 1), (2, 2))
MODELS = [
    *(model for model, _ in BUILT_IN if not isinstance(model, mi.SerialSupply)),
    mi.LostSales(demand=SMALL, lead_time=1, holding_cost=1, shortage_cost=9),
    Perishable(demand=SMALL),
    TWO,
    mi.DecisionProcess({"stay": [[1, 0], [0, 1]], "swap": [[0, 1], [1, 0]]}, [[2, 3], [1, 3]], states=["up", "down"]),
]


def reread(frame, **options):
    return pd.read_csv(io.StringIO(frame.to_csv()), **options)


FORMS = {
    "frame": lambda frame: frame,
    "shuffled": lambda frame: frame.sample(frac=1, random_state=0),
    "series": lambda frame: frame.squeeze("columns"),
    "dict": lambda frame: {state: row[0] if len(row) == 1 else tuple(row) for state, *row in frame.itertuples()},
    "csv": reread,
    "indexed csv": lambda frame: reread(frame, index_col=list(range(frame.index.nlevels))),
}


@pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)
def test_a_saved_table_is_the_same_policy(model):
    policy = mi.optimal_policy(model).policy
    exact, run = mi.evaluate(model, policy), mi.simulate(model, policy, periods=300, seed=1)
    for name, form in FORMS.items():
        table = form(policy.to_frame())
        assert mi.evaluate(model, table).cost == pytest.approx(exact.cost, rel=2e-6), name
        assert mi.simulate(model, table, periods=300, seed=1).cost == pytest.approx(run.cost, abs=run.half_width), name
    assert mi.compare(model, {"saved": table}, **[{}, {"levels": [2]}][isinstance(model, Perishable)]).cost["saved"]


def test_the_columns_may_come_in_any_order():
    frame = mi.optimal_policy(TWO).policy.to_frame()
    assert mi.evaluate(TWO, frame.reset_index().iloc[:, ::-1]).cost == mi.evaluate(TWO, frame).cost


@pytest.mark.parametrize("verb", [mi.evaluate, mi.simulate])
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda frame: frame.iloc[1:], r"no row for state \(0, 0, 0, 0\)"),
        (lambda frame: frame.iloc[:0], "is empty"),
        (lambda frame: frame.assign(order_a=np.nan), r"no row for state \(0, 0, 0, 0\)"),
        (lambda frame: frame.assign(order_a="many"), "order_a|numbers"),
        (lambda frame: frame[["order_a"]], "needs the columns 'order_a' and 'order_b'"),
        (lambda frame: frame.droplevel(0), r"must be by \(a_0, a_1, b_0, b_1\)"),
        (lambda frame: pd.concat([frame, frame]), r"two rows for state \(0, 0, 0, 0\)"),
    ],
)
def test_a_bad_table_says_why(verb, spoil, message):
    with pytest.raises(mi.InputError, match=message):
        verb(TWO, spoil(mi.optimal_policy(TWO).policy.to_frame()))


@pytest.mark.parametrize("model", [BUILT_IN[1][0], BUILT_IN[-2][0]], ids=["step", "events"])
def test_a_vectorized_policy_is_the_same_as_a_plain_one(model):
    plain = mi.evaluate(model, mi.BaseStock(5)).cost
    by_state = mi.Vectorized(lambda states: (5 - states.sum(axis=1)).clip(0))
    by_sum = mi.Vectorized(lambda sums: (5.0 - sums).clip(0), sums=[[1, 1, 1]])
    assert [mi.evaluate(model, policy).cost for policy in (by_state, by_sum)] == pytest.approx([plain] * 2, rel=2e-6)
    assert (
        mi.simulate(model, by_state, periods=900, seed=1).cost == mi.simulate(model, by_sum, periods=900, seed=1).cost
    )


def test_events_ask_a_vectorized_policy_in_few_calls():
    sizes = []

    def network(states):
        sizes.append(len(states))
        return (2 - states @ np.array([[1, 0], [1, 0], [0, 1], [0, 1]])).clip(0)

    result = mi.evaluate(TWO, mi.Vectorized(network))
    assert len(sizes) < 8 and sum(sizes) == result.states > 30


@pytest.mark.parametrize("verb", [mi.evaluate, mi.simulate])
@pytest.mark.parametrize(
    ("policy", "message"),
    [
        (mi.Vectorized(lambda states: states[:, 0]), "2 numbers for each of"),
        (mi.Vectorized(lambda states: np.full((len(states), 2), np.nan)), "2 numbers"),
        (mi.Vectorized(lambda states: states, sums=[[1, 1]]), "needs 4 weights"),
        (mi.BaseStock(3), "has 2 decisions"),
    ],
)
def test_a_bad_vectorized_policy_says_why(verb, policy, message):
    with pytest.raises(mi.InputError, match=message):
        verb(TWO, policy)
