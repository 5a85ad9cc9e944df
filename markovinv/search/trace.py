"""The row that a search records for each candidate. The rows make up ``SearchResult.trace``."""

from collections.abc import Mapping
from typing import Any, TypeAlias

from chains import Measures

# By column: the family's own parameters, which may be of any type, and then numbers such as the cost.
TraceRow: TypeAlias = Mapping[str, Any]


def trace_row(parameters: Mapping[str, object], measures: Measures, *other_measures: str) -> TraceRow:
    """A candidate's parameters and its cost as far as it is known.

    The holding and shortage parts of the cost are included only where they take no further solve.
    """
    cost = measures["cost"]
    row = {**parameters, "cost": cost.value, "error_bound": cost.error_bound}
    if measures.is_started("holding_cost") and measures.is_started("shortage_cost"):
        row |= split_cost(cost.value, measures["shortage_cost"].value)
    for name in other_measures:
        row[name] = measures[name].value
    return row


def split_cost(cost: float, shortage_part: float | None) -> dict[str, float]:
    """The columns for the shortage cost and for the rest. There are none if a model does not report the former."""
    if shortage_part is None:
        return {}
    return {"holding_part": cost - shortage_part, "shortage_part": shortage_part}
