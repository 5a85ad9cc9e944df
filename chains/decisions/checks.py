"""The checks that a user's decision process passes, however it was given."""

from collections.abc import Sequence

import numpy as np

from chains.arguments import shown
from chains.arrays import Floats, Integers, SparseMatrix
from chains.decisions.bellman import Rows
from chains.decisions.sparse_process import SparseProcess
from chains.errors import InputError
from chains.matrices.checks import ROW_SUM_TOLERANCE, require_entries
from chains.matrices.forms import row_sums
from chains.matrices.structure import scaled_rows
from chains.states.labels import Action, StateLabel, States


def checked_process(
    states: States,
    action_counts: Integers,
    actions: Sequence[Action] | None,
    matrix: SparseMatrix,
    costs: Floats,
    durations: Floats,
    normalize: bool,
) -> SparseProcess:
    """The process, if each row is a distribution. The `actions` and all that follow go by pair of state and action.

    With no `actions`, they are numbered within each state.
    """

    def name_of(pair: int) -> str:
        state_index = int(np.searchsorted(np.cumsum(action_counts), pair, side="right"))
        action = pair - int(action_counts[:state_index].sum()) if actions is None else actions[pair]
        return pair_name(states.labels[state_index], action)

    is_valid = np.isfinite(matrix.data) & (matrix.data >= 0)
    require_entries(matrix, is_valid, "be finite and not negative", name_of, states)
    sums = row_sums(matrix)
    has_wrong_sum = sums == 0 if normalize else np.abs(sums - 1) > ROW_SUM_TOLERANCE
    if has_wrong_sum.any():
        pair = int(has_wrong_sum.argmax())
        advice = "Pass normalize=True to rescale them." if sums[pair] else "A cost of inf marks an action not offered."
        raise InputError(f"the probabilities of {name_of(pair)} must sum to 1, not {sums[pair]:.10g}. {advice}")
    table = Rows(scaled_rows(matrix, sums), costs, None if (durations == 1).all() else durations)
    return SparseProcess(states, action_counts, table, actions)


def pair_name(state: StateLabel, action: Action) -> str:
    return f"action {shown(action)} in state {shown(state)}"


def no_action_error(state: StateLabel) -> InputError:
    return InputError(f"state {shown(state)} has no action; give a final state one that stays there at no cost")
