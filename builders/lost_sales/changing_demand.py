"""Lost sales under demand that changes between regimes.

It is an event model. With a review period of 1, the optimum uses the kernel of `optimum/` in each regime instead.
"""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from builders.core.event_model import Events
from builders.core.parameters import require_trade_off
from builders.core.regimes.demand import (
    as_regimes,
    demand_over_periods,
    dominating_demand,
    envelope,
    regimes_with_same_long_run,
)
from builders.core.regimes.process import RegimeProcess, RegimeStates
from builders.core.salvage import may_reward_stock
from builders.core.theory import CostShape
from builders.lost_sales.optimum.all_orders_process import AllOrdersProcess
from builders.lost_sales.optimum.all_orders_states import AllOrdersStates
from builders.lost_sales.optimum.order_limits import (
    OrderLimits,
    economic_order_quantity,
    newsvendor_bounds_optimum,
    newsvendor_level,
    shortage_cost_for_limits,
)
from builders.lost_sales.parameters import LostSalesParameters, cost_parts, pending_orders
from chains import Bellman, Change, Decide, Draw, InputError, Problem, Shift
from chains.arguments import shown, whole_number
from chains.arrays import Integers
from chains.decisions.problem import Criterion
from chains.truncation.widening import extra_range

_BYTES_PER_STATE = 56


@dataclass(frozen=True)
class ChangingLostSales:
    """The event model. Its adapter adds the regime to the state.

    The state is the stock on hand, then what arrives in each coming period, and last, if the review period is above 1,
    the number of periods since the review.
    """

    model: LostSalesParameters

    def events(self, problem: Problem) -> Events:
        model = self.model
        limits, is_proven = self._limits(problem)
        orders = range(limits.max_order + 1)

        def pay(order: int) -> Change:
            _, _, ordering = cost_parts(model, held=0, lost=0, order=order)
            return Change(cost=ordering, ordering_cost=ordering)

        def sell(stock: int, demand: int) -> Change:
            left = max(stock - demand, 0)
            lost = max(demand - stock, 0)
            holding, shortage, _ = cost_parts(model, left, lost, order=0)
            return Change(
                stock=left,
                on_hand=left,
                unmet=lost,
                cost=holding + shortage,
                holding_cost=holding,
                shortage_cost=shortage,
            )

        def receive(stock: int, arrival: int) -> Change:
            return Change(stock=stock + arrival)

        def count(elapsed: int) -> Change:
            return Change(elapsed=(elapsed + 1) % model.review_period)

        selling = [Draw("demand", model.demand), sell]
        arriving = [Shift("pipeline", enters="order", leaves="arrival"), receive]
        stock_events = selling + arriving if model.lead_time else arriving + selling
        period = [*self._ordering_events(orders, problem), pay, *stock_events]
        variables = {"stock": range(limits.max_position + 1), "pipeline": [orders] * max(model.lead_time - 1, 0)}
        if model.review_period > 1:
            period.append(count)
            variables["elapsed"] = range(model.review_period)
        return Events(variables, period, is_complete=is_proven)

    def checked_start(self, start: object) -> tuple[int, ...]:
        """Return a given start, without its regime, as a state. A bare number is the stock, and the rest is then 0."""
        others = max(self.model.lead_time - 1, 0)
        if self.model.review_period > 1:
            others += 1
        parts = start if isinstance(start, tuple) else (start,) + (0,) * others
        if len(parts) != others + 1:
            raise InputError(f"start must be the regime, the stock on hand and {others} more parts, not {shown(start)}")
        return tuple(whole_number("each part of start", part) for part in parts)

    def stock_left(self, state: int | tuple[int, ...]) -> int:
        parts = state if isinstance(state, tuple) else (state,)
        return sum(parts[:-1] if self.model.review_period > 1 else parts)

    def cost_structure(self) -> CostShape:
        """The cost is monotone because one more unit of level sells no less along any path of demand."""
        model = self.model
        span = model.lead_time + model.review_period
        highest_level = span * dominating_demand(model.demand).max
        return CostShape(
            is_monotone=True, highest_level=highest_level, guess=lambda *_: round(span * model.demand.mean)
        )

    def _ordering_events(self, orders: range, problem: Problem) -> list[object]:
        """Between reviews, the optimum may only order 0, and the order of a given policy is dropped."""
        if self.model.review_period == 1:
            return [Decide("order", orders)]
        if problem.is_optimising:
            return [Decide("order", lambda elapsed: [0] if elapsed else orders)]
        return [Decide("order", orders), lambda order, elapsed: Change(order=0 if elapsed else order)]

    def _limits(self, problem: Problem) -> tuple[OrderLimits, bool]:
        """Return the limits to solve within, and whether they are known to hold an optimal policy.

        They are the newsvendor quantities of a demand that is no lower than that from any regime.
        """
        model = self.model
        demand = as_regimes(model.demand)
        if problem.is_optimising:
            require_trade_off(model, problem)
        shortage_cost = shortage_cost_for_limits(model, problem)
        # For a given policy the limits are only a first guess, which any holding cost will serve for.
        holding_cost = model.holding_cost if problem.is_optimising else model.holding_cost or 1
        stationary = replace(model, demand=dominating_demand(demand), holding_cost=holding_cost, review_period=1)

        def limit_over(periods: int) -> int:
            as_one_period = replace(stationary, demand=envelope(demand_over_periods(demand, periods)))
            return newsvendor_level(as_one_period, 0, shortage_cost) + economic_order_quantity(stationary)

        start = problem.start or (0,)
        max_order = max(limit_over(model.review_period), *start[1:], 1)
        max_position = max(limit_over(model.lead_time + model.review_period), sum(start))
        widening_step = max(2, math.ceil(max_order / 5 if problem.is_optimising else max_position / 2))
        extra = extra_range(problem, widening_step)
        is_proven = newsvendor_bounds_optimum(model) and not may_reward_stock(problem, model.unit_cost)
        return OrderLimits(max_order + extra, max_position + extra), is_proven


class ChangingLostSalesWithKernel(ChangingLostSales):
    """The event model for a review period of 1, whose optimum joins an `AllOrdersProcess` for each regime."""

    def bellman_operator(self, problem: Problem) -> Bellman:
        model = self.model
        demand = as_regimes(model.demand)
        pending = pending_orders(model)
        # Here the start has the regime as its first part.
        start = problem.start or (0,) * (pending + 2)
        limits, is_proven = self._limits(replace(problem, start=start[1:]))
        states = AllOrdersStates(pending, *limits, _BYTES_PER_STATE * len(demand.demands), problem.max_memory)
        regimes: Integers = np.arange(len(demand.demands))
        if problem.criterion is Criterion.AVERAGE:
            regimes = regimes_with_same_long_run(demand.transitions, start[0])
        by_regime = [AllOrdersProcess(replace(model, demand=demand.demands[regime]), states) for regime in regimes]
        all_states = RegimeStates(regimes, states)
        transitions = demand.transitions[np.ix_(regimes, regimes)]
        process = RegimeProcess(by_regime, transitions, all_states, partial(_order_beyond, by_regime[0]))
        process.start = all_states.number("start", start)
        process.is_complete = is_proven
        return process


def _order_beyond(process: AllOrdersProcess, state: object, policy: object) -> int | None:
    """Return the order in a state beyond the truncation, which is the same in every regime."""
    return process.action_beyond(state[1:]) if isinstance(state, tuple) else None
