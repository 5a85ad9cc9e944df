"""Direct search, which only compares costs and assumes nothing about their shape: exhaustive, or local."""

import dataclasses
import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from builders.core.protocols import Policy
from chains import InputError, Measures
from chains.running.progress import Progress
from chains.truncation.given_policy import DriftError
from markovinv.evaluation import narrowed_evaluation
from markovinv.search.cost_comparison import Verdict, compare_costs
from markovinv.search.parameter_space import ParameterSpace, Point
from markovinv.search.result import SearchResult
from markovinv.search.trace import TraceRow, trace_row

# In effect this has no end, and each number in it is its own index.
_WHOLE_NUMBERS = range(2**62)


class Candidate(NamedTuple):
    point: Point
    policy: Policy[Any]
    measures: Measures


class DirectSearch:
    """Evaluates points of a parameter space, and keeps the cheapest that is feasible. Ties go to the smallest point.

    The cost of a candidate is narrowed only until it is seen to be above or below that of the incumbent.

    Parameters
    ----------
    space : ParameterSpace
    evaluate : callable
        Gives the `Measures` of a policy.
    tolerance : float
    is_feasible : callable, optional
        Whether a policy with these measures meets a constraint, such as a service target.

    Attributes
    ----------
    incumbent : Candidate or None
        The cheapest feasible policy so far.
    trace : dict
        A row for each point that was evaluated. A point that the family refuses has none.
    feasible : set
        The evaluated points that have a long-run cost and meet the constraint.
    """

    def __init__(
        self,
        space: ParameterSpace,
        evaluate: Callable[[Policy[Any]], Measures],
        tolerance: float,
        is_feasible: Callable[[Measures], bool] | None = None,
    ) -> None:
        self.space = space
        self._evaluate = evaluate
        self._tolerance = tolerance
        self._is_feasible = is_feasible
        self.incumbent: Candidate | None = None
        self.trace: dict[Point, TraceRow] = {}
        self.feasible: set[Point] = set()
        self._last_refusal: InputError | None = None

    def consider(self, points: Iterable[Point], total: int | None = None) -> None:
        """Evaluate those of the points that are new. `total` is their number, for the progress bar."""
        with Progress("Searching", "policies", total) as progress:
            for point in points:
                progress.advance()
                if point not in self.trace:
                    self._consider_new(point)

    def consider_all(self) -> None:
        self.consider(self.space, self.space.size)

    def local_search(self, start: Point, radius: int = 1) -> None:
        """Evaluate `start`, and then the neighbours of the incumbent, until the incumbent no longer changes."""
        self.consider([start])
        if self.incumbent is None:
            self.consider(self.space.neighbours(start, radius))
        centre = None
        while self.incumbent is not None and self.incumbent.point != centre:
            centre = self.incumbent.point
            self.consider(self.space.neighbours(centre, radius))

    def result(self, method: str, proof: str, *, is_optimal: bool) -> SearchResult:
        """The incumbent, evaluated to the tolerance. The lower bound holds for the feasible points that were tried."""
        if self.incumbent is None:
            raise InputError(f"the ranges hold no valid policy: {self._last_refusal}")
        evaluation = narrowed_evaluation(self.incumbent.policy, self.incumbent.measures, self._tolerance)
        self._record(self.incumbent)
        lower_bound = min(
            row["cost"] - row["error_bound"] for point, row in self.trace.items() if point in self.feasible
        )
        at_an_end = self.space.parameters_at_an_end(self.incumbent.point)
        if at_an_end and not is_optimal:
            verb = "lies" if len(at_an_end) == 1 else "lie"
            proof += f" Its {' and '.join(at_an_end)} {verb} at an end of the range, so a wider one may do better."
        trace = tuple(self.trace.values())
        parameters = self.space.parameters(self.incumbent.point)
        return SearchResult(evaluation, lower_bound, is_optimal, method, proof, trace, parameters=parameters)

    def _consider_new(self, point: Point) -> None:
        try:
            policy = self.space.policy(point)
        except InputError as error:
            self._last_refusal = error
            return
        # A user's function may also refuse a combination by returning None.
        if policy is None:
            return

        try:
            candidate = Candidate(point, policy, self._evaluate(policy))
        except DriftError as error:
            # The policy has no long run.
            self.trace[point] = {**self.space.parameters(point), "cost": math.inf, "error_bound": 0.0}
            self._last_refusal = error
            return

        if self._is_feasible is None or self._is_feasible(candidate.measures):
            self.feasible.add(point)
            self._keep_the_cheaper(candidate)
        else:
            self._record(candidate)

    def _keep_the_cheaper(self, candidate: Candidate) -> None:
        incumbent = self.incumbent
        if incumbent is None:
            self._record(candidate)
            self.incumbent = candidate
            return
        verdict = compare_costs(candidate.measures, incumbent.measures, self._tolerance)
        # The comparison may have narrowed both costs.
        self._record(candidate)
        self._record(incumbent)
        if verdict is Verdict.CHEAPER or (verdict is Verdict.TIED and candidate.point < incumbent.point):
            self.incumbent = candidate

    def _record(self, candidate: Candidate) -> None:
        self.trace[candidate.point] = trace_row(self.space.parameters(candidate.point), candidate.measures)


def steepest_descent(start: Any, evaluate: Callable[[Policy[Any]], Measures], tolerance: float) -> SearchResult:
    """Local search from `start`, a policy that is a dataclass whose fields are whole numbers."""
    names = [field.name for field in dataclasses.fields(start)]
    space = ParameterSpace(type(start), dict.fromkeys(names, _WHOLE_NUMBERS))
    search = DirectSearch(space, evaluate, tolerance)
    search.local_search(tuple(getattr(start, name) for name in names))
    return search.result("steepest-descent", f"Descended from {start} until no neighbour cost less.", is_optimal=False)
