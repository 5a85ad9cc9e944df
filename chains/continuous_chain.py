"""Markov chains in continuous time."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from functools import cached_property
from typing import Any, SupportsFloat, cast, overload

import numpy as np
import scipy

from chains.analysis.estimation import fitted_rates
from chains.analysis.sampling import Seed, generator_from, walk
from chains.arguments import number, positive
from chains.arrays import Floats, SparseMatrix
from chains.distributions.distribution import Distribution
from chains.errors import InputError
from chains.matrices.checks import generator
from chains.matrices.forms import Matrix, Operator, is_sparse, is_stored
from chains.matrices.reading import is_graph, read_matrix
from chains.passage_chain import PassageChain
from chains.running.deferred import pd
from chains.states.exploration import MAX_STATES, Successors, explore
from chains.states.frontier import explore_frontiers
from chains.states.labels import Start, StateLabel, States
from chains.states.paths import read_paths
from chains.transient_chain import Times

# A uniformisation rate a little above every state's own lets each state stay, so the uniformised chain is aperiodic.
_RATE_MARGIN = 1.0625


class ContinuousChain(PassageChain):
    """A finite Markov chain in continuous time.

    Parameters
    ----------
    matrix : array, sparse matrix, DataFrame, networkx graph or LinearOperator
        The generator: entry (i, j) is the rate from i to j, and rows sum to 0. A graph's edges are the rates.
    states : sequence of hashable values, optional
        Labels for the rows; by default 0, 1, 2, ... A DataFrame or a graph brings its own.
    normalize : bool, default False
        Set the diagonal from the rates, whatever it holds.
    weight : str, default "weight"
        The edge attribute of a graph. An edge without it counts as 1.
    max_rate : float, optional
        For an operator of over 1,000 states: a bound on the total rate out of any state.

    Examples
    --------
    >>> import markovinv as mi
    >>> machine = mi.ContinuousChain([[-1, 1], [4, -4]], states=["up", "down"])
    >>> round(machine.stationary()["up"], 9)
    0.8
    """

    def __init__(
        self,
        matrix: object,
        states: Iterable[StateLabel] | States | None = None,
        *,
        normalize: bool = False,
        weight: str = "weight",
        max_rate: float | None = None,
    ) -> None:
        normalize = normalize or is_graph(matrix)
        unchecked, labels = read_matrix(
            matrix, states, weight, normalize=normalize, may_be_dense=True, absorbing_diagonal=0
        )
        checked = generator(unchecked, labels, normalize)
        super().__init__(checked, labels)
        if is_stored(checked):
            # If no state is ever left, any rate will do.
            max_rate = -checked.diagonal().min() or 1.0
        elif max_rate is None:
            raise InputError("an operator needs max_rate=, a bound on the total rate out of any state")
        self._uniformisation_rate: float = _RATE_MARGIN * positive("max_rate", max_rate)

    @classmethod
    def explore(
        cls,
        start: StateLabel,
        successors: Callable[[Any], Successors],
        *,
        max_states: int = MAX_STATES,
        max_memory: float | None = None,
        vectorized: bool = False,
    ) -> ContinuousChain:
        """The chain on all the states that can be reached from `start`, in the order found.

        As `MarkovChain.explore`, but ``successors(state)`` gives rates. A state with none is absorbing.

        Examples
        --------
        >>> import markovinv as mi
        >>> queue = mi.ContinuousChain.explore(0, lambda k: [(min(k + 1, 2), 1.0), (max(k - 1, 0), 2.0)])
        >>> (7 * queue.stationary().probabilities).round(9)
        array([4., 2., 1.])
        """
        search = explore_frontiers if vectorized else explore
        matrix, states = search(start, successors, max_states, max_memory)
        return cls(matrix, states, normalize=True)

    @classmethod
    def fit(
        cls,
        sequences: object,
        times: object = None,
        *,
        until: object = None,
        states: Iterable[StateLabel] | None = None,
        id: Hashable = None,
        time: Hashable = None,
        state: Hashable = None,
        time_unit: object = "1D",
    ) -> ContinuousChain:
        """The likeliest chain for paths whose every jump was seen. Otherwise as `MarkovChain.fit`.

        States that were seen only at some times give rates that are too low, so rows that look like that get a warning.

        Parameters
        ----------
        times : shaped as the sequences, optional
            When each state was entered. A Series has them as its index, and a DataFrame as a column.
        until : optional
            When observation ended. To give each path an end of its own, repeat its last state at that time. Without
            either, the last stay of each path is left out, which overstates the rates of short paths.
        time_unit : length of time, default one day
            What the rates are per, if the times are dates.

        Examples
        --------
        >>> import markovinv as mi
        >>> mi.ContinuousChain.fit(["up", "down", "up"], times=[0, 6, 7], until=9).intervals().rate.to_dict()
        {('down', 'up'): 1.0, ('up', 'down'): 0.125}
        """
        paths = read_paths(sequences, times, {"id": id, "time": time, "state": state}, states)
        rates, observed = fitted_rates(paths, until, time_unit)
        chain = cls(rates, paths.states, normalize=True)
        chain._observed = observed
        return chain

    @overload
    def distribution_at(self, t: Times, start: Start) -> pd.DataFrame: ...
    @overload
    def distribution_at(self, t: SupportsFloat, start: Start) -> Distribution: ...
    def distribution_at(self, t: object, start: Start) -> Distribution | pd.DataFrame:
        """The distribution at time `t` from a state, or from probabilities, by uniformisation.

        For an array of times, a DataFrame with a row for each. On a stiff chain, long stretches are crossed in leaps,
        which keep probabilities to about 1e-11 and no further.

        Examples
        --------
        >>> import markovinv as mi
        >>> round(mi.ContinuousChain([[-1, 1], [0, 0]]).distribution_at(1.0, start=0)[0], 6)
        0.367879
        """
        return self._distribution_at(t, start, "uniformisation")

    def sample_path(self, duration: float, start: Start, *, seed: Seed = None) -> pd.Series:
        """The states visited up to time `duration`, indexed by the times at which they are entered.

        Examples
        --------
        >>> import markovinv as mi
        >>> mi.ContinuousChain([[-1, 1], [0, 0]], states="ab").sample_path(100, "a", seed=1).tolist()
        ['a', 'b']
        """
        duration = number("duration", duration)
        random = generator_from(seed)
        initial = self._states.distribution("start", start)
        if is_sparse(self._matrix):
            path = walk(self._matrix, initial, random)
            rates = -self._matrix.diagonal()
        else:
            # An operator's diagonal cannot be read, so the path follows the uniformised chain, in which steps may stay.
            path = walk(self._transitions, initial, random)
            rates = np.full(len(self), self._uniformisation_rate)
        times: list[float] = []
        visited: list[int] = []
        now = 0.0
        for state in path:
            if not visited or state != visited[-1]:
                times.append(now)
                visited.append(state)
            if rates[state] == 0:
                break
            now += random.standard_exponential() / rates[state]
            if now > duration:
                break
        return pd.Series(self._states.named(np.array(visited)), pd.Index(times, name="time"), name="state")

    def __getstate__(self) -> dict[str, object]:
        return super().__getstate__() | {"_uniformisation_rate": self._uniformisation_rate}

    @cached_property
    def _transitions(self) -> SparseMatrix | Operator:
        """The transition matrix ``I + Q / rate`` of the uniformised chain."""
        if not is_sparse(self._matrix):
            return self._uniformised_operator(self._matrix)
        identity = scipy.sparse.eye_array(len(self), format="csr")
        return cast(SparseMatrix, identity + self._matrix / self._uniformisation_rate)

    @property
    def _transitions_for_products(self) -> Matrix:
        if self._dense is None:
            return self._transitions
        return self._uniformised_operator(scipy.sparse.linalg.aslinearoperator(self._dense))

    def _uniformised_operator(self, rates: Operator) -> Operator:
        identity = scipy.sparse.linalg.aslinearoperator(scipy.sparse.eye_array(len(self), format="csr"))
        return identity + rates / self._uniformisation_rate

    def _drift(self, probabilities: Floats) -> Floats:
        rates = self._matrix if self._dense is None else self._dense
        return np.asarray(rates.T @ probabilities)

    def _checked_time(self, name: str, given: object) -> float:
        return number(name, given)
