"""A decision process from a transition matrix for each action, and arrays of costs and durations."""

import math
import warnings
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
import scipy

from chains.arguments import shown
from chains.arrays import Flags, Floats, SparseMatrix
from chains.decisions.checks import checked_process, no_action_error, pair_name
from chains.decisions.cost_tables import by_state_and_action
from chains.decisions.sparse_process import SparseProcess
from chains.errors import InputError
from chains.matrices.checks import ROW_SUM_TOLERANCE, transpose_advice
from chains.matrices.reading import read_matrix
from chains.states.labels import Action, StateLabel, States


class _Transitions(NamedTuple):
    """A matrix for each action. `transposed` is a message if one of them looks as if it is given by column."""

    states: States
    actions: list[Action]
    matrices: list[SparseMatrix]
    transposed: str | None


def from_arrays(
    transitions: object, costs: object, durations: object, labels: Iterable[StateLabel] | None, normalize: bool
) -> SparseProcess:
    """The arguments are those of `DecisionProcess`."""
    states, actions, matrices, transposed = _read_transitions(transitions, labels)
    cost_table = by_state_and_action("costs", costs, states, actions, matrices)
    duration_table = by_state_and_action("durations", 1 if durations is None else durations, states, actions, matrices)
    is_available = cost_table != math.inf

    def require(name: str, rule: str, table: Floats, is_valid: Flags) -> None:
        invalid = np.argwhere(is_available & ~is_valid)
        if len(invalid):
            row, column = invalid[0]
            pair = pair_name(states.labels[row], actions[column])
            raise InputError(f"the {name} of {pair} must be {rule}, not {table[row, column]}")

    require("cost", "finite, or inf if the action is not offered", cost_table, cost_table > -math.inf)
    require("duration", "finite and above 0", duration_table, (duration_table > 0) & (duration_table < math.inf))
    action_counts = is_available.sum(axis=1)
    if not action_counts.all():
        raise no_action_error(states.labels[action_counts.argmin()])

    state_of_pair, action_of_pair = np.nonzero(is_available)
    matrix = scipy.sparse.vstack(matrices, format="csr")[action_of_pair * len(states) + state_of_pair]
    if transposed and np.abs(matrix.sum(axis=1) - 1).max() > ROW_SUM_TOLERANCE:
        if not normalize:
            raise InputError(transposed)
        warnings.warn(transposed, stacklevel=3)
    pair_actions = [actions[column] for column in action_of_pair.tolist()]
    process = checked_process(
        states, action_counts, pair_actions, matrix, cost_table[is_available], duration_table[is_available], normalize
    )
    process.given_actions = actions
    return process


def _read_transitions(given: object, labels: Iterable[StateLabel] | None) -> _Transitions:
    if not isinstance(given, Iterable) or getattr(given, "ndim", 3) != 3 or scipy.sparse.issparse(given):
        raise InputError(f"transitions must be a list or a dict with a matrix for each action, not {shown(given)}")
    by_action: dict[Action, object] = dict(given) if isinstance(given, Mapping) else dict(enumerate(given))
    if not by_action:
        raise InputError("transitions holds no action")
    # The labels are read once for each action. A set is passed on as it is, to be refused for having no order.
    if not isinstance(labels, set | None):
        labels = list(labels)

    matrices: list[SparseMatrix] = []
    transposed = None
    for action, given_matrix in by_action.items():
        try:
            matrix, own_states = read_matrix(given_matrix, labels)
        except InputError as error:
            raise InputError(f"transitions of action {shown(action)}: {error}") from None
        if not matrices:
            states = own_states
        if not isinstance(matrix, scipy.sparse.csr_array) or own_states.labels != states.labels:
            raise InputError(f"transitions of action {shown(action)} must be a matrix on the same states as the first")
        advice = transpose_advice(matrix.sum(axis=1), matrix.sum(axis=0))
        if advice and transposed is None:
            transposed = f"the rows of action {shown(action)} are far from summing to 1. {advice}"
        matrices.append(matrix)
    return _Transitions(states, list(by_action), matrices, transposed)
