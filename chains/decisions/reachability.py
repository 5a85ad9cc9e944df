"""The greatest and the least probability that a decision process reaches a set of states.

The graph settles the states where it is 0 or 1, and gives the policy there. For the others it is the least total of a
`GoalProblem` with no costs, in which a state that is certain to reach the set is worth -1 or 1.
"""

from __future__ import annotations

import numpy as np

from chains.arrays import Flags, Floats, Integers
from chains.decisions.policy import DecisionPolicy
from chains.decisions.problem import Problem
from chains.decisions.sparse_process import SparseProcess
from chains.decisions.starts import starts_of
from chains.decisions.total_cost import NO_BOUND_ON_OTHERS, choices_from_pairs
from chains.display import Summarised
from chains.goals.graph import PairGraph
from chains.goals.qualitative import EndComponents, end_components, search_certain
from chains.goals.rows import NO_PAIR
from chains.goals.shortest_path import Request, ShortestPath, shortest_path
from chains.goals.totals import GoalProblem
from chains.interval import Interval, negated
from chains.running.deferred import pd


class ReachSolution(Summarised):
    """The greatest or the least probability of reaching some states, and a policy that has it.

    Attributes
    ----------
    probability : float
        From the start. If it is 0 or 1 because of which moves are possible, it is exact.
    error_bound : float
        Both the best probability and that of `policy` are within this distance of `probability`.
    bounds : Interval
        The lower and the upper end of that range.
    policy : DecisionPolicy
    values : Series
        The probability from each state.
    is_proven : bool
        False where rounding left it open whether another policy is better.
    note : str or None
        What is known in that case.

    Examples
    --------
    >>> import markovinv as mi
    >>> process = mi.DecisionProcess([[[0, 0.25, 0.75], [0, 1, 0], [0, 0, 1]]], costs=0)
    >>> process.reach_probability(1).values.tolist()
    [0.25, 1.0, 0.0]
    """

    def __init__(self, process: SparseProcess, path: ShortestPath) -> None:
        self.bounds = path.bounds
        self.probability = path.bounds.value
        self.error_bound = path.bounds.error_bound
        self.policy = DecisionPolicy(process, [choices_from_pairs(process, path.pairs)], None)
        self.is_proven = path.is_proven
        self.note = None if path.is_proven else NO_BOUND_ON_OTHERS
        self._values = path.values

    @property
    def values(self) -> pd.Series[float]:
        return self.policy.process.states.series(self._values, "probability")

    def _summary_(self) -> dict[str, object]:
        states = len(self._values)
        return {"probability": self.probability, "error_bound": self.error_bound, "states": states, "note": self.note}


def best_probability(
    process: SparseProcess, is_target: Flags, is_avoided: Flags, maximize: bool, problem: Problem
) -> ReachSolution:
    graph = process.graph()
    on_the_way = graph.of_pairs(~(is_target | is_avoided))
    goal_problem, free, settled_pairs = (_greatest if maximize else _least)(graph, is_target, on_the_way)
    request = Request(*starts_of(process), "auto", problem.tolerance, problem.max_memory)
    path = shortest_path(goal_problem, free, request)
    lower, upper = negated(path.bounds) if maximize else path.bounds
    return ReachSolution(
        process,
        path._replace(
            bounds=Interval(max(0.0, lower), min(upper, 1.0)),
            values=np.minimum(np.abs(path.values), 1),
            pairs=np.where(path.pairs == NO_PAIR, settled_pairs, path.pairs),
        ),
    )


def _greatest(graph: PairGraph, is_target: Flags, on_the_way: Flags) -> tuple[GoalProblem, EndComponents, Integers]:
    possible = graph.search_some(is_target, on_the_way)
    certain, is_safe = search_certain(graph, possible, on_the_way)
    is_open = possible.is_found & ~certain.is_found
    open_pairs = graph.of_pairs(is_open)
    free = end_components(graph, open_pairs)
    problem = _without_costs(graph, open_pairs & ~free.is_internal, is_open, np.where(certain.is_found, -1.0, 0.0))
    return problem, free, graph.pairs_towards(certain.levels, is_safe)


def _least(graph: PairGraph, is_target: Flags, on_the_way: Flags) -> tuple[GoalProblem, EndComponents, Integers]:
    """A state of an end component can stay away for ever, so none is left among the open states."""
    unavoidable = graph.search_every(is_target, on_the_way)
    may_miss = graph.search_some(~unavoidable.is_found, on_the_way).is_found
    is_open = unavoidable.is_found & may_miss
    problem = _without_costs(graph, graph.of_pairs(is_open), is_open, np.where(may_miss, 0.0, 1.0))
    none = EndComponents(np.zeros(len(on_the_way), bool), None)
    return problem, none, graph.first_pairs(on_the_way & ~unavoidable.enters)


def _without_costs(graph: PairGraph, is_allowed: Flags, is_open: Flags, settled_values: Floats) -> GoalProblem:
    return GoalProblem(graph, np.zeros(len(is_allowed)), is_allowed, is_open, settled_values)
