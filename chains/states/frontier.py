"""Enumeration of states that are tuples of whole numbers, a whole frontier at a time.

The frontier is the next run of states that have been found but not yet expanded. The user's function gets it as one
array for each part of the state, and `frontier_kernel` gives the successors their indices.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

from chains.arguments import shown, whole_number
from chains.arrays import ROUNDED_ZERO, Flags, Floats, Integers, SparseMatrix, index_type
from chains.errors import InputError
from chains.running.memory import memory_limit
from chains.running.progress import Progress
from chains.states.coded import CodedStates
from chains.states.exploration import BYTES_PER_TRANSITION, LAST_STATES_SHOWN, limit_passed, require_successor_function
from chains.states.frontier_layout import FrontierRows, Moves
from chains.states.labels import StateLabel, States

# This is not a power of two, at which the rows of the moves would all compete for the same lines of the cache.
_STATES_AT_ONCE = 10_000
_MAX_INT32 = 2**31 - 1
# The hash table has up to six slots for each state, and its hash gives 31 bits.
_MOST_STATES = _MAX_INT32 // 8


class RowStates(CodedStates):
    """States that are stored as the rows of an array, and found by binary search."""

    def __init__(self, rows: Integers, names: Sequence[Any]) -> None:
        super().__init__(len(rows), names)
        self._rows = rows

    def parts(self, indices: Integers) -> Integers:
        return self._rows[indices]

    def locate(self, state: tuple[int, ...]) -> int | None:
        if max(map(abs, state)) > _MAX_INT32:
            return None
        key = np.array(state, self._rows.dtype).view(self._keys.dtype)
        rank = np.searchsorted(self._keys, key, sorter=self._key_order)[0]
        index = int(self._key_order[min(rank, len(self) - 1)])
        return index if tuple(self._rows[index].tolist()) == state else None

    def find(self, state: object) -> int | None:
        # The start is looked up often, and can be found without sorting the keys.
        if self.as_tuple(state) == self.labels[0]:
            return 0
        return super().find(state)

    @property
    def _keys(self) -> NDArray[np.void]:
        """Each row as one string of bytes, which NumPy can sort and search."""
        return self._rows.view(f"V{self._rows[0].nbytes}")[:, 0]

    @cached_property
    def _key_order(self) -> Integers:
        return np.argsort(self._keys)


class _Search:
    """The states found so far, their hash table, and the rows of the matrix for those that have been expanded."""

    def __init__(self, start: Sequence[object]) -> None:
        from chains.states import frontier_kernel

        self._kernel = frontier_kernel
        self.count = 1
        self.expanded = 0
        self._states: Integers = np.array([start], np.int32)
        self._table: Integers = np.zeros(0, np.int32)
        self._entries = 0
        self._blocks: list[FrontierRows] = []

    @property
    def states(self) -> Integers:
        return self._states[: self.count]

    @property
    def frontier(self) -> Integers:
        return self._states[self.expanded : min(self.count, self.expanded + _STATES_AT_ONCE)]

    def expand(self, moves: Moves) -> None:
        """Add the rows of the frontier, and the new states that its moves lead to."""
        frontier_size = moves.weights.shape[1]
        entries = int(np.count_nonzero(moves.weights > 0))
        self._reserve(entries)
        columns = np.empty(entries, np.int32)
        weights = np.empty(entries)
        ends = np.empty(frontier_size, np.int64)
        rows = FrontierRows(columns, weights, ends)
        self.count = self._kernel.expand(self._states, self.count, self._table, self.expanded, moves, rows)
        # The kernel counts entries from the start of this block, and the matrix from the start of the first.
        ends += self._entries
        self._blocks.append(rows)
        self.expanded += frontier_size
        self._entries += entries

    def require_within(self, max_states: int, max_memory: int) -> None:
        needed = self._states.nbytes + self._table.nbytes + BYTES_PER_TRANSITION * self._entries
        if needed > max_memory:
            argument, limit = "max_memory", max_memory
        elif self.count > min(max_states, _MOST_STATES):
            argument, limit = "max_states", max_states
        else:
            return
        last_states = list(map(tuple, self.states[-LAST_STATES_SHOWN:].tolist()))
        raise limit_passed(argument, limit, self.count, last_states, needed, max_memory)

    def matrix(self) -> SparseMatrix:
        columns = np.concatenate([block.columns for block in self._blocks])
        weights = np.concatenate([block.weights for block in self._blocks])
        ends = np.concatenate([block.ends for block in self._blocks])
        pointers = np.append(0, ends).astype(index_type(self._entries))
        return scipy.sparse.csr_array((weights, columns, pointers), (self.count, self.count))

    def _reserve(self, new_states: int) -> None:
        """Make space for this many more states, with the hash table at most half full."""
        most = self.count + new_states
        if most > len(self._states):
            spare = np.empty((self.count // 2 + new_states, self._states.shape[1]), np.int32)
            self._states = np.concatenate([self.states, spare])
        if 2 * most > len(self._table):
            self._table = np.full(2 ** (3 * most).bit_length(), -1, np.int32)
            self._kernel.fill(self._states, self.count, self._table)


def explore_frontiers(
    start: StateLabel, successors: Callable[[Any], object], max_states: int, max_memory: float | None
) -> tuple[SparseMatrix, States]:
    """Return the matrix of weights between the states that can be reached from `start`, and those states.

    `successors` takes many states at once. The states come in the same order as from `explore`, but repeated
    successors are not added up.
    """
    require_successor_function(successors)
    parts = start if isinstance(start, tuple) else (start,)
    if not parts or not all(isinstance(part, Integral) and abs(int(part)) <= _MAX_INT32 for part in parts):
        raise InputError(f"with vectorized=True, start must be a tuple of whole numbers of 32 bits, not {shown(start)}")
    max_states = whole_number("max_states", max_states, least=1)
    max_memory = memory_limit(max_memory)
    search = _Search(parts)
    with Progress("Exploring", "states") as progress:
        while search.expanded < search.count:
            frontier = search.frontier
            search.expand(_moves_from(frontier, start, successors))
            search.require_within(max_states, max_memory)
            progress.advance(len(frontier))
    if not isinstance(start, tuple):
        return search.matrix(), States(tuple(search.states[:, 0].tolist()))
    names = getattr(start, "_fields", [None] * len(parts))
    return search.matrix(), RowStates(search.states.copy(), names)


def _moves_from(frontier: Integers, start: StateLabel, successors: Callable[[Any], object]) -> Moves:
    """Call the user's function on a frontier, in the form that `start` has, and check what it returns."""
    by_part = frontier.T.astype(np.int64, order="C")
    by_part.flags.writeable = False
    old_parts = tuple(by_part)
    is_tuple = isinstance(start, tuple)
    if is_tuple:
        make_state = getattr(start, "_make", tuple)
        pairs = successors(make_state(old_parts))
    else:
        pairs = successors(old_parts[0])
    if not isinstance(pairs, Iterable):
        raise InputError(f"with vectorized=True, successors must give pairs of state and weight, not {shown(pairs)}")

    change_starts = [0]
    changed_parts: list[int] = []
    new_values: list[Integers] = []
    weights: list[Floats] = []
    for move, pair in enumerate(pairs):
        changes, weight = _read_move(move, pair, old_parts, is_tuple)
        is_valid = (weight >= -ROUNDED_ZERO) & (weight < np.inf)
        _require(is_valid, weight, frontier, f"the weight of move {move}", "finite and at least 0")
        for part, given in changes.items():
            values = _as_int32(given)
            is_valid = (values == given) | (weight <= 0)
            _require(is_valid, given, frontier, f"part {part} after move {move}", "a whole number of 32 bits")
            changed_parts.append(part)
            new_values.append(values)
        change_starts.append(len(changed_parts))
        weights.append(weight)
    return Moves(
        change_starts=np.array(change_starts),
        changed_parts=np.array(changed_parts, np.int64),
        new_values=np.array(new_values, np.int32).reshape(-1, len(frontier)),
        weights=np.array(weights).reshape(-1, len(frontier)),
    )


def _read_move(
    move: int, pair: Any, old_parts: tuple[Integers, ...], is_tuple: bool
) -> tuple[dict[int, NDArray[np.generic]], Floats]:
    """Return the new values of each part that a move changes, and its weights, with an entry for every state.

    A part is unchanged if the user handed back the very array that was passed in.
    """
    size = len(old_parts[0])
    try:
        state, weight = pair
        new_parts = tuple(state) if is_tuple else (state,)
        weights = np.array(np.broadcast_to(weight, size), np.float64)
        changes = {
            part: np.broadcast_to(new, size)
            for part, (new, old) in enumerate(zip(new_parts, old_parts, strict=True))
            if new is not old
        }
    except (TypeError, ValueError):
        raise InputError(
            f"move {move} must be a state of {len(old_parts)} parts with a weight, each a number or an array with one "
            f"for each of the {size:,} states given, not {shown(pair)}"
        ) from None
    return changes, weights


def _as_int32(values: NDArray[np.generic]) -> Integers:
    """Convert without complaint. A value that is no such number comes out different, which the caller checks."""
    if values.dtype.kind not in "biuf":
        return np.zeros(len(values), np.int32)
    with np.errstate(invalid="ignore"):
        return values.astype(np.int32)


def _require(is_valid: Flags, values: NDArray[np.generic], frontier: Integers, what: str, rule: str) -> None:
    if not is_valid.all():
        row = int(is_valid.argmin())
        raise InputError(f"{what} from state {tuple(frontier[row].tolist())} must be {rule}, not {shown(values[row])}")
