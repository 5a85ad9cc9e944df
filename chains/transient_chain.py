"""Transient analysis: a chain's distribution at given times, and expected values within them."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Collection, Iterator, Sequence, Sized
from typing import SupportsFloat, TypeAlias, TypeGuard, cast

import numpy as np

from chains.analysis.evolution import Evolution
from chains.analysis.passage import made_absorbing
from chains.arrays import Flags, Floats, SparseMatrix
from chains.distributions.distribution import Distribution
from chains.errors import InputError
from chains.long_run_chain import LongRunChain
from chains.matrices.forms import Matrix, require_sparse
from chains.matrices.structure import without_rows
from chains.running.deferred import pd
from chains.running.memory import memory_limit, require_memory
from chains.states.labels import Start

Times: TypeAlias = Collection[SupportsFloat]

_BYTES_PER_TABLE_ENTRY = 24


class TransientChain(LongRunChain):
    """A chain that carries distributions forward and values backward, in discrete or continuous time.

    Users give one time or an array of them. An array is answered by a DataFrame with a row for each.
    """

    # The steps of `_transitions` per unit of time. It is None in discrete time, where time is those steps.
    _uniformisation_rate: float | None = None

    @abstractmethod
    def _checked_time(self, name: str, given: object) -> float:
        """Return one time that a user gave in the argument `name`. In discrete time it is an int."""

    @property
    def _is_continuous(self) -> bool:
        return self._uniformisation_rate is not None

    def _checked_times(self, name: str, given: object) -> list[float]:
        listed = given if _is_array(given) else [given]
        times = [self._checked_time(name, time) for time in listed]
        if not times:
            raise InputError(f"{name} holds no time")
        return times

    def _distribution_at(self, t: object, start: Start, method: str) -> Distribution | pd.DataFrame:
        initial = self._states.distribution("start", start)
        table = self._table_by_time("t", t, initial).clip(0)
        table /= table.sum(axis=1, keepdims=True)
        return self._frame_by_time(t, table) if _is_array(t) else Distribution(self._states, table[0], method)

    def _values_within(
        self, within: object, is_absorbing: Flags, final_values: Floats, reward: Floats | None, name: str
    ) -> pd.Series[float] | pd.DataFrame:
        """Return, from each state, the expected final value after the time `within`, plus `reward` for each step."""
        table = self._table_by_time("within", within, final_values, is_absorbing, is_backward=True, reward=reward)
        return self._frame_by_time(within, table) if _is_array(within) else self._states.series(table[0], name)

    def _table_by_time(
        self,
        name: str,
        given: object,
        vector: Floats,
        is_absorbing: Flags | None = None,
        *,
        is_backward: bool = False,
        reward: Floats | None = None,
    ) -> Floats:
        """Return a row of `_evolve` for each time that the user gave, in the user's order."""
        times = self._checked_times(name, given)
        needed = _BYTES_PER_TABLE_ENTRY * len(times) * len(self)
        require_memory(f"a table of {len(times):,} times", len(self), needed, memory_limit(), "Ask for fewer at once.")
        increasing = sorted(set(times))
        vectors = self._evolve(vector, increasing, is_absorbing, is_backward=is_backward, reward=reward)
        by_time = dict(zip(increasing, vectors, strict=True))
        return np.array([by_time[time] for time in times])

    def _frame_by_time(self, times: Times, table: Floats) -> pd.DataFrame:
        return pd.DataFrame(table, pd.Index(list(times), name="time"), self._states.index(), copy=False)

    def _evolve(
        self,
        vector: Floats,
        times: Sequence[float],
        is_absorbing: Flags | None,
        *,
        is_backward: bool = False,
        reward: Floats | None = None,
    ) -> Iterator[Floats]:
        """Return the vector at each of the increasing times, in the chain that stops in the flagged states.

        Without flags, the vector is a distribution that is carried forward, and a long time ends at its limit.
        """
        if is_absorbing is None:
            evolution = Evolution(
                self._transitions_for_products, limit=lambda: self.limiting_distribution(vector).probabilities
            )
        else:
            evolution = Evolution(self._stopped_transitions(is_absorbing), is_backward, reward)
        rate = self._uniformisation_rate
        if rate is None:
            return evolution.after_steps(vector, [int(time) for time in times])
        mean_steps = [time * rate for time in times]
        if self._dense is not None or not self._is_stored:
            # Leaps need a sparse matrix.
            return evolution.after_poisson_steps(vector, mean_steps)
        moves = self._moves if is_absorbing is None else without_rows(self._moves, is_absorbing)
        return evolution.after_poisson_steps(vector, mean_steps, cast(SparseMatrix, moves / rate))

    def _stopped_transitions(self, is_absorbing: Flags) -> Matrix:
        if not is_absorbing.any():
            return self._transitions_for_products
        return made_absorbing(require_sparse(self._transitions), is_absorbing)


def _is_array(given: object) -> TypeGuard[Times]:
    """Whether the user gave several times. A NumPy array with no dimensions is a single one."""
    return isinstance(given, Sized) and not isinstance(given, str) and getattr(given, "ndim", 1) > 0
