"""The questions about the long run that every chain answers."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from chains.analysis.passage import class_weights
from chains.arguments import relative_tolerance, shown
from chains.arrays import Floats, Integers, SparseMatrix
from chains.averages.measures import Measures
from chains.averages.multichain import narrow_from_start
from chains.averages.relative_values import PoissonEquation
from chains.averages.span_bounds import narrow_average
from chains.averages.sweeps import matrix_sweep
from chains.chain import Chain
from chains.distributions.distribution import Distribution
from chains.errors import NotUniqueError
from chains.interval import Interval
from chains.matrices.dense import is_one_class
from chains.matrices.forms import Matrix, Operator, is_sparse, row_sums
from chains.running.deferred import pd
from chains.running.memory import memory_limit
from chains.states.labels import Start, StateFunction
from chains.stationary.balance import WEAK, Balance, Settings, Solution
from chains.stationary.choice import Method, solve_balance
from chains.stationary.matrix_free import stationary_of_dense, stationary_of_operator
from chains.stationary.options import checked_options
from chains.stationary.power import power

# The bounds on an average reward are taken over this many steps at a time.
_WINDOW = 6
# Rewards of both signs can cancel. The tolerance is then relative to this share of their size, and not to their mean.
_CANCELLED_SHARE = 1e-6


class LongRunChain(Chain):
    """A chain with its stationary and limiting distributions, average rewards and relative values."""

    @property
    def _transitions(self) -> SparseMatrix | Operator:
        """The transition matrix. In continuous time it is that of the uniformised chain, whose long run is the same."""
        return self._matrix

    @property
    def _transitions_for_products(self) -> Matrix:
        """The transition matrix in a form that is only multiplied by, which saves converting a dense one."""
        return self._transitions if self._dense is None else self._dense

    @property
    def _operator(self) -> Operator | None:
        """The transition matrix if it is an operator, and None if it is stored."""
        if self._dense is not None or is_sparse(self._transitions):
            return None
        return self._transitions

    def _drift(self, probabilities: Floats) -> Floats:
        """Return how fast a distribution changes: ``πP - π``, or ``πQ`` in continuous time."""
        return np.asarray(self._transitions_for_products.T @ probabilities - probabilities)

    def stationary(
        self, method: Method = "auto", *, guess: StateFunction | None = None, **options: object
    ) -> Distribution:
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
        if self._operator is not None:
            return self._as_distribution(stationary_of_operator(self._operator, method, start, settings))
        self._require_one_class("Use stationary_distributions(), or limiting_distribution(start).")
        return self._class_distribution(self._structure.recurrent[0], method, start, settings)

    def stationary_distributions(self, method: Method = "auto", **options: object) -> list[Distribution]:
        """One stationary distribution for each recurrent class. Takes the options of `stationary`.

        Examples
        --------
        >>> import markovinv as mi
        >>> [pi.probabilities.tolist() for pi in mi.MarkovChain([[1, 0], [0, 1]]).stationary_distributions()]
        [[1.0, 0.0], [0.0, 1.0]]
        """
        settings = checked_options(method, options)
        return [self._class_distribution(members, method, None, settings) for members in self._structure.recurrent]

    def limiting_distribution(self, start: Start, method: Method = "auto", **options: object) -> Distribution:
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
        initial = self._states.distribution("start", start)
        if self._operator is not None:
            return self._as_distribution(power(Balance(self._operator), initial, settings))
        weights, _ = class_weights(self._moves, self._structure, initial, settings.max_memory)
        probabilities = np.zeros(len(self))
        solutions = []
        for index in np.flatnonzero(weights):
            members = self._structure.recurrent[index]
            solution, _ = self._solve_class(members, method, None, settings)
            probabilities[members] = weights[index] * solution.probabilities
            solutions.append(solution)
        methods = ", ".join(dict.fromkeys(solution.method for solution in solutions))
        iterations = sum(solution.iterations for solution in solutions)
        attempts = tuple(attempt for solution in solutions for attempt in solution.attempts)
        return self._as_distribution(Solution(probabilities, methods, iterations, attempts))

    def long_run_reward(
        self,
        reward: StateFunction,
        start: Start = None,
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
            The greatest distance accepted between the bounds, relative to the value.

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
        tolerance = relative_tolerance(tolerance)
        values = self._states.values("reward", reward)
        if start is None and self._is_stored:
            self._require_one_class("Pass start=.")
        initial = self._states.distribution("start", self.states[0] if start is None else start)
        bounds = {"reward": self._average_reward_bounds(values, initial, memory_limit(max_memory))}
        scale = _CANCELLED_SHARE * min(values.max(), -values.min())
        return Measures(bounds, method="").settle("reward", tolerance, scale)

    def relative_values(self, reward: StateFunction, *, max_memory: float | None = None) -> pd.Series[float]:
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
        _, relative_values = equation.solve(values)
        return self._states.series(relative_values, "relative_value")

    def _average_reward_bounds(self, reward: Floats, start: Floats, max_memory: int) -> Iterator[Interval]:
        """Return a sequence of ever closer bounds on the average reward."""
        if is_sparse(self._transitions):
            return narrow_from_start(self._transitions, self._structure, reward, start, _WINDOW, max_memory)
        return narrow_average(matrix_sweep(self._transitions, _WINDOW), lambda: reward, max_memory)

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
        """Return the stationary distribution on the members of one recurrent class, and its residual."""
        if len(members) == 1:
            return Solution(np.ones(1), "single state"), 0.0
        if len(members) == len(self):
            solution = self._solve_dense(method, guess, settings)
            if solution is not None:
                return solution, self._residual(solution.probabilities)
            moves = self._moves
        else:
            moves = self._moves[members][:, members]
        class_guess = guess[members] if guess is not None and guess[members].any() else None
        solution = solve_balance(moves, method, class_guess, settings)
        inflow = np.asarray(solution.probabilities @ moves)
        outflow = solution.probabilities * row_sums(moves)
        return solution, float(np.abs(inflow - outflow).sum())

    def _solve_dense(self, method: Method, guess: Floats | None, settings: Settings) -> Solution | None:
        """Solve a dense chain by products alone, or return None to leave it to the sparse form.

        Products cannot weigh weakly coupled blocks against each other, so a chain that has those is not tried.
        """
        if self._dense is None or method not in ("auto", "power") or not is_one_class(self._dense, WEAK):
            return None
        return stationary_of_dense(self._dense, method, guess, settings)

    def _class_distribution(
        self, members: Integers, method: Method, guess: Floats | None, settings: Settings
    ) -> Distribution:
        """Return the stationary distribution of one recurrent class, as a distribution on all states."""
        solution, residual = self._solve_class(members, method, guess, settings)
        support = members if len(members) < len(self) else None
        return self._as_distribution(solution, residual, support)

    def _as_distribution(
        self, solution: Solution, residual: float | None = None, support: Integers | None = None
    ) -> Distribution:
        """Label a solution. One that covers only the states in `support` must come with its residual."""
        if residual is None:
            residual = self._residual(solution.probabilities)
        return Distribution(
            self._states,
            solution.probabilities,
            method=solution.method,
            residual=residual,
            iterations=solution.iterations,
            attempts=solution.attempts,
            _support=support,
        )

    def _residual(self, probabilities: Floats) -> float:
        return float(np.abs(self._drift(probabilities)).sum())
