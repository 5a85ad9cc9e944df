"""Chooses the order of the lanes, and works out where the kernels find each state and each of its actions.

The aim is long contiguous loops. The last lanes are given to slots that the decisions do not read, so that states
which differ only in those are backed up together. Next to them come the wires that the decisions pass straight on to
the next state, so that the values of consecutive actions lie side by side. `kernel.py` describes the resulting arrays.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from chains.arrays import Integers
from chains.events.action_sets import ActionSets
from chains.events.combinations import strided_sum
from chains.events.kernel import PairLayout, SlotLayout
from chains.events.stages import Stage
from chains.events.tables import Tables

_MOST_INNER_LANES = 256


class Layout(NamedTuple):
    """How the arrays of a backup are ordered.

    Attributes
    ----------
    state_keys : array
        The key of the state at each position of the backup's output.
    next_keys : array
        The key of the next state at each position of its input.
    """

    pairs: PairLayout
    slots: SlotLayout
    state_keys: Integers
    next_keys: Integers


def other_slots(action_sets: ActionSets) -> list[int]:
    """The slots that are not part of a context."""
    return [slot for slot in range(len(action_sets.tables.grid.shape)) if slot not in action_sets.slots]


def lay_out(action_sets: ActionSets, inputs: set[int], stages: list[Stage], outer_keys: list[Integers]) -> Layout:
    """The layout for the stages and outer keys that `build_stages` made from these inputs."""
    tables = action_sets.tables
    first_stage = stages[0]
    others = other_slots(action_sets)
    read_later = [wire for stage in stages[1:] for wire in stage.new_wires]
    never_read = sorted(inputs - {*read_later, *first_stage.new_wires})
    last_lanes, inner_slots = _last_lanes(action_sets, others, read_later, never_read)

    lane_strides = _strides(tables, read_later + last_lanes)
    row_strides = _strides(tables, first_stage.new_wires)
    row_slots = [slot for slot in others if slot in row_strides]
    middle_slots = [slot for slot in others if slot not in row_slots + inner_slots]
    inner = tables.size(inner_slots)
    pairs = _pair_layout(action_sets, row_strides, lane_strides, inner)
    slots = SlotLayout(
        lane_offsets=_offsets(tables, middle_slots, lane_strides),
        row_offsets=_offsets(tables, row_slots, row_strides),
        inner=inner,
    )

    slot_order = middle_slots + action_sets.slots + row_slots + inner_slots
    state_keys = _offsets(tables, slot_order, dict(enumerate(tables.grid.strides)))
    next_keys = _outer_sum([*outer_keys, _offsets(tables, last_lanes, tables.final_strides())])
    return Layout(pairs, slots, state_keys, next_keys)


def _last_lanes(
    action_sets: ActionSets, others: list[int], read_later: list[int], never_read: list[int]
) -> tuple[list[int], list[int]]:
    """The order of the wires that no stage reads, and the inner slots with which the lanes end.

    The lanes are the wires that are read later, whose order the stages fix, followed by those that are never read.
    """
    from_pairs = [wire for wire in never_read if wire in action_sets.columns]
    from_state = [wire for wire in never_read if wire not in action_sets.columns]
    if not from_pairs:
        return from_state, _inner_slots(action_sets.tables, read_later + from_state, others)
    inner_slots = _inner_slots(action_sets.tables, from_state, others)
    before_pairs = [wire for wire in from_state if wire not in inner_slots]
    return before_pairs + from_pairs + inner_slots, inner_slots


def _inner_slots(tables: Tables, wires: list[int], others: list[int]) -> list[int]:
    """The longest tail of these wires that has only slots outside the context, and not too many combinations."""
    tail: list[int] = []
    for wire in reversed(wires):
        if wire not in others or tables.size([wire, *tail]) > _MOST_INNER_LANES:
            break
        tail.insert(0, wire)
    return tail


def _pair_layout(
    action_sets: ActionSets, row_strides: Mapping[int, int], lane_strides: Mapping[int, int], inner: int
) -> PairLayout:
    rows = strided_sum(action_sets.columns, action_sets.pair_count, row_strides)
    lanes = strided_sum(action_sets.columns, action_sets.pair_count, lane_strides)
    # The entry past the last pair closes the last run.
    starts_run = np.ones(action_sets.pair_count + 1, dtype=bool)
    starts_run[1:-1] = (np.diff(rows) != 0) | (np.diff(lanes) != inner)
    starts_run[action_sets.starts] = True
    first_pairs = np.flatnonzero(starts_run)
    first_runs = np.searchsorted(first_pairs, action_sets.starts)
    return PairLayout(first_runs, first_pairs, rows, lanes)


def _strides(tables: Tables, wires: list[int]) -> dict[int, int]:
    """The strides of these wires in row-major order."""
    return {wire: tables.size(wires[position + 1 :]) for position, wire in enumerate(wires)}


def _offsets(tables: Tables, wires: list[int], strides: Mapping[int, int]) -> Integers:
    """For every combination of the wires, the sum of code times stride. A wire with no stride adds nothing."""
    return _outer_sum([strides.get(wire, 0) * np.arange(tables.size([wire])) for wire in wires])


def _outer_sum(axes: list[Integers]) -> Integers:
    """Every sum of one entry from each array, in row-major order."""
    total: Integers = np.zeros(1, np.int64)
    for axis in axes:
        total = np.add.outer(total, axis).ravel()
    return total
