"""A decision process from a start state and a step, by enumerating the states that some actions can reach."""

import math
from array import array
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from chains.arguments import number, positive, shown
from chains.decisions.checks import checked_process, no_action_error, pair_name
from chains.decisions.sparse_process import SparseProcess
from chains.decisions.uniformisation import uniformised_rows
from chains.errors import InputError
from chains.states.exploration import Exploration
from chains.states.labels import Action, StateLabel, States

# A process with no more states than this is solved in all of them, however short the horizon.
_EXPLORE_AT_LEAST = 2_000


def explore_process(
    start: StateLabel,
    actions: Callable[[Any], Iterable[Action]],
    step: Callable[[Any, Any], object],
    max_states: int,
    max_memory: float | None,
    horizon: int | None = None,
    normalize: bool = False,
    *,
    within_horizon_only: bool = False,
    continuous: bool = False,
) -> SparseProcess:
    """The arguments are those of `DecisionProcess.explore`.

    States beyond the reach of a `horizon` are left out if there are many, or with `within_horizon_only`.
    """
    for name, function in (("actions", actions), ("step", step)):
        if not callable(function):
            raise InputError(f"{name} must be a function, not {shown(function)}")
    if continuous and normalize:
        raise InputError("rates need not sum to 1, so there is nothing to normalize in continuous time")
    pairs = _Pairs(Exploration(max_states, max_memory), continuous)
    exploration = pairs.exploration
    action_counts = array("q")
    first_periods = array("q", [0])
    has_stopped_at_horizon = False
    least_states = 0 if within_horizon_only else _EXPLORE_AT_LEAST

    def expand(state: StateLabel) -> None:
        nonlocal has_stopped_at_horizon
        period = first_periods[len(action_counts)]
        pairs_before = len(pairs.actions)
        if horizon is not None and period >= horizon and len(exploration.states) > least_states:
            # Only the terminal value of this state matters, so it gets a loop in place of its actions.
            has_stopped_at_horizon = True
            pairs.add(state, None, (0.0, {state: 1}))
        else:
            available = actions(state)
            if not isinstance(available, Iterable):
                raise InputError(f"actions must give a collection for state {shown(state)}, not {shown(available)}")
            for action in available:
                pairs.add(state, action, step(state, action))
        if len(pairs.actions) == pairs_before:
            raise no_action_error(state)
        action_counts.append(len(pairs.actions) - pairs_before)
        first_periods.extend([period + 1] * (len(exploration.states) - len(first_periods)))

    exploration.walk(start, expand)
    matrix, rate = exploration.matrix(), None
    if continuous:
        matrix, rate = uniformised_rows(matrix, np.repeat(np.arange(len(action_counts)), action_counts))
    process = checked_process(
        States(tuple(exploration.states)),
        np.array(action_counts),
        pairs.actions,
        matrix,
        np.array(pairs.costs),
        np.array(pairs.durations),
        normalize,
    )
    process.uniformisation_rate = rate
    if has_stopped_at_horizon:
        process.first_periods = np.array(first_periods)
    return process


class _Pairs:
    """The pairs of state and action that have been found so far. The exploration holds their transitions."""

    def __init__(self, exploration: Exploration, continuous: bool) -> None:
        self._continuous = continuous
        self.exploration = exploration
        self.actions: list[Action] = []
        self.costs = array("d")
        self.durations = array("d")

    def add(self, state: StateLabel, action: Action, result: object) -> None:
        """Check and record what the step returned."""

        def name() -> str:
            return pair_name(state, action)

        if not (isinstance(result, tuple | list) and len(result) in ((2,) if self._continuous else (2, 3))):
            form = "(cost rate, rates)" if self._continuous else "(cost, successors[, duration])"
            raise InputError(f"step must give {form} for {name()}, not {shown(result)}")
        cost = result[0]
        # The full check spells out the pair's name, which is too slow to do for every pair.
        if not (type(cost) is float and math.isfinite(cost)):
            cost = number(f"the cost of {name()}", cost, -math.inf)
        self.costs.append(cost)
        self.durations.append(positive(f"the duration of {name()}", result[2]) if len(result) == 3 else 1)
        self.exploration.add_row(name, result[1])
        self.actions.append(action)
