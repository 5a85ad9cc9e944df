"""The lost-sales model: the step of one period, and the fast paths that give the same numbers sooner."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from builders.core.adapter import ModelAdapter
from builders.core.from_step.enumeration import advice_to_simulate, enumerated_chain, enumerated_process
from builders.core.outcome import Outcome, outcome_with_costs, whole_order
from builders.core.parameters import require_trade_off
from builders.core.protocols import Policy, Rule, Simulator
from builders.core.regimes.demand import dominating_demand
from builders.core.stock_range import stock_range
from builders.core.theory import CostShape, Family
from builders.lost_sales.base_stock import costs
from builders.lost_sales.base_stock.chain import BaseStockChain
from builders.lost_sales.changing_demand import ChangingLostSales, ChangingLostSalesWithKernel
from builders.lost_sales.families import policy_families
from builders.lost_sales.lookahead import Lookahead
from builders.lost_sales.menus.optimum import holds_the_optimum, menu_process
from builders.lost_sales.menus.search import with_solved_menu
from builders.lost_sales.optimum.all_orders_process import AllOrdersProcess
from builders.lost_sales.optimum.all_orders_states import AllOrdersStates
from builders.lost_sales.optimum.order_limits import BYTES_PER_SOLVED_STATE, heuristic_limits, optimal_limits
from builders.lost_sales.optimum.review_process import needs_enumeration
from builders.lost_sales.parameters import LostSalesParameters, ReviewState, checked_state, cost_parts, pending_orders
from builders.lost_sales.policy_evaluation.chain import policy_chain, policy_measures, standing_order
from builders.lost_sales.review_cycle import ReviewCycle
from builders.policies import (
    BaseStock,
    CappedBaseStock,
    Myopic,
    OrderMenu,
    ProjectedInventoryLevel,
    ReorderPoint,
    checked_menu,
)
from chains import Bellman, InputError, MarkovChain, Measures, Problem
from chains.arguments import shown
from chains.decisions.policy import is_enumerated_solution
from chains.distributions.pmf import as_pmf
from chains.running.memory import memory_limit, suggesting_call

if TYPE_CHECKING:
    from builders.lost_sales.base_stock.operator import BaseStockOperator

_BYTES_PER_ENUMERATED_STATE = 100_000
# An operator is of no use without a vector to read and one to write.
_BYTES_PER_OPERATOR_STATE = 16


@dataclass(frozen=True, kw_only=True, repr=False)
class LostSales(LostSalesParameters):
    """One item under periodic review, whose unmet demand is lost.

    Every T periods an order is placed. It arrives L periods later, before that period's demand. Costs are
    charged at the end of each period, and long-run values start from a full shelf and an empty pipeline.

    Parameters
    ----------
    demand : Pmf, frozen scipy.stats discrete distribution, dict, MarkovDemand or SeasonalDemand
        Demand per period, independent between periods.
    lead_time : int
        L, in periods. It may be 0, and need not be a multiple of the review period.
    review_period : int, default 1
        T, in periods.
    holding_cost : float
        h, per unit left at the end of a period.
    shortage_cost : float, optional
        l, per unit of demand lost. It may be left out when the level is set by a service target.
    unit_cost : float, default 0
        c, per unit ordered.
    fixed_cost : float, default 0
        K, per order.

    References
    ----------
    Xu, Kim, Bisi, Dada and Chand (2018), Base-Stock Models for Lost Sales: A Markovian Approach.

    Examples
    --------
    >>> import markovinv as mi
    >>> model = mi.LostSales(demand=mi.Pmf.poisson(5), lead_time=4, holding_cost=1, shortage_cost=9)
    >>> round(mi.evaluate(model, mi.BaseStock(28)).cost, 3)
    7.271
    """

    def step(self, state: tuple[Any, ...], order: int, demand: int) -> Outcome:
        """Return the outcome of one period.

        At a review the state is ``(on_hand, *orders)``, with the orders on their way, oldest first. Between reviews
        it is ``(on_hand, orders, periods since the review)``.
        """
        order = whole_order(order, state)
        if not self.is_review(state):
            on_hand, pipeline, elapsed = state
        elif self.lead_time:
            on_hand, pipeline, elapsed = state[0], (*state[1:], order), 0
        else:
            on_hand, pipeline, elapsed = state[0] + order, (), 0
        left = max(on_hand - demand, 0)
        lost = max(demand - on_hand, 0)
        elapsed += 1
        stock = left
        if pipeline and (self.lead_time - elapsed) % self.review_period == 0:
            stock += pipeline[0]
            pipeline = pipeline[1:]
        next_state = (stock, *pipeline) if elapsed == self.review_period else (stock, pipeline, elapsed)
        return outcome_with_costs(next_state, lost, left, *cost_parts(self, left, lost, order))

    def is_review(self, state: tuple[Any, ...]) -> bool:
        """Return whether an order may be placed in this state."""
        return len(state) != 3 or not isinstance(state[1], tuple)

    def stock_left(self, state: tuple[Any, ...]) -> int:
        """Return the stock on hand and on order."""
        return int(sum(state) if LostSales.is_review(self, state) else state[0] + sum(state[1]))

    @suggesting_call(advice_to_simulate)
    def chain(self, policy: Policy[tuple[Any, ...]], *, max_memory: float | None = None) -> MarkovChain:
        """The chain from one review to the next, on the states reachable from an empty pipeline.

        Parameters
        ----------
        policy
        max_memory : float, optional
            Bytes; by default half of what the process may use.

        Returns
        -------
        MarkovChain
            Under `BaseStock`, a state is the tuple of outstanding orders just after ordering, oldest first. Under
            any other policy, it is the stock on hand and the outstanding orders just before.

        Examples
        --------
        >>> import markovinv as mi
        >>> model = mi.LostSales(demand=mi.Pmf([0.5, 0.5]), lead_time=2, holding_cost=1, shortage_cost=9)
        >>> model.chain(mi.BaseStock(1)).stationary()[0, 0]
        0.5
        """
        as_pmf("demand", self.demand)
        adapter = ModelAdapter(self)
        if not adapter.defines("chain"):
            return enumerated_chain(adapter, policy, max_memory)
        if not isinstance(policy, BaseStock):
            limit = memory_limit(max_memory)
            return policy_chain(self, with_solved_menu(self, policy, Problem(max_memory=limit)), limit)
        return self._base_stock_chain(policy, max_memory).chain()

    @suggesting_call(advice_to_simulate)
    def operator(self, policy: BaseStock, *, max_memory: float | None = None) -> BaseStockOperator:
        """The transition matrix over all C(R + m, m) states, as a matrix-free ``LinearOperator``.

        Its ``states`` are the outstanding orders, as in `chain`, in the order of its vectors.

        Examples
        --------
        >>> import markovinv as mi
        >>> model = mi.LostSales(demand=mi.Pmf.poisson(5), lead_time=6, holding_cost=1, shortage_cost=39)
        >>> model.operator(mi.BaseStock(44)).shape
        (15890700, 15890700)
        """
        from builders.lost_sales.base_stock.operator import BaseStockOperator

        reason = ModelAdapter(self).why_not("long_run_measures")
        if reason:
            raise InputError(f"{type(self).__name__} has no operator, so call chain(model, policy){reason}")
        chain = self._base_stock_chain(policy, max_memory)
        chain.require_memory(_BYTES_PER_OPERATOR_STATE * chain.size)
        return BaseStockOperator(chain.cycle)

    def long_run_measures(self, policy: Policy[tuple[Any, ...]], problem: Problem) -> Measures | None:
        """Return the average cost and service of a policy. One that equals a base-stock policy is evaluated as such."""
        if is_enumerated_solution(policy) and not policy.process.is_complete:
            return None
        if isinstance(policy, CappedBaseStock | ReorderPoint) and _is_base_stock(policy):
            policy = BaseStock(policy.level)
        if not isinstance(policy, BaseStock):
            return policy_measures(self, with_solved_menu(self, policy, problem), problem)
        averages = self._base_stock_chain(policy, problem.max_memory).averages(counts_orders=self.fixed_cost > 0)
        measures = costs.base_stock_measures(self, policy.level)
        return Measures(averages.bounds, measures, method=averages.method, states=averages.states)

    def checked_start(self, state: object) -> tuple[int, ...]:
        """Return a given start as a state at a review. A bare number is the stock on hand, with an empty pipeline."""
        pending = pending_orders(self)
        parts = state if isinstance(state, tuple) else (state,) + (0,) * pending
        return checked_state("start", state, parts, pending)

    def orders_to_try(self, problem: Problem) -> Callable[[ReviewState], range]:
        """Return the orders within the newsvendor quantities plus a batch, and more with each widening."""
        return heuristic_limits(replace(self, demand=dominating_demand(self.demand)), problem).orders_in

    def bellman_operator(self, problem: Problem) -> Bellman:
        """Return the decision process, truncated at the order and position beyond which ordering does not pay."""
        require_trade_off(self, problem)
        if needs_enumeration(self, problem):
            return self._enumerated_process(problem)
        limits, is_proven = optimal_limits(self, problem, BYTES_PER_SOLVED_STATE)
        states = AllOrdersStates(pending_orders(self), *limits, BYTES_PER_SOLVED_STATE, problem.max_memory)
        process = AllOrdersProcess(self, states)
        process.start = states.number("start", problem.start or self.start(None))
        process.is_complete = is_proven
        return process

    def menu_operator(self, orders: Sequence[Any], problem: Problem) -> Bellman | None:
        """Return the decision process on a menu of orders."""
        menu = checked_menu("orders", orders)
        if holds_the_optimum(self, menu, problem):
            return self.bellman_operator(problem)
        return menu_process(self, menu, problem)

    def truncation(self, policy: object, problem: Problem) -> Callable[[tuple[Any, ...]], tuple[Any, ...]] | None:
        """Return the truncation of the stock under a policy that never stops ordering. Other policies need none."""
        standing = standing_order(policy)
        if standing is None:
            return None
        margin = 2 * (self.lead_time + self.review_period) * dominating_demand(self.demand).max
        nearest_stock = stock_range([sum(problem.start or ()), standing.from_position], policy, margin, problem)
        return lambda state: (nearest_stock(state[0]), *state[1:])

    def compiled_player(self, policy: Policy[tuple[Any, ...]], random: np.random.Generator) -> Simulator | None:
        """Return a compiled simulator for a built-in or solved policy, and None for any other."""
        from builders.lost_sales.policy_evaluation.simulator import compiled_simulator

        return compiled_simulator(self, with_solved_menu(self, policy, Problem()), random)

    def policy_rule(self, policy: object) -> Rule[tuple[Any, ...]] | None:
        """Return the order by state for the policies that only this model defines, and None for any other."""
        if isinstance(policy, OrderMenu):
            return with_solved_menu(self, policy, Problem())
        if isinstance(policy, Myopic | ProjectedInventoryLevel):
            return Lookahead(self, policy)
        return None

    def policy_families(self) -> list[Family]:
        """Return the families of policies that `compare` and `best_policy` search."""
        return policy_families(self)

    def cost_structure(self) -> CostShape:
        """Return what is known about the cost as a function of the base-stock level.

        With a fixed cost, the part that rises is the lower bound on it that `long_run_measures` gives.
        """
        sufficient_level = costs.sufficient_level(self)
        return CostShape(
            is_monotone=True,
            highest_level=sufficient_level,
            sufficient_level=sufficient_level,
            floor=partial(costs.cost_floor, self),
            guess=partial(costs.guess_level, self),
        )

    def in_regimes(self) -> ChangingLostSales:
        """Return the event model that stands in for this one where the demand changes."""
        return ChangingLostSalesWithKernel(self) if self.review_period == 1 else ChangingLostSales(self)

    def _enumerated_process(self, problem: Problem) -> Bellman:
        limits, is_proven = optimal_limits(self, problem, _BYTES_PER_ENUMERATED_STATE)
        process = enumerated_process(ModelAdapter(self), problem, limits.orders_in)
        process.is_complete = is_proven
        return process

    def _base_stock_chain(self, policy: BaseStock, max_memory: float | None) -> BaseStockChain:
        if not isinstance(policy, BaseStock):
            raise InputError(f"policy must be a BaseStock, not {shown(policy)}")
        cycle = ReviewCycle(as_pmf("demand", self.demand), self.lead_time, self.review_period, policy.level)
        return BaseStockChain(cycle, memory_limit(max_memory))


def _is_base_stock(policy: CappedBaseStock | ReorderPoint) -> bool:
    return policy.s == policy.S - 1 if isinstance(policy, ReorderPoint) else policy.cap >= policy.level
