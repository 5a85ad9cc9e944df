"""The row that a search records for each candidate."""

from collections.abc import Mapping
from typing import Any

from chains import Measures

TraceRow = Mapping[str, Any]


def trace_row(parameters: Mapping[str, Any], measures: Measures, *others: str) -> TraceRow:
    """The parts of the cost are included only where they take no further solve."""
    row = {**parameters, "cost": measures["cost"].value, "error_bound": measures["cost"].error_bound}
    if measures.is_started("holding_cost") and measures.is_started("shortage_cost"):
        row |= split_cost(row["cost"], measures["shortage_cost"].value)
    return row | {name: measures[name].value for name in others}


def split_cost(cost: float, shortage: float | None) -> dict[str, float]:
    """Nothing for a model that does not report its shortage cost."""
    return {} if shortage is None else {"holding_part": cost - shortage, "shortage_part": shortage}
