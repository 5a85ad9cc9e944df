"""Enumeration of the states that can be reached from a start."""

import math
import sys
from array import array
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
import scipy

from chains.arguments import shown, whole_number
from chains.arrays import ROUNDED_ZERO
from chains.errors import InputError, TooLargeError
from chains.running.deferred import nx
from chains.running.memory import memory_limit
from chains.running.progress import Progress

Successors: TypeAlias = Mapping[Any, float] | Iterable[tuple[Any, float]]

MAX_STATES = 2_000_000
BYTES_PER_STATE = 250
BYTES_PER_TRANSITION = 60
_REPORT_EVERY = 256


class Exploration:
    """A breadth-first walk that numbers the states as it finds them, and records rows of weights."""

    def __init__(self, max_states: int, max_memory: float | None) -> None:
        self.states: list[Any] = []
        self._max_states = whole_number("max_states", max_states, least=1)
        self._max_bytes = memory_limit(max_memory)
        self._numbers: dict[Hashable, int] = {}
        self._columns, self._weights, self._row_ends = array("q"), array("d"), array("q", [0])
        self._state_bytes = 0

    def walk(self, start: Hashable, expand: Callable[[Any], None]) -> None:
        """Call `expand`, which adds a state's rows, on every reachable state in the order of `states`."""
        try:
            self._number(start)
        except TypeError:
            raise InputError(f"start must be hashable, such as a number or a tuple, not {shown(start)}") from None

        def newly_found(number: int) -> Iterable[int]:
            known = len(self.states)
            expand(self.states[number])
            if number % _REPORT_EVERY == _REPORT_EVERY - 1:
                progress.advance(_REPORT_EVERY)
            return iter(range(known, len(self.states)))

        with Progress("Exploring", "states") as progress:
            for _ in nx.generic_bfs_edges(nx.DiGraph(), 0, neighbors=newly_found, depth_limit=sys.maxsize):
                pass

    def add_row(self, origin: Callable[[], str], successors: Successors) -> None:
        """Record one row. `origin` describes it, should it be faulty."""
        pairs = successors.items() if hasattr(successors, "items") else successors
        if not isinstance(pairs, Iterable):
            raise InputError(f"the successors of {origin()} must be a dict or pairs, not {shown(successors)}")
        numbers = self._numbers
        for pair in pairs:
            try:
                state, weight = pair
                is_valid = -ROUNDED_ZERO <= weight < math.inf
                number = numbers.get(state)
            except (TypeError, ValueError):
                raise InputError(
                    f"each successor of {origin()} must be a hashable state with a number, not {shown(pair)}"
                ) from None
            if not is_valid:
                raise InputError(
                    f"the weight from {origin()} to {shown(state)} must be finite and at least 0, not {weight}"
                )
            if weight > 0:
                self._columns.append(self._number(state) if number is None else number)
                self._weights.append(weight)
        self._row_ends.append(len(self._columns))
        if self._bytes() > self._max_bytes:
            raise self._overflow("max_memory", self._max_bytes)

    def matrix(self) -> Any:
        """The rows as a CSR array, with repeated successors added up."""
        index_type = np.int32 if len(self._columns) < 2**31 else np.int64
        parts = (
            np.array(self._weights),
            np.array(self._columns, index_type),
            np.array(self._row_ends, index_type),
        )
        matrix = scipy.sparse.csr_array(parts, (len(self._row_ends) - 1, len(self.states)))
        matrix.sum_duplicates()
        return matrix

    def _number(self, state: Hashable) -> int:
        number = self._numbers[state] = len(self.states)
        self.states.append(state)
        self._state_bytes += BYTES_PER_STATE + sys.getsizeof(state)
        if number >= self._max_states:
            raise self._overflow("max_states", self._max_states)
        if self._state_bytes > self._max_bytes:
            raise self._overflow("max_memory", self._max_bytes)
        return number

    def _bytes(self) -> int:
        return self._state_bytes + BYTES_PER_TRANSITION * len(self._columns)

    def _overflow(self, argument: str, limit: int) -> TooLargeError:
        return overflow(argument, limit, len(self.states), self.states[-3:], self._bytes(), self._max_bytes)


def overflow(argument: str, limit: int, count: int, last: list[Any], needed: int, available: int) -> TooLargeError:
    return TooLargeError(
        f"exploration passed {argument}={limit:,} after finding {count:,} states, the last of "
        f"them {', '.join(map(shown, last))}. If these grow without end, bound them; otherwise raise {argument}.",
        count,
        needed,
        available,
    )


def explore(
    start: Hashable, successors: Callable[[Any], Successors], max_states: int, max_memory: float | None
) -> tuple[Any, list[Any]]:
    """The matrix of weights between the states reachable from `start`, and those states."""
    if not callable(successors):
        raise InputError(f"successors must be a function of the state, not {shown(successors)}")
    found = Exploration(max_states, max_memory)
    found.walk(start, lambda state: found.add_row(lambda: f"state {shown(state)}", successors(state)))
    return found.matrix(), found.states
