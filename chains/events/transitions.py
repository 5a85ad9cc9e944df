"""Where given states lead under given actions, by following the tables forward."""

from collections.abc import Sequence
from typing import Any, NamedTuple, NoReturn

import numpy as np
import scipy

from chains.arguments import shown
from chains.arrays import Floats, Integers
from chains.errors import InputError
from chains.events.combinations import distinct, unique_keys
from chains.events.grid import places_in, range_text
from chains.events.tables import Branches, Columns, OutOfRangeError, Table, Tables
from chains.running.memory import require_memory

_BYTES_PER_TRANSITION = 48
_PATHS_AT_ONCE = 1_000_000


class Transitions(NamedTuple):
    """A row for each state, a column for each of `keys`, and the expected amounts, named as in the tables."""

    matrix: Any
    keys: Integers
    amounts: Floats


def transitions(tables: Tables, keys: Integers, actions: Any, available: int, is_strict: bool = True) -> Transitions:
    """`actions` has a column for each decision. Unless strict, a range that is left costs infinitely much."""
    walk = _Walk(tables, available, tables.grid.parts(keys), actions, is_strict)
    return walk.onward(tables.steps, dict(enumerate(tables.grid.codes(keys))), len(keys), is_first=True)


def stacked(pieces: Sequence[Transitions], keys: Integers) -> Transitions:
    """One below the other, with these columns, which are in rising order."""
    blocks = [
        scipy.sparse.csr_array(
            (matrix.data, np.searchsorted(keys, own).astype(np.int32)[matrix.indices], matrix.indptr),
            (matrix.shape[0], len(keys)),
        )
        for matrix, own, _ in pieces
    ]
    return Transitions(scipy.sparse.vstack(blocks, format="csr"), keys, np.vstack([one.amounts for one in pieces]))


def offered(table: Table, count: int) -> Integers:
    """By row and by the code of what a policy asks for: the branch that is taken, or -1."""
    counts, branches = table.branches(np.arange(len(table)))
    taken = np.full((len(table), count), -1, np.int32)
    taken[np.repeat(np.arange(len(table)), counts), next(iter(table.writes.values()))] = branches
    return np.maximum.accumulate(taken, axis=1) if table.cut else taken


def asked_codes(table: Table, values: list[int], asked: Floats) -> Integers:
    """-1 for what no row offers."""
    if not table.cut:
        return places_in(np.array(values), asked)
    return np.where(asked == np.floor(asked), np.searchsorted(values, asked, side="right") - 1, -1)


class _Walk:
    def __init__(self, tables: Tables, available: int, states: Integers, actions: Any, is_strict: bool = True) -> None:
        self._tables, self._available, self._is_strict, self._names = tables, available, is_strict, tables.amounts
        self._states, self._actions = states, dict(zip(tables.decisions, actions.T, strict=True))

    def onward(self, steps: list[Table], columns: Columns, count: int, is_first: bool = False) -> Transitions:
        """Up to the next draw. Paths that have met by then go on as one."""
        if not is_first and count > 1 and count * steps[0].most_branches > _PATHS_AT_ONCE:
            return self._in_pieces(steps, columns, count)
        length = next((at for at, table in enumerate(steps) if table.kind == "draw" and (at or is_first)), len(steps))
        ends, weights, amounts = np.arange(count + 1), np.ones(count), np.zeros((count, len(self._names)))
        for place, table in enumerate(steps[:length]):
            rows = table.rows(columns, len(weights))
            self._add_amounts(table, scipy.sparse.csr_array((weights, rows, ends), (count, len(table))), amounts)
            live = self._tables.live(steps[place + 1 :])
            if table.kind == "decision":
                branches = self.chosen(table, rows)
                columns |= {wire: codes[branches] for wire, codes in table.writes.items()}
                continue
            counts, branches = table.branches(rows)
            columns = table.columns_after(columns, Branches(counts, branches), live)
            if table.probabilities is not None:
                ends, weights = np.append(0, np.cumsum(counts)), table.probabilities[branches]
        if length == len(steps):
            keys: Integers = np.zeros(len(weights), np.int64)
            for wire, stride in self._tables.final_strides().items():
                keys += np.int64(stride) * columns[wire]
            keys, places = unique_keys(keys, self._tables.grid.size)
            return Transitions(_summed(weights, places, ends, len(keys)), keys, amounts)
        live = self._tables.live(steps[length:])
        columns, found, places = distinct(self._tables, {w: columns[w] for w in columns if w in live}, len(weights))
        matrix, later = _summed(weights, places, ends, found), self.onward(steps[length:], columns, found)
        paths = int(np.diff(later.matrix.indptr)[matrix.indices].sum())
        # The product takes a quarter of what a transition is allowed, and may have far fewer entries than paths.
        require_room(count, min(paths, count * len(later.keys)) // 4, self._available)
        return Transitions(matrix @ later.matrix, later.keys, amounts + matrix @ later.amounts)

    def _in_pieces(self, steps: list[Table], columns: Columns, count: int) -> Transitions:
        size, pieces = max(_PATHS_AT_ONCE // steps[0].most_branches, 1), []
        for first in range(0, count, size):
            some = {wire: codes[first : first + size] for wire, codes in columns.items()}
            pieces.append(self.onward(steps, some, min(size, count - first)))
            require_room(count, sum(piece.matrix.nnz for piece in pieces), self._available)
        return stacked(pieces, np.unique(np.concatenate([piece.keys for piece in pieces])))

    def _add_amounts(self, table: Table, visits: Any, amounts: Floats) -> None:
        if self._is_strict:
            self.require_sound(table, visits.indices)
        elif table.faults:
            amounts[visits @ table.has_fault(OutOfRangeError) > 0, 0] = np.inf
        for name, by_row in table.amounts.items():
            amounts[:, self._names.index(name)] += visits @ by_row

    def require_sound(self, table: Table, rows: Integers) -> None:
        for row in rows[table.is_faulty_or_forbidden[rows]][:1].tolist() if table.is_faulty_or_forbidden.any() else ():
            if row in table.faults:
                raise table.faults[row]
            codes = np.unravel_index(row, table.shape) if table.shape else ()
            values = tuple(self._tables.values[wire][code] for wire, code in zip(table.reads, codes, strict=True))
            raise InputError(f"the policy does what {table.name} forbids by an infinite cost, at {shown(values)}")

    def chosen(self, table: Table, rows: Integers) -> Integers:
        asked, values = self._actions[table.variable], self._tables.values[self._tables.decisions[table.variable]]
        codes = asked_codes(table, values, asked)
        branches = np.where(codes < 0, -1, offered(table, len(values))[rows, codes])
        if self._is_strict:
            for place in np.flatnonzero(branches < 0)[:1]:
                state = self._tables.grid.labels(self._states[[place]])[0]
                choices = np.array(values)[next(iter(table.writes.values()))[table.branches(rows[[place]])[1]]]
                is_above = asked[place] > choices[-1] and asked[place] % 1 == 0
                advice = "; offer more, or pass cut=True to cut the policy's choice" if is_above else ""
                raise (OutOfRangeError if is_above else InputError)(
                    f"the policy gave {table.variable}={asked[place]:g} in state {shown(state)}, but {table.name} "
                    f"offers {range_text(choices)}{advice}"
                )
        return branches


def require_room(states: int, entries: int, available: int) -> None:
    advice = "Raise max_memory."
    require_memory("the chain of this policy", states, _BYTES_PER_TRANSITION * entries, available, advice)


def raise_fault(tables: Tables, state: tuple[int, ...], actions: Floats, codes: Integers) -> NoReturn:
    """For a single path, whose wires have these codes as far as it got."""
    columns, walk = {wire: codes[[wire]] for wire in range(len(codes))}, _Walk(tables, 0, np.array([state]), actions)
    for table in tables.steps:
        rows = table.rows(columns, 1)
        walk.require_sound(table, rows)
        if table.kind == "decision":
            walk.chosen(table, rows)
    raise AssertionError("the path has no fault")


def _summed(weights: Floats, columns: Integers, ends: Integers, width: int) -> Any:
    matrix = scipy.sparse.csr_array((weights, columns.astype(np.int32), ends.astype(np.int32)), (len(ends) - 1, width))
    matrix.sum_duplicates()
    return matrix
