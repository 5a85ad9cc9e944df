"""Markov chains in discrete time."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable
from itertools import islice
from typing import Any, SupportsFloat, overload

import numpy as np

from chains.analysis.estimation import fitted_probabilities
from chains.analysis.sampling import Seed, generator_from, walk
from chains.arguments import whole_number
from chains.distributions.distribution import Distribution
from chains.matrices.checks import transition_matrix
from chains.matrices.reading import read_matrix
from chains.passage_chain import PassageChain
from chains.running.deferred import pd
from chains.states.exploration import MAX_STATES, Successors, explore
from chains.states.frontier import explore_frontiers
from chains.states.labels import Start, StateLabel, States
from chains.states.paths import read_paths
from chains.transient_chain import Times


class MarkovChain(PassageChain):
    """A finite Markov chain in discrete time.

    Parameters
    ----------
    matrix : array, sparse matrix, DataFrame, networkx graph or LinearOperator
        Entry (i, j) is the probability of moving from i to j, so rows sum to 1. It is copied. A large array that
        is mostly filled stays dense, and any other becomes sparse.
    states : sequence of hashable values, optional
        Labels for the rows; by default 0, 1, 2, ... A DataFrame or a graph brings its own.
    normalize : bool, default False
        Rescale each row to sum to 1, as for counts or rounded probabilities.
    weight : str, default "weight"
        The edge attribute of a graph. An edge without it counts as 1.

    Examples
    --------
    >>> import markovinv as mi
    >>> weather = mi.MarkovChain([[0.9, 0.1], [0.4, 0.6]], states=["dry", "wet"])
    >>> round(weather.stationary()["wet"], 9)
    0.2
    """

    def __init__(
        self,
        matrix: object,
        states: Iterable[StateLabel] | States | None = None,
        *,
        normalize: bool = False,
        weight: str = "weight",
    ) -> None:
        unchecked, labels = read_matrix(matrix, states, weight, normalize=normalize, may_be_dense=True)
        super().__init__(transition_matrix(unchecked, labels, normalize), labels)

    @classmethod
    def explore(
        cls,
        start: StateLabel,
        successors: Callable[[Any], Successors],
        *,
        normalize: bool = False,
        max_states: int = MAX_STATES,
        max_memory: float | None = None,
        vectorized: bool = False,
    ) -> MarkovChain:
        """The chain on all the states that can be reached from `start`, in the order found.

        Parameters
        ----------
        start : hashable
        successors : callable
            ``successors(state)`` gives a dict, or pairs, of next state and probability. Repeats add up.
        normalize : bool, default False
            Rescale each state's probabilities to sum to 1.
        max_states : int, default 2,000,000
        max_memory : float, optional
            Bytes; by default half of what the process may use.
        vectorized : bool, default False
            For states that are tuples of whole numbers. `successors` then gets a tuple of arrays, which hold many
            states at once, and gives a pair for each kind of move. A weight of 0 marks where a move is not possible.

        Raises
        ------
        TooLargeError
            At either limit. It shows the last states found.

        Examples
        --------
        >>> import markovinv as mi
        >>> mi.MarkovChain.explore(0, lambda k: [(max(k - 1, 0), 0.5), (min(k + 1, 3), 0.5)]).states
        (0, 1, 2, 3)
        """
        search = explore_frontiers if vectorized else explore
        matrix, states = search(start, successors, max_states, max_memory)
        return cls(matrix, states, normalize=normalize)

    @classmethod
    def fit(
        cls,
        sequences: object,
        *,
        states: Iterable[StateLabel] | None = None,
        prior: object = 0,
        id: Hashable = None,
        time: Hashable = None,
        state: Hashable = None,
        step: object = None,
    ) -> MarkovChain:
        """The likeliest chain for some observed paths. It also has `counts` and `intervals`.

        A missing value breaks a path. A state that is never left becomes absorbing, with a warning.

        Parameters
        ----------
        sequences : sequence of states, list or dict of such, or DataFrame
            Within a sequence, tuples and text are states, and lists, arrays and Series are paths.
        states : sequence, optional
            All the states, in order. By default those seen, sorted if they can be.
        prior : float, or dict by pair of states
            Added to the counts. One number makes every move possible, also out of a final state.
        id, time, state : optional
            The columns of a DataFrame. By default those so named. Three columns are told apart by the words in their
            titles, or else taken in this order, with a warning. A wide table, whose titles are periods, needs none.
        step : number or length of time, optional
            Rows that lie further apart break a path. By default each row follows the one before.

        Examples
        --------
        >>> import markovinv as mi
        >>> weather = mi.MarkovChain.fit([["dry", "dry", "wet", None, "dry", "wet"], ["wet", "dry", "dry"]])
        >>> weather.counts.toarray().tolist(), round(weather.stationary()["wet"], 4)
        ([[2, 2], [1, 0]], 0.3333)
        """
        paths = read_paths(sequences, None, {"id": id, "time": time, "state": state}, states)
        matrix, observed = fitted_probabilities(paths, prior, step)
        chain = cls(matrix, paths.states)
        chain._observed = observed
        return chain

    @property
    def period(self) -> int:
        """The period; with several recurrent classes, the least common multiple of theirs."""
        return math.lcm(*self._structure.periods)

    @overload
    def distribution_at(self, t: Times, start: Start) -> pd.DataFrame: ...
    @overload
    def distribution_at(self, t: SupportsFloat, start: Start) -> Distribution: ...
    def distribution_at(self, t: object, start: Start) -> Distribution | pd.DataFrame:
        """The distribution after `t` steps from a state, or from probabilities as a dict or an array.

        For an array of times, a DataFrame with a row for each.

        Examples
        --------
        >>> import markovinv as mi
        >>> mi.MarkovChain([[0.5, 0.5], [0, 1]]).distribution_at(2, start=0).probabilities
        array([0.25, 0.75])
        """
        return self._distribution_at(t, start, "matrix power")

    def sample_path(self, steps: int, start: Start, *, seed: Seed = None) -> list[Any]:
        """The start, and the states after each of `steps` random steps.

        Examples
        --------
        >>> import markovinv as mi
        >>> mi.MarkovChain([[0, 1], [1, 0]], states="ab").sample_path(3, "a", seed=1)
        ['a', 'b', 'a', 'b']
        """
        length = whole_number("steps", steps) + 1
        indices = walk(self._matrix, self._states.distribution("start", start), generator_from(seed))
        return self._states.named(np.fromiter(islice(indices, length), np.int64))

    def _checked_time(self, name: str, given: object) -> int:
        return whole_number(name, given)
