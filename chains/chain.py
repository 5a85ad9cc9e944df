"""What discrete- and continuous-time chains have in common: their states and their structure."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from chains.analysis import passage
from chains.display import Summarised
from chains.errors import InputError
from chains.matrices.structure import Structure, moves_of
from chains.pictures.diagram import MOST_STATES, draw_diagram
from chains.running.deferred import Axes, nx, pd
from chains.running.memory import memory_limit
from chains.states.labels import States


class Chain(Summarised):
    def __init__(self, matrix: Any, states: States) -> None:
        self._matrix, self._states = matrix, states
        if self._is_stored:
            matrix.data.flags.writeable = False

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

    def absorption_probabilities(self, *, max_memory: float | None = None) -> pd.DataFrame:
        """The probability of ending in each recurrent class.

        Returns
        -------
        DataFrame
            A row for each transient state, and a column for each recurrent class, labelled by its first state.

        Examples
        --------
        >>> import markovinv as mi
        >>> game = mi.MarkovChain.explore(1, lambda k: {k - 1: 0.5, k + 1: 0.5} if 0 < k < 4 else {k: 1})
        >>> round(float(game.absorption_probabilities().loc[1, 4]), 9)
        0.25
        """
        structure = self._structure
        table = passage.absorption_probabilities(self._moves, structure, memory_limit(max_memory))
        firsts = np.array([members[0] for members in structure.recurrent])
        return pd.DataFrame(table, self._states.index(structure.transient), self._states.index(firsts, "class"))

    def hitting_times(self, targets: Any, *, max_memory: float | None = None) -> pd.Series:
        """The expected time until the chain is first in one of the targets.

        Parameters
        ----------
        targets : a state, a collection of states, or a function that is true on them

        Returns
        -------
        Series
            By state: 0 on the targets, and infinite where they may never be reached.

        Examples
        --------
        >>> import markovinv as mi
        >>> mi.MarkovChain([[0.75, 0.25], [0, 1]]).hitting_times([1]).tolist()
        [4.0, 0.0]
        """
        numbers = self._states.subset("targets", targets)
        if not len(numbers):
            raise InputError("targets must include at least one state")
        times = passage.hitting_times(self._moves, numbers, memory_limit(max_memory))
        return self._states.series(times, "hitting_time")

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
        return {"_matrix": self._matrix, "_states": self._states}

    @property
    def _is_stored(self) -> bool:
        return bool(scipy.sparse.issparse(self._matrix))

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
        return Structure(self._stored)

    def _summary_(self) -> dict[str, object]:
        return {"states": len(self), "transitions": self._matrix.nnz if self._is_stored else None}
