"""Enumeration of the states that can be reached from a start."""

import math
import sys
from array import array
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import scipy

from chains.arguments import shown, whole_number
from chains.arrays import ROUNDED_ZERO, SparseMatrix, index_type
from chains.errors import InputError, TooLargeError
from chains.running.deferred import nx
from chains.running.memory import memory_limit
from chains.running.progress import Progress
from chains.states.labels import StateLabel

# The next states of one state, each with its probability or rate.
Successors: TypeAlias = Mapping[Any, float] | Iterable[tuple[StateLabel, float]]

MAX_STATES = 2_000_000
BYTES_PER_STATE = 250
BYTES_PER_TRANSITION = 60
_REPORT_EVERY = 256
# An error about a limit shows this many of the last states found.
LAST_STATES_SHOWN = 3


class Exploration:
    """A breadth-first search that gives each state the next index as it is found, and records rows of weights.

    A chain adds one row for each state, and a decision process one for each state and action.
    """

    def __init__(self, max_states: int, max_memory: float | None) -> None:
        self.states: list[Any] = []
        self._max_states = whole_number("max_states", max_states, least=1)
        self._max_memory = memory_limit(max_memory)
        self._index_of: dict[StateLabel, int] = {}
        # These three grow into the indices, data and indptr of a CSR matrix.
        self._columns = array("q")
        self._weights = array("d")
        self._row_ends = array("q", [0])
        self._state_bytes = 0

    def walk(self, start: StateLabel, expand: Callable[[Any], None]) -> None:
        """Call `expand`, which adds a state's rows, on every reachable state in the order of `states`."""
        try:
            self._add_state(start)
        except TypeError:
            raise InputError(f"start must be hashable, such as a number or a tuple, not {shown(start)}") from None

        def newly_found(index: int) -> Iterable[int]:
            known = len(self.states)
            expand(self.states[index])
            if (index + 1) % _REPORT_EVERY == 0:
                progress.advance(_REPORT_EVERY)
            return iter(range(known, len(self.states)))

        # networkx drives the search through `neighbors`. The graph stays empty, so the depth limit must be explicit.
        with Progress("Exploring", "states") as progress:
            for _ in nx.generic_bfs_edges(nx.DiGraph(), 0, neighbors=newly_found, depth_limit=sys.maxsize):
                pass

    def add_row(self, origin: Callable[[], str], successors: Successors) -> None:
        """Record one row. ``origin()`` names its state, or its state and action, in an error."""
        pairs = successors.items() if hasattr(successors, "items") else successors
        if not isinstance(pairs, Iterable):
            raise InputError(f"the successors of {origin()} must be a dict or pairs, not {shown(successors)}")
        index_of = self._index_of
        for pair in pairs:
            try:
                state, weight = pair
                is_valid = -ROUNDED_ZERO <= weight < math.inf
                index = index_of.get(state)
            except (TypeError, ValueError):
                raise InputError(
                    f"each successor of {origin()} must be a hashable state with a number, not {shown(pair)}"
                ) from None
            if not is_valid:
                raise InputError(
                    f"the weight from {origin()} to {shown(state)} must be finite and at least 0, not {weight}"
                )
            if weight > 0:
                self._columns.append(self._add_state(state) if index is None else index)
                self._weights.append(weight)
        self._row_ends.append(len(self._columns))
        if self._bytes() > self._max_memory:
            raise self._limit_passed("max_memory", self._max_memory)

    def matrix(self) -> SparseMatrix:
        """Return the rows as a CSR array, with repeated successors added up."""
        dtype = index_type(len(self._columns))
        weights = np.array(self._weights, np.float64)
        columns = np.array(self._columns, dtype)
        pointers = np.array(self._row_ends, dtype)
        shape = (len(self._row_ends) - 1, len(self.states))
        matrix: SparseMatrix = scipy.sparse.csr_array((weights, columns, pointers), shape)
        matrix.sum_duplicates()
        return matrix

    def _add_state(self, state: StateLabel) -> int:
        """Give a new state the next index, and return it."""
        index = len(self.states)
        self._index_of[state] = index
        self.states.append(state)
        self._state_bytes += BYTES_PER_STATE + sys.getsizeof(state)
        if index >= self._max_states:
            raise self._limit_passed("max_states", self._max_states)
        if self._state_bytes > self._max_memory:
            raise self._limit_passed("max_memory", self._max_memory)
        return index

    def _bytes(self) -> int:
        return self._state_bytes + BYTES_PER_TRANSITION * len(self._columns)

    def _limit_passed(self, argument: str, limit: int) -> TooLargeError:
        last_states = self.states[-LAST_STATES_SHOWN:]
        return limit_passed(argument, limit, len(self.states), last_states, self._bytes(), self._max_memory)


def limit_passed(
    argument: str, limit: int, count: int, last_states: Sequence[StateLabel], needed: int, max_memory: int
) -> TooLargeError:
    """Return the error of an exploration that passed the `limit` set by `argument`, after finding `count` states."""
    listed = ", ".join(map(shown, last_states))
    return TooLargeError(
        f"exploration passed {argument}={limit:,} after finding {count:,} states, the last of "
        f"them {listed}. If these grow without end, bound them; otherwise raise {argument}.",
        count,
        needed,
        max_memory,
    )


def require_successor_function(successors: object) -> None:
    if not callable(successors):
        raise InputError(f"successors must be a function of the state, not {shown(successors)}")


def explore(
    start: StateLabel, successors: Callable[[Any], Successors], max_states: int, max_memory: float | None
) -> tuple[SparseMatrix, list[Any]]:
    """Return the matrix of weights between the states that can be reached from `start`, and those states."""
    require_successor_function(successors)
    exploration = Exploration(max_states, max_memory)

    def expand(state: StateLabel) -> None:
        exploration.add_row(lambda: f"state {shown(state)}", successors(state))

    exploration.walk(start, expand)
    return exploration.matrix(), exploration.states
