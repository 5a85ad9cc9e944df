"""Convolution of non-negative sequences."""

import numpy as np
import scipy

from chains.arrays import EPSILON, Floats

_MOST_DIRECT_PRODUCTS = 2 * 10**9


def convolve(first: Floats, second: Floats, length: int | None = None) -> Floats:
    """Return the first `length` terms of the convolution, or all of them.

    The direct sum keeps small terms accurate and zeros exact, so the FFT is kept for the longest sequences.
    """
    first, second = first[:length], second[:length]
    result = np.zeros(len(first) + len(second) - 1 if length is None else length)
    first_offset, first = _without_outer_zeros(first)
    second_offset, second = _without_outer_zeros(second)
    if len(first) and len(second):
        is_short = len(first) * len(second) <= _MOST_DIRECT_PRODUCTS
        product = np.convolve(first, second) if is_short else _convolve_by_fft(first, second)
        offset = first_offset + second_offset
        target = result[offset : offset + len(product)]
        target[:] = product[: len(target)]
    return result


def convolution_power(terms: Floats, count: int, length: int | None = None) -> Floats:
    """Return the `count`-fold convolution of `terms`, or its first `length` terms, by repeated squaring."""
    result = convolve(np.ones(1), np.ones(1), length)
    while count:
        if count % 2:
            result = convolve(result, terms, length)
        count //= 2
        if count:
            terms = convolve(terms, terms, length)
    return result


def tail_sums(terms: Floats) -> Floats:
    """Return the sum of the terms from k on, for each k. Adding from the far end keeps small tails accurate."""
    return np.cumsum(terms[::-1])[::-1].copy()


def complementary_loss_function(probabilities: Floats) -> Floats:
    """Return the complementary loss function E(k - X)⁺, for each value k of X."""
    return np.append(0.0, np.cumsum(np.cumsum(probabilities))[:-1])


def loss_function(probabilities: Floats) -> Floats:
    """Return the loss function E(X - k)⁺, for each value k of X."""
    return tail_sums(np.append(tail_sums(probabilities)[1:], 0.0))


def common_factor(probabilities: Floats) -> int:
    """Return the greatest common divisor of the values that can occur, or 1 if only 0 can."""
    return int(np.gcd.reduce(np.flatnonzero(probabilities))) or 1


def padded(terms: Floats, length: int) -> Floats:
    """Return a copy of exactly this length, truncated or filled up with zeros."""
    result = np.zeros(length)
    result[: len(terms)] = terms[:length]
    return result


def _without_outer_zeros(terms: Floats) -> tuple[int, Floats]:
    """Return the number of leading zeros, and the terms without their leading and trailing zeros."""
    nonzero = np.flatnonzero(terms)
    if not len(nonzero):
        return 0, terms[:0]
    return int(nonzero[0]), terms[nonzero[0] : nonzero[-1] + 1]


def _convolve_by_fft(first: Floats, second: Floats) -> Floats:
    """Convolve, and set to 0 the terms that are lost in rounding. scipy.signal would take a second to import."""
    length = len(first) + len(second) - 1
    size = scipy.fft.next_fast_len(length, real=True)
    product = scipy.fft.irfft(scipy.fft.rfft(first, size) * scipy.fft.rfft(second, size), size)[:length]
    product[product < 4 * EPSILON * product.max()] = 0
    return product
