"""Decision processes as users build them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from types import MappingProxyType
from typing import Any

import numpy as np

from chains.arguments import shown
from chains.arrays import Flags, Floats
from chains.decisions.bellman import Bellman
from chains.decisions.exploration import explore_process
from chains.decisions.from_arrays import from_arrays
from chains.decisions.from_gymnasium import from_gymnasium
from chains.decisions.from_pairs import from_pairs
from chains.decisions.problem import TOLERANCE, Problem, checked_problem
from chains.decisions.reachability import ReachSolution, best_probability
from chains.decisions.solution import Solution
from chains.decisions.solving import solve
from chains.decisions.sparse_process import SparseProcess
from chains.decisions.variants import amounts_by_pair, default_discount, ending_at, with_costs
from chains.display import Summarised
from chains.errors import InputError
from chains.states.exploration import MAX_STATES
from chains.states.labels import Action, Start, StateFunction, StateLabel, StateSet


class DecisionProcess(Summarised):
    """A finite Markov or semi-Markov decision process, whose cost is to be minimised.

    One that is given rewards, by `with_rewards`, `from_pairs` or `from_gymnasium`, maximises them.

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

    # The reward structures of a model from Storm, by pair. It has no costs until one of them is chosen.
    _named_rewards: Mapping[str, Floats] = MappingProxyType({})
    _has_costs = True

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
        return cls._of(
            explore_process(start, actions, step, max_states, max_memory, normalize=normalize, continuous=continuous)
        )

    @classmethod
    def from_pairs(
        cls,
        state_indices: object,
        actions: object = None,
        transitions: object = None,
        *,
        rewards: object = None,
        costs: object = None,
        states: Iterable[StateLabel] | None = None,
        normalize: bool = False,
    ) -> DecisionProcess:
        """The process with a row for each pair of state and action, which is QuantEcon's form.

        Parameters
        ----------
        state_indices : sequence of int, or a ``quantecon.markov.DiscreteDP``
            The state of each pair, in any order: QuantEcon's ``s_indices``. A ``DiscreteDP`` in either of its forms
            needs no other argument. Its ``beta`` is not kept, so pass that to `solve` as the discount.
        actions : sequence of hashable values
            The action of each pair: ``a_indices``.
        transitions : array or sparse matrix
            A row for each pair and a column for each state: ``Q``.
        rewards, costs : sequence of float
            One of the two. Rewards, which are QuantEcon's ``R``, are maximised, and ``-inf`` drops a pair. Costs are
            minimised, and ``inf`` drops a pair.
        states, normalize
            As for `DecisionProcess`.

        Examples
        --------
        >>> import markovinv as mi
        >>> rows = [[0.5, 0.5], [0, 1], [0, 1]]
        >>> process = mi.DecisionProcess.from_pairs([0, 0, 1], [0, 1, 0], rows, rewards=[5, 10, -1])
        >>> process.solve(discount=0.95).values.round(4).tolist()
        [-8.5714, -20.0]
        """
        return cls._of(from_pairs(state_indices, actions, transitions, rewards, costs, states, normalize))

    @classmethod
    def from_gymnasium(cls, env: object) -> DecisionProcess:
        """The process in the table ``P`` of a Gymnasium environment, whose rewards are maximised.

        It starts as the environment's ``initial_state_distrib`` says, and ends with a step that is ``terminated``. If
        such a step leads to a state in which play can also go on, it leads to one more state, ``"terminated"``, in its
        place. A time limit is not kept: pass it as the horizon.

        Parameters
        ----------
        env : an environment, its name, or its table

        Examples
        --------
        >>> import markovinv as mi
        >>> taxi = mi.DecisionProcess.from_gymnasium({0: {0: [(0.5, 0, -1, False), (0.5, 0, 20, True)]}})
        >>> taxi.states, round(taxi.solve().reward, 9)
        ((0, 'terminated'), 19.0)
        """
        return cls._of(from_gymnasium(env))

    @classmethod
    def _of(cls, stored: SparseProcess) -> DecisionProcess:
        process: DecisionProcess = cls.__new__(cls)
        process._stored = stored
        return process

    @property
    def states(self) -> Sequence[Any]:
        """The labels of the states. The first is the start, unless Gymnasium or Storm named another."""
        return self._stored.states.labels

    @property
    def labels(self) -> Mapping[str, Flags]:
        """The named sets of a process from `from_storm`, each with a flag for every state. Others have none."""
        return dict(self._stored.states.sets)

    @property
    def rewards(self) -> Mapping[str, Floats]:
        """The reward structures of a process from `from_storm`, each with a number for every state and action."""
        return dict(self._named_rewards)

    def with_costs(self, costs: object) -> DecisionProcess:
        """The same process with other costs, which are minimised. The states at which it ends stay free.

        Parameters
        ----------
        costs
            One number for every step; a dict, Series or array by state; a function of the state and the action; a table
            with a row per state and a column per action; or the name of one of the `rewards`.

        Examples
        --------
        >>> import markovinv as mi
        >>> mi.DecisionProcess([[[1]], [[1]]], costs=0).with_costs(lambda state, action: 5 - action).solve().policy(0)
        1
        """
        return self._with_amounts("costs", costs)

    def with_rewards(self, rewards: object) -> DecisionProcess:
        """The same process with rewards, which are maximised. They are given as for `with_costs`.

        Examples
        --------
        >>> import markovinv as mi
        >>> round(mi.DecisionProcess([[[1]], [[1]]], costs=0).with_rewards([[2, 3]]).solve().reward, 9)
        3.0
        """
        return self._with_amounts("rewards", rewards)

    def until(self, targets: StateSet) -> DecisionProcess:
        """The process that ends when it is first in one of the targets.

        With no discount and no horizon, its cost is the total until then. A policy must be certain to get there: any
        other has an infinite cost, even if it stays somewhere for free.

        Parameters
        ----------
        targets : as for `reach_probability`

        Examples
        --------
        >>> import markovinv as mi
        >>> moves = {"wait": [[1, 0], [0, 1]], "try": [[0.75, 0.25], [1, 0]]}
        >>> solution = mi.DecisionProcess(moves, {"wait": 0, "try": 1}).until(1).solve()
        >>> round(solution.cost, 9), solution.policy(0)
        (4.0, 'try')
        """
        is_goal, _ = self._stored.states.targets_and_avoided(targets)
        ending = copy(self)
        ending._stored = ending_at(self._stored, is_goal)
        ending._stored.is_goal = is_goal
        return ending

    def reach_probability(
        self,
        targets: StateSet,
        *,
        avoid: StateSet = (),
        maximize: bool = True,
        start: Start = None,
        tolerance: float = TOLERANCE,
        max_memory: float | None = None,
    ) -> ReachSolution:
        """The greatest or the least probability of ever reaching one of the targets, and a policy that has it.

        Parameters
        ----------
        targets : a state, a collection of states, a function that is true on them, an array of flags, or a label
        avoid : like `targets`, optional
            A target counts only if it is reached before any of these states.
        maximize : bool, default True
        start, tolerance, max_memory
            As for `solve`.

        Returns
        -------
        ReachSolution

        Examples
        --------
        >>> import markovinv as mi
        >>> def bet(capital, stake):
        ...     return 0, [(capital + stake, 0.4), (capital - stake, 0.6)]
        >>> game = mi.DecisionProcess.explore(2, lambda capital: range(min(capital, 4 - capital) + 1), bet)
        >>> best = game.reach_probability(4)
        >>> round(best.probability, 9), best.policy(2), game.reach_probability(4, maximize=False).probability
        (0.4, 2, 0.0)
        """
        if not isinstance(maximize, bool | np.bool_):
            raise InputError(f"maximize must be True or False, not {shown(maximize)}")
        is_target, is_avoided = self._stored.states.targets_and_avoided(targets, avoid)
        problem = checked_problem(tolerance, max_memory)
        return best_probability(self._starting_at(start), is_target, is_avoided, maximize, problem)

    def solve(
        self,
        *,
        discount: float | None = None,
        horizon: int | None = None,
        terminal_value: StateFunction | None = None,
        start: Start = None,
        method: str = "auto",
        tolerance: float = TOLERANCE,
        max_memory: float | None = None,
    ) -> Solution:
        """The policy with the least average cost per unit of time, or the least total cost.

        Parameters
        ----------
        discount : float, optional
            The worth today of a cost one period later. With 1 and no horizon, the cost is the total until the process
            ends, which it does where it can stay for ever at no cost. That is the default for a process that was told
            where it ends, by `until` or by Gymnasium.
        horizon : int, optional
            The number of periods.
        terminal_value : function of the state, dict, Series or array, optional
            The cost of ending the horizon in each state; or the reward, if the process has rewards.
        start : a state, or a dict with the probability of each, optional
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
            If the total cost until the end is infinite from the start, or minus infinity from any state.

        Examples
        --------
        >>> import markovinv as mi
        >>> round(mi.DecisionProcess([[[1]]], costs=1).solve(discount=0.9).cost, 9)
        10.0
        """
        discount = default_discount(self._stored, discount, horizon)
        problem = checked_problem(tolerance, max_memory, discount, horizon, terminal_value, start, may_end=True)
        return solve(self.bellman_operator(problem), problem, method)

    def bellman_operator(self, problem: Problem) -> Bellman:
        """The process as the solvers take it, from the problem's start."""
        if not self._has_costs:
            example = repr(next(iter(self._named_rewards), 1))
            raise InputError(
                f"a model from Storm does not say what to optimise; call with_costs({example}) to minimise that, or "
                f"with_rewards({example}) to maximise it. Its reward structures are {shown(list(self._named_rewards))}"
            )
        return self._starting_at(problem.start)

    def _starting_at(self, start: Start) -> SparseProcess:
        process = copy(self._stored)
        if start is not None:
            process.start_from(process.states.distribution("start", start))
        return process

    def _with_amounts(self, name: str, given: object) -> DecisionProcess:
        amounts = amounts_by_pair(self._stored, name, given, self._named_rewards)
        changed = copy(self)
        changed._stored = with_costs(self._stored, amounts, are_rewards=name == "rewards")
        changed._has_costs = True
        return changed

    def _summary_(self) -> dict[str, object]:
        table = self._stored.table
        return {
            "states": len(self._stored),
            "actions": len(table.costs),
            "transitions": table.matrix.nnz,
            "objective": "greatest reward" if self._stored.has_rewards else None,
            "labels": list(self.labels) or None,
            "rewards": list(self.rewards) or None,
        }


def process_with_rewards_to_choose(stored: SparseProcess, rewards: Mapping[str, Floats]) -> DecisionProcess:
    """A process that has no costs until `DecisionProcess.with_costs` or `DecisionProcess.with_rewards` is called."""
    process = DecisionProcess._of(stored)
    process._named_rewards = rewards
    process._has_costs = False
    return process


def stored_process(process: DecisionProcess) -> SparseProcess:
    return process._stored
