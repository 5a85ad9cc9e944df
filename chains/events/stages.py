"""Arranges the tables so that a step needs nothing but products of sparse matrices with long contiguous rows.

The *front* is the decisions, with all that follows from them before chance comes in. Behind it, a value array has the
axes (outer, row, lanes). The lanes are the wires that no table has read yet, in the order in which they will be, so a
stage takes its inputs off their left end and nothing is ever transposed. The row is a list of the combinations that
can occur among the wires in play. Wires that will not be read again move to the outer axis, if that wastes little.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from chains.arrays import Floats, Integers
from chains.events.combinations import distinct
from chains.events.tables import Branches, Columns, OutOfRangeError, Table, Tables
from chains.running.memory import require_memory

_MOST_WASTE = 1.25
_BYTES_PER_PATH = 56
# In multiplications along a lane: looking up an entry, writing a value, and multiplying out a path (once in all).
_PER_ENTRY, _PER_VALUE, _PER_PATH = 16, 6, 6


@dataclass
class Stage:
    """``before[outer, row] = amounts[row] + matrix[row] @ after[outer]``, along all the lanes.

    The two amounts are the cost, and the chance of a fault.
    """

    name: str
    matrix: Any
    amounts: Floats
    wires: list[int]
    outer: int
    lanes: int

    @property
    def size(self) -> int:
        return int(self.outer * self.matrix.shape[0] * self.lanes)

    @property
    def work(self) -> int:
        return int(self.outer * self.matrix.nnz * (self.lanes + _PER_ENTRY) + _PER_VALUE * self.size)


@dataclass
class Front:
    """A *pair* is an action, for one combination of the `slots` that the front reads. `starts` has its first pair."""

    slots: list[int]
    starts: Integers
    columns: Columns
    amounts: Floats


def scheduled(tables: Tables) -> tuple[list[Table], list[Table]]:
    """The front, and the rest: each draw as late as can be, and each function as soon as it needs no new wire."""
    steps, writer = tables.steps, {wire: place for place, table in enumerate(tables.steps) for wire in table.writes}
    needs: list[set[int]] = []
    for place, table in enumerate(steps):
        needs.append({place}.union(*(needs[writer[wire]] for wire in table.reads if wire in writer)))
    kinds = [{steps[other].kind for other in own} for own in needs]
    front = sorted(
        set().union(*(own for own, kind in zip(needs, kinds, strict=True) if kind - {"function"} == {"decision"}))
    )
    back: list[int] = []
    in_play: set[int] = set()

    def add(place: int) -> None:
        for other in sorted(needs[place] - {place}, key=lambda other: (steps[other].kind == "draw", other)):
            if other not in front + back:
                add(other)
        if place not in front + back:
            back.append(place)
            in_play.update(steps[place].reads, steps[place].writes)
            for other, table in enumerate(steps):
                if table.kind == "function" and in_play.issuperset(table.reads) and other not in front + back:
                    add(other)

    for place in sorted(range(len(steps)), key=lambda place: steps[place].kind == "draw"):
        add(place)
    return [steps[place] for place in front], [steps[place] for place in back]


def front_of(tables: Tables, front: list[Table], back: list[Table], is_walled: bool, available: int) -> Front:
    slots = sorted({wire for table in front for wire in table.reads if wire < len(tables.grid.shape)})
    count, name = tables.size(slots), max(front, key=len).name if front else ""
    _require(name, count, 8 * count * (len(slots) + 4), available)
    columns, owners, amounts = _crossed(tables, {}, 1, slots), np.arange(count), np.zeros((count, 2))
    for place, table in enumerate(front):
        rows = table.rows(columns, len(owners))
        pairs = len(rows) if table.branch_starts is None else int(np.diff(table.branch_starts)[rows].sum())
        _require(table.name, pairs, 8 * pairs * (len(columns) + 8), available)
        counts, branches = table.branches(rows)
        live = tables.live(front[place + 1 :] + back) | set(tables.decisions.values())
        columns, owners = table.columns_after(columns, Branches(counts, branches), live), np.repeat(owners, counts)
        amounts = np.repeat(amounts + _amounts(table, is_walled)[rows], counts, axis=0)
    is_allowed = amounts[:, 0] < np.inf
    starts = np.append(0, np.cumsum(np.bincount(owners[is_allowed], minlength=count)))
    return Front(slots, starts, {wire: codes[is_allowed] for wire, codes in columns.items()}, amounts[is_allowed])


def stages_of(
    tables: Tables, back: list[Table], inputs: set[int], is_walled: bool, available: int
) -> tuple[list[Stage], list[Integers]]:
    """With, for each group of wires on the last outer axis, what its combinations add to the next state's key."""
    stages: list[Stage] = []
    core: Columns = {}
    count, outer, unread, offsets = 1, 1, set(inputs), []
    for place, table in enumerate(back):
        wires = [wire for wire in table.reads if wire in unread]
        unread -= set(wires)
        count *= tables.size(wires)
        paths = count * table.most_branches
        _require(table.name, paths, paths * (_BYTES_PER_PATH + 8 * (len(core) + len(wires))), available)
        core = _crossed(tables, core, count // tables.size(wires), wires)
        rows, coming = table.rows(core, count), back[place + 1 :]
        counts, branches = table.branches(rows)
        after = table.columns_after(core, Branches(counts, branches), tables.live(coming))
        core, count, places, keys = _parted(tables, after, len(branches), coming)
        chances = np.ones(len(branches)) if table.probabilities is None else table.probabilities[branches]
        ends = np.append(0, np.cumsum(counts)).astype(np.int32)
        matrix = scipy.sparse.csr_array((chances, places.astype(np.int32), ends), (len(rows), len(keys) * count))
        matrix.sum_duplicates()
        stage = Stage(table.name, matrix, _amounts(table, is_walled)[rows], wires, outer, tables.size(unread))
        if stages and (product := _product(stages[-1], stage, available)):
            stages[-1] = product
        else:
            stages.append(stage)
        outer *= len(keys)
        offsets.append(keys)
    return stages, offsets


def _parted(
    tables: Tables, columns: Columns, paths: int, coming: list[Table]
) -> tuple[Columns, int, Integers, Integers]:
    """The rows that stay in play and their number, each path's column, and the keys of what moves to the outer axis."""
    core, count, places = distinct(tables, columns, paths)
    needed = {wire for table in coming for wire in table.reads}
    done, done_count, done_places = distinct(tables, {w: core[w] for w in core if w not in needed}, count)
    rest, rest_count, rest_places = distinct(tables, {w: core[w] for w in core if w in needed}, count)
    if done_count * rest_count > _MOST_WASTE * count:
        return core, count, places, np.zeros(1, np.int64)
    strides = tables.final_strides()
    keys = sum((np.int64(strides[wire]) * codes for wire, codes in done.items()), np.zeros(done_count, np.int64))
    return rest, rest_count, (done_places * rest_count + rest_places)[places], keys


def _product(first: Stage, second: Stage, available: int) -> Stage | None:
    """The two stages as one, if that makes a step cheaper."""
    width, height = first.lanes // second.lanes, second.outer // first.outer
    lengths = np.tile(np.diff(second.matrix.indptr).reshape(-1, width).sum(axis=1), height)
    paths, apart = int(lengths[first.matrix.indices].sum()), first.work + second.work
    is_hopeless = first.outer * paths * second.lanes > 20 * apart or _PER_PATH * paths > apart
    if is_hopeless or _BYTES_PER_PATH * max(paths, height * second.matrix.nnz) > min(available, 2**34):
        return None
    left = _widened(first.matrix, width)
    right = second.matrix if height == 1 else scipy.sparse.kron(scipy.sparse.eye_array(height), second.matrix, "csr")
    amounts = np.repeat(first.amounts, width, axis=0) + left @ np.tile(second.amounts, (height, 1))
    both = Stage(first.name, left @ right, amounts, first.wires + second.wires, first.outer, second.lanes)
    return both if both.work <= apart else None


def _widened(matrix: Any, width: int) -> Any:
    """The Kronecker product with an identity matrix on the right."""
    if width == 1:
        return matrix
    repeated = matrix[np.repeat(np.arange(matrix.shape[0]), width)]
    within = np.repeat(np.tile(np.arange(width, dtype=np.int32), matrix.shape[0]), np.diff(repeated.indptr))
    parts = repeated.data, repeated.indices * width + within, repeated.indptr
    return scipy.sparse.csr_array(parts, (repeated.shape[0], matrix.shape[1] * width))


def _crossed(tables: Tables, columns: Columns, count: int, wires: list[int]) -> Columns:
    """Each row with every combination of more wires."""
    shape = [tables.size([wire]) for wire in wires]
    added = np.indices(shape, np.int32).reshape(len(wires), math.prod(shape))
    kept = {wire: np.repeat(codes, math.prod(shape)) for wire, codes in columns.items()}
    return kept | {wire: np.tile(codes, count) for wire, codes in zip(wires, added, strict=True)}


def _amounts(table: Table, is_walled: bool) -> Floats:
    """Where the ranges are walls, to leave them is forbidden and not a fault."""
    costs = np.where(table.has_fault(OutOfRangeError) & is_walled, np.inf, table.amount("cost"))
    return np.column_stack([costs, table.has_fault()])


def _require(name: str, rows: int, needed: int, available: int) -> None:
    advice = f"Split {name}, or the events before it, so that fewer variables are in play at once; or raise max_memory."
    require_memory(f"the matrix of {name}", rows, needed, available, advice)
