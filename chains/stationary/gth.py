"""The Grassmann-Taksar-Heyman method: dense, banded or sparse, and accurate in every entry."""

import numpy as np

from chains.arrays import Floats
from chains.elimination.choice import eliminate, modest_work, require_factors
from chains.elimination.factors import Factors
from chains.running.memory import naming
from chains.stationary.balance import Balance, Settings, Solution


@naming(lambda: 'stationary(method="auto"), which iterates where elimination does not fit')
def gth(balance: Balance, guess: Floats | None, settings: Settings) -> Solution:
    return _solution(balance, require_factors(balance.jumps, np.zeros(balance.size), settings.max_memory))


def gth_if_modest(balance: Balance, guess: Floats | None, settings: Settings) -> Solution | None:
    factors = eliminate(balance.jumps, np.zeros(balance.size), settings.max_memory, modest_work(balance.jumps))
    return None if factors is None else _solution(balance, factors)


def _solution(balance: Balance, factors: Factors) -> Solution:
    mantissas, powers = factors.null_vector()
    rates, rate_powers = np.frexp(balance.outflow)
    mantissas, shifts = np.frexp(mantissas / rates)
    powers = powers + shifts - rate_powers
    weights = np.ldexp(mantissas, (powers - powers[mantissas > 0].max()).clip(-2000, 0).astype(np.int32))
    return Solution(weights / weights.sum(), factors.method, relative_error=factors.error)
