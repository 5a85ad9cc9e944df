"""The lost-sales model: its parameters, and what it offers to the verbs."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from builders.core.adapter import ModelAdapter
from builders.core.from_step.enumeration import by_simulation, enumerated_process
from builders.core.from_step.truncation import stock_range
from builders.core.outcome import Outcome, costed, whole_order
from builders.core.parameters import require_trade_off
from builders.core.protocols import Policy, Rule, Simulator
from builders.core.theory import CostShape, Family
from builders.lost_sales import families
from builders.lost_sales.base_stock import costs
from builders.lost_sales.base_stock.chain import BaseStockChain
from builders.lost_sales.changing_demand import ChangingLostSales, ChangingLostSalesWithKernel
from builders.lost_sales.lookahead import Lookahead
from builders.lost_sales.menus.optimum import holds_the_optimum, menu_process
from builders.lost_sales.menus.search import with_solved_menu
from builders.lost_sales.optimum.all_orders_process import AllOrdersProcess
from builders.lost_sales.optimum.all_orders_states import AllOrdersStates
from builders.lost_sales.optimum.order_limits import BYTES_PER_SOLVED_STATE, optimal_limits
from builders.lost_sales.parameters import LostSalesParameters, checked_state, cost_parts, pending_orders
from builders.lost_sales.policy_evaluation.chain import policy_chain, policy_measures, standing_order
from builders.lost_sales.review_cycle import Cycle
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
from chains.distributions.pmf import as_pmf
from chains.running.memory import memory_limit, naming

if TYPE_CHECKING:
    from builders.lost_sales.base_stock.operator import BaseStockOperator

_BYTES_PER_STORED_STATE = 100_000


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
        """One period.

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
        left, lost = max(on_hand - demand, 0), max(demand - on_hand, 0)
        stock, elapsed = left, elapsed + 1
        if pipeline and (self.lead_time - elapsed) % self.review_period == 0:
            stock, pipeline = left + pipeline[0], pipeline[1:]
        following = (stock, *pipeline) if elapsed == self.review_period else (stock, pipeline, elapsed)
        return costed(following, lost, left, *cost_parts(self, left, lost, order))

    def is_review(self, state: tuple[Any, ...]) -> bool:
        """Whether an order may be placed."""
        return len(state) != 3 or not isinstance(state[1], tuple)

    @naming(by_simulation)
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
        if not isinstance(policy, BaseStock):
            available = memory_limit(max_memory)
            return policy_chain(self, with_solved_menu(self, policy, Problem(max_memory=available)), available)
        return self._base_stock_chain(policy, max_memory).chain()

    @naming(by_simulation)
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

        chain = self._base_stock_chain(policy, max_memory)
        chain.require_memory(16 * chain.size)
        return BaseStockOperator(chain.cycle)

    def long_run_measures(self, policy: Policy[tuple[Any, ...]], problem: Problem) -> Measures:
        if isinstance(policy, CappedBaseStock | ReorderPoint) and _is_base_stock(policy):
            policy = BaseStock(policy.level)
        if not isinstance(policy, BaseStock):
            return policy_measures(self, with_solved_menu(self, policy, problem), problem)
        averages, method, states = self._base_stock_chain(policy, problem.max_memory).averages(self.fixed_cost > 0)
        return Measures(averages, costs.base_stock_measures(self, policy.level), method=method, states=states)

    def checked_start(self, state: object) -> tuple[int, ...]:
        parts = state if isinstance(state, tuple) else (state, *(0,) * pending_orders(self))
        return checked_state("start", state, parts, pending_orders(self))

    def bellman_operator(self, problem: Problem) -> Bellman:
        require_trade_off(self)
        start = problem.start or self.start(None)
        is_stored = self.review_period > 1 and not problem.is_average
        bytes_each = _BYTES_PER_STORED_STATE if is_stored else BYTES_PER_SOLVED_STATE
        order, position, is_proven = optimal_limits(self, problem, bytes_each)
        process: Bellman
        if is_stored:
            process = enumerated_process(
                ModelAdapter(self), problem, lambda state: range(min(order, max(position - sum(state), 0)) + 1)
            )
        else:
            reviews = AllOrdersStates(pending_orders(self), order, position, BYTES_PER_SOLVED_STATE, problem.max_memory)
            process = AllOrdersProcess(self, reviews)
            process.start = process.states.number("start", start)
        process.is_complete = is_proven
        return process

    def menu_operator(self, orders: Sequence[Any], problem: Problem) -> Bellman | None:
        """A subclass with a step of its own is solved from that step."""
        if type(self).step is not LostSales.step:
            return None
        menu = checked_menu("orders", orders)
        if holds_the_optimum(self, menu, problem):
            return self.bellman_operator(problem)
        return menu_process(self, menu, problem)

    def truncation(self, policy: object, problem: Problem) -> Callable[[tuple[Any, ...]], tuple[Any, ...]] | None:
        """A policy that never stops ordering sets no limit on the stock."""
        if (least := standing_order(policy)) is None:
            return None
        reach = 2 * (self.lead_time + self.review_period) * self.demand.max
        nearest = stock_range([sum(problem.start or ()), least[1]], policy, reach, problem)
        return lambda state: (nearest(state[0]), *state[1:])

    def compiled_player(self, policy: Policy[tuple[Any, ...]], random: np.random.Generator) -> Simulator | None:
        from builders.lost_sales.policy_evaluation.simulator import compiled_player

        return compiled_player(self, with_solved_menu(self, policy, Problem()), random)

    def policy_rule(self, policy: object) -> Rule[tuple[Any, ...]] | None:
        if isinstance(policy, OrderMenu):
            return cast(Rule[tuple[Any, ...]], with_solved_menu(self, policy, Problem()))
        return Lookahead(self, policy) if isinstance(policy, Myopic | ProjectedInventoryLevel) else None

    def policy_families(self) -> list[Family]:
        return families.families(self)

    def cost_structure(self) -> CostShape:
        """With a fixed cost, the part that rises is the lower bound on it that `long_run_measures` gives."""
        enough = costs.sufficient_level(self)
        floor = partial(costs.cost_floor, self)
        guess = partial(costs.first_level, self)
        return CostShape(is_monotone=True, highest_level=enough, sufficient_level=enough, floor=floor, guess=guess)

    def in_regimes(self) -> ChangingLostSales:
        return (ChangingLostSalesWithKernel if self.review_period == 1 else ChangingLostSales)(self)

    def _base_stock_chain(self, policy: BaseStock, max_memory: float | None) -> BaseStockChain:
        if not isinstance(policy, BaseStock):
            raise InputError(f"policy must be a BaseStock, not {shown(policy)}")
        cycle = Cycle(as_pmf("demand", self.demand), self.lead_time, self.review_period, policy.level)
        return BaseStockChain(cycle, memory_limit(max_memory))


def _is_base_stock(policy: CappedBaseStock | ReorderPoint) -> bool:
    return policy.s == policy.S - 1 if isinstance(policy, ReorderPoint) else policy.cap >= policy.level
