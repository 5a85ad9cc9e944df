"""The questions about the long run that every chain answers."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from chains.analysis.passage import class_weights
from chains.arguments import relative_tolerance, shown
from chains.arrays import Floats, Integers
from chains.averages.from_start import narrow_from_start
from chains.averages.measures import Measures
from chains.averages.relative_values import PoissonEquation
from chains.averages.span_bounds import narrow_average
from chains.averages.sweeps import matrix_sweep
from chains.chain import Chain
from chains.distributions.distribution import Distribution
from chains.errors import NotUniqueError
from chains.interval import Interval
from chains.matrices.dense import is_one_class
from chains.running.deferred import pd
from chains.running.memory import memory_limit
from chains.states.labels import StateFunction
from chains.stationary.balance import WEAK, Balance, Settings, Solution
from chains.stationary.choice import Method, solve_balance
from chains.stationary.matrix_free import stationary_of_dense, stationary_of_operator
from chains.stationary.options import checked_options
from chains.stationary.power import power

_WINDOW = 6


class LongRunChain(Chain):
    @property
    def _steps(self) -> Any:
        """A transition matrix with the same long-run behaviour."""
        return self._matrix

    @property
    def _quick_steps(self) -> Any:
        """The same, in the form in which the chain was given."""
        return self._steps if self._dense is None else self._dense

    def _drift(self, probabilities: Floats) -> Floats:
        """How fast a distribution changes."""
        return np.asarray(self._quick_steps.T @ probabilities - probabilities)

    def stationary(self, method: Method = "auto", *, guess: Any = None, **options: Any) -> Distribution:
        """The stationary distribution. Transient states have probability 0.

        Parameters
        ----------
        method : str or callable, default "auto"
            ``"gth"``, ``"lu"``, ``"power"``, ``"gauss-seidel"``, ``"sor"``, ``"gmres"``, ``"bicgstab"``,
            ``"tfqmr"``, ``"aggregation"``, or a function with the signature of SciPy's Krylov solvers.
            ``"auto"`` chooses from size and structure, and moves on if an answer fails its check.
        guess : Distribution, dict or array, optional
            A warm start for the iterative methods. It may come from a chain with other states.
        tolerance : float, default 1e-12
            The share of the flow between states that may be out of balance.
        max_iterations : int, default 100,000
        relaxation : float, default 1.1
            The factor of ``"sor"``, between 0 and 2.
        preconditioner : {"gauss-seidel", "ilu"}, None or LinearOperator
            For the Krylov methods. An operator approximates the inverse of ``(I - P).T``, or of ``-Q.T``.
        max_memory : float, optional
            Bytes; by default half of what the process may use.

        Raises
        ------
        NotUniqueError
            If there are several recurrent classes.
        ConvergenceError
            If the answer fails its check.

        Examples
        --------
        >>> import markovinv as mi
        >>> mi.MarkovChain([[0.9, 0.1], [0.4, 0.6]]).stationary().probabilities
        array([0.8, 0.2])
        """
        settings = checked_options(method, options)
        start = None if guess is None else self._states.guess("guess", guess)
        if not self._is_stored:
            return self._distribution(stationary_of_operator(self._steps, method, start, settings))
        self._require_one_class("Use stationary_distributions(), or limiting_distribution(start).")
        return self._of_class(self._structure.recurrent[0], method, start, settings)

    def stationary_distributions(self, method: Method = "auto", **options: Any) -> list[Distribution]:
        """One stationary distribution for each recurrent class. Takes the options of `stationary`.

        Examples
        --------
        >>> import markovinv as mi
        >>> [pi.probabilities.tolist() for pi in mi.MarkovChain([[1, 0], [0, 1]]).stationary_distributions()]
        [[1.0, 0.0], [0.0, 1.0]]
        """
        settings = checked_options(method, options)
        return [self._of_class(members, method, None, settings) for members in self._structure.recurrent]

    def limiting_distribution(self, start: Any, method: Method = "auto", **options: Any) -> Distribution:
        """The long-run share of time in each state from a given start. Takes the options of `stationary`.

        Parameters
        ----------
        start : a state, or probabilities as a Distribution, dict or array

        Examples
        --------
        >>> import markovinv as mi
        >>> mi.MarkovChain([[0.2, 0.2, 0.6], [0, 1, 0], [0, 0, 1]]).limiting_distribution(0).probabilities
        array([0.  , 0.25, 0.75])
        """
        settings = checked_options(method, options)
        begin = self._states.distribution("start", start)
        if not self._is_stored:
            return self._distribution(power(Balance(self._steps), begin, settings))
        weights, _ = class_weights(self._moves, self._structure, begin, settings.max_memory)
        probabilities, parts = np.zeros(len(self)), []
        for index in np.flatnonzero(weights):
            members = self._structure.recurrent[index]
            parts.append(self._solve_class(members, method, None, settings)[0])
            probabilities[members] = weights[index] * parts[-1].probabilities
        methods = ", ".join(dict.fromkeys(part.method for part in parts))
        attempts = tuple(attempt for part in parts for attempt in part.attempts)
        return self._distribution(Solution(probabilities, methods, sum(part.iterations for part in parts), attempts))

    def long_run_reward(
        self,
        reward: StateFunction,
        start: Any = None,
        *,
        tolerance: float = 1e-6,
        max_memory: float | None = None,
    ) -> Interval:
        """Bounds on the average reward per step, or per unit of time.

        Parameters
        ----------
        reward : function of the state, dict or array
        start : a state or probabilities, optional
            Needed where there are several recurrent classes.
        tolerance : float, default 1e-6
            The widest bracket accepted, relative to the value.

        Returns
        -------
        Interval
            With ``value`` and ``error_bound``.

        Examples
        --------
        >>> import markovinv as mi
        >>> round(mi.MarkovChain([[0.9, 0.1], [0.4, 0.6]]).long_run_reward([0, 10]).value, 5)
        2.0
        """
        tolerance, values = relative_tolerance(tolerance), self._states.values("reward", reward)
        if start is None and self._is_stored:
            self._require_one_class("Pass start=.")
        begin = self._states.distribution("start", self.states[0] if start is None else start)
        brackets = {"reward": self._narrow(values, begin, memory_limit(max_memory))}
        # Rewards of both signs can cancel, and then the size of the terms sets the scale.
        scale = 1e-6 * min(values.max(), -values.min())
        return Measures(brackets, method="").settle("reward", tolerance, scale)

    def relative_values(self, reward: StateFunction, *, max_memory: float | None = None) -> pd.Series:
        """How much more reward each start earns in all than its long-run average accounts for.

        They are scaled so that their long-run mean is zero in every recurrent class.

        Examples
        --------
        >>> import markovinv as mi
        >>> mi.MarkovChain([[0.9, 0.1], [0.4, 0.6]]).relative_values([0, 10]).round(9).tolist()
        [-4.0, 16.0]
        """
        values = self._states.values("reward", reward)
        equation = PoissonEquation(self._moves, self._structure, memory_limit(max_memory))
        return self._states.series(equation.solve(values)[1], "relative_value")

    def _narrow(self, reward: Floats, start: Floats, max_memory: int) -> Iterator[Interval]:
        if self._is_stored:
            return narrow_from_start(self._steps, self._structure, reward, start, _WINDOW, max_memory)
        return narrow_average(matrix_sweep(self._steps, _WINDOW), lambda: reward, max_memory)

    def _require_one_class(self, advice: str) -> None:
        classes = self._structure.recurrent
        if len(classes) > 1:
            first, second = (shown(self.states[members[0]]) for members in classes[:2])
            raise NotUniqueError(
                f"the chain has {len(classes):,} recurrent classes (states {first} and {second} never reach each "
                f"other), so its long run depends on the start. {advice}"
            )

    def _solve_class(
        self, members: Integers, method: Method, guess: Floats | None, settings: Settings
    ) -> tuple[Solution, float]:
        """With its residual."""
        if len(members) == 1:
            return Solution(np.ones(1), "single state"), 0.0
        if len(members) == len(self) and (found := self._solve_dense(method, guess, settings)):
            return found, float(np.abs(self._drift(found.probabilities)).sum())
        moves = self._moves if len(members) == len(self) else self._moves[members][:, members]
        guess = guess[members] if guess is not None and guess[members].any() else None
        solution = solve_balance(moves, method, guess, settings)
        weights = solution.probabilities
        return solution, float(np.abs(weights @ moves - weights * (moves @ np.ones(len(members)))).sum())

    def _solve_dense(self, method: Method, guess: Floats | None, settings: Settings) -> Solution | None:
        """By products alone. Weak couplings, which they cannot weigh, are left to the sparse form."""
        if self._dense is None or method not in ("auto", "power") or not is_one_class(self._dense, WEAK):
            return None
        return stationary_of_dense(self._dense, method, guess, settings)

    def _of_class(self, members: Integers, method: Method, guess: Floats | None, settings: Settings) -> Distribution:
        solution, residual = self._solve_class(members, method, guess, settings)
        details = solution.method, residual, solution.iterations, solution.attempts
        return Distribution(
            self._states, solution.probabilities, *details, members if len(members) < len(self) else None
        )

    def _distribution(self, solution: Solution) -> Distribution:
        residual = float(np.abs(self._drift(solution.probabilities)).sum())
        details = solution.method, residual, solution.iterations, solution.attempts
        return Distribution(self._states, solution.probabilities, *details)

    def _limit(self, start: Floats) -> Floats:
        return self.limiting_distribution(start).probabilities
