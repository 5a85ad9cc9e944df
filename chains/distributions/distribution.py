"""A probability distribution over the states of a chain."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from chains.arrays import Floats, Integers
from chains.display import Summarised, html_table
from chains.pictures.distribution import draw_distribution
from chains.running.deferred import Axes, pd
from chains.states.labels import StateFunction, States

_STATES_SHOWN = 10


@dataclass(frozen=True, repr=False, eq=False)
class Distribution(Summarised, Mapping[Any, float]):
    """Probabilities by state, to be read like a dict.

    Attributes
    ----------
    states : sequence
    probabilities : ndarray
        In the order of `states`; read-only.
    method : str
        What computed it.
    residual : float or None
        For a stationary distribution, the sum of ``|πP - π|``, or of ``|πQ|`` in continuous time.
    iterations : int
        0 for a direct method.
    attempts : tuple of str
        What ``method="auto"`` tried before, and why it moved on.

    Examples
    --------
    >>> import markovinv as mi
    >>> pi = mi.MarkovChain([[0.5, 0.5], [0.25, 0.75]], states=["dry", "wet"]).stationary()
    >>> round(pi["wet"], 4), pi.method
    (0.6667, 'gth')
    """

    _states: States
    _weights: Floats
    method: str
    residual: float | None = None
    iterations: int = 0
    attempts: tuple[str, ...] = ()
    # The states that `_weights` covers, ascending, if not all: a chain can have as many classes as states.
    _support: Integers | None = None

    @property
    def states(self) -> Sequence[Any]:
        return self._states.labels

    @property
    def probabilities(self) -> Floats:
        if self._support is None:
            probabilities = self._weights.view()
        else:
            probabilities = np.zeros(len(self))
            probabilities[self._support] = self._weights
        probabilities.flags.writeable = False
        return probabilities

    def __getitem__(self, state: Any) -> float:
        number = self._states.find(state)
        if number is None:
            raise KeyError(state)
        if self._support is None:
            return float(self._weights[number])
        place = min(int(np.searchsorted(self._support, number)), len(self._support) - 1)
        return float(self._weights[place]) if self._support[place] == number else 0.0

    def __iter__(self) -> Iterator[Any]:
        return iter(self.states)

    def __len__(self) -> int:
        return len(self._states)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return np.array(self.probabilities, dtype=dtype, copy=copy)

    def expect(self, f: StateFunction) -> float:
        """The mean of a function of the state, which may also be given as a dict or an array.

        Examples
        --------
        >>> import markovinv as mi
        >>> mi.MarkovChain([[0, 1], [1, 0]]).stationary().expect(lambda state: 10 * state)
        5.0
        """
        return float(self.probabilities @ self._states.values("f", f))

    def marginal(self, f: Callable[[Any], Hashable]) -> Distribution:
        """The distribution of ``f(state)``, with its values in order where they have one.

        Examples
        --------
        >>> import markovinv as mi
        >>> ring = mi.MarkovChain.explore(0, lambda k: {(k + 1) % 4: 1})
        >>> dict(ring.stationary().marginal(lambda k: k > 0))
        {False: 0.25, True: 0.75}
        """
        totals: dict[Any, float] = {}
        for state, probability in zip(self.states, self.probabilities.tolist(), strict=True):
            value = f(state)
            totals[value] = totals.get(value, 0.0) + probability
        values = tuple(totals)
        with suppress(TypeError):
            values = tuple(sorted(values))
        return Distribution(States(values), np.array([totals[value] for value in values]), self.method)

    def to_series(self) -> pd.Series:
        """The probabilities indexed by state. States that are tuples give a MultiIndex.

        Examples
        --------
        >>> import markovinv as mi
        >>> mi.MarkovChain([[0, 1], [1, 0]], states="ab").stationary().to_series().to_dict()
        {'a': 0.5, 'b': 0.5}
        """
        return self._states.series(self.probabilities, "probability")

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the probabilities as bars, or as a heat map over pairs of whole numbers. Needs the extra ``plot``.

        Examples
        --------
        >>> import markovinv as mi
        >>> mi.MarkovChain([[0, 1], [1, 0]]).stationary().plot().get_ylabel()
        'probability'
        """
        return draw_distribution(self.states, self.probabilities, "state", ax)

    def _summary_(self) -> dict[str, object]:
        return {"states": len(self), "method": self.method, "residual": self.residual}

    def _repr_html_(self) -> str:
        probabilities = self.probabilities
        likeliest = np.sort(np.argsort(-probabilities, kind="stable")[:_STATES_SHOWN])
        rows = dict(zip(self._states.named(likeliest), probabilities[likeliest].tolist(), strict=True))
        return html_table(repr(self) + (", likeliest states" if len(self) > _STATES_SHOWN else ""), rows)
