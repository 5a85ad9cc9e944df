"""Decision processes from what users give: arrays by action, or a start state and a step."""

import math
import warnings
from array import array
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import scipy

from chains.arguments import number, positive, shown
from chains.arrays import Floats, Integers
from chains.decisions.amounts import by_state_and_action
from chains.decisions.bellman import Rows
from chains.decisions.sparse_process import SparseProcess
from chains.errors import InputError
from chains.matrices.checks import ROW_SUM_TOLERANCE, require_entries, transpose_advice
from chains.matrices.reading import read_matrix
from chains.matrices.structure import scaled_rows
from chains.states.exploration import Exploration
from chains.states.labels import States

# A process that closes within this many states is solved in all of them, however short the horizon.
_EXPLORE_AT_LEAST = 2_000


def explored(
    start: Hashable,
    actions: Callable[[Any], Iterable[Any]],
    step: Callable[[Any, Any], Any],
    max_states: int,
    max_memory: float | None,
    horizon: int | None = None,
    normalize: bool = False,
) -> SparseProcess:
    """With a `horizon`, an endless process is cut where it is out of reach."""
    for name, function in (("actions", actions), ("step", step)):
        if not callable(function):
            raise InputError(f"{name} must be a function, not {shown(function)}")
    found = Exploration(max_states, max_memory)
    counts, depths, costs, durations = array("q"), array("q", [0]), array("d"), array("d")
    labels: list[Any] = []
    cut: list[Any] = []

    def add(state: Any, action: Any, result: Any) -> None:
        def pair() -> str:
            return _pair(state, action)

        if not (isinstance(result, tuple | list) and len(result) in (2, 3)):
            raise InputError(f"step must give (cost, successors[, duration]) for {pair()}, not {shown(result)}")
        is_plain = type(result[0]) is float and math.isfinite(result[0])
        costs.append(result[0] if is_plain else number(f"the cost of {pair()}", result[0], -math.inf))
        durations.append(positive(f"the duration of {pair()}", result[2]) if len(result) == 3 else 1)
        found.add_row(pair, result[1])
        labels.append(action)

    def expand(state: Any) -> None:
        depth, before = depths[len(counts)], len(labels)
        if horizon is not None and depth >= horizon and len(found.states) > _EXPLORE_AT_LEAST:
            cut.append(state)
            add(state, None, (0.0, {state: 1}))
        else:
            offered = actions(state)
            if not isinstance(offered, Iterable):
                raise InputError(f"actions must give a collection for state {shown(state)}, not {shown(offered)}")
            for action in offered:
                add(state, action, step(state, action))
        if len(labels) == before:
            raise _no_action(state)
        counts.append(len(labels) - before)
        depths.extend([depth + 1] * (len(found.states) - len(depths)))

    found.walk(start, expand)
    states = States(tuple(found.states))
    process = _checked(
        states, np.array(counts), found.matrix(), np.array(costs), np.array(durations), labels, normalize
    )
    process.first_periods = np.array(depths) if cut else None
    return process


def from_arrays(
    transitions: Any, costs: Any, durations: Any, states: Iterable[Any] | None, normalize: bool
) -> SparseProcess:
    if (
        scipy.sparse.issparse(transitions)
        or not isinstance(transitions, Iterable)
        or getattr(transitions, "ndim", 3) != 3
    ):
        raise InputError(
            f"transitions must be a list or a dict with a matrix for each action, not {shown(transitions)}"
        )
    by_action = dict(transitions if isinstance(transitions, Mapping) else enumerate(transitions))
    if not by_action:
        raise InputError("transitions holds no action")
    matrices: list[Any] = []
    transposed: list[str] = []
    names, states = list(by_action), states if isinstance(states, set | None) else list(states)
    for action, given in by_action.items():
        try:
            matrix, own = read_matrix(given, states)
        except InputError as error:
            raise InputError(f"transitions of action {shown(action)}: {error}") from None
        if not matrices:
            labels = own
        if not scipy.sparse.issparse(matrix) or own.labels != labels.labels:
            raise InputError(f"transitions of action {shown(action)} must be a matrix on the same states as the first")
        if advice := transpose_advice(matrix.sum(axis=1), matrix.sum(axis=0)):
            transposed.append(f"the rows of action {shown(action)} are far from summing to 1. {advice}")
        matrices.append(matrix)
    cost_table = by_state_and_action("costs", costs, labels, names, matrices)
    duration_table = by_state_and_action("durations", 1 if durations is None else durations, labels, names, matrices)
    is_offered = cost_table != math.inf
    for name, rule, table, is_good in (
        ("cost", "finite, or inf if the action is not offered", cost_table, cost_table > -math.inf),
        ("duration", "finite and above 0", duration_table, (duration_table > 0) & (duration_table < math.inf)),
    ):
        for row, column in np.argwhere(is_offered & ~is_good)[:1]:
            pair = _pair(labels.labels[row], names[column])
            raise InputError(f"the {name} of {pair} must be {rule}, not {table[row, column]}")
    counts = is_offered.sum(axis=1)
    if not counts.all():
        raise _no_action(labels.labels[counts.argmin()])
    rows, columns = np.nonzero(is_offered)
    matrix = scipy.sparse.vstack(matrices, format="csr")[columns * len(labels) + rows]
    actions = [names[column] for column in columns.tolist()]
    if transposed and np.abs(matrix.sum(axis=1) - 1).max() > ROW_SUM_TOLERANCE:
        if not normalize:
            raise InputError(transposed[0])
        warnings.warn(transposed[0], stacklevel=3)
    return _checked(labels, counts, matrix, cost_table[is_offered], duration_table[is_offered], actions, normalize)


def _checked(
    states: States, counts: Integers, matrix: Any, costs: Floats, durations: Floats, labels: list[Any], normalize: bool
) -> SparseProcess:
    def pair(row: int) -> str:
        return _pair(states.labels[int(np.searchsorted(np.cumsum(counts), row, side="right"))], labels[row])

    require_entries(matrix, np.isfinite(matrix.data) & (matrix.data >= 0), "be finite and not negative", pair, states)
    sums = matrix @ np.ones(len(states))
    for row in np.flatnonzero(sums == 0 if normalize else np.abs(sums - 1) > ROW_SUM_TOLERANCE)[:1]:
        advice = "Pass normalize=True to rescale them." if sums[row] else "A cost of inf marks an action not offered."
        raise InputError(f"the probabilities of {pair(int(row))} must sum to 1, not {sums[row]:.10g}. {advice}")
    return SparseProcess(
        states, counts, Rows(scaled_rows(matrix, sums), costs, None if (durations == 1).all() else durations), labels
    )


def _pair(state: Any, action: Any) -> str:
    return f"action {shown(action)} in state {shown(state)}"


def _no_action(state: Any) -> InputError:
    return InputError(f"state {shown(state)} has no action; give a final state one that stays there at no cost")
