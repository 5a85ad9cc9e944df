"""A chain or a decision process from a sparse model that stormpy has built."""

from operator import attrgetter, methodcaller
from typing import Any

import numpy as np
import scipy

from chains.arguments import shown
from chains.arrays import Flags, Floats, Integers, SparseMatrix
from chains.continuous_chain import ContinuousChain
from chains.decisions.checks import checked_process
from chains.decisions.process import process_with_rewards_to_choose
from chains.errors import InputError
from chains.markov_chain import MarkovChain
from chains.matrices.reading import as_csr
from chains.matrices.structure import moves_of, row_of_entries
from chains.running.extras import import_extra
from chains.states.labels import Action, States


def from_storm(model: Any) -> Any:
    """A model that was built by stormpy, with its labels and its reward structures. Needs the extra ``storm``.

    The states are Storm's numbers. A label's name serves wherever a set of states does, and ``labels[name]`` has a flag
    for each state. The name of a reward structure serves as a chain's reward. A decision process takes it by
    `DecisionProcess.with_costs` to minimise it, or by `DecisionProcess.with_rewards` to maximise it.

    Parameters
    ----------
    model : a sparse DTMC, CTMC or MDP, as ``stormpy.build_model`` gives it

    Returns
    -------
    MarkovChain, ContinuousChain or DecisionProcess
        A decision process starts in the model's first initial state. Its actions are the choice labels, where the model
        was built with them and they tell a state's choices apart. Otherwise they are numbered within each state.

    Examples
    --------
    >>> import markovinv as mi
    >>> import stormpy
    >>> import stormpy.examples.files
    >>> program = stormpy.parse_prism_program(stormpy.examples.files.prism_dtmc_die)
    >>> die = mi.from_storm(stormpy.build_model(program))
    >>> round(float(die.hitting_probabilities("six")[0]), 6), round(float(die.total_reward("coin_flips", "done")[0]), 6)
    (0.166667, 3.666667)
    """
    kind = _kind_of(model)
    matrix = _matrix_of(model.transition_matrix)
    size = model.nr_states
    pair_starts = np.array(model.nondeterministic_choice_indices) if kind == "MDP" else np.arange(size + 1)
    counts = np.diff(pair_starts)
    states = States(range(size))
    states.sets = {name: _flags(model.labeling.get_states(name), size) for name in sorted(model.labeling.get_labels())}
    rewards = {
        name: _rewards_by_row(structure, matrix, counts, kind == "CTMC")
        for name, structure in sorted(model.reward_models.items())
    }
    if kind == "MDP":
        zeros = np.zeros(matrix.shape[0])
        process = checked_process(states, counts, _actions_of(model, counts), matrix, zeros, zeros + 1, normalize=False)
        process.start = int(model.initial_states[0])
        return process_with_rewards_to_choose(process, rewards)
    states.rewards = rewards
    return MarkovChain(matrix, states) if kind == "DTMC" else ContinuousChain(moves_of(matrix), states, normalize=True)


def _kind_of(model: Any) -> str:
    import_extra("stormpy", "storm", "from_storm")
    if not getattr(model, "is_sparse_model", False):
        raise InputError(f"model must be a sparse model, as stormpy.build_model(program) gives, not {shown(model)}")
    if model.supports_parameters or model.supports_uncertainty:
        raise InputError("the model's probabilities must be numbers, not parameters or intervals; give them values")
    kind = str(model.model_type.name)
    if kind not in ("DTMC", "CTMC", "MDP"):
        raise InputError(f"from_storm takes a DTMC, a CTMC or an MDP, but this model is of the type {kind}")
    return kind


def _matrix_of(matrix: Any) -> SparseMatrix:
    """stormpy gives no arrays, so the entries are read one by one."""
    lengths = np.fromiter(map(len, map(matrix.get_row, range(matrix.nr_rows))), np.int64, matrix.nr_rows)
    columns = np.fromiter(map(attrgetter("column"), matrix), np.int64, lengths.sum())
    entries = np.fromiter(map(float, map(methodcaller("get_value"), matrix)), np.float64, lengths.sum())
    starts = np.append(0, np.cumsum(lengths))
    return as_csr(scipy.sparse.csr_array((entries, columns, starts), (matrix.nr_rows, matrix.nr_columns)))


def _flags(members: Any, size: int) -> Flags:
    flags = np.zeros(size, bool)
    flags[np.fromiter(members, np.int64)] = True
    flags.flags.writeable = False
    return flags


def _rewards_by_row(structure: Any, matrix: SparseMatrix, counts: Integers, is_continuous: bool) -> Floats:
    """The expected reward of a step. In continuous time it is a rate, to which each jump adds at its own rate."""
    rewards = np.zeros(matrix.shape[0])
    if structure.has_state_rewards:
        rewards += np.repeat(np.fromiter(map(float, structure.state_rewards), np.float64), counts)
    if structure.has_state_action_rewards:
        per_step = np.fromiter(map(float, structure.state_action_rewards), np.float64)
        rewards += per_step * matrix.sum(axis=1) if is_continuous else per_step
    if structure.has_transition_rewards:
        given = _matrix_of(structure.transition_rewards)
        rows = row_of_entries(given)
        rewards += np.bincount(rows, given.data * matrix[rows, given.indices], len(rewards))
    rewards.flags.writeable = False
    return rewards


def _actions_of(model: Any, counts: Integers) -> list[Action] | None:
    if not model.has_choice_labeling():
        return None
    actions: list[Action] = []
    for count in counts.tolist():
        pairs = range(len(actions), len(actions) + count)
        names = ["+".join(sorted(model.choice_labeling.get_labels_of_choice(pair))) for pair in pairs]
        actions += [name if name and names.count(name) == 1 else number for number, name in enumerate(names)]
    return actions
