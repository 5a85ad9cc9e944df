"""Power iteration, damped so that it converges on periodic chains too."""

import math
from itertools import count

from chains.arrays import Floats
from chains.stationary.balance import Balance, Settings, Solution
from chains.stationary.iteration import Iterate, Iterates, converge

_STEPS_PER_CHECK = 4


def power(balance: Balance, guess: Floats | None, settings: Settings, patience: float = math.inf) -> Solution:
    return converge("power", _iterates(balance, balance.flow_of(guess)), balance, settings, patience)


def _iterates(balance: Balance, flow: Floats) -> Iterates:
    for done in count(0, _STEPS_PER_CHECK):
        stepped = balance.step(flow)
        yield Iterate(flow, balance.imbalance(flow, stepped), done)
        # Averaging two successive flows damps the oscillation of a periodic chain.
        flow += stepped
        flow /= flow.sum()
        for _ in range(_STEPS_PER_CHECK - 1):
            flow = balance.step(flow)
