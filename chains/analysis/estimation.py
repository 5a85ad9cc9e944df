"""Transition probabilities and rates, estimated from observed paths by maximum likelihood."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import scipy

from chains.arguments import number, positive, probability, shown
from chains.arrays import Flags, Floats, Integers, SparseMatrix
from chains.errors import InputError
from chains.matrices.structure import row_of_entries, scaled_rows
from chains.running.deferred import pd
from chains.running.memory import memory_limit, require_memory
from chains.states.labels import States
from chains.states.paths import Paths, warn_of_absorbing

if TYPE_CHECKING:
    from scipy.sparse import csr_array

CountMatrix: TypeAlias = "csr_array[np.int64, tuple[int, int]]"

# The Jeffreys prior adds this to each count.
_JEFFREYS = 0.5
# A gap counts as one step if it is within this share of it. Months differ in length, and a day may lose an hour.
_STEP_TOLERANCE = 0.25
_BYTES_PER_PRIOR_COUNT = 60
_LEAST_GAPS_TO_SUSPECT = 10


@dataclass(frozen=True)
class Observed:
    """How often each transition was seen. In continuous time, `exposures` has the time spent in each state."""

    counts: CountMatrix
    exposures: Floats | None = None

    def intervals(self, matrix: SparseMatrix, states: States, confidence: float) -> pd.DataFrame:
        """Return a table with a Jeffreys interval for each positive entry of the fitted matrix.

        These intervals cover at close to their stated rate (Brown, Cai and DasGupta 2001).
        """
        tail = (1 - probability("confidence", confidence, zero=False, one=False)) / 2
        is_positive = matrix.data > 0
        sources = row_of_entries(matrix)[is_positive]
        targets = matrix.indices[is_positive]
        counts = np.asarray(self.counts[sources, targets]) if len(sources) else np.zeros(0, int)
        if self.exposures is None:
            estimate = "probability"
            lower, upper = _binomial_interval(counts, self.counts.sum(axis=1)[sources] - counts, tail)
        else:
            estimate = "rate"
            lower, upper = _poisson_interval(counts, self.exposures[sources], tail)
        table = {"count": counts, estimate: matrix.data[is_positive], "lower": lower, "upper": upper}
        levels = [pd.Index(states.named(indices), tupleize_cols=False) for indices in (sources, targets)]
        return pd.DataFrame(table, pd.MultiIndex.from_arrays(levels, names=["from", "to"]))


def _binomial_interval(successes: Integers, failures: Integers, tail: float) -> tuple[Floats, Floats]:
    """Return quantiles of the beta posterior, extended to 0 if there was no success and to 1 if no failure."""
    lower = scipy.special.betaincinv(successes + _JEFFREYS, failures + _JEFFREYS, tail)
    upper = scipy.special.betaincinv(successes + _JEFFREYS, failures + _JEFFREYS, 1 - tail)
    return np.where(successes, lower, 0), np.where(failures, upper, 1)


def _poisson_interval(counts: Integers, exposures: Floats, tail: float) -> tuple[Floats, Floats]:
    """Return quantiles of the gamma posterior of a rate."""
    lower = scipy.special.gammaincinv(counts + _JEFFREYS, tail) / exposures
    upper = scipy.special.gammaincinv(counts + _JEFFREYS, 1 - tail) / exposures
    return lower, upper


def fitted_probabilities(paths: Paths, prior: object, step: object) -> tuple[SparseMatrix, Observed]:
    """Return the transition matrix whose rows are in proportion to the counts plus the prior, and the counts."""
    counts = _count_transitions(paths, paths.is_joined & _is_one_step(paths, step))
    weights = counts.astype(np.float64) + _prior_counts(prior, paths.states)
    totals: Floats = weights.sum(axis=1)
    warn_of_absorbing(paths.states, np.flatnonzero(totals == weights.diagonal()), stacklevel=3)
    loops_for_empty_rows = scipy.sparse.diags_array((totals == 0).astype(np.float64))
    weights = scipy.sparse.csr_array(weights + loops_for_empty_rows)
    return scaled_rows(weights, np.where(totals, totals, 1)), Observed(counts)


def fitted_rates(paths: Paths, until: object, time_unit: object) -> tuple[SparseMatrix, Observed]:
    """Return the rates between distinct states, which are the jumps over the time spent; and those two."""
    exposures = _exposures(paths, until, time_unit)
    counts = _count_transitions(paths, paths.is_joined & (paths.indices[:-1] != paths.indices[1:]))
    _warn_if_snapshots(paths)
    jumps: Integers = counts.sum(axis=1)
    instantaneous = np.flatnonzero((jumps > 0) & (exposures == 0))
    if instantaneous.size:
        state = shown(paths.states.labels[instantaneous[0]])
        raise InputError(f"state {state} is always left at once, so its rate is infinite")
    warn_of_absorbing(paths.states, np.flatnonzero(jumps == 0), stacklevel=3)
    rates = scaled_rows(counts.astype(np.float64), np.where(jumps, exposures, 1.0))
    return rates, Observed(counts, exposures)


def _warn_if_snapshots(paths: Paths) -> None:
    """Warn where the rows look like states seen at fixed times, and not like jumps.

    A record of jumps repeats a state only in the last row of a path, and its stays differ in length.
    """
    assert paths.times is not None
    is_repeat = paths.is_joined & (paths.indices[:-1] == paths.indices[1:])
    is_followed = np.append(paths.is_joined[1:], False)
    gaps = paths.times.diff().iloc[1:][paths.is_joined]
    if (is_repeat & is_followed).any():
        sign = f"{int(is_repeat.sum()):,} rows repeat the state before them"
    elif is_repeat.any() and len(gaps) >= _LEAST_GAPS_TO_SUSPECT and gaps.nunique() == 1:
        sign = "all rows are the same time apart"
    else:
        return
    warnings.warn(
        f"{sign}, so these look like snapshots and not jumps. Each change was taken as one jump at the time of its "
        "row, which makes the rates too low. For snapshots, use MarkovChain.fit with step= for the time between them",
        stacklevel=4,
    )


def _exposures(paths: Paths, until: Any, time_unit: Any) -> Floats:
    """Return the time spent in each state. A stay that ends in a missing value, or at `until`, counts too."""
    times = paths.times
    if times is None:
        raise InputError("a continuous chain needs the times of the jumps: pass times=, or Series indexed by them")
    is_last = ~np.append(paths.is_joined, False) & (paths.indices >= 0)
    try:
        unit = pd.Timedelta(time_unit) if times.dtype.kind in "mM" else 1
        stays = np.where(paths.is_joined, (times.diff() / unit).to_numpy(float)[1:], 0)
        if until is None:
            last_stays = np.zeros(is_last.sum())
        else:
            end = pd.Timestamp(until) if times.dtype.kind == "M" else until
            last_stays = ((end - times[is_last]) / unit).to_numpy(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"the times and until must all be numbers, or all dates ({error})") from None
    is_valid = np.isfinite(stays) & (stays >= 0)
    if not is_valid.all():
        raise InputError(f"times must rise along each path, but {shown(times[is_valid.argmin() + 1])} does not")
    if not np.all(last_stays >= 0):
        raise InputError(f"until must not be before the last time of any path, as {shown(until)} is")
    # A missing state has a stay of 0, so it does no harm to count it as state 0.
    indices = np.append(paths.indices[:-1].clip(0), paths.indices[is_last])
    return np.bincount(indices, np.append(stays, last_stays), len(paths.states)).astype(np.float64)


def _count_transitions(paths: Paths, is_counted: Flags) -> CountMatrix:
    """Count the transitions from each flagged observation to the next, unless that one is missing."""
    if not paths.is_joined.any():
        raise InputError("no path has two states in a row, so there is no transition to count")
    counted = np.flatnonzero(is_counted & (paths.indices[1:] >= 0))
    pairs = paths.indices[counted], paths.indices[counted + 1]
    size = len(paths.states)
    return scipy.sparse.csr_array((np.ones(len(counted), np.int64), pairs), (size, size))


def _is_one_step(paths: Paths, step: Any) -> Flags:
    """Flag each observation but the last if the next follows one `step` later. Without a `step`, all do."""
    everywhere = np.ones(len(paths.is_joined), bool)
    if paths.times is None or paths.times.dtype.kind not in "iufmM":
        if step is not None:
            raise InputError("step needs the times of the states, as numbers or dates")
        return everywhere
    gaps = paths.times.diff().iloc[1:]
    if step is None:
        if gaps.dtype.kind == "f" and _are_mostly_but_not_all_one(gaps[paths.is_joined]):
            warnings.warn(
                "the times have gaps, which count as one step each; step=1 breaks the paths there", stacklevel=4
            )
        return everywhere
    try:
        length = pd.Timedelta(step) if gaps.dtype.kind == "m" else positive("step", step)
    except ValueError as error:
        raise InputError(f"step must be a length of time like those between the states ({error})") from None
    steps: Floats = (gaps / length).to_numpy(float)
    return np.abs(steps - 1) < _STEP_TOLERANCE


def _are_mostly_but_not_all_one(gaps: pd.Series) -> bool:
    return bool(len(gaps) / 2 < (gaps == 1).sum() < len(gaps))


def _prior_counts(prior: object, states: States) -> SparseMatrix:
    """Return the prior as a matrix, from one count for all pairs of states or a dict of counts by pair."""
    size = len(states)
    if hasattr(prior, "items"):
        counts = [number(f"the prior count of {shown(pair)}", count) for pair, count in prior.items()]
        pairs = [pair for pair, _ in prior.items()]
        if not all(isinstance(pair, tuple) and len(pair) == 2 for pair in pairs):
            raise InputError("prior must be one count, or a dict of counts by pair of states")
        sources = [states.number("prior", source) for source, _ in pairs]
        targets = [states.number("prior", target) for _, target in pairs]
        return scipy.sparse.csr_array((np.array(counts, np.float64), (sources, targets)), (size, size))
    count = number("prior", prior)
    if count == 0:
        return scipy.sparse.csr_array((size, size))
    advice = "Pass a dict of counts for the pairs of states that are possible."
    require_memory("a prior count on every pair", size, _BYTES_PER_PRIOR_COUNT * size**2, memory_limit(), advice)
    return scipy.sparse.csr_array(np.full((size, size), count))
