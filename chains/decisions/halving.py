"""Tells when an iteration has stopped closing in."""

import math


class Halving:
    """Counts the steps since a span last fell to half."""

    def __init__(self, patience: int) -> None:
        self._patience = patience
        self._span = math.inf
        self._steps = 0

    def has_stalled(self, span: float) -> bool:
        self._steps += 1
        if span < self._span / 2:
            self._span, self._steps = span, 0
        return self._steps > self._patience
