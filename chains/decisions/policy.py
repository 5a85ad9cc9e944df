"""A policy as a table of actions."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, TypeGuard

import numpy as np

from chains.arguments import shown, whole_number
from chains.arrays import Integers
from chains.decisions.bellman import Bellman
from chains.decisions.clock import Clock, find_clock
from chains.decisions.picture import draw_policy
from chains.decisions.sliced_induction import choices_of_states
from chains.decisions.sparse_process import SparseProcess
from chains.display import Summarised, html_table
from chains.errors import InputError
from chains.markov_chain import MarkovChain
from chains.running.deferred import Axes, pd
from chains.running.memory import memory_limit, require_memory
from chains.states.exploration import BYTES_PER_STATE, BYTES_PER_TRANSITION
from chains.states.labels import StateLabel, States

_STATES_SHOWN = 10


class _NotGiven(int):
    """The period 0, as a default that can be told from a 0 that the user gave."""


_NOT_GIVEN = _NotGiven(0)


def horizon_of(policy: object) -> int | None:
    """The number of periods that a policy is for, if it takes the period too."""
    return getattr(policy, "horizon", None)


def in_period(policy: Any, period: int | None) -> Callable[[Any], Any]:
    """The policy's decision rule in one period. A stationary policy is its own rule, and needs no period."""
    horizon = horizon_of(policy)
    if horizon is not None and period is None:
        raise InputError(
            f"this policy is for a horizon of {horizon} periods, so it has no long run; call evaluate or simulate with "
            f"horizon={horizon}, or policy.chain(period) for the chain of one period"
        )
    return policy if horizon is None else lambda state: policy(state, period)


def is_enumerated_solution(policy: object) -> TypeGuard[DecisionPolicy]:
    """Whether a policy was solved on enumerated states, so that it may lack some of those in a fast path's table."""
    return isinstance(policy, DecisionPolicy) and isinstance(policy.process, SparseProcess)


class DecisionPolicy(Summarised):
    """The action for each state: ``policy(state)``, or ``policy(state, period)`` within a horizon.

    Where no period is given, it is 0. The exception is a state with a part that tells the period, such as the day of a
    season: it is shown in the first period in which it can occur.

    Attributes
    ----------
    horizon : int or None
        Periods count from 0.
    process : Bellman
        What was solved.

    Examples
    --------
    >>> import markovinv as mi
    >>> process = mi.DecisionProcess({"stay": [[1, 0], [0, 1]], "swap": [[0, 1], [1, 0]]}, costs=[[2, 3], [1, 3]])
    >>> policy = process.solve().policy
    >>> policy(0), policy(1)
    ('swap', 'stay')
    """

    def __init__(self, process: Bellman, choices: Sequence[Integers], horizon: int | None) -> None:
        self.process = process
        self.horizon = horizon
        self._choices = choices

    def __call__(self, state: object, period: int = _NOT_GIVEN) -> Any:
        names = self.process.states.names
        if isinstance(state, Mapping) and set(state) == set(names):
            state = tuple(state[name] for name in names)
        if isinstance(state, np.ndarray):
            parts = tuple(state.ravel().tolist())
            state = parts[0] if len(parts) == 1 and not isinstance(self.process.states.labels[0], tuple) else parts
        index = self.process.states.find(state)
        if period is _NOT_GIVEN and index is not None and self._clock is not None:
            period = max(self._clock.period_of(self.process.states.labels[index]), 0)
        checked_period(self, period)
        if index is not None:
            indices = np.array([index])
            if self.horizon is None or self.process.is_covered(indices, period)[0]:
                return self.process.actions(indices, choices_at(self, indices, period))[0]
        action = self.process.action_from(state, self)
        if action is None:
            when = "" if self.horizon is None else f" in period {period}"
            example = shown(self.process.states.labels[self.process.start])
            raise InputError(
                f"state {shown(state)} is not among those solved{when}, such as {example}; solve with it as the start"
            )
        return action

    def to_frame(self, period: int = _NOT_GIVEN) -> pd.DataFrame:
        """A row for each state, with its ``action`` or ``order``, or a column for each decision. It is a policy too.

        Examples
        --------
        >>> import markovinv as mi
        >>> mi.DecisionProcess([[[1]], [[1]]], costs=[[2, 1]]).solve().policy.to_frame().action.tolist()
        [1]
        """
        indices, choices = self._shown(period)
        actions = self.process.action_table(indices, choices)
        return pd.DataFrame(actions, self.process.states.index(indices))

    def chain(self, period: int = 0, *, max_memory: float | None = None) -> MarkovChain:
        """The chain from one decision to the next, on all the states that were solved. Durations play no part.

        Examples
        --------
        >>> import markovinv as mi
        >>> mi.DecisionProcess([[[0, 1], [1, 0]]], costs=0).solve().policy.chain().period
        2
        """
        process = self.process
        needed = len(process) * (BYTES_PER_STATE + BYTES_PER_TRANSITION * process.row_length)
        advice = "Raise max_memory, or call evaluate(model, policy) for its cost."
        require_memory("the policy's chain", len(process), needed, memory_limit(max_memory), advice)
        indices = np.arange(len(process))
        states = States(tuple(process.states.named(indices)), process.states.names)
        states.sets = process.states.sets
        choices = self.choices(period)
        if self.horizon is not None:
            process = process.with_periods_left(self.horizon - period)
        return MarkovChain(process.rows(indices, choices).matrix, states)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        period: int = _NOT_GIVEN,
        decision: str | None = None,
        at: Mapping[str | int, object] | None = None,
    ) -> Axes:
        """Draw the action against the state: a curve, or a heat map over the first two parts of the state.

        Needs the extra ``plot``.

        Parameters
        ----------
        ax : Axes, optional
        period : int, optional
        decision : str, optional
            Which of several decisions to draw; by default the first.
        at : dict, optional
            The slice to draw: values at which to hold some parts of the state, by name or position. The first two of
            the other parts are drawn, and any further ones are held at their values in the start state.

        Examples
        --------
        >>> import markovinv as mi
        >>> mi.DecisionProcess([[[0, 1], [1, 0]]], costs=0).solve().policy.plot().get_xlabel()
        'state'
        """
        indices, choices = self._shown(period)
        ax = draw_policy(self.process, indices, choices, decision, at or {}, ax)
        ax.set_title(", ".join(filter(None, [ax.get_title(), self._which_period(period)])))
        return ax

    def choices(self, period: int = 0) -> Integers:
        """For fast paths: the number of the action in every state of `process`."""
        return self._choices[checked_period(self, period)]

    @cached_property
    def _clock(self) -> Clock | None:
        return None if self.horizon is None else find_clock(self.process, self.horizon, self.choices)

    def _shown(self, period: int) -> tuple[Integers, Integers]:
        """The indices of the states to show, and their choices."""
        if period is not _NOT_GIVEN or self._clock is None:
            indices = self.process.covered(checked_period(self, period))
            return indices, choices_at(self, indices, period)
        by_period = self._clock.indices_by_period(self.process)
        indices = np.concatenate(list(by_period.values()))
        choices = np.concatenate([choices_at(self, own, own_period) for own_period, own in by_period.items()])
        in_order = np.argsort(indices)
        return indices[in_order], choices[in_order]

    def _which_period(self, period: int) -> str:
        if self.horizon is None:
            return ""
        return f"period {period}" if period is not _NOT_GIVEN or self._clock is None else "each state in its own period"

    def _summary_(self) -> dict[str, object]:
        return {"states": len(self.process), "horizon": self.horizon}

    def _repr_html_(self) -> str:
        process = self.process
        indices, choices = self._shown(_NOT_GIVEN)
        first = int(np.searchsorted(indices, process.start))
        indices, choices = indices[first : first + _STATES_SHOWN], choices[first : first + _STATES_SHOWN]
        extent = "from the start on" if len(indices) < len(process) else ""
        title = ", ".join(filter(None, [repr(self), self._which_period(_NOT_GIVEN), extent]))
        rows: dict[StateLabel, object] = {}
        if process.states.names:
            rows[", ".join(process.states.names)] = ", ".join(process.action_table(indices, choices))
        rows.update(zip(process.states.named(indices), process.actions(indices, choices), strict=True))
        return html_table(title, rows)


def checked_period(policy: DecisionPolicy, period: int) -> int:
    """The period whose choices hold in the given one. A policy with no horizon has only period 0."""
    period = whole_number("period", period)
    if policy.horizon is None:
        return 0
    if period >= policy.horizon:
        raise InputError(f"period counts from 0, so it must be below the horizon of {policy.horizon}, not {period}")
    return period


def choices_at(policy: DecisionPolicy, indices: Integers, period: int) -> Integers:
    """The policy's `choices` in some states. Unlike all of them, these may be at hand without further solving."""
    by_period = policy._choices  # noqa: SLF001 (a public member of DecisionPolicy would be released)
    return choices_of_states(by_period, indices, checked_period(policy, period))
