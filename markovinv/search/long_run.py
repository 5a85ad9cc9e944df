"""Chooses and runs the search for the policy of a family with the least long-run cost."""

import inspect
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields, is_dataclass, replace
from functools import partial
from typing import TypeAlias

from builders import BaseStock, ConstantOrder, Family, SerialBaseStock
from builders.core.protocols import Policy, State
from builders.core.service import Target
from builders.core.theory import FamilyOptimum
from chains import InputError, TooLargeError
from chains.ties import COST_TIE
from markovinv.evaluation import PolicyEvaluator
from markovinv.search.base_stock import best_base_stock, cheapest_level
from markovinv.search.constrained import constrained_search
from markovinv.search.direct_search import DirectSearch
from markovinv.search.parameter_space import ParameterSpace
from markovinv.search.result import SearchResult
from markovinv.search.target import reaches, unbounded_error
from markovinv.search.trace import trace_row

# The values to try, by the name of the parameter.
Ranges: TypeAlias = Mapping[str, Sequence[object]]

# A search for a target tries the model's ranges, and then up to three doublings of them.
_MOST_ATTEMPTS = 4


def search_long_run(
    evaluator: PolicyEvaluator,
    family: Callable[..., Policy[State]],
    required: list[str],
    ranges: Mapping[str, object],
    target: Target | None,
) -> SearchResult:
    """The search for the least long-run cost."""
    if family in (BaseStock, SerialBaseStock) and not ranges:
        return cheapest_level(evaluator, target)
    return _search_family(evaluator, family, required, ranges, target)


def _search_family(
    evaluator: PolicyEvaluator,
    family: Callable[..., Policy[State]],
    required: list[str],
    ranges: Mapping[str, object],
    target: Target | None,
) -> SearchResult:
    """Choose the search: the model's own, a local one in the model's ranges, or an exhaustive one in the user's."""
    missing = [name for name in required if name not in ranges]
    has_only_defaults = not required and isinstance(family, type) and bool(inspect.signature(family).parameters)
    declarations: list[Family] = []
    if missing or has_only_defaults:
        declarations = [declared for declared in evaluator.adapter.policy_families() if declared.kind is family]

    for declared in declarations:
        if declared.search and set(ranges) <= set(declared.options):
            found = FamilyOptimum(*declared.search(target, evaluator.problem, **ranges))
            return replace(_model_search_result(evaluator, found), _bounds_every_policy=declared.replaces_optimum)

    given = {name: values_to_try(name, values) for name, values in ranges.items()}
    if not missing:
        return search_all(evaluator, ParameterSpace(family, given), target)
    for declared in declarations:
        if declared.ranges:
            if target is None:
                return _local_search(evaluator, declared, given)
            return _search_for_target(evaluator, declared, given, target)
    raise needs_ranges_error(missing)


def needs_ranges_error(missing: list[str]) -> InputError:
    return InputError(
        f"best_policy needs the values to try for {' and '.join(missing)}, such as {missing[0]}=range(30)"
    )


def _model_search_result(evaluator: PolicyEvaluator, found: FamilyOptimum) -> SearchResult:
    """Evaluate what a model's own search found. It is also optimal if it meets its lower bound within the tolerance."""
    policy, is_optimal, proof, lower_bound = found
    measures = evaluator.measures(policy)
    evaluation = evaluator.evaluation(policy, measures)
    cost = evaluation.bounds["cost"]
    if lower_bound is None:
        lower_bound = cost.lower * (1 - COST_TIE) if is_optimal else -math.inf
    meets_the_bound = cost.lower - lower_bound <= evaluator.problem.tolerance * abs(cost.value)
    is_optimal |= meets_the_bound

    names = [field.name for field in fields(policy) if field.init] if is_dataclass(policy) else []
    row = trace_row({name: getattr(policy, name) for name in names}, measures)
    return SearchResult(evaluation, lower_bound, is_optimal, method="structure", proof=proof, _trace=(row,))


def search_all(evaluator: PolicyEvaluator, space: ParameterSpace, target: Target | None) -> SearchResult:
    search = _direct_search(evaluator, space, target)
    search.consider_all()
    _require_reached(search, target)
    if not space.ranges:
        return search.result("exhaustive", "The family has no other.", is_optimal=True)
    proof = f"The best in the range of {space}; nothing is claimed beyond it."
    return search.result("exhaustive", proof, is_optimal=False)


def _local_search(evaluator: PolicyEvaluator, family: Family, given: Ranges) -> SearchResult:
    """Search from the model's guess, within its ranges for the parameters that the user has not given."""
    evaluator.adapter.require_shortage_cost()
    space = ParameterSpace(family.make or family.kind, {**family.ranges, **given})
    search = _direct_search(evaluator, space, None)
    search.local_search(space.nearest(_guess(family, None)), family.reach)
    if family.like_base_stock:
        # The family holds every base-stock policy, so it should never come out worse than the best of them.
        with suppress(TooLargeError):
            problem = evaluator.problem
            best = best_base_stock(evaluator.adapter, tolerance=problem.tolerance, max_memory=problem.max_memory)
            search.local_search(space.nearest(family.like_base_stock(best.level)))
    return local_optimum(search, "No neighbouring policy costs less")


def _search_for_target(evaluator: PolicyEvaluator, family: Family, given: Ranges, target: Target) -> SearchResult:
    """Search for the cheapest policy that reaches the target.

    The model's ranges are made for its costs, and a target may need more. So they are doubled, and the search is
    repeated, while it finds nothing or finds a policy at the top of a range.
    """
    if target.share == 1 and evaluator.adapter.demand.is_truncated:
        raise unbounded_error(target, "demand")
    ranges = family.ranges
    guess = _guess(family, target)
    for _ in range(_MOST_ATTEMPTS):
        space = ParameterSpace(family.make or family.kind, {**ranges, **given})
        search = _direct_search(evaluator, space, target)
        is_exhaustive = constrained_search(search, space.nearest(guess))
        # A constant order above the model's range would be no less than the demand, and have no long run.
        can_widen = family.kind is not ConstantOrder and all(len(values) >= 2 for values in ranges.values())
        if not (can_widen and _needs_wider_ranges(search)):
            break
        ranges = {name: _doubled(values) for name, values in ranges.items()}

    _require_reached(search, target)
    if is_exhaustive:
        proof = f"The cheapest to reach {target.as_argument} in the range of {space}."
        return search.result("exhaustive", proof, is_optimal=False)
    return local_optimum(search, f"The cheapest found along the edge of {target.as_argument}")


def _guess(family: Family, target: Target | None) -> Mapping[str, float]:
    return family.guess_for(target) if family.guess_for else family.guess


def _needs_wider_ranges(search: DirectSearch) -> bool:
    """Whether no policy was feasible, or the best lies at the top of a range of more than two values."""
    if search.incumbent is None:
        return True
    indices_and_lengths = zip(search.incumbent.point, search.space.shape, strict=True)
    return any(length > 2 and index == length - 1 for index, length in indices_and_lengths)


def _doubled(values: Sequence[float]) -> list[float]:
    """Twice as many values, from the same start and at the spacing of the first two."""
    spacing = values[1] - values[0]
    return [values[0] + index * spacing for index in range(2 * len(values))]


def _direct_search(evaluator: PolicyEvaluator, space: ParameterSpace, target: Target | None) -> DirectSearch:
    is_feasible = None if target is None else partial(reaches, evaluator, target=target)
    return DirectSearch(space, evaluator.measures, evaluator.problem.tolerance, is_feasible)


def local_optimum(search: DirectSearch, claim: str) -> SearchResult:
    """The result of a search that has left out some points, and so proves no lower bound."""
    proof = f"{claim}; pass a range for every parameter to try them all."
    return replace(search.result("descent", proof, is_optimal=False), lower_bound=-math.inf)


def _require_reached(search: DirectSearch, target: Target | None) -> None:
    if target is not None and search.trace and search.incumbent is None:
        scope = f"in the range of {search.space}" if search.space.ranges else "of this family"
        raise InputError(f"no policy {scope} reaches {target.as_argument}; lower the target, or widen the range")


def values_to_try(name: str, values: object) -> Sequence[object]:
    """One value or several, as a list. They are sorted and made distinct if they allow it."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [values]
    listed = list(values.tolist() if hasattr(values, "tolist") else values)
    if not listed:
        raise InputError(f"{name} must hold at least one value to try")
    try:
        return sorted(set(listed))
    except TypeError:
        return listed
