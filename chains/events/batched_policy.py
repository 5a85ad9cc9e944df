"""One interface for asking any kind of policy about many states of a grid at once."""

from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from typing import Any, cast

import numpy as np

from chains.arguments import shown
from chains.arrays import Floats, Integers
from chains.decisions.given_policies import RandomPolicy, TablePolicy, Vectorized, checked_actions, policy_inputs
from chains.decisions.mixed_policies import MixedActionError, MixedPolicy
from chains.decisions.policy import DecisionPolicy, choices_at, in_period
from chains.distributions.pmf import Pmf
from chains.errors import InputError
from chains.events.grid import GridStates
from chains.events.policy_checks import has_names
from chains.events.tables import Tables
from chains.states.labels import StateLabel


def has_probabilities(answer: Any, decisions: Collection[str]) -> bool:
    """Whether a policy's answer is by action, and not by the name of a decision or a row of one entry for each."""
    if not hasattr(answer, "items") or any(key in decisions for key, _ in answer.items()):
        return False
    return isinstance(answer, Mapping | Pmf) or len(answer) != len(decisions) or isinstance(answer.index[0], tuple)


class BatchedPolicy:
    """A policy in one period, or in every period if `period` is None.

    States come with a row each and a column for each slot. Actions have a row for each state and a column for each
    decision. A `Vectorized` policy, a numeric frame, and the solved policy of a model with the same variables answer
    for all the states together. Any other policy is called once for each state, and so are the first two where some
    choices are names.

    Attributes
    ----------
    is_batched : bool
        Whether the policy answers for all the states together, so that it saves time to ask about many.
    is_random : bool
        Whether it draws at random, so that no answer may be kept.
    is_mixed : bool
        Whether it gives probabilities, so that `weighted_actions` must be used in place of `actions`.
    sums : array or None
        The weights of the sums that the policy sees in place of the state, if it has any.
    """

    def __init__(self, policy: Callable[..., object], period: int | None, tables: Tables) -> None:
        self._policy = policy
        self._period = 0 if period is None else period
        self._grid = grid = tables.grid
        self._decisions = tables.decisions
        self._decision_count = len(tables.decisions)
        # For each decision among names, by its column: its own name, and the code of each choice.
        self._names = {
            column: (name, {value: code for code, value in enumerate(tables.values[wire])})
            for column, (name, wire) in enumerate(tables.decisions.items())
            if has_names(tables, name)
        }
        self._vectorized = policy if isinstance(policy, Vectorized) and not self._names else None
        self._rule: Callable[[Any], Any] = in_period(policy, period)
        self.is_random = isinstance(policy, RandomPolicy)
        self.is_mixed = isinstance(policy, MixedPolicy)
        self.sums = None if self._vectorized is None else self._vectorized.sums
        no_states = np.zeros((0, len(grid.shape)), np.int64)
        if self._vectorized is not None:
            # This refuses weights that do not fit the state.
            policy_inputs(self._vectorized, no_states)
            self.is_batched = True
        else:
            self.is_batched = self._looked_up(no_states) is not None

    def actions(self, states: Integers) -> Floats:
        """The action in each state. Where the policy has none, its own error is raised."""
        seen = states if self._vectorized is None else policy_inputs(self._vectorized, states)
        actions = self.actions_or_nan(seen)
        unanswered = np.flatnonzero(np.isnan(actions).any(axis=1))
        if len(unanswered):
            # Asked about that state alone, the policy raises an error that names it.
            self._one_by_one(states[unanswered[:1]])
        return actions

    def weighted_actions(self, states: Integers) -> tuple[Integers, Floats, Floats]:
        """For every action that a mixed policy may take: the place of its state among these, itself, and its chance."""
        places, actions, chances = [], [], []
        for place, state in enumerate(self._grid.labels(states)):
            for action, chance in self._rule(state).items():
                places.append(place)
                actions.append(self._requests(action, state))
                chances.append(chance)
        return np.array(places), np.array(actions), np.array(chances)

    def actions_or_nan(self, seen: Integers) -> Floats:
        """The action for each row of what the policy sees: states, or their sums. A batched one gives NaN for none."""
        if self._vectorized is not None:
            return checked_actions(self._vectorized.function, seen, self._decision_count)
        actions = self._looked_up(seen)
        if actions is None:
            return self._one_by_one(seen)
        # This checks their shape.
        return checked_actions(lambda _: actions, seen, self._decision_count)

    def _looked_up(self, states: Integers) -> Floats | None:
        """The actions of a policy that is stored as arrays, or None if it has to be called state by state."""
        if isinstance(self._policy, TablePolicy) and not self._names:
            return self._policy.many(states)
        if isinstance(self._policy, DecisionPolicy):
            return self._from_solution(self._policy, states)
        return None

    def _from_solution(self, policy: DecisionPolicy, states: Integers) -> Floats | None:
        process = policy.process
        solved = process.states
        if not isinstance(solved, GridStates) or solved.names != self._grid.names:
            return None
        indices = solved.indices(solved.grid.keys(states))
        is_solved = (indices >= 0) & process.is_covered(indices, self._period)
        # The first state stands in for those that were not solved, until their actions are replaced below.
        indices = indices.clip(min=0)
        choices = np.zeros(len(indices), np.int64)
        choices[is_solved] = choices_at(policy, indices[is_solved], self._period)
        columns = list(process.action_table(indices, choices).values())
        beyond = None if self._names else process.action_beyond(None)
        if self._names and len(columns) != self._decision_count:
            return None
        for column, (_, codes) in self._names.items():
            columns[column] = np.array([codes.get(name, np.nan) for name in columns[column]])
        actions = np.column_stack(columns)
        return np.where(is_solved[:, np.newaxis], actions, np.asarray(np.nan if beyond is None else beyond))

    def _one_by_one(self, states: Integers) -> Floats:
        count = self._decision_count
        actions = np.empty((len(states), count))
        if count == 0:
            return actions
        for row, state in enumerate(self._grid.labels(states)):
            actions[row] = self._requests(self._rule(state), state)
        return actions

    def _requests(self, action: Any, state: StateLabel) -> Floats:
        """What the action asks of each decision."""
        count = self._decision_count
        if has_probabilities(action, self._decisions):
            raise MixedActionError.in_state(state)
        if isinstance(action, Mapping) and action.keys() == self._decisions.keys():
            action = [action[name] for name in self._decisions] if count > 1 else next(iter(action.values()))
        given: Any = self._with_codes(action, state) if self._names else action
        requests = np.empty(count)
        try:
            requests[:] = given
            is_valid = np.size(given) == count and not np.isnan(requests).any()
        except (TypeError, ValueError):
            is_valid = False
        if not is_valid or isinstance(given, str):
            wanted = "a number" if count == 1 else f"{count} numbers, one for each decision,"
            raise InputError(f"the policy must give {wanted} in state {shown(state)}, not {shown(action)}")
        return requests

    def _with_codes(self, action: object, state: object) -> list[object]:
        """The parts of an action, with each name replaced by its code."""
        is_a_row = self._decision_count > 1 and isinstance(action, tuple | list | np.ndarray)
        parts = list(cast(Iterable[object], action)) if is_a_row else [action]
        if len(parts) != self._decision_count:
            wanted = f"a tuple of {self._decision_count} choices, one for each decision,"
            raise InputError(f"the policy must give {wanted} in state {shown(state)}, not {shown(action)}")
        for column, (name, codes) in self._names.items():
            if not (isinstance(parts[column], Hashable) and parts[column] in codes):
                raise InputError(
                    f"the policy gave {name}={shown(parts[column])} in state {shown(state)}, but the choices are "
                    f"{shown(list(codes))}"
                )
            parts[column] = codes[parts[column]]
        return parts
