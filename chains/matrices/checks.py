"""Checks that a matrix is a transition matrix or a generator, and says where it is not.

A stored matrix is changed in place, so it must be the copy that `read_matrix` made.
"""

import warnings
from collections.abc import Callable

import numpy as np
import scipy

from chains.arguments import shown
from chains.arrays import Flags, Floats
from chains.errors import InputError
from chains.matrices.forms import Matrix, Operator, StoredMatrix, is_stored, row_sums, stored_entries
from chains.matrices.structure import moves_of, row_of_entries, scaled_rows
from chains.states.labels import States

# This is wide enough for sums of float32 numbers.
ROW_SUM_TOLERANCE = 2e-6
# This is wide enough for figures that were rounded to two digits.
_ROUGH_TOLERANCE = 0.02
# An operator cannot be rescaled, so its rows must be this close.
_OPERATOR_TOLERANCE = 1e-12
# Sparse rows that are this close to 1 are left as they are.
_NEGLIGIBLE_ERROR = 1e-15

_OPERATOR_ADVICE = "An operator must be exact to rounding."


def transition_matrix(matrix: Matrix, states: States, normalize: bool) -> Matrix:
    """Check a transition matrix, and return it with its rows scaled to sum to 1.

    Without `normalize`, the rows must already sum to 1 within `ROW_SUM_TOLERANCE`.
    """
    row_name = _row_names(states)
    if not is_stored(matrix):
        sums = _operator_row_sums(matrix, normalize)
        _require_sums(np.abs(sums - 1) <= _OPERATOR_TOLERANCE, sums, 1, row_name, _OPERATOR_ADVICE)
        return matrix
    require_entries(matrix, np.isfinite(stored_entries(matrix)), "be finite", row_name, states)
    sums = row_sums(matrix)
    _require_no_negative_entry(matrix, sums, states)

    errors = np.abs(sums - 1)
    advice = ""
    if errors.max() > ROW_SUM_TOLERANCE:
        advice = transpose_advice(sums, _column_sums(matrix))
    _require_sums(sums > 0, sums, 1, row_name, advice or "An absorbing state needs a move to itself.")
    if not normalize:
        hint = advice or "Pass normalize=True to rescale each row."
        _require_sums(errors <= ROW_SUM_TOLERANCE, sums, 1, row_name, hint)
    if advice:
        warnings.warn(f"the rows were rescaled, though they are far from summing to 1. {advice}", stacklevel=3)

    if isinstance(matrix, np.ndarray):
        matrix /= sums[:, None]
        return matrix
    return matrix if errors.max() <= _NEGLIGIBLE_ERROR else scaled_rows(matrix, sums)


def generator(matrix: Matrix, states: States, normalize: bool) -> Matrix:
    """Check a generator, and return it with its diagonal set so that the rows sum to 0.

    Without `normalize`, each row must already sum to 0 within `ROW_SUM_TOLERANCE` times its total rate.
    """
    row_name = _row_names(states)
    if not is_stored(matrix):
        sums = _operator_row_sums(matrix, normalize)
        # The entries cannot be seen, so the product with a random vector stands for their size.
        scale = np.abs(matrix @ np.random.default_rng(0).random(len(states))).max()
        _require_sums(np.abs(sums) <= _OPERATOR_TOLERANCE * scale, sums, 0, row_name, _OPERATOR_ADVICE)
        return matrix
    require_entries(matrix, np.isfinite(stored_entries(matrix)), "be finite", row_name, states)
    diagonal = matrix.diagonal().copy()
    column_sums = _column_sums(matrix)
    moves = _without_diagonal(matrix)
    require_entries(moves, stored_entries(moves) >= 0, "not be negative off the diagonal", row_name, states)

    outflow = row_sums(moves)
    sums = outflow + diagonal
    columns_balance = diagonal.any() and np.all(np.abs(column_sums) <= _ROUGH_TOLERANCE * np.abs(diagonal))
    advice = ""
    if columns_balance and np.any(np.abs(sums) > _ROUGH_TOLERANCE * outflow):
        advice = "The columns sum to about 0: pass the transpose."
    if not normalize:
        hint = advice or "Pass normalize=True to set the diagonal from the rates."
        if np.all(np.abs(sums - 1) <= ROW_SUM_TOLERANCE):
            hint = "The rows sum to 1, as transition probabilities do: use MarkovChain."
        _require_sums(np.abs(sums) <= ROW_SUM_TOLERANCE * outflow, sums, 0, row_name, hint)
    elif advice:
        warnings.warn(
            f"the diagonal was set from the rows, though they are far from summing to 0. {advice}", stacklevel=3
        )

    if isinstance(moves, np.ndarray):
        np.fill_diagonal(moves, -outflow)
        return moves
    return scipy.sparse.csr_array(moves - scipy.sparse.diags_array(outflow))


def require_entries(
    matrix: StoredMatrix, is_good: Flags, rule: str, row_name: Callable[[int], str], states: States, hint: str = ""
) -> None:
    """Raise an error that names the first stored entry for which `is_good` is false, and the `rule` that it breaks."""
    if is_good.all():
        return
    entry = int(is_good.argmin())
    if isinstance(matrix, np.ndarray):
        row, column = divmod(entry, len(matrix))
    else:
        row = int(row_of_entries(matrix)[entry])
        column = int(matrix.indices[entry])
    raise InputError(
        f"entries must {rule}, but {row_name(row)} has "
        f"{stored_entries(matrix)[entry]:g} for state {shown(states.labels[column])}.{hint}"
    )


def transpose_advice(sums_by_row: Floats, sums_by_column: Floats) -> str:
    """Return the advice to transpose a matrix whose columns are clearly nearer than its rows to summing to 1, or ""."""
    row_error = float(np.abs(sums_by_row - 1).max())
    column_error = float(np.abs(sums_by_column - 1).max())
    is_transposed = column_error <= _ROUGH_TOLERANCE and row_error > max(4 * column_error, ROW_SUM_TOLERANCE)
    if not is_transposed:
        return ""
    total = "about 1" if column_error > ROW_SUM_TOLERANCE else "1"
    return f"The columns sum to {total}: pass the transpose."


def _require_no_negative_entry(matrix: StoredMatrix, sums: Floats, states: States) -> None:
    if stored_entries(matrix).min(initial=0) < 0:
        is_generator = np.all(np.abs(sums) <= ROW_SUM_TOLERANCE * np.abs(matrix.diagonal()))
        hint = " The rows sum to 0, as a generator's do: use ContinuousChain." if is_generator else ""
        require_entries(matrix, stored_entries(matrix) >= 0, "not be negative", _row_names(states), states, hint)


def _column_sums(matrix: StoredMatrix) -> Floats:
    return np.asarray(np.ones(matrix.shape[0]) @ matrix)


def _without_diagonal(matrix: StoredMatrix) -> StoredMatrix:
    if isinstance(matrix, np.ndarray):
        np.fill_diagonal(matrix, 0)
        return matrix
    return moves_of(matrix)


def _row_names(states: States) -> Callable[[int], str]:
    """Return the function that names a row in a message."""
    if isinstance(states.labels, range):
        return lambda row: f"row {row}"
    return lambda row: f"row {row} (state {shown(states.labels[row])})"


def _require_sums(is_good: Flags, sums: Floats, total: int, row_name: Callable[[int], str], hint: str) -> None:
    if not is_good.all():
        row = int(is_good.argmin())
        raise InputError(f"each row must sum to {total}, but {row_name(row)} sums to {sums[row]:.10g}. {hint}")


def _operator_row_sums(operator: Operator, normalize: bool) -> Floats:
    """Return the row sums, after checking that the operator can serve as the matrix of a chain."""
    if normalize:
        raise InputError("normalize=True needs a stored matrix, not an operator")
    try:
        operator.rmatvec(np.zeros(operator.shape[0]))
    except NotImplementedError:
        raise InputError("an operator needs rmatvec as well as matvec, to carry distributions forward") from None
    return row_sums(operator)
