"""The long run of policies that see the inventory position alone, where unmet demand waits."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from builders.core.service import cost_measures, service_measures
from builders.core.shortfall import stock_and_backorders
from builders.policies import BaseStock, ReorderPoint, ReorderQuantity
from chains import Interval, Measures
from chains.arrays import EPSILON, Floats, Integers
from chains.averages.measures import Measure
from chains.distributions.convolution import common_factor, convolve, padded, tail_sums
from chains.distributions.pmf import Pmf
from chains.distributions.pmf_tables import require_room
from chains.interval import widened


class Curves(NamedTuple):
    """Per period, by position."""

    on_hand: Floats
    backorders: Floats
    unmet: Floats
    stockouts: Floats


class Spread(NamedTuple):
    """The chance that the position just after a review is 0, 1, 2, ... below its top; and that of an order."""

    shares: Floats
    ordering: float


@dataclass(frozen=True)
class Shortfalls:
    """How far net stock is below an earlier position: when it is charged for, and before and after some demand."""

    charged: Pmf
    before: Pmf
    after: Pmf

    def costs(self, terms: Any, positions: Integers) -> Floats:
        """G, the holding and shortage cost per period."""
        held, waiting = stock_and_backorders(self.charged, positions)
        return np.asarray(terms.holding_cost * held + (terms.shortage_cost or 0) * waiting)

    def curves(self, positions: Integers) -> Curves:
        held, waiting = stock_and_backorders(self.charged, positions)
        unmet = stock_and_backorders(self.after, positions)[1] - stock_and_backorders(self.before, positions)[1]
        exceeds = np.append(tail_sums(self.after.probabilities), 0)[(positions + 1).clip(0, self.after.max + 1)]
        return Curves(held, waiting, unmet.clip(0), exceeds.clip(0, 1))


@dataclass(frozen=True)
class Positions:
    """The position falls by `drop` from one review to the next, and there are `pace` reviews in a period.

    `terms` is a model with the four costs. `draws` is the demands in a period that `before` and `after` enclose one of.
    """

    terms: Any
    shortfalls: Shortfalls
    drop: Pmf
    pace: float
    draws: float = 1

    @property
    def mean_demand(self) -> float:
        return self.drop.mean * self.pace

    def costs(self, positions: Integers) -> Floats:
        return self.shortfalls.costs(self.terms, positions)

    def visits(self, length: int) -> Floats:
        """The mean number of reviews at each distance below S before an order: the renewal function.

        It is the product of ``1 + q^(2^k)`` for the positive drops q, in which nothing is subtracted.
        """
        if len(self._known[0]) < length:
            size = require_room("the order quantity", max(length, 2 * len(self._known[0])) - 1)
            power, total = padded(self.drop.probabilities, size) / self._moving, padded(np.ones(1), size)
            power[0] = 0
            while power.any():
                total, power = total + convolve(total, power, size), convolve(power, power, size)
            self._known[0] = total / self._moving
        return self._known[0][:length]

    def spread(self, policy: Any) -> Spread | None:
        """From a start at the top. None for a policy of another kind."""
        if not isinstance(policy, BaseStock | ReorderPoint | ReorderQuantity):
            return None
        if isinstance(policy, BaseStock) or not self.drop.max:
            return Spread(np.ones(1), self._moving)
        return self.batches(policy.Q) if isinstance(policy, ReorderQuantity) else self.up_to(policy.S - policy.s)

    def up_to(self, width: int) -> Spread:
        visits = self.visits(width)
        return Spread(visits / visits.sum(), 1 / float(visits.sum()))

    def batches(self, quantity: int) -> Spread:
        """Uniform, on the positions that the common factor of demand and batch allows."""
        stride = int(np.gcd(self.common_factor, quantity))
        shares = np.zeros(require_room("the order quantity", quantity - 1))
        shares[::stride] = stride / quantity
        return Spread(shares, float(self.ordering_chance(np.array(quantity))))

    def ordering_chance(self, quantities: Integers) -> Floats:
        """At a review, under batches of each size."""
        return np.asarray(np.minimum(self._sold[np.minimum(quantities, len(self._sold) - 1)] / quantities, 1))

    def measures(self, policy: Any) -> Measures | None:
        if (spread := self.spread(policy)) is None:
            return None
        positions = policy.level - np.arange(len(spread.shares))
        curves, terms = self.shortfalls.curves(positions), self.terms
        relative = 8 * EPSILON * (self.shortfalls.after.max + 8 * len(positions) + 64)

        def mean(values: Floats, size: float = 0) -> list[Interval]:
            found = float(spread.shares @ values)
            return [widened(found, found, relative * (found + size) + 1e-15 * len(positions) * values.max())]

        averages = {"on_hand": mean(curves.on_hand), "backorders": mean(curves.backorders)}
        averages |= {"unmet": mean(curves.unmet, averages["backorders"][0].upper), "stockouts": mean(curves.stockouts)}
        averages["orders"] = mean(np.full(len(positions), spread.ordering * self.pace))
        held, short = Measure.of("on_hand"), Measure.of("backorders")
        ordering = terms.fixed_cost * Measure.of("orders") + terms.unit_cost * self.mean_demand
        measures = cost_measures(held, terms.holding_cost * held, (terms.shortage_cost or 0) * short, ordering)
        measures |= service_measures(self.draws * Measure.of("unmet"), self.mean_demand) | {
            "mean_backorders": short.within(0)
        }
        return Measures(averages, measures, method="renewal", states=len(positions))

    @cached_property
    def common_factor(self) -> int:
        return common_factor(self.drop.probabilities)

    @cached_property
    def _moving(self) -> float:
        return float(self.drop.probabilities[1:].sum())

    @cached_property
    def _sold(self) -> Floats:
        """Entry k is the mean of the drop, cut off at k."""
        return np.append(0, np.cumsum(tail_sums(self.drop.probabilities)[1:]))

    @cached_property
    def _known(self) -> list[Floats]:
        return [np.zeros(0)]
