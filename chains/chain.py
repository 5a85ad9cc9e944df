"""What discrete- and continuous-time chains have in common: their states and their structure.

The methods of a chain are spread over a line of base classes, one for each kind of question: `Chain`, `LongRunChain`,
`TransientChain` and `PassageChain`. `MarkovChain` and `ContinuousChain` both derive from the last.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from chains.analysis.estimation import CountMatrix, Observed
from chains.arrays import Flags, Floats, SparseMatrix
from chains.display import Summarised
from chains.errors import InputError
from chains.matrices.dense import as_sparse, is_one_class
from chains.matrices.forms import Matrix, Operator, is_sparse, require_sparse
from chains.matrices.structure import IrreducibleStructure, Structure, moves_of
from chains.pictures.diagram import MOST_STATES, draw_diagram
from chains.running.deferred import Axes, nx, pd
from chains.states.labels import States


class NotFittedError(InputError, AttributeError):
    """The chain was not made by `fit`. This is an AttributeError, so that ``hasattr`` and tab completion pass it by."""


class Chain(Summarised):
    """The states and the matrix of a chain. The matrix is held as a dense array, a sparse array or an operator."""

    _dense: Floats | None = None
    _observed: Observed | None = None

    def __init__(self, matrix: Matrix, states: States) -> None:
        self._states = states
        if isinstance(matrix, np.ndarray):
            self._dense = matrix
        else:
            self._matrix = matrix
            if is_sparse(matrix):
                matrix.data.flags.writeable = False

    @cached_property
    def _matrix(self) -> SparseMatrix | Operator:
        """The sparse array or operator. It is set at once, unless a dense array is converted here on first use."""
        assert self._dense is not None
        matrix = as_sparse(self._dense)
        matrix.data.flags.writeable = False
        return matrix

    @property
    def matrix(self) -> Any:
        """The transition matrix or generator: a read-only ``scipy.sparse.csr_array``, or the operator."""
        return self._matrix

    @property
    def states(self) -> Sequence[Any]:
        """The labels of the rows."""
        return self._states.labels

    @property
    def labels(self) -> Mapping[str, Flags]:
        """The named sets of a chain from `from_storm`, each with a flag for every state. Other chains have none."""
        return dict(self._states.sets)

    @property
    def rewards(self) -> Mapping[str, Floats]:
        """The reward structures of a chain from `from_storm`, each with a number for every state."""
        return dict(self._states.rewards)

    @property
    def communicating_classes(self) -> list[list[Any]]:
        """The sets of states that all reach each other, in the order of their first states."""
        return [self._states.named(members) for members in self._structure.classes]

    @property
    def recurrent_classes(self) -> list[list[Any]]:
        """The communicating classes that are never left."""
        return [self._states.named(members) for members in self._structure.recurrent]

    @property
    def transient_classes(self) -> list[list[Any]]:
        """The communicating classes that are left for good sooner or later."""
        classes = zip(self._structure.classes, self._structure.is_closed, strict=True)
        return [self._states.named(members) for members, is_closed in classes if not is_closed]

    @property
    def transient_states(self) -> list[Any]:
        """The states of the transient classes."""
        return self._states.named(self._structure.transient)

    @property
    def is_irreducible(self) -> bool:
        """Whether every state reaches every other."""
        return bool(self._structure.count == 1)

    @property
    def counts(self) -> CountMatrix:
        """How often each move was seen, as a ``scipy.sparse.csr_array``. Only a chain made by `fit` has them."""
        return self._fitted.counts.copy()

    def intervals(self, confidence: float = 0.95) -> pd.DataFrame:
        """For each move of a chain made by `fit`: its ``count``, its ``probability`` or ``rate``, and an interval.

        The ends, ``lower`` and ``upper``, rest on the counts alone, and hold for each move by itself.

        Examples
        --------
        >>> import markovinv as mi
        >>> mi.MarkovChain.fit("aababbba").intervals().loc["a", "b"].round(2).tolist()
        [2.0, 0.67, 0.18, 0.96]
        """
        return self._fitted.intervals(self._sparse, self._states, confidence)

    def to_networkx(self, weight: str = "weight") -> nx.DiGraph:
        """A directed graph of the states, with each probability or rate in the edge attribute `weight`.

        Examples
        --------
        >>> import markovinv as mi
        >>> mi.MarkovChain([[0, 1], [1, 0]], states="ab").to_networkx().edges["a", "b"]
        {'weight': 1.0}
        """
        entries = self._sparse.tocoo()
        kept = entries.data > 0
        sources = self._states.named(entries.row[kept])
        targets = self._states.named(entries.col[kept])
        graph = nx.DiGraph()
        graph.add_nodes_from(self.states)
        graph.add_weighted_edges_from(zip(sources, targets, entries.data[kept].tolist(), strict=True), weight=weight)
        return graph

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the state diagram, for up to 30 states. Needs the extra ``plot``.

        Examples
        --------
        >>> import markovinv as mi
        >>> mi.MarkovChain([[0, 1], [1, 0]], states="ab").plot().texts[0].get_text()
        'a'
        """
        if len(self) > MOST_STATES:
            raise InputError(
                f"a state diagram shows at most {MOST_STATES} states, not {len(self):,}; plot stationary() instead"
            )
        return draw_diagram(self.states, self._sparse, self._structure.transient, ax)

    def __len__(self) -> int:
        return len(self._states)

    def __getstate__(self) -> dict[str, object]:
        """Pickle the matrix in one form only, and nothing that was computed from it."""
        state: dict[str, object] = {"_states": self._states, "_observed": self._observed}
        if self._dense is None:
            return state | {"_matrix": self._matrix}
        return state | {"_dense": self._dense}

    @property
    def _is_stored(self) -> bool:
        return self._dense is not None or is_sparse(self._matrix)

    @property
    def _sparse(self) -> SparseMatrix:
        """The sparse array, for a question that an operator cannot answer."""
        return require_sparse(self._matrix)

    @cached_property
    def _moves(self) -> SparseMatrix:
        """The probabilities or rates between distinct states."""
        return moves_of(self._sparse)

    @cached_property
    def _structure(self) -> Structure:
        if self._dense is not None and is_one_class(self._dense):
            return IrreducibleStructure(len(self), lambda: self._sparse)
        return Structure(self._sparse)

    @property
    def _fitted(self) -> Observed:
        if self._observed is None:
            raise NotFittedError("only a chain made by fit has counts and intervals")
        return self._observed

    def _summary_(self) -> dict[str, object]:
        if self._dense is not None:
            return {"states": len(self), "transitions": int(np.count_nonzero(self._dense))}
        return {"states": len(self), "transitions": self._sparse.nnz if self._is_stored else None}
