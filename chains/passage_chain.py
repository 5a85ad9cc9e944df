"""The questions about the way to some states, and about given times, that every chain answers."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Sequence, Sized
from typing import Any

import numpy as np

from chains.analysis import passage
from chains.analysis.evolution import Evolution
from chains.arguments import shown
from chains.arrays import Flags, Floats
from chains.distributions.distribution import Distribution
from chains.errors import InputError
from chains.long_run_chain import LongRunChain
from chains.matrices.forms import require_sparse
from chains.matrices.structure import without_rows
from chains.running.deferred import pd
from chains.running.memory import memory_limit, require_memory
from chains.states.labels import StateFunction
from chains.stationary.balance import Settings


class PassageChain(LongRunChain):
    """`targets` and `avoid` are a state, a collection of states, or a function that is true on them."""

    # Steps of `_steps` per unit of time, or None where time is those steps.
    _clock: float | None = None

    @abstractmethod
    def _time(self, name: str, given: Any) -> Any: ...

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
        times = passage.hitting_times(self._moves, self._targets(targets), memory_limit(max_memory))
        return self._states.series(times, "hitting_time")

    def hitting_probabilities(
        self, targets: Any, *, avoid: Any = (), within: Any = None, max_memory: float | None = None
    ) -> Any:
        """The chance of reaching one of the targets, before any state to `avoid`, and `within` a time.

        Returns
        -------
        Series
            By state. For an array of times, a DataFrame with a row for each.

        Examples
        --------
        >>> import markovinv as mi
        >>> walk = mi.MarkovChain.explore(0, lambda k: {(k - 1) % 5: 0.5, (k + 1) % 5: 0.5})
        >>> round(float(walk.hitting_probabilities(4, avoid=0)[1]), 9)
        0.25
        >>> float(walk.hitting_probabilities(2, within=2)[0])
        0.25
        """
        is_target, is_avoided = self._targets(targets), self._flags("avoid", avoid)
        if len(both := np.flatnonzero(is_target & is_avoided)):
            raise InputError(f"state {shown(self.states[both[0]])} is in both targets and avoid")
        if within is None:
            chances = passage.hitting_probabilities(self._moves, is_target, is_avoided, memory_limit(max_memory))
            return self._states.series(chances, "hitting_probability")
        found = self._within(within, is_target | is_avoided, is_target.astype(np.float64), None, "hitting_probability")
        return found.clip(0, 1)

    def hitting_time_variances(self, targets: Any, *, max_memory: float | None = None) -> pd.Series:
        """The variance of the time until the chain is first in one of the targets, by state.

        Examples
        --------
        >>> import markovinv as mi
        >>> mi.MarkovChain([[0.75, 0.25], [0, 1]]).hitting_time_variances(1).tolist()
        [12.0, 0.0]
        """
        staying = None if self._clock else self._stored.diagonal()
        variances = passage.hitting_time_variances(
            self._moves, self._targets(targets), staying, memory_limit(max_memory)
        )
        return self._states.series(variances, "hitting_time_variance")

    def hitting_time_distribution(self, targets: Any, start: Any, times: Any) -> pd.DataFrame:
        """The distribution of the time from a start until the chain is first in one of the targets.

        Returns
        -------
        DataFrame
            By time: the ``probability`` of that step, or in continuous time the ``density``; and the ``cumulative``
            probability.

        Examples
        --------
        >>> import markovinv as mi
        >>> mi.MarkovChain([[0.5, 0.5], [0, 1]]).hitting_time_distribution(1, 0, range(4)).probability.tolist()
        [0.0, 0.5, 0.25, 0.125]
        """
        is_target, begin = self._targets(targets), self._states.distribution("start", start)
        asked, lag = self._times("times", times if _is_array(times) else [times]), 0 if self._clock else 1
        needed = sorted({*asked, *(time - lag for time in asked if time)})
        entering = self._moves @ is_target * ~is_target
        found = {
            time: (shares @ entering, shares @ is_target)
            for time, shares in zip(needed, self._evolved(begin, needed, is_target), strict=True)
        }
        rows = [(found[time - lag][0] if time >= lag else found[time][1], found[time][1]) for time in asked]
        columns = ["density" if self._clock else "probability", "cumulative"]
        return pd.DataFrame(np.clip(rows, 0, [np.inf, 1]), pd.Index(asked, name="time"), columns)

    def expected_visits(self, start: Any, targets: Any = None, *, max_memory: float | None = None) -> pd.Series:
        """The steps, or the time, spent in each state before the targets; by default, before absorption.

        Examples
        --------
        >>> import markovinv as mi
        >>> mi.MarkovChain([[0.5, 0.5, 0], [0, 0.75, 0.25], [0, 0, 1]]).expected_visits(0).tolist()
        [2.0, 4.0, 0.0]
        """
        structure, begin = self._structure, self._states.distribution("start", start)
        is_target = structure.is_recurrent if targets is None else self._targets(targets)
        visits = passage.expected_visits(self._moves, is_target, begin, memory_limit(max_memory))
        return self._states.series(visits, "expected_visits")

    def return_times(self, *, max_memory: float | None = None) -> pd.Series:
        """The expected time from each state until the chain is there again; infinite if it may never be.

        In continuous time the chain has to leave first, which it never does from an absorbing state.

        Examples
        --------
        >>> import markovinv as mi
        >>> mi.MarkovChain([[0.9, 0.1], [0.4, 0.6]]).return_times().round(9).tolist()
        [1.25, 5.0]
        """
        visits, settings = np.zeros(len(self)), Settings(memory_limit(max_memory))
        for members in self._structure.recurrent:
            visits[members] = self._solve_class(members, "auto", None, settings)[0].probabilities
        visits *= -self._stored.diagonal() if self._clock else 1
        with np.errstate(divide="ignore", over="ignore"):
            return self._states.series(1 / np.abs(visits), "return_time")

    def total_reward(
        self, reward: StateFunction, targets: Any = None, *, within: Any = None, max_memory: float | None = None
    ) -> Any:
        """The expected reward until the chain is in one of the targets, or the time `within` is up, or for ever.

        Parameters
        ----------
        reward : function of the state, dict or array
            For each step taken from a state, or per unit of time in it.

        Returns
        -------
        Series
            By state. It is infinite where the reward goes on, and NaN where it goes on with no sign that prevails.
            For an array of times, a DataFrame with a row for each.

        Examples
        --------
        >>> import markovinv as mi
        >>> chain = mi.MarkovChain([[0.5, 0.5], [0, 1]])
        >>> chain.total_reward([3, 1], targets=1).tolist(), chain.total_reward([3, 1], within=2).tolist()
        ([6.0, 0.0], [5.0, 2.0])
        """
        is_target = np.zeros(len(self), bool) if targets is None else self._targets(targets)
        rates = self._states.values("reward", reward) * ~is_target
        if within is not None:
            return self._within(within, is_target, np.zeros(len(self)), rates / (self._clock or 1), "total_reward")
        totals = passage.total_rewards(self._moves, is_target, rates, memory_limit(max_memory))
        return self._states.series(totals, "total_reward")

    def _distribution_at(self, t: Any, start: Any, method: str) -> Any:
        begin = self._states.distribution("start", start)
        table = self._table("t", t, begin, None).clip(0)
        table /= table.sum(axis=1, keepdims=True)
        return self._frame(t, table) if _is_array(t) else Distribution(self._states, table[0], method)

    def _within(self, within: Any, is_stopped: Flags, values: Floats, gain: Floats | None, name: str) -> Any:
        table = self._table("within", within, values, is_stopped, is_backward=True, reward=gain)
        return self._frame(within, table) if _is_array(within) else self._states.series(table[0], name)

    def _table(self, name: str, given: Any, vector: Floats, is_stopped: Flags | None, **direction: Any) -> Floats:
        times = self._times(name, given if _is_array(given) else [given])
        what, needed = f"a table of {len(times):,} times", 24 * len(times) * len(self)
        require_memory(what, len(self), needed, memory_limit(), "Ask for fewer at once.")
        rising = sorted(set(times))
        found = dict(zip(rising, self._evolved(vector, rising, is_stopped, **direction), strict=True))
        return np.array([found[time] for time in times])

    def _frame(self, times: Any, table: Floats) -> pd.DataFrame:
        return pd.DataFrame(table, pd.Index(list(times), name="time"), self._states.index(), copy=False)

    def _evolved(
        self, vector: Floats, times: Sequence[Any], is_stopped: Flags | None, **direction: Any
    ) -> Iterator[Floats]:
        if is_stopped is None:
            evolution = Evolution(self._quick_steps, limit=lambda: self._limit(vector))
        else:
            evolution = Evolution(
                passage.made_absorbing(require_sparse(self._steps), is_stopped) if is_stopped.any() else self._quick_steps, **direction
            )
        if not self._clock:
            return evolution.after_steps(vector, times)
        moves = None
        if self._is_stored and self._dense is None:
            moves = (self._moves if is_stopped is None else without_rows(self._moves, is_stopped)) / self._clock
        return evolution.after_poisson_steps(vector, [time * self._clock for time in times], moves)

    def _times(self, name: str, given: Any) -> list[Any]:
        if not (times := [self._time(name, time) for time in given]):
            raise InputError(f"{name} holds no time")
        return times

    def _flags(self, name: str, given: Any) -> Flags:
        flags = np.zeros(len(self), bool)
        flags[self._states.subset(name, given)] = True
        return flags

    def _targets(self, given: Any) -> Flags:
        if not (flags := self._flags("targets", given)).any():
            raise InputError("targets must include at least one state")
        return flags


def _is_array(given: Any) -> bool:
    return isinstance(given, Sized) and not isinstance(given, str) and getattr(given, "ndim", 1) > 0
