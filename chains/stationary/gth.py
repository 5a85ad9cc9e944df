"""The Grassmann-Taksar-Heyman method: dense, banded or sparse, and accurate in every entry."""

import numpy as np

from chains.arrays import Floats
from chains.elimination.choice import eliminate, modest_work, require_factors
from chains.elimination.factors import Factors
from chains.running.memory import suggesting_call
from chains.stationary.balance import Balance, Settings, Solution

# A probability that is this many powers of two below the greatest is 0 as a float.
_LEAST_EXPONENT = -2000


@suggesting_call(lambda: 'stationary(method="auto"), which iterates where elimination does not fit')
def gth(balance: Balance, guess: Floats | None, settings: Settings) -> Solution:
    return _solution(balance, require_factors(balance.jumps, np.zeros(balance.size), settings.max_memory))


def gth_if_modest(balance: Balance, guess: Floats | None, settings: Settings) -> Solution | None:
    """Solve by elimination, or return None if that does not fit in memory or iteration is likely to be quicker."""
    factors = eliminate(balance.jumps, np.zeros(balance.size), settings.max_memory, modest_work(balance.jumps))
    return None if factors is None else _solution(balance, factors)


def _solution(balance: Balance, factors: Factors) -> Solution:
    """Divide the flow by the outflow, in mantissas and exponents, since it may span more than the range of a float."""
    flow_mantissas, flow_exponents = factors.null_vector()
    outflow_mantissas, outflow_exponents = np.frexp(balance.outflow)
    mantissas, carries = np.frexp(flow_mantissas / outflow_mantissas)
    exponents = flow_exponents + carries - outflow_exponents
    greatest = exponents[mantissas > 0].max()
    weights = np.ldexp(mantissas, (exponents - greatest).clip(_LEAST_EXPONENT, 0).astype(np.int32))
    return Solution(weights / weights.sum(), factors.method, relative_error=factors.error)
