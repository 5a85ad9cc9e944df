"""One pass over the strongly connected components, each after all that it can reach (Dai et al. 2011), compiled.

The notation is that of `chains.goals.totals`. A component of one state takes one update, in which the bounds are
widened by their rounding. Larger ones go to `chains.goals.component_kernel`.
"""

from typing import NamedTuple

import numpy as np

from chains.arrays import EPSILON, Flags, Floats, Integers
from chains.goals.component_kernel import Component, allowance, component_of
from chains.goals.elimination_kernel import eliminate
from chains.goals.iteration_kernel import SWEEPS_PER_ROUND, Iteration, iterate, new_iteration
from chains.goals.rows import NO_PAIR, PairRows
from chains.goals.totals import LOWER, UPPER
from chains.running.compiled import at, kernel

# Why a pass returns: it has done its share of work, or the component at hand is too large for it, or too stiff.
PAUSED, LARGE, STIFF = range(3)
_WORK_BETWEEN_PAUSES = 50_000_000
# An update is tied with the best if it is within this many times the rounding of one sum.
_TIE = 8


class Limits(NamedTuple):
    """A component with more than `most_entries` is too large to iterate on without a pause."""

    margin: float
    most_sweeps: int
    most_states_to_eliminate: int
    most_entries: int


class Pass(NamedTuple):
    """A `GoalProblem`, its components as `strong_components` gives them, and the arrays of its `Totals`."""

    rows: PairRows
    costs: Floats
    cost_error: float
    is_allowed: Flags
    order: Integers
    starts: Integers
    bounds: Floats
    pairs: Integers
    place_of: Integers


@kernel
def solve_from(work: Pass, number: int, limits: Limits) -> tuple[int, int, int]:
    """Solve the components from this one on. Return the first one left, the reason, and the most iterations of any."""
    operations = 0
    most_iterations = 1
    while operations < _WORK_BETWEEN_PAUSES:
        number = _update_single_states(work, number)
        if number == len(work.starts) - 1:
            break
        states = work.order[work.starts[number] : work.starts[number + 1]]
        entries = _entry_count(work.rows, states)
        is_small = len(states) <= limits.most_states_to_eliminate
        if entries > limits.most_entries and not is_small:
            return number, LARGE, most_iterations
        component = component_of(
            work.rows, work.costs, work.cost_error, work.is_allowed, states, work.bounds, work.place_of
        )
        iteration = new_iteration(component)
        if is_small:
            iterations = eliminate(component, iteration.bounds, iteration.policy)
        else:
            iterations = iterate(component, limits.margin, 0, limits.most_sweeps // SWEEPS_PER_ROUND, iteration)
        if not iterations:
            return number, STIFF, most_iterations
        store(work, component, states, iteration)
        operations += entries * iterations
        most_iterations = max(most_iterations, iterations)
        number += 1
    return number, PAUSED, most_iterations


@kernel
def store(work: Pass, component: Component, states: Integers, iteration: Iteration) -> None:
    """Copy the answer of a component into that of the whole process."""
    bounds, policy = iteration.bounds, iteration.policy
    for place, state in enumerate(states):
        work.bounds[at(state), LOWER], work.bounds[at(state), UPPER] = bounds[place, LOWER], bounds[place, UPPER]
        work.pairs[at(state)] = component.pairs[at(policy[place])]


@kernel
def _entry_count(rows: PairRows, states: Integers) -> int:
    count = 0
    for state in states:
        count += rows.entry_starts[at(rows.pair_starts[at(state + 1)])] - rows.entry_starts[at(rows.pair_starts[state])]
    return count


@kernel
def _update_single_states(work: Pass, first: int) -> int:
    """Solve the components of one state from `first` on. Return the first that has more, or no finite value."""
    pair_starts, entry_starts, successors, probabilities = work.rows
    costs, is_allowed, starts, bounds = work.costs, work.is_allowed, work.starts, work.bounds
    for number in range(first, len(starts) - 1):
        if starts[at(number + 1)] - starts[at(number)] > 1:
            return number
        state = work.order[at(starts[at(number)])]
        least_lower = best_upper = to_beat = np.inf
        best_pair = NO_PAIR
        for pair in range(pair_starts[at(state)], pair_starts[at(state + 1)]):
            if not is_allowed[at(pair)]:
                continue
            cost = lower = upper = costs[at(pair)]
            size = abs(cost)
            outflow = 0.0
            start, end = entry_starts[at(pair)], entry_starts[at(pair + 1)]
            for entry in range(start, end):
                successor, probability = successors[at(entry)], probabilities[at(entry)]
                if successor != state:
                    outflow += probability
                    lower += probability * bounds[at(successor), LOWER]
                    upper += probability * bounds[at(successor), UPPER]
                    size += probability * max(-bounds[at(successor), LOWER], bounds[at(successor), UPPER])
            if not outflow:
                if cost > 0:
                    continue
                if cost < 0:
                    return number
                outflow = 1.0
            error = allowance((end - start + 8) * EPSILON, size) + (work.cost_error if cost else 0.0)
            lower, upper = (lower - error) / outflow, (upper + error) / outflow
            least_lower = min(least_lower, lower)
            if (lower + upper) / 2 < to_beat:
                to_beat = (lower + upper) / 2 - _TIE * error / outflow
                best_upper, best_pair = upper, pair
        if not np.isfinite(least_lower + best_upper):
            return number
        bounds[at(state), LOWER], bounds[at(state), UPPER] = least_lower, best_upper
        work.pairs[at(state)] = best_pair
    return len(starts) - 1
