"""The distributions that follow from the parameters of the backorder model."""

from functools import cached_property

import numpy as np

from builders.backorders.parameters import BackorderParameters
from builders.backorders.renewal import RenewalModel, Shortfalls
from builders.core.regimes.demand import MarkovDemand, as_regimes, cyclic_transitions, demand_over_periods, weighted_sum
from chains.arrays import Floats
from chains.distributions.compound import compound
from chains.distributions.convolution import convolve
from chains.distributions.pmf import Pmf, tabulated


class BackorderTables:
    """The tables that a model's step, its decision process and its searches share. Each is built on first use."""

    def __init__(self, parameters: BackorderParameters) -> None:
        self.parameters = parameters
        self.has_regimes = isinstance(parameters.demand, MarkovDemand)

    @cached_property
    def regimes(self) -> MarkovDemand:
        """The demand in each regime. Plain demand is a single regime."""
        return as_regimes(self.parameters.demand)

    @cached_property
    def phase_transitions(self) -> Floats:
        """The chain of the phases. Phase ``regime * review_period + elapsed`` is so many periods after a review."""
        return np.kron(self.regimes.transitions, cyclic_transitions(self.parameters.review_period)).astype(np.float64)

    @property
    def greatest_demand(self) -> int:
        """The greatest demand of one period, in any regime."""
        return max(demand.max for demand in self.regimes.demands)

    @property
    def default_start(self) -> int:
        """The position to start from if no other is given: the mean demand over the lead time, from regime 0."""
        return round(self.shortfalls[0].before.mean)

    @cached_property
    def shortfalls(self) -> list[Shortfalls]:
        """For each regime of the present period, the shortfalls in the period in which today's order arrives."""
        before_demand = self.lead_time_demands()
        if len(before_demand) == 1:
            after_demand = [before_demand[0] + self.regimes.demands[0]]
        else:
            after_demand = self.lead_time_demands(extra_periods=1)
        return [
            Shortfalls(charged=after, before=before, after=after)
            for before, after in zip(before_demand, after_demand, strict=True)
        ]

    @cached_property
    def renewal(self) -> RenewalModel:
        """The model as it is seen from one review to the next. It exists for plain demand only."""
        review_period = self.parameters.review_period
        shortfalls = self.shortfalls[0] if review_period == 1 else self._shortfalls_over_review_cycle()
        review_demand = self.parameters.demand.sum_of(review_period)
        return RenewalModel(self.parameters, shortfalls, review_demand, review_rate=1 / review_period)

    def lead_time_demands(self, extra_periods: int = 0) -> list[Pmf]:
        """Return the demand over the lead time plus `extra_periods`, for each regime that it may begin in."""
        lead_time: int | Pmf = self.parameters.lead_time
        if isinstance(lead_time, int):
            return demand_over_periods(self.regimes, lead_time + extra_periods)
        if len(self.regimes.demands) == 1:
            return [compound(self.regimes.demands[0], lead_time + Pmf.constant(extra_periods))]

        lead_times, probabilities = zip(*lead_time.items(), strict=True)
        by_lead_time = [demand_over_periods(self.regimes, periods + extra_periods) for periods in lead_times]
        mixtures = []
        for demands in zip(*by_lead_time, strict=True):
            table = weighted_sum([demand.probabilities for demand in demands], np.array(probabilities))
            mixtures.append(tabulated(table, demands[-1].is_truncated))
        return mixtures

    def _shortfalls_over_review_cycle(self) -> Shortfalls:
        """Return the shortfalls below the position at the last review, in a period drawn evenly from the cycle."""
        demand: Pmf = self.parameters.demand
        review_period = self.parameters.review_period
        since_review = weighted_sum(
            [demand.sum_of(elapsed).probabilities for elapsed in range(review_period)],
            [1 / review_period] * review_period,
        )
        at_review = self.shortfalls[0]
        is_truncated = at_review.after.is_truncated
        before = tabulated(convolve(at_review.before.probabilities, since_review), is_truncated)
        after = tabulated(convolve(at_review.after.probabilities, since_review), is_truncated)
        return Shortfalls(charged=after, before=before, after=after)
