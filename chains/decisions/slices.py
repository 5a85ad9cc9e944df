"""A process whose states fall into *slices* that follow each other in a fixed order, as the days of a season do.

A period of a horizon then needs only its own slice. Over an infinite horizon, a sweep backward round the cycle of
slices costs as much as one backup of all the states, and goes as far as one backup for each slice.
"""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Self, TypeGuard

import numpy as np

from chains.arrays import Floats, Integers
from chains.decisions.bellman import Bellman
from chains.decisions.halving import Halving
from chains.running.progress import Progress

# The sweeps aim at this share of the tolerance, so that the backup which proves their values is likely to meet it.
_SHARE_OF_TOLERANCE = 0.25
# Once a sweep has left more than this share of the span, later ones are damped, in case the cycle itself is periodic.
_SLOW, _DAMPING = 0.9, 0.7
# They give up once the span has not halved in so many sweeps.
_PATIENCE = 10


class SlicedProcess(Bellman):
    """Slices are numbered by their *reading*, in the order in which they come up from the start.

    Attributes
    ----------
    following : list
        The reading after each. The last leads back to an earlier one, or to itself.
    clock_parts : list
        The parts of a state that tell its reading.
    """

    following: list[int]
    clock_parts: Sequence[int]

    @abstractmethod
    def slice_states(self, reading: int) -> Integers:
        """The numbers of the states in a slice, in rising order."""

    @abstractmethod
    def back_up_slice(
        self, reading: int, values: Floats, discount: float, slack: float | None = None
    ) -> tuple[Floats, Integers]:
        """The new values of a slice, from those of the following one. With a `slack`, also the choices."""

    def with_periods_left(self, periods: int) -> Self:
        return self

    def reading_in(self, period: int) -> int:
        first_in_cycle, count = self.following[-1], len(self.following)
        return period if period < count else first_in_cycle + (period - count) % (count - first_in_cycle)


def is_sliced(process: Bellman) -> TypeGuard[SlicedProcess]:
    return isinstance(process, SlicedProcess) and len(process.following) > 1


def values_by_sweeps(process: SlicedProcess, discount: float, tolerance: float) -> tuple[Floats, int]:
    """Values that are nearly optimal, and the number of sweeps. They prove nothing, but are a start for an iteration.

    Each slice is set to its backup less one number, the `rate`, so that all its residuals are that number. The first
    slice of the cycle has the only others, and the rate is steered towards their midpoint.
    """
    first, count = process.following[-1], len(process.following)
    first_states = process.slice_states(first)
    # What a rate of 1 adds up to, from each slice to the end of the cycle.
    annuities = np.cumsum(discount ** np.arange(count))[::-1]
    values = np.zeros(len(process))
    halving, has_stalled = Halving(_PATIENCE), False
    last_span, step_size = np.inf, 1.0
    sweeps = 0
    with Progress("Solving", "cycles") as progress:
        while not has_stalled:
            sweeps += 1
            for reading in range(count - 1, first, -1):
                values[process.slice_states(reading)], _ = process.back_up_slice(reading, values, discount)
            change = process.back_up_slice(first, values, discount)[0] - values[first_states]
            span = float(np.ptp(change))
            midpoint = float(change.min()) + span / 2
            rate = midpoint / annuities[first]
            cost_per_period = rate + (1 - discount) * values[first_states[0]]
            if span <= _SHARE_OF_TOLERANCE * tolerance * abs(cost_per_period):
                break
            has_stalled = halving.has_stalled(span)
            if span > _SLOW * last_span:
                step_size = _DAMPING
            last_span = span
            values[first_states] += step_size * (change - change[0])
            progress.advance()
    for reading in range(first + 1, count):
        values[process.slice_states(reading)] -= rate * annuities[reading]
    for reading in reversed(range(first)):
        values[process.slice_states(reading)] = process.back_up_slice(reading, values, discount)[0] - rate
    return values - values[process.start], sweeps
