"""Demand that changes with a regime or a season."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from chains import InputError, MarkovChain
from chains.arguments import shown
from chains.arrays import Floats
from chains.display import Summarised
from chains.distributions.convolution import convolve, padded, tail_sums
from chains.distributions.pmf import Pmf, as_pmf, tabulated


class MarkovDemand(Summarised):
    """A regime is seen before ordering, sets that period's demand, and then moves (Song and Zipkin 1993).

    A model's state then has the regime's number as its first part, and starts in regime 0.

    Parameters
    ----------
    transitions : matrix
        Entry (i, j) is the chance that regime j follows regime i.
    demands : sequence of distributions
        One for each regime.

    Examples
    --------
    >>> import markovinv as mi
    >>> demand = mi.MarkovDemand([[0.9, 0.1], [0.3, 0.7]], [mi.Pmf.poisson(2), mi.Pmf.poisson(6)])
    >>> policy = mi.optimal_policy(mi.LostSales(demand=demand, lead_time=1, holding_cost=1, shortage_cost=9)).policy
    >>> round(demand.mean, 9), policy((0, 2)), policy((1, 2))
    (3.0, 4, 8)
    """

    def __init__(self, transitions: Any, demands: Iterable[Any]) -> None:
        self.demands = _distributions(demands)
        try:
            chain = transitions if isinstance(transitions, MarkovChain) else MarkovChain(transitions)
        except InputError as error:
            raise InputError(f"transitions: {error}") from None
        if len(chain) != len(self.demands):
            raise InputError(f"transitions has {len(chain)} regimes, but demands has {len(self.demands)} distributions")
        self.transitions: Floats = chain.matrix.toarray()
        self.transitions.flags.writeable = False

    @property
    def mean(self) -> float:
        """Per period, in the long run."""
        return self._mixture.mean

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, MarkovDemand)
            and self.demands == other.demands
            and np.array_equal(self.transitions, other.transitions)
        )

    def __hash__(self) -> int:
        return hash(self.demands)

    @cached_property
    def _mixture(self) -> Pmf:
        shares = MarkovChain(self.transitions).limiting_distribution(0).probabilities
        weights = mixed([own.probabilities for own in self.demands], shares)
        return tabulated(weights, any(own.is_truncated for own in self.demands))

    def _summary_(self) -> dict[str, object]:
        return {"regimes": len(self.demands), "mean": self.mean}


class SeasonalDemand(MarkovDemand):
    """Distributions that take turns, as the days of a week do. Over a horizon, there may be one for each period.

    Parameters
    ----------
    demands : sequence of distributions

    Examples
    --------
    >>> import markovinv as mi
    >>> demand = mi.SeasonalDemand([mi.Pmf.poisson(mean) for mean in (20, 40, 60, 40)])
    >>> model = mi.Backorders(demand=demand, lead_time=0, holding_cost=1, shortage_cost=10, fixed_cost=100)
    >>> plan = mi.optimal_policy(model, horizon=4, start=(0, 0))
    >>> round(plan.cost, 1), plan.policy((0, 0))
    (332.2, 67)
    """

    def __init__(self, demands: Iterable[Any]) -> None:
        listed = _distributions(demands)
        super().__init__(np.roll(np.eye(len(listed)), 1, axis=1), listed)


def as_demand(name: str, given: object) -> Any:
    """For a model that also takes demand that changes."""
    return given if isinstance(given, MarkovDemand) else as_pmf(name, given)


def as_regimes(demand: Pmf | MarkovDemand) -> MarkovDemand:
    return demand if isinstance(demand, MarkovDemand) else SeasonalDemand([demand])


def mixture(demand: MarkovDemand) -> Pmf:
    """That of a period far ahead, whose regime is not known."""
    return demand._mixture  # noqa: SLF001


def highest(demand: Pmf | MarkovDemand) -> Pmf:
    """One that is no lower than that of any regime."""
    return envelope(demand.demands) if isinstance(demand, MarkovDemand) else demand


def envelope(distributions: Iterable[Pmf]) -> Pmf:
    """The least distribution that is at least as likely as each of them to exceed any amount."""
    distinct = set(distributions)
    length = max(own.max for own in distinct) + 1
    at_least = np.max([padded(tail_sums(own.probabilities), length) for own in distinct], axis=0)
    return distinct.pop() if len(distinct) == 1 else tabulated((-np.diff(at_least, append=0)).clip(0))


def totals(demand: MarkovDemand, periods: int) -> list[Pmf]:
    """By the regime of the first period, the demand of so many."""
    if len(demand.demands) == 1:
        return [demand.demands[0].sum_of(periods)]
    sums = [np.ones(1)] * len(demand.demands)
    for _ in range(periods):
        sums = [
            convolve(own.probabilities, mixed(sums, row))
            for own, row in zip(demand.demands, demand.transitions, strict=True)
        ]
    return [tabulated(own, any(each.is_truncated for each in demand.demands)) for own in sums]


def mixed(tables: Sequence[Floats], weights: Iterable[float]) -> Floats:
    used = [(weight, table) for weight, table in zip(weights, tables, strict=True) if weight]
    length = max(len(table) for _, table in used)
    return np.asarray(sum(weight * padded(table, length) for weight, table in used))


def _distributions(given: Any) -> tuple[Pmf, ...]:
    if isinstance(given, Mapping | str) or not isinstance(given, Iterable) or not (listed := list(given)):
        raise InputError(f"demands must be a list with a distribution for each regime, not {shown(given)}")
    return tuple(as_pmf(f"demands[{regime}]", own) for regime, own in enumerate(listed))
