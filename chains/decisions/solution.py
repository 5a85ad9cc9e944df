"""What solving a decision process returns."""

from __future__ import annotations

import numpy as np

from chains.arrays import Floats, Integers
from chains.decisions.backward_induction import evaluate_backward
from chains.decisions.bellman import Bellman
from chains.decisions.clock import find_clock
from chains.decisions.policy import DecisionPolicy, checked_period
from chains.decisions.problem import Problem
from chains.decisions.residual_bounds import SolverResult
from chains.decisions.sliced_induction import SlicedChoices
from chains.display import Summarised
from chains.interval import negated
from chains.running.deferred import pd


class Solution(Summarised):
    """An optimal policy and its cost.

    Attributes
    ----------
    policy : DecisionPolicy
    cost : float
        The average per period; or, with a discount or a horizon, the total from the start.
    reward : float
        The negative of `cost`. Where the process was given rewards, it is the greatest reward, and the `bounds` and the
        `values` are rewards too.
    error_bound : float
        Both the optimal cost and the cost of `policy` are within this distance of `cost`.
    bounds : Interval
        The lower and the upper end of that range.
    values : Series
        By state, the total cost; or, for the average cost, by how much it exceeds that from the start. Over a horizon,
        each state is taken in the period that `DecisionPolicy` shows it in.
    discount : float
    horizon : int or None
    method : str
    iterations : int
    states : int
    is_proven : bool
        False where a limit on the states or the actions may have kept out a better policy.
    note : str or None
        What is known in that case.

    Examples
    --------
    >>> import markovinv as mi
    >>> solution = mi.DecisionProcess([[[0, 1], [1, 0]]], costs=[[0], [4]]).solve()
    >>> round(solution.cost, 9), solution.values.tolist()
    (2.0, [0.0, 2.0])
    """

    def __init__(
        self, process: Bellman, criterion: Problem, answer: SolverResult, terminal: Floats | None = None
    ) -> None:
        self.policy = DecisionPolicy(process, answer.choices, criterion.horizon)
        self.bounds = negated(answer.bounds) if process.has_rewards else answer.bounds
        self.cost = answer.bounds.value
        self.error_bound = answer.bounds.error_bound
        self.discount = criterion.discount
        self.horizon = criterion.horizon
        self.method = answer.method
        self.iterations = answer.iterations
        self.states = len(process)
        self.note: str | None = None
        self._process = process
        self._values = answer.values
        self._terminal = terminal
        self._sliced = answer.choices if isinstance(answer.choices, SlicedChoices) else None
        self._criterion = str(criterion)

    @property
    def reward(self) -> float:
        return 0.0 - self.cost

    @property
    def is_proven(self) -> bool:
        return self.note is None

    @property
    def values(self) -> pd.Series[float]:
        clock = None if self.horizon is None else find_clock(self._process, self.horizon, self.policy.choices)
        if clock is None or self._terminal is None or self.horizon is None:
            return self.values_at(0)
        by_period = clock.indices_by_period(self._process)
        own_values = self._values.copy()

        def record(period: int, values: Floats) -> None:
            if period in by_period:
                own_values[by_period[period]] = values[by_period[period]]

        if self._sliced is None:
            periods = range(self.horizon)
            evaluate_backward(self._process, self.discount, self._terminal, periods, self.policy.choices, record)
        indices = np.sort(np.concatenate(list(by_period.values())))
        return self._series(own_values, indices)

    def values_at(self, period: int) -> pd.Series[float]:
        """The `values` from a later period of the horizon on.

        Examples
        --------
        >>> import markovinv as mi
        >>> mi.DecisionProcess([[[1]]], costs=2).solve(horizon=5).values_at(3).tolist()
        [4.0]
        """
        indices = self._process.covered(checked_period(self.policy, period))
        return self._series(self.value_array(period), indices)

    def value_array(self, period: int) -> Floats:
        """For fast paths: `values_at` as costs in every state of ``policy.process``, also at the horizon's end."""
        if self._sliced is not None:
            return self._sliced.whole_values(period)
        if self._terminal is None or self.horizon is None or not period:
            return self._values
        periods = range(period, self.horizon)
        values, _ = evaluate_backward(self._process, self.discount, self._terminal, periods, self.policy.choices)
        return values

    def _series(self, costs: Floats, indices: Integers) -> pd.Series[float]:
        index = self._process.states.index(indices)
        if self._process.has_rewards:
            return pd.Series(0.0 - costs[indices], index, name="reward")
        return pd.Series(costs[indices], index, name="value")

    def _summary_(self) -> dict[str, object]:
        return {
            **({"reward": self.reward} if self._process.has_rewards else {"cost": self.cost}),
            "error_bound": self.error_bound,
            "criterion": self._criterion,
            "states": self.states,
            "method": self.method,
            "is_proven": None if self.is_proven else False,
            "note": self.note,
        }
