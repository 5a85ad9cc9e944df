"""Closed forms for two-point and geometric demand (Wangwatcharakul, 2009, section 2.3)."""

import math
from dataclasses import dataclass, field

import numpy as np

from chains import InputError
from chains.arguments import whole_number
from chains.display import Summarised
from chains.distributions.pmf import Pmf
from chains.ties import FORMULA_TIE


@dataclass(frozen=True, repr=False)
class ClosedForm(Summarised):
    """The best level and its costs by formula.

    In both families the shortfall Y is a multiple of `step`, and ``P(Y > n·step) = first_tail · ratio**n``.

    Attributes
    ----------
    family : {"two-point", "geometric"}
    level : int
    cost, holding_cost, shortage_cost, service_level : float
    step : int
    first_tail, ratio : float
    """

    family: str
    level: int
    cost: float
    service_level: float
    holding_cost: float
    shortage_cost: float
    step: int = field(repr=False)
    first_tail: float = field(repr=False)
    ratio: float = field(repr=False)

    def probability(self, shortfall: int) -> float:
        """P(Y = `shortfall`).

        Examples
        --------
        >>> import markovinv as mi
        >>> model = mi.UnreliableSupply(demand={5: 1}, delivery_probability=0.5, holding_cost=1, shortage_cost=9)
        >>> model.closed_form().probability(10)
        0.25
        """
        steps, remainder = divmod(whole_number("shortfall", shortfall), self.step)
        if remainder:
            return 0.0
        return self.first_tail * self.ratio ** (steps - 1) * (1 - self.ratio) if steps else 1 - self.first_tail


def closed_form(demand: Pmf, delivery: float, holding: float, penalty: float) -> ClosedForm:
    zero = float(demand.probabilities[0])
    first_tail = (1 - zero) / (1 - (1 - delivery) * zero)
    if demand.max and np.count_nonzero(demand.probabilities[1:]) == 1:
        family, step, ratio = "two-point", demand.max, (1 - delivery) * first_tail
    elif demand.is_truncated and np.allclose(
        demand.probabilities, zero * (1 - zero) ** np.arange(demand.max + 1), 1e-9, 0
    ):
        family, step, ratio = "geometric", 1, first_tail
    else:
        raise InputError("demand must be geometric, or be 0 or one other value, to have a closed form")

    allowed = holding / (holding + penalty) * (1 + FORMULA_TIE)
    steps = 0 if first_tail <= allowed else math.ceil(math.log(allowed / first_tail) / math.log(ratio)) if ratio else 1
    tail = first_tail * ratio**steps
    backorders = step * tail / (1 - ratio)
    on_hand = step * steps - step * first_tail / (1 - ratio) + backorders
    costs = holding * on_hand, penalty * backorders
    return ClosedForm(family, step * steps, sum(costs), 1 - tail, *costs, step, first_tail, ratio)
