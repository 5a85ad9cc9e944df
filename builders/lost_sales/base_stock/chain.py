"""The chain of one base-stock level: which form it takes, and the long-run averages that it gives."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np

from builders.lost_sales.base_stock.sparse_matrix import explored_matrix, full_matrix, transition_count
from builders.lost_sales.base_stock.state_order import compositions, state_count
from builders.lost_sales.parameters import SIZE_ADVICE
from builders.lost_sales.review_cycle import ReviewCycle
from chains import MarkovChain, TooLargeError
from chains.arrays import Floats, SparseMatrix
from chains.averages.multichain import narrow_from_start
from chains.averages.span_bounds import narrow_average
from chains.averages.sweeps import Sweep, matrix_sweep
from chains.distributions.convolution import common_factor
from chains.interval import Interval, widened
from chains.matrices.structure import Structure, reachable
from chains.running.memory import require_memory, too_large
from chains.states.exploration import BYTES_PER_STATE, BYTES_PER_TRANSITION

# Up to this many transitions a stored matrix is done before numba has even loaded.
MOST_STORED_TRANSITIONS = 400_000

_EXPLORING_IS_SLOWER_BY = 2_000
_BYTES_TO_TRY_EXPLORING = 10_000_000
_BYTES_PER_LEVEL = 120
_BYTES_PER_STORED_SLOT = 24
# Huge pages waste some memory, so they are used only with ten vectors and this much more to spare.
_SPARE_BYTES_FOR_HUGE_PAGES = 10**8


class Averages(NamedTuple):
    """The long-run averages of a chain, and how they are computed."""

    bounds: dict[str, Iterator[Interval]]  # For each of `Cycle.REWARDS`, ever narrower bounds, computed on demand.
    method: str
    states: int


class BaseStockChain:
    """The chain of the level ``cycle.max_stock``, from one review to the next.

    It chooses among a stored matrix, a kernel, and an enumeration of the reachable states.
    """

    def __init__(self, cycle: ReviewCycle, max_memory: int) -> None:
        self.cycle = cycle
        self.max_memory = max_memory
        self.size = state_count(cycle.max_stock, cycle.outstanding)
        self._description = f"base-stock level {cycle.max_stock} with {cycle.outstanding} orders outstanding"
        self.require_memory(_BYTES_PER_LEVEL * (cycle.max_stock + cycle.outstanding + 1))

    def require_memory(self, needed: int) -> None:
        require_memory(self._description, self.size, needed, self.max_memory, SIZE_ADVICE)

    def averages(self, counts_orders: bool = False) -> Averages:
        """Return the averages from an empty pipeline. `counts_orders` sets memory aside for the reward ``orders``."""
        cycle = self.cycle
        if not cycle.outstanding:
            return Averages({name: self._closed_form(name) for name in cycle.REWARDS}, "closed form", 1)
        vector_bytes = self._vector_bytes(counts_orders)
        if self._should_explore(vector_bytes):
            return self._explored_averages(vector_bytes)
        spare_bytes = self.max_memory - vector_bytes
        if transition_count(cycle) <= MOST_STORED_TRANSITIONS and self._stored_bytes() <= self.max_memory:
            return self._stored_averages(spare_bytes)
        return self._matrix_free_averages(spare_bytes)

    def chain(self) -> MarkovChain:
        """Return the stored chain on the states reachable from an empty pipeline, which comes first."""
        if not self.cycle.outstanding:
            return MarkovChain([[1.0]], states=[()])
        needed = self._stored_bytes() + self.size * (BYTES_PER_STATE + 8 * self.cycle.outstanding)
        if self._should_explore(needed):
            matrix, orders = self._explore(needed)
            return MarkovChain(matrix, states=orders)
        matrix, states = full_matrix(self.cycle)
        empty_pipeline = self.size - 1
        kept = np.flatnonzero(reachable(matrix, np.array([empty_pipeline])))[::-1]
        return MarkovChain(matrix[kept][:, kept], states=map(tuple, states[kept, :-1].tolist()))

    def _closed_form(self, name: str) -> Iterator[Interval]:
        """With no lead time, every cycle starts from a full shelf."""
        cycle = self.cycle
        value = float(cycle.reward(name)(np.array([cycle.max_stock]), np.array([0]))[0])
        rounding = 1e-15 * cycle.review_period * value
        yield widened(value, value, rounding)

    def _stored_averages(self, spare_bytes: int) -> Averages:
        matrix, states = full_matrix(self.cycle)

        def reward(name: str) -> Floats:
            return self.cycle.reward(name)(states[:, -1], states[:, 0])

        sweep = matrix_sweep(matrix, self.cycle.outstanding + 1)
        return Averages(self._span_bounds(sweep, reward, lambda: matrix, spare_bytes), "sparse matrix", self.size)

    def _matrix_free_averages(self, spare_bytes: int) -> Averages:
        stored_matrix = None
        if self._stored_bytes() <= spare_bytes:
            stored_matrix = cache(lambda: full_matrix(self.cycle)[0])
        sweep, reward = self._in_place_sweep() if self._can_sweep_in_place() else self._operator_sweep()
        return Averages(self._span_bounds(sweep, reward, stored_matrix, spare_bytes), "operator", self.size)

    def _can_sweep_in_place(self) -> bool:
        return self.cycle.outstanding > 1 and not self.cycle.late_periods

    def _in_place_sweep(self) -> tuple[Sweep, Callable[[str], Floats]]:
        """Return the sweep, and a function that gives each reward by stock on hand."""
        from builders.lost_sales.base_stock.in_place_sweep import InPlaceSweep

        on_hand = np.arange(self.cycle.max_stock + 1)

        def reward(name: str) -> Floats:
            return self.cycle.reward(name)(on_hand, np.zeros_like(on_hand))

        has_spare_memory = self.max_memory > 10 * 8 * self.size + _SPARE_BYTES_FOR_HUGE_PAGES
        return InPlaceSweep(self.cycle, has_spare_memory), reward

    def _operator_sweep(self) -> tuple[Sweep, Callable[[str], Floats]]:
        """Return the sweep, and a function that gives each reward by state."""
        from builders.lost_sales.base_stock.operator import BaseStockOperator

        operator = BaseStockOperator(self.cycle)
        window = self.cycle.outstanding + 1
        row_length = 2 * self.cycle.max_stock + 2
        return Sweep(operator.apply, window, row_length), operator.reward

    def _span_bounds(
        self,
        sweep: Sweep,
        reward: Callable[[str], Floats],
        stored_matrix: Callable[[], SparseMatrix] | None,
        spare_bytes: int,
    ) -> dict[str, Iterator[Interval]]:
        escape = None if self.cycle.late_periods else self._escape_probabilities

        def bounds(name: str) -> Iterator[Interval]:
            return narrow_average(sweep, lambda: reward(name), spare_bytes, stored_matrix, escape)

        return {name: bounds(name) for name in self.cycle.REWARDS}

    def _escape_probabilities(self) -> Floats:
        """Return, by state, the probability that not all of the next m + 1 cycles sell out.

        While every cycle sells out, the slots only rotate, and m + 1 steps lead back to the same state.
        """
        all_sell_out = np.ones(self.size)
        for slot in compositions(self.cycle.max_stock, self.cycle.outstanding + 1).T:
            all_sell_out *= self.cycle.early.at_least[slot]
        return 1 - all_sell_out

    def _vector_bytes(self, counts_orders: bool) -> int:
        """A search holds two levels at once, and an evaluation one vector for each reward."""
        vectors = 2 if self.cycle.review_period == 1 else 4
        if counts_orders:
            vectors += 2
        work_vectors = 0.1 if self._can_sweep_in_place() else 2
        return self.size * math.ceil(8 * (vectors + work_vectors))

    def _stored_bytes(self) -> int:
        slots = (self.cycle.outstanding + 1) * self.size
        return BYTES_PER_TRANSITION * transition_count(self.cycle) + _BYTES_PER_STORED_SLOT * slots

    def _should_explore(self, bytes_for_all_states: int) -> bool:
        """Return whether to visit the reachable states alone.

        If even the least demand can empty the shelf, the start may decide which class the chain ends in.
        Above that level, a run of least demands leads from every state to one and the same.
        """
        cycle = self.cycle
        covered_periods = cycle.outstanding * cycle.review_period + cycle.early_periods
        start_matters = 0 < cycle.max_stock <= covered_periods * cycle.demand.min
        is_mostly_unreachable = self._max_reachable() * _EXPLORING_IS_SLOWER_BY < self.size
        return start_matters or is_mostly_unreachable or bytes_for_all_states > self.max_memory

    def _max_reachable(self) -> int:
        """Return an upper bound on the number of states that are reachable from an empty pipeline.

        Orders are multiples of the demand's common divisor, except that one slot holds the remainder of the level.
        """
        cycle = self.cycle
        divisor = common_factor(cycle.demand.probabilities)
        order_sizes = min(cycle.max_stock, cycle.review_period * cycle.demand.max) // divisor + 1
        if cycle.outstanding * math.log2(order_sizes) > self.size.bit_length():
            return self.size
        places_for_remainder = cycle.outstanding + 1 if cycle.max_stock % divisor else 1
        return min(self.size, int(order_sizes**cycle.outstanding) * places_for_remainder)

    def _explore(self, bytes_for_all_states: int) -> tuple[SparseMatrix, list[tuple[int, ...]]]:
        """Enumerate the reachable states. Where they might not fit, try briefly: constant demand has very few."""
        max_states = self._max_reachable()
        needed = max_states * (self._stored_bytes() // self.size + 2 * BYTES_PER_STATE)
        allowance = self.max_memory if needed <= self.max_memory else min(self.max_memory, _BYTES_TO_TRY_EXPLORING)
        try:
            return explored_matrix(self.cycle, max_states, allowance)
        except TooLargeError:
            if bytes_for_all_states > self.max_memory:
                needed = min(needed, bytes_for_all_states)
            raise too_large(self._description, self.size, needed, self.max_memory, SIZE_ADVICE) from None

    def _explored_averages(self, bytes_for_all_states: int) -> Averages:
        cycle = self.cycle
        matrix, states = self._explore(bytes_for_all_states)
        orders = np.array(states)
        structure = Structure(matrix)
        start = np.zeros(len(states))
        start[0] = 1

        def bounds(name: str) -> Iterator[Interval]:
            on_hand = cycle.max_stock - orders.sum(axis=1)
            reward = cycle.reward(name)(on_hand, orders[:, 0])
            yield from narrow_from_start(matrix, structure, reward, start, cycle.outstanding + 1, self.max_memory // 2)

        return Averages({name: bounds(name) for name in cycle.REWARDS}, "reachable states", len(states))
