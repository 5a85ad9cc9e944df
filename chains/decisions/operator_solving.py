"""Solves a process over an infinite horizon from its Bellman operator, going on to another method where one is slow.

1. If the states fall into slices, sweeps round their cycle give the first values.
2. Value iteration, for as long as its end is in sight.
3. Value iteration with acceleration, for as long as the bounds keep closing in.
4. Policy iteration, if the rows of one policy fit in memory.
5. Failing that, acceleration and then plain value iteration again, with much more patience.

Each begins from the best values so far. Whatever the method, the proof is the bounds of one backup.
"""

import math
from collections import deque
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from chains.arrays import Floats
from chains.decisions import acceleration
from chains.decisions.bellman import Bellman
from chains.decisions.halving import Halving
from chains.decisions.operator_policy_iteration import operator_policy_iteration
from chains.decisions.problem import Problem
from chains.decisions.residual_bounds import ResidualBounds
from chains.decisions.slices import is_sliced, values_by_sweeps
from chains.decisions.value_iteration import value_iteration
from chains.errors import ConvergenceError, TooLargeError
from chains.running.progress import Progress

# An iteration stops when its bounds have not come twice as close in so many iterations.
PATIENCE = 2_000
_PATIENCE_WITH_ACCELERATION = 400
_PATIENCE_WITH_POLICIES = 100
# The end is in sight if, at the pace of the last so many iterations, it is no further off than so many more.
_PACE_ITERATIONS, _ITERATIONS_IN_SIGHT = 30, 250
# An acceleration with a shorter history is of no use.
_SHORTEST_HISTORY = 3


class Iteration:
    """Runs one method after another on a process.

    Attributes
    ----------
    bounds : ResidualBounds
        The narrowest that any method has ended with.
    methods : list
        Those that have run.
    count : int
        Their iterations.
    """

    bounds: ResidualBounds

    def __init__(self, process: Bellman, problem: Problem) -> None:
        self._process = process
        self._problem = problem
        self.methods: list[str] = []
        self.count = 0

    @property
    def is_done(self) -> bool:
        """Whether the bounds are within the tolerance, or as close as rounding lets them come."""
        return self.bounds.is_within(self._problem.tolerance) or self.bounds.is_at_rounding

    def run(self, method: str, steps: Iterator[ResidualBounds], patience: int, *, while_in_sight: bool = False) -> None:
        """Follow a method whose bounds only ever close in."""
        self._note(method)
        widths: deque[float] = deque(maxlen=_PACE_ITERATIONS + 1)
        halving = Halving(patience)
        with Progress("Solving", "iterations") as progress:
            for self.bounds in steps:
                self.count += 1
                widths.append(self.bounds.bounds.width)
                if self.is_done or halving.has_stalled(self.bounds.span) or (while_in_sight and self._is_far(widths)):
                    break
                progress.advance()

    def try_out(
        self, method: str, steps: Iterator[ResidualBounds], patience: int, iterations_per_step: int = 1
    ) -> None:
        """Follow a method whose bounds may widen, and keep the narrowest."""
        halving = Halving(patience // iterations_per_step)
        with Progress("Solving", "iterations") as progress, np.errstate(over="ignore", invalid="ignore"):
            for bounds in steps:
                self._note(method)
                self.count += iterations_per_step
                if bounds.bounds.width < self.bounds.bounds.width:
                    self.bounds = bounds.copy()
                if self.is_done or not math.isfinite(bounds.span) or halving.has_stalled(bounds.span):
                    break
                progress.advance(iterations_per_step)

    def accelerate(self, patience: int) -> None:
        history = acceleration.history_length(len(self._process), self._problem.max_memory)
        if not self.is_done and history >= _SHORTEST_HISTORY:
            steps = acceleration.accelerated_iteration(
                self._process, self._problem.discount, self.bounds.values, history
            )
            self.try_out("accelerated value-iteration", steps, patience, acceleration.SWEEPS_PER_STEP)

    def iterate_policies(self) -> None:
        if not self.is_done:
            problem = self._problem
            steps = operator_policy_iteration(self._process, problem.discount, self.bounds.values, problem.max_memory)
            self.try_out("policy-iteration", steps, _PATIENCE_WITH_POLICIES)

    def iterate_values(self, first: Floats | None, *, while_in_sight: bool = False) -> None:
        steps = value_iteration(self._process, self._problem.discount, evaluation_steps=0, first=first)
        self.run("value-iteration", steps, PATIENCE, while_in_sight=while_in_sight)

    def _is_far(self, widths: deque[float]) -> bool:
        if len(widths) <= _PACE_ITERATIONS:
            return False
        width_in_sight = widths[-1] * min(widths[-1] / widths[0], 1) ** (_ITERATIONS_IN_SIGHT / _PACE_ITERATIONS)
        return bool(width_in_sight > self._problem.tolerance * max(map(abs, self.bounds.bounds)))

    def _note(self, method: str) -> None:
        if method not in self.methods:
            self.methods.append(method)


def by_any_method(process: Bellman, problem: Problem) -> Iteration:
    """Go through the steps in the module's docstring, until the bounds are close enough or none is left."""
    iteration = Iteration(process, problem)
    first = None
    if is_sliced(process):
        first, iteration.count = values_by_sweeps(process, problem.discount, problem.tolerance)
    iteration.iterate_values(first, while_in_sight=True)
    iteration.accelerate(_PATIENCE_WITH_ACCELERATION)
    with suppress(TooLargeError, ConvergenceError):
        iteration.iterate_policies()
        return iteration
    iteration.accelerate(PATIENCE)
    if not iteration.is_done:
        iteration.iterate_values(iteration.bounds.values)
    return iteration


def by_policies(process: Bellman, problem: Problem) -> Iteration:
    """Policy iteration alone, from the greedy policy of zero values."""
    iteration = Iteration(process, problem)
    values, residuals = np.zeros(len(process)), np.empty(len(process))
    process.best_rates(values, problem.discount, residuals)
    iteration.bounds = ResidualBounds(process, values, residuals, problem.discount)
    iteration.iterate_policies()
    iteration.methods = ["policy-iteration"]
    return iteration
