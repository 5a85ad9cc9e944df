"""The parameters of an item, such as its lead time and costs. A verb takes each as one value, or as a table by item.

A parameter has a field in `ItemParameters` and a check in `_CHECKS`. A verb that accepts it passes it on to
`parameters_by_item`.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from builders.core.parameters import require_a_limit_on_batches, require_trade_off
from builders.core.service import Target
from chains import InputError
from chains.arguments import number, probability, shown, whole_number
from chains.running.deferred import pd
from markovinv.planning.item_lookup import Key, keys_as_text
from markovinv.reading.text.words import folded
from markovinv.search.target import checked_target


@dataclass(frozen=True, kw_only=True)
class ItemParameters:
    """The parameters of one item, as `plan` and `replenish` describe them. One that is not given has its default."""

    lead_time: int = 0
    review_period: int
    holding_cost: float
    shortage_cost: float | None = None
    fill_rate: float | None = None
    service_level: float | None = None
    delivery_probability: float | None = None
    pack_size: int = 1
    minimum_order: int = 0
    backorders: bool = False
    fixed_cost: float = 0

    def __post_init__(self) -> None:
        """Refuse parameters that do not go together."""
        if self.delivery_probability is not None and (self.lead_time or self.review_period != 1):
            raise InputError(
                "under delivery_probability an order arrives at once or is retried the next period, "
                "so leave out lead_time and review_period"
            )
        if self.fixed_cost and self.delivery_probability is not None:
            raise InputError("fixed_cost cannot be planned for under delivery_probability, so leave out one of them")
        require_a_limit_on_batches(self)
        if self.target is None:
            if self.shortage_cost is None:
                raise InputError("shortage_cost, fill_rate or service_level is needed")
            require_trade_off(self)

    @cached_property
    def target(self) -> Target | None:
        """The service target, as its name and its share. Without one, the cost is minimised."""
        return checked_target(self.fill_rate, self.service_level)

    @property
    def protection_interval(self) -> int:
        """The periods from placing an order until the next order arrives."""
        return self.lead_time + self.review_period


_ANSWERS = {"true": True, "yes": True, "1": True, "1.0": True, "false": False, "no": False, "0": False, "0.0": False}


def _yes_or_no(name: str, value: object) -> bool:
    answer = _ANSWERS.get(str(value).strip().lower())
    if answer is None:
        raise InputError(f"{name} must be true or false, yes or no, or 1 or 0, not {shown(value)}")
    return answer


_CHECKS: dict[str, Callable[[str, object], float]] = {
    "lead_time": whole_number,
    "review_period": partial(whole_number, least=1),
    "holding_cost": number,
    "shortage_cost": number,
    "fill_rate": probability,
    "service_level": probability,
    "delivery_probability": partial(probability, zero=False),
    "pack_size": partial(whole_number, least=1),
    "minimum_order": whole_number,
    "backorders": _yes_or_no,
    "fixed_cost": number,
}


def checked_parameter(name: str, value: object) -> float | None:
    """Check one value of a parameter, and return it as a plain number or bool. None stands for a value not given."""
    return None if value is None else _CHECKS[name](name, value)


def parameters_by_item(items: pd.Index[Any], arguments: Mapping[str, object]) -> list[ItemParameters | InputError]:
    """Return the parameters of each item, from a verb's arguments by name.

    A bad value that is given for all items raises its error. Where any argument is a table, an item whose own
    parameters are bad gets the error in their place, so that the other items can still be planned.
    """
    shared = {name: checked_parameter(name, value) for name, value in arguments.items() if not _is_table(name, value)}
    tables = {name: values_by_item(name, value, items) for name, value in arguments.items() if name not in shared}
    if not tables:
        return [_item_parameters(shared)] * len(items)
    results: list[ItemParameters | InputError] = []
    for item in range(len(items)):
        try:
            from_tables = {name: checked_parameter(name, values[item]) for name, values in tables.items()}
            results.append(_item_parameters(shared | from_tables))
        except InputError as error:
            results.append(error)
    return results


def _item_parameters(values: Mapping[str, float | None]) -> ItemParameters:
    given: dict[str, Any] = {name: value for name, value in values.items() if value is not None}
    for name in ("review_period", "holding_cost"):
        if name not in given:
            raise InputError(f"{name} is missing")
    if "lead_time" not in given and "delivery_probability" not in given:
        raise InputError("lead_time is missing")
    return ItemParameters(**given)


def _is_table(name: str, value: object) -> bool:
    """Return whether the value is a Series or dict. A list or a DataFrame is refused."""
    if isinstance(value, list | tuple) or hasattr(value, "columns"):
        raise InputError(f"{name} must be one value, or a Series or dict by item, not {shown(value)}")
    return hasattr(value, "items")


def values_by_item(name: str, table: Any, items: pd.Index[Any]) -> list[object]:
    """Return each item's value in a Series or dict, or None where it has none. Keys are compared as text."""
    series = pd.Series(table)
    levels = _matching_levels(name, series.index, items)
    values: dict[Key, object] = {}
    for key, cell in zip(keys_as_text(series.index), series.tolist(), strict=True):
        value = None if pd.isna(cell) else cell
        if values.setdefault(key, value) != value:
            raise InputError(f"{name} has two values for item {' '.join(key)!r}")
    wanted = keys_as_text(items, levels)
    if wanted and not any(key in values for key in wanted):
        raise InputError(f"{name} names none of the items, such as {' '.join(wanted[0])!r}")
    return [values.get(key) for key in wanted]


def _matching_levels(name: str, index: pd.Index[Any], items: pd.Index[Any]) -> list[int]:
    """Return the level of `items` that matches each level of a table's index: by title, or else by position.

    By title, a table may have only some of the keys, such as the product but not the store.
    """
    item_titles = [folded(str(title)) for title in items.names]
    titles = [folded(str(title)) for title in index.names]
    if set(titles) <= set(item_titles) and len(set(titles)) == len(titles):
        return [item_titles.index(title) for title in titles]
    if len(titles) == len(item_titles):
        return list(range(len(titles)))
    raise InputError(f"{name} must be indexed by the item's keys, which are {', '.join(map(str, items.names))}")
