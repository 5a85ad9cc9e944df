"""Closed forms for two-point and geometric demand (Wangwatcharakul, 2009, section 2.3)."""

import math
from dataclasses import dataclass, field

import numpy as np

from chains import InputError
from chains.arguments import whole_number
from chains.display import Summarised
from chains.distributions.pmf import Pmf
from chains.ties import FORMULA_TIE

# Demand counts as geometric if each of its probabilities is within this share of the geometric one.
_GEOMETRIC_TOLERANCE = 1e-9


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
        """Return P(Y = `shortfall`).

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
        if steps == 0:
            return 1 - self.first_tail
        return self.first_tail * self.ratio ** (steps - 1) * (1 - self.ratio)


def closed_form(demand: Pmf, delivery_probability: float, holding_cost: float, shortage_cost: float) -> ClosedForm:
    no_demand = float(demand.probabilities[0])
    first_tail = (1 - no_demand) / (1 - (1 - delivery_probability) * no_demand)
    if _is_two_point(demand):
        family = "two-point"
        step = demand.max
        ratio = (1 - delivery_probability) * first_tail
    elif _is_geometric(demand):
        family = "geometric"
        step = 1
        ratio = first_tail
    else:
        raise InputError("demand must be geometric, or be 0 or one other value, to have a closed form")

    allowed_tail = holding_cost / (holding_cost + shortage_cost) * (1 + FORMULA_TIE)
    steps = _steps_to_reach(allowed_tail, first_tail, ratio)
    level = step * steps
    stockout_probability = first_tail * ratio**steps
    mean_shortfall = step * first_tail / (1 - ratio)
    backorders = step * stockout_probability / (1 - ratio)
    on_hand = level - mean_shortfall + backorders
    holding = holding_cost * on_hand
    shortage = shortage_cost * backorders
    return ClosedForm(
        family=family,
        level=level,
        cost=holding + shortage,
        service_level=1 - stockout_probability,
        holding_cost=holding,
        shortage_cost=shortage,
        step=step,
        first_tail=first_tail,
        ratio=ratio,
    )


def _is_two_point(demand: Pmf) -> bool:
    """Tell whether the demand has exactly one positive value."""
    return bool(np.count_nonzero(demand.probabilities[1:]) == 1)


def _is_geometric(demand: Pmf) -> bool:
    no_demand = float(demand.probabilities[0])
    geometric = no_demand * (1 - no_demand) ** np.arange(demand.max + 1)
    return demand.is_truncated and np.allclose(demand.probabilities, geometric, rtol=_GEOMETRIC_TOLERANCE, atol=0)


def _steps_to_reach(allowed_tail: float, first_tail: float, ratio: float) -> int:
    """Return the least n for which ``first_tail · ratio**n`` is at most `allowed_tail`."""
    if first_tail <= allowed_tail:
        return 0
    if ratio == 0:
        return 1
    return math.ceil(math.log(allowed_tail / first_tail) / math.log(ratio))
