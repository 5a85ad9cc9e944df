"""Picks the solver for a decision process and a criterion, and runs it to the tolerance."""

from collections.abc import Iterator
from dataclasses import replace
from typing import assert_never

from chains.arguments import one_of
from chains.arrays import Floats
from chains.decisions.backward_induction import backward_induction, terminal_values
from chains.decisions.bellman import Bellman
from chains.decisions.discounted import discounted_iteration
from chains.decisions.operator_solving import PATIENCE, Iteration, by_any_method, by_policies
from chains.decisions.policy_iteration import has_unique_bias, policy_iteration, with_the_same_bias
from chains.decisions.problem import Criterion, Problem
from chains.decisions.residual_bounds import ResidualBounds, SolverResult
from chains.decisions.sliced_induction import sliced_induction
from chains.decisions.slices import is_sliced
from chains.decisions.solution import Solution
from chains.decisions.sparse_process import SparseProcess
from chains.decisions.total_cost import least_total
from chains.decisions.uniformisation import in_continuous_time, per_tick
from chains.decisions.value_iteration import value_iteration
from chains.errors import InputError
from chains.states.exploration import BYTES_PER_TRANSITION

METHODS = ("auto", "policy-iteration", "modified-policy-iteration", "value-iteration")
_EVALUATION_STEPS = 15
# With so few states, policy iteration is the quickest.
_POLICY_ITERATION_UP_TO = 100
# Modified policy iteration gives way to policy iteration when its span has not halved for so many steps.
_PATIENCE_BEFORE_POLICY_ITERATION = 20
# A process with this few transitions is stored and solved before a kernel has even loaded.
_STORE_UP_TO = 150_000
# Where policy iteration is asked for, a process with no more than this many is stored.
_STORE_FOR_POLICY_ITERATION_UP_TO = 20_000_000


def solve(process: Bellman, problem: Problem, method: str = "auto") -> Solution:
    method = one_of("method", method, METHODS)
    rate = process.uniformisation_rate
    discrete = per_tick(problem, rate)
    terminal = note = None
    match problem.criterion:
        case Criterion.AVERAGE | Criterion.DISCOUNTED:
            result = _solve_infinite_horizon(process, discrete, method)
        case Criterion.FINITE_HORIZON:
            if method != "auto":
                raise InputError(f'a horizon is solved by backward induction, so method must be "auto", not "{method}"')
            terminal = terminal_values(process, discrete)
            result = _solve_finite_horizon(process, discrete, terminal)
        case Criterion.TOTAL:
            result, note = least_total(SparseProcess.of(process, problem.max_memory), discrete, method)
        case unknown:
            assert_never(unknown)
    solution = Solution(
        process, problem, result if rate is None else in_continuous_time(result, problem, rate), terminal
    )
    solution.note = note
    return solution


def _solve_finite_horizon(process: Bellman, problem: Problem, terminal: Floats) -> SolverResult:
    if is_sliced(process):
        return sliced_induction(process, problem, terminal)
    if process.with_periods_left(1) is process:
        process = _stored_if_within(_STORE_UP_TO, process, problem)
    return backward_induction(process, problem, terminal)


def _stored_if_within(most_transitions: float, process: Bellman, problem: Problem) -> Bellman:
    transitions = len(process) * process.most_actions * process.row_length
    fits = transitions <= min(most_transitions, problem.max_memory // BYTES_PER_TRANSITION)
    return SparseProcess.of(process, problem.max_memory) if fits else process


def _solve_infinite_horizon(process: Bellman, problem: Problem, method: str) -> SolverResult:
    most_stored = _STORE_FOR_POLICY_ITERATION_UP_TO if method == "policy-iteration" else _STORE_UP_TO
    process = _stored_if_within(most_stored, process, problem)
    if isinstance(process, SparseProcess):
        return _solve_sparse(process, problem, method)
    if method not in ("auto", "policy-iteration"):
        iteration = _iterate(process, problem, method, PATIENCE)
    else:
        iteration = by_any_method(process, problem) if method == "auto" else by_policies(process, problem)
        if not iteration.is_done:
            # With every row at hand, policy iteration finishes the job, or shows that the cost depends on the start.
            stored = _stored_if_within(float("inf"), process, problem)
            if isinstance(stored, SparseProcess):
                return _by_policy_iteration(stored, problem)
    return iteration.bounds.result(", then ".join(iteration.methods), iteration.count, problem.tolerance)


def _solve_sparse(process: SparseProcess, problem: Problem, method: str) -> SolverResult:
    is_auto = method == "auto"
    if method == "policy-iteration" or (is_auto and len(process) <= _POLICY_ITERATION_UP_TO):
        return _by_policy_iteration(process, problem)

    method = "modified-policy-iteration" if is_auto else method
    iteration = _iterate(process, problem, method, _PATIENCE_BEFORE_POLICY_ITERATION if is_auto else PATIENCE)
    if not iteration.is_done:
        # Policy iteration either finishes the job, or raises an error if the cost depends on the start.
        exact = _by_policy_iteration(process, problem)
        if is_auto:
            return exact
    result = iteration.bounds.result(method, iteration.count, problem.tolerance)
    is_average = problem.criterion is Criterion.AVERAGE
    if is_average and not has_unique_bias(process, result.values, result.choices[0], 10 * iteration.bounds.slack):
        return replace(_by_policy_iteration(process, problem), method=f"{method}, then policy-iteration")
    return result


def _by_policy_iteration(process: SparseProcess, problem: Problem) -> SolverResult:
    bounds, iterations, optimal = policy_iteration(process, problem.discount, problem.max_memory)
    result = bounds.result("policy-iteration", iterations, problem.tolerance)
    if problem.criterion is Criterion.AVERAGE:
        return replace(result, choices=[with_the_same_bias(process, result.choices[0], optimal)])
    return result


def _iterate(process: Bellman, problem: Problem, method: str, patience: int) -> Iteration:
    iteration = Iteration(process, problem)
    iteration.run(method, _steps(process, problem, method), patience)
    return iteration


def _steps(process: Bellman, problem: Problem, method: str) -> Iterator[ResidualBounds]:
    if method == "value-iteration":
        return value_iteration(process, problem.discount, evaluation_steps=0)
    if problem.criterion is Criterion.DISCOUNTED and isinstance(process, SparseProcess) and not process.has_durations:
        return discounted_iteration(process, problem.discount, problem.tolerance)
    return value_iteration(process, problem.discount, _EVALUATION_STEPS)
