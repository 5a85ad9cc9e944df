"""A Markov chain of quoted lead times: equation (6) of Bendre and Nielsen (2011)."""

import math

import numpy as np
import scipy

from chains import MarkovChain
from chains.arguments import number, positive, whole_number


def random_walk_lead_times(max_lead_time: int, drift: float, volatility: float) -> MarkovChain:
    """Each period the lead time takes a normal step, is rounded, and is kept from 1 to `max_lead_time`.

    Parameters
    ----------
    max_lead_time : int
        Z, the longest lead time.
    drift, volatility : float
        μ and σ, the mean and the standard deviation of a step.

    Examples
    --------
    >>> import markovinv as mi
    >>> mi.random_walk_lead_times(2, drift=0, volatility=1).matrix.toarray().round(4)
    array([[0.6915, 0.3085],
           [0.3085, 0.6915]])
    """
    longest = whole_number("max_lead_time", max_lead_time, least=1)
    drift = number("drift", drift, -math.inf)
    volatility = positive("volatility", volatility)

    # Row i has the standardised edges of the intervals that round to each lead time, after a step from i + 1.
    means = np.arange(1, longest + 1)[:, None] + drift
    rounding_edges = np.array([-math.inf, *np.arange(1.5, longest), math.inf])
    edges = (rounding_edges - means) / volatility

    # Each probability comes from its nearer tail, so that none is lost to cancellation.
    from_upper_tail = -np.diff(scipy.special.ndtr(-edges))
    from_lower_tail = np.diff(scipy.special.ndtr(edges))
    matrix = np.where(edges[:, :-1] > 0, from_upper_tail, from_lower_tail)
    return MarkovChain(matrix, states=range(1, longest + 1))
