"""What discrete- and continuous-time chains have in common: their states and their structure."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from chains.analysis.estimation import Observed
from chains.display import Summarised
from chains.errors import InputError
from chains.matrices.dense import as_sparse, is_one_class
from chains.matrices.structure import IrreducibleStructure, Structure, moves_of
from chains.pictures.diagram import MOST_STATES, draw_diagram
from chains.running.deferred import Axes, nx, pd
from chains.states.labels import States


class NotFittedError(InputError, AttributeError):
    """So that ``hasattr`` and the completion of names pass over it."""


class Chain(Summarised):
    _dense: Any = None
    _observed: Observed | None = None

    def __init__(self, matrix: Any, states: States) -> None:
        self._states = states
        if isinstance(matrix, np.ndarray):
            self._dense = matrix
        else:
            self._matrix = matrix
            if self._is_stored:
                matrix.data.flags.writeable = False

    @cached_property
    def _matrix(self) -> Any:
        """A dense matrix takes its sparse form only for a question that needs it."""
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
    def counts(self) -> Any:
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
        return self._fitted.intervals(self._stored, self._states, confidence)

    def to_networkx(self, weight: str = "weight") -> nx.DiGraph:
        """A directed graph of the states, with each probability or rate in the edge attribute `weight`.

        Examples
        --------
        >>> import markovinv as mi
        >>> mi.MarkovChain([[0, 1], [1, 0]], states="ab").to_networkx().edges["a", "b"]
        {'weight': 1.0}
        """
        entries = self._stored.tocoo()
        kept = entries.data > 0
        sources, targets = (self._states.named(ends[kept]) for ends in (entries.row, entries.col))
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
        return draw_diagram(self.states, self._stored, self._structure.transient, ax)

    def __len__(self) -> int:
        return len(self._states)

    def __getstate__(self) -> dict[str, object]:
        kept = ("_states", "_observed", "_matrix" if self._dense is None else "_dense")
        return {name: getattr(self, name) for name in kept}

    @property
    def _is_stored(self) -> bool:
        return self._dense is not None or bool(scipy.sparse.issparse(self._matrix))

    @property
    def _stored(self) -> Any:
        if not self._is_stored:
            raise InputError("this needs the entries of the matrix, and the chain was built from an operator")
        return self._matrix

    @cached_property
    def _moves(self) -> Any:
        return moves_of(self._stored)

    @cached_property
    def _structure(self) -> Structure:
        if self._dense is not None and is_one_class(self._dense):
            return IrreducibleStructure(len(self), lambda: self._stored)
        return Structure(self._stored)

    @property
    def _fitted(self) -> Observed:
        if self._observed is None:
            raise NotFittedError("only a chain made by fit has counts and intervals")
        return self._observed

    def _summary_(self) -> dict[str, object]:
        if self._dense is not None:
            return {"states": len(self), "transitions": int(np.count_nonzero(self._dense))}
        return {"states": len(self), "transitions": self._matrix.nnz if self._is_stored else None}
