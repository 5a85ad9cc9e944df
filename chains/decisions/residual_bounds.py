"""What a vector of Bellman residuals proves about the optimal cost over an infinite horizon."""

from collections.abc import Sequence
from dataclasses import dataclass

from chains.arrays import Floats, Integers
from chains.decisions.bellman import Bellman
from chains.decisions.starts import value_at_start
from chains.errors import ConvergenceError
from chains.interval import Interval
from chains.running.blocks import extremes


@dataclass(frozen=True)
class SolverResult:
    """`choices` has one vector for each period of a finite horizon, and otherwise just one."""

    bounds: Interval
    values: Floats
    choices: Sequence[Integers]
    method: str
    iterations: int


class ResidualBounds:
    """Lower and upper `bounds` on the optimal average or discounted cost, from the least residual of each state.

    They also hold for the cost of any policy whose residuals are within `slack` of the least. The vectors are not
    copied, and `result` changes them.
    """

    def __init__(self, process: Bellman, values: Floats, residuals: Floats, discount: float) -> None:
        self._process = process
        self.values = values
        self._residuals = residuals
        self._discount = discount
        least, greatest = extremes(residuals)
        self._rounding = process.rounding(values, max(-least, greatest))
        self._midpoint = (least + greatest) / 2
        self.span = greatest - least
        self.slack = self.span + 2 * self._rounding

        lower = least - self._rounding
        upper = greatest + self.slack + self._rounding
        if discount == 1:
            self.bounds = Interval(lower, upper)
        else:
            start_value = value_at_start(process, values)
            periods = 1 / (1 - discount)
            self.bounds = Interval(start_value + periods * lower, start_value + periods * upper)

    def copy(self) -> "ResidualBounds":
        """The same bounds, with vectors of their own."""
        return ResidualBounds(self._process, self.values.copy(), self._residuals.copy(), self._discount)

    def is_within(self, tolerance: float) -> bool:
        return self.bounds.width <= tolerance * abs(self.bounds.value)

    @property
    def is_at_rounding(self) -> bool:
        """Whether the span is no more than rounding, so that further iterations cannot narrow it."""
        return self.span <= self._rounding

    def result(self, method: str, iterations: int, tolerance: float) -> SolverResult:
        """The greedy policy and its values, or a `ConvergenceError` if the bounds are too far apart."""
        # No relative tolerance can be reached for a cost that is little more than the rounding of the values.
        is_zero = self.span <= 1e3 * self._rounding and abs(self.bounds.value) <= 1e7 * self.bounds.width
        if not (self.is_within(tolerance) or is_zero):
            raise ConvergenceError(
                f"the optimal cost lies between {self.bounds.lower:.15g} and {self.bounds.upper:.15g}, and {method} "
                f"stopped narrowing that after {iterations:,} iterations, short of tolerance={tolerance:g}. "
                "Pass a larger tolerance"
                + ("." if self.is_at_rounding else ', or a larger max_memory with method="auto".'),
                self.bounds,
            )
        choices = self._process.choose(self.values, self._discount, self._residuals, self.slack)
        if self._discount == 1:
            self.values -= self.values[self._process.start]
        else:
            self.values += self._midpoint / (1 - self._discount)
        return SolverResult(self.bounds, self.values, [choices], method, iterations)
