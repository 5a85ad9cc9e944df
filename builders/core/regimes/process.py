"""Joins one decision process for each regime, all on the same states, into a single process.

Notation
--------
i and j are regimes, and Q(i, j) is the probability that j follows i. x is the rest of the state, such as the stock.
T_i is the Bellman operator that would hold if the regime stayed at i for ever, and v is the value function.

Recursion
---------
The regime moves independently of the order and of the demand. So the mean over the next regime can be taken first, and
each regime's own operator is then applied to that mean::

    w(i, x) = Σ_j Q(i, j)·v(j, x)
    (Tv)(i, ·) = T_i w(i, ·)

A regime's process reports the Bellman residual ``T_i w - w``. Adding ``w - v`` gives the residual ``Tv - v``.

Array layout
------------
With n states in each regime, the state (i, x) has the index ``i·n + index of x``. A vector reshaped to
``(regimes, n)`` thus has a row for each regime. Choices are numbered as in the regime's own process.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np
import scipy

from chains import Bellman, Rows
from chains.arrays import Flags, Floats, Integers, SparseMatrix
from chains.decisions.bellman import PolicyResiduals
from chains.states.coded import CodedStates
from chains.states.labels import Action, StateLabel, States

Result = TypeVar("Result")
ActionRule: TypeAlias = Callable[[StateLabel], Action]


class _RegimeGroup(NamedTuple):
    """The states of one regime in a list of states: their `places` in the list, and their `indices` in the regime."""

    regime: int
    places: Integers
    indices: Integers


class RegimeProcess(Bellman):
    """A decision process whose state is a regime and a state of that regime's own process.

    Parameters
    ----------
    processes : sequence of Bellman
        One for each regime.
    transitions : array
        Q.
    states : States
        The labels of the joined states.
    action_outside : callable
        Given a state outside the range and the policy within it, it returns the action, or None if that is not known.
    has_decision : sequence of bool, optional
        Whether an order can be placed in each regime; by default in all. The others are left out of a policy's table.
    """

    action_name = "order"

    def __init__(
        self,
        processes: Sequence[Bellman],
        transitions: Floats,
        states: States,
        action_outside: Callable[[StateLabel, ActionRule], Action],
        has_decision: Sequence[bool] | None = None,
    ) -> None:
        self._processes = processes
        self._transitions: SparseMatrix = scipy.sparse.csr_array(transitions)
        self._action_outside = action_outside
        self._has_decision = np.ones(len(processes), bool) if has_decision is None else np.array(has_decision)
        most_next_regimes = int(np.diff(self._transitions.indptr).max())
        super().__init__(
            states,
            most_actions=max(process.most_actions for process in processes),
            row_length=most_next_regimes * max(process.row_length for process in processes),
        )

    def best_rates(self, values: Floats, discount: float, out: Floats) -> None:
        def backup(regime: int, next_values: Floats, residuals: Floats) -> None:
            self._processes[regime].best_rates(next_values, discount, residuals)

        self._in_each_regime(backup, values, out)

    def choose(self, values: Floats, discount: float, out: Floats, slack: float) -> Integers:
        def backup(regime: int, next_values: Floats, residuals: Floats) -> Integers:
            return self._processes[regime].choose(next_values, discount, residuals, slack)

        return np.concatenate(self._in_each_regime(backup, values, out), dtype=self.choice_type)

    def follower(self, choices: Integers, discount: float) -> PolicyResiduals:
        choices_by_regime = choices.reshape(len(self._processes), -1)
        policy_backups = [
            process.follower(regime_choices, discount)
            for process, regime_choices in zip(self._processes, choices_by_regime, strict=True)
        ]

        def backup(regime: int, next_values: Floats, residuals: Floats) -> None:
            policy_backups[regime](next_values, residuals)

        def policy_residuals(values: Floats, out: Floats) -> None:
            self._in_each_regime(backup, values, out)

        return policy_residuals

    def action_counts(self) -> Integers:
        return np.concatenate([process.action_counts() for process in self._processes])

    def rows(self, numbers: Integers, choices: Integers) -> Rows:
        costs = np.empty(len(numbers))
        blocks = []
        block_places = []
        for regime, places, indices in self._groups(numbers):
            rows = self._processes[regime].rows(indices, choices[places])
            costs[places] = rows.costs
            blocks.append(scipy.sparse.kron(self._transitions[[regime]], rows.matrix, format="csr"))
            block_places.append(places)
        grouped = scipy.sparse.vstack(blocks, format="csr")
        given_order = np.argsort(np.concatenate(block_places))
        return Rows(grouped[given_order], costs)

    def actions(self, numbers: Integers, choices: Integers) -> list[Action]:
        actions = np.empty(len(numbers), object)
        for regime, places, indices in self._groups(numbers):
            actions[places] = self._processes[regime].actions(indices, choices[places])
        return list(actions)

    def action_from(self, state: object, policy: ActionRule) -> Action:
        return self._action_outside(state, policy)

    def is_covered(self, numbers: Integers, period: int) -> Flags:
        regimes, indices = np.divmod(numbers, len(self._processes[0]))
        return np.asarray(self._processes[0].is_covered(indices, period) & self._has_decision[regimes])

    def _in_each_regime(
        self, backup: Callable[[int, Floats, Floats], Result], values: Floats, out: Floats
    ) -> list[Result]:
        """Write the residuals of the joined process to `out`, and return what `backup` returned in each regime.

        ``backup(i, w, residuals)`` must write the residuals of regime i's own process at the values w.
        """
        regime_count = len(self._processes)
        values_by_regime = values.reshape(regime_count, -1)
        residuals = out.reshape(regime_count, -1)
        next_values = np.asarray(self._transitions @ values_by_regime)
        results = [backup(regime, next_values[regime], residuals[regime]) for regime in range(regime_count)]
        # Add w - v, in place so that no further vector is allocated.
        next_values -= values_by_regime
        residuals += next_values
        return results

    def _groups(self, joined_indices: Integers) -> Iterator[_RegimeGroup]:
        regimes, indices = np.divmod(joined_indices, len(self._processes[0]))
        for regime in np.unique(regimes).tolist():
            places = np.flatnonzero(regimes == regime)
            yield _RegimeGroup(regime, places, indices[places])


class RegimeStates(CodedStates):
    """The states ``(regime, *state)`` for these `regimes` and `inner` states, in the order of a `RegimeProcess`."""

    def __init__(self, regimes: Integers, inner: CodedStates) -> None:
        super().__init__(len(regimes) * len(inner), ["regime", *inner.names])
        self._regimes = regimes
        self._inner = inner

    def parts(self, numbers: Integers) -> Integers:
        places, inner_indices = np.divmod(numbers, len(self._inner))
        return np.column_stack([self._regimes[places], self._inner.parts(inner_indices)])

    def locate(self, state: tuple[int, ...]) -> int | None:
        place = int(np.searchsorted(self._regimes, state[0]))
        if place == len(self._regimes) or self._regimes[place] != state[0]:
            return None
        inner_index = self._inner.locate(state[1:])
        return None if inner_index is None else place * len(self._inner) + inner_index
