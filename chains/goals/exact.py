"""Policy iteration with exact evaluations, for small problems and for stiff parts of large ones.

It starts from a proper policy, and changes a pair only for a strict improvement. So every policy that it meets is
proper, unless some cycle has a negative mean cost (Bertsekas and Tsitsiklis 1991). The notation is that of
`chains.goals.totals`.
"""

import numpy as np
import scipy

from chains.arrays import EPSILON, Flags, Floats, Integers
from chains.elimination.substochastic_system import SubstochasticSystem
from chains.errors import ConvergenceError
from chains.goals.graph import PairGraph
from chains.goals.rows import NO_PAIR
from chains.goals.totals import LOWER, SMALLEST_SCALE, UPPER, GoalProblem, Totals, relative_rounding
from chains.matrices.structure import Structure, row_of_entries
from chains.running.progress import Progress

# The steps of value iteration between two exact evaluations.
_SWEEPS = 15
# For a lower bound, the costs are lowered by these multiples of the rounding error, one after another.
_MARGINS = (8, 1_000, 100_000)


class NegativeCycleError(Exception):
    """Some policy returns to this state again and again at a gain."""

    def __init__(self, state: int) -> None:
        self.state = state


def solve_exactly(problem: GoalProblem, max_memory: int, states: Integers, totals: Totals) -> None:
    """Fill in the totals of these states, given in rising order. Those of all their other successors must be known."""
    block = _Block(problem, states, totals.bounds, max_memory)
    optimal, values, iterations = block.improve(block.costs, block.proper_policy())
    policy = block.with_first_of_ties(optimal, values)
    values, errors = block.values_and_errors(policy)
    lower = values - errors
    if block.has_choices:
        proven = block.lower_bounds(optimal, values)
        totals.is_proven &= proven is not None
        lower = lower if proven is None else np.minimum(lower, proven)
    totals.bounds[states, LOWER], totals.bounds[states, UPPER] = lower[:-1], (values + errors)[:-1]
    totals.pairs[states] = block.pairs[policy]
    totals.exact_values.append((states, values[:-1]))
    totals.iterations = max(totals.iterations, iterations)


class _Block:
    """Some states as a process of their own, from jump to jump. One more state, the last, stands for every exit.

    What an exit is worth is part of a pair's cost, which is known to within its entry of `cost_errors`. A policy has a
    pair for each state but the last, and a vector of values has a 0 for the last.
    """

    def __init__(self, problem: GoalProblem, states: Integers, bounds: Floats, max_memory: int) -> None:
        self._states = states
        self._max_memory = max_memory
        self._last_system: tuple[Integers, SubstochasticSystem] | None = None
        self._exit = exit_state = len(states)
        pairs = problem.graph.pairs_of(states)
        self.pairs = pairs = pairs[problem.is_allowed[pairs]]
        rows = problem.graph.matrix[pairs]
        self._rounding = relative_rounding(int(np.diff(rows.indptr).max()))
        place_of = np.full(problem.graph.size, exit_state)
        place_of[states] = np.arange(len(states))
        sources, targets = place_of[problem.graph.state_of_pair[pairs]], place_of[rows.indices]
        pair_of_entry = row_of_entries(rows)
        moves = np.where(targets == sources[pair_of_entry], 0.0, rows.data)
        outflows = np.bincount(pair_of_entry, moves, len(pairs))
        own_costs = problem.costs[pairs]
        gains_for_ever = (outflows == 0) & (own_costs < 0)
        if gains_for_ever.any():
            raise NegativeCycleError(int(states[sources[gains_for_ever][0]]))

        # A stop becomes an exit. Any other pair that never leaves its state becomes a jump to that same state.
        is_staying = outflows[pair_of_entry] == 0
        self._is_stop = (outflows == 0) & (own_costs == 0)
        targets[self._is_stop[pair_of_entry]] = exit_state
        is_exit = (targets == exit_state) & ~is_staying
        moves[is_staying] = rows.data[is_staying]
        outflows = np.bincount(pair_of_entry, moves, len(pairs))
        jumps = moves / outflows[pair_of_entry]
        matrix = scipy.sparse.csr_array((jumps, (pair_of_entry, targets)), (len(pairs), exit_state + 1))
        matrix.eliminate_zeros()
        self._matrix = matrix
        self._graph = PairGraph(matrix, np.searchsorted(sources, np.arange(exit_state + 2)))
        self.has_choices = len(pairs) > len(states)

        def over_exits(by_exit: Floats) -> Floats:
            return np.bincount(pair_of_entry[is_exit], jumps[is_exit] * by_exit, len(pairs)).astype(np.float64)

        lower, upper = bounds[rows.indices[is_exit]].T
        self.costs = own_costs / outflows + over_exits((lower + upper) / 2)
        sizes = np.abs(own_costs) / outflows + over_exits(np.maximum(-lower, upper))
        given_errors = problem.cost_error * (own_costs != 0) / outflows + over_exits((upper - lower) / 2)
        self.cost_errors = given_errors + self._allowance(sizes)

    def proper_policy(self) -> Integers:
        """Head for the exit. From a policy that stops wherever it can, a far gain would take many rounds to be seen."""
        graph = self._graph
        goes_on = ~self._is_stop | ~graph.of_pairs(graph.has_pair(~self._is_stop))
        policy = self._towards_the_exit(goes_on)
        if (policy == NO_PAIR).any():
            policy = np.where(policy == NO_PAIR, self._towards_the_exit(np.ones_like(goes_on)), policy)
        return policy

    def _towards_the_exit(self, is_used: Flags) -> Integers:
        levels = self._graph.search_some(np.arange(self._exit + 1) == self._exit, is_used).levels
        return self._graph.pairs_towards(levels, is_used)[:-1]

    def improve(self, costs: Floats, policy: Integers) -> tuple[Integers, Floats, int]:
        """Policy iteration from a proper policy. It returns the last policy, its values, and the iterations."""
        if not self.has_choices:
            return policy, np.zeros(self._exit + 1), 1
        evaluated: set[int] = set()
        with Progress("Improving", "policies") as progress:
            while True:
                evaluated.add(hash(policy.tobytes()))
                endless = self._endless_states(policy)
                if len(endless):
                    raise NegativeCycleError(int(self._states[self._on_a_cycle(policy, endless)]))
                values = np.append(self._system(policy).solve(costs[policy]), 0)
                improved = self._improved(costs, policy, values)
                if hash(improved.tobytes()) in evaluated:
                    return policy, values, len(evaluated)
                policy = improved
                progress.advance()

    def with_first_of_ties(self, optimal: Integers, values: Floats) -> Integers:
        """The first pair that is as good as the optimal one, except in states from which that would never exit."""
        if not self.has_choices:
            return optimal
        right_sides = self.costs + self._matrix @ values
        tied_up_to = right_sides[optimal] + self._equation_errors(self.costs, values, optimal)
        policy = self._graph.first_pairs(right_sides <= tied_up_to[self._graph.state_of_pair])[:-1]
        endless = self._endless_states(policy)
        policy[endless] = optimal[endless]
        return policy

    def values_and_errors(self, policy: Integers) -> tuple[Floats, Floats]:
        """The values of a proper policy, and a bound on the error of each."""
        system = self._system(policy)
        values = np.append(system.solve(self.costs[policy]), 0)
        # The error of each equation is a cost too, whose total until the exit bounds the error of a value.
        equation_errors = self._roundings(self.costs, values) + np.abs(self._residuals(self.costs, values))
        errors = 2 * system.solve(equation_errors[policy])
        if system.factors and system.factors.error < 1:
            # An elimination without subtraction has a relative error bound of its own, which may be the smaller.
            relative_error = system.factors.error + self._rounding * len(policy)
            errors = np.minimum(errors, 2 * relative_error * system.solve(np.abs(self.costs[policy])))
        errors += (1 + 1e-3) * system.solve(self.cost_errors[policy]) + EPSILON * np.abs(values[:-1])
        return values, np.append(errors, 0)

    def lower_bounds(self, optimal: Integers, values: Floats) -> Floats | None:
        """Lower bounds on the optimal values, or None if none can be proven.

        Any vector that no pair improves on is a lower bound. The optimal values of slightly lower costs pass that test
        in spite of rounding.
        """
        least_costs = self.costs - self.cost_errors
        errors = self._equation_errors(self.costs, values, optimal)[self._graph.state_of_pair]
        for margin in _MARGINS:
            try:
                _, candidate, _ = self.improve(least_costs - margin * errors, optimal)
            except (NegativeCycleError, ConvergenceError):
                break
            if (self._residuals(least_costs, candidate) >= self._roundings(least_costs, candidate)).all():
                return candidate
        return None

    def _improved(self, costs: Floats, policy: Integers, values: Floats) -> Integers:
        """The greedy policy after some steps of value iteration. A pair changes only for more than rounding."""
        graph = self._graph
        least_saving = 2 * self._equation_errors(costs, values, policy)
        improved = policy
        for _ in range(_SWEEPS):
            right_sides = costs + self._matrix @ values
            least = graph.least_by_state(right_sides)
            best = graph.first_pairs(right_sides == least[graph.state_of_pair])[:-1]
            improved = np.where(right_sides[improved] - least[:-1] > least_saving, best, improved)
            if np.array_equal(improved, policy):
                break
            values = np.minimum(values, np.append(right_sides[improved], 0))
        return improved

    def _system(self, policy: Integers) -> SubstochasticSystem:
        """The last one is kept, since the optimal policy is solved for several costs."""
        if self._last_system is None or not np.array_equal(self._last_system[0], policy):
            self._last_system = None
            rows = self._matrix[policy]
            arrays = rows.data, rows.indices, np.append(rows.indptr, rows.indptr[-1])
            moves = scipy.sparse.csr_array(arrays, (self._exit + 1, self._exit + 1), dtype=np.float64)
            self._last_system = policy, SubstochasticSystem(moves, np.arange(self._exit), self._max_memory)
        return self._last_system[1]

    def _endless_states(self, policy: Integers) -> Integers:
        """The states from which the policy never exits."""
        is_taken = np.zeros(len(self.pairs), bool)
        is_taken[policy] = True
        return np.flatnonzero(~self._graph.search_some(np.arange(self._exit + 1) == self._exit, is_taken).is_found)

    def _on_a_cycle(self, policy: Integers, endless: Integers) -> int:
        return int(endless[Structure(self._matrix[policy[endless]][:, endless]).recurrent[0][0]])

    def _residuals(self, costs: Floats, values: Floats) -> Floats:
        return np.asarray(costs + self._matrix @ values - values[self._graph.state_of_pair])

    def _roundings(self, costs: Floats, values: Floats) -> Floats:
        """A bound on the rounding of each pair's residual, from its own terms, so that tiny totals stay accurate."""
        sizes = np.abs(costs) + self._matrix @ np.abs(values) + np.abs(values)[self._graph.state_of_pair]
        return self._allowance(sizes)

    def _allowance(self, sizes: Floats) -> Floats:
        return np.asarray(self._rounding * sizes + np.minimum(sizes, self._rounding * SMALLEST_SCALE))

    def _equation_errors(self, costs: Floats, values: Floats, policy: Integers) -> Floats:
        """How far each value may miss its equation: the policy's residual, and the rounding of any near tie."""
        roundings = self._roundings(costs, values)
        residuals = self._residuals(costs, values)
        greatest_near = -self._graph.least_by_state(-roundings * (residuals <= 1e6 * roundings))[:-1]
        return np.asarray(np.maximum(roundings[policy], greatest_near) + np.abs(residuals[policy]))
