"""Tables of probabilities on 0, 1, 2, ..., made from SciPy's distributions.

Both the frozen distributions, such as ``stats.poisson(5)``, and the newer objects, such as ``stats.Normal()``, are
recognised by their methods, so that ``scipy.stats`` need not be imported.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from chains.arguments import shown
from chains.arrays import Floats
from chains.bisection import least_where
from chains.distributions.pmf_tables import checked_table_length
from chains.errors import InputError

# A table ends where the tail has less than this probability. SciPy often computes a tail as 1 - cdf, which cannot
# resolve a smaller one.
_TAIL_MASS = 1e-13
_SUM_TOLERANCE = 1e-8


class ScipyTable(NamedTuple):
    probabilities: Floats
    is_truncated: bool


def from_discrete(name: str, distribution: Any) -> ScipyTable:
    """Return the table of a discrete distribution. `name` is that of the user's argument."""
    low, high = _support(name, distribution)
    if low < 0:
        raise InputError(f"{name} must not take negative values, but its support starts at {low:g}")
    is_truncated = not math.isfinite(high)
    greatest = _tail_start(name, distribution) if is_truncated else high
    table = np.asarray(distribution.pmf(np.arange(checked_table_length(name, greatest))), dtype=np.float64)
    if not abs(table.sum() - 1) <= _SUM_TOLERANCE:
        raise InputError(f"{name} must take whole values only, but they have probability {table.sum():.6g}")
    return ScipyTable(table / table.sum(), is_truncated)


def from_continuous(name: str, distribution: Any) -> ScipyTable:
    """Return the table of a continuous distribution that is rounded to the nearest integer of at least 0."""
    if not (_is_scipy(distribution, "pdf") and hasattr(distribution, "cdf")) or is_discrete(distribution):
        raise InputError(f"{name} must be a frozen continuous scipy.stats distribution, not {shown(distribution)}")
    _, high = _support(name, distribution)
    is_truncated = not math.isfinite(high)
    greatest = _tail_start(name, distribution) if is_truncated else math.ceil(max(high, 0))
    edges = np.arange(checked_table_length(name, greatest)) + 0.5
    below = distribution.cdf(edges)
    above = _survival_function(distribution)(edges)
    # Differences are taken in the nearer tail, where they keep their digits.
    table = np.where(below < 0.5, np.diff(below, prepend=0), -np.diff(above, prepend=1)).clip(0)
    return ScipyTable(table / table.sum(), is_truncated)


def is_discrete(given: Any) -> bool:
    """Whether this is a discrete SciPy distribution.

    SciPy's newer objects all have both a pmf and a pdf, but only a discrete one has mass at its median.
    """
    if not _is_scipy(given, "pmf"):
        return False
    return not hasattr(given, "pdf") or not np.all(given.pmf(given.median()) == 0)


def _is_scipy(given: object, density: str) -> bool:
    return hasattr(given, density) and hasattr(given, "support") and _survival_function(given) is not None


def _survival_function(distribution: object) -> Any:
    """Return the method for P(X > x) under either of its names, or None."""
    return getattr(distribution, "sf", None) or getattr(distribution, "ccdf", None)


def _support(name: str, distribution: Any) -> tuple[float, float]:
    try:
        low, high = map(float, distribution.support())
    except TypeError:
        raise InputError(f"{name} must be frozen with scalar parameters, as in scipy.stats.poisson(5)") from None
    if math.isnan(low) or math.isnan(high):
        raise InputError(f"{name} has parameters that its distribution does not allow")
    return low, high


def _tail_start(name: str, distribution: object) -> int:
    """Return the least value beyond which the probability is under `_TAIL_MASS`, by doubling and then bisection."""
    survival = _survival_function(distribution)

    def is_in_tail(value: int) -> bool:
        return bool(survival(value) < _TAIL_MASS)

    low, high = -1, 1
    while not is_in_tail(high):
        low = high
        high *= 2
        checked_table_length(f"the tail of {name}", high)
    return least_where(is_in_tail, low, high, low, lambda step: 0)
