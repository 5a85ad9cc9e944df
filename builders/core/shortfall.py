"""Cost and service where net stock is the base-stock level S less a shortfall Y that does not depend on S.

Such a model is a newsvendor whose demand is Y: it holds E(S - Y)⁺, and it has E(Y - S)⁺ backorders.
"""

from dataclasses import dataclass

import numpy as np

from builders.core.service import SERVICE_LEVEL, cost_measures, service_measures
from chains.arrays import EPSILON, Floats, Integers
from chains.averages.measures import Measure, Measures
from chains.distributions.compound import Table
from chains.distributions.convolution import complementary_loss_function, loss_function, padded, tail_sums
from chains.distributions.pmf import Pmf
from chains.interval import Interval, widened
from chains.ties import FORMULA_TIE

# The relative rounding error that is allowed for in a sum over a table.
_SUMMATION_ERROR = 64 * EPSILON


@dataclass(frozen=True)
class Shortfall:
    """The distribution of the amount by which net stock is below the base-stock level.

    Parameters
    ----------
    table : Table
        The probabilities of the shortfall at the end of a period, with bounds on their error.
    is_bounded : bool
        Whether the shortfall has a greatest value. If not, the table is truncated.
    before : array, optional
        The probabilities of the shortfall just before the period's demand. The fill rate needs them.
    mean_demand : float, optional
        The mean demand per period. The fill rate needs it too.

    Examples
    --------
    >>> import markovinv as mi
    >>> mi.Shortfall.of(mi.Pmf.uniform(0, 9)).cheapest_level(holding=1, penalty=3)
    7
    """

    table: Table
    is_bounded: bool
    before: Floats | None = None
    mean_demand: float = 0.0

    @staticmethod
    def of(distribution: Pmf) -> "Shortfall":
        """Return the shortfall that has this distribution at the end of a period."""
        table = Table(distribution.probabilities, relative=4 * EPSILON, absolute=0.0)
        return Shortfall(table, is_bounded=not distribution.is_truncated)

    def least_level(self, name: str, target: float) -> int:
        """Return the least level at which the measure `name`, ``service_level`` or ``fill_rate``, reaches `target`."""
        missed = self.missed(name)
        return int(np.count_nonzero(missed > (1 - target) * (1 + FORMULA_TIE)))

    def cheapest_level(self, holding: float, penalty: float) -> int:
        """Return the level at the critical fractile, for these costs per unit held and per unit backordered."""
        return self.least_level("service_level", penalty / (penalty + holding))

    def missed(self, name: str) -> Floats:
        """Return one minus the measure `name`, ``service_level`` or ``fill_rate``, at the levels 0, 1, 2, ..."""
        stockout_probabilities = np.append(tail_sums(self.table.probabilities)[1:], 0.0)
        if name == "service_level":
            return stockout_probabilities
        assert self.before is not None
        # The unmet demand is the rise in backorders, and E(Y - S)⁺ is the sum of P(Y > k) over k ≥ S.
        already_short = padded(tail_sums(self.before)[1:], len(stockout_probabilities))
        unmet = tail_sums(stockout_probabilities - already_short)
        return np.asarray(unmet / (self.mean_demand or 1))

    def cost(self, level: int, holding: float, penalty: float) -> float:
        """Return the mean holding and shortage cost per period at this level."""
        on_hand, backorders = self._stock_and_backorders(level)
        return holding * on_hand + penalty * backorders

    def measures(
        self, level: int, holding: float, penalty: float, method: str, upstream: Interval | None = None
    ) -> Measures:
        """Return bounds on the long-run cost and service at this level.

        `upstream` bounds a holding cost elsewhere in the system, which is added to this site's own.
        """
        mean_stock, mean_owed = self._stock_and_backorders(level)
        length = len(self.table.probabilities)
        averages = {
            "on_hand": self.bounds(mean_stock, level),
            "backorders": self.bounds(mean_owed, length),
            "stockouts": self.bounds(self.table.probabilities[level + 1 :].sum(), 1),
            "upstream": upstream or Interval(0.0, 0.0),
        }
        on_hand = Measure.of("on_hand")
        backorders = Measure.of("backorders")
        measures = cost_measures(
            on_hand,
            holding=holding * on_hand + Measure.of("upstream"),
            shortage=penalty * backorders,
            ordering=Measure(),
        )
        measures |= {"mean_backorders": backorders.within(0), "service_level": SERVICE_LEVEL}
        if self.before is not None:
            beyond_level = self.before[level:]
            backorders_before = beyond_level @ np.arange(len(beyond_level))
            averages["waiting"] = self.bounds(float(backorders_before), length)
            measures |= service_measures(backorders - Measure.of("waiting"), self.mean_demand)
        return Measures({name: [bounds] for name, bounds in averages.items()}, measures, method=method)

    def bounds(self, mean: float, greatest: float) -> Interval:
        """Return bounds on a mean that was computed from the table, for a function between 0 and `greatest`."""
        relative_error = self.table.relative + _SUMMATION_ERROR
        return widened(mean, mean, relative_error * mean + self.table.absolute * greatest)

    def _stock_and_backorders(self, level: int) -> tuple[float, float]:
        probabilities = self.table.probabilities
        net_stocks = float(level) - np.arange(len(probabilities))
        weighted = net_stocks * probabilities
        return float(weighted[:level].sum()), float(-weighted[level:].sum())


def stock_and_backorders(demand: Pmf, levels: Integers) -> tuple[Floats, Floats]:
    """Return E(level - demand)⁺ and E(demand - level)⁺ for each of the levels, which may be negative."""
    # Both are linear outside the range of the demand.
    nearest = levels.clip(0, demand.max)
    on_hand = complementary_loss_function(demand.probabilities)[nearest] + (levels - nearest).clip(0)
    backorders = loss_function(demand.probabilities)[nearest] + (nearest - levels).clip(0)
    return on_hand, backorders


def mean_backorders(demand: Pmf, levels: Integers) -> Floats:
    """Return E(demand - level)⁺ for each of the levels."""
    return stock_and_backorders(demand, levels)[1]
