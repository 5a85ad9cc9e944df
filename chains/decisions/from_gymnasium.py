"""A decision process from the table ``P`` of a Gymnasium environment.

``P[state][action]`` is a list of ``(probability, next state, reward, terminated)``. After a step that is `terminated`
nothing more is earned, whatever the table says of the next state.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy

from chains.arguments import number, shown
from chains.decisions.checks import checked_process, no_action_error, pair_name
from chains.decisions.sparse_process import SparseProcess
from chains.decisions.variants import ending_at
from chains.errors import InputError
from chains.matrices.reading import as_csr
from chains.running.extras import import_extra
from chains.states.labels import Action, StateLabel, States

TERMINATED = "terminated"


class _Outcome(NamedTuple):
    pair: int
    source: int
    probability: float
    target: int
    reward: float
    is_terminated: bool


def from_gymnasium(environment: Any) -> SparseProcess:
    """The argument is that of `DecisionProcess.from_gymnasium`."""
    if isinstance(environment, str):
        environment = import_extra("gymnasium", "gymnasium", "an environment by its name").make(environment)
    is_table = isinstance(environment, Mapping | Sequence)
    table = dict(_items(environment if is_table else _table_of(environment)))
    if not table:
        raise InputError("the table of transitions has no states")
    states = States.checked(list(table), len(table))
    actions, counts, outcomes = _read_outcomes(table, states)
    starts = None if is_table else getattr(getattr(environment, "unwrapped", None), "initial_state_distrib", None)
    starts = states.distribution("initial_state_distrib", states.labels[0] if starts is None else np.asarray(starts))

    pairs, sources, probabilities, targets, rewards, is_terminated = map(np.array, zip(*outcomes, strict=True))
    # A state is an end if the episode is always over when it is entered, or if it goes nowhere and earns nothing. Any
    # other state must keep its actions, so a terminated step that would lead there goes to one further state.
    has_effect = np.bincount(sources[(targets != sources) | (rewards != 0)], minlength=len(states)) > 0
    is_entered_in_play = (starts > 0) | (np.bincount(targets[~is_terminated], minlength=len(states)) > 0)
    is_entered_at_the_end = np.bincount(targets[is_terminated], minlength=len(states)) > 0
    is_end = is_entered_at_the_end & ~(has_effect & is_entered_in_play)
    is_diverted = is_terminated & ~is_end[targets]
    if is_diverted.any():
        targets = np.append(np.where(is_diverted, len(states), targets), len(states))
        pairs, probabilities, rewards = (
            np.append(pairs, len(actions)),
            np.append(probabilities, 1),
            np.append(rewards, 0),
        )
        states = States.checked([*states.labels, TERMINATED], len(states) + 1)
        actions, counts = [*actions, actions[0]], [*counts, 1]
        is_end, starts = np.append(is_end, True), np.append(starts, 0)

    matrix = as_csr(scipy.sparse.coo_array((probabilities, (pairs, targets)), (len(actions), len(states))))
    costs = -np.bincount(pairs, probabilities * rewards, len(actions)).astype(np.float64)
    process = checked_process(states, np.array(counts), actions, matrix, costs, np.ones(len(actions)), normalize=False)
    process.has_rewards = True
    process.start_from(starts)
    return ending_at(process, is_end) if is_end.any() else process


def _table_of(environment: Any) -> Any:
    inner = getattr(environment, "unwrapped", environment)
    if not hasattr(inner, "P"):
        raise InputError(
            f"{type(inner).__name__} has no table P of its transitions, as FrozenLake, CliffWalking and Taxi have; "
            "describe its steps to DecisionProcess.explore"
        )
    if getattr(inner, "fickle_passenger", False):
        raise InputError("the table P of Taxi leaves out a fickle passenger, so it is not that of this environment")
    while hasattr(environment, "env") and environment is not inner:
        gymnasium = import_extra("gymnasium", "gymnasium", "a wrapped environment")
        if isinstance(environment, gymnasium.RewardWrapper | gymnasium.ActionWrapper):
            raise InputError(
                f"the wrapper {type(environment).__name__} changes the rewards or the actions, which the table P does "
                "not show; pass env.unwrapped, and set other rewards by with_rewards"
            )
        environment = environment.env
    return inner.P


def _items(given: Any) -> Any:
    if not isinstance(given, Mapping | Sequence):
        raise InputError(f"the table must be a dict or a list by state, and then by action, not {shown(given)}")
    return given.items() if isinstance(given, Mapping) else enumerate(given)


def _read_outcomes(table: Mapping[StateLabel, Any], states: States) -> tuple[list[Action], list[int], list[_Outcome]]:
    """The action of each pair, the number of pairs of each state, and every outcome that can happen."""
    actions: list[Action] = []
    outcomes = []
    for source, (state, by_action) in enumerate(table.items()):
        for action, listed in _items(by_action):
            name = pair_name(state, action)
            if not (isinstance(listed, Sequence) and all(isinstance(o, Sequence) and len(o) == 4 for o in listed)):
                form = "(probability, next state, reward, terminated)"
                raise InputError(f"{name} must have a list of {form}, not {shown(listed)}")
            for probability, next_state, reward, is_terminated in listed:
                if number(f"a probability of {name}", probability):
                    target = states.number(f"a next state of {name}", next_state)
                    amount = number(f"a reward of {name}", reward, -np.inf)
                    outcomes.append(_Outcome(len(actions), source, probability, target, amount, bool(is_terminated)))
            if not outcomes or outcomes[-1].pair != len(actions):
                raise InputError(f"{name} has no outcome with a probability above 0")
            actions.append(action)
        if not len(by_action):
            raise no_action_error(state)
    return actions, [len(by_action) for by_action in table.values()], outcomes
