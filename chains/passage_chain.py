"""The questions about first passage that every chain answers."""

from __future__ import annotations

from typing import SupportsFloat, overload

import numpy as np

from chains.analysis import passage
from chains.arrays import Flags
from chains.running.deferred import pd
from chains.running.memory import memory_limit
from chains.states.labels import Start, StateFunction, StateSet
from chains.stationary.balance import Settings
from chains.transient_chain import Times, TransientChain


class PassageChain(TransientChain):
    """A chain with its hitting times, hitting probabilities and total rewards.

    In every method, `targets` and `avoid` are a state, a collection of states, a function that is true on them, an
    array with a flag for each state, or one of the `labels`.
    """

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
        first_states = np.array([members[0] for members in structure.recurrent])
        return pd.DataFrame(table, self._states.index(structure.transient), self._states.index(first_states, "class"))

    def hitting_times(self, targets: StateSet, *, max_memory: float | None = None) -> pd.Series[float]:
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

    @overload
    def hitting_probabilities(
        self, targets: StateSet, *, avoid: StateSet = (), within: Times, max_memory: float | None = None
    ) -> pd.DataFrame: ...
    @overload
    def hitting_probabilities(
        self,
        targets: StateSet,
        *,
        avoid: StateSet = (),
        within: SupportsFloat | None = None,
        max_memory: float | None = None,
    ) -> pd.Series[float]: ...
    def hitting_probabilities(
        self, targets: StateSet, *, avoid: StateSet = (), within: object = None, max_memory: float | None = None
    ) -> pd.Series[float] | pd.DataFrame:
        """The probability of reaching one of the targets, before any state to `avoid`, and `within` a time.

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
        is_target, is_avoided = self._states.targets_and_avoided(targets, avoid)
        name = "hitting_probability"
        if within is None:
            probabilities = passage.hitting_probabilities(self._moves, is_target, is_avoided, memory_limit(max_memory))
            return self._states.series(probabilities, name)
        final_values = is_target.astype(np.float64)
        return self._values_within(within, is_target | is_avoided, final_values, None, name).clip(0, 1)

    def hitting_time_variances(self, targets: StateSet, *, max_memory: float | None = None) -> pd.Series[float]:
        """The variance of the time until the chain is first in one of the targets, by state.

        Examples
        --------
        >>> import markovinv as mi
        >>> mi.MarkovChain([[0.75, 0.25], [0, 1]]).hitting_time_variances(1).tolist()
        [12.0, 0.0]
        """
        staying = None if self._is_continuous else self._sparse.diagonal()
        variances = passage.hitting_time_variances(
            self._moves, self._targets(targets), staying, memory_limit(max_memory)
        )
        return self._states.series(variances, "hitting_time_variance")

    def hitting_time_distribution(self, targets: StateSet, start: Start, times: Times | SupportsFloat) -> pd.DataFrame:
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
        is_target = self._targets(targets)
        initial = self._states.distribution("start", start)
        asked = self._checked_times("times", times)
        # In discrete time, the chain first hits at step t by a move from where it was at step t - 1.
        lag = 0 if self._is_continuous else 1
        needed = sorted({*asked, *(time - lag for time in asked if time > 0)})
        rates_into_targets = np.where(is_target, 0.0, self._moves @ is_target)
        inflow = {}
        cumulative = {}
        for time, probabilities in zip(needed, self._evolve(initial, needed, is_target), strict=True):
            inflow[time] = probabilities @ rates_into_targets
            cumulative[time] = probabilities @ is_target
        rows = [(inflow[time - lag] if time >= lag else cumulative[time], cumulative[time]) for time in asked]
        columns = ["density" if self._is_continuous else "probability", "cumulative"]
        return pd.DataFrame(np.clip(rows, 0, [np.inf, 1]), pd.Index(asked, name="time"), columns)

    def expected_visits(
        self, start: Start, targets: StateSet = None, *, max_memory: float | None = None
    ) -> pd.Series[float]:
        """The steps, or the time, spent in each state before the targets; by default, before absorption.

        Examples
        --------
        >>> import markovinv as mi
        >>> mi.MarkovChain([[0.5, 0.5, 0], [0, 0.75, 0.25], [0, 0, 1]]).expected_visits(0).tolist()
        [2.0, 4.0, 0.0]
        """
        structure = self._structure
        initial = self._states.distribution("start", start)
        is_target = structure.is_recurrent if targets is None else self._targets(targets)
        visits = passage.expected_visits(self._moves, is_target, initial, memory_limit(max_memory))
        return self._states.series(visits, "expected_visits")

    def return_times(self, *, max_memory: float | None = None) -> pd.Series[float]:
        """The expected time from each state until the chain is there again; infinite if it may never be.

        In continuous time the chain has to leave first, which it never does from an absorbing state.

        Examples
        --------
        >>> import markovinv as mi
        >>> mi.MarkovChain([[0.9, 0.1], [0.4, 0.6]]).return_times().round(9).tolist()
        [1.25, 5.0]
        """
        settings = Settings(memory_limit(max_memory))
        # By Kac's formula, the return time is one over the number of visits per unit of time.
        visit_rates = np.zeros(len(self))
        for members in self._structure.recurrent:
            solution, _ = self._solve_class(members, "auto", None, settings)
            visit_rates[members] = solution.probabilities
        if self._is_continuous:
            visit_rates *= -self._sparse.diagonal()
        # An absorbing state has the rate -0.0, whose sign must not reach the infinity.
        with np.errstate(divide="ignore", over="ignore"):
            return self._states.series(1 / np.abs(visit_rates), "return_time")

    @overload
    def total_reward(
        self, reward: StateFunction, targets: StateSet = None, *, within: Times, max_memory: float | None = None
    ) -> pd.DataFrame: ...
    @overload
    def total_reward(
        self,
        reward: StateFunction,
        targets: StateSet = None,
        *,
        within: SupportsFloat | None = None,
        max_memory: float | None = None,
    ) -> pd.Series[float]: ...
    def total_reward(
        self, reward: StateFunction, targets: StateSet = None, *, within: object = None, max_memory: float | None = None
    ) -> pd.Series[float] | pd.DataFrame:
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
        rewards = self._states.values("reward", reward) * ~is_target
        if within is None:
            totals = passage.total_rewards(self._moves, is_target, rewards, memory_limit(max_memory))
            return self._states.series(totals, "total_reward")
        rewards_per_step = rewards if self._uniformisation_rate is None else rewards / self._uniformisation_rate
        return self._values_within(within, is_target, np.zeros(len(self)), rewards_per_step, "total_reward")

    def _targets(self, given: StateSet) -> Flags:
        return self._states.targets_and_avoided(given)[0]
