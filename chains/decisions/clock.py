"""Finds the parts of a state that tell the period of a horizon, such as the day of a season.

A part is a *clock* if its next value follows from its present one, whatever the action and the chance. A state then
belongs to the first period in which its clocks show what they do, and its action in any other period means little.
"""

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np

from chains.arrays import Integers
from chains.decisions.bellman import Bellman
from chains.decisions.slices import SlicedProcess
from chains.states.coded import CodedStates

_STATES_TRIED = 200
NEVER = -1


class Clock(NamedTuple):
    """The `places` of the clocks in a state, and the first period in which they show each reading."""

    places: list[int]
    first_periods: dict[tuple[Hashable, ...], int]

    def period_of(self, state: Any) -> int:
        """The period of a state, or `NEVER` if its reading does not come up within the horizon."""
        return self.first_periods.get(tuple(state[place] for place in self.places), NEVER)

    def indices_by_period(self, process: Bellman) -> dict[int, Integers]:
        """The states that belong to each period and were solved in it."""
        periods = self._periods(process)
        in_order = np.argsort(periods, kind="stable")
        shown, starts = np.unique(periods[in_order], return_index=True)
        by_period = dict(zip(shown.tolist(), np.split(in_order, starts[1:]), strict=True))
        by_period.pop(NEVER, None)
        return {period: indices[process.is_covered(indices, period)] for period, indices in by_period.items()}

    def _periods(self, process: Bellman) -> Integers:
        if not isinstance(process.states, CodedStates):
            return np.array([self.period_of(state) for state in process.states.labels])
        readings = process.states.parts(np.arange(len(process)))[:, self.places]
        distinct, rows = np.unique(readings, axis=0, return_inverse=True)
        return np.array([self.first_periods.get(tuple(each), NEVER) for each in distinct.tolist()])[rows.ravel()]


def find_clock(process: Bellman, horizon: int, choices_in: Callable[[int], Integers]) -> Clock | None:
    """The clocks of a process that was solved over a horizon, or None if it has none that move."""
    start = process.states.labels[process.start]
    if not isinstance(start, tuple) or len(start) < 2:
        return None
    if isinstance(process, SlicedProcess):
        places = list(process.clock_parts)
        slices = map(process.slice_states, range(min(horizon + 1, len(process.following))))
        path = process.states.named(np.concatenate([states[:1] for states in slices]))
    else:
        moves = _some_moves(process.with_periods_left(1), process.covered(horizon - 1))
        places = [place for place in range(len(start)) if _follows_from_itself(moves, place)]
        path = _likeliest_path(process, horizon, choices_in, places) if places else []

    places = [place for place in places if any(state[place] != start[place] for state in path)]
    first_periods: dict[tuple[Hashable, ...], int] = {}
    for period, state in enumerate(path[:horizon]):
        first_periods.setdefault(tuple(state[place] for place in places), period)
    return Clock(places, first_periods) if places else None


def _likeliest_path(
    process: Bellman, horizon: int, choices_in: Callable[[int], Integers], places: list[int]
) -> list[Any]:
    """A state for each period, until the horizon ends or a reading of the clocks comes up again."""
    path = []
    readings = set()
    index = process.start
    for period in range(horizon + 1):
        state = process.states.labels[index]
        path.append(state)
        reading = tuple(state[place] for place in places)
        if period == horizon or reading in readings:
            break
        readings.add(reading)
        here = np.array([index])
        row = process.with_periods_left(horizon - period).rows(here, choices_in(period)[here]).matrix
        index = int(row.indices[row.data.argmax()])
    return path


def _some_moves(process: Bellman, indices: Integers) -> list[tuple[Any, Any]]:
    """Pairs of a state and a successor, under the first and the last action, for a sample of these states."""
    tried = np.unique(np.random.default_rng(0).choice(indices, min(len(indices), _STATES_TRIED), replace=False))
    sources = np.tile(tried, 2)
    rows = process.rows(sources, np.append(np.zeros_like(tried), process.action_counts()[tried] - 1))
    entries = rows.matrix.tocoo()
    is_possible = np.isfinite(rows.costs[entries.row]) & (entries.data > 0)
    named = process.states.named
    return list(zip(named(sources[entries.row[is_possible]]), named(entries.col[is_possible]), strict=True))


def _follows_from_itself(moves: list[tuple[Any, Any]], place: int) -> bool:
    next_value: dict[Hashable, Hashable] = {}
    for move in moves:
        if not all(isinstance(state, tuple) and len(state) > place for state in move):
            return False
        before, after = move[0][place], move[1][place]
        if next_value.setdefault(before, after) != after:
            return False
    return bool(moves)
