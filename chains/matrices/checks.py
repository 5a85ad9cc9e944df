"""Checks that a matrix is a transition matrix or a generator, and says where it is not."""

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

_NORMALIZE = "Pass normalize=True to rescale each row."


def transition_matrix(matrix: Any, states: States, normalize: bool) -> Any:
    """The matrix with its rows scaled to sum to 1, if they were that close, or if asked."""
    row_name = _row_names(states)
    if not scipy.sparse.issparse(matrix):
        sums = _operator_sums(matrix, normalize)
        _require_sums(np.abs(sums - 1) <= 1e-12, sums, 1, row_name, "An operator must be exact to rounding.")
        return matrix
    require_entries(matrix, np.isfinite(matrix.data), "be finite", row_name, states)
    sums = matrix @ np.ones(len(states))
    if matrix.data.min(initial=0) < 0:
        is_generator = np.all(np.abs(sums) <= ROW_SUM_TOLERANCE * np.abs(matrix.diagonal()))
        hint = " The rows sum to 0, as a generator's do: use ContinuousChain." if is_generator else ""
        require_entries(matrix, matrix.data >= 0, "not be negative", row_name, states, hint)
    hint = _transpose_hint(matrix, 1) or "An absorbing state needs a move to itself."
    _require_sums(sums > 0, sums, 1, row_name, hint)
    is_close = np.abs(sums - 1) <= ROW_SUM_TOLERANCE
    if not (normalize or is_close.all()):
        _require_sums(is_close, sums, 1, row_name, _transpose_hint(matrix, 1) or _NORMALIZE)
    return matrix if np.abs(sums - 1).max() <= 1e-15 else scaled_rows(matrix, sums)


def generator(matrix: Any, states: States, normalize: bool) -> Any:
    """The matrix with its diagonal set from the rates, if it was that close, or if asked."""
    row_name = _row_names(states)
    if not scipy.sparse.issparse(matrix):
        sums = _operator_sums(matrix, normalize)
        scale = np.abs(matrix @ np.random.default_rng(0).random(len(states))).max()
        _require_sums(np.abs(sums) <= 1e-12 * scale, sums, 0, row_name, "An operator must be exact to rounding.")
        return matrix
    require_entries(matrix, np.isfinite(matrix.data), "be finite", row_name, states)
    moves = moves_of(matrix)
    require_entries(moves, moves.data >= 0, "not be negative off the diagonal", row_name, states)
    outflow = moves @ np.ones(len(states))
    sums = outflow + matrix.diagonal()
    is_close = np.abs(sums) <= ROW_SUM_TOLERANCE * outflow
    if not (normalize or is_close.all()):
        hint = _transpose_hint(matrix, 0) or "Pass normalize=True to set the diagonal from the rates."
        if np.all(np.abs(sums - 1) <= ROW_SUM_TOLERANCE):
            hint = "The rows sum to 1, as transition probabilities do: use MarkovChain."
        _require_sums(is_close, sums, 0, row_name, hint)
    return scipy.sparse.csr_array(moves - scipy.sparse.diags_array(outflow))


def require_entries(
    matrix: Any, is_good: Flags, rule: str, row_name: Callable[[int], str], states: States, hint: str = ""
) -> None:
    if not is_good.all():
        entry = int(is_good.argmin())
        raise InputError(
            f"entries must {rule}, but {row_name(int(row_of_entries(matrix)[entry]))} has "
            f"{matrix.data[entry]:g} for state {shown(states.labels[matrix.indices[entry]])}.{hint}"
        )


def _row_names(states: States) -> Callable[[int], str]:
    if isinstance(states.labels, range):
        return lambda row: f"row {row}"
    return lambda row: f"row {row} (state {shown(states.labels[row])})"


def _require_sums(is_good: Flags, sums: Floats, total: int, row_name: Callable[[int], str], hint: str) -> None:
    if not is_good.all():
        row = int(is_good.argmin())
        raise InputError(f"each row must sum to {total}, but {row_name(row)} sums to {sums[row]:.10g}. {hint}")


def _transpose_hint(matrix: Any, total: int) -> str:
    scale = 1 if total else np.abs(matrix.diagonal())
    if np.all(np.abs(matrix.sum(axis=0) - total) <= ROW_SUM_TOLERANCE * scale):
        return f"The columns sum to {total}: pass the transpose."
    return ""


def _operator_sums(operator: Any, normalize: bool) -> Floats:
    if normalize:
        raise InputError("normalize=True needs a stored matrix, not an operator")
    try:
        operator.rmatvec(np.zeros(operator.shape[0]))
    except NotImplementedError:
        raise InputError("an operator needs rmatvec as well as matvec, to carry distributions forward") from None
    return np.asarray(operator @ np.ones(operator.shape[0]), dtype=np.float64)
