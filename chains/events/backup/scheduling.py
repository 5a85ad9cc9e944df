"""Chooses the order in which a Bellman backup works through the tables.

The order in which the user listed the events only says what happens. Any order gives the same values if each table
comes after those whose wires it reads, and all decisions come before all draws. But the order decides which wires are
live together, and so how large the arrays of values are.

A beam search over the sets of tables that have been placed finds a cheap order, as one finds the path of a tensor
contraction. It takes the size of an array to be the product of the ranges of its wires. Sets of tables and of wires
are the bits of an integer.
"""

import math
import zlib
from collections.abc import Collection, Iterable, Iterator
from functools import cache, reduce
from operator import or_
from typing import NamedTuple

from chains.events.tables import Table, Tables

# A search with the narrowest beam comes first. Another gets one more place in its beam for so much work that it found.
_NARROWEST_BEAM, _WIDEST_BEAM = 2, 128
_WORK_PER_PLACE = 10**7
# Work is counted in terms of a sum. Writing a value costs as much as this many.
WORK_PER_VALUE = 6
# The beam is ranked by the work so far, plus this much for each value that the later tables must deal with.
_WORK_AHEAD_PER_VALUE = 30


class _Partial(NamedTuple):
    """The first tables of an order, and their work."""

    work: float
    order: tuple[int, ...]


def schedule(tables: Tables, clock_wires: Collection[int]) -> list[Table]:
    """The tables that matter to the cost, in a cheap order. The wires of the clock take no room in an array."""
    search = _Search(tables, _in_canonical_order(_needed(tables, clock_wires)), clock_wires)
    best = search.best_order(_NARROWEST_BEAM)
    width = int(min(best.work / _WORK_PER_PLACE, _WIDEST_BEAM))
    if width > _NARROWEST_BEAM:
        best = min(best, search.best_order(width))
    return [search.steps[step] for step in best.order]


def _needed(tables: Tables, clock_wires: Collection[int]) -> list[Table]:
    """The decisions, the tables with a cost or a fault, and all that those or the next state depend on."""
    needed: list[Table] = []
    live = set(tables.final_wires)
    for table in reversed(tables.steps):
        writes_live_wire = any(wire in live and wire not in clock_wires for wire in table.writes)
        if writes_live_wire or table.kind == "decision" or table.faults or table.amount("cost").any():
            needed.append(table)
            live.update(table.reads)
    return needed[::-1]


def _in_canonical_order(steps: list[Table]) -> list[Table]:
    """An order that does not depend on the user's, so that ties in the search do not either."""
    label_of_wire: dict[int, object] = {}
    labels = []
    for table in steps:
        sources = [label_of_wire.get(wire, wire) for wire in table.reads]
        label = zlib.crc32(repr((table.name, table.most_branches, sources)).encode())
        label_of_wire |= {wire: (label, place) for place, wire in enumerate(table.writes)}
        labels.append(label)
    return [steps[step] for step in sorted(range(len(steps)), key=labels.__getitem__)]


class _Search:
    def __init__(self, tables: Tables, steps: list[Table], clock_wires: Collection[int]) -> None:
        self.steps = steps
        self._lengths = [float(len(values)) for values in tables.values]
        not_clock = ~_bits(clock_wires)
        self._slots = _bits(range(len(tables.grid.shape))) & not_clock
        self._final = _bits(tables.final_wires)
        self._reads = [_bits(table.reads) & not_clock for table in steps]
        self._writes = [_bits(table.writes) & not_clock for table in steps]
        decisions = _bits(step for step, table in enumerate(steps) if table.kind == "decision")
        self._decided = _bits(tables.decisions.values())
        self._prerequisites = [
            _bits(step for step, writes in enumerate(self._writes) if writes & reads)
            | (decisions if table.kind == "draw" else 0)
            for table, reads in zip(steps, self._reads, strict=True)
        ]
        self._size = cache(self._array_size)

    def best_order(self, width: int) -> _Partial:
        # For each number of tables: the best order that has been found for each set of so many.
        found: list[dict[int, _Partial]] = [{0: _Partial(0, ())}, *({} for _ in self.steps)]
        for by_set in found[:-1]:
            beam = sorted(by_set, key=lambda placed: by_set[placed].work + _WORK_AHEAD_PER_VALUE * self._size(placed))
            for placed in beam[:width]:
                for step in self._ready(placed):
                    longer = self._extended(by_set[placed], placed, step)
                    rivals, now_placed = found[len(longer.order)], _bits(longer.order)
                    rivals[now_placed] = min(longer, rivals.get(now_placed, longer))
        (best,) = found[-1].values()
        return best

    def _extended(self, partial: _Partial, placed: int, step: int) -> _Partial:
        """Add a table, and then the functions that come free with it: they read only its wires, and add no values."""
        work = partial.work + self._size(placed) * (self.steps[step].mean_branches + WORK_PER_VALUE)
        order = partial.order
        # Decisions that are made one after another are likely to share a stage.
        touched = self._decided if self.steps[step].kind == "decision" else 0
        next_step: int | None = step
        while next_step is not None:
            order += (next_step,)
            placed |= 1 << next_step
            touched |= self._reads[next_step] | self._writes[next_step]
            next_step = next((other for other in self._ready(placed) if self._is_free(other, placed, touched)), None)
        return _Partial(work, order)

    def _is_free(self, step: int, placed: int, touched: int) -> bool:
        reads_only_touched = self.steps[step].kind == "function" and not self._reads[step] & ~touched
        return reads_only_touched and self._size(placed | 1 << step) <= self._size(placed)

    def _ready(self, placed: int) -> Iterator[int]:
        for step, prerequisites in enumerate(self._prerequisites):
            if not (placed >> step & 1 or prerequisites & ~placed):
                yield step

    def _array_size(self, placed: int) -> float:
        """The number of combinations of the wires that are live after these tables."""
        written, needed = self._slots, self._final
        for step in range(len(self.steps)):
            if placed >> step & 1:
                written |= self._writes[step]
            else:
                needed |= self._reads[step]
        live = written & needed
        return math.prod(length for wire, length in enumerate(self._lengths) if live >> wire & 1)


def _bits(members: Iterable[int]) -> int:
    return reduce(or_, (1 << member for member in members), 0)
