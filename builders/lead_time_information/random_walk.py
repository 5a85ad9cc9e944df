"""Lead times that wander."""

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
        Z.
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
    means = np.arange(1, longest + 1)[:, None] + number("drift", drift, -math.inf)
    edges = (np.array([-math.inf, *np.arange(1.5, longest), math.inf]) - means) / positive("volatility", volatility)
    # Each probability comes from its nearer tail, so that none is lost to cancellation.
    matrix = np.where(edges[:, :-1] > 0, -np.diff(scipy.special.ndtr(-edges)), np.diff(scipy.special.ndtr(edges)))
    return MarkovChain(matrix, states=range(1, longest + 1))
