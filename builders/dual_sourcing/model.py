"""The dual-sourcing model: the events of its period, and its policies."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from builders.core.event_model import Events
from builders.core.parameters import require_trade_off
from builders.core.protocols import Rule
from builders.core.shortfall import Shortfall
from builders.core.theory import CriticalFractile, Family
from builders.dual_sourcing.limits import limits_for
from builders.dual_sourcing.parameters import (
    DualSourcingParameters,
    lead_time_difference,
    pipeline_length,
    single_supplier_level,
)
from builders.policies import BaseStock, CappedDualIndex, DualIndex, PositionPolicy
from chains import Change, Decide, Draw, InputError, Measures, Problem, Shift, Vectorized
from chains.arguments import shown, whole_number
from chains.arrays import EPSILON, Integers
from chains.averages.measures import Measure
from chains.distributions.compound import Table

# The search for the best cap on regular orders starts at this quantile of a period's demand.
_CAP_GUESS_QUANTILE = 0.75


@dataclass(frozen=True, kw_only=True, repr=False)
class DualSourcing(DualSourcingParameters):
    """One item with two suppliers, whose unmet demand is backordered.

    The state is the expedited inventory position, which is net stock plus all that arrives within the expedited lead
    time, and then the pipeline of later regular orders, oldest first. An action is ``(expedited, regular)``. A period
    is charged for the stock and the backorders of the period in which its expedited order arrives.

    Parameters
    ----------
    demand : Pmf, frozen scipy.stats discrete distribution or dict
    lead_time : int
        The lead time of the regular supplier.
    expedited_lead_time : int, default 0
        It must be less than `lead_time`.
    unit_cost : float, default 0
    expedited_unit_cost : float
    holding_cost, shortage_cost : float
        Per unit left, and per unit backordered, at the end of a period.

    References
    ----------
    Böttcher, Asikis and Fragkos (2023), on controlling dual-sourcing systems with neural networks.

    Examples
    --------
    >>> import markovinv as mi
    >>> model = mi.DualSourcing(
    ...     demand=mi.Pmf.uniform(0, 4), lead_time=2, expedited_unit_cost=20, holding_cost=5, shortage_cost=495
    ... )
    >>> round(mi.optimal_policy(model).cost, 2)
    23.07
    """

    def events(self, problem: Problem | None = None) -> Events:
        """One period: order from both suppliers, meet demand, and move the regular orders along."""
        problem = problem or Problem()
        limits = limits_for(self, problem)
        lowest_position = limits.positions.start
        discount_to_arrival = problem.discount**self.expedited_lead_time

        def expedite(position: int, expedited: int) -> Change:
            cost = self.expedited_unit_cost * expedited
            return Change(position=position + expedited, cost=cost, ordering_cost=cost, expedited_units=expedited)

        def order(regular: int) -> Change:
            cost = self.unit_cost * regular
            return Change(cost=cost, ordering_cost=cost)

        def wait(position: int, demand_meanwhile: int) -> Change:
            """Look ahead to the net stock with which the expedited order's period of arrival begins."""
            return Change(stock=position - demand_meanwhile)

        def close(stock: int, demand: int) -> Change:
            """Charge for the stock and the backorders with which that period ends."""
            on_hand = max(stock - demand, 0)
            backorders = max(demand - stock, 0)
            holding = self.holding_cost * on_hand
            shortage = self.shortage_cost * backorders
            return Change(
                cost=discount_to_arrival * (holding + shortage),
                on_hand=on_hand,
                backorders=backorders,
                unmet=min(backorders, demand),
                holding_cost=holding,
                shortage_cost=shortage,
            )

        def sell(position: int, demand: int) -> Change:
            if limits.never_orders:
                # No order stops the fall, so the position is truncated where further backorders cannot matter.
                return Change(left=max(position - demand, lowest_position))
            return Change(left=position - demand)

        def receive(left: int, arrival: int) -> Change:
            return Change(position=left + arrival)

        return Events(
            variables={"position": limits.positions, "pipeline": [limits.pipeline_orders] * pipeline_length(self)},
            period=[
                Decide("expedited", limits.expedited_orders),
                Decide("regular", limits.regular_orders),
                expedite,
                order,
                Draw("demand_meanwhile", self.demand.sum_of(self.expedited_lead_time)),
                wait,
                Draw("demand", self.demand),
                close,
                sell,
                Shift("pipeline", enters="regular", leaves="arrival"),
                receive,
            ],
            amounts=["expedited_units"],
            is_complete=limits.never_orders,
        )

    def checked_start(self, start: object) -> tuple[int, ...]:
        """The state that `start` stands for. A bare number is the position, with an empty pipeline."""
        length = pipeline_length(self)
        if isinstance(start, tuple) and start:
            position, *pipeline = start
        else:
            position = start
            pipeline = [0] * length
        if len(pipeline) != length:
            raise InputError(f"start must be a position, alone or with {length} orders, not {shown(start)}")
        pipeline = [whole_number("each order in start", order) for order in pipeline]
        return whole_number("the position in start", position, -math.inf), *pipeline

    def stock_left(self, state: int | tuple[int, ...]) -> int:
        """The inventory position."""
        return sum(state) if isinstance(state, tuple) else state

    def policy_rule(self, policy: object) -> Rule[tuple[int, ...]] | None:
        """The orders of a dual-index policy, or of a single-index one, which uses only the regular supplier."""
        if isinstance(policy, PositionPolicy):
            return _single_index_rule(policy, pipeline_length(self))
        if isinstance(policy, DualIndex):
            return _dual_index_rule(policy, pipeline_length(self))
        return None

    def cost_structure(self) -> CriticalFractile:
        """Base stock uses only the regular supplier, so its best level is a critical fractile."""
        return CriticalFractile(self._shortfall, self.holding_cost, self.shortage_cost)

    def long_run_measures(self, policy: object, problem: Problem) -> Measures | None:
        """The averages of a base-stock policy, which buys all that is demanded from the regular supplier."""
        if not isinstance(policy, BaseStock):
            return None
        measures = self._shortfall.measures(policy.level, self.holding_cost, self.shortage_cost, "lead-time demand")
        for name in ("cost", "ordering_cost"):
            measures.definitions[name] += self.unit_cost * self.demand.mean
        measures.definitions["expedited_units"] = Measure()
        return measures

    def policy_families(self) -> list[Family]:
        """Base stock, the dual index and the capped dual index, with the ranges in which to search."""
        require_trade_off(self)
        highest_level = (self.lead_time + 1) * self.demand.max
        ranges = {"expedited_level": range(-highest_level, highest_level + 1), "level": range(highest_level + 1)}
        capped_ranges = ranges | {"cap": range(self.demand.max + 1)}

        expedited_level = single_supplier_level(self, self.expedited_lead_time)
        level = expedited_level + lead_time_difference(self) * self.demand.mean
        guess = {"expedited_level": expedited_level, "level": level}
        capped_guess = guess | {"cap": self.demand.quantile(_CAP_GUESS_QUANTILE)}
        return [
            Family(BaseStock),
            Family(DualIndex, ranges, guess),
            Family(CappedDualIndex, capped_ranges, capped_guess),
        ]

    @cached_property
    def _shortfall(self) -> Shortfall:
        """The base-stock level less net stock, which is the demand of the regular lead time and one more period."""
        before_demand = self.demand.sum_of(self.lead_time)
        after_demand = self.demand.sum_of(self.lead_time + 1)
        relative_error = 2 * len(after_demand.probabilities) * EPSILON
        table = Table(after_demand.probabilities, relative_error, 0.0)
        return Shortfall(table, not after_demand.is_truncated, before_demand.probabilities, self.demand.mean)


def _single_index_rule(policy: PositionPolicy, length: int) -> Vectorized:
    """Order from the regular supplier by the inventory position, given a pipeline of this length."""

    def orders(positions: Integers) -> list[tuple[int, int]]:
        return [(0, policy.order(position)) for position in positions[:, 0].tolist()]

    return Vectorized(orders, sums=[[1] * (1 + length)])


def _dual_index_rule(policy: DualIndex, length: int) -> Vectorized:
    """Raise the expedited inventory position to one level, and then the whole inventory position to the other."""
    cap = policy.cap if isinstance(policy, CappedDualIndex) else None

    def from_both(positions: Integers) -> Integers:
        expedited_position, whole_position = positions.T
        expedited = (policy.expedited_level - expedited_position).clip(0)
        regular = (policy.level - whole_position - expedited).clip(0, cap)
        return np.column_stack([expedited, regular])

    expedited_weights = [1] + [0] * length
    whole_weights = [1] + [1] * length
    return Vectorized(from_both, sums=[expedited_weights, whole_weights])
