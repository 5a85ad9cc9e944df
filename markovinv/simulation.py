"""Estimates for one policy: its long-run cost and service by batch means, or its total cost by independent runs."""

from __future__ import annotations

import math
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import scipy

from builders.core.adapt import adapt
from builders.core.adapter import ModelAdapter
from builders.core.from_step.simulator import step_runs, step_simulator
from builders.core.policy_forms import RandomPolicyError, for_horizon
from builders.core.protocols import Model, PeriodPolicy, Policy, Simulator, State
from chains import InputError, Problem
from chains.analysis.sampling import Seed, generator_from
from chains.arguments import whole_number
from chains.arrays import Floats, Integers
from chains.decisions.array_policies import is_array
from chains.decisions.given_policies import RandomPolicy, is_table
from chains.decisions.mixed_policies import MixedActionError
from chains.decisions.problem import Criterion
from chains.decisions.run_length import periods_in_a_run
from chains.interval import Interval, widened
from chains.running.deferred import pd
from chains.running.progress import Progress
from chains.states.labels import StateFunction
from markovinv.evaluation import Evaluation, in_the_users_terms
from markovinv.question import problem_for

PERIODS = 100_000
BATCHES = 30
_LEAST_RUNS = 1_000
_PERIODS_AT_ONCE = 50_000


@dataclass(frozen=True, repr=False)
class Simulation(Evaluation):
    """An `Evaluation` whose ``bounds`` are 95% confidence intervals, not guarantees.

    Attributes
    ----------
    half_width : float
        Half the width of the interval on the cost. ``error_bound`` is the same number.
    periods, warm_up : int
        The periods that were counted, and those that were simulated before them. For a total cost, those of one run.
    batch_costs : tuple of float
        The mean cost in each batch, or the total of each run. Those of two simulations from one seed can be compared in
        pairs.
    runs : int or None
        For a total cost, the number of runs.
    totals : Series or None
        The total cost of each run, or its reward where a process was given rewards. Its ``quantile``, ``describe`` and
        ``hist`` give the distribution.
    """

    periods: int
    warm_up: int
    batch_costs: tuple[float, ...] = ()
    runs: int | None = None
    # The interval of a share is cut off at 0 and 1, so its estimate need not be the midpoint.
    _shares: Mapping[str, float] = field(default_factory=dict)

    @property
    def half_width(self) -> float:
        return self.error_bound

    @property
    def totals(self) -> pd.Series[float] | None:
        if self.runs is None:
            return None
        totals = pd.Series(self.batch_costs, name="total_cost").rename_axis("run")
        return (0.0 - totals).rename("total_reward") if self._has_rewards else totals

    def _value(self, name: str) -> float | None:
        return self._shares[name] if name in self._shares else super()._value(name)

    def _summary_(self) -> dict[str, object]:
        summary = {
            "half_width" if name == "error_bound" else name: value for name, value in super()._summary_().items()
        }
        return {**summary, "periods": self.periods, "runs": self.runs}


def simulate(
    model: Model[State],
    policy: Policy[State] | PeriodPolicy[State],
    *,
    periods: int = PERIODS,
    seed: Seed = None,
    warm_up: int | None = None,
    batches: int = BATCHES,
    start: State | int | None = None,
    horizon: int | None = None,
    discount: float | None = None,
    terminal_value: StateFunction | None = None,
    salvage_value: float | None = None,
    runs: int | None = None,
    max_memory: float | None = None,
) -> Simulation:
    """Simulate a policy: for many periods, or in many runs over a horizon or under a discount.

    Parameters
    ----------
    model
    policy
        As for `evaluate`. A function may also draw at random, from a generator that you seed yourself.
    periods : int, default 100,000
        For a `DecisionProcess`, decisions. Its cost is per unit of time.
    seed : int or Generator, optional
        Two policies simulated from the same seed meet the same demands.
    warm_up : int, optional
        Periods simulated first and not counted; by default a tenth as many.
    batches : int, default 30
        The intervals take the means of this many stretches to be independent, so each must be long.
    start, horizon, discount, terminal_value, salvage_value : optional
        As for `optimal_policy`. With a horizon or a discount, the cost is the mean total of independent runs from the
        start. A discounted run with no horizon ends once a cost counts for less than 1e-7.
    runs : int, optional
        The number of such runs. By default they have as many `periods` in all, but are at least 1,000.
    max_memory : float, optional
        Bytes for the tables of an event model; by default half of what the process may use.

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
    >>> season = mi.simulate(model, mi.BaseStock(19), horizon=12, start=10, runs=2000, seed=1)
    >>> len(season.totals), bool(season.totals.quantile(0.95) > season.cost)
    (2000, True)
    """
    adapter = adapt(model)
    random = generator_from(seed)
    if horizon is None and adapter.default_discount(discount, horizon) == 1:
        what = "discount=1" if discount else "a total until the end"
        raise InputError(f"a simulated run must end, so {what} needs a horizon, which is the most steps of a run")
    problem = problem_for(
        adapter,
        horizon=horizon,
        discount=discount,
        start=adapter.given_start(start),
        terminal_value=terminal_value,
        salvage_value=salvage_value,
        max_memory=max_memory,
    )
    shown_policy = adapter.given_policy(policy) if is_table(policy) or is_array(policy) else policy
    followed = for_horizon(adapter.given_policy(shown_policy), problem.horizon)

    if problem.criterion is Criterion.AVERAGE:
        if runs is not None:
            raise InputError("runs needs a horizon or a discount; the long run is simulated once, for so many periods")
        batches = whole_number("batches", batches, least=2)
        periods = whole_number("periods", periods, least=batches)
        warm_up = periods // 10 if warm_up is None else whole_number("warm_up", warm_up)
        run = partial(_long_run, adapter, problem, random, periods, warm_up, batches)
    else:
        if warm_up:
            raise InputError("a total cost counts every period from the start, so it takes no warm_up")
        by_periods = max(whole_number("periods", periods) // periods_in_a_run(problem), _LEAST_RUNS)
        runs = by_periods if runs is None else whole_number("runs", runs, least=2)
        run = partial(_many_runs, adapter, problem, random, runs)

    first_state = random.bit_generator.state
    try:
        result = run(followed)
    except RandomPolicyError:
        # The policy's answers had been kept, so the same demands are simulated again without doing that.
        random.bit_generator.state = first_state
        result = run(RandomPolicy(followed))
    except MixedActionError:
        # The actions are drawn from a stream of their own, so that the demands are those that any other policy meets.
        random.bit_generator.state = first_state
        for_actions = np.random.default_rng(deepcopy(random).integers(2**63))
        result = run(adapter.mixed(followed).drawing(for_actions))
    return in_the_users_terms(adapter, replace(result, policy=shown_policy))


def _long_run(
    adapter: ModelAdapter,
    problem: Problem,
    random: np.random.Generator,
    periods: int,
    warm_up: int,
    batches: int,
    policy: Policy[Any],
) -> Simulation:
    simulator = adapter.fast_simulator(policy, problem, random) or step_simulator(adapter, policy, problem, random)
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
    service = {}
    if unmet is not None and demand is not None:
        service["fill_rate"] = _complement(_ratio_interval(unmet, demand))
    if stockouts is not None:
        service["service_level"] = _complement(_ratio_interval(stockouts, batch_lengths))
    bounds |= {name: Interval(*map(_as_share, interval)) for name, interval in service.items()}
    shares = {name: _as_share(interval.value) for name, interval in service.items()}
    batch_costs = tuple((totals["cost"] / times).tolist())
    return Simulation(policy, bounds, "simulation", None, periods, warm_up, batch_costs, _shares=shares)


def _many_runs(
    adapter: ModelAdapter, problem: Problem, random: np.random.Generator, runs: int, policy: Policy[Any]
) -> Simulation:
    totals = adapter.fast_runs(policy, problem, runs, random)
    if totals is None:
        totals = step_runs(adapter, policy, problem, runs, random)
    bounds = {"cost": _ratio_interval(totals, np.ones(runs))}
    return Simulation(policy, bounds, "simulation", None, periods_in_a_run(problem), 0, tuple(totals.tolist()), runs)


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


def _as_share(estimate: float) -> float:
    """Where a period's unmet demand is not part of the demand that was drawn in it, their ratio may stray beyond 1."""
    return min(max(estimate, 0.0), 1.0)
