"""Lumps together the combinations on an axis that no later table tells apart, since they have the same values.

Where one draw says which of several things happens, the last of them only asks whether it is its own turn. So the
axis of that draw shrinks from event to event.
"""

import numpy as np

from chains.arrays import Integers
from chains.events.backup.axes import Axis
from chains.events.tables import Table, Tables

# A longer axis is not worth the comparisons.
_MOST_COMBINATIONS = 4096


def lumped(tables: Tables, axis: Axis, later: list[Table]) -> tuple[Axis, Integers]:
    """An axis with one combination from each lump, and the lump of each original combination."""
    readers = [table for table in later if axis.holds_any(table.reads)]
    is_seen_whole = axis.holds_any(tables.final_wires) or any(table.kind != "function" for table in readers)
    if is_seen_whole or axis.size > _MOST_COMBINATIONS:
        return axis, np.arange(axis.size)
    lumps: dict[tuple[int, ...], int] = {}
    by_reader = zip(*(_effects(table, axis) for table in readers), strict=True)
    lump_of = np.array([lumps.setdefault(effects, len(lumps)) for effects in by_reader])
    _, examples = np.unique(lump_of, return_index=True)
    return Axis({wire: codes[examples] for wire, codes in axis.columns.items()}, len(lumps)), lump_of


def _effects(function: Table, axis: Axis) -> list[int]:
    """A number for each combination. Two have the same if the function does the same, whatever else it reads."""
    shared = [place for place, wire in enumerate(function.reads) if wire in axis.columns]
    outputs = [*function.writes.values(), function.cost_and_fault(is_truncated=True), function.amount("cost")]
    by_row = np.column_stack(outputs).reshape(*function.shape, -1)
    by_shared = np.moveaxis(by_row, shared, range(len(shared)))
    codes = zip(*(axis.columns[function.reads[place]].tolist() for place in shared), strict=True)
    numbers: dict[bytes, int] = {}
    number_by_codes = {}
    effects = []
    for combination in codes:
        if combination not in number_by_codes:
            number_by_codes[combination] = numbers.setdefault(by_shared[combination].tobytes(), len(numbers))
        effects.append(number_by_codes[combination])
    return effects
