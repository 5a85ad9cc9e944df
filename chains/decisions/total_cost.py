"""The least total cost until a process ends: a stochastic shortest path problem.

A process may *stop* in any state of a zero-cost end component, since it can stay there for ever at no cost. A policy is
*proper* if it stops with probability 1. Policy iteration starts from a proper policy, and changes an action only for a
strict improvement. So every policy that it meets is proper, unless some cycle has a negative mean cost (Bertsekas and
Tsitsiklis 1991).
"""

from typing import NamedTuple

import numpy as np

from chains.arguments import shown
from chains.arrays import EPSILON, Flags, Floats, Integers
from chains.decisions.end_components import (
    choices_towards,
    state_graph,
    without_new_recurrent_classes,
    zero_cost_end_components,
)
from chains.decisions.problem import Problem
from chains.decisions.residual_bounds import SolverResult
from chains.decisions.sparse_process import SparseProcess
from chains.elimination.substochastic_system import SubstochasticSystem
from chains.errors import ConvergenceError, InputError
from chains.interval import Interval, widened
from chains.matrices.structure import Structure, moves_of, without_rows
from chains.running.progress import Progress

# The choice of a state in which the process stops.
_STOP = -1
# By method, the steps of value iteration between two exact evaluations.
_SWEEPS = {"policy-iteration": 1, "auto": 15, "modified-policy-iteration": 15, "value-iteration": 500}
# For a lower bound, the costs are lowered by these multiples of the rounding error, one after another.
_MARGINS = (8, 1_000, 100_000)
_NO_LOWER_BOUND = "the bounds are those of this policy: tied actions can go on for so long that none is ruled out"


class _NegativeCycleError(InputError):
    """Some cycle has a negative mean cost."""


class _Evaluation(NamedTuple):
    """The values of a proper policy, and the linear system that gave them on the states where it does not stop."""

    values: Floats
    system: SubstochasticSystem
    continuing: Integers


def least_total(process: SparseProcess, problem: Problem, method: str) -> tuple[SolverResult, str | None]:
    """The optimal policy and its total cost, with a note if no lower bound could be proven."""
    shortest_path = _ShortestPath(process, problem.max_memory)
    costs = process.table.costs
    choices, values, iterations = shortest_path.improve(costs, shortest_path.proper_policy(), _SWEEPS[method])
    actions = shortest_path.without_stops(choices, values)
    values, errors = shortest_path.values_and_errors(actions)
    policy_bounds = widened(values[process.start], values[process.start], errors[process.start])

    scale = abs(policy_bounds.value) or np.abs(values).max()
    allowed_width = max(problem.tolerance * scale, 1e-11 * np.abs(costs).max())
    if not policy_bounds.width <= allowed_width:
        raise ConvergenceError(
            f"the total cost lies between {policy_bounds.lower:.15g} and {policy_bounds.upper:.15g}, and rounding over "
            "so long a way to the end allows no more; pass a larger tolerance",
            policy_bounds,
        )
    name = "policy-iteration" if method in ("auto", "policy-iteration") else f"{method}, then policy-iteration"
    bounds = Interval(min(shortest_path.lower_bound(choices, values), policy_bounds.lower), policy_bounds.upper)
    if bounds.width <= allowed_width:
        return SolverResult(bounds, values, [actions], name, iterations), None
    return SolverResult(policy_bounds, values, [actions], name, iterations), _NO_LOWER_BOUND


class _ShortestPath:
    """The process, with `_STOP` as one more choice in the states of its zero-cost end components."""

    def __init__(self, process: SparseProcess, max_memory: int) -> None:
        self._process = process
        self._max_memory = max_memory
        self._matrix = process.table.matrix
        self._is_free_loop, self._components = zero_cost_end_components(process)
        self._can_stop: Flags = np.bincount(process.state_of_pair[self._is_free_loop], minlength=len(process)) > 0

    def proper_policy(self) -> Integers:
        """Head for the classes that no action leaves, and stop there."""
        graph = state_graph(self._process, np.ones(len(self._process.state_of_pair), bool))
        structure = Structure(graph)
        is_final = self._can_stop & structure.is_recurrent
        for members in structure.recurrent:
            if not is_final[members].any():
                raise InputError(
                    f"the total cost from state {self._name(members[0])} is infinite or has no limit: no actions lead "
                    "from there to an end. Give a final state an action that stays there at no cost, or pass a "
                    "discount below 1."
                )
        return np.where(is_final, _STOP, choices_towards(self._process, graph, np.flatnonzero(is_final)))

    def improve(self, costs: Floats, choices: Integers, sweeps: int) -> tuple[Integers, Floats, int]:
        """Policy iteration from a proper policy. It returns the last policy, its values, and the iterations."""
        evaluated: set[int] = set()
        with Progress("Improving", "policies") as progress:
            while True:
                evaluated.add(hash(choices.tobytes()))
                values = self._evaluate(choices, costs[self._process.first_pair + choices]).values
                improved = self._improved(costs, choices, values, sweeps)
                if hash(improved.tobytes()) in evaluated:
                    return choices, values, len(evaluated)
                choices = improved
                progress.advance()

    def without_stops(self, choices: Integers, values: Floats) -> Integers:
        """The policy in the process's own actions, where to stop is to take a zero-cost loop.

        Ties go to the first action, unless that would keep the process from ever ending.
        """
        process = self._process
        costs = process.table.costs
        loops = process.first_choice_where(self._is_free_loop | ~self._can_stop[process.state_of_pair])
        optimal = np.where(choices == _STOP, loops, choices)
        q_values = costs + self._matrix @ values
        tied_up_to = q_values[process.first_pair + optimal] + self._error_by_state(costs, values, choices)
        first_tied = process.first_choice_where(q_values <= tied_up_to[process.state_of_pair])
        preferred = np.where(choices == _STOP, optimal, first_tied)
        return without_new_recurrent_classes(process, preferred, optimal).astype(process.choice_type)

    def values_and_errors(self, actions: Integers) -> tuple[Floats, Floats]:
        """The values of a policy that is given in the process's own actions, and a bound on the error of each."""
        process = self._process
        costs = process.table.costs
        is_recurrent = Structure(process.policy_rows(actions).matrix).is_recurrent
        choices = np.where(is_recurrent & self._can_stop, _STOP, actions.astype(np.int64))
        policy_costs = costs[process.first_pair + actions]
        values, system, continuing = self._evaluate(choices, policy_costs)

        # The error of each equation is a cost too, whose total until the end bounds the error of a value.
        errors = np.zeros(len(values))
        equation_errors = self._error_by_state(costs, values, choices, chosen_only=True)
        errors[continuing] = 2 * system.solve(equation_errors[continuing])
        if system.factors and system.factors.error < 1:
            # An elimination without subtraction has a relative error bound of its own, which may be the smaller.
            relative_error = system.factors.error + (process.row_length + 8) * EPSILON * len(continuing)
            by_elimination = 2 * relative_error * system.solve(np.abs(policy_costs[continuing]))
            errors[continuing] = np.minimum(errors[continuing], by_elimination)
        return values, errors

    def lower_bound(self, choices: Integers, values: Floats) -> float:
        """A lower bound on the optimal cost from the start, or minus infinity if none can be proven.

        Any vector that no action improves on is a lower bound. The optimal values of slightly lower costs pass that
        test in spite of rounding.
        """
        process = self._process
        costs = process.table.costs
        errors = self._error_by_state(costs, values, choices)[process.state_of_pair]
        for margin in _MARGINS:
            lower_costs = costs - margin * errors * ~self._is_free_loop
            try:
                _, candidate, _ = self.improve(lower_costs, choices, _SWEEPS["auto"])
            except (_NegativeCycleError, ConvergenceError):
                break
            # Within an end component it must be constant and at most 0, so that its own actions need no test.
            by_component = np.zeros(len(process))
            np.minimum.at(by_component, self._components, candidate)
            candidate = np.where(self._can_stop, by_component[self._components], candidate)
            least_residuals = self._residuals(costs, candidate) - self._rounding(costs, candidate)
            if (least_residuals[~self._is_free_loop] >= 0).all():
                return float(candidate[process.start])
        return -np.inf

    def _improved(self, costs: Floats, choices: Integers, values: Floats, sweeps: int) -> Integers:
        """The greedy policy after some steps of value iteration. An action changes only for more than rounding."""
        process = self._process
        least_saving = 2 * self._error_by_state(costs, values, choices)
        improved = choices
        for _ in range(sweeps):
            q_values = costs + self._matrix @ values
            least = process.least_by_state(q_values)
            should_stop = self._can_stop & (least >= 0)
            savings = self._of_choices(q_values, improved) - np.where(should_stop, 0, least)
            best = np.where(should_stop, _STOP, process.first_choice_where(q_values == least[process.state_of_pair]))
            improved = np.where(savings > least_saving, best, improved)
            if np.array_equal(improved, choices):
                break
            values = np.minimum(values, self._of_choices(q_values, improved))
        return improved

    def _of_choices(self, by_pair: Floats, choices: Integers) -> Floats:
        """The entry of each state's chosen pair, or 0 where it stops."""
        return np.where(choices == _STOP, 0, by_pair[self._process.first_pair + choices])

    def _evaluate(self, choices: Integers, policy_costs: Floats) -> _Evaluation:
        is_stopping = choices == _STOP
        continuing = np.flatnonzero(~is_stopping)
        rows = self._matrix[self._process.first_pair + choices.clip(0)]
        moves = moves_of(without_rows(rows, is_stopping))
        never_stopping = continuing[Structure(moves).is_recurrent[continuing]]
        if len(never_stopping):
            raise _NegativeCycleError(
                f"the total cost from state {self._name(never_stopping[0])} is minus infinity: some actions return "
                "there again and again at a gain. Pass a discount below 1, or none for the average cost."
            )
        system = SubstochasticSystem(moves, continuing, self._max_memory)
        values = np.zeros(len(choices))
        values[continuing] = system.solve(policy_costs[continuing])
        return _Evaluation(values, system, continuing)

    def _residuals(self, costs: Floats, values: Floats) -> Floats:
        return np.asarray(costs + self._matrix @ values - values[self._process.state_of_pair])

    def _rounding(self, costs: Floats, values: Floats) -> Floats:
        """A bound on the rounding of each pair's residual, from its own terms, so that tiny totals stay accurate."""
        magnitudes = np.abs(costs) + self._matrix @ np.abs(values) + np.abs(values)[self._process.state_of_pair]
        return np.asarray((self._process.row_length + 8) * EPSILON * magnitudes + self._process.cost_error)

    def _error_by_state(self, costs: Floats, values: Floats, choices: Integers, *, chosen_only: bool = False) -> Floats:
        """How far each value may miss its equation: the residual of the chosen action, and its rounding.

        Unless `chosen_only`, the rounding is the greatest among the actions that are nearly as good.
        """
        process = self._process
        rounding = self._rounding(costs, values)
        residuals = self._residuals(costs, values)
        chosen = process.first_pair + choices.clip(0)
        by_state = rounding[chosen]
        if not chosen_only:
            is_near = residuals <= 1e6 * rounding
            by_state = np.maximum(by_state, np.maximum.reduceat(rounding * is_near, process.first_pair))
        return np.asarray(by_state + np.abs(residuals[chosen]) * (choices != _STOP))

    def _name(self, index: int) -> str:
        return shown(self._process.states.labels[int(index)])
