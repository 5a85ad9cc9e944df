"""Parameters that are one value for all items, or a table by item."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from builders.core.parameters import require_a_limit_on_batches, require_trade_off
from chains import InputError
from chains.arguments import number, probability, shown, whole_number
from chains.running.deferred import pd
from markovinv.reading.cells import text_of
from markovinv.reading.words import folded
from markovinv.search.target import checked_target

_ANSWERS = {"true": True, "yes": True, "1": True, "1.0": True, "false": False, "no": False, "0": False, "0.0": False}


@dataclass(frozen=True)
class ItemParameters:
    """An item's parameters."""

    lead_time: int | None
    review_period: int
    holding_cost: float | None
    shortage_cost: float | None
    fill_rate: float | None
    service_level: float | None
    delivery_probability: float | None
    pack_size: int | None = None
    minimum_order: int | None = None
    backorders: bool | None = None
    fixed_cost: float | None = None

    def __post_init__(self) -> None:
        if self.holding_cost is None:
            raise InputError("holding_cost is missing")
        if self.delivery_probability is None and self.lead_time is None:
            raise InputError("lead_time is missing")
        if self.delivery_probability is not None and (self.lead_time or self.review_period != 1):
            raise InputError(
                "under delivery_probability an order arrives at once or is retried the next period, "
                "so leave out lead_time and review_period"
            )
        if self.fixed_cost and self.delivery_probability is not None:
            raise InputError("fixed_cost cannot be planned for under delivery_probability, so leave out one of them")
        require_a_limit_on_batches(self)
        checked_target(self.fill_rate, self.service_level)
        if self.shortage_cost is None and not self.target:
            raise InputError("shortage_cost, fill_rate or service_level is needed")
        if not self.target:
            require_trade_off(self)

    @property
    def target(self) -> dict[str, Any]:
        return {name: share for name in ("fill_rate", "service_level") if (share := getattr(self, name)) is not None}


def _yes_or_no(name: str, value: Any) -> bool:
    if (answer := _ANSWERS.get(str(value).strip().lower())) is None:
        raise InputError(f"{name} must be true or false, yes or no, or 1 or 0, not {shown(value)}")
    return answer


CHECKS: dict[str, Callable[[str, Any], Any]] = {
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


def parameters_by_item(items: pd.Index, given: Mapping[str, Any]) -> list[ItemParameters | InputError]:
    """A fault in a single value is raised, and one in a table is its item's alone."""
    shared = {
        name: None if value is None else CHECKS[name](name, value)
        for name, value in given.items()
        if not _is_table(name, value)
    }
    tables = {name: aligned(name, value, items) for name, value in given.items() if name not in shared}

    def terms(row: int) -> ItemParameters:
        own: dict[str, Any] = shared | {
            name: None if values[row] is None else CHECKS[name](name, values[row]) for name, values in tables.items()
        }
        if own["review_period"] is None:
            raise InputError("review_period is missing")
        return ItemParameters(**own)

    if not tables:
        return [terms(0)] * len(items)
    results: list[ItemParameters | InputError] = []
    for row in range(len(items)):
        try:
            results.append(terms(row))
        except InputError as error:
            results.append(error)
    return results


def aligned(name: str, table: Any, items: pd.Index) -> list[Any]:
    """Names are compared as text. A table may be by some of the keys alone, such as the product, if it names them."""
    series, keys = pd.Series(table), [folded(str(title)) for title in items.names]
    own = [folded(str(title)) for title in series.index.names]
    if set(own) <= set(keys) and len(set(own)) == len(own):
        levels = [keys.index(title) for title in own]
    elif len(own) == len(keys):
        levels = list(range(len(keys)))
    else:
        raise InputError(f"{name} must be indexed by the item's keys, which are {', '.join(map(str, items.names))}")
    values: dict[tuple[str, ...], Any] = {}
    for key, value in zip(_texts(series.index, range(len(own))), series.tolist(), strict=True):
        value = None if pd.isna(value) else value
        if values.setdefault(key, value) != value:
            raise InputError(f"{name} has two values for item {' '.join(key)!r}")
    wanted = _texts(items, levels)
    if wanted and not any(key in values for key in wanted):
        raise InputError(f"{name} names none of the items, such as {' '.join(wanted[0])!r}")
    return [values.get(key) for key in wanted]


def _texts(index: pd.Index, levels: Iterable[int]) -> list[tuple[str, ...]]:
    return list(zip(*(map(text_of, index.get_level_values(level)) for level in levels), strict=True))


def _is_table(name: str, value: Any) -> bool:
    if isinstance(value, list | tuple) or hasattr(value, "columns"):
        raise InputError(f"{name} must be one value, or a Series or dict by item, not {shown(value)}")
    return hasattr(value, "items")
