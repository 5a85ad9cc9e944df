"""A probability distribution over the states of a chain."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from chains.arguments import shown
from chains.arrays import Floats, Integers
from chains.display import Summarised, html_table
from chains.distributions.pmf import tabulated
from chains.errors import InputError
from chains.pictures.distribution import draw_distribution, likeliest_states
from chains.running.deferred import Axes, pd
from chains.states.labels import StateFunction, StateLabel, States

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
    # The sorted indices of the states that `_weights` covers, or None for all. A chain can have as many classes as
    # states, and a whole vector for each would not fit.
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

    def __getitem__(self, state: object) -> float:
        index = self._states.find(state)
        if index is None:
            raise KeyError(state)
        if self._support is None:
            return float(self._weights[index])
        position = min(int(np.searchsorted(self._support, index)), len(self._support) - 1)
        return float(self._weights[position]) if self._support[position] == index else 0.0

    def __iter__(self) -> Iterator[Any]:
        return iter(self.states)

    def __len__(self) -> int:
        return len(self._states)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Floats:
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

    @property
    def mean(self) -> float:
        """The mean of a distribution over numbers, such as a `marginal`."""
        return float(self.probabilities @ self._numbers("a mean"))

    def quantile(self, q: float) -> Any:
        """The least state whose cumulative probability reaches `q`, in a distribution over numbers.

        Examples
        --------
        >>> import markovinv as mi
        >>> pi = mi.MarkovChain.explore(0, lambda k: {(k + 1) % 4: 1}).stationary()
        >>> pi.mean, pi.quantile(0.5), pi.quantile(0.9)
        (1.5, 1, 3)
        """
        in_order = np.argsort(self._numbers("a quantile"), kind="stable")
        return self.states[int(in_order[tabulated(self.probabilities[in_order]).quantile(q)])]

    def marginal(self, f: Callable[[Any], StateLabel] | str | int) -> Distribution:
        """The distribution of ``f(state)``, with its values in order where they have one.

        In place of a function, `f` may be the name or the position of a part of the state, such as ``"stock_0"``.

        Examples
        --------
        >>> import markovinv as mi
        >>> cycle = mi.MarkovChain.explore(0, lambda k: {(k + 1) % 4: 1})
        >>> dict(cycle.stationary().marginal(lambda k: k > 0))
        {False: 0.25, True: 0.75}
        """
        value_of = f if callable(f) else partial(_part, self._states.place_of("f", f))
        totals: dict[Any, float] = {}
        for state, probability in zip(self.states, self.probabilities.tolist(), strict=True):
            value = value_of(state)
            totals[value] = totals.get(value, 0.0) + probability
        values = tuple(totals)
        with suppress(TypeError):
            values = tuple(sorted(values))
        names = [f] if isinstance(f, str) else []
        return Distribution(States(values, names), np.array([totals[value] for value in values]), self.method)

    def to_series(self) -> pd.Series[float]:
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

    def _numbers(self, wanted: str) -> Floats:
        states = [state[0] if isinstance(state, tuple) and len(state) == 1 else state for state in self.states]
        for state in states:
            if not isinstance(state, Real | np.bool_):
                raise InputError(f"{wanted} needs states that are numbers, not {shown(state)}; take a marginal first")
        return np.array(states, np.float64)

    def _summary_(self) -> dict[str, object]:
        return {"states": len(self), "method": self.method, "residual": self.residual}

    def _repr_html_(self) -> str:
        probabilities = self.probabilities
        likeliest = likeliest_states(probabilities, _STATES_SHOWN)
        rows = dict(zip(self._states.named(likeliest), probabilities[likeliest].tolist(), strict=True))
        title = f"{self!r}, likeliest states" if len(self) > _STATES_SHOWN else repr(self)
        return html_table(title, rows)


def _part(place: int, state: StateLabel) -> StateLabel:
    parts: tuple[StateLabel, ...] = state if isinstance(state, tuple) else (state,)
    if place >= len(parts):
        raise InputError(f"state {shown(state)} has no part {place}")
    return parts[place]
