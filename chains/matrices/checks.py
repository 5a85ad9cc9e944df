"""Checks that a matrix is a transition matrix or a generator, and says where it is not."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy

from chains.arguments import shown
from chains.arrays import Flags, Floats
from chains.errors import InputError
from chains.matrices.structure import moves_of, row_of_entries, scaled_rows
from chains.states.labels import States

# Wide enough for sums of float32 numbers.
ROW_SUM_TOLERANCE = 2e-6
# Wide enough for figures that were rounded to two digits.
_ABOUT = 0.02

_NORMALIZE = "Pass normalize=True to rescale each row."


def transition_matrix(matrix: Any, states: States, normalize: bool) -> Any:
    """The matrix with its rows scaled to sum to 1, if they were that close, or if asked."""
    row_name = _row_names(states)
    if hasattr(matrix, "matvec"):
        sums = _operator_sums(matrix, normalize)
        _require_sums(np.abs(sums - 1) <= 1e-12, sums, 1, row_name, "An operator must be exact to rounding.")
        return matrix
    require_entries(matrix, np.isfinite(_entries(matrix)), "be finite", row_name, states)
    sums = matrix @ np.ones(len(states))
    if _entries(matrix).min(initial=0) < 0:
        is_generator = np.all(np.abs(sums) <= ROW_SUM_TOLERANCE * np.abs(matrix.diagonal()))
        hint = " The rows sum to 0, as a generator's do: use ContinuousChain." if is_generator else ""
        require_entries(matrix, _entries(matrix) >= 0, "not be negative", row_name, states, hint)
    advice = transpose_advice(sums, np.ones(len(states)) @ matrix) if np.abs(sums - 1).max() > ROW_SUM_TOLERANCE else ""
    _require_sums(sums > 0, sums, 1, row_name, advice or "An absorbing state needs a move to itself.")
    is_close = np.abs(sums - 1) <= ROW_SUM_TOLERANCE
    if not (normalize or is_close.all()):
        _require_sums(is_close, sums, 1, row_name, advice or _NORMALIZE)
    if advice:
        warnings.warn(f"the rows were rescaled, though they are far from summing to 1. {advice}", stacklevel=3)
    if isinstance(matrix, np.ndarray):
        return np.divide(matrix, sums[:, None], out=matrix)
    return matrix if np.abs(sums - 1).max() <= 1e-15 else scaled_rows(matrix, sums)


def generator(matrix: Any, states: States, normalize: bool) -> Any:
    """The matrix with its diagonal set from the rates, if it was that close, or if asked."""
    row_name = _row_names(states)
    if hasattr(matrix, "matvec"):
        sums = _operator_sums(matrix, normalize)
        scale = np.abs(matrix @ np.random.default_rng(0).random(len(states))).max()
        _require_sums(np.abs(sums) <= 1e-12 * scale, sums, 0, row_name, "An operator must be exact to rounding.")
        return matrix
    require_entries(matrix, np.isfinite(_entries(matrix)), "be finite", row_name, states)
    diagonal, columns = matrix.diagonal().copy(), np.ones(len(states)) @ matrix
    if is_dense := isinstance(matrix, np.ndarray):
        np.fill_diagonal(matrix, 0)
    moves = matrix if is_dense else moves_of(matrix)
    require_entries(moves, _entries(moves) >= 0, "not be negative off the diagonal", row_name, states)
    outflow = moves @ np.ones(len(states))
    sums = outflow + diagonal
    is_close = np.abs(sums) <= ROW_SUM_TOLERANCE * outflow
    is_transposed = diagonal.any() and np.all(np.abs(columns) <= _ABOUT * np.abs(diagonal))
    advice = (
        "The columns sum to about 0: pass the transpose."
        if is_transposed and np.any(np.abs(sums) > _ABOUT * outflow)
        else ""
    )
    if advice and normalize:
        warnings.warn(
            f"the diagonal was set from the rows, though they are far from summing to 0. {advice}", stacklevel=3
        )
    if not (normalize or is_close.all()):
        hint = advice or "Pass normalize=True to set the diagonal from the rates."
        if np.all(np.abs(sums - 1) <= ROW_SUM_TOLERANCE):
            hint = "The rows sum to 1, as transition probabilities do: use MarkovChain."
        _require_sums(is_close, sums, 0, row_name, hint)
    if is_dense:
        np.fill_diagonal(matrix, -outflow)
        return matrix
    return scipy.sparse.csr_array(moves - scipy.sparse.diags_array(outflow))


def require_entries(
    matrix: Any, is_good: Flags, rule: str, row_name: Callable[[int], str], states: States, hint: str = ""
) -> None:
    if not is_good.all():
        entry, is_dense = int(is_good.argmin()), isinstance(matrix, np.ndarray)
        row, column = divmod(entry, len(matrix)) if is_dense else (row_of_entries(matrix)[entry], matrix.indices[entry])
        raise InputError(
            f"entries must {rule}, but {row_name(int(row))} has "
            f"{_entries(matrix)[entry]:g} for state {shown(states.labels[column])}.{hint}"
        )


def transpose_advice(rows: Floats, columns: Floats) -> str:
    """From the sums of each, if those of the columns are clearly nearer to 1."""
    by_rows, by_columns = (float(np.abs(sums - 1).max()) for sums in (rows, columns))
    is_transposed = by_columns <= _ABOUT and by_rows > max(4 * by_columns, ROW_SUM_TOLERANCE)
    return (
        f"The columns sum to {'about ' * (by_columns > ROW_SUM_TOLERANCE)}1: pass the transpose."
        if is_transposed
        else ""
    )


def _entries(matrix: Any) -> Floats:
    return np.asarray(matrix.reshape(-1) if isinstance(matrix, np.ndarray) else matrix.data)


def _row_names(states: States) -> Callable[[int], str]:
    if isinstance(states.labels, range):
        return lambda row: f"row {row}"
    return lambda row: f"row {row} (state {shown(states.labels[row])})"


def _require_sums(is_good: Flags, sums: Floats, total: int, row_name: Callable[[int], str], hint: str) -> None:
    if not is_good.all():
        row = int(is_good.argmin())
        raise InputError(f"each row must sum to {total}, but {row_name(row)} sums to {sums[row]:.10g}. {hint}")


def _operator_sums(operator: Any, normalize: bool) -> Floats:
    if normalize:
        raise InputError("normalize=True needs a stored matrix, not an operator")
    try:
        operator.rmatvec(np.zeros(operator.shape[0]))
    except NotImplementedError:
        raise InputError("an operator needs rmatvec as well as matvec, to carry distributions forward") from None
    return np.asarray(operator @ np.ones(operator.shape[0]), dtype=np.float64)
