"""The least total cost until a process ends.

A process with goals ends there and nowhere else. Any other ends where it can stay for ever at no cost. A *dead end* is
a state from which no policy is certain to end. Its total is infinite, and no action that may lead there is taken.
"""

import numpy as np
import scipy

from chains.arguments import shown
from chains.arrays import Flags, Integers
from chains.decisions.problem import Problem
from chains.decisions.residual_bounds import SolverResult
from chains.decisions.sparse_process import SparseProcess
from chains.decisions.starts import starts_of
from chains.errors import InputError
from chains.goals.exact import NegativeCycleError, solve_exactly
from chains.goals.graph import PairGraph
from chains.goals.qualitative import end_components, search_certain
from chains.goals.rows import NO_PAIR
from chains.goals.shortest_path import Request, shortest_path
from chains.goals.totals import GoalProblem, Totals

NO_BOUND_ON_OTHERS = "the bounds are those of this policy: tied actions can go on for so long that none is ruled out"


def least_total(process: SparseProcess, problem: Problem, method: str) -> tuple[SolverResult, str | None]:
    """The optimal policy and its total cost, with a note if no lower bound could be proven."""
    try:
        return _least_total(process, Request(*starts_of(process), method, problem.tolerance, problem.max_memory))
    except NegativeCycleError as error:
        without_end = "infinite" if process.has_rewards else "minus infinity"
        raise InputError(
            f"{_total_from(process, error.state)} is {without_end}: some actions return there again and again at a "
            "gain. Pass a discount below 1, or a horizon."
        ) from None


def choices_from_pairs(process: SparseProcess, pairs: Integers) -> Integers:
    """The number of each state's action. Where a policy has no pair, any action will do, and the first is taken."""
    return np.where(pairs == NO_PAIR, 0, pairs - process.first_pair).astype(process.choice_type)


def _least_total(process: SparseProcess, request: Request) -> tuple[SolverResult, str | None]:
    graph, costs = process.graph(), process.table.costs
    if process.is_goal is None:
        free = end_components(graph, costs == 0)
        is_end, is_used = graph.has_pair(free.is_internal), np.ones(len(costs), bool)
    else:
        is_end, is_used = process.is_goal, graph.of_pairs(~process.is_goal)
    ending, is_allowed = search_certain(graph, graph.search_some(is_end, is_used), is_used)
    is_finite = ending.is_found
    if process.is_goal is None:
        _require_losses_in_dead_ends(process, graph, ~is_finite, request.max_memory)
    if not is_finite[request.starts].all():
        raise _dead_start_error(process, int(request.starts[~is_finite[request.starts]][0]))

    is_settled = np.zeros(graph.size, bool) if process.is_goal is None else is_end
    settled_pairs = np.full(graph.size, NO_PAIR)
    if graph.is_large and costs.min() == 0:
        # With no gains, a state is worth 0 if it can end for free. A small process needs no search to find that.
        is_free = is_allowed & (costs == 0)
        for_free, is_safe = search_certain(graph, graph.search_some(is_end, is_free), is_free)
        is_settled, settled_pairs = for_free.is_found, graph.pairs_towards(for_free.levels, is_safe)
        if process.is_goal is None:
            settled_pairs[is_end] = graph.first_pairs(free.is_internal)[is_end]
            free = free._replace(leaders=None)
    is_open = is_finite & ~is_settled
    if process.is_goal is not None:
        free = end_components(graph, is_allowed & (costs == 0) & graph.of_pairs(is_open))
        is_allowed = is_allowed & ~free.is_internal

    problem = GoalProblem(graph, costs, is_allowed, is_open, np.where(is_finite, 0, np.inf), process.cost_error)
    path = shortest_path(problem, free, request)
    choices = choices_from_pairs(process, np.where(is_open, path.pairs, settled_pairs))
    result = SolverResult(path.bounds, path.values, [choices], path.method, path.iterations)
    return result, None if path.is_proven else NO_BOUND_ON_OTHERS


def _require_losses_in_dead_ends(process: SparseProcess, graph: PairGraph, is_dead: Flags, max_memory: int) -> None:
    """Refuse unless every way to stay among the dead ends for ever has a positive mean cost.

    That is so if a process that may stop in any of them has a proven lower bound.
    """
    costs = process.table.costs
    if not (is_dead.any() and (costs[graph.of_pairs(is_dead)] < 0).any()):
        return
    cycling = np.flatnonzero(end_components(graph, graph.of_pairs(is_dead)).is_internal)
    if not (costs[cycling] < 0).any():
        return
    states = np.unique(graph.state_of_pair[cycling])
    stops = scipy.sparse.eye_array(graph.size, format="csr")[states]
    sources = np.append(states, graph.state_of_pair[cycling])
    by_state = np.argsort(sources, kind="stable")
    matrix = scipy.sparse.vstack([stops, graph.matrix[cycling]], format="csr")[by_state]
    with_stops = PairGraph(matrix, np.searchsorted(sources[by_state], np.arange(graph.size + 1)))
    own_costs = np.append(np.zeros(len(states)), costs[cycling])[by_state]
    totals = Totals(np.zeros(graph.size))
    problem = GoalProblem(with_stops, own_costs, np.ones(len(sources), bool), is_dead, np.zeros(graph.size))
    solve_exactly(problem, max_memory, states, totals)
    if not totals.is_proven:
        state = int(graph.state_of_pair[cycling[costs[cycling].argmin()]])
        raise InputError(
            f"{_total_from(process, state)} is neither finite nor known to be infinite: the process never ends from "
            "there, and its gains and losses may cancel. Pass a discount below 1, or a horizon."
        )


def _dead_start_error(process: SparseProcess, start: int) -> InputError:
    without_end = "minus infinity" if process.has_rewards else "infinite"
    has_choices = process.most_actions > 1
    subject = "no policy is" if has_choices else "it is not"
    if process.is_goal is None:
        reason = f"{subject} certain to reach an end, where it can stay for ever at no cost"
    else:
        reason = f"{subject} certain to reach the targets"
    return InputError(
        f"{_total_from(process, start)} is {without_end}: from there, {reason}. Pass a discount below 1 or a horizon"
        + (", or call reach_probability(targets) for the best chance of getting there." if has_choices else ".")
    )


def _total_from(process: SparseProcess, state: int) -> str:
    return f"the total {'reward' if process.has_rewards else 'cost'} from state {shown(process.states.labels[state])}"
