"""Searches that assume nothing about the cost: try every candidate, or descend from one."""

import dataclasses
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from builders.core.from_step.truncation import DriftError
from chains import InputError, Measures
from chains.running.progress import Progress
from markovinv.evaluation import settled
from markovinv.search.cost_comparison import Verdict, compare_costs
from markovinv.search.result import SearchResult
from markovinv.search.trace import TraceRow, trace_row

Point = tuple[int, ...]

_MOST_WITH_DIAGONALS = 3


class ParameterSpace:
    """The policies of a family, by the place of each parameter in its range."""

    def __init__(self, family: Callable[..., Any], ranges: Mapping[str, Sequence[Any]]) -> None:
        self.family, self.ranges = family, ranges
        self.refusal: InputError | None = None

    def __iter__(self) -> Iterator[Point]:
        return product(*(range(len(values)) for values in self.ranges.values()))

    def parameters(self, point: Point) -> dict[str, Any]:
        return {name: values[place] for (name, values), place in zip(self.ranges.items(), point, strict=True)}

    def policy(self, point: Point) -> Any:
        """None where the family refuses the combination, as ReorderPoint does for s >= S."""
        try:
            return self.family(**self.parameters(point))
        except InputError as error:
            self.refusal = error
            return None

    def nearest(self, parameters: Mapping[str, Any]) -> Point:
        return tuple(
            min(range(len(values)), key=[abs(value - parameters[name]) for value in values].__getitem__)
            for name, values in self.ranges.items()
        )

    def neighbours(self, point: Point, reach: int) -> Iterator[Point]:
        """Diagonals too. With many parameters, only along each by itself and along all together."""
        lengths = list(map(len, self.ranges.values()))
        if len(point) > _MOST_WITH_DIAGONALS:
            ways = [*np.eye(len(point), dtype=int), np.ones(len(point), int)]
            near = (np.clip(point + sign * way, 0, np.array(lengths) - 1) for way in ways for sign in (1, -1))
            return (tuple(other.tolist()) for other in near)
        return product(
            *(range(max(at - reach, 0), min(at + reach + 1, length)) for at, length in zip(point, lengths, strict=True))
        )

    def __str__(self) -> str:
        return ", ".join(f"{name} from {values[0]} to {values[-1]}" for name, values in self.ranges.items())


class DirectSearch:
    """Keeps the best candidate so far. A challenger is solved only until it is seen to be better or worse."""

    def __init__(
        self,
        space: ParameterSpace,
        solve: Callable[[Any], Measures],
        tolerance: float,
        is_enough: Callable[[Measures], bool] | None = None,
    ) -> None:
        self.space, self.solve, self.tolerance, self.is_enough = space, solve, tolerance, is_enough
        # Those that reach the target. No other can win.
        self.reaching: set[Point] = set()
        self.best: tuple[Point, Any, Measures] | None = None
        self.rows: dict[Point, TraceRow] = {}

    def consider(self, points: Iterable[Point], total: int | None = None) -> None:
        with Progress("Searching", "policies", total) as progress:
            for point in points:
                progress.advance()
                if point not in self.rows and (policy := self.space.policy(point)) is not None:
                    self._meet(point, policy)

    def local_search(self, start: Point, reach: int = 1) -> None:
        """Move to the best neighbour, until none is better."""
        self.consider([start])
        if self.best is None:
            self.consider(self.space.neighbours(start, reach))
        centre = None
        while self.best and centre != self.best[0]:
            centre = self.best[0]
            self.consider(self.space.neighbours(centre, reach))

    def result(self, method: str, is_optimal: bool, proof: str) -> SearchResult:
        if self.best is None:
            raise InputError(f"the ranges hold no valid policy: {self.space.refusal}")
        point, policy, measures = self.best
        evaluation = settled(policy, measures, self.tolerance)
        self.rows[point] = trace_row(self.space.parameters(point), measures)
        lower_bound = min(row["cost"] - row["error_bound"] for own, row in self.rows.items() if own in self.reaching)
        edges = [
            name
            for (name, values), place in zip(self.space.ranges.items(), point, strict=True)
            if len(values) > 1 and (place == len(values) - 1 or (place == 0 and values[0] != 0))
        ]
        if edges and not is_optimal:
            proof += f" Its {' and '.join(edges)} lies at an end of the range, so a wider one may do better."
        return SearchResult(evaluation, lower_bound, is_optimal, method, proof, tuple(self.rows.values()))

    def _meet(self, point: Point, policy: Any) -> None:
        """A policy with no long run loses."""
        try:
            measures = self.solve(policy)
        except DriftError as error:
            self.rows[point] = {**self.space.parameters(point), "cost": math.inf, "error_bound": 0.0}
            self.space.refusal = error
            return
        if self.is_enough is None or self.is_enough(measures):
            self.reaching.add(point)
            self._challenge(point, policy, measures)
        else:
            self.rows[point] = trace_row(self.space.parameters(point), measures)

    def _challenge(self, point: Point, policy: Any, measures: Measures) -> None:
        verdict = compare_costs(measures, self.best[2], self.tolerance) if self.best else Verdict.CHEAPER
        self.rows[point] = trace_row(self.space.parameters(point), measures)
        if self.best:
            self.rows[self.best[0]] = trace_row(self.space.parameters(self.best[0]), self.best[2])
        if self.best is None or verdict is Verdict.CHEAPER or (verdict is Verdict.TIED and point < self.best[0]):
            self.best = point, policy, measures


def steepest_descent(start: Any, solve: Callable[[Any], Measures], tolerance: float) -> SearchResult:
    """From a policy whose fields are whole numbers."""
    names = [field.name for field in dataclasses.fields(start)]
    search = DirectSearch(ParameterSpace(type(start), dict.fromkeys(names, range(2**62))), solve, tolerance)
    search.local_search(tuple(getattr(start, name) for name in names))
    return search.result("steepest-descent", False, f"Descended from {start} until no neighbour cost less.")
