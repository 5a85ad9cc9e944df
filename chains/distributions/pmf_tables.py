"""Tables of probabilities on 0, 1, 2, ..., made from parameters, samples and SciPy distributions."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from chains.arguments import number, shown, whole_number
from chains.arrays import ROUNDED_ZERO, Floats
from chains.bisection import least_where
from chains.distributions.convolution import tail_sums
from chains.errors import InputError, TooLargeError
from chains.running.deferred import pd
from chains.running.memory import memory_limit

_CUT = 1e-16
# SciPy often computes a tail as 1 - cdf, which cannot resolve a smaller mass.
_SCIPY_CUT = 1e-13
_BYTES_PER_VALUE = 64


def require_room(name: str, greatest: float) -> int:
    """The length of a table that reaches `greatest`, if there is memory for it."""
    available = memory_limit()
    if not (greatest + 1) * _BYTES_PER_VALUE <= available:
        raise TooLargeError(
            f"{name} reaches {greatest:.3g}, and a probability for every value up to that does not fit in "
            f"{available:,} bytes. Count in larger units.",
            bytes_available=available,
        )
    return int(greatest) + 1


def checked(name: str, given: Any) -> Floats:
    """Probabilities from a sequence, or from a dict or Series of them by value, rescaled to sum to 1."""
    if isinstance(given, Mapping) or hasattr(given, "items"):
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
    table[(table < 0) & (table >= (-1e-6 if raw.dtype == np.float32 else -ROUNDED_ZERO))] = 0
    bad = np.flatnonzero(~(np.isfinite(table) & (table >= 0)))
    if bad.size:
        raise InputError(f"{name} must be finite and at least 0, but entry {bad[0]} is {table[bad[0]]}")
    total = table.sum()
    if abs(total - 1) > (1e-6 if raw.dtype == np.float32 else 1e-9):
        raise InputError(
            f"{name} must sum to 1, not {total:.10g}. For a history of observations, use Pmf.from_samples."
        )
    return np.asarray(table[: np.flatnonzero(table)[-1] + 1] / total)


def _from_pairs(name: str, pairs: Iterable[tuple[object, object]]) -> Floats:
    values, weights = [], []
    for value, weight in pairs:
        values.append(whole_number(f"each value in {name}", value))
        is_rounded = isinstance(weight, float) and -ROUNDED_ZERO <= weight < 0
        weights.append(0 if is_rounded else number(f"the probability of {value} in {name}", weight))
    if not values:
        raise InputError(f"{name} is empty")
    return np.bincount(values, weights, require_room(name, max(values))).astype(np.float64)


def from_samples(samples: Any) -> Floats:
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
    present = ~np.isnan(values)
    bad = np.flatnonzero(present & ~(np.isfinite(values) & (values >= 0) & (values == np.floor(values))))
    if bad.size:
        raise InputError(f"samples must be whole numbers of at least 0, but entry {bad[0]} is {values[bad[0]]:g}")
    if not present.any():
        raise InputError("samples has no observations once missing values are dropped")
    require_room("samples", values[present].max())
    return np.asarray(np.bincount(values[present].astype(np.int64)) / present.sum())


def from_ratios(name: str, ratio: Callable[[Floats], Floats], greatest: float, *, cut: bool) -> Floats:
    """The unimodal table with ``p[k + 1] = ratio(k) * p[k]``, built outward from its mode to avoid overflow."""
    ratios = ratio(np.arange(require_room(name, greatest) - 1, dtype=np.float64))
    mode = int(np.count_nonzero(ratios > 1))
    table = np.concatenate([np.cumprod(1 / ratios[:mode][::-1])[::-1], [1.0], np.cumprod(ratios[mode:])])
    table /= table.sum()
    return table[tail_sums(table) >= _CUT] if cut else table


def from_discrete(name: str, frozen: Any) -> tuple[Floats, bool]:
    """The table of a SciPy discrete distribution, and whether its tail was cut off."""
    low, high = _support(name, frozen)
    if low < 0:
        raise InputError(f"{name} must not take negative values, but its support starts at {low:g}")
    greatest = high if math.isfinite(high) else _tail_start(name, frozen)
    table = np.asarray(frozen.pmf(np.arange(require_room(name, greatest))), dtype=np.float64)
    if not abs(table.sum() - 1) <= 1e-8:
        raise InputError(f"{name} must take whole values only, but they have probability {table.sum():.6g}")
    return table / table.sum(), not math.isfinite(high)


def from_continuous(name: str, frozen: Any) -> tuple[Floats, bool]:
    """The table of a SciPy continuous distribution rounded to the nearest integer, and whether it was cut."""
    if not (_is_scipy(frozen, "pdf") and hasattr(frozen, "cdf")) or is_discrete(frozen):
        raise InputError(f"{name} must be a frozen continuous scipy.stats distribution, not {shown(frozen)}")
    _, high = _support(name, frozen)
    greatest = math.ceil(max(high, 0)) if math.isfinite(high) else _tail_start(name, frozen)
    edges = np.arange(require_room(name, greatest)) + 0.5
    below, above = frozen.cdf(edges), _above(frozen)(edges)
    table = np.where(below < 0.5, np.diff(below, prepend=0), -np.diff(above, prepend=1)).clip(0)
    return table / table.sum(), not math.isfinite(high)


def is_discrete(given: Any) -> bool:
    """SciPy's newer objects all have both a pmf and a pdf, but only a discrete one has mass at its median."""
    if not _is_scipy(given, "pmf"):
        return False
    return not hasattr(given, "pdf") or not np.all(given.pmf(given.median()) == 0)


def _is_scipy(given: Any, density: str) -> bool:
    return hasattr(given, density) and hasattr(given, "support") and _above(given) is not None


def _above(frozen: Any) -> Any:
    return getattr(frozen, "sf", None) or getattr(frozen, "ccdf", None)


def _support(name: str, frozen: Any) -> tuple[float, float]:
    try:
        low, high = map(float, frozen.support())
    except TypeError:
        raise InputError(f"{name} must be frozen with scalar parameters, as in scipy.stats.poisson(5)") from None
    if math.isnan(low) or math.isnan(high):
        raise InputError(f"{name} has parameters that its distribution does not allow")
    return low, high


def _tail_start(name: str, frozen: Any) -> int:
    low, high = -1, 1
    while not _above(frozen)(high) < _SCIPY_CUT:
        low, high = high, 2 * high
        require_room(f"the tail of {name}", high)
    return least_where(lambda value: _above(frozen)(value) < _SCIPY_CUT, low, high, low, lambda step: 0)
