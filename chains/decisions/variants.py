"""A stored process with other costs, or with states at which it ends. The original is never changed."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import scipy

from chains.arguments import shown
from chains.arrays import Flags, Floats
from chains.decisions.checks import pair_name
from chains.decisions.sparse_process import SparseProcess
from chains.errors import InputError


def with_costs(process: SparseProcess, costs: Floats, *, are_rewards: bool) -> SparseProcess:
    """The process with these amounts by pair, except that its ends stay free."""
    costs = -costs if are_rewards else costs
    if process.is_end is not None:
        costs = np.where(process.is_end[process.state_of_pair], 0.0, costs)
    changed = process.with_table(process.table._replace(costs=costs))
    changed.has_rewards = are_rewards
    return changed


def ending_at(process: SparseProcess, is_end: Flags) -> SparseProcess:
    """The process in which every action of these states stays there at no cost."""
    matrix, costs, _ = process.table
    is_ending = is_end[process.state_of_pair]
    pairs = np.flatnonzero(is_ending)
    lengths = np.diff(matrix.indptr)
    first_entries = matrix.indptr[pairs]
    if (lengths[pairs] > 1).any() or (matrix.indices[first_entries] != process.state_of_pair[pairs]).any():
        is_kept = np.repeat(~is_ending, lengths)
        is_kept[first_entries] = True
        lengths[pairs] = 1
        starts = np.zeros_like(matrix.indptr)
        np.cumsum(lengths, out=starts[1:])
        probabilities, successors = matrix.data[is_kept], matrix.indices[is_kept]
        probabilities[starts[pairs]] = 1
        successors[starts[pairs]] = process.state_of_pair[pairs]
        matrix = scipy.sparse.csr_array((probabilities, successors, starts), matrix.shape)
    ending = process.with_table(process.table._replace(matrix=matrix, costs=np.where(is_ending, 0.0, costs)))
    ending.is_end = is_end if process.is_end is None else is_end | process.is_end
    return ending


def default_discount(process: SparseProcess, discount: float | None, horizon: int | None) -> float | None:
    """A process that was told where it ends has no long run worth asking for, so by default its total is meant."""
    return 1 if process.is_end is not None and discount is None and horizon is None else discount


def amounts_by_pair(process: SparseProcess, name: str, given: Any, named: Mapping[str, Floats]) -> Floats:
    """A finite number for each pair, from any of the forms that `DecisionProcess.with_costs` takes."""
    states = process.state_of_pair
    if isinstance(given, str):
        if given not in named:
            raise InputError(f"{name}: there is no reward structure {given!r}, only {shown(list(named))}")
        return named[given]
    if not (callable(given) or np.ndim(given) == 2):
        is_one_number = np.ndim(given) == 0 and not hasattr(given, "items")
        return process.states.values(name, np.full(len(process), given) if is_one_number else given)[states]

    actions = process.actions(states, np.arange(len(states)) - process.first_pair[states])
    labels = process.states.named(states)
    amount_of: Callable[[Any, Any], Any] = given if callable(given) else _entry_of(process, given)
    amounts = np.empty(len(states))
    for pair, (state, action) in enumerate(zip(labels, actions, strict=True)):
        try:
            amounts[pair] = amount_of(state, action)
        except (LookupError, TypeError, ValueError) as error:
            raise InputError(f"{name}(state, action) gave no number for {pair_name(state, action)}: {error}") from error
        if not np.isfinite(amounts[pair]):
            raise InputError(f"{name} must be finite, but is {amounts[pair]} for {pair_name(state, action)}")
    return amounts


def _entry_of(process: SparseProcess, table: Any) -> Callable[[Any, Any], Any]:
    """A DataFrame goes by the labels. An array has a row for each state in order, and a column for each action."""
    if hasattr(table, "columns"):
        return lambda state, action: table.at[state, action]
    array = np.asarray(table)
    column_of = {action: column for column, action in enumerate(process.action_columns())}
    if array.shape != (len(process), len(column_of)):
        shape = len(process), len(column_of)
        raise InputError(f"the array must have a row per state and a column per action, {shape}, not {array.shape}")
    return lambda state, action: array[process.states.find(state), column_of[action]]
