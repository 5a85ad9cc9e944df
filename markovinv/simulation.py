"""Estimates of the long-run cost and service of one policy, by batch means."""

import math
from dataclasses import dataclass

import numpy as np
import scipy

from builders.core.adapt import adapt
from builders.core.from_step.simulator import step_simulator
from builders.core.protocols import Model, Policy, Simulator, State
from chains.analysis.sampling import Seed, generator_from
from chains.arguments import whole_number
from chains.arrays import Floats, Integers
from chains.interval import Interval, widened
from chains.running.progress import Progress
from markovinv.evaluation import Evaluation

PERIODS = 100_000
BATCHES = 30
_PERIODS_AT_ONCE = 50_000


@dataclass(frozen=True, repr=False)
class Simulation(Evaluation):
    """An `Evaluation` whose ``bounds`` are 95% confidence intervals, not guarantees.

    Attributes
    ----------
    half_width : float
        Half the width of the interval on the cost. ``error_bound`` is the same number.
    periods, warm_up : int
        The periods that were counted, and those that were simulated before them.
    batch_costs : tuple of float
        The mean cost in each batch. The batches of two runs from one seed can be compared in pairs.
    """

    periods: int
    warm_up: int
    batch_costs: tuple[float, ...] = ()

    @property
    def half_width(self) -> float:
        return self.error_bound

    def _summary_(self) -> dict[str, object]:
        summary = {
            "half_width" if name == "error_bound" else name: value for name, value in super()._summary_().items()
        }
        return {**summary, "periods": self.periods}


def simulate(
    model: Model[State],
    policy: Policy[State],
    *,
    periods: int = PERIODS,
    seed: Seed = None,
    warm_up: int | None = None,
    batches: int = BATCHES,
) -> Simulation:
    """Simulate a policy for many periods.

    Parameters
    ----------
    model
    policy
    periods : int, default 100,000
        For a `DecisionProcess`, decisions. Its cost is per unit of time.
    seed : int or Generator, optional
        Two policies simulated from the same seed meet the same demands.
    warm_up : int, optional
        Periods simulated first and not counted; by default a tenth as many.
    batches : int, default 30
        The intervals take the means of this many stretches to be independent, so each must be long.

    Returns
    -------
    Simulation

    Examples
    --------
    >>> import markovinv as mi
    >>> model = mi.LostSales(demand=mi.Pmf.poisson(5), lead_time=2, holding_cost=1, shortage_cost=9)
    >>> result = mi.simulate(model, mi.BaseStock(19), seed=1)
    >>> abs(result.cost - 6.316) < result.half_width < 0.1
    True
    """
    adapter = adapt(model)
    random = generator_from(seed)
    policy = adapter.given_policy(policy)
    batches = whole_number("batches", batches, least=2)
    periods = whole_number("periods", periods, least=batches)
    warm_up = periods // 10 if warm_up is None else whole_number("warm_up", warm_up)
    simulator = adapter.compiled_player(policy, random) or step_simulator(adapter, policy, random)
    batch_lengths = np.diff([periods * batch // batches for batch in range(batches + 1)])
    with Progress("Simulating", "periods", warm_up + periods) as progress:
        _totals(simulator, warm_up, progress)
        by_batch = [_totals(simulator, length, progress) for length in batch_lengths.tolist()]
    by_name = {name: np.array([batch[name] for batch in by_batch]) for name in by_batch[0]}
    # An amount that the model does not report is NaN.
    totals = {name: column for name, column in by_name.items() if not np.isnan(column).any()}

    demand = totals.pop("demand", None)
    unmet = totals.pop("unmet", None)
    stockouts = totals.pop("stockouts", None)
    times = totals.pop("time", batch_lengths)
    bounds = {name: _ratio_interval(total, times) for name, total in totals.items()}
    if unmet is not None and demand is not None:
        bounds["fill_rate"] = _complement(_ratio_interval(unmet, demand))
    if stockouts is not None:
        bounds["service_level"] = _complement(_ratio_interval(stockouts, batch_lengths))
    batch_costs = tuple((totals["cost"] / times).tolist())
    return Simulation(policy, bounds, "simulation", None, periods, warm_up, batch_costs)


def _totals(simulator: Simulator, periods: int, progress: Progress) -> dict[str, float]:
    totals: dict[str, float] = {}
    for done in range(0, periods, _PERIODS_AT_ONCE):
        count = min(_PERIODS_AT_ONCE, periods - done)
        totals = {name: totals.get(name, 0.0) + total for name, total in simulator(count).items()}
        progress.advance(count)
    return totals


def _ratio_interval(numerators: Floats, denominators: Floats | Integers) -> Interval:
    """The 95% confidence interval of the ratio estimator, with a numerator and a denominator for each batch."""
    batches = len(numerators)
    ratio = numerators.sum() / (denominators.sum() or 1)
    deviation = np.std(numerators - ratio * denominators, ddof=1)
    standard_error = deviation / math.sqrt(batches) / (denominators.mean() or 1)
    return widened(ratio, ratio, float(scipy.special.stdtrit(batches - 1, 0.975) * standard_error))


def _complement(share: Interval) -> Interval:
    return Interval(1 - share.upper, 1 - share.lower)
