"""The model in which the supplier quotes the lead time before an order is placed."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import NamedTuple

import numpy as np

from builders.core.from_step.transitions import Epoch
from builders.core.outcome import Outcome
from builders.core.protocols import Policy
from builders.lead_time_information.single_order import Distribution, SingleOrderModel, State
from builders.lead_time_information.uninformed import UninformedLeadTime
from chains import Bellman, InputError, MarkovChain, Pmf, Problem
from chains.arguments import shown, whole_number
from chains.arrays import Floats
from chains.decisions.problem import Criterion


class _NextQuote(NamedTuple):
    """The distribution of the quoted lead time one period later, and when an order that is placed now arrives."""

    after_one_period: Distribution
    after_lead_time: Distribution


@dataclass(frozen=True, kw_only=True, repr=False)
class InformedLeadTime(SingleOrderModel):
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

    def start(self, policy: Policy[State] | None) -> tuple[int, int]:
        """Start with no stock, and with the first state of `lead_times` as the quote."""
        return 0, int(self.lead_times.states[0])

    def is_review(self, state: State) -> bool:
        """Whether no order is outstanding."""
        return len(state) == 2

    def step(self, state: State, order: int, demand: int) -> list[tuple[Outcome, float]]:
        """One period: order if none is outstanding, sell, receive an order that is due, and get the next quote."""
        order = self._checked_order(state, order)
        stock, quote = state[:2]
        on_order, periods_to_go = (order, quote) if self.is_review(state) else state[2:]

        next_stock = max(stock - demand, 0)
        pipeline: tuple[int, ...] = ()
        if on_order and periods_to_go != 1:
            pipeline = (on_order, periods_to_go - 1)
        else:
            next_stock += on_order

        return [
            (self._outcome((next_stock, next_quote, *pipeline), stock, order, demand), probability)
            for next_quote, probability in self._next_quotes[quote].after_one_period
        ]

    def stock_left(self, state: State) -> int:
        """The stock on hand and on order."""
        return state[0] + (state[2] if len(state) > 2 else 0)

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
        shared = {field.name: getattr(self, field.name) for field in fields(SingleOrderModel)}
        return UninformedLeadTime(lead_time=Pmf(dict(self.lead_times.stationary())), **shared)

    def bellman_operator(self, problem: Problem) -> Bellman | None:
        """The semi-Markov decision process for the average cost.

        It is None under a discount or a horizon. They need the periods between decisions too, which `step` has.
        """
        if problem.criterion is Criterion.AVERAGE:
            return super().bellman_operator(problem)
        return None

    def checked_start(self, state: object) -> State:
        """The state that ``start=`` stands for, which must have no order outstanding."""
        if isinstance(state, tuple) and len(state) == 2:
            stock, quote = state
            if stock in range(self.max_inventory + 1) and quote in self._next_quotes:
                return int(stock), int(quote)
        raise InputError(f"start must be a possible (stock, lead_time), not {shown(state)}")

    def information_cases(
        self, start: State | None
    ) -> tuple[str, dict[str, tuple[SingleOrderModel, State | int | None]]]:
        """The name of this case, and the two models that `value_of_information` compares, each with its start."""
        stock = start[0] if start else None
        return "informed", {"uninformed": (self.uninformed(), stock), "informed": (self, start)}

    def _epoch(self, state: State, order: int) -> Epoch:
        """The next decision comes when the order arrives, or after one period if nothing is ordered."""
        stock, quote = state
        if order:
            periods = quote
            next_quotes = self._next_quotes[quote].after_lead_time
        else:
            periods = 1
            next_quotes = self._next_quotes[quote].after_one_period
        stock_left, totals = self._sell(stock, periods, order)
        successors = [
            ((left + order, next_quote), stock_probability * quote_probability)
            for left, stock_probability in stock_left
            for next_quote, quote_probability in next_quotes
        ]
        return Epoch(totals, successors, periods)

    @cached_property
    def _next_quotes(self) -> dict[int, _NextQuote]:
        quotes = [int(state) for state in self.lead_times.states]
        matrix = self.lead_times.matrix.toarray()

        def distribution(row: Floats) -> Distribution:
            pairs = zip(quotes, row.tolist(), strict=True)
            return [(quote, probability) for quote, probability in pairs if probability]

        return {
            quote: _NextQuote(
                after_one_period=distribution(matrix[index]),
                after_lead_time=distribution(np.linalg.matrix_power(matrix, quote)[index]),
            )
            for index, quote in enumerate(quotes)
        }
