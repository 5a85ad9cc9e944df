"""Enumeration of states that are tuples of whole numbers, a whole frontier at a time."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
import scipy

from chains.arguments import shown, whole_number
from chains.arrays import ROUNDED_ZERO, Floats, Integers
from chains.errors import InputError
from chains.running.memory import memory_limit
from chains.running.progress import Progress
from chains.states.coded import CodedStates
from chains.states.exploration import BYTES_PER_TRANSITION, overflow
from chains.states.labels import States

# Not a power of two, at which the rows of the moves would all compete for the same lines of the cache.
_STATES_AT_ONCE = 10_000
_LARGEST = 2**31 - 1


class RowStates(CodedStates):
    def __init__(self, rows: Integers, names: Sequence[Any]) -> None:
        super().__init__(len(rows), names)
        self._rows = rows

    def parts(self, numbers: Integers) -> Integers:
        return self._rows[numbers]

    def locate(self, state: tuple[int, ...]) -> int | None:
        if max(map(abs, state)) > _LARGEST:
            return None
        wanted = np.array(state, self._rows.dtype).view(self._keys.dtype)
        number = int(self._order[min(np.searchsorted(self._keys, wanted, sorter=self._order)[0], len(self) - 1)])
        return number if tuple(self._rows[number].tolist()) == state else None

    @property
    def _keys(self) -> Any:
        return self._rows.view(f"V{self._rows[0].nbytes}")[:, 0]

    @cached_property
    def _order(self) -> Integers:
        return np.argsort(self._keys)

    def find(self, state: object) -> int | None:
        """The start is looked up often, and needs no sorting."""
        return 0 if self.as_tuple(state) == self.labels[0] else super().find(state)


def explore_frontiers(
    start: Any, successors: Callable[[Any], Any], max_states: int, max_memory: float | None
) -> tuple[Any, States]:
    """As `explore`, with the states in the same order."""
    from chains.states import frontier_kernel

    if not callable(successors):
        raise InputError(f"successors must be a function of the state, not {shown(successors)}")
    parts = start if isinstance(start, tuple) else (start,)
    if not parts or not all(isinstance(part, Integral) and abs(int(part)) <= _LARGEST for part in parts):
        raise InputError(f"with vectorized=True, start must be a tuple of whole numbers of 32 bits, not {shown(start)}")
    most, available = whole_number("max_states", max_states, least=1), memory_limit(max_memory)
    rows, table = np.array([parts], np.int32), np.zeros(0, np.int32)
    count, done, entries, blocks = 1, 0, 0, []
    with Progress("Exploring", "states") as progress:
        while done < count:
            frontier = rows[done : min(count, done + _STATES_AT_ONCE)]
            changes, weights = _moves(start, frontier, successors)
            room = int(np.count_nonzero(weights > 0))
            if count + room > len(rows):
                rows = np.concatenate([rows[:count], np.empty((count // 2 + room, len(parts)), np.int32)])
            if 2 * (count + room) > len(table):
                frontier_kernel.fill(
                    rows, count, table := np.full(2 ** (3 * (count + room)).bit_length(), -1, np.int32)
                )
            out = np.empty(room, np.int32), np.empty(room), np.empty(len(frontier), np.int64)
            count = frontier_kernel.expand(rows, count, table, done, changes, weights, out)
            blocks.append((*out[:2], out[2] + entries))
            done, entries = done + len(frontier), entries + room
            needed = rows.nbytes + table.nbytes + BYTES_PER_TRANSITION * entries
            if count > min(most, _LARGEST // 8) or needed > available:
                limit = ("max_memory", available) if needed > available else ("max_states", most)
                raise overflow(
                    *limit, count, list(map(tuple, rows[max(count - 3, 0) : count].tolist())), needed, available
                )
            progress.advance(len(frontier))
    columns, data, ends = map(np.concatenate, zip(*blocks, strict=True))
    pointers = np.append(0, ends).astype(np.int32 if entries <= _LARGEST else np.int64)
    names = getattr(start, "_fields", [None] * len(parts))
    states = (
        RowStates(rows[:count].copy(), names) if isinstance(start, tuple) else States(tuple(rows[:count, 0].tolist()))
    )
    return scipy.sparse.csr_array((data, columns, pointers), (count, count)), states


def _moves(start: Any, frontier: Integers, successors: Callable[[Any], Any]) -> tuple[tuple[Any, Any, Any], Floats]:
    """The parts that each move changes, and a row of weights for each move."""
    columns = frontier.T.astype(np.int64, order="C")
    columns.flags.writeable = False
    own = tuple(columns)
    given = successors(getattr(start, "_make", tuple)(own) if isinstance(start, tuple) else own[0])
    if not isinstance(given, Iterable):
        raise InputError(f"with vectorized=True, successors must give pairs of state and weight, not {shown(given)}")
    places: list[int] = []
    starts, values, weights = [0], [], []
    for move, pair in enumerate(given):
        try:
            state, weight = pair
            parts = tuple(state) if isinstance(start, tuple) else (state,)
            weight = np.array(np.broadcast_to(weight, len(frontier)), np.float64)
            changed = {
                place: np.broadcast_to(part, len(frontier))
                for place, (part, before) in enumerate(zip(parts, own, strict=True))
                if part is not before
            }
        except (TypeError, ValueError):
            raise InputError(
                f"move {move} must be a state of {len(own)} parts with a weight, each a number or an array with one "
                f"for each of the {len(frontier):,} states given, not {shown(pair)}"
            ) from None
        _require(
            (weight >= -ROUNDED_ZERO) & (weight < np.inf),
            weight,
            frontier,
            f"the weight of move {move}",
            "finite and at least 0",
        )
        for place, part in changed.items():
            with np.errstate(invalid="ignore"):
                values.append(part.astype(np.int32) if part.dtype.kind in "biuf" else np.zeros(len(part), np.int32))
            _require(
                (values[-1] == part) | (weight <= 0),
                part,
                frontier,
                f"part {place} after move {move}",
                "a whole number of 32 bits",
            )
        places += changed
        starts.append(len(places))
        weights.append(weight)
    table = np.array(values, np.int32).reshape(-1, len(frontier))
    return (np.array(starts), np.array(places, np.int64), table), np.array(weights).reshape(-1, len(frontier))


def _require(is_good: Any, values: Any, frontier: Integers, what: str, rule: str) -> None:
    if not is_good.all():
        row = int(is_good.argmin())
        raise InputError(f"{what} from state {tuple(frontier[row].tolist())} must be {rule}, not {shown(values[row])}")
