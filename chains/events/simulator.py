"""Compiled simulation of a period of events, under a policy of any kind."""

import math
from typing import Any

import numpy as np

from chains.arrays import Floats, Integers
from chains.errors import TooLargeError
from chains.events import simulator_kernel as kernel
from chains.events.batched_policy import BatchedPolicy
from chains.events.tables import Table, Tables
from chains.events.transitions import asked_codes, offered, raise_fault

_MOST_REMEMBERED = 2**25
_ASKED_AT_ONCE = 4096


class EventSimulator:
    """The kernel stops at a state whose action it does not know yet, so the policy is asked only where needed.

    Where the states are too many to number, it is asked in every period.
    """

    def __init__(self, tables: Tables, batched: BatchedPolicy) -> None:
        self._tables, self._asker, self._program = tables, batched, _program(tables)
        grid = tables.grid
        self._shape: tuple[int, ...]
        self._is_forgetful = batched.sums is None and grid.size >= 2**62
        if self._is_forgetful:
            self._shape, terms = (1,), [np.zeros(length, np.int64) for length in grid.shape]
        elif batched.sums is None:
            self._shape = grid.shape
            terms = [stride * np.arange(length) for stride, length in zip(grid.strides, grid.shape, strict=True)]
        else:
            terms = self._numbered_sums(np.asarray(batched.sums))
        table = np.zeros((len(terms), max(grid.shape, default=0)), np.int64)
        for slot, own in enumerate(terms):
            table[slot, : len(own)] = own
        self._count = math.prod(self._shape)
        size = min(2 ** (self._count - 1).bit_length(), _MOST_REMEMBERED)
        self._memo = kernel.Memo(table, np.zeros(size, np.int64), np.zeros((size, len(tables.decisions)), np.int32))

    def play(self, start: tuple[int, ...], uniforms: Floats) -> tuple[dict[str, float], tuple[int, ...]]:
        """The totals, and the state at the end. `uniforms` has a row for each period and a column for each draw."""
        tables, values = self._tables, self._tables.grid.values
        state = np.array([np.searchsorted(own, part) for own, part in zip(values, start, strict=True)], np.int64)
        codes, visits = np.zeros(len(tables.values), np.int64), np.zeros(len(self._program.is_faulty), np.int32)
        period = 0
        if self._is_forgetful:
            self._memo.keys[:] = 0
        while True:
            some = uniforms[: period + 1] if self._is_forgetful else uniforms
            reason, period, key = kernel.play(period, some, state, codes, self._program, self._memo, visits)
            parts = tuple(int(own[code]) for own, code in zip(values, state, strict=True))
            if period == len(uniforms):
                break
            if reason == kernel.FAULT:
                raise_fault(tables, parts, self._asker.actions(np.array([parts])), codes)
            self._ask(key, parts)
        totals = dict.fromkeys(tables.amounts, 0.0)
        for table, first in zip(tables.steps, self._program.steps[:, kernel.ROWS], strict=True):
            rows = np.flatnonzero(own := visits[first : first + len(table)])
            for name, amounts in table.amounts.items():
                totals[name] += float((own[rows] * amounts[rows]).sum())
        return totals, parts

    def _numbered_sums(self, sums: Integers) -> list[Any]:
        """For each slot, what its codes add to the number of the combination of sums."""
        parts = [np.outer(weights, values) for weights, values in zip(sums.T, self._tables.grid.values, strict=True)]
        self._least = sum((part.min(axis=1) for part in parts), np.zeros(len(sums), np.int64))
        self._shape = tuple(sum((np.ptp(part, axis=1) for part in parts), np.ones(len(sums), np.int64)).tolist())
        if math.prod(self._shape) >= 2**62:
            raise TooLargeError("the policy's sums have too many combinations to number")
        return [np.ravel_multi_index(tuple(part - part.min(axis=1, keepdims=True)), self._shape) for part in parts]

    def _ask(self, key: int, state: tuple[int, ...]) -> None:
        keys, tables = np.array([key]), self._tables
        if self._asker.is_batched and 1 < self._count <= _MOST_REMEMBERED:
            first = key - key % _ASKED_AT_ONCE
            keys = np.arange(first, min(first + _ASKED_AT_ONCE, self._count))
            if self._asker.sums is None:
                actions = self._asker.many(tables.grid.parts(keys))
            else:
                actions = self._asker.many(np.transpose(np.unravel_index(keys, self._shape)) + self._least)
        else:
            actions = self._asker.actions(np.array([state]))
        places = keys % len(self._memo.keys)
        self._memo.keys[places] = keys + 1
        for column, table in enumerate(table for table in tables.steps if table.kind == "decision"):
            values = tables.values[tables.decisions[table.variable]]
            self._memo.answers[places, column] = asked_codes(table, values, actions[:, column])


def _program(tables: Tables) -> kernel.Program:
    columns: dict[str, list[Any]] = {name: [] for name in kernel.Program._fields if name not in ("steps", "finals")}
    steps = np.zeros((len(tables.steps), kernel.END + 1), np.int64)
    for place, table in enumerate(tables.steps):
        so_far = {name: sum(map(len, pieces)) for name, pieces in columns.items()}
        cumulative, taken = _branching(tables, table)
        kind = ("function", "draw", "decision").index(table.kind)
        column = sum(other.kind == table.kind for other in tables.steps[:place])
        writes = so_far["wires"] + len(table.reads)
        steps[place, : kernel.WIDTH] = kind, *(so_far[name] for name in ("is_faulty", "cumulative", "outputs", "taken"))
        steps[place, kernel.WIDTH :] = taken.shape[1], column, so_far["wires"], writes, writes + len(table.writes)
        columns["wires"].append([*table.reads, *table.writes])
        columns["strides"].append([math.prod(table.shape[axis + 1 :]) for axis in range(len(columns["wires"][-1]))])
        columns["is_faulty"].append(table.is_faulty_or_forbidden)
        columns["outputs"].append(np.ravel(list(table.writes.values()), "F"))
        columns["taken"].append(taken.ravel())
        columns["cumulative"].append(cumulative)
    kinds = {"wires": np.int64, "strides": np.int64, "is_faulty": np.uint8, "cumulative": np.float64}
    joined = {name: np.concatenate([[], *pieces]).astype(kinds.get(name, np.int32)) for name, pieces in columns.items()}
    return kernel.Program(steps, finals=np.array(tables.final_wires, np.int64), **joined)


def _branching(tables: Tables, table: Table) -> tuple[Floats, Integers]:
    """For a draw, the distribution function, and the branch at which each slice of [0, 1) begins."""
    if table.kind == "decision":
        return np.zeros(0), offered(table, tables.size(table.writes))
    if table.probabilities is None or table.branch_starts is None:
        return np.zeros(0), np.zeros((0, 0), np.int32)
    slices = 2 ** (max(4 * table.most_branches, 4096 // len(table)) - 1).bit_length()
    rows = [
        np.append(np.cumsum(chances)[:-1], 2.0) for chances in np.split(table.probabilities, table.branch_starts[1:-1])
    ]
    guide = [np.searchsorted(row, np.arange(slices) / slices, side="right") for row in rows]
    return np.concatenate(rows), np.array(guide) + table.branch_starts[:-1, None]
