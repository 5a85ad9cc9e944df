"""Gauss-Seidel iteration and successive over-relaxation."""

import math
from itertools import count

import numpy as np

from chains.arrays import Floats
from chains.stationary.balance import Balance, Settings, Solution
from chains.stationary.iteration import Iterate, Iterates, converge

# Plain sweeps can cycle for ever, or wipe out a start with zeros. Under-relaxing the first of a few prevents both.
FIRST_SWEEP_FACTOR = 0.9
_SWEEPS_PER_CHECK = 4
_CHECKS_BEFORE_BACKING_OFF = 10
# The imbalance has stopped falling unless those checks bring it below this share of what it was.
_LEAST_PROGRESS = 0.999


def gauss_seidel(balance: Balance, guess: Floats | None, settings: Settings) -> Solution:
    return converge("gauss-seidel", _iterates(balance, balance.flow_of(guess), 1.0), balance, settings)


def sor(balance: Balance, guess: Floats | None, settings: Settings) -> Solution:
    return converge("sor", _iterates(balance, balance.flow_of(guess), settings.relaxation), balance, settings)


def _iterates(balance: Balance, flow: Floats, factor: float) -> Iterates:
    """Yield the flow after every few sweeps.

    Over-relaxation can diverge on a Markov chain, so `factor` moves halfway to 1 whenever the imbalance stops falling.
    """
    from chains.matrices.relaxation import relax

    earlier_imbalance = math.inf
    for checks in count():
        imbalance = balance.imbalance(flow)
        yield Iterate(flow, imbalance, checks * _SWEEPS_PER_CHECK)
        if checks % _CHECKS_BEFORE_BACKING_OFF == 0:
            if factor > 1 and not imbalance < _LEAST_PROGRESS * earlier_imbalance:
                factor = (1 + factor) / 2
            earlier_imbalance = imbalance
        for sweep in range(_SWEEPS_PER_CHECK):
            relax(balance.incoming, flow, factor=min(factor, FIRST_SWEEP_FACTOR) if sweep == 0 else factor)
            if factor > 1:
                np.abs(flow, out=flow)
        flow /= flow.sum()
