"""Markov chains in continuous time."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from chains.analysis.estimation import fitted_rates
from chains.analysis.sampling import Seed, generator_from, walk
from chains.arguments import number, positive
from chains.arrays import Floats
from chains.errors import InputError
from chains.matrices.checks import generator
from chains.matrices.reading import is_graph, read_matrix
from chains.passage_chain import PassageChain
from chains.running.deferred import pd
from chains.states.exploration import MAX_STATES, Successors, explore
from chains.states.frontier import explore_frontiers
from chains.states.labels import States
from chains.states.paths import read_paths

# A clock a little faster than every state leaves a chance of staying, so the uniformised chain is aperiodic.
_CLOCK_MARGIN = 1.0625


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
        matrix: Any,
        states: Iterable[Any] | States | None = None,
        *,
        normalize: bool = False,
        weight: str = "weight",
        max_rate: float | None = None,
    ) -> None:
        normalize = normalize or is_graph(matrix)
        matrix, labels = read_matrix(matrix, states, weight, normalize=normalize, may_be_dense=True, absorbing_diagonal=0)
        super().__init__(matrix := generator(matrix, labels, normalize), labels)
        if self._is_stored:
            max_rate = -matrix.diagonal().min() or 1.0
        elif max_rate is None:
            raise InputError("an operator needs max_rate=, a bound on the total rate out of any state")
        self._clock: float = _CLOCK_MARGIN * positive("max_rate", max_rate)

    @classmethod
    def explore(
        cls,
        start: Hashable,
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
        find = explore_frontiers if vectorized else explore
        return cls(*find(start, successors, max_states, max_memory), normalize=True)

    @classmethod
    def fit(
        cls,
        sequences: Any,
        times: Any = None,
        *,
        until: Any = None,
        states: Iterable[Any] | None = None,
        id: Any = None,
        time: Any = None,
        state: Any = None,
        time_unit: Any = "1D",
    ) -> ContinuousChain:
        """The likeliest chain for paths whose every jump was seen. Otherwise as `MarkovChain.fit`.

        Parameters
        ----------
        times : shaped as the sequences, optional
            When each state was entered. A Series has them as its index, and a DataFrame as a column.
        until : optional
            When watching ended. A path of its own end repeats its last state at that time. Without either, the
            last stay of each path is left out, which overstates the rates of short paths.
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

    def distribution_at(self, t: Any, start: Any) -> Any:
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

    def sample_path(self, duration: float, start: Any, *, seed: Seed = None) -> pd.Series:
        """The states visited up to time `duration`, indexed by the times at which they are entered.

        Examples
        --------
        >>> import markovinv as mi
        >>> mi.ContinuousChain([[-1, 1], [0, 0]], states="ab").sample_path(100, "a", seed=1).tolist()
        ['a', 'b']
        """
        duration, random = number("duration", duration), generator_from(seed)
        begin = self._states.distribution("start", start)
        rates = -self._matrix.diagonal() if self._is_stored else np.full(len(self), self._clock)
        times: list[float] = []
        visited: list[int] = []
        now = 0.0
        for state in walk(self._matrix if self._is_stored else self._steps, begin, random):
            if not visited or state != visited[-1]:
                times.append(now)
                visited.append(state)
            if not rates[state] or (now := now + random.standard_exponential() / rates[state]) > duration:
                break
        return pd.Series(self._states.named(np.array(visited)), pd.Index(times, name="time"), name="state")

    def __getstate__(self) -> dict[str, object]:
        return super().__getstate__() | {"_clock": self._clock}

    @cached_property
    def _steps(self) -> Any:
        identity = scipy.sparse.eye_array(len(self), format="csr")
        return (
            identity if self._is_stored else scipy.sparse.linalg.aslinearoperator(identity)
        ) + self._matrix / self._clock

    def _drift(self, probabilities: Floats) -> Floats:
        return np.asarray((self._matrix if self._dense is None else self._dense).T @ probabilities)

    @property
    def _quick_steps(self) -> Any:
        if self._dense is None:
            return self._steps
        identity, rates = map(scipy.sparse.linalg.aslinearoperator, (scipy.sparse.eye_array(len(self)), self._dense))
        return identity + rates / self._clock

    def _time(self, name: str, given: Any) -> float:
        return number(name, given)
