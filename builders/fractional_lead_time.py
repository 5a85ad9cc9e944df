"""Lost sales with a lead time shorter than the period: the one-unit example of Xu et al. (2018), section 2."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from builders.core.adapter import ModelAdapter
from builders.core.from_step.enumeration import Enumerated, enumerated_process
from builders.core.outcome import Outcome, outcome_with_costs
from builders.core.parameters import Parameters
from builders.core.protocols import Policy
from builders.core.theory import CostShape
from builders.policies import BaseStock, ReorderPoint
from chains import Bellman, InputError, Pmf, Problem
from chains.arguments import number, probability, shown

# A period sells at most one unit, so it never pays to have more than two on hand and on order.
_HIGHEST_USEFUL_LEVEL = 2


@dataclass(frozen=True, kw_only=True, repr=False)
class FractionalLeadTime(Parameters, Enumerated):
    """Lost sales with a lead time inside the period, and at most one demand, at a uniformly random time.

    The state is the stock at a review. Holding is charged continuously.

    Parameters
    ----------
    demand_probability : float
        δ, the probability that a period has a demand.
    lead_time : float
        L, as a share of the period.
    holding_cost : float
        h, per unit and period.
    shortage_cost : float
        l, per unit lost.

    Examples
    --------
    >>> import markovinv as mi
    >>> def level(lead_time):
    ...     model = mi.FractionalLeadTime(demand_probability=0.7, lead_time=lead_time, holding_cost=1, shortage_cost=1)
    ...     return mi.best_base_stock(model).level
    >>> level(0.1), level(0.5), level(0.9)
    (1, 0, 1)
    """

    demand_probability: float
    lead_time: float
    holding_cost: float
    shortage_cost: float

    def __post_init__(self) -> None:
        self._check(probability, "demand_probability", "lead_time")
        self._check(number, "holding_cost", "shortage_cost")

    @property
    def demand(self) -> Pmf:
        """The demand in a period: 0 or 1."""
        return Pmf.binomial(1, self.demand_probability)

    @property
    def state_dependent_policy(self) -> ReorderPoint:
        """The one policy worth trying that is not a base-stock policy: order two units when there are none."""
        return ReorderPoint(0, 2)

    def start(self, policy: Policy[int] | None) -> int:
        """Start with the policy's level on hand, or with nothing if it has no level."""
        return int(getattr(policy, "level", 0))

    def orders(self, state: int) -> range:
        """The orders that raise the inventory position to at most two units, which always suffice."""
        return _orders_up_to(_HIGHEST_USEFUL_LEVEL, state)

    def orders_to_try(self, problem: Problem) -> Callable[[int], range]:
        """The orders up to a level that doubles with each widening."""
        return partial(_orders_up_to, _HIGHEST_USEFUL_LEVEL * 2**problem.widening)

    def step(self, state: int, order: int, demand: int) -> Outcome | list[tuple[Outcome, float]]:
        """One period, with holding averaged over the time of the demand."""
        lead_time = self.lead_time

        def outcome(sold: int, mean_time_after_sale: float) -> Outcome:
            stock = state + order - sold
            lost = demand - sold
            mean_on_hand = state + order * (1 - lead_time) - sold * mean_time_after_sale
            return outcome_with_costs(
                stock, lost, stock, self.holding_cost * mean_on_hand, self.shortage_cost * lost, 0.0
            )

        if not demand:
            return outcome(0, 0)
        demand_before_arrival = outcome(min(state, 1), 1 - lead_time / 2)
        demand_after_arrival = outcome(min(state + order, 1), (1 - lead_time) / 2)
        return [(demand_before_arrival, lead_time), (demand_after_arrival, 1 - lead_time)]

    def closed_form_cost(self, policy: BaseStock | ReorderPoint) -> float:
        """The cost of a base-stock level, or of `state_dependent_policy`, by formula.

        Examples
        --------
        >>> import markovinv as mi
        >>> model = mi.FractionalLeadTime(demand_probability=0.5, lead_time=0.5, holding_cost=1, shortage_cost=4)
        >>> model.closed_form_cost(mi.BaseStock(2))
        1.5
        """
        delta = self.demand_probability
        lead_time = self.lead_time
        # These two terms are common to both policies that order only when the stock has run out.
        shortage_term = delta**2 * lead_time * self.shortage_cost
        holding_term = delta**2 * lead_time * (1 - lead_time)

        if policy == self.state_dependent_policy:
            if delta == 0:
                return 2 * self.holding_cost
            return (shortage_term + self.holding_cost * (6 - 2 * delta + holding_term) / 2) / (2 + delta * lead_time)
        if not isinstance(policy, BaseStock):
            raise InputError(f"policy must be a BaseStock or the state_dependent_policy, not {shown(policy)}")
        if policy.level == 0:
            return delta * self.shortage_cost
        if policy.level == 1:
            return (shortage_term + self.holding_cost * (2 - delta + holding_term) / 2) / (1 + delta * lead_time)
        return self.holding_cost * (policy.level - delta / 2 - delta * lead_time)

    def regions(self) -> dict[int, tuple[float, float]]:
        """For each level, the range of ``shortage_cost / holding_cost`` in which it is best (Proposition 1).

        Examples
        --------
        >>> import markovinv as mi
        >>> mi.FractionalLeadTime(demand_probability=0.5, lead_time=1, holding_cost=1, shortage_cost=4).regions()
        {0: (0.0, 1.5), 1: (1.5, 4.5), 2: (4.5, inf)}
        """
        delta = self.demand_probability
        lead_time = self.lead_time
        one_from = math.inf
        if delta > 0:
            one_from = (2 - delta + delta**2 * lead_time * (1 - lead_time)) / (2 * delta)
        two_from = math.inf
        if delta * lead_time > 0:
            two_from = (1 - delta) / delta + (2 - (delta * lead_time) ** 2) / (2 * delta**2 * lead_time)
        return {0: (0.0, one_from), 1: (one_from, two_from), 2: (two_from, math.inf)}

    def bellman_operator(self, problem: Problem) -> Bellman | None:
        """The decision process under a terminal value, or None where `orders` is known to be enough.

        A terminal value may make more than two units pay. The limit is then a guess.
        """
        if problem.terminal_value is None:
            return None
        process = enumerated_process(ModelAdapter(self), problem, self.orders_to_try(problem))
        process.is_complete = False
        return process

    def cost_structure(self) -> CostShape:
        """No base-stock level above 2 costs less or serves better."""
        return CostShape(highest_level=_HIGHEST_USEFUL_LEVEL)


def _orders_up_to(level: int, stock: int) -> range:
    return range(max(level - stock, 0) + 1)
