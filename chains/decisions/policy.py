"""A policy as a table of actions."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from chains.arguments import shown, whole_number
from chains.arrays import Integers
from chains.decisions.bellman import Bellman
from chains.decisions.picture import draw_policy
from chains.display import Summarised, html_table
from chains.errors import InputError
from chains.markov_chain import MarkovChain
from chains.running.deferred import Axes, pd
from chains.running.memory import memory_limit, require_memory
from chains.states.exploration import BYTES_PER_STATE, BYTES_PER_TRANSITION
from chains.states.labels import StateLabel, States

_STATES_SHOWN = 10


def horizon_of(policy: object) -> int | None:
    """The number of periods that a policy is for, if it takes the period too."""
    return getattr(policy, "horizon", None)


def in_period(policy: Any, period: int | None) -> Callable[[Any], Any]:
    """The policy's decision rule in one period. A stationary policy is its own rule, and needs no period."""
    horizon = horizon_of(policy)
    if horizon is not None and period is None:
        raise InputError(f"this policy is for a horizon of {horizon} periods, so it has no long run; pass horizon=")
    return policy if horizon is None else lambda state: policy(state, period)


class DecisionPolicy(Summarised):
    """The action for each state: ``policy(state)``, or ``policy(state, period)`` within a horizon.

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

    def __init__(self, process: Bellman, choices: list[Integers], horizon: int | None) -> None:
        self.process = process
        self.horizon = horizon
        self._choices = choices

    def __call__(self, state: object, period: int = 0) -> Any:
        choices = self.choices(period)
        index = self.process.states.find(state)
        if index is not None:
            indices = np.array([index])
            if self.horizon is None or self.process.is_covered(indices, period)[0]:
                return self.process.actions(indices, choices[indices])[0]
        action = self.process.action_from(state, self)
        if action is None:
            when = "" if self.horizon is None else f" in period {period}"
            example = shown(self.process.states.labels[self.process.start])
            raise InputError(
                f"state {shown(state)} is not among those solved{when}, such as {example}; solve with it as the start"
            )
        return action

    def to_frame(self, period: int = 0) -> pd.DataFrame:
        """A row for each state, with its ``action`` or ``order``, or a column for each decision. It is a policy too.

        Examples
        --------
        >>> import markovinv as mi
        >>> mi.DecisionProcess([[[1]], [[1]]], costs=[[2, 1]]).solve().policy.to_frame().action.tolist()
        [1]
        """
        indices = self.process.covered(period)
        actions = self.process.action_table(indices, self.choices(period)[indices])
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
        choices = self.choices(period)
        if self.horizon is not None:
            process = process.with_periods_left(self.horizon - period)
        return MarkovChain(process.rows(indices, choices).matrix, states)

    def plot(self, ax: Axes | None = None, *, period: int = 0, decision: str | None = None) -> Axes:
        """Draw the action against the state: a curve, or a heat map over the first two parts of the state.

        Further parts are held at their values in the start state. Of several decisions, the first is drawn unless
        `decision` names another. Needs the extra ``plot``.

        Examples
        --------
        >>> import markovinv as mi
        >>> mi.DecisionProcess([[[0, 1], [1, 0]]], costs=0).solve().policy.plot().get_xlabel()
        'state'
        """
        return draw_policy(self.process, self.choices(period), self.process.covered(period), decision, ax)

    def choices(self, period: int = 0) -> Integers:
        """For fast paths: the number of the action in every state of `process`."""
        period = whole_number("period", period)
        if self.horizon is not None and period >= self.horizon:
            raise InputError(f"period counts from 0, so it must be below the horizon of {self.horizon}, not {period}")
        return self._choices[0 if self.horizon is None else period]

    def _summary_(self) -> dict[str, object]:
        return {"states": len(self.process), "horizon": self.horizon}

    def _repr_html_(self) -> str:
        process = self.process
        indices = np.arange(process.start, min(process.start + _STATES_SHOWN, len(process)))
        indices = indices[process.is_covered(indices, 0)]
        choices = self._choices[0][indices]
        title = repr(self) + (", from the start on" if len(indices) < len(process) else "")
        rows: dict[StateLabel, object] = {}
        if process.states.names:
            rows[", ".join(process.states.names)] = ", ".join(process.action_table(indices, choices))
        rows.update(zip(process.states.named(indices), process.actions(indices, choices), strict=True))
        return html_table(title, rows)
