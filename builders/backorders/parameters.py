"""The parameters of the backorder model, and the shortfalls that follow from them."""

from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from builders.backorders.positions import Positions, Shortfalls
from builders.core.parameters import Parameters
from builders.core.regimes.demand import MarkovDemand, as_demand, as_regimes, mixed, totals
from chains.arguments import number, whole_number
from chains.distributions.compound import compound
from chains.distributions.convolution import convolve
from chains.distributions.pmf import Pmf, as_pmf, tabulated


@dataclass(frozen=True, kw_only=True, repr=False)
class BackorderParameters(Parameters):
    demand: Any
    lead_time: Any
    review_period: int = 1
    holding_cost: float
    shortage_cost: float | None = None
    unit_cost: float = 0.0
    fixed_cost: float = 0.0

    def __post_init__(self) -> None:
        self._check(as_demand, "demand")
        self._check(whole_number if isinstance(self.lead_time, Real | str | None) else as_pmf, "lead_time")
        self._check(whole_number, "review_period", least=1)
        self._check(number, "holding_cost", "unit_cost", "fixed_cost")
        self._check_if_given(number, "shortage_cost")

    @cached_property
    def _regimes(self) -> MarkovDemand:
        return as_regimes(self.demand)

    @cached_property
    def _shortfalls(self) -> list[Shortfalls]:
        """By the regime of a period: those of the period in which its order arrives."""
        before = self._lead_time_and(0)
        after = [before[0] + self._regimes.demands[0]] if len(before) == 1 else self._lead_time_and(1)
        return [Shortfalls(later, earlier, later) for earlier, later in zip(before, after, strict=True)]

    @cached_property
    def _positions(self) -> Positions:
        """For plain demand, averaged over the periods of a cycle."""
        own, cycle = self._shortfalls[0], self.review_period
        if cycle > 1:
            since = mixed([self.demand.sum_of(periods).probabilities for periods in range(cycle)], [1 / cycle] * cycle)
            before, after = (
                tabulated(convolve(one.probabilities, since), own.after.is_truncated) for one in (own.before, own.after)
            )
            own = Shortfalls(after, before, after)
        return Positions(self, own, self.demand.sum_of(cycle), 1 / cycle)

    def _lead_time_and(self, periods: int) -> list[Pmf]:
        if isinstance(self.lead_time, int):
            return totals(self._regimes, self.lead_time + periods)
        if len(self._regimes.demands) == 1:
            return [compound(self._regimes.demands[0], self.lead_time + Pmf.constant(periods))]
        waits, chances = zip(*self.lead_time.items(), strict=True)
        by_regime = zip(*(totals(self._regimes, wait + periods) for wait in waits), strict=True)
        return [
            tabulated(mixed([one.probabilities for one in own], np.array(chances)), own[-1].is_truncated)
            for own in by_regime
        ]
