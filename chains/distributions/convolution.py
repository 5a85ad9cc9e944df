"""Convolution of non-negative sequences."""

import numpy as np
import scipy

from chains.arrays import EPSILON, Floats

_MOST_DIRECT_PRODUCTS = 2 * 10**9


def convolve(first: Floats, second: Floats, length: int | None = None) -> Floats:
    """The first `length` terms of the convolution, or all of them.

    The direct sum keeps small terms accurate and zeros exact, so the FFT is kept for the longest sequences.
    """
    first, second = first[:length], second[:length]
    result = np.zeros(len(first) + len(second) - 1 if length is None else length)
    (start_a, a), (start_b, b) = _nonzero_run(first), _nonzero_run(second)
    if len(a) and len(b):
        if len(a) * len(b) <= _MOST_DIRECT_PRODUCTS:
            product = np.convolve(a, b)
        else:
            # scipy.signal has this, but takes a second to import.
            size = scipy.fft.next_fast_len(terms := len(a) + len(b) - 1, real=True)
            product = scipy.fft.irfft(scipy.fft.rfft(a, size) * scipy.fft.rfft(b, size), size)[:terms]
            product[product < 4 * EPSILON * product.max()] = 0
        target = result[start_a + start_b :][: len(product)]
        target[:] = product[: len(target)]
    return result


def convolution_power(terms: Floats, count: int, length: int | None = None) -> Floats:
    """`terms` convolved with itself to make `count` factors, by repeated squaring."""
    result = convolve(np.ones(1), np.ones(1), length)
    while count:
        if count % 2:
            result = convolve(result, terms, length)
        count //= 2
        if count:
            terms = convolve(terms, terms, length)
    return result


def tail_sums(terms: Floats) -> Floats:
    """Entry k is the sum of the terms from k on, added from the far end so that small tails stay accurate."""
    return np.cumsum(terms[::-1])[::-1].copy()


def mean_left(probabilities: Floats) -> Floats:
    """Entry k is E(k - X)⁺."""
    return np.append(0.0, np.cumsum(np.cumsum(probabilities))[:-1])


def mean_short(probabilities: Floats) -> Floats:
    """Entry k is E(X - k)⁺."""
    return tail_sums(np.append(tail_sums(probabilities)[1:], 0.0))


def common_factor(probabilities: Floats) -> int:
    """Of all the values that can occur; 1 if that is only 0."""
    return int(np.gcd.reduce(np.flatnonzero(probabilities))) or 1


def padded(terms: Floats, length: int) -> Floats:
    """A copy of exactly this length: cut, or filled up with zeros."""
    result = np.zeros(length)
    result[: len(terms)] = terms[:length]
    return result


def _nonzero_run(terms: Floats) -> tuple[int, Floats]:
    nonzero = np.flatnonzero(terms)
    return (int(nonzero[0]), terms[nonzero[0] : nonzero[-1] + 1]) if len(nonzero) else (0, terms[:0])
