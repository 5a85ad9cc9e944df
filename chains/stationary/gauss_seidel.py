"""Gauss-Seidel iteration and successive over-relaxation."""

import math
from itertools import count

import numpy as np

from chains.arrays import Floats
from chains.stationary.balance import Balance, Settings, Solution
from chains.stationary.iteration import Iterates, converge

_SWEEPS_PER_CHECK = 4
_CHECKS_BEFORE_BACKING_OFF = 10


def gauss_seidel(balance: Balance, guess: Floats | None, settings: Settings) -> Solution:
    return converge("gauss-seidel", _iterates(balance, balance.flow_of(guess), 1.0), balance, settings)


def sor(balance: Balance, guess: Floats | None, settings: Settings) -> Solution:
    return converge("sor", _iterates(balance, balance.flow_of(guess), settings.relaxation), balance, settings)


def _iterates(balance: Balance, flow: Floats, factor: float) -> Iterates:
    """Over-relaxation can diverge on a Markov chain, so it is halved whenever the residual stops falling."""
    from chains.matrices.relaxation import relax

    before = math.inf
    for checks in count():
        imbalance = balance.imbalance(flow)
        yield flow, imbalance, checks * _SWEEPS_PER_CHECK
        if checks % _CHECKS_BEFORE_BACKING_OFF == 0:
            if factor > 1 and not imbalance < 0.999 * before:
                factor = (1 + factor) / 2
            before = imbalance
        for sweep in range(_SWEEPS_PER_CHECK):
            # Plain sweeps can cycle for ever, or wipe out a start with zeros; a shortened one prevents both.
            relax(balance.incoming, flow, factor=factor if sweep else min(factor, 0.9))
            if factor > 1:
                np.abs(flow, out=flow)
        flow /= flow.sum()
