"""The advance-supply model: its period, its policies, and its fast paths."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import product

import numpy as np

from builders.advance_supply.limits import backlog_depth, reported_range, solved_range
from builders.advance_supply.parameters import SupplyParameters, critical_ratio
from builders.advance_supply.policy_evaluation import average_measures, extended_table, policy_choices
from builders.advance_supply.process import SupplyProcess
from builders.advance_supply.states import State, SupplyStates, confirmed_position, order_names
from builders.core.adapter import ModelAdapter
from builders.core.from_step.enumeration import Enumerated, enumerated_measures
from builders.core.from_step.total_cost import total_cost
from builders.core.outcome import Outcome, whole_order
from builders.core.parameters import require_trade_off
from builders.core.protocols import Policy, Rule
from builders.core.shortfall import stock_and_backorders
from builders.core.stock_range import stock_range
from builders.core.theory import CostShape, Family
from builders.policies import BaseStock, Myopic, PositionPolicy
from chains import InputError, Measures, Pmf, Problem
from chains.arguments import shown, whole_number
from chains.decisions.given_policies import TablePolicy
from chains.decisions.policy import is_enumerated_solution
from chains.decisions.policy_evaluation import TotalCost, policy_total_cost
from chains.decisions.problem import Criterion, period_count
from chains.running.deferred import pd
from chains.ties import COST_TIE

# The first truncation of the enumerated states allows for a backlog of at most this many periods of greatest demand.
_MOST_BACKLOG_PERIODS = 50


@dataclass(frozen=True, kw_only=True, repr=False)
class AdvanceSupply(SupplyParameters, Enumerated):
    """An order delivers no more than a random capacity, which the buyer learns some periods after ordering.

    The state is ``(position, *unconfirmed_orders)``, oldest first. Shortages are backordered, and what the
    supplier fails to deliver is cancelled. An order above the greatest capacity is reduced to it.

    Parameters
    ----------
    demand, capacity : Pmf, frozen scipy.stats discrete distribution or dict
    lead_time : int
        L, the periods from an order to its delivery.
    information_delay : int
        m, the periods until the buyer learns what an order delivers, from 0 to L. At L, nothing is learnt in advance.
    holding_cost, shortage_cost : float
        h per unit left, and b per unit backordered, at the end of a period.

    References
    ----------
    Jakšič and Marinč (2016), on advance supply information.

    Examples
    --------
    >>> import markovinv as mi
    >>> model = mi.AdvanceSupply(
    ...     demand=mi.Pmf.uniform(1, 9), capacity=mi.Pmf.uniform(3, 9), lead_time=2, information_delay=2,
    ...     holding_cost=1, shortage_cost=20,
    ... )
    >>> round(mi.optimal_policy(model, horizon=10, discount=0.99, start=(20, 0, 0)).cost, 4)
    116.9221
    """

    def start(self, policy: Policy[State] | None) -> State:
        """Start with nothing unconfirmed, at the policy's level or else at the mean demand of L + 1 periods."""
        level = getattr(policy, "level", None) if isinstance(policy, PositionPolicy) else None
        if level is None:
            level = round(self._lead_time_demand.mean)
        return self.checked_start(level)

    def position(self, state: State) -> int:
        """The inventory position: net stock, what is confirmed to arrive, and the unconfirmed orders in full."""
        return state[0]

    def step(self, state: State, order: int, demand: int) -> list[tuple[Outcome, float]]:
        """One period: order, learn what the oldest unconfirmed order delivers, and meet demand.

        The period is charged the expected cost of the period in which its order arrives.
        """
        order = min(whole_order(order, state), self.capacity.max)
        position = state[0] + order
        unconfirmed = (*state[1:], order)

        on_hand, backorders = self._stock_at_arrival(position, unconfirmed)
        holding = self.holding_cost * on_hand
        shortage = self.shortage_cost * backorders
        cost = holding + shortage

        outcomes = []
        for capacity, probability in self.capacity.items():
            cancelled = max(unconfirmed[0] - capacity, 0)
            next_state = (position - cancelled - demand, *unconfirmed[1:])
            outcome = Outcome(next_state, cost, None, on_hand, backorders, holding, shortage, 0.0)
            outcomes.append((outcome, probability))
        return outcomes

    def orders(self, state: State) -> range:
        """Every order up to the greatest capacity."""
        return range(self.capacity.max + 1)

    def cost_delay(self) -> int:
        """A period is charged the cost of the one in which its order arrives."""
        return self.lead_time

    def base_stock_table(self, policy: Policy[State], position: int, period: int = 0) -> pd.Series[int]:
        """The inventory position after ordering from this `position`, for each pipeline of unconfirmed orders.

        Parameters
        ----------
        policy
            Any policy, such as ``Myopic()`` or that of a solution.
        position : int
            The inventory position before ordering. The optimal level moves a little with it, and never exceeds it by
            more than the greatest capacity.
        period : int, default 0

        Examples
        --------
        >>> import markovinv as mi
        >>> model = mi.AdvanceSupply(
        ...     demand=mi.Pmf.uniform(1, 9), capacity=mi.Pmf.uniform(3, 9), lead_time=2, information_delay=2,
        ...     holding_cost=1, shortage_cost=20,
        ... )
        >>> model.base_stock_table(mi.Myopic(), position=20).unstack().loc[9].tolist()
        [26, 26, 26, 26, 26, 27, 27, 28, 29, 29]
        """
        position = whole_number("position", position, -math.inf)
        rule = ModelAdapter(self).rule(policy, period)
        pipelines = list(product(range(self.capacity.max + 1), repeat=self.information_delay))
        levels = [position + rule((position, *orders)) for orders in pipelines]

        names = order_names(self)
        title = f"level at position {position}"
        if len(names) > 1:
            return pd.Series(levels, pd.MultiIndex.from_tuples(pipelines, names=names), name=title)
        return pd.Series(levels, pd.RangeIndex(len(pipelines), name=names[0] if names else None), name=title)

    def checked_start(self, state: object) -> State:
        """The state that ``start=`` stands for. A bare number is the position, with nothing unconfirmed."""
        if isinstance(state, tuple) and state:
            position, *orders = state
        else:
            position = state
            orders = [0] * self.information_delay
        if len(orders) != self.information_delay or not all(order in range(self.capacity.max + 1) for order in orders):
            raise InputError(
                f"start must be a position, alone or with {self.information_delay} unconfirmed orders of at most "
                f"{self.capacity.max}, not {shown(state)}"
            )
        return whole_number("the position in start", position, -math.inf), *map(int, orders)

    def bellman_operator(self, problem: Problem) -> SupplyProcess:
        """The decision process, on a range of confirmed positions that grows with ``problem.widening``."""
        require_trade_off(self)
        start = problem.start or self.start(None)
        solved = solved_range(self, problem, start)
        process = self._process(problem, start, solved.low, solved.high)
        process.is_complete = solved.is_proven
        return process

    def total_cost_bounds(self, policy: Policy[State], problem: Problem) -> TotalCost:
        """The cost of a policy under a discount, from `step`, or over a horizon, on all the states within its reach."""
        if problem.criterion is not Criterion.FINITE_HORIZON or is_enumerated_solution(policy):
            return total_cost(ModelAdapter(self), policy, problem)
        start = problem.start or self.start(policy)
        horizon = period_count(problem)
        low = confirmed_position(start) - horizon * self.demand.max
        high = confirmed_position(start) + horizon * self.capacity.max
        process = self._process(problem, start, low, high)
        return policy_total_cost(process, policy, partial(policy_choices, process, policy), problem)

    def long_run_measures(self, policy: Policy[State], problem: Problem) -> Measures:
        """The long-run averages of a policy."""
        if is_enumerated_solution(policy):
            return enumerated_measures(ModelAdapter(self), policy, problem)
        if self.demand.variance == 0 or self.capacity.variance == 0:
            # The start may then decide the long run, and few states can be reached from it.
            return enumerated_measures(ModelAdapter(self), policy, problem)
        start = self.start(policy)
        solved = solved_range(self, problem, start)
        process = self._process(problem, start, solved.low, solved.high)
        return average_measures(process, policy, problem.max_memory)

    def truncation(self, policy: object, problem: Problem) -> Callable[[State], State]:
        """A function that moves a state's confirmed position to the nearest one in a finite range."""
        start = problem.start or self.start(None)
        depth = backlog_depth(self, problem.discount, self.capacity.max)
        backlog = math.ceil(min(depth, _MOST_BACKLOG_PERIODS * self.demand.max))
        reach = backlog + (self.lead_time + 1) * (self.capacity.max + self.demand.max)
        nearest = stock_range([start[0]], policy, reach, problem)

        def truncate(state: State) -> State:
            unconfirmed = sum(state[1:])
            return nearest(state[0] - unconfirmed) + unconfirmed, *state[1:]

        return truncate

    def information_cases(self, start: State | None) -> tuple[int, dict[int, tuple[AdvanceSupply, int | None]]]:
        """This model's information delay, and the model and its start for every delay from L down to 0."""
        if start and any(start[1:]):
            raise InputError(f"start must have no unconfirmed orders, to mean the same for every delay, not {start}")
        position = start[0] if start else None
        delays = range(self.lead_time, -1, -1)
        cases = {delay: (replace(self, information_delay=delay), position) for delay in delays}
        return self.information_delay, cases

    def cost_structure(self) -> CostShape:
        """The cost is convex in the base-stock level, since the level less net stock does not depend on the level."""

        def guess(measure: str, target: float) -> int:
            if measure == "cost":
                require_trade_off(self)
            return self._lead_time_demand.quantile(target or critical_ratio(self))

        return CostShape(is_monotone=True, is_convex=True, guess=guess)

    def policy_families(self) -> list[Family]:
        """The myopic policy and base stock."""
        return [Family(Myopic), Family(BaseStock)]

    def policy_rule(self, policy: object) -> Rule[State] | None:
        """The orders of the myopic policy, or of a table, which is extended to all confirmed positions."""
        if isinstance(policy, TablePolicy):
            return extended_table(policy)
        if isinstance(policy, Myopic):
            return self._myopic_order
        return None

    def _myopic_order(self, state: State) -> int:
        """The least order that minimises the expected cost of the period in which it arrives."""
        stock_by_order = [
            self._stock_at_arrival(state[0] + order, (*state[1:], order)) for order in range(self.capacity.max + 1)
        ]
        costs = np.array(stock_by_order) @ [self.holding_cost, self.shortage_cost]
        slack = COST_TIE * (self.holding_cost + self.shortage_cost)
        return int((costs <= costs.min() + slack).argmax())

    def _stock_at_arrival(self, position: int, unconfirmed: tuple[int, ...]) -> tuple[float, float]:
        """The expected stock and backorders at the end of the period in which the newest order arrives."""
        # The sequence of the orders does not matter, and an order within the least capacity is delivered in full.
        at_risk = sorted(order for order in unconfirmed if order > self.capacity.min)
        key = (position, *at_risk)
        if key not in self._memo:
            shortfall = self._lead_time_demand
            for order in at_risk:
                cancelled = (order - np.arange(self.capacity.max + 1)).clip(0)
                shortfall += Pmf(np.bincount(cancelled, self.capacity.probabilities))
            on_hand, backorders = stock_and_backorders(shortfall, np.array([position]))
            self._memo[key] = float(on_hand[0]), float(backorders[0])
        expected: tuple[float, float] = self._memo[key]
        return expected

    def _process(self, problem: Problem, start: State, low: int, high: int) -> SupplyProcess:
        """The decision process on the confirmed positions from `low` to `high`."""
        states = SupplyStates(self, low, high, problem.max_memory)
        process = SupplyProcess(
            self,
            states,
            discount_to_arrival=problem.discount**self.lead_time,
            reported=reported_range(self, start),
            has_horizon=problem.criterion is Criterion.FINITE_HORIZON,
        )
        process.start = states.number("start", start)
        return process

    @cached_property
    def _lead_time_demand(self) -> Pmf:
        """The demand of L + 1 periods."""
        return self.demand.sum_of(self.lead_time + 1)
