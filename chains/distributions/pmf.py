"""Distributions on 0, 1, 2, ..."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast, overload

import numpy as np
from numpy.typing import ArrayLike

from chains.arguments import number, positive, probability, shown, whole_number
from chains.arrays import Floats
from chains.display import Summarised
from chains.distributions import pmf_tables, scipy_tables
from chains.distributions.convolution import convolution_power, convolve, tail_sums
from chains.errors import InputError
from chains.pictures.distribution import draw_distribution
from chains.running.deferred import Axes, pd
from chains.ties import FORMULA_TIE

_MOST_SHIFT_OF_THE_MEAN = 0.01
# A variance within this share of the mean counts as equal to it. The square of a root is seldom exact.
_NEARLY_POISSON = 1e-9


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Pmf(Summarised):
    """A probability distribution on 0, 1, 2, ...

    ``a + b`` is the distribution of the sum of independent draws.

    Parameters
    ----------
    probabilities : sequence, dict or Series
        The probabilities of 0, 1, 2, ... in order, or the probability by value. They must sum to 1.

    Attributes
    ----------
    probabilities : ndarray
        Read-only. The last entry is positive.
    is_truncated : bool
        Whether this stands for an unbounded distribution, truncated where under 1e-12 of its mass remains.

    Examples
    --------
    >>> import markovinv as mi
    >>> coin = mi.Pmf([0.5, 0.5])
    >>> (coin + coin).probabilities
    array([0.25, 0.5 , 0.25])
    """

    probabilities: Floats
    is_truncated: bool

    def __init__(self, probabilities: ArrayLike | Mapping[int, float]) -> None:
        self.__setstate__((pmf_tables.checked("probabilities", probabilities), False))

    def __getstate__(self) -> tuple[Floats, bool]:
        return self.probabilities, self.is_truncated

    def __setstate__(self, state: tuple[Floats, bool]) -> None:
        probabilities, is_truncated = state
        probabilities.flags.writeable = False
        object.__setattr__(self, "probabilities", probabilities)
        object.__setattr__(self, "is_truncated", is_truncated)

    @staticmethod
    def poisson(mean: float) -> Pmf:
        """The Poisson distribution with this mean.

        Examples
        --------
        >>> Pmf.poisson(5).quantile(0.9)
        8
        """
        mean = number("mean", mean)
        return tabulated(pmf_tables.poisson_table("mean", mean), is_truncated=mean > 0)

    @staticmethod
    def geometric(mean: float) -> Pmf:
        """The geometric distribution on 0, 1, 2, ... with this mean.

        Examples
        --------
        >>> round(Pmf.geometric(4).cdf(0), 9)
        0.2
        """
        mean = number("mean", mean)
        if mean == 0:
            return Pmf.constant(0)
        return tabulated(pmf_tables.negative_binomial_table("mean", 1, mean / (1 + mean), 1 + mean), is_truncated=True)

    @staticmethod
    def negative_binomial(mean: float, variance: float) -> Pmf:
        """The negative binomial distribution with this mean and a greater variance.

        Examples
        --------
        >>> round(Pmf.negative_binomial(5, 20).variance, 6)
        20.0
        """
        mean, variance = positive("mean", mean), positive("variance", variance)
        if variance <= mean:
            raise InputError(
                f"variance must exceed the mean of {mean:g}, not be {variance:g}; use Pmf.poisson or Pmf.binomial"
            )
        successes = mean**2 / (variance - mean)
        table = pmf_tables.negative_binomial_table("mean", successes, (variance - mean) / variance, variance / mean)
        return tabulated(table, is_truncated=True)

    @staticmethod
    def binomial(n: int, p: float) -> Pmf:
        """The number of successes in `n` trials that each succeed with probability `p`.

        Examples
        --------
        >>> Pmf.binomial(2, 0.5).probabilities
        array([0.25, 0.5 , 0.25])
        """
        n, p = whole_number("n", n), probability("p", p)
        if p == 1:
            return Pmf.constant(n)
        return tabulated(pmf_tables.from_ratios("n", lambda k: (n - k) / (k + 1) * p / (1 - p), n))

    @staticmethod
    def uniform(low: int, high: int) -> Pmf:
        """Equal probabilities on `low`, ..., `high`, both included.

        Examples
        --------
        >>> Pmf.uniform(1, 2).probabilities
        array([0. , 0.5, 0.5])
        """
        low = whole_number("low", low)
        high = whole_number("high", high, least=low)
        table = np.zeros(pmf_tables.checked_table_length("high", high))
        table[low:] = 1
        return tabulated(table)

    @staticmethod
    def constant(k: int) -> Pmf:
        """The value `k`, with certainty.

        Examples
        --------
        >>> Pmf.constant(3).mean
        3.0
        """
        k = whole_number("k", k)
        return Pmf.uniform(k, k)

    @staticmethod
    def discretize(distribution: object) -> Pmf:
        """A frozen continuous ``scipy.stats`` distribution, rounded to the nearest integer.

        Any mass below zero goes to zero. It warns if that, or the rounding, moves the mean by more than 1%.

        Examples
        --------
        >>> from scipy import stats
        >>> Pmf.discretize(stats.uniform(0, 2)).probabilities
        array([0.25, 0.5 , 0.25])
        """
        pmf = rounded(distribution)
        mean = float(cast(Any, distribution).mean())
        if abs(pmf.mean - mean) > _MOST_SHIFT_OF_THE_MEAN * abs(mean):
            warnings.warn(
                f"rounding to whole numbers of at least 0 moves the mean from {mean:.4g} to {pmf.mean:.4g}; "
                "Pmf.from_moments(mean, standard_deviation) keeps both",
                stacklevel=2,
            )
        return pmf

    @staticmethod
    def from_moments(mean: float, standard_deviation: float) -> Pmf:
        """A distribution with exactly this mean and this standard deviation.

        It is negative binomial if the variance exceeds the mean, Poisson if they are equal, and otherwise a mixture of
        two binomials whose numbers of trials differ by one (Adan, van Eenige and Resing 1995).

        Examples
        --------
        >>> pmf = Pmf.from_moments(3.6, 7.9)
        >>> round(pmf.mean, 9), round(pmf.variance**0.5, 9)
        (3.6, 7.9)
        """
        mean, variance = number("mean", mean), number("standard_deviation", standard_deviation) ** 2
        if abs(variance - mean) <= _NEARLY_POISSON * mean:
            return Pmf.poisson(mean)
        if variance > mean:
            return Pmf.negative_binomial(mean, variance)
        return tabulated(pmf_tables.binomial_mixture_table(mean, variance))

    @staticmethod
    def from_samples(samples: Iterable[object]) -> Pmf:
        """The empirical distribution of a list, array or Series. Missing values are dropped.

        Examples
        --------
        >>> Pmf.from_samples([0, 2, None, 0, 1]).probabilities
        array([0.5 , 0.25, 0.25])
        """
        return tabulated(pmf_tables.from_samples(samples))

    @cached_property
    def mean(self) -> float:
        """The expected value."""
        return float((np.arange(len(self.probabilities)) * self.probabilities).sum())

    @cached_property
    def variance(self) -> float:
        """The expected squared distance from the mean."""
        return float(((np.arange(len(self.probabilities)) - self.mean) ** 2 * self.probabilities).sum())

    @cached_property
    def min(self) -> int:
        """The least value with positive probability."""
        return int(np.flatnonzero(self.probabilities)[0])

    @property
    def max(self) -> int:
        """The greatest value with positive probability."""
        return len(self.probabilities) - 1

    def items(self) -> list[tuple[int, float]]:
        """The values with positive probability, each with its probability.

        Examples
        --------
        >>> Pmf([0.5, 0, 0.5]).items()
        [(0, 0.5), (2, 0.5)]
        """
        return [(value, weight) for value, weight in enumerate(self.probabilities.tolist()) if weight]

    @overload
    def cdf(self, k: float) -> float: ...
    @overload
    def cdf(self, k: ArrayLike) -> Any: ...
    def cdf(self, k: ArrayLike) -> Any:
        """The probability of a value of at most `k`, for a number or an array.

        Examples
        --------
        >>> Pmf([0.25, 0.5, 0.25]).cdf(1)
        0.75
        """
        points = np.asarray(k)
        if points.dtype.kind not in "iuf" or np.isnan(points).any():
            raise InputError(f"k must be a number or an array of numbers, not {shown(k)}")
        # Entry 0 is for all points below 0, and the last for all from the greatest value on.
        table = np.concatenate([[0.0], np.cumsum(self.probabilities[:-1]).clip(max=1), [1.0]])
        entries = np.clip(np.floor(points.astype(np.float64)) + 1, 0, self.max + 1).astype(np.int64)
        result = table[entries]
        return result if points.ndim else float(result)

    def quantile(self, q: float) -> int:
        """The least value whose cumulative probability reaches `q`.

        Examples
        --------
        >>> Pmf([0.25, 0.5, 0.25]).quantile(0.75)
        1
        """
        q = probability("q", q)
        # The sums start from the nearer end, where they keep their digits.
        if q <= 0.5:
            return max(self.min, int(np.searchsorted(np.cumsum(self.probabilities), q * (1 - FORMULA_TIE))))
        return int(np.count_nonzero(tail_sums(self.probabilities)[1:] > (1 - q) * (1 + FORMULA_TIE)))

    def sum_of(self, count: int) -> Pmf:
        """The distribution of the sum of `count` independent draws.

        Examples
        --------
        >>> Pmf([0.5, 0.5]).sum_of(2).probabilities
        array([0.25, 0.5 , 0.25])
        """
        count = whole_number("count", count)
        pmf_tables.checked_table_length(f"the sum of {count} draws", count * self.max)
        return tabulated(convolution_power(self.probabilities, count), self.is_truncated and count > 0)

    def to_series(self) -> pd.Series[float]:
        """The probabilities, indexed by value.

        Examples
        --------
        >>> float(Pmf([0.25, 0.75]).to_series()[1])
        0.75
        """
        return pd.Series(self.probabilities, name="probability", copy=True).rename_axis("value")

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the probabilities as bars. Needs the extra ``plot``.

        Examples
        --------
        >>> Pmf.poisson(5).plot().get_ylabel()
        'probability'
        """
        return draw_distribution(range(self.max + 1), self.probabilities, "value", ax)

    def __add__(self, other: Pmf) -> Pmf:
        if not isinstance(other, Pmf):
            return NotImplemented
        table = convolve(self.probabilities, other.probabilities)
        return tabulated(table, self.is_truncated or other.is_truncated)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Pmf):
            return NotImplemented
        return self.is_truncated == other.is_truncated and np.array_equal(self.probabilities, other.probabilities)

    def __hash__(self) -> int:
        # Adding 0.0 turns -0.0 into 0.0, which is equal to it and so must hash alike.
        return hash((self.probabilities + 0.0).tobytes())

    def _summary_(self) -> dict[str, object]:
        return {"mean": self.mean, "variance": self.variance, "min": self.min, "max": self.max}


def tabulated(weights: Floats, is_truncated: bool = False) -> Pmf:
    """Return a Pmf in proportion to non-negative weights that need no checking."""
    result = object.__new__(Pmf)
    result.__setstate__((weights[: np.flatnonzero(weights)[-1] + 1] / weights.sum(), is_truncated))
    return result


def rounded(distribution: object) -> Pmf:
    """Return what `Pmf.discretize` does, with no warning."""
    return tabulated(*scipy_tables.from_continuous("distribution", distribution))


def as_pmf(name: str, given: object) -> Pmf:
    """Return the distribution that a user passed as the argument `name`, as a Pmf."""
    if isinstance(given, Pmf):
        return given
    if isinstance(given, Mapping):
        return tabulated(pmf_tables.checked(f"the probabilities of {name}", given))
    if isinstance(given, type):
        raise InputError(f"{name} must be a distribution with its parameters, not the class {given.__name__}")
    if hasattr(given, "transitions"):
        raise InputError(
            f"{name} must be one distribution for all periods here, so it cannot be a {type(given).__name__}"
        )
    if scipy_tables.is_discrete(given):
        return tabulated(*scipy_tables.from_discrete(name, given))
    if hasattr(given, "pdf"):
        raise InputError(f"{name} must be discrete; round a continuous distribution with Pmf.discretize")
    if isinstance(given, Iterable) and not isinstance(given, str):
        raise InputError(
            f"{name} is a bare sequence, which could hold either probabilities or a history: "
            "pass Pmf(probabilities) or Pmf.from_samples(history)"
        )
    raise InputError(
        f"{name} must be a Pmf such as Pmf.poisson(5) or Pmf.constant(5), a frozen discrete scipy.stats "
        f"distribution, or a dict of probability by value, not {shown(given)}"
    )
