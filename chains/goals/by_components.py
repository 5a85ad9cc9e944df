"""Drives the compiled pass over the strongly connected components, and takes over those that it cannot finish."""

from collections.abc import Callable

import numpy as np

from chains.arrays import EPSILON, Integers
from chains.elimination.choice import NARROW_BAND
from chains.goals.component_kernel import Component, component_of
from chains.goals.graph_kernel import strong_components
from chains.goals.iteration_kernel import SWEEPS_PER_ROUND, iterate, new_iteration
from chains.goals.pass_kernel import LARGE, STIFF, Limits, Pass, solve_from, store
from chains.goals.totals import LOWER, GoalProblem, Totals
from chains.running.progress import Progress

_MOST_STATES_TO_ELIMINATE = 32
_MOST_ENTRIES = 20_000
_ROUNDS_BETWEEN_CHECKS = 6


def solve_by_components(
    problem: GoalProblem, margin: float, most_sweeps: int, solve_exactly: Callable[[Integers, Totals], None]
) -> Totals:
    """Solve each component after all those that it can reach.

    One that is not proven within `most_sweeps` is stiff. `solve_exactly` gets its states, and fills in their totals.
    """
    totals = Totals(problem.settled_values)
    rows = problem.graph.rows
    order, starts = strong_components(rows, problem.is_open, problem.is_allowed)
    place_of = np.full(problem.graph.size, -1, order.dtype)
    work = Pass(
        rows,
        problem.costs,
        problem.cost_error,
        problem.is_allowed,
        order,
        starts,
        totals.bounds,
        totals.pairs,
        place_of,
    )
    limits = Limits(margin, most_sweeps, _MOST_STATES_TO_ELIMINATE, _MOST_ENTRIES)
    number = last_block_size = 0
    with Progress("Solving", "states", len(order)) as progress:
        while number < len(starts) - 1:
            solved_before = starts[number]
            number, reason, iterations = solve_from(work, number, limits)
            if reason == LARGE:
                sweeps = _iterate_on(work, order[starts[number] : starts[number + 1]], margin, most_sweeps, progress)
                iterations = max(iterations, sweeps)
                if sweeps:
                    number += 1
                else:
                    reason = STIFF
            if reason == STIFF:
                # An exact solve is slow to set up. Each takes in the following components, up to twice the states of
                # the one before, so that there are few however many components are stiff.
                end = int(np.searchsorted(starts, starts[number] + 2 * last_block_size, side="right")) - 1
                end = max(end, number + 1)
                block = np.sort(order[starts[number] : starts[end]])
                solve_exactly(block, totals)
                number, last_block_size = end, len(block)
            totals.iterations = max(totals.iterations, iterations)
            progress.advance(int(starts[number] - solved_before))
    return totals


def _iterate_on(work: Pass, states: Integers, margin: float, most_sweeps: int, progress: Progress) -> int:
    """Solve one large component, and return the number of sweeps, or 0 once it is plain that they would be too many."""
    if not most_sweeps:
        return 0
    component = component_of(
        work.rows, work.costs, work.cost_error, work.is_allowed, states, work.bounds, work.place_of
    )
    if _is_a_narrow_chain(component, states):
        return 0
    iteration = new_iteration(component)
    most_rounds = most_sweeps // SWEEPS_PER_ROUND
    for done in range(most_rounds):
        sweeps = iterate(component, margin, done, done + 1, iteration)
        if sweeps:
            store(work, component, states, iteration)
            return sweeps
        if done % _ROUNDS_BETWEEN_CHECKS == _ROUNDS_BETWEEN_CHECKS - 1:
            # At a steady pace, the change would come down to the margin just as the sweeps run out.
            pace = max(margin, EPSILON) ** (done / most_rounds)
            if np.sqrt(iteration.least_changes.max()) > pace * np.linalg.norm(iteration.bounds[:, LOWER]):
                break
            progress.advance(0)
    return 0


def _is_a_narrow_chain(component: Component, states: Integers) -> bool:
    """Whether there are no choices, and every jump is to a state nearby: slow to mix, but quick to eliminate."""
    if component.pair_starts[-1] > len(states):
        return False
    entry_starts = component.entry_starts[: len(states) + 1]
    targets = states[component.successors[: entry_starts[-1]]]
    return bool(np.abs(targets - np.repeat(states, np.diff(entry_starts))).max() <= NARROW_BAND)
