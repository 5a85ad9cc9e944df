"""The linear equations of a large chain's passage questions, solved one strongly connected component at a time."""

import numpy as np

from chains.arrays import Floats, Integers, SparseMatrix
from chains.elimination.substochastic_system import SubstochasticSystem
from chains.goals.graph import PairGraph
from chains.goals.totals import LOWER, UPPER, GoalProblem, Totals

# A passage question reports no bounds, so a value must be as good as exact. Its bounds may be this far apart, relative
# to it, and an iteration gives way to elimination soon.
_MOST_WIDTH = 1e-10
_MARGIN = 1e-14
_MOST_SWEEPS = 200


class ChainTotals:
    """Solves as a `SubstochasticSystem` does. It uses one for a small chain, and for the stiff parts of a large one."""

    def __init__(self, moves: SparseMatrix, inside: Integers, max_memory: int) -> None:
        self._graph = PairGraph.of_chain(moves)
        self._inside = inside
        self._is_inside = np.zeros(self._graph.size, bool)
        self._is_inside[inside] = True
        self._max_memory = max_memory
        self._most_sweeps = _MOST_SWEEPS
        self._systems: dict[bytes, SubstochasticSystem] = {}

    def solve(self, rates: Floats) -> Floats:
        """Return, from each state inside, the expected total that accrues at these rates until the chain leaves."""
        if not rates.any():
            return np.zeros(len(rates))
        if not self._graph.is_large:
            return self._system(self._inside).solve(rates)
        from chains.goals.by_components import solve_by_components

        costs = np.zeros(self._graph.size)
        costs[self._inside] = rates
        has_both_signs = bool(rates.min() < 0 < rates.max())
        is_accurate = True

        def solve_exactly(states: Integers, totals: Totals) -> None:
            # The bounds of what comes before are lost here, so they are looked at first.
            nonlocal is_accurate
            is_accurate &= _are_close(totals.bounds, has_both_signs)
            values = self._system(states).solve(costs[states] + self._graph.matrix[states] @ totals.values)
            totals.bounds[states, LOWER] = totals.bounds[states, UPPER] = values

        problem = GoalProblem(self._graph, costs, self._is_inside, self._is_inside, np.zeros(len(costs)))
        totals = solve_by_components(problem, _MARGIN, self._most_sweeps, solve_exactly)
        if self._most_sweeps and not (is_accurate and _are_close(totals.bounds, has_both_signs)):
            self._most_sweeps = 0
            return self.solve(rates)
        if self._systems:
            # What was too stiff to iterate on will be so for other rates too.
            self._most_sweeps = 0
        return totals.values[self._inside]

    def solve_left(self, start: Floats) -> Floats:
        """Return the expected time in each state inside until the chain leaves, from the distribution `start`."""
        if not self._graph.is_large:
            return self._system(self._inside).solve_left(start)
        from chains.goals.graph_kernel import strong_components
        from chains.goals.visits_kernel import visit_from

        rows = self._graph.rows
        order, starts = strong_components(rows, self._is_inside, self._is_inside)
        arrivals, times = np.zeros(self._graph.size), np.zeros(self._graph.size)
        arrivals[self._inside] = start
        place_of = np.full(self._graph.size, -1, order.dtype)
        end, last_block_size = len(starts) - 1, 0
        while end := visit_from(rows, order, starts, end, arrivals, times, place_of):
            # As in `solve_by_components`, each block may be twice as large as the one before.
            first = min(int(np.searchsorted(starts, starts[end] - 2 * last_block_size)), end - 1)
            block = np.sort(order[starts[first] : starts[end]])
            times[block] = self._system(block).solve_left(arrivals[block])
            arrivals += np.asarray(times[block] @ self._graph.matrix[block])
            end, last_block_size = first, len(block)
        return times[self._inside]

    def _system(self, states: Integers) -> SubstochasticSystem:
        key = states.tobytes()
        if key not in self._systems:
            self._systems[key] = SubstochasticSystem(self._graph.matrix, states, self._max_memory)
        return self._systems[key]


def _are_close(bounds: Floats, has_both_signs: bool) -> bool:
    """Whether each state's bounds are close, relative to its value. Where terms may cancel, to the greatest."""
    sizes = np.abs(bounds[:, LOWER])
    scale = sizes.max() if has_both_signs else sizes
    return bool((bounds[:, UPPER] - bounds[:, LOWER] <= _MOST_WIDTH * scale + 1e-290).all())
