"""Reads a matrix in any of the forms that users have: array, sparse, DataFrame, graph or operator."""

import sys
from collections.abc import Iterable
from numbers import Real
from typing import Any

import numpy as np
import scipy

from chains.arguments import shown
from chains.arrays import ROUNDED_ZERO
from chains.errors import InputError
from chains.matrices.dense import is_dense
from chains.running.deferred import nx
from chains.states.labels import States
from chains.states.paths import warn_of_absorbing

# An operator this small is turned into its matrix, which makes every method available.
_STORE_OPERATORS_UP_TO = 1_000


def is_graph(given: object) -> bool:
    return "networkx" in sys.modules and isinstance(given, sys.modules["networkx"].Graph)


def read_matrix(
    given: Any,
    states: Any,
    weight: str = "weight",
    *,
    normalize: bool = False,
    may_be_dense: bool = False,
    staying: float = 1,
) -> tuple[Any, States]:
    """A fresh CSR array with no repeated or zero entries, or a LinearOperator, and the labels of its states.

    `staying` is the diagonal entry of an absorbing state.
    """
    if is_graph(given):
        given, states = _from_graph(given, states, weight)
    elif hasattr(given, "columns") and hasattr(given, "index"):
        given, states = _from_frame(given, states, normalize, staying)
    elif hasattr(given, "matvec"):
        operator = scipy.sparse.linalg.aslinearoperator(given)
        size = _side(operator.shape)
        states = getattr(given, "states", None) if states is None else states
        if size > _STORE_OPERATORS_UP_TO:
            return operator, States.checked(states, size)
        given = operator @ np.eye(size)
    size = _side((given := given if scipy.sparse.issparse(given) else _as_array(given)).shape)
    if may_be_dense and is_dense(given) and given.dtype.kind == "f":
        return _without_rounded_zeros(np.array(given, np.float64, order="C"), given.dtype), States.checked(states, size)
    return as_csr(given), States.checked(states, size)


def as_csr(given: Any) -> Any:
    if given.dtype.kind not in "biuf":
        raise InputError(f"matrix must hold real numbers, not {given.dtype}")
    matrix = scipy.sparse.csr_array(given, dtype=np.float64, copy=True)
    matrix.sum_duplicates()
    _without_rounded_zeros(matrix, given.dtype)
    matrix.eliminate_zeros()
    if max(matrix.nnz, *matrix.shape) < 2**31:
        matrix.indices, matrix.indptr = (part.astype(np.int32, copy=False) for part in (matrix.indices, matrix.indptr))
    return matrix


def _without_rounded_zeros(matrix: Any, given: Any) -> Any:
    """ "One minus the rest" may come out a little below 0, by the rounding of its row's largest entry."""
    is_sparse = scipy.sparse.issparse(matrix)
    entries = matrix.data if is_sparse else matrix.reshape(-1)
    if not entries.min(initial=0) < 0:
        return matrix
    places = np.flatnonzero(entries < 0)
    rows = np.searchsorted(matrix.indptr, places, side="right") - 1 if is_sparse else places // len(matrix)
    largest = matrix.max(axis=1).toarray().ravel() if is_sparse else matrix.max(axis=1)
    share = ROUNDED_ZERO if given != np.float32 else 8 * float(np.finfo(np.float32).eps)
    entries[places[entries[places] >= -share * largest[rows]]] = 0
    return matrix


def _side(shape: tuple[int, ...]) -> int:
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
        raise InputError(f"matrix must be square with at least one row, but its shape is {shape}")
    return shape[0]


def _as_array(given: Any) -> Any:
    try:
        array = np.asarray(given)
        return array if array.dtype.kind == "c" or array.dtype == np.float32 else array.astype(np.float64, copy=False)
    except (TypeError, ValueError):
        pass
    if isinstance(given, list | tuple | np.ndarray):
        for row, entries in enumerate(given):
            try:
                length = len(np.asarray(entries, dtype=np.float64))
            except (TypeError, ValueError):
                raise InputError(f"row {row} of the matrix must hold numbers, not {shown(entries)}") from None
            if length != len(given):
                raise InputError(f"matrix must be square, but row {row} has {length} entries and not {len(given)}")
    raise InputError(
        f"matrix must be an array, a sparse matrix, a DataFrame, a networkx graph or an operator, not {shown(given)}"
    )


def _from_frame(frame: Any, states: Iterable[Any] | None, normalize: bool, staying: float) -> tuple[Any, Iterable[Any]]:
    if states is not None:
        raise InputError("states cannot be given with a DataFrame, whose index labels the states")
    if len(frame) > 1 and frame.index[-1] == "All" == frame.columns[-1] and _has_margins(frame):
        frame = frame.iloc[:-1, :-1]
    rows, own = (States.checked(labels, len(labels)) for labels in (frame.index, frame.columns))
    columns = States.checked(_respelled(own, rows), len(own))
    unleft = [label for label in columns.labels if rows.find(label) is None]
    unentered = [label for label in rows.labels if columns.find(label) is None]
    # A crosstab has no row for a state that is never left. In a plain square table, that is more likely a slip.
    is_crosstab = normalize or len(rows) != len(columns) or (frame.index.name and frame.columns.name)
    if (unleft or unentered) and (not is_crosstab or len(unleft) == len(columns) > 1):
        sides = ("index", unentered, "columns", columns) if unentered else ("columns", unleft, "index", rows)
        raise InputError(
            f"the DataFrame's columns must match its index, but {shown(sides[1][0])} is in the {sides[0]} and not "
            f"in the {sides[2]}, which are {shown(sides[3].labels)}"
        )
    if not (unleft or unentered):
        frame = frame.iloc[:, [columns.find(label) for label in rows.labels]]
    if hasattr(frame, "sparse") and all(dtype.fill_value == 0 for dtype in frame.dtypes):
        values = frame.sparse.to_coo()
    else:
        values = frame.to_numpy(na_value=np.nan) if frame.isna().any(axis=None) else frame.to_numpy()
    if not (unleft or unentered):
        return values, rows.labels
    labels = States((*rows.labels, *unleft))
    entries = scipy.sparse.coo_array(values if scipy.sparse.issparse(values) else _as_array(values))
    places, added = np.array([labels.find(label) for label in columns.labels]), np.arange(len(rows), len(labels))
    warn_of_absorbing(labels, added, 4)
    ends = np.append(entries.row, added), np.append(places[entries.col], added)
    return scipy.sparse.coo_array(
        (np.append(entries.data, [staying] * len(added)), ends), (len(labels),) * 2
    ), labels.labels


def _has_margins(frame: Any) -> bool:
    try:
        return bool(np.allclose(frame.iloc[:-1, :-1].sum(axis=1), frame.iloc[:-1, -1]))
    except TypeError:
        return False


def _respelled(columns: States, rows: States) -> list[Any]:
    """A CSV file turns the labels of the columns into text, and gives those of the rows back as numbers."""

    def key(label: Any) -> Any:
        try:
            return float(label)
        except (TypeError, ValueError):
            return str(label).strip()

    known, are_numbers = {key(label): label for label in rows.labels}, all(isinstance(row, Real) for row in rows.labels)

    def respelled(label: Any) -> Any:
        if rows.find(label) is not None or (
            key(label) not in known and not (are_numbers and isinstance(key(label), float))
        ):
            return label
        return known.get(own := key(label), int(own) if isinstance(own, float) and own.is_integer() else own)

    return list(map(respelled, columns.labels))


def _from_graph(graph: Any, states: Iterable[Any] | None, weight: str) -> tuple[Any, Iterable[Any]]:
    if states is not None:
        raise InputError("states cannot be given with a graph, whose nodes are the states")
    if not len(graph):
        raise InputError("the graph has no nodes")
    try:
        return nx.to_scipy_sparse_array(graph, weight=weight, dtype=np.float64), list(graph)
    except (TypeError, ValueError) as error:
        raise InputError(f"the edge attribute {weight!r} must be a number: {error}") from None
