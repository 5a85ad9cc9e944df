"""One decision process for each regime, on the same states, joined into one."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import scipy

from chains import Bellman, Rows
from chains.arrays import Flags, Floats, Integers
from chains.decisions.bellman import PolicyResiduals
from chains.states.coded import CodedStates
from chains.states.labels import States


class RegimeProcess(Bellman):
    """The regime moves independently of the rest, so each part sees the mean of the values that may follow.

    `beyond` gives the action in a state outside the range, from the policy within it.
    """

    action_name = "order"

    def __init__(
        self, parts: Sequence[Bellman], transitions: Floats, states: States, beyond: Callable[[Any, Any], Any]
    ) -> None:
        self._parts, self._moves, self._beyond = parts, scipy.sparse.csr_array(transitions), beyond
        # A part with no decision is left out of a policy's table.
        self.is_asked = np.ones(len(parts), bool)
        branches = int(np.diff(self._moves.indptr).max())
        super().__init__(
            states, max(part.most_actions for part in parts), branches * max(part.row_length for part in parts)
        )

    def best_rates(self, values: Floats, discount: float, out: Floats) -> None:
        self._each(values, out, lambda regime, later, own: self._parts[regime].best_rates(later, discount, own))

    def choose(self, values: Floats, discount: float, out: Floats, slack: float) -> Integers:
        found = self._each(
            values, out, lambda regime, later, own: self._parts[regime].choose(later, discount, own, slack)
        )
        return np.concatenate(found, dtype=self.choice_type)

    def follower(self, choices: Integers, discount: float) -> PolicyResiduals:
        own_choices = choices.reshape(len(self._parts), -1)
        followers = [part.follower(own, discount) for part, own in zip(self._parts, own_choices, strict=True)]

        def follow(values: Floats, out: Floats) -> None:
            self._each(values, out, lambda regime, later, own: followers[regime](later, own))

        return follow

    def action_counts(self) -> Integers:
        return np.concatenate([part.action_counts() for part in self._parts])

    def rows(self, numbers: Integers, choices: Integers) -> Rows:
        blocks, costs, places = [], np.empty(len(numbers)), []
        for regime, chosen, own in self._by_regime(numbers):
            rows = self._parts[regime].rows(own, choices[chosen])
            blocks.append(scipy.sparse.kron(self._moves[[regime]], rows.matrix, format="csr"))
            costs[chosen] = rows.costs
            places.append(chosen)
        return Rows(scipy.sparse.vstack(blocks, format="csr")[np.argsort(np.concatenate(places))], costs)

    def actions(self, numbers: Integers, choices: Integers) -> list[Any]:
        found = np.empty(len(numbers), object)
        for regime, chosen, own in self._by_regime(numbers):
            found[chosen] = self._parts[regime].actions(own, choices[chosen])
        return list(found)

    def action_from(self, state: Any, policy: Callable[[Any], Any]) -> Any:
        return self._beyond(state, policy)

    def is_covered(self, numbers: Integers, period: int) -> Flags:
        part, own = np.divmod(numbers, len(self._parts[0]))
        return np.asarray(self._parts[0].is_covered(own, period) & self.is_asked[part])

    def _each(self, values: Floats, out: Floats, task: Callable[[int, Floats, Floats], Any]) -> list[Any]:
        own, rates = (vector.reshape(len(self._parts), -1) for vector in (values, out))
        later = self._moves @ own
        found = [task(regime, later[regime], rates[regime]) for regime in range(len(own))]
        later -= own
        rates += later
        return found

    def _by_regime(self, numbers: Integers) -> list[tuple[int, Integers, Integers]]:
        regimes, own = np.divmod(numbers, len(self._parts[0]))
        return [
            (regime, chosen := np.flatnonzero(regimes == regime), own[chosen]) for regime in np.unique(regimes).tolist()
        ]


class RegimeStates(CodedStates):
    def __init__(self, regimes: int, others: CodedStates) -> None:
        super().__init__(regimes * len(others), ["regime", *others.names])
        self._regimes, self._others = regimes, others

    def parts(self, numbers: Integers) -> Integers:
        regimes, own = np.divmod(numbers, len(self._others))
        return np.column_stack([regimes, self._others.parts(own)])

    def locate(self, state: tuple[int, ...]) -> int | None:
        own = self._others.locate(state[1:]) if 0 <= state[0] < self._regimes else None
        return None if own is None else state[0] * len(self._others) + own
