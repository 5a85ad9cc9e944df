"""Keys in Parquet files, and the frames of Polars."""

import datetime
import uuid

import pandas as pd
import pyarrow
import pytest
from pyarrow import parquet

import markovinv as mi

DAYS = [datetime.date(2025, 1, day) for day in (1, 1, 2, 2, 2)]
AN_ID = uuid.UUID(int=2**127 + 5)


@pytest.mark.parametrize(
    ("keys", "names"),
    [
        ([340123450000000017, 340123450000000024], ["340123450000000017", "340123450000000024"]),
        ([b"007", "Écrou".encode()], ["007", "Écrou"]),
        ([AN_ID.bytes, b"\x00\xff"], [str(AN_ID), "00ff"]),
    ],
)
@pytest.mark.parametrize("form", ["parquet", "arrow", "polars"])
def test_keys_beside_a_null(keys, names, form, tmp_path):
    given = pyarrow.table({"sku": [*keys, *keys, None], "date": DAYS, "qty": [1, 10, 2, 20, 1]})
    if form == "parquet":
        parquet.write_table(given, given := tmp_path / "sales.parquet")
    elif form == "polars":
        given = pytest.importorskip("polars").from_arrow(given)
    with pytest.warns(UserWarning, match="left out 1 row"):
        history = mi.read_history(given, skip_incomplete=True)
    assert history.index.tolist() == names and history.to_numpy().tolist() == [[1, 2], [10, 20]]


def test_polars_gives_the_orders_that_pandas_does():
    polars = pytest.importorskip("polars")
    weeks = pd.date_range("2025-01-06", periods=14, freq="W-MON")
    sales = pd.DataFrame({"unique_id": ["a", "b"] * 10, "ds": weeks[:10].repeat(2), "y": [3, 8] * 10})
    ahead = pd.DataFrame({"unique_id": ["a", "b"] * 4, "ds": weeks[10:].repeat(2), "AutoETS": [5.0, 9.0] * 4})
    stock = pd.DataFrame({"unique_id": ["b", "a"], "on_hand": [20, 1]})
    terms = {"lead_time": 1, "holding_cost": 1, "shortage_cost": 9}
    expected = mi.replenish(sales, on_hand=stock, forecast=ahead, **terms)
    sales, ahead, stock = map(polars.from_pandas, (sales, ahead, stock))
    pd.testing.assert_frame_equal(mi.replenish(sales.lazy(), on_hand=stock, forecast=ahead, **terms), expected)
    assert mi.plan(polars.Series("a", [3, 4, 2]), **terms).equals(mi.plan({"a": [3, 4, 2]}, **terms))
    with pytest.raises(mi.InputError, match="on_hand: needs a column that names the item"):
        mi.replenish(sales, on_hand=stock["on_hand"], **terms)
