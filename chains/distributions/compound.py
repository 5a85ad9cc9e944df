"""Sums of a random number of independent draws."""

import math
from typing import NamedTuple

import numpy as np
import scipy

from chains.arrays import EPSILON, Floats
from chains.distributions.convolution import convolve
from chains.distributions.pmf import Pmf, tabulated
from chains.distributions.pmf_tables import require_room
from chains.distributions.tail_bounds import LOG_CUT, farthest_climb

MOST_FILTER_PRODUCTS = 200_000_000


class Table(NamedTuple):
    """Probabilities of 0, 1, 2, ... Each is off by at most a `relative` share, plus `absolute` among them all."""

    probabilities: Floats
    relative: float
    absolute: float


def compound(term: Pmf, count: Pmf) -> Pmf:
    """The sum of `count` draws of `term`, by Horner's rule."""
    require_room("the sum", term.max * count.max)
    total = count.probabilities[-1:].copy()
    for weight in count.probabilities[count.min : -1][::-1]:
        total = convolve(total, term.probabilities)
        total[0] += weight
    total = convolve(total, term.sum_of(count.min).probabilities)
    return tabulated(total, bool(total[1:].any()) and (term.is_truncated or count.is_truncated))


def geometric_sum(term: Pmf, stop: float) -> Table:
    """The sum of one or more draws, which ends after each with probability `stop`.

    Its generating function is ``stop·P / (1 - (1 - stop)·P)``: the impulse response of a linear filter. The filter
    takes time in proportion to both lengths, so long tables are evaluated at the roots of unity instead.
    """
    terms = term.probabilities
    if stop == 1 or not term.max:
        return Table(terms, 4 * EPSILON, 0.0)
    length = require_room("the sum", farthest_climb(terms, survival=1 - stop) + term.max)
    cut = math.exp(LOG_CUT)
    if length * len(terms) <= MOST_FILTER_PRODUCTS:
        feedback = -(1 - stop) * terms
        feedback[0] = stop + (1 - stop) * terms[1:].sum()
        impulse = np.zeros(length)
        impulse[0] = 1
        draws = 1 - LOG_CUT / stop
        return Table(scipy.signal.lfilter(stop * terms, feedback, impulse), draws * (len(terms) + 4) * EPSILON, 2 * cut)

    size = scipy.fft.next_fast_len(length, real=True)
    transform = scipy.fft.rfft(terms, size)
    table = scipy.fft.irfft(stop * transform / (1 - (1 - stop) * transform), size)[:length]
    rounding = 8 * EPSILON * math.log2(size) * math.sqrt(size * (terms @ terms)) / stop
    return Table(table.clip(0), 0.0, rounding + 2 * cut)
