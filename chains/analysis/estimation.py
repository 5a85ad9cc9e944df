"""Transition probabilities and rates, estimated from observed paths."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from chains.arguments import number, positive, probability, shown
from chains.arrays import Flags, Floats
from chains.errors import InputError
from chains.matrices.structure import row_of_entries, scaled_rows
from chains.running.deferred import pd
from chains.running.memory import memory_limit, require_memory
from chains.states.labels import States
from chains.states.paths import Paths, warn_of_absorbing


@dataclass(frozen=True)
class Observed:
    """The count of each move; and in continuous time, the time spent in each state."""

    counts: Any
    exposures: Floats | None = None

    def intervals(self, matrix: Any, states: States, confidence: float) -> pd.DataFrame:
        """Jeffreys intervals, which cover at close to their stated rate (Brown, Cai and DasGupta 2001)."""
        tail = (1 - probability("confidence", confidence, zero=False, one=False)) / 2
        is_listed = matrix.data > 0
        rows, columns, values = row_of_entries(matrix)[is_listed], matrix.indices[is_listed], matrix.data[is_listed]
        counts = np.asarray(self.counts[rows, columns]) if len(rows) else np.zeros(0, int)
        if self.exposures is None:
            others = self.counts.sum(axis=1)[rows] - counts
            lower, upper = (scipy.special.betaincinv(counts + 0.5, others + 0.5, end) for end in (tail, 1 - tail))
            lower, upper = np.where(counts, lower, 0), np.where(others, upper, 1)
        else:
            lower, upper = (
                scipy.special.gammaincinv(counts + 0.5, end) / self.exposures[rows] for end in (tail, 1 - tail)
            )
        ends = (pd.Index(states.named(each), tupleize_cols=False) for each in (rows, columns))
        table = {
            "count": counts,
            "probability" if self.exposures is None else "rate": values,
            "lower": lower,
            "upper": upper,
        }
        return pd.DataFrame(table, pd.MultiIndex.from_arrays(list(ends), names=["from", "to"]))


def fitted_probabilities(paths: Paths, prior: Any, step: Any) -> tuple[Any, Observed]:
    counts = _counts(paths, paths.is_joined & _is_one_step(paths, step))
    weights = counts.astype(np.float64) + _prior(prior, paths.states)
    outflow = weights.sum(axis=1)
    warn_of_absorbing(paths.states, np.flatnonzero(outflow == weights.diagonal()), 3)
    weights = scipy.sparse.csr_array(weights + scipy.sparse.diags_array((outflow == 0) * 1.0))
    return scaled_rows(weights, np.where(outflow, outflow, 1)), Observed(counts)


def fitted_rates(paths: Paths, until: Any, time_unit: Any) -> tuple[Any, Observed]:
    """A stay that ends in a missing value, or at `until`, counts for its time and for no jump."""
    if paths.times is None:
        raise InputError("a continuous chain needs the times of the jumps: pass times=, or Series indexed by them")
    numbers, is_last = paths.indices, ~np.append(paths.is_joined, False) & (paths.indices >= 0)
    try:
        unit = pd.Timedelta(time_unit) if paths.times.dtype.kind in "mM" else 1
        stays = np.where(paths.is_joined, (paths.times.diff() / unit).to_numpy(float)[1:], 0)
        end = pd.Timestamp(until) if until is not None and paths.times.dtype.kind == "M" else until
        rests = np.zeros(is_last.sum()) if until is None else ((end - paths.times[is_last]) / unit).to_numpy(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"the times and until must all be numbers, or all dates ({error})") from None
    if not (is_sound := np.isfinite(stays) & (stays >= 0)).all():
        raise InputError(f"times must rise along each path, but {shown(paths.times[is_sound.argmin() + 1])} does not")
    if not np.all(rests >= 0):
        raise InputError(f"until must not be before the last time of any path, as {shown(until)} is")
    exposures = np.bincount(
        np.append(numbers[:-1].clip(0), numbers[is_last]), np.append(stays, rests), len(paths.states)
    )
    counts = _counts(paths, paths.is_joined & (numbers[:-1] != numbers[1:]))
    jumps = counts.sum(axis=1)
    for state in np.flatnonzero((jumps > 0) & (exposures == 0))[:1]:
        raise InputError(f"state {shown(paths.states.labels[state])} is always left at once, so its rate is infinite")
    warn_of_absorbing(paths.states, np.flatnonzero(jumps == 0), 3)
    return scaled_rows(counts.astype(np.float64), np.where(jumps, exposures, 1.0)), Observed(
        counts, exposures.astype(np.float64)
    )


def _counts(paths: Paths, is_counted: Flags) -> Any:
    places = np.flatnonzero(is_counted & (paths.indices[1:] >= 0))
    pairs, size = (paths.indices[places], paths.indices[places + 1]), len(paths.states)
    if not paths.is_joined.any():
        raise InputError("no path has two states in a row, so there is no transition to count")
    return scipy.sparse.csr_array((np.ones(len(places), np.int64), pairs), (size, size))


def _is_one_step(paths: Paths, step: Any) -> Any:
    if paths.times is None or paths.times.dtype.kind not in "iufmM":
        if step is not None:
            raise InputError("step needs the times of the states, as numbers or dates")
        return True
    gaps = paths.times.diff().iloc[1:]
    if step is None:
        own = gaps[paths.is_joined]
        if gaps.dtype.kind == "f" and len(own) > (own == 1).sum() > len(own) / 2:
            warnings.warn(
                "the times have gaps, which count as one step each; step=1 breaks the paths there", stacklevel=4
            )
        return True
    try:
        length = pd.Timedelta(step) if gaps.dtype.kind == "m" else positive("step", step)
    except ValueError as error:
        raise InputError(f"step must be a length of time like those between the states ({error})") from None
    # Months differ in length, and a day may lose an hour.
    return np.abs((gaps / length).to_numpy(float) - 1) < 0.25


def _prior(prior: Any, states: States) -> Any:
    size = len(states)
    if hasattr(prior, "items"):
        weights = [number(f"the prior count of {shown(pair)}", count) for pair, count in prior.items()]
        if not all(isinstance(pair, tuple) and len(pair) == 2 for pair, _ in prior.items()):
            raise InputError("prior must be one count, or a dict of counts by pair of states")
        ends = [[states.number("prior", pair[side]) for pair, _ in prior.items()] for side in (0, 1)]
        return scipy.sparse.csr_array((weights, ends), (size, size), np.float64)
    if not (count := number("prior", prior)):
        return scipy.sparse.csr_array((size, size))
    advice = "Pass a dict of counts for the pairs of states that are possible."
    require_memory("a prior count on every pair", size, 60 * size**2, memory_limit(), advice)
    return scipy.sparse.csr_array(np.full((size, size), count))
