"""Solves a `GoalProblem` with choices: collapses its end components, picks the method, and meets the tolerance."""

from functools import partial
from typing import NamedTuple

import numpy as np
import scipy

from chains.arrays import Floats, Integers
from chains.errors import ConvergenceError
from chains.goals.exact import solve_exactly
from chains.goals.graph import PairGraph
from chains.goals.qualitative import EndComponents
from chains.goals.rows import NO_PAIR
from chains.goals.totals import GoalProblem, Totals
from chains.interval import Interval, mean_of_bounds

# The first margin of an iteration, as a share of the tolerance. It is enough for some 5,000 jumps within components.
_FIRST_MARGIN = 1e-4
# With fewer transitions than this, it costs little to iterate until only rounding is left.
_MARGIN_FROM = 100_000
# Policy iteration takes over from this many sweeps on.
_MOST_SWEEPS = 5_000
_UNDERFLOW = 1e-280
_BY_COMPONENTS = "topological-value-iteration"
_EXACTLY = "policy-iteration"


class Request(NamedTuple):
    """The bounds on the mean value over the `starts`, with these `weights`, are to meet the relative `tolerance`."""

    starts: Integers
    weights: Floats
    method: str
    tolerance: float
    max_memory: int


class ShortestPath(NamedTuple):
    """`pairs` is the policy in the open states. Unless `is_proven`, the `bounds` are those of that policy alone."""

    bounds: Interval
    values: Floats
    pairs: Integers
    is_proven: bool
    method: str
    iterations: int


def shortest_path(problem: GoalProblem, free: EndComponents, request: Request) -> ShortestPath:
    """The least totals, where the problem may have the `free` end components, whose pairs cost nothing.

    Within one of them the process can go anywhere at no cost, so it is solved as a single state, its leader. Its own
    pairs become stops there, if the problem allows them.
    """
    leaders = free.leaders
    if leaders is None:
        return _to_tolerance(problem, request)
    graph = problem.graph
    original_pairs = np.argsort(leaders[graph.state_of_pair], kind="stable")
    rows = graph.matrix[original_pairs]
    successors = leaders[rows.indices].astype(rows.indices.dtype)
    pair_starts = np.append(0, np.cumsum(np.bincount(leaders[graph.state_of_pair], minlength=graph.size)))
    collapsed = problem._replace(
        graph=PairGraph(scipy.sparse.csr_array((rows.data, successors, rows.indptr), rows.shape), pair_starts),
        costs=problem.costs[original_pairs],
        is_allowed=problem.is_allowed[original_pairs],
        is_open=problem.is_open & (leaders == np.arange(graph.size)),
    )
    path = _to_tolerance(collapsed, request._replace(starts=leaders[request.starts]))

    # One state of each end component owns the pair that its leader chose, and the others make their way to that state.
    chosen = original_pairs[path.pairs[collapsed.is_open]]
    is_owner = np.zeros(graph.size, bool)
    is_owner[graph.state_of_pair[chosen]] = True
    pairs = graph.pairs_towards(graph.search_some(is_owner, free.is_internal).levels, free.is_internal)
    pairs[graph.state_of_pair[chosen]] = chosen
    return path._replace(values=path.values[leaders], pairs=pairs)


def _to_tolerance(problem: GoalProblem, request: Request) -> ShortestPath:
    """Try ever more accurate methods, until the bounds are close enough."""
    if request.method != _EXACTLY and (problem.graph.is_large or request.method != "auto"):
        path = _by_components(problem, request)
        if path is not None:
            return path
    path = _path(_exact_totals(problem, request), request, _EXACTLY)
    # No relative tolerance can be met by a total that is little more than the rounding of the costs.
    allowed_width = max(_allowed_width(path, request), 1e-11 * float(np.abs(problem.costs).max()))
    if path.bounds.width <= allowed_width:
        return path
    bounds = _path(_exact_totals(_under(path.pairs, problem), request), request, _EXACTLY).bounds
    if bounds.width <= allowed_width:
        return path._replace(bounds=bounds, is_proven=False)
    raise ConvergenceError(
        f"the total lies between {bounds.lower:.15g} and {bounds.upper:.15g}, and rounding over so long a way to the "
        "end allows no more; pass a larger tolerance",
        bounds,
    )


def _by_components(problem: GoalProblem, request: Request) -> ShortestPath | None:
    """The answer of the compiled pass, or None if the whole problem should be solved exactly."""
    is_small = problem.graph.matrix.nnz < _MARGIN_FROM
    margin = 0.0 if is_small else _FIRST_MARGIN * request.tolerance
    for _ in range(1 if is_small else 2):
        totals = _totals_by_components(problem, request, margin)
        path = _path(totals, request, f"{_BY_COMPONENTS}, then {_EXACTLY}" if totals.exact_values else _BY_COMPONENTS)
        allowed_width = _allowed_width(path, request)
        if path.bounds.width > allowed_width or (is_small and not path.is_proven):
            margin *= allowed_width / max(path.bounds.width, allowed_width) / 10
            continue
        lower, upper = totals.bounds.T
        if (upper > lower + request.tolerance * np.abs(path.values) + _UNDERFLOW).any():
            # The lower bounds of some other states are loose, so the midpoints there are not the policy's values.
            return path._replace(values=_totals_by_components(_under(path.pairs, problem), request, 0.0).values)
        return path
    return None


def _allowed_width(path: ShortestPath, request: Request) -> float:
    """The tolerance is relative to the total. If that may be 0, it is relative to the greatest value of any state."""
    scale = abs(path.bounds.value)
    if path.bounds.lower < 0 < path.bounds.upper:
        scale = float(np.abs(path.values[np.isfinite(path.values)]).max())
    return request.tolerance * scale + _UNDERFLOW


def _under(pairs: Integers, problem: GoalProblem) -> GoalProblem:
    """The problem that allows only the pairs of this policy."""
    is_taken = np.zeros(len(problem.costs), bool)
    is_taken[pairs[pairs != NO_PAIR]] = True
    return problem._replace(is_allowed=is_taken)


def _totals_by_components(problem: GoalProblem, request: Request, margin: float) -> Totals:
    from chains.goals.by_components import solve_by_components

    return solve_by_components(problem, margin, _MOST_SWEEPS, partial(solve_exactly, problem, request.max_memory))


def _exact_totals(problem: GoalProblem, request: Request) -> Totals:
    totals = Totals(problem.settled_values)
    if problem.is_open.any():
        solve_exactly(problem, request.max_memory, np.flatnonzero(problem.is_open), totals)
    return totals


def _path(totals: Totals, request: Request, method: str) -> ShortestPath:
    lower, upper = totals.bounds[request.starts].T
    bounds = mean_of_bounds(lower, upper, request.weights)
    return ShortestPath(bounds, totals.values, totals.pairs, totals.is_proven, method, totals.iterations)
