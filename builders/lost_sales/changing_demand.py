"""Lost sales under demand that changes: told as events, with the usual kernel in each regime for the optimum."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from builders.core.event_model import Events
from builders.core.parameters import require_trade_off
from builders.core.regimes.demand import as_regimes, envelope, highest, totals
from builders.core.regimes.process import RegimeProcess, RegimeStates
from builders.core.theory import CostShape
from builders.lost_sales.optimum.all_orders_process import AllOrdersProcess
from builders.lost_sales.optimum.all_orders_states import AllOrdersStates
from builders.lost_sales.optimum.order_limits import economic_order_quantity, newsvendor_level
from builders.lost_sales.parameters import LostSalesParameters, pending_orders
from chains import Bellman, Change, Decide, Draw, InputError, Problem, Shift
from chains.arguments import shown, whole_number

_BYTES_PER_STATE = 56


@dataclass(frozen=True)
class ChangingLostSales:
    """The state is the stock, then what arrives in each coming period; and between reviews, the periods since one."""

    model: LostSalesParameters

    def events(self, problem: Problem) -> Events:
        model, cycle = self.model, self.model.review_period
        order, position, is_complete = self._limits(problem)

        def pay(order: int) -> Change:
            cost = model.unit_cost * order + model.fixed_cost * (order > 0)
            return Change(cost=cost, ordering_cost=cost)

        def sell(stock: int, demand: int) -> Change:
            left, lost = max(stock - demand, 0), max(demand - stock, 0)
            holding, shortage = model.holding_cost * left, (model.shortage_cost or 0) * lost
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
            return Change(elapsed=(elapsed + 1) % cycle)

        orders = range(order + 1)
        ordering: list[Any] = [Decide("order", orders)]
        if cycle > 1 and problem.is_optimising:
            ordering = [Decide("order", lambda elapsed: [0] if elapsed else orders)]
        elif cycle > 1:
            ordering.append(lambda order, elapsed: Change(order=0 if elapsed else order))
        selling = [Draw("demand", model.demand), sell]
        arriving = [Shift("pipeline", enters="order", leaves="arrival"), receive]
        moving = selling + arriving if model.lead_time else arriving + selling
        period = [*ordering, pay, *moving, *[count] * (cycle > 1)]
        variables = {"stock": range(position + 1), "pipeline": [orders] * max(model.lead_time - 1, 0)}
        return Events(variables | ({"elapsed": range(cycle)} if cycle > 1 else {}), period, is_complete=is_complete)

    def checked_start(self, start: Any) -> tuple[int, ...]:
        rest = max(self.model.lead_time - 1, 0) + (self.model.review_period > 1)
        parts = start if isinstance(start, tuple) else (start, *(0,) * rest)
        if len(parts) != rest + 1:
            raise InputError(f"start must be the regime, the stock on hand and {rest} more parts, not {shown(start)}")
        return tuple(whole_number("each part of start", part) for part in parts)

    def cost_structure(self) -> CostShape:
        """One more unit of level sells no less along any path of demand."""
        model, most = self.model, highest(self.model.demand).max
        span = model.lead_time + model.review_period
        return CostShape(is_monotone=True, highest_level=span * most, guess=lambda *_: round(span * model.demand.mean))

    def _limits(self, problem: Problem) -> tuple[int, int, bool]:
        """Newsvendor quantities of the highest demand, which bound the optimum where each period's order is free."""
        model, demand = self.model, as_regimes(self.model.demand)
        if problem.is_optimising:
            require_trade_off(model)
        penalty = (model.shortage_cost or 0) - (model.unit_cost if problem.is_average else 0)
        plain = replace(model, demand=highest(demand), holding_cost=model.holding_cost or 1, review_period=1)
        spans = model.review_period, model.lead_time + model.review_period
        order, position = (
            newsvendor_level(replace(plain, demand=envelope(totals(demand, span))), 0, penalty)
            + economic_order_quantity(plain)
            for span in spans
        )
        start = problem.start or (0,)
        order, position = max(order, *start[1:], 1), max(position, sum(start))
        extra = (2**problem.widening - 1) * max(2, math.ceil(order / 5 if problem.is_optimising else position / 2))
        is_proven = model.review_period == 1 and not model.fixed_cost and problem.terminal_value is None
        return order + extra, position + extra, is_proven


class ChangingLostSalesWithKernel(ChangingLostSales):
    def bellman_operator(self, problem: Problem) -> Bellman:
        model, demand = self.model, as_regimes(self.model.demand)
        start = problem.start or (0,) * (pending_orders(model) + 2)
        order, position, is_proven = self._limits(replace(problem, start=start[1:]))
        reviews = AllOrdersStates(
            pending_orders(model), order, position, _BYTES_PER_STATE * len(demand.demands), problem.max_memory
        )
        parts = [AllOrdersProcess(replace(model, demand=own), reviews) for own in demand.demands]
        process = RegimeProcess(
            parts, demand.transitions, RegimeStates(len(parts), reviews), partial(_beyond, parts[0])
        )
        process.start, process.is_complete = process.states.number("start", start), is_proven
        return process


def _beyond(part: Bellman, state: Any, policy: Any) -> Any:
    return part.action_beyond(state[1:]) if isinstance(state, tuple) else None
