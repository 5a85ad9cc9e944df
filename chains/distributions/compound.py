"""Sums of a random number of independent draws."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from chains.arrays import EPSILON, Floats
from chains.distributions.convolution import convolve
from chains.distributions.pmf import Pmf, tabulated
from chains.distributions.pmf_tables import checked_table_length
from chains.distributions.tail_bounds import LOG_TRUNCATED_TAIL, lundberg_height

MOST_FILTER_PRODUCTS = 200_000_000
_TRUNCATION_ERROR = 2 * math.exp(LOG_TRUNCATED_TAIL)


class Table(NamedTuple):
    """The probabilities of 0, 1, 2, ... with bounds on their error.

    Each is off by at most the share `relative` of itself, plus further errors that add up to at most `absolute`.
    """

    probabilities: Floats
    relative: float
    absolute: float


def compound(term: Pmf, count: Pmf) -> Pmf:
    """Return the distribution of the sum of a random `count` of independent draws of `term`, by Horner's rule."""
    checked_table_length("the sum", term.max * count.max)
    total = count.probabilities[-1:].copy()
    for weight in count.probabilities[count.min : -1][::-1]:
        total = convolve(total, term.probabilities)
        total[0] += weight
    total = convolve(total, term.sum_of(count.min).probabilities)
    is_always_zero = not total[1:].any()
    return tabulated(total, not is_always_zero and (term.is_truncated or count.is_truncated))


def geometric_sum(term: Pmf, stop: float) -> Table:
    """Return the distribution of the sum of one or more draws, which ends after each with probability `stop`.

    With P the generating function of a draw, that of the sum is ``stop·P / (1 - (1 - stop)·P)``. Its coefficients are
    the impulse response of a linear filter. The filter takes time in proportion to the lengths of both tables, so for
    long ones the function is evaluated at the roots of unity instead.
    """
    probabilities = term.probabilities
    if stop == 1 or not term.max:
        return Table(probabilities, relative=4 * EPSILON, absolute=0.0)
    length = checked_table_length("the sum", lundberg_height(probabilities, survival=1 - stop) + term.max)
    if length * len(probabilities) <= MOST_FILTER_PRODUCTS:
        return _geometric_sum_by_filter(probabilities, stop, length)
    return _geometric_sum_by_fft(probabilities, stop, length)


def _geometric_sum_by_filter(probabilities: Floats, stop: float, length: int) -> Table:
    denominator = -(1 - stop) * probabilities
    # This is 1 - (1 - stop)·P(0), written so that nothing cancels.
    denominator[0] = stop + (1 - stop) * probabilities[1:].sum()
    impulse = np.zeros(length)
    impulse[0] = 1
    table = scipy.signal.lfilter(stop * probabilities, denominator, impulse)
    most_draws = 1 - LOG_TRUNCATED_TAIL / stop
    return Table(table, relative=most_draws * (len(probabilities) + 4) * EPSILON, absolute=_TRUNCATION_ERROR)


def _geometric_sum_by_fft(probabilities: Floats, stop: float, length: int) -> Table:
    size = scipy.fft.next_fast_len(length, real=True)
    transform = scipy.fft.rfft(probabilities, size)
    table = scipy.fft.irfft(stop * transform / (1 - (1 - stop) * transform), size)[:length]
    rounding = 8 * EPSILON * math.log2(size) * math.sqrt(size * (probabilities @ probabilities)) / stop
    return Table(table.clip(0), relative=0.0, absolute=rounding + _TRUNCATION_ERROR)
