"""The one-unit example of Xu et al. (2018), section 2."""

import math
from dataclasses import dataclass

from builders.core.adapter import ModelAdapter
from builders.core.from_step.enumeration import Enumerated, enumerated_process
from builders.core.outcome import Outcome, costed
from builders.core.parameters import Parameters
from builders.core.protocols import Policy
from builders.core.theory import CostShape
from builders.policies import BaseStock, ReorderPoint
from chains import Bellman, InputError, Pmf, Problem
from chains.arguments import number, probability, shown


@dataclass(frozen=True, kw_only=True, repr=False)
class FractionalLeadTime(Parameters, Enumerated):
    """Lost sales with a lead time inside the period, and at most one demand, at a uniformly random time.

    The state is the stock at a review. Holding is charged continuously.

    Parameters
    ----------
    demand_probability : float
        δ.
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
        """A full shelf."""
        return int(getattr(policy, "level", 0))

    def orders(self, state: int) -> range:
        """Two units always suffice."""
        return range(max(2 - state, 0) + 1)

    def step(self, state: int, order: int, demand: int) -> Outcome | list[tuple[Outcome, float]]:
        """One period, with holding averaged over the time of the demand."""
        early = self.lead_time

        def outcome(sold: int, time_left: float) -> Outcome:
            stock, held = state + order - sold, state + order * (1 - early) - sold * time_left
            return costed(
                stock, demand - sold, stock, self.holding_cost * held, self.shortage_cost * (demand - sold), 0.0
            )

        if not demand:
            return outcome(0, 0)
        before, after = outcome(min(state, 1), 1 - early / 2), outcome(min(state + order, 1), (1 - early) / 2)
        return [(before, early), (after, 1 - early)]

    def closed_form_cost(self, policy: BaseStock | ReorderPoint) -> float:
        """The cost of a base-stock level, or of `state_dependent_policy`, by formula.

        Examples
        --------
        >>> import markovinv as mi
        >>> model = mi.FractionalLeadTime(demand_probability=0.5, lead_time=0.5, holding_cost=1, shortage_cost=4)
        >>> model.closed_form_cost(mi.BaseStock(2))
        1.5
        """
        delta, early, holding, penalty = self.demand_probability, self.lead_time, self.holding_cost, self.shortage_cost
        lost, spread = delta**2 * early * penalty, delta**2 * early * (1 - early)
        if policy == self.state_dependent_policy:
            return (lost + holding * (6 - 2 * delta + spread) / 2) / (2 + delta * early) if delta else 2 * holding
        if not isinstance(policy, BaseStock):
            raise InputError(f"policy must be a BaseStock or the state_dependent_policy, not {shown(policy)}")
        if policy.level == 1:
            return (lost + holding * (2 - delta + spread) / 2) / (1 + delta * early)
        return holding * (policy.level - delta / 2 - delta * early) if policy.level else delta * penalty

    def regions(self) -> dict[int, tuple[float, float]]:
        """For each level, the range of ``shortage_cost / holding_cost`` in which it is best (Proposition 1).

        Examples
        --------
        >>> import markovinv as mi
        >>> mi.FractionalLeadTime(demand_probability=0.5, lead_time=1, holding_cost=1, shortage_cost=4).regions()
        {0: (0.0, 1.5), 1: (1.5, 4.5), 2: (4.5, inf)}
        """
        delta, early = self.demand_probability, self.lead_time
        first = (2 - delta + delta**2 * early * (1 - early)) / (2 * delta) if delta else math.inf
        second = (
            (1 - delta) / delta + (2 - (delta * early) ** 2) / (2 * delta**2 * early) if delta * early else math.inf
        )
        return {0: (0.0, first), 1: (first, second), 2: (second, math.inf)}

    def bellman_operator(self, problem: Problem) -> Bellman | None:
        """A terminal value may make more than two units pay."""
        if problem.terminal_value is None:
            return None
        most = 2 ** (problem.widening + 1)
        process = enumerated_process(ModelAdapter(self), problem, lambda state: range(max(most - state, 0) + 1))
        process.is_complete = False
        return process

    def cost_structure(self) -> CostShape:
        return CostShape(highest_level=2)
