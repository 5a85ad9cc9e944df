"""Turns Arrow tables, such as those of Parquet files and of Polars, into pandas."""

from __future__ import annotations

from typing import Any

from chains import InputError
from chains.running.deferred import pd


def frame_of_arrow(table: Any) -> pd.DataFrame:
    """Whole numbers beside a null stay whole. As floats, two long keys could become one."""
    require_flat(table.schema)
    frame: pd.DataFrame = table.to_pandas(integer_object_nulls=True)
    return frame


def require_flat(schema: Any) -> None:
    from pyarrow import types

    nested = [field.name for field in schema if types.is_nested(field.type)]
    if nested:
        raise InputError(f"the column {nested[0]!r} holds lists or records; save the table without it")


def in_pandas(given: object) -> object:
    """Return a table or a column of Polars or pyarrow as one of pandas, and anything else as it is."""
    library = type(given).__module__.partition(".")[0]
    if library not in ("polars", "pyarrow"):
        return given
    data: Any = given
    if library == "polars":
        data = (data.collect() if hasattr(data, "collect") else data).to_arrow()
    if hasattr(data, "schema"):
        return frame_of_arrow(data)
    return pd.Series(data.to_pylist(), name=getattr(given, "name", None) or None)
