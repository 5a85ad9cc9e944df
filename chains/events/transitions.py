"""The transition probabilities and expected amounts of given states under given actions.

The tables are walked forward in *segments*. The first has the tables before any draw, which include all decisions.
Each later segment is one draw and the functions up to the next. Within a segment, every starting combination of the
live wires fans out into a *path* for each outcome of the draw. Paths that have met by its end go on as one, so the
work does not grow with the product of the outcomes of all draws.

If S is the matrix from the starts of a segment to its distinct ends, and a holds its expected amounts, then::

    matrix = S @ later_matrix
    amounts = a + S @ later_amounts

where the later ones belong to the rest of the period, starting from those ends.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy

from chains.arrays import Floats, Integers, SparseMatrix
from chains.events.combinations import Distinct, distinct, strided_sum, unique_keys
from chains.events.policy_checks import chosen_branches, invalid_request, require_usable_rows
from chains.events.tables import COST, Columns, Table, Tables
from chains.running.memory import require_memory
from chains.truncation.given_policy import OutOfRangeError

_BYTES_PER_STATE = 400
_BYTES_PER_TRANSITION = 48
# A path that is in hand takes the memory of so many stored transitions.
_TRANSITIONS_PER_PATH = 3
_PATHS_AT_ONCE = 1_000_000
# A path takes about 100 bytes, and those that are in hand may take only a small share of the memory.
_MEMORY_PER_PATH = 1000


class Transitions(NamedTuple):
    """Where some states lead in one period.

    Attributes
    ----------
    matrix : sparse matrix
        The probabilities, with a row for each state and a column for each of `keys`.
    keys : array
        The keys of the next states, in rising order.
    amounts : array
        The expected amounts, with a row for each state and a column for each name in `Tables.amounts`.
    """

    matrix: SparseMatrix
    keys: Integers
    amounts: Floats


class Factors(NamedTuple):
    """`Transitions` whose matrix is the product of these `matrices`."""

    matrices: list[SparseMatrix]
    keys: Integers
    amounts: Floats


def transitions(
    tables: Tables, keys: Integers, actions: Floats | Integers, max_memory: int, is_strict: bool = True
) -> Transitions:
    """The transitions of the states with these keys. `actions` has a row for each, and a column for each decision.

    If `is_strict`, a fault, a forbidden row or an action that is not among the choices raises an error. Otherwise
    nothing is raised or cut, and an action that is not offered or may leave a range gets an infinite cost.
    """
    return _Walk(tables, keys, actions, max_memory, is_strict).whole_period()


def factored_transitions(tables: Tables, keys: Integers, actions: Floats | Integers, max_memory: int) -> Factors:
    """The `transitions`, with the matrices of the segments not multiplied out."""
    return _Walk(tables, keys, actions, max_memory, is_strict=True).factors()


def stacked(pieces: Sequence[Transitions], keys: Integers) -> Transitions:
    """The pieces one below the other, over the columns `keys`. Those must be sorted, and include every piece's."""
    blocks = []
    for piece in pieces:
        matrix = piece.matrix
        columns = np.searchsorted(keys, piece.keys).astype(np.int32)[matrix.indices]
        blocks.append(scipy.sparse.csr_array((matrix.data, columns, matrix.indptr), (matrix.shape[0], len(keys))))
    amounts = np.vstack([piece.amounts for piece in pieces])
    return Transitions(scipy.sparse.vstack(blocks, format="csr"), keys, amounts)


def require_chain_memory(states: int, entries: int, max_memory: int) -> None:
    """Refuse a chain with this many stored transitions if it would not fit."""
    advice = "That is only as far as it was explored. Raise max_memory."
    needed = _BYTES_PER_STATE * states + _BYTES_PER_TRANSITION * entries
    require_memory("the chain of this policy", states, needed, max_memory, advice)


class _Paths(NamedTuple):
    """The paths through one segment.

    Attributes
    ----------
    pointers : array
        The paths from start i are ``pointers[i]`` up to ``pointers[i + 1]``.
    probabilities, columns
        The probability of each path, and the codes of the wires at its end.
    amounts : array
        The expected amounts of the segment, with a row for each start.
    """

    pointers: Integers
    probabilities: Floats
    columns: Columns
    amounts: Floats

    def matrix(self, targets: Integers, target_count: int) -> SparseMatrix:
        """The probability of going from each start to each target, given the target of every path."""
        arrays = self.probabilities, targets.astype(np.int32), self.pointers.astype(np.int32)
        matrix = scipy.sparse.csr_array(arrays, (len(self.amounts), target_count))
        matrix.sum_duplicates()
        return matrix


class _Segment(NamedTuple):
    """The matrix S and the amounts a. The `ends` are combinations of wires, or for the last segment, keys."""

    matrix: SparseMatrix
    ends: Distinct | Integers
    amounts: Floats


class _Walk:
    """One call of `transitions`. Its methods take a `step`, which is a position in `Tables.steps`."""

    def __init__(
        self, tables: Tables, keys: Integers, actions: Floats | Integers, max_memory: int, is_strict: bool
    ) -> None:
        self._tables = tables
        self._keys = keys
        self._requests = dict(zip(tables.decisions, actions.T, strict=True))
        self._max_memory = max_memory
        self._is_strict = is_strict
        self._amount_names = tables.amounts

    def whole_period(self) -> Transitions:
        columns = self._tables.first_columns(self._tables.grid.codes(self._keys), len(self._keys))
        return self._from_segment(range(self._next_draw(0)), columns, len(self._keys))

    def factors(self) -> Factors:
        tables = self._tables
        count = len(self._keys)
        columns = tables.first_columns(tables.grid.codes(self._keys), count)
        segments = [self._segment(range(self._next_draw(0)), columns, count)]
        step = self._next_draw(0)
        while isinstance(ends := segments[-1].ends, Distinct):
            held = sum(segment.matrix.nnz for segment in segments)
            paths = int(ends.size * tables.steps[step].mean_branches)
            require_chain_memory(count, held + _TRANSITIONS_PER_PATH * paths, self._max_memory)
            segment = range(step, self._next_draw(step + 1))
            segments.append(self._segment(segment, ends.columns, ends.size))
            step = segment.stop
        amounts = segments[-1].amounts
        for earlier in reversed(segments[:-1]):
            amounts = earlier.amounts + earlier.matrix @ amounts
        return Factors([segment.matrix for segment in segments], ends, amounts)

    def _segment(self, segment: range, columns: Columns, count: int) -> _Segment:
        tables = self._tables
        paths = self._paths(segment, columns, count)
        path_count = len(paths.probabilities)
        if segment.stop == len(tables.steps):
            path_keys = strided_sum(
                paths.columns, path_count, tables.final_strides(dict(enumerate(tables.grid.strides)))
            )
            keys, targets = unique_keys(path_keys, tables.grid.size)
            return _Segment(paths.matrix(targets, len(keys)), keys, paths.amounts)
        live = tables.live(tables.steps[segment.stop :])
        ends = distinct(tables, {wire: codes for wire, codes in paths.columns.items() if wire in live}, path_count)
        return _Segment(
            paths.matrix(ends.inverse, ends.size), ends._replace(inverse=ends.inverse[:0].copy()), paths.amounts
        )

    def _from_segment(self, segment: range, columns: Columns, count: int) -> Transitions:
        """The transitions from `count` combinations at the start of a segment to the end of the period."""
        matrix, ends, amounts = self._segment(segment, columns, count)
        if not isinstance(ends, Distinct):
            return Transitions(matrix, ends, amounts)
        later = self._from_draw(segment.stop, ends.columns, ends.size)

        product_terms = int(np.diff(later.matrix.indptr)[matrix.indices].sum())
        most_entries = min(product_terms, count * len(later.keys))
        # An entry of the product takes a quarter of the bytes that a transition is allowed.
        require_chain_memory(count, most_entries // 4, self._max_memory)
        return Transitions(matrix @ later.matrix, later.keys, amounts + matrix @ later.amounts)

    def _from_draw(self, step: int, columns: Columns, count: int) -> Transitions:
        """The transitions from just before a draw, worked out in pieces if there would be too many paths at once."""
        segment = range(step, self._next_draw(step + 1))
        most_paths = min(_PATHS_AT_ONCE, self._max_memory // _MEMORY_PER_PATH)
        piece_size = max(most_paths // self._tables.steps[step].most_branches, 1)
        if count <= piece_size:
            return self._from_segment(segment, columns, count)
        pieces = []
        for first in range(0, count, piece_size):
            piece_columns = {wire: codes[first : first + piece_size] for wire, codes in columns.items()}
            pieces.append(self._from_segment(segment, piece_columns, min(piece_size, count - first)))
            require_chain_memory(count, sum(piece.matrix.nnz for piece in pieces), self._max_memory)
        return stacked(pieces, np.unique(np.concatenate([piece.keys for piece in pieces])))

    def _next_draw(self, step: int) -> int:
        """The first draw from this step on, or the end of the period."""
        steps = self._tables.steps
        return next((later for later in range(step, len(steps)) if steps[later].kind == "draw"), len(steps))

    def _paths(self, segment: range, columns: Columns, count: int) -> _Paths:
        steps = self._tables.steps
        pointers = np.arange(count + 1)
        probabilities = np.ones(count)
        amounts = np.zeros((count, len(self._amount_names)))
        for step in segment:
            table = steps[step]
            rows = table.rows(columns, len(probabilities))
            visits: SparseMatrix = scipy.sparse.csr_array((probabilities, rows, pointers), (count, len(table)))
            self._add_amounts(table, visits, amounts)
            if table.kind == "decision":
                chosen = self._chosen_branches(table, rows)
                amounts[chosen < 0, COST] = np.inf
                columns = columns | {wire: codes[chosen] for wire, codes in table.writes.items()}
                continue
            branches = table.branches(rows)
            columns = table.columns_after(columns, branches, self._tables.live(steps[step + 1 :]))
            if table.probabilities is not None:
                # A draw begins its segment, so until here there was one path from each start.
                pointers = np.append(0, np.cumsum(branches.counts))
                probabilities = table.probabilities[branches.indices]
        return _Paths(pointers, probabilities, columns, amounts)

    def _add_amounts(self, table: Table, visits: SparseMatrix, amounts: Floats) -> None:
        """Add a table's expected amounts. `visits` has the probability that each start meets each of its rows."""
        if self._is_strict:
            require_usable_rows(self._tables, table, visits.indices)
        elif table.faults:
            may_leave_range = visits @ table.has_fault(OutOfRangeError) > 0
            amounts[may_leave_range, COST] = np.inf
        for name, by_row in table.amounts.items():
            amounts[:, self._amount_names.index(name)] += np.asarray(visits @ by_row)

    def _chosen_branches(self, decision: Table, rows: Integers) -> Integers:
        """The branch that each state takes. Decisions come before all draws, so there is one row for each state."""
        requests = self._requests[decision.variable]
        chosen = chosen_branches(self._tables, decision, rows, requests, may_cut=self._is_strict)
        if self._is_strict and (chosen < 0).any():
            first = np.flatnonzero(chosen < 0)[0]
            state = self._tables.grid.parts(self._keys[[first]])[0]
            raise invalid_request(self._tables, decision, rows[first], requests[first], state)
        return chosen
