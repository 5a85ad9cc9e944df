"""The search for the policy of a family with the least total cost, over a horizon or under a discount."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

from builders import OrderMenu
from builders.core.adapter import ModelAdapter
from builders.core.protocols import Policy, State
from chains import InputError, Measures, Problem
from chains.arguments import shown
from chains.states.labels import StateLabel
from chains.truncation.given_policy import DriftError
from markovinv.evaluation import PolicyEvaluator
from markovinv.search.direct_search import DirectSearch
from markovinv.search.long_run import local_optimum, needs_ranges_error, search_all, search_long_run, values_to_try
from markovinv.search.parameter_space import ParameterSpace
from markovinv.search.result import SearchResult

# A parameter may move from its long-run value by its own size, and so much more.
_MARGIN = 10
_REACH = 2


def search_total_cost(
    adapter: ModelAdapter,
    problem: Problem,
    family: Callable[..., Policy[State]],
    required: list[str],
    ranges: Mapping[str, object],
) -> SearchResult:
    """Try the user's ranges, or else descend from the policy that is best in the long run.

    A model's theory is for the long run, so nothing is proven. All candidates begin in the same state, since by default
    a higher level would begin with more stock for nothing.
    """
    if family is OrderMenu:
        raise InputError("OrderMenu is for the long run; for a total cost, call optimal_policy with orders=")
    if problem.start is None:
        problem = replace(problem, start=_common_start(adapter))
    evaluator = PolicyEvaluator(adapter, problem)
    missing = [name for name in required if name not in ranges]
    given = {name: values_to_try(name, values) for name, values in ranges.items()}
    if not missing:
        found = search_all(evaluator, ParameterSpace(family, given), None)
    else:
        long_run = PolicyEvaluator(adapter, Problem(tolerance=problem.tolerance, max_memory=problem.max_memory))
        try:
            first = search_long_run(long_run, family, required, ranges, None)
        except InputError as error:
            raise needs_ranges_error(missing) from error
        found = local_optimum(_descend_from(first, evaluator, family, given), "No neighbouring policy costs less")
    first_state = "the model's own start" if problem.start is None else f"start={shown(problem.start)}"
    proof = f"{found.proof} Each policy was followed from {first_state}."
    return replace(found, proof=proof, _cost_name="total cost")


def _common_start(adapter: ModelAdapter) -> StateLabel:
    """The start that the model has for no policy in particular. None stands for an event model's own."""
    try:
        return adapter.given_start(adapter.start(None))
    except InputError as error:
        if not adapter.defines("checked_start"):
            raise
        raise InputError(f"{adapter.name} has no start that suits every policy, so pass start=") from error


def _descend_from(
    long_run: SearchResult,
    evaluator: PolicyEvaluator,
    family: Callable[..., Any],
    given: Mapping[str, Sequence[object]],
) -> DirectSearch:
    """Search locally from the long run's best policy. Zero is tried too, since over a short time it may be best."""
    declared = [each for each in evaluator.adapter.policy_families() if each.kind is family and each.ranges]
    first = long_run.parameters or {each.name: getattr(long_run.policy, each.name) for each in fields(long_run.policy)}
    if declared:
        space = ParameterSpace(declared[0].make or family, {**declared[0].ranges, **given})
    else:
        margin = max(map(abs, first.values())) + _MARGIN
        space = ParameterSpace(
            family, {name: range(min(value, 0) - margin, value + margin) for name, value in first.items()}
        )

    def measures(policy: Policy[Any]) -> Measures:
        try:
            return evaluator.measures(policy)
        except InputError as error:
            if declared:
                raise
            # These ranges are not the model's, so they may hold policies that it cannot follow. Those lose.
            raise DriftError(str(error)) from error

    search = DirectSearch(space, measures, evaluator.problem.tolerance)
    reach = declared[0].reach if declared else _REACH
    search.local_search(space.nearest(first), reach)
    search.local_search(space.nearest(dict.fromkeys(first, 0)), reach)
    return search
