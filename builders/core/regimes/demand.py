"""Demand that changes with a regime or a season."""

from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import scipy

from chains import InputError, MarkovChain
from chains.arguments import shown
from chains.arrays import Floats, Integers
from chains.display import Summarised
from chains.distributions.convolution import convolve, padded, tail_sums
from chains.distributions.pmf import Pmf, as_pmf, tabulated
from chains.matrices.structure import Structure, reachable


class MarkovDemand(Summarised):
    """A regime is seen before ordering, sets that period's demand, and then moves (Song and Zipkin 1993).

    A model's state then has the regime's number as its first part, and starts in regime 0.

    Parameters
    ----------
    transitions : matrix
        Entry (i, j) is the probability that regime j follows regime i.
    demands : sequence of distributions
        The demand per period in each regime.

    Examples
    --------
    >>> import markovinv as mi
    >>> demand = mi.MarkovDemand([[0.9, 0.1], [0.3, 0.7]], [mi.Pmf.poisson(2), mi.Pmf.poisson(6)])
    >>> policy = mi.optimal_policy(mi.LostSales(demand=demand, lead_time=1, holding_cost=1, shortage_cost=9)).policy
    >>> round(demand.mean, 9), policy((0, 2)), policy((1, 2))
    (3.0, 4, 8)
    """

    def __init__(self, transitions: Any, demands: Iterable[object]) -> None:
        self.demands = _checked_demands(demands)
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
        """The long-run mean demand per period, from a start in regime 0."""
        return long_run_demand(self).mean

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, MarkovDemand)
            and self.demands == other.demands
            and np.array_equal(self.transitions, other.transitions)
        )

    def __hash__(self) -> int:
        return hash(self.demands)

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

    def __init__(self, demands: Iterable[object]) -> None:
        seasons = _checked_demands(demands)
        super().__init__(cyclic_transitions(len(seasons)), seasons)


def as_demand(name: str, given: object) -> Pmf | MarkovDemand:
    """Check the demand of a model that takes either a plain distribution or demand that changes."""
    return given if isinstance(given, MarkovDemand) else as_pmf(name, given)


def as_regimes(demand: Pmf | MarkovDemand) -> MarkovDemand:
    """Return the demand as a `MarkovDemand`. A plain distribution becomes a single regime."""
    return demand if isinstance(demand, MarkovDemand) else SeasonalDemand([demand])


def cyclic_transitions(length: int) -> Floats:
    """Return the transition matrix of a chain that steps through 0, 1, ..., `length` - 1 and then begins again."""
    return np.roll(np.eye(length), 1, axis=1)


# A search asks for it again with each policy that it evaluates.
@lru_cache(maxsize=16)
def long_run_demand(demand: MarkovDemand) -> Pmf:
    """Return the long-run distribution of one period's demand, from a start in regime 0."""
    shares = long_run_shares(demand.transitions)
    probabilities = weighted_sum([pmf.probabilities for pmf in demand.demands], shares)
    is_truncated = any(pmf.is_truncated for pmf, share in zip(demand.demands, shares, strict=True) if share)
    return tabulated(probabilities, is_truncated)


def long_run_shares(transitions: Floats) -> Floats:
    """Return the long-run share of each regime, from a start in regime 0."""
    return MarkovChain(transitions).limiting_distribution(0).probabilities


def regimes_with_same_long_run(transitions: Floats, start: int) -> Integers:
    """Return the regimes that lead to no recurrent regime which the start cannot reach.

    One average cost can hold only for these, so a decision process for it leaves out the others.
    """
    moves = scipy.sparse.csr_array(transitions)
    out_of_reach = np.flatnonzero(Structure(moves).is_recurrent & ~reachable(moves, np.array([start])))
    return np.flatnonzero(~reachable(scipy.sparse.csr_array(moves.T), out_of_reach))


def dominating_demand(demand: Pmf | MarkovDemand) -> Pmf:
    """Return a distribution that is stochastically at least as large as the demand of every regime."""
    return envelope(demand.demands) if isinstance(demand, MarkovDemand) else demand


def envelope(distributions: Iterable[Pmf]) -> Pmf:
    """Return the least distribution that is stochastically at least as large as each of the given ones."""
    distinct = set(distributions)
    if len(distinct) == 1:
        return distinct.pop()
    length = max(pmf.max for pmf in distinct) + 1
    greatest_tails = np.max([padded(tail_sums(pmf.probabilities), length) for pmf in distinct], axis=0)
    probabilities = -np.diff(greatest_tails, append=0)
    return tabulated(probabilities.clip(0))


def demand_over_periods(demand: MarkovDemand, periods: int) -> list[Pmf]:
    """Return the distribution of the total demand over so many periods, for each regime that they may begin in."""
    if len(demand.demands) == 1:
        return [demand.demands[0].sum_of(periods)]
    # Each pass puts one period in front: its own demand, plus the total from the regime that follows.
    sums = [np.ones(1)] * len(demand.demands)
    for _ in range(periods):
        sums = [
            convolve(first_period.probabilities, weighted_sum(sums, next_regime_probabilities))
            for first_period, next_regime_probabilities in zip(demand.demands, demand.transitions, strict=True)
        ]
    return [tabulated(probabilities, _is_truncated(demand)) for probabilities in sums]


def weighted_sum(tables: Sequence[Floats], weights: Iterable[float]) -> Floats:
    """Return the weighted sum of tables of probabilities, which may differ in length."""
    used = [(weight, table) for weight, table in zip(weights, tables, strict=True) if weight]
    length = max(len(table) for _, table in used)
    return np.asarray(sum(weight * padded(table, length) for weight, table in used))


def _is_truncated(demand: MarkovDemand) -> bool:
    return any(pmf.is_truncated for pmf in demand.demands)


def _checked_demands(given: object) -> tuple[Pmf, ...]:
    demands = list(given) if isinstance(given, Iterable) and not isinstance(given, Mapping | str) else []
    if not demands:
        raise InputError(f"demands must be a list with a distribution for each regime, not {shown(given)}")
    return tuple(as_pmf(f"demands[{regime}]", demand) for regime, demand in enumerate(demands))
