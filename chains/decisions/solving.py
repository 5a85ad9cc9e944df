"""Chooses a solver for a decision process, and runs it to the tolerance."""

from dataclasses import replace

from chains.arguments import one_of
from chains.decisions import discounted, value_iteration
from chains.decisions.backward_induction import backward_induction, terminal_values
from chains.decisions.bellman import Bellman
from chains.decisions.policy_iteration import earning, has_one_solution, policy_iteration
from chains.decisions.problem import Problem
from chains.decisions.residual_bounds import Answer, ResidualBounds
from chains.decisions.solution import Solution
from chains.decisions.sparse_process import SparseProcess
from chains.decisions.total_cost import least_total
from chains.errors import InputError
from chains.running.progress import Progress
from chains.states.exploration import BYTES_PER_TRANSITION

METHODS = ("auto", "policy-iteration", "modified-policy-iteration", "value-iteration")

_POLICY_STEPS = 15
_EXACT_UP_TO = 100
_PATIENCE = 2_000
_PATIENCE_BEFORE_EXACT = 20
# A process with this few transitions is solved, stored, before a kernel has even loaded.
_STORE_UP_TO = 150_000


def solve(process: Bellman, problem: Problem, method: str = "auto") -> Solution:
    method = one_of("method", method, METHODS)
    if problem.horizon is not None and method != "auto":
        raise InputError(f'a horizon is solved by backward induction, so method must be "auto", not "{method}"')
    if problem.until_the_end:
        answer, note = least_total(SparseProcess.of(process, problem.max_memory), problem, method)
        solution = Solution(process, problem, answer)
        solution.note = note
        return solution
    solver = process
    terms = len(process) * process.most_actions * process.row_length
    if method == "policy-iteration" or terms <= min(_STORE_UP_TO, problem.max_memory // BYTES_PER_TRANSITION):
        solver = SparseProcess.of(process, problem.max_memory)
    if problem.horizon is None:
        return Solution(process, problem, _endless(solver, problem, method))
    terminal = terminal_values(process, problem)
    return Solution(process, problem, backward_induction(solver, problem, terminal), terminal)


def _endless(process: Bellman, problem: Problem, method: str) -> Answer:
    discount, tolerance = problem.discount, problem.tolerance
    if not isinstance(process, SparseProcess):
        method = "value-iteration" if method == "auto" else method
        bracket, iterations = _iterate(process, problem, method, _PATIENCE)
        return bracket.answer(method, iterations, tolerance)

    def exactly() -> Answer:
        bracket, iterations, sound = policy_iteration(process, discount, problem.max_memory)
        answer = bracket.answer("policy-iteration", iterations, tolerance)
        return answer if discount < 1 else replace(answer, choices=[earning(process, answer.choices[0], sound)])

    if method == "policy-iteration" or (method == "auto" and len(process) <= _EXACT_UP_TO):
        return exactly()
    name = "modified-policy-iteration" if method == "auto" else method
    bracket, iterations = _iterate(process, problem, name, _PATIENCE_BEFORE_EXACT if method == "auto" else _PATIENCE)
    if not (bracket.is_within(tolerance) or bracket.is_at_rounding):
        # Policy iteration either finishes the job or shows that the cost depends on the start.
        exact = exactly()
        if method == "auto":
            return exact
    answer = bracket.answer(name, iterations, tolerance)
    if discount == 1 and not has_one_solution(process, answer.values, answer.choices[0], 10 * bracket.slack):
        return replace(exactly(), method=f"{name}, then policy-iteration")
    return answer


def _iterate(process: Bellman, problem: Problem, method: str, patience: int) -> tuple[ResidualBounds, int]:
    """Until the tolerance or rounding is reached, or the bracket has not halved for `patience` iterations."""
    brackets = value_iteration.brackets(process, problem.discount, 0 if method == "value-iteration" else _POLICY_STEPS)
    is_plain = not process.has_durations and method != "value-iteration"
    if isinstance(process, SparseProcess) and is_plain and problem.discount < 1:
        brackets = discounted.brackets(process, problem.discount, problem.tolerance)
    halved_at, width = 0, float("inf")
    with Progress("Solving", "iterations") as progress:
        for iterations, bracket in enumerate(brackets, 1):
            if bracket.spread < width / 2:
                halved_at, width = iterations, bracket.spread
            if bracket.is_within(problem.tolerance) or bracket.is_at_rounding or iterations - halved_at > patience:
                break
            progress.advance()
    return bracket, iterations
