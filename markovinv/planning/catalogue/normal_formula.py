"""The textbook level: mean demand over the lead time and a review period, plus a normal safety stock."""

import math
from statistics import NormalDist

import scipy

from markovinv.search.target import Target

_NORMAL = NormalDist()


def normal_level(mean: float, variance: float, sales_per_review: float, target: Target) -> int:
    """The moments are those of the demand to be covered. The level is rounded up."""
    deviation, (name, share) = math.sqrt(variance), target
    if not deviation or not share:
        return math.ceil(mean - 1e-9) if share else 0
    if name == "service_level":
        factor = _NORMAL.inv_cdf(min(share, 1 - 1e-12))
    else:
        loss = max(1 - share, 1e-12) * sales_per_review / deviation
        factor = scipy.optimize.brentq(lambda z: _NORMAL.pdf(z) - z * _NORMAL.cdf(-z) - loss, -loss - 1, 40)
    return max(math.ceil(mean + factor * deviation - 1e-9), 0)
