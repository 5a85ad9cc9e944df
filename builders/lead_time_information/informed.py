"""The supplier quotes the lead time of an order placed now."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from builders.core.from_step.transitions import Epoch
from builders.core.outcome import Outcome
from builders.core.protocols import Policy
from builders.lead_time_information.one_order import OneOrder
from builders.lead_time_information.uninformed import UninformedLeadTime
from chains import Bellman, InputError, MarkovChain, Pmf, Problem
from chains.arguments import shown, whole_number


@dataclass(frozen=True, kw_only=True, repr=False)
class InformedLeadTime(OneOrder):
    """Lost sales with at most one order outstanding, and a quoted lead time that follows a Markov chain.

    When an order may be placed, the state is ``(stock, lead_time)``. Ordering takes the quoted lead time, and
    waiting takes one period. While an order is on its way, it is ``(stock, lead_time, order, periods to go)``.

    Parameters
    ----------
    demand : Pmf, frozen scipy.stats discrete distribution or dict
    lead_times : MarkovChain
        Its states are lead times of at least 1, and it takes a step every period.
    max_inventory : int
        M, the most that may be on hand and on order.
    unit_cost, holding_cost, shortage_cost : float
        c per unit ordered, h per unit left at the end of a period, and p per unit lost.
    fixed_cost : float, default 0
        Per order.

    References
    ----------
    Bendre and Nielsen (2011), Inventory control in a lost-sales setting with information about supply lead times.

    Examples
    --------
    >>> import markovinv as mi
    >>> model = mi.InformedLeadTime(
    ...     demand=mi.Pmf.poisson(5), lead_times=mi.random_walk_lead_times(7, drift=0, volatility=1),
    ...     max_inventory=20, unit_cost=100, holding_cost=10, shortage_cost=250,
    ... )
    >>> round(mi.optimal_policy(model).cost)
    842
    """

    lead_times: MarkovChain

    _state_names = ("stock", "lead_time")

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.lead_times, MarkovChain):
            raise InputError(
                f"lead_times must be a MarkovChain whose states are lead times, not {shown(self.lead_times)}"
            )
        for state in self.lead_times.states:
            whole_number("each state of lead_times (label them with states=)", state, least=1)

    def start(self, policy: Policy[tuple[int, ...]] | None) -> tuple[int, int]:
        """An empty shelf, and the first of the lead times."""
        return 0, int(self.lead_times.states[0])

    def is_review(self, state: tuple[int, ...]) -> bool:
        """Whether no order is outstanding."""
        return len(state) == 2

    def step(self, state: tuple[int, ...], order: int, demand: int) -> list[tuple[Outcome, float]]:
        """One period."""
        order, (stock, quote) = self._checked_order(state, order), state[:2]
        outstanding, wait = (order, quote) if self.is_review(state) else state[2:]
        left = max(stock - demand, 0)
        after, *rest = (left, outstanding, wait - 1) if outstanding and wait != 1 else (left + outstanding,)
        return [
            (self._outcome((after, later, *rest), stock, order, demand), chance)
            for later, chance in self._quotes[quote][0]
        ]

    def uninformed(self) -> UninformedLeadTime:
        """The same item for a buyer who takes lead times to be independent, with their stationary distribution.

        Examples
        --------
        >>> import markovinv as mi
        >>> costs = {"unit_cost": 0, "holding_cost": 1, "shortage_cost": 9}
        >>> quotes = mi.MarkovChain([[0, 1], [1, 0]], states=[1, 3])
        >>> mi.InformedLeadTime(demand={1: 1}, lead_times=quotes, max_inventory=5, **costs).uninformed().lead_time.mean
        2.0
        """
        shared = {field.name: getattr(self, field.name) for field in fields(OneOrder)}
        return UninformedLeadTime(lead_time=Pmf(dict(self.lead_times.stationary())), **shared)

    def _epoch(self, state: tuple[int, ...], order: int) -> Epoch:
        stock, quote = state
        periods = quote if order else 1
        stocks, totals = self._sell(stock, periods, order)
        quotes = self._quotes[quote][bool(order)]
        successors = [((left + order, later), chance * share) for left, chance in stocks for later, share in quotes]
        return Epoch(totals, successors, periods)

    def bellman_operator(self, problem: Problem) -> Bellman | None:
        """A discount or a horizon needs the periods in between decisions too, which the step has."""
        return super().bellman_operator(problem) if problem.is_average else None

    def checked_start(self, state: object) -> tuple[int, ...]:
        if not (
            isinstance(state, tuple)
            and len(state) == 2
            and state[0] in range(self.max_inventory + 1)
            and state[1] in self._quotes
        ):
            raise InputError(f"start must be a possible (stock, lead_time), not {shown(state)}")
        return tuple(map(int, state))

    def information_cases(self, start: Any) -> tuple[Any, dict[Any, tuple[Any, Any]]]:
        return "informed", {"uninformed": (self.uninformed(), start and start[0]), "informed": (self, start)}

    @cached_property
    def _quotes(self) -> dict[int, list[list[tuple[int, float]]]]:
        """For each quote, the next one after a period, and after its own lead time."""
        quotes, matrix = [int(state) for state in self.lead_times.states], self.lead_times.matrix.toarray()
        return {
            quote: [
                [(later, chance) for later, chance in zip(quotes, row.tolist(), strict=True) if chance]
                for row in (matrix[place], np.linalg.matrix_power(matrix, quote)[place])
            ]
            for place, quote in enumerate(quotes)
        }
