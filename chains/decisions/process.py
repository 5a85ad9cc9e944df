"""Decision processes as users build them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from copy import copy
from typing import Any

from chains.decisions.bellman import Bellman
from chains.decisions.exploration import explore_process
from chains.decisions.from_arrays import from_arrays
from chains.decisions.problem import TOLERANCE, Problem, checked_problem
from chains.decisions.solution import Solution
from chains.decisions.solving import solve
from chains.display import Summarised
from chains.states.exploration import MAX_STATES
from chains.states.labels import Action, StateFunction, StateLabel


class DecisionProcess(Summarised):
    """A finite Markov or semi-Markov decision process, whose cost is to be minimised.

    Parameters
    ----------
    transitions : list or dict of matrices
        One for each action, dense or sparse. The keys of a dict name the actions.
    costs : array, DataFrame, or dict by action
        A row per state and a column per action. ``inf`` marks an action that is not available. Or one cost for
        each state, or for each action a matrix of costs by transition.
    durations : like `costs`, optional
        The time until the next decision; by default 1. It is a fixed time, and under a discount the cost falls at its
        beginning. For exponential times, see `explore`.
    states : sequence of hashable values, optional
        Labels; by default 0, 1, 2, ... The first is the start.
    normalize : bool, default False
        Rescale each row to sum to 1, as for counts or rounded probabilities.

    Examples
    --------
    >>> import markovinv as mi
    >>> machine = mi.DecisionProcess(
    ...     {"run": [[0.9, 0.1], [0, 1]], "repair": [[1, 0], [1, 0]]},
    ...     costs={"run": [0, 5], "repair": 22},
    ...     states=["good", "worn"],
    ... )
    >>> solution = machine.solve()
    >>> solution.policy("worn"), round(solution.cost, 9)
    ('repair', 2.0)
    """

    def __init__(
        self,
        transitions: object,
        costs: object,
        durations: object = None,
        *,
        states: Iterable[StateLabel] | None = None,
        normalize: bool = False,
    ) -> None:
        self._stored = from_arrays(transitions, costs, durations, states, normalize)

    @classmethod
    def explore(
        cls,
        start: StateLabel,
        actions: Callable[[Any], Iterable[Action]],
        step: Callable[[Any, Any], object],
        *,
        max_states: int = MAX_STATES,
        max_memory: float | None = None,
        normalize: bool = False,
        continuous: bool = False,
    ) -> DecisionProcess:
        """The process on all the states that some actions can reach from `start`.

        Parameters
        ----------
        start : hashable
        actions : callable
            ``actions(state)`` gives the actions that are available. Ties go to the first.
        step : callable
            ``step(state, action)`` gives ``(cost, successors)`` or ``(cost, successors, duration)``. Successors
            are a dict, or pairs, of next state and probability.
        max_states : int, default 2,000,000
        max_memory : float, optional
            Bytes; by default half of what the process may use.
        normalize : bool, default False
        continuous : bool, default False
            The process runs in continuous time. A step then gives ``(cost rate, rates)``: the cost per unit of time,
            and the rate to each next state. A discount applies continuously.

        Examples
        --------
        >>> import markovinv as mi
        >>> def step(place, hop):
        ...     return 1 + hop, {(place + hop) % 3: 1}, hop**2
        >>> round(mi.DecisionProcess.explore(0, lambda place: [1, 2], step).solve().cost, 9)
        0.75
        """
        process: DecisionProcess = cls.__new__(cls)
        process._stored = explore_process(
            start, actions, step, max_states, max_memory, normalize=normalize, continuous=continuous
        )
        return process

    @property
    def states(self) -> Sequence[Any]:
        """The labels of the states. The first is the start."""
        return self._stored.states.labels

    def solve(
        self,
        *,
        discount: float | None = None,
        horizon: int | None = None,
        terminal_value: StateFunction | None = None,
        start: StateLabel = None,
        method: str = "auto",
        tolerance: float = TOLERANCE,
        max_memory: float | None = None,
    ) -> Solution:
        """The policy with the least average cost per unit of time, or the least total cost.

        Parameters
        ----------
        discount : float, optional
            The worth today of a cost one period later. With 1 and no horizon, the cost is the total until the process
            ends, which it does where it can stay for ever at no cost.
        horizon : int, optional
            The number of periods.
        terminal_value : function of the state, dict, Series or array, optional
            The cost of ending the horizon in each state.
        start : a state, optional
        method : str, default "auto"
            Or, with no horizon, ``"policy-iteration"``, ``"modified-policy-iteration"`` or ``"value-iteration"``.
        tolerance : float, default 1e-6
            How far apart the lower and the upper bound may be, relative to the cost.
        max_memory : float, optional

        Raises
        ------
        NotUniqueError
            If the best average cost depends on the start.
        InputError
            If the total cost until the end is infinite from some state.

        Examples
        --------
        >>> import markovinv as mi
        >>> round(mi.DecisionProcess([[[1]]], costs=1).solve(discount=0.9).cost, 9)
        10.0
        """
        problem = checked_problem(tolerance, max_memory, discount, horizon, terminal_value, start, may_end=True)
        return solve(self.bellman_operator(problem), problem, method)

    def bellman_operator(self, problem: Problem) -> Bellman:
        """The process as the solvers take it, from the problem's start."""
        process = copy(self._stored)
        process.start = 0 if problem.start is None else process.states.number("start", problem.start)
        return process

    def _summary_(self) -> dict[str, object]:
        table = self._stored.table
        return {"states": len(self._stored), "actions": len(table.costs), "transitions": table.matrix.nnz}
