"""Picks the solver for a decision process and a criterion, and runs it to the tolerance."""

from collections.abc import Iterator
from dataclasses import replace
from typing import assert_never

from chains.arguments import one_of
from chains.decisions.backward_induction import backward_induction, terminal_values
from chains.decisions.bellman import Bellman
from chains.decisions.discounted import discounted_iteration
from chains.decisions.policy_iteration import has_unique_bias, policy_iteration, with_the_same_bias
from chains.decisions.problem import Criterion, Problem
from chains.decisions.residual_bounds import ResidualBounds, SolverResult
from chains.decisions.solution import Solution
from chains.decisions.sparse_process import SparseProcess
from chains.decisions.total_cost import least_total
from chains.decisions.value_iteration import value_iteration
from chains.errors import InputError
from chains.running.progress import Progress
from chains.states.exploration import BYTES_PER_TRANSITION

METHODS = ("auto", "policy-iteration", "modified-policy-iteration", "value-iteration")
_EVALUATION_STEPS = 15
# With so few states, policy iteration is the quickest.
_POLICY_ITERATION_UP_TO = 100
# An iteration stops when its span has not halved for so many steps: early where policy iteration can take over.
_PATIENCE = 2_000
_PATIENCE_BEFORE_POLICY_ITERATION = 20
# A process with this few transitions is stored and solved before a kernel has even loaded.
_STORE_UP_TO = 150_000


def solve(process: Bellman, problem: Problem, method: str = "auto") -> Solution:
    method = one_of("method", method, METHODS)
    match problem.criterion:
        case Criterion.AVERAGE | Criterion.DISCOUNTED:
            result = _solve_infinite_horizon(_sparse_if_needed(process, problem, method), problem, method)
            return Solution(process, problem, result)
        case Criterion.FINITE_HORIZON:
            if method != "auto":
                raise InputError(f'a horizon is solved by backward induction, so method must be "auto", not "{method}"')
            is_same_in_every_period = process.with_periods_left(1) is process
            solved = _sparse_if_needed(process, problem, method) if is_same_in_every_period else process
            terminal = terminal_values(process, problem)
            return Solution(process, problem, backward_induction(solved, problem, terminal), terminal)
        case Criterion.TOTAL:
            result, note = least_total(SparseProcess.of(process, problem.max_memory), problem, method)
            solution = Solution(process, problem, result)
            solution.note = note
            return solution
        case unknown:
            assert_never(unknown)


def _sparse_if_needed(process: Bellman, problem: Problem, method: str) -> Bellman:
    """Policy iteration needs every row, and a small process is quicker with them."""
    transitions = len(process) * process.most_actions * process.row_length
    is_small = transitions <= min(_STORE_UP_TO, problem.max_memory // BYTES_PER_TRANSITION)
    return SparseProcess.of(process, problem.max_memory) if method == "policy-iteration" or is_small else process


def _solve_infinite_horizon(process: Bellman, problem: Problem, method: str) -> SolverResult:
    if isinstance(process, SparseProcess):
        return _solve_sparse(process, problem, method)
    method = "value-iteration" if method == "auto" else method
    bounds, iterations = _iterate(process, problem, method, _PATIENCE)
    return bounds.result(method, iterations, problem.tolerance)


def _solve_sparse(process: SparseProcess, problem: Problem, method: str) -> SolverResult:
    is_auto = method == "auto"
    if method == "policy-iteration" or (is_auto and len(process) <= _POLICY_ITERATION_UP_TO):
        return _by_policy_iteration(process, problem)

    method = "modified-policy-iteration" if is_auto else method
    bounds, iterations = _iterate(process, problem, method, _PATIENCE_BEFORE_POLICY_ITERATION if is_auto else _PATIENCE)
    if not (bounds.is_within(problem.tolerance) or bounds.is_at_rounding):
        # Policy iteration either finishes the job, or raises an error if the cost depends on the start.
        exact = _by_policy_iteration(process, problem)
        if is_auto:
            return exact
    result = bounds.result(method, iterations, problem.tolerance)
    is_average = problem.criterion is Criterion.AVERAGE
    if is_average and not has_unique_bias(process, result.values, result.choices[0], 10 * bounds.slack):
        return replace(_by_policy_iteration(process, problem), method=f"{method}, then policy-iteration")
    return result


def _by_policy_iteration(process: SparseProcess, problem: Problem) -> SolverResult:
    bounds, iterations, optimal = policy_iteration(process, problem.discount, problem.max_memory)
    result = bounds.result("policy-iteration", iterations, problem.tolerance)
    if problem.criterion is Criterion.AVERAGE:
        return replace(result, choices=[with_the_same_bias(process, result.choices[0], optimal)])
    return result


def _iterate(process: Bellman, problem: Problem, method: str, patience: int) -> tuple[ResidualBounds, int]:
    """Iterate until the tolerance or rounding is reached, or the span has not halved for `patience` iterations."""
    last_halved_at = 0
    span_then = float("inf")
    with Progress("Solving", "iterations") as progress:
        for iterations, bounds in enumerate(_iteration(process, problem, method), 1):
            if bounds.span < span_then / 2:
                last_halved_at = iterations
                span_then = bounds.span
            if bounds.is_within(problem.tolerance) or bounds.is_at_rounding or iterations - last_halved_at > patience:
                break
            progress.advance()
    return bounds, iterations


def _iteration(process: Bellman, problem: Problem, method: str) -> Iterator[ResidualBounds]:
    if method == "value-iteration":
        return value_iteration(process, problem.discount, evaluation_steps=0)
    if problem.criterion is Criterion.DISCOUNTED and isinstance(process, SparseProcess) and not process.has_durations:
        return discounted_iteration(process, problem.discount, problem.tolerance)
    return value_iteration(process, problem.discount, _EVALUATION_STEPS)
