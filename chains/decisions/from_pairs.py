"""A decision process from a row for each pair of state and action, as QuantEcon's ``DiscreteDP`` takes it."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy

from chains.arguments import shown
from chains.arrays import Integers
from chains.decisions.checks import checked_process, no_action_error, pair_name
from chains.decisions.sparse_process import SparseProcess
from chains.errors import InputError
from chains.matrices.forms import as_array, is_sparse
from chains.matrices.reading import as_csr
from chains.states.labels import StateLabel, States


def from_pairs(
    state_indices: Any,
    actions: Any,
    transitions: Any,
    rewards: Any,
    costs: Any,
    labels: Iterable[StateLabel] | None,
    normalize: bool,
) -> SparseProcess:
    """The arguments are those of `DecisionProcess.from_pairs`."""
    if hasattr(state_indices, "to_sa_pair_form"):
        if any(given is not None for given in (actions, transitions, rewards, costs)):
            raise InputError("a DiscreteDP has its own actions, transitions and rewards, so pass it alone")
        pairs = state_indices.to_sa_pair_form()
        state_indices, actions, transitions, rewards = pairs.s_indices, pairs.a_indices, pairs.Q, pairs.R
    if actions is None or transitions is None:
        raise InputError("from_pairs needs the state, the action and the transitions of each pair, or a DiscreteDP")
    if (rewards is None) == (costs is None):
        raise InputError("pass either rewards=, which are maximised, or costs=, which are minimised")

    rows = transitions if is_sparse(transitions) else as_array(transitions)
    if rows.ndim != 2 or not all(rows.shape):
        raise InputError(f"transitions must have a row per pair and a column per state, not the shape {rows.shape}")
    pair_count, size = rows.shape
    states = States.checked(labels, size)
    sources = _checked_indices(state_indices, pair_count, size)
    actions = _one_for_each_pair("actions", actions.tolist() if hasattr(actions, "tolist") else actions, pair_count)
    name, given = ("costs", costs) if rewards is None else ("rewards", rewards)
    try:
        amounts = np.array(_one_for_each_pair(name, given, pair_count), np.float64).reshape(pair_count)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be one number for each pair ({error})") from None
    pair_costs = amounts if rewards is None else -amounts
    if not (pair_costs > -np.inf).all():
        pair = int(np.argmin(pair_costs > -np.inf))
        raise InputError(
            f"{name} must be finite, or {'inf' if rewards is None else '-inf'} for an action that is not offered, but "
            f"is {amounts[pair]} for {pair_name(states.labels[sources[pair]], actions[pair])}"
        )

    offered = np.flatnonzero(pair_costs < np.inf)
    offered = offered[np.argsort(sources[offered], kind="stable")]
    counts = np.bincount(sources[offered], minlength=size)
    if not counts.all():
        raise no_action_error(states.labels[int(counts.argmin())])
    actions = [actions[pair] for pair in offered.tolist()]
    seen = set()
    for state, action in zip(sources[offered].tolist(), actions, strict=True):
        if (state, action) in seen:
            raise InputError(f"{pair_name(states.labels[state], action)} has two rows")
        seen.add((state, action))
    matrix = scipy.sparse.csr_array(as_csr(rows)[offered])
    process = checked_process(states, counts, actions, matrix, pair_costs[offered], np.ones(len(offered)), normalize)
    process.has_rewards = rewards is not None
    return process


def _one_for_each_pair(name: str, given: Any, pair_count: int) -> list[Any]:
    listed = list(given) if isinstance(given, Iterable) else [given]
    if len(listed) != pair_count:
        raise InputError(f"{name} has {len(listed):,} entries, but transitions has {pair_count:,} rows")
    return listed


def _checked_indices(given: Any, pair_count: int, size: int) -> Integers:
    indices = np.array(_one_for_each_pair("state_indices", given, pair_count))
    if indices.ndim != 1 or indices.dtype.kind not in "iu" or indices.min() < 0 or indices.max() >= size:
        raise InputError(f"state_indices must be whole numbers from 0 to {size - 1}, not {shown(given)}")
    return indices.astype(np.int64)
