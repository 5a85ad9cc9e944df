"""What a vector of best rates proves about the optimal cost over an endless horizon."""

from dataclasses import dataclass

from chains.arrays import Floats, Integers
from chains.decisions.bellman import Bellman
from chains.errors import ConvergenceError
from chains.interval import Interval
from chains.running.blocks import extremes


@dataclass(frozen=True)
class Answer:
    """`choices` has one vector for each period of a horizon, and otherwise just one."""

    bounds: Interval
    values: Floats
    choices: list[Integers]
    method: str
    iterations: int


class ResidualBounds:
    """Bounds on the optimal cost. They also hold for a policy that is within `slack` of the best rates."""

    def __init__(self, process: Bellman, values: Floats, rates: Floats, discount: float) -> None:
        self._process, self._values, self._rates, self._discount = process, values, rates, discount
        least, greatest = extremes(rates)
        self._rounding = process.rounding(values, max(-least, greatest))
        self.spread = greatest - least
        self.slack = self.spread + 2 * self._rounding
        self._middle = (least + greatest) / 2
        scale, offset = (1.0, 0.0) if discount == 1 else (1 / (1 - discount), float(values[process.start]))
        self.bounds = Interval(
            offset + scale * (least - self._rounding), offset + scale * (greatest + self.slack + self._rounding)
        )

    def is_within(self, tolerance: float) -> bool:
        return self.bounds.width <= tolerance * abs(self.bounds.value)

    @property
    def is_at_rounding(self) -> bool:
        return self.spread <= self._rounding

    def answer(self, method: str, iterations: int, tolerance: float) -> Answer:
        """No relative tolerance can be reached for a cost that is little more than the rounding of the values."""
        is_zero = self.spread <= 1e3 * self._rounding and abs(self.bounds.value) <= 1e7 * self.bounds.width
        if not (self.is_within(tolerance) or is_zero):
            raise ConvergenceError(
                f"the optimal cost lies between {self.bounds.lower:.15g} and {self.bounds.upper:.15g}, and {method} "
                f"stopped narrowing that after {iterations:,} iterations, short of tolerance={tolerance:g}. "
                "Pass a larger tolerance, or another method. A wide gap may mean that the cost depends on the start.",
                self.bounds,
            )
        choices = self._process.choose(self._values, self._discount, self._rates, self.slack)
        if self._discount == 1:
            self._values -= self._values[self._process.start]
        else:
            self._values += self._middle / (1 - self._discount)
        return Answer(self.bounds, self._values, [choices], method, iterations)
