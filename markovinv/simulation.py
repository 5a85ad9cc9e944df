"""Estimates of the long-run cost and service of one policy, by batch means."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from builders.core.adapt import adapt
from builders.core.from_step.simulator import step_simulator
from builders.core.protocols import Model, Policy, Simulator, State
from chains.analysis.sampling import Seed, generator_from
from chains.arguments import whole_number
from chains.arrays import Floats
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
        Of the interval on the cost. ``error_bound`` is the same number.
    periods, warm_up : int
        Those counted, and those played before.
    batch_costs : tuple of float
        The mean cost in each batch. Those of two runs from one seed can be compared in pairs.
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
    """Play a policy for many periods.

    Parameters
    ----------
    model
    policy
    periods : int, default 100,000
        For a `DecisionProcess`, decisions. Its cost is per unit of time.
    seed : int or Generator, optional
        Two policies played from the same seed meet the same demands.
    warm_up : int, optional
        Periods played first and not counted; by default a tenth as many.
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
    adapter, random = adapt(model), generator_from(seed)
    policy = adapter.given_policy(policy)
    batches = whole_number("batches", batches, least=2)
    periods = whole_number("periods", periods, least=batches)
    warm_up = periods // 10 if warm_up is None else whole_number("warm_up", warm_up)
    play = adapter.compiled_player(policy, random) or step_simulator(adapter, policy, random)
    lengths = np.diff([periods * batch // batches for batch in range(batches + 1)])
    with Progress("Simulating", "periods", warm_up + periods) as progress:
        _totals(play, warm_up, progress)
        rows = [_totals(play, length, progress) for length in lengths.tolist()]
    columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    totals = {name: column for name, column in columns.items() if not np.isnan(column).any()}
    demand, unmet, stockouts = (totals.pop(name, None) for name in ("demand", "unmet", "stockouts"))
    times = totals.pop("time", lengths)
    bounds = {name: _ratio(total, times) for name, total in totals.items()}
    for name, amounts, bases in (("fill_rate", unmet, demand), ("service_level", stockouts, lengths)):
        if amounts is not None and bases is not None:
            missed = _ratio(amounts, bases)
            bounds[name] = Interval(1 - missed.upper, 1 - missed.lower)
    return Simulation(policy, bounds, "simulation", None, periods, warm_up, tuple((totals["cost"] / times).tolist()))


def _totals(play: Simulator, periods: int, progress: Progress) -> dict[str, float]:
    totals: dict[str, float] = {}
    for done in range(0, periods, _PERIODS_AT_ONCE):
        count = min(_PERIODS_AT_ONCE, periods - done)
        totals = {name: totals.get(name, 0.0) + total for name, total in play(count).items()}
        progress.advance(count)
    return totals


def _ratio(amounts: Floats, bases: Any) -> Interval:
    mean = amounts.sum() / (bases.sum() or 1)
    error = np.std(amounts - mean * bases, ddof=1) / math.sqrt(len(amounts)) / (bases.mean() or 1)
    return widened(mean, mean, scipy.special.stdtrit(len(amounts) - 1, 0.975) * error)
