"""Adds to an event model's tables the two amounts that the service measures need: stock-outs and demand."""

from collections.abc import Collection
from functools import reduce
from typing import Any

import numpy as np

from chains import InputError
from chains.events.jumps import HAPPENS, NEXT_JUMP
from chains.events.tables import Table, Tables
from chains.events.values import are_numbers


def add_stockouts(tables: Tables) -> None:
    """A period counts as one stock-out however many events fall short, so it is known only if just one event can.

    Continuous time has no periods to count.
    """
    falling_short = [table for table in tables.steps if table.amounts.keys() & {"unmet", "backorders"}]
    if tables.rate is None and len(falling_short) == 1 and "unmet" in falling_short[0].amounts:
        table = falling_short[0]
        table.amounts["stockouts"] = np.sign(table.amount("unmet").clip(0) + table.amount("backorders").clip(0))


def add_demand(tables: Tables, names: Collection[str] | None) -> None:
    """Count the draws with these names as demand; by default, those called ``demand``.

    If another draw looks like demand too, nothing is counted, so that no fill rate is reported.
    """
    demands = [table for table in tables.steps if table.kind == "draw" and table.variable in (names or ["demand"])]
    for table in demands:
        if "unmet" in tables.amounts and not all(are_numbers(tables.values[wire]) for wire in table.writes):
            raise InputError(f"{table.name} counts as demand, so its outcomes must be numbers")
    if "unmet" not in tables.amounts or _has_further_demand(tables, demands):
        return
    for table in demands:
        table.amounts["demand"] = table.means(tables.values) * (tables.rate or 1)


def is_demand_unclear(tables: Tables) -> bool:
    """Whether the events report what is unmet and have draws, but `add_demand` counted none of them."""
    has_draws = any(map(_is_users_draw, tables.steps))
    return has_draws and "unmet" in tables.amounts and "demand" not in tables.amounts


def _is_users_draw(table: Table) -> bool:
    return table.kind == "draw" and table.variable not in (NEXT_JUMP, HAPPENS)


def _has_further_demand(tables: Tables, demands: list[Table]) -> bool:
    """Whether another draw raises the most that can go unmet.

    A draw that only takes stock away, such as spoilage, does not: with no stock, all of the demand is unmet anyway.
    """
    others = _independent_draws(tables, demands)
    if not (demands and others):
        return False
    at_their_least = dict.fromkeys(map(id, others), 0)
    greatest_demand = sum(max(tables.values[wire]) for table in demands for wire in table.writes)
    # At its least the demand shows up one that is added to it, and at its greatest one that multiplies it.
    for end, least_to_count in ((0, 0), (-1, greatest_demand)):
        pinned = dict.fromkeys(map(id, demands), end)
        with_others = _most_unmet(tables, pinned)
        without_others = _most_unmet(tables, pinned | at_their_least)
        if any(most > max(plain, least_to_count) for most, plain in zip(with_others, without_others, strict=True)):
            return True
    return False


def _independent_draws(tables: Tables, demands: list[Table]) -> list[Table]:
    """The other draws, less those that only divide up the demand, which they read directly or by way of other draws."""
    from_demand = {wire for table in demands for wire in table.writes}
    slot_wires = set(tables.final_wires)
    independent = []
    for table in tables.steps:
        if from_demand.intersection(table.reads):
            from_demand |= set(table.writes) - slot_wires
        elif _is_users_draw(table) and not from_demand.intersection(table.writes):
            independent.append(table)
    return independent


def _most_unmet(tables: Tables, pinned: dict[int, int]) -> list[float]:
    """The most unmet demand that each table can report, if each wire may take any value that it can by itself.

    `pinned` holds some draws, by their ``id``, at their least outcome (0) or their greatest (-1).
    """
    is_possible: dict[int, Any] = {wire: np.ones(len(values), bool) for wire, values in enumerate(tables.values)}
    most = []
    for table in tables.steps:
        by_wire = [is_possible[wire] for wire in table.reads]
        is_possible_row = np.ravel(reduce(np.logical_and.outer, by_wire, np.True_))
        rows = np.flatnonzero(is_possible_row & ~table.is_faulty_or_forbidden)
        if id(table) in pinned:
            assert table.branch_starts is not None
            branches = table.branch_starts[rows] if pinned[id(table)] == 0 else table.branch_starts[rows + 1] - 1
        else:
            branches = table.branches(rows).indices
        for wire, codes in table.writes.items():
            is_possible[wire] = np.bincount(codes[branches], minlength=len(tables.values[wire])) > 0
        most.append(float(table.amount("unmet")[rows].max(initial=0)))
    return most
