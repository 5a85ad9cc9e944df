"""The long-run cost and service of base-stock, (s, S) and (r, nQ) policies under backorders, by renewal theory.

Notation
--------
y is the inventory position just after a review, and D is the demand from one review to the next. X is the shortfall:
the demand that is subtracted from y before the resulting net stock is charged for. The holding and shortage cost per
period is then ``G(y) = E[h·(y - X)⁺ + b·(X - y)⁺]``.

Each of the policies keeps y at or below its `level`, and the long-run distribution of the *distance* ``level - y``
does not depend on that level. Every measure is a mean over this distribution.

- Under base stock, the distance is 0.
- Under (s, S), the distance j = 0, ..., S - s - 1 has a probability in proportion to the renewal density m(j), which
  is the mean number of reviews at that distance from one order to the next (Zheng and Federgruen 1991).
- Under (r, nQ), the distance is uniform on those of 0, ..., Q - 1 that can be reached from 0.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from builders.core.parameters import CostRates
from builders.core.service import cost_measures, service_measures
from builders.core.shortfall import mean_backorders, stock_and_backorders
from builders.policies import BaseStock, ReorderPoint, ReorderQuantity
from chains import Interval, Measures
from chains.arrays import EPSILON, Floats, Integers
from chains.averages.measures import Measure
from chains.distributions.convolution import common_factor, convolve, padded, tail_sums
from chains.distributions.pmf import Pmf
from chains.distributions.pmf_tables import checked_table_length
from chains.interval import widened

# The absolute error that is allowed for in the long-run probability of each position.
_PROBABILITY_ERROR = 1e-15


class PeriodMeans(NamedTuple):
    """The mean stock, backorders and unmet demand of a period, and its probability of a stockout, at each position."""

    on_hand: Floats
    backorders: Floats
    unmet: Floats
    stockouts: Floats


class DistanceDistribution(NamedTuple):
    """The long-run probabilities of the distances 0, 1, 2, ..., and the probability that a review places an order."""

    probabilities: Floats
    order_probability: float


@dataclass(frozen=True)
class Shortfalls:
    """The distributions of the amount by which net stock is below the inventory position at an earlier review.

    `charged` is X, the shortfall when holding and shortage costs are charged. `before` and `after` are the shortfalls
    just before and just after a demand, and give the service. Under periodic review, `charged` is the same as `after`.
    """

    charged: Pmf
    before: Pmf
    after: Pmf

    def period_costs(self, costs: CostRates, positions: Integers) -> Floats:
        """Return G at each of the positions."""
        on_hand, backorders = stock_and_backorders(self.charged, positions)
        return np.asarray(costs.holding_cost * on_hand + (costs.shortage_cost or 0) * backorders)

    def period_means(self, positions: Integers) -> PeriodMeans:
        on_hand, backorders = stock_and_backorders(self.charged, positions)
        unmet = mean_backorders(self.after, positions) - mean_backorders(self.before, positions)
        at_least = np.append(tail_sums(self.after.probabilities), 0)
        stockouts = at_least[(positions + 1).clip(0, self.after.max + 1)]
        return PeriodMeans(on_hand, backorders, unmet.clip(0), stockouts.clip(0, 1))


class RenewalModel:
    """A backorder model as it is seen from one review to the next. It serves periodic and continuous review alike.

    Parameters
    ----------
    costs : CostRates
    shortfalls : Shortfalls
    review_demand : Pmf
        D.
    review_rate : float
        The number of reviews per period.
    demands_per_period : float, default 1
        How many demands a period has, of the kind that lies between ``shortfalls.before`` and ``shortfalls.after``.
    """

    def __init__(
        self,
        costs: CostRates,
        shortfalls: Shortfalls,
        review_demand: Pmf,
        review_rate: float,
        demands_per_period: float = 1,
    ) -> None:
        self.costs = costs
        self.shortfalls = shortfalls
        self.review_demand = review_demand
        self.review_rate = review_rate
        self.demands_per_period = demands_per_period
        self._density: Floats = np.zeros(0)

    @property
    def mean_demand(self) -> float:
        """The mean demand per period."""
        return self.review_demand.mean * self.review_rate

    @property
    def fixed_cost_rate(self) -> float:
        """The fixed cost per period if every review places an order."""
        return self.costs.fixed_cost * self.review_rate

    @cached_property
    def common_factor(self) -> int:
        """The greatest common divisor of the values that D can take."""
        return common_factor(self.review_demand.probabilities)

    def period_costs(self, positions: Integers) -> Floats:
        """Return G at each of the positions."""
        return self.shortfalls.period_costs(self.costs, positions)

    def renewal_density(self, length: int) -> Floats:
        """Return m(0), ..., m(`length` - 1). The table is kept, and it at least doubles whenever it is too short."""
        if len(self._density) < length:
            size = checked_table_length("the order quantity", max(length, 2 * len(self._density)) - 1)
            self._density = self._new_density(size)
        return self._density[:length]

    def reorder_point_distances(self, width: int) -> DistanceDistribution:
        """Return the long run of an (s, S) policy with ``S - s = width``."""
        density = self.renewal_density(width)
        reviews_per_order = float(density.sum())
        return DistanceDistribution(density / reviews_per_order, 1 / reviews_per_order)

    def batch_distances(self, batch_size: int) -> DistanceDistribution:
        """Return the long run of an (r, nQ) policy with ``Q = batch_size``.

        If Q and all the values of D share a factor, only the distances that are multiples of it are reached.
        """
        stride = int(np.gcd(self.common_factor, batch_size))
        probabilities = np.zeros(checked_table_length("the order quantity", batch_size - 1))
        probabilities[::stride] = stride / batch_size
        return DistanceDistribution(probabilities, float(self.batch_order_probabilities(np.array(batch_size))))

    def batch_order_probabilities(self, batch_sizes: Integers) -> Floats:
        """Return, for each Q, the probability E[min(D, Q)] / Q that a review places an order under (r, nQ)."""
        capped_means = self._capped_means[np.minimum(batch_sizes, len(self._capped_means) - 1)]
        return np.asarray(np.minimum(capped_means / batch_sizes, 1))

    def measures(self, policy: object) -> Measures | None:
        """Return the long-run measures from a start at the policy's level, or None for a policy of another kind."""
        if not isinstance(policy, BaseStock | ReorderPoint | ReorderQuantity):
            return None
        distances = self._distances(policy)
        averages = self._averages(policy.level, distances)

        on_hand = Measure.of("on_hand")
        backorders = Measure.of("backorders")
        measures = cost_measures(
            on_hand,
            holding=self.costs.holding_cost * on_hand,
            shortage=(self.costs.shortage_cost or 0) * backorders,
            ordering=self.costs.fixed_cost * Measure.of("orders") + self.costs.unit_cost * self.mean_demand,
        )
        measures |= service_measures(self.demands_per_period * Measure.of("unmet"), self.mean_demand)
        measures["mean_backorders"] = backorders.within(0)
        return Measures(
            {name: [bounds] for name, bounds in averages.items()},
            measures,
            method="renewal",
            states=len(distances.probabilities),
        )

    def _distances(self, policy: BaseStock | ReorderPoint | ReorderQuantity) -> DistanceDistribution:
        if isinstance(policy, BaseStock) or not self.review_demand.max:
            return DistanceDistribution(np.ones(1), self._demand_probability)
        if isinstance(policy, ReorderQuantity):
            return self.batch_distances(policy.Q)
        return self.reorder_point_distances(policy.S - policy.s)

    def _averages(self, level: int, distances: DistanceDistribution) -> dict[str, Interval]:
        """Return bounds on the long-run averages. They allow for rounding, which grows with the lengths of the sums."""
        count = len(distances.probabilities)
        relative_error = 8 * EPSILON * (self.shortfalls.after.max + 8 * count + 64)

        def bounds_on_mean(values: Floats, cancelled: float = 0) -> Interval:
            mean = float(distances.probabilities @ values)
            error = relative_error * (mean + cancelled) + _PROBABILITY_ERROR * count * values.max()
            return widened(mean, mean, error)

        means = self.shortfalls.period_means(level - np.arange(count))
        backorders = bounds_on_mean(means.backorders)
        return {
            "on_hand": bounds_on_mean(means.on_hand),
            "backorders": backorders,
            # The unmet demand is a difference of two amounts of backorders, so it carries their rounding error.
            "unmet": bounds_on_mean(means.unmet, cancelled=backorders.upper),
            "stockouts": bounds_on_mean(means.stockouts),
            "orders": bounds_on_mean(np.full(count, distances.order_probability * self.review_rate)),
        }

    def _new_density(self, size: int) -> Floats:
        """Compute m from q, the distribution of D given that it is positive.

        With powers that are convolutions, ``P(D > 0)·m = 1 + q + q² + ... = (1 + q)(1 + q²)(1 + q⁴)...``. The product
        needs few factors, and nothing is subtracted in it, so small terms stay accurate.
        """
        power = padded(self.review_demand.probabilities, size) / self._demand_probability
        power[0] = 0
        product = padded(np.ones(1), size)
        while power.any():
            product = product + convolve(product, power, size)
            power = convolve(power, power, size)
        return product / self._demand_probability

    @cached_property
    def _demand_probability(self) -> float:
        """P(D > 0)."""
        return float(self.review_demand.probabilities[1:].sum())

    @cached_property
    def _capped_means(self) -> Floats:
        """Entry k is E[min(D, k)]."""
        return np.append(0, np.cumsum(tail_sums(self.review_demand.probabilities)[1:]))
