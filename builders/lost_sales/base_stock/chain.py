"""The chain of one base-stock level: which form it takes, and the long-run averages that it gives."""

import math
from collections.abc import Iterator
from functools import cache
from typing import Any

import numpy as np

from builders.lost_sales.base_stock.sparse_matrix import explored_matrix, full_matrix, transition_count
from builders.lost_sales.base_stock.state_order import compositions, state_count
from builders.lost_sales.review_cycle import Cycle
from chains import MarkovChain, TooLargeError
from chains.arrays import Floats
from chains.averages.from_start import narrow_from_start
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
_ADVICE = "Raise max_memory, shorten the lead time, or count demand in larger units."

Averages = dict[str, Iterator[Interval]]


class BaseStockChain:
    """Chooses among a stored matrix, a kernel, and an enumeration of the reachable states."""

    def __init__(self, cycle: Cycle, available: int) -> None:
        self.cycle, self.available = cycle, available
        self.size = state_count(cycle.max_stock, cycle.outstanding)
        self.what = f"base-stock level {cycle.max_stock} with {cycle.outstanding} orders outstanding"
        self.require(_BYTES_PER_LEVEL * (cycle.max_stock + cycle.outstanding + 1))

    def require(self, needed: int) -> None:
        require_memory(self.what, self.size, needed, self.available, _ADVICE)

    def averages(self, counts_orders: bool = False) -> tuple[Averages, str, int]:
        """Brackets on each of the cycle's rewards, the method, and the number of states."""
        cycle = self.cycle
        if not cycle.outstanding:
            return {name: self._at_once(name) for name in cycle.REWARDS}, "closed form", 1
        # A search holds two levels at once, and an evaluation one vector for each reward.
        vectors = (2 if cycle.review_period == 1 else 4) + 2 * counts_orders + (0.1 if self._has_ring() else 2)
        needed = self.size * math.ceil(8 * vectors)
        if self._should_explore(needed):
            return self._explored_averages(needed)
        if transition_count(cycle) <= MOST_STORED_TRANSITIONS and self._stored_bytes() <= self.available:
            matrix, states = full_matrix(cycle)
            sweep = matrix_sweep(matrix, cycle.outstanding + 1)

            def reward(name: str) -> Floats:
                return cycle.reward(name)(states[:, -1], states[:, 0])

            return self._narrowed(sweep, reward, lambda: matrix, needed), "sparse matrix", self.size
        stored = cache(lambda: full_matrix(cycle)[0]) if self._stored_bytes() <= self.available - needed else None
        return self._narrowed(*self._matrix_free(), stored, needed), "operator", self.size

    def chain(self) -> MarkovChain:
        """The stored chain on the states reachable from an empty pipeline, which comes first."""
        if not self.cycle.outstanding:
            return MarkovChain([[1.0]], states=[()])
        needed = self._stored_bytes() + self.size * (BYTES_PER_STATE + 8 * self.cycle.outstanding)
        if self._should_explore(needed):
            matrix, orders = self._explore(needed)
            return MarkovChain(matrix, states=orders)
        matrix, states = full_matrix(self.cycle)
        kept = np.flatnonzero(reachable(matrix, np.array([self.size - 1])))[::-1]
        return MarkovChain(matrix[kept][:, kept], states=map(tuple, states[kept, :-1].tolist()))

    def _at_once(self, name: str) -> Iterator[Interval]:
        cycle = self.cycle
        value = float(cycle.reward(name)(np.array([cycle.max_stock]), np.array([0]))[0])
        yield widened(value, value, 1e-15 * cycle.review_period * value)

    def _has_ring(self) -> bool:
        return self.cycle.outstanding > 1 and not self.cycle.late_periods

    def _matrix_free(self) -> tuple[Sweep, Any]:
        cycle = self.cycle
        if self._has_ring():
            from builders.lost_sales.base_stock.in_place_sweep import InPlaceSweep

            on_hand = np.arange(cycle.max_stock + 1)
            return InPlaceSweep(cycle, self.available > 80 * self.size + 10**8), lambda name: cycle.reward(name)(
                on_hand, np.zeros_like(on_hand)
            )
        from builders.lost_sales.base_stock.operator import BaseStockOperator

        operator = BaseStockOperator(cycle)
        return Sweep(operator.apply, cycle.outstanding + 1, 2 * cycle.max_stock + 2), operator.reward

    def _narrowed(self, sweep: Sweep, reward: Any, stored: Any, needed: int) -> Averages:
        def brackets(name: str) -> Iterator[Interval]:
            escape = None if self.cycle.late_periods else self._escape
            return narrow_average(sweep, lambda: reward(name), self.available - needed, stored, escape)

        return {name: brackets(name) for name in self.cycle.REWARDS}

    def _escape(self) -> Floats:
        """While every cycle sells out, the slots only go round, and m + 1 steps lead back to the same state."""
        sells_out = np.ones(self.size)
        for slot in compositions(self.cycle.max_stock, self.cycle.outstanding + 1).T:
            sells_out *= self.cycle.early[1][slot]
        return 1 - sells_out

    def _stored_bytes(self) -> int:
        return BYTES_PER_TRANSITION * transition_count(self.cycle) + 24 * (self.cycle.outstanding + 1) * self.size

    def _should_explore(self, needed: int) -> bool:
        """Whether to visit the reachable states alone.

        If even the least demand can empty the shelf, the start may decide which class the chain ends in.
        Above that level, a run of least demands leads from every state to one and the same.
        """
        cycle = self.cycle
        covered_periods = cycle.outstanding * cycle.review_period + cycle.early_periods
        start_matters = 0 < cycle.max_stock <= covered_periods * cycle.demand.min
        is_mostly_unreachable = self._most_reachable() * _EXPLORING_IS_SLOWER_BY < self.size
        return start_matters or is_mostly_unreachable or needed > self.available

    def _most_reachable(self) -> int:
        """Orders are multiples of the demand's common divisor, but for one remainder of the level."""
        cycle = self.cycle
        divisor = common_factor(cycle.demand.probabilities)
        multiples = min(cycle.max_stock, cycle.review_period * cycle.demand.max) // divisor + 1
        if cycle.outstanding * math.log2(multiples) > self.size.bit_length():
            return self.size
        return min(
            self.size, int(multiples**cycle.outstanding) * (cycle.outstanding + 1 if cycle.max_stock % divisor else 1)
        )

    def _explore(self, needed_otherwise: int) -> tuple[Any, list[tuple[int, ...]]]:
        """Where the reachable states might not fit, try briefly: constant demand has very few."""
        bound = self._most_reachable()
        needed = bound * (self._stored_bytes() // self.size + 2 * BYTES_PER_STATE)
        allowance = self.available if needed <= self.available else min(self.available, _BYTES_TO_TRY_EXPLORING)
        try:
            return explored_matrix(self.cycle, bound, allowance)
        except TooLargeError:
            if needed_otherwise > self.available:
                needed = min(needed, needed_otherwise)
            raise too_large(self.what, self.size, needed, self.available, _ADVICE) from None

    def _explored_averages(self, needed_otherwise: int) -> tuple[Averages, str, int]:
        cycle = self.cycle
        matrix, states = self._explore(needed_otherwise)
        orders, structure = np.array(states), Structure(matrix)
        start = np.zeros(len(states))
        start[0] = 1

        def brackets(name: str) -> Iterator[Interval]:
            reward = cycle.reward(name)(cycle.max_stock - orders.sum(axis=1), orders[:, 0])
            yield from narrow_from_start(matrix, structure, reward, start, cycle.outstanding + 1, self.available // 2)

        return {name: brackets(name) for name in cycle.REWARDS}, "reachable states", len(states)
