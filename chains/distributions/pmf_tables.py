"""Tables of probabilities on 0, 1, 2, ..., made from given probabilities, samples and parameters.

The `name` that a function takes is that of the user's argument, for its errors.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial

import numpy as np

from chains.arguments import number, shown, whole_number
from chains.arrays import ROUNDED_ZERO, Floats
from chains.distributions.convolution import tail_sums
from chains.errors import InputError, TooLargeError
from chains.running.deferred import pd
from chains.running.memory import memory_limit

# An unbounded distribution is truncated where its tail has less than this probability.
_TAIL_MASS = 1e-16
_BYTES_PER_VALUE = 64
_SUM_TOLERANCE = 1e-9
_FLOAT32_TOLERANCE = 1e-6


def checked_table_length(name: str, greatest: float) -> int:
    """Return the length of a table that reaches the value `greatest`, or raise an error if it would not fit."""
    max_memory = memory_limit()
    if not (greatest + 1) * _BYTES_PER_VALUE <= max_memory:
        raise TooLargeError(
            f"{name} reaches {greatest:.3g}, and a probability for every value up to that does not fit in "
            f"{max_memory:,} bytes. Count in larger units.",
            bytes_available=max_memory,
        )
    return int(greatest) + 1


def checked(name: str, given: object) -> Floats:
    """Return the table of a sequence of probabilities, or of a dict or Series of them by value.

    It is rescaled to sum to 1, and has no trailing zeros.
    """
    if hasattr(given, "items"):
        given = _from_pairs(name, given.items())
    try:
        raw = np.asarray(given)
        if raw.dtype.kind == "c":
            raise TypeError
        table = raw.astype(np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a sequence of numbers, not {shown(given)}") from None
    if table.ndim != 1 or not table.size:
        raise InputError(f"{name} must be a flat sequence with at least one entry, not {shown(given)}")
    is_float32 = raw.dtype == np.float32
    rounded_zero = _FLOAT32_TOLERANCE if is_float32 else ROUNDED_ZERO
    table[(table < 0) & (table >= -rounded_zero)] = 0
    bad = np.flatnonzero(~(np.isfinite(table) & (table >= 0)))
    if bad.size:
        raise InputError(f"{name} must be finite and at least 0, but entry {bad[0]} is {table[bad[0]]}")
    total = table.sum()
    if abs(total - 1) > (_FLOAT32_TOLERANCE if is_float32 else _SUM_TOLERANCE):
        raise InputError(
            f"{name} must sum to 1, not {total:.10g}. For a history of observations, use Pmf.from_samples."
        )
    return np.asarray(table[: np.flatnonzero(table)[-1] + 1] / total)


def checked_probabilities(given: Sequence[object], outcomes: Sequence[object]) -> list[float]:
    """Return the probabilities of a few outcomes of any kind, rescaled to sum to 1."""
    weights = [
        _checked_weight("the distribution", outcome, each) for outcome, each in zip(outcomes, given, strict=True)
    ]
    total = math.fsum(weights)
    if abs(total - 1) > _SUM_TOLERANCE:
        raise InputError(f"the probabilities of the distribution must sum to 1, not {total:.10g}")
    return [weight / total for weight in weights]


def _checked_weight(name: str, value: object, weight: object) -> float:
    if isinstance(weight, float) and -ROUNDED_ZERO <= weight < math.inf:
        return max(float(weight), 0.0)
    return number(f"the probability of {value} in {name}", weight)


def _from_pairs(name: str, pairs: Iterable[tuple[object, object]]) -> Floats:
    values: list[int] = []
    weights: list[float] = []
    for value, weight in pairs:
        values.append(whole_number(f"each value in {name}", value))
        weights.append(_checked_weight(name, value, weight))
    if not values:
        raise InputError(f"{name} is empty")
    return np.bincount(values, weights, checked_table_length(name, max(values))).astype(np.float64)


def from_samples(samples: object) -> Floats:
    """Return the share of each value among the observations that are not missing."""
    if isinstance(samples, str | bytes | Mapping) or not isinstance(samples, Iterable):
        raise InputError(f"samples must be a list, array or Series of observations, not {shown(samples)}")
    if isinstance(samples, np.ma.MaskedArray):
        samples = samples.compressed()
    try:
        raw = np.asarray(samples if hasattr(samples, "__array__") else list(samples))
        if raw.dtype == object:
            raw = np.where(pd.isna(raw), np.nan, raw)
        if raw.dtype.kind in "cmM":
            raise TypeError(f"they are of type {raw.dtype}")
        values = raw.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"samples must be numbers: {error}") from None
    if values.ndim != 1:
        raise InputError(f"samples must be one column of observations, but their shape is {values.shape}")
    is_present = ~np.isnan(values)
    bad = np.flatnonzero(is_present & ~(np.isfinite(values) & (values >= 0) & (values == np.floor(values))))
    if bad.size:
        raise InputError(f"samples must be whole numbers of at least 0, but entry {bad[0]} is {values[bad[0]]:g}")
    if not is_present.any():
        raise InputError("samples has no observations once missing values are dropped")
    checked_table_length("samples", values[is_present].max())
    return np.asarray(np.bincount(values[is_present].astype(np.int64)) / is_present.sum())


def from_ratios(name: str, ratio: Callable[[Floats], Floats], greatest: float) -> Floats:
    """Return the unimodal table on 0, ..., `greatest` with ``p[k + 1] = ratio(k) * p[k]``.

    It is built outward from its mode, so that no product overflows.
    """
    ratios = ratio(np.arange(checked_table_length(name, greatest) - 1, dtype=np.float64))
    mode = int(np.count_nonzero(ratios > 1))
    below_mode = np.cumprod(1 / ratios[:mode][::-1])[::-1]
    above_mode = np.cumprod(ratios[mode:])
    table = np.concatenate([below_mode, [1.0], above_mode])
    table /= table.sum()
    return table


def poisson_table(name: str, mean: float, first: int = 0) -> Floats:
    """Return the Poisson probabilities of `first`, `first` + 1, ..., given that the value is at least `first`."""
    far_in_the_tail = mean - first + 10 * math.sqrt(mean) + 40
    return _truncated(from_ratios(name, lambda k: mean / (first + k + 1), far_in_the_tail))


def negative_binomial_table(name: str, successes: float, failure_probability: float, dispersion: float) -> Floats:
    """Return the table of the number of failures before so many `successes`.

    `dispersion` is the variance over the mean, ``1 / (1 - failure_probability)``.
    """
    mean = successes * failure_probability * dispersion
    far_in_the_tail = mean + 10 * math.sqrt(mean * dispersion) + 45 * dispersion
    return _truncated(from_ratios(name, lambda k: failure_probability * (k + successes) / (k + 1), far_in_the_tail))


def binomial_mixture_table(mean: float, variance: float) -> Floats:
    """Return a table with this mean and a smaller variance: k or k + 1 trials, each with the same chance of success.

    With N trials, ``E[N(N - 1)] / E[N]² = 1 + (variance - mean) / mean²``, which fixes the mean number of trials.
    """
    fraction = mean % 1
    least_variance = fraction * (1 - fraction)
    if variance < least_variance - ROUNDED_ZERO:
        raise InputError(
            f"whole numbers with a mean of {mean:g} have a standard_deviation of at least "
            f"{math.ceil(least_variance**0.5 * 1e6) / 1e6:g}, not {variance**0.5:g}"
        )
    underdispersion = min((mean - variance) / mean**2, 1)
    fewer = math.floor(1 / underdispersion)
    # The mean number of trials, fewer + share, is the root of a quadratic. This form of it keeps its digits.
    root = math.sqrt(max(fewer * (underdispersion * (fewer + 1) - 1), 0))
    share = min(max(fewer * (1 - underdispersion * fewer) / (underdispersion * fewer + root), 0), 1)
    chance = mean / (fewer + share)

    greatest = min(fewer + 1, math.ceil(mean + 10 * math.sqrt(mean) + 40))
    table = np.zeros(checked_table_length("mean", greatest))
    for trials, weight in ((fewer, 1 - share), (fewer + 1, share)):
        if chance >= 1:
            table[trials] += weight
        else:
            part = from_ratios("mean", partial(_binomial_ratio, trials, chance), min(trials, greatest))
            table[: len(part)] += weight * part
    return table


def _binomial_ratio(trials: int, chance: float, successes: Floats) -> Floats:
    return (trials - successes) / (successes + 1) * chance / (1 - chance)


def _truncated(table: Floats) -> Floats:
    return table[tail_sums(table) >= _TAIL_MASS]
