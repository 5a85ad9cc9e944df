"""The verb that finds the best policy of a family."""

import inspect
import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import fields, is_dataclass, replace
from typing import Any

from builders import BaseStock, ConstantOrder, Family, SerialBaseStock
from builders.core.adapt import adapt
from builders.core.adapter import ModelAdapter
from builders.core.parameters import require_trade_off
from builders.core.protocols import Model, Policy, State
from builders.core.theory import FamilyOptimum
from builders.policies import ModelPolicy
from chains import InputError, TooLargeError
from chains.arguments import shown
from chains.decisions.problem import TOLERANCE, checked_problem
from chains.ties import COST_TIE
from markovinv.evaluation import PolicyEvaluator
from markovinv.search.base_stock import best_base_stock
from markovinv.search.constrained import constrained_search
from markovinv.search.direct_search import DirectSearch, ParameterSpace
from markovinv.search.result import SearchResult
from markovinv.search.target import Target, checked_target, reaches, unbounded_error
from markovinv.search.trace import trace_row
from markovinv.size_advice import for_the_best_policy, with_size_advice

_MOST_DOUBLINGS = 4


@with_size_advice(for_the_best_policy)
def best_policy(
    model: Model[State],
    family: Callable[..., Policy[State]],
    *,
    tolerance: float = TOLERANCE,
    max_memory: float | None = None,
    fill_rate: Any = None,
    service_level: Any = None,
    **ranges: Any,
) -> SearchResult:
    """The policy with the least long-run cost in a family. Each candidate is evaluated exactly.

    Given a range for every parameter, it tries every combination. `LostSales` needs no ranges for the built-in
    families: it descends from a guess until no neighbour is better, which is not a proof. `Backorders` proves its own.

    Parameters
    ----------
    model
    family : class or function
        Called with the parameters as keywords, it gives a policy.
    tolerance, max_memory
        As for `evaluate`.
    fill_rate, service_level : float, optional
        A target. The result is then the cheapest policy that reaches it.
    **ranges
        For each parameter, the values to try, or just one.

    Returns
    -------
    SearchResult

    Examples
    --------
    >>> import markovinv as mi
    >>> model = mi.LostSales(demand=mi.Pmf.poisson(5), lead_time=2, holding_cost=1, shortage_cost=4)
    >>> best = mi.best_policy(model, mi.CappedBaseStock)
    >>> best.policy, round(best.cost, 2)
    (CappedBaseStock(level=17, cap=5), 4.41)
    """
    adapter, targets = adapt(model), {"fill_rate": fill_rate, "service_level": service_level}
    # A family may have a parameter of such a name.
    own = [
        name
        for name in targets
        if targets[name] is not None and callable(family) and name in inspect.signature(family).parameters
    ]
    ranges |= {name: targets.pop(name) for name in own}
    evaluator, needed = PolicyEvaluator(adapter, checked_problem(tolerance, max_memory)), _parameters(family, ranges)
    target = checked_target(targets.get("fill_rate"), targets.get("service_level"))
    if family in (BaseStock, SerialBaseStock) and not ranges:
        return _best_level(adapter, target, tolerance=tolerance, max_memory=max_memory)
    missing = [name for name in needed if name not in ranges]
    may_be_known = missing or (isinstance(family, type) and inspect.signature(family).parameters and not needed)
    families = [one for one in adapter.policy_families() if one.kind is family] if may_be_known else []
    if own_search := next((one.search for one in families if one.search and set(ranges) <= set(one.options)), None):
        return replace(
            _by_the_model(evaluator, FamilyOptimum(*own_search(target, evaluator.problem, **ranges))), _model=adapter
        )
    given = {name: _values(name, values) for name, values in ranges.items()}
    ground = next((one for one in families if one.ranges and missing), None)
    if missing and ground is None:
        raise InputError(
            f"best_policy needs the values to try for {' and '.join(missing)}, such as {missing[0]}=range(30)"
        )
    if ground:
        found = _cheapest(evaluator, ground, given, target) if target else _descended(evaluator, ground, given)
    else:
        search = _tournament(evaluator, ParameterSpace(family, given), target)
        search.consider(search.space, math.prod(map(len, given.values())))
        _require_reached(search, target)
        proof = (
            f"The best in the range of {search.space}; nothing is claimed beyond it."
            if given
            else "The family has no other."
        )
        found = search.result("exhaustive", not given, proof)
    return replace(found, _model=adapter)


def _best_level(adapter: ModelAdapter, target: Target | None, **options: Any) -> SearchResult:
    """The least level that reaches a target need not be the cheapest, where shortages have a price."""
    if target is None:
        return best_base_stock(adapter, **options)
    goal: dict[str, Any] = dict([target])
    least = best_base_stock(adapter, **goal, **options)
    with suppress(InputError):
        free = best_base_stock(adapter, **options)
        if free.cost < least.cost and getattr(free.evaluation, target[0]) >= target[1]:
            return free
    return least


def _by_the_model(evaluator: PolicyEvaluator, found: FamilyOptimum) -> SearchResult:
    """A cost that meets the lower bound, within the tolerance of each, is optimal."""
    policy, is_optimal, proof, lower_bound = found
    evaluation = evaluator.evaluation(policy, measures := evaluator.measures(policy))
    cost = evaluation.bounds["cost"]
    if lower_bound is None:
        lower_bound = cost.lower * (1 - COST_TIE) if is_optimal else -math.inf
    is_optimal |= cost.lower - lower_bound <= evaluator.problem.tolerance * abs(cost.value)
    names = [field.name for field in fields(policy) if field.init] if is_dataclass(policy) else []
    trace = (trace_row({name: getattr(policy, name) for name in names}, measures),)
    return SearchResult(evaluation, lower_bound, is_optimal, "structure", proof, trace)


def _descended(evaluator: PolicyEvaluator, ground: Family, given: dict[str, Any]) -> SearchResult:
    if getattr(evaluator.adapter.model, "shortage_cost", 0) is None:
        require_trade_off(evaluator.adapter.model)
    space = ParameterSpace(ground.make or ground.kind, {**ground.ranges, **given})
    search = _tournament(evaluator, space, None)
    search.local_search(space.nearest(ground.guess), ground.reach)
    if ground.like_base_stock:
        # The family holds every base-stock policy, so it should never come out worse than the best of them.
        with suppress(TooLargeError):
            level = best_base_stock(
                evaluator.adapter, tolerance=evaluator.problem.tolerance, max_memory=evaluator.problem.max_memory
            ).level
            search.local_search(space.nearest(ground.like_base_stock(level)))
    proof = "No neighbouring policy costs less; pass a range for every parameter to try them all."
    return replace(search.result("descent", False, proof), lower_bound=-math.inf)


def _cheapest(evaluator: PolicyEvaluator, ground: Family, given: dict[str, Any], target: Target) -> SearchResult:
    """The model's ranges are made for its costs, so they are doubled while the target presses against their ends."""
    if target[1] == 1 and evaluator.adapter.demand.is_truncated:
        raise unbounded_error(target, "demand")
    ranges = dict(ground.ranges)
    for _ in range(_MOST_DOUBLINGS):
        space = ParameterSpace(ground.make or ground.kind, {**ranges, **given})
        search = _tournament(evaluator, space, target)
        is_whole = constrained_search(search, space.nearest(ground.guess))
        ends = search.best and [place + 1 for place in search.best[0]]
        if ends and not any(end == len(own) > 2 for end, own in zip(ends, space.ranges.values(), strict=True)):
            break
        if ground.kind is ConstantOrder or min(map(len, ranges.values())) < 2:
            break
        ranges = {
            name: [own[0] + step * (own[1] - own[0]) for step in range(2 * len(own))] for name, own in ranges.items()
        }
    _require_reached(search, target)
    goal = f"{target[0]}={target[1]:g}"
    if is_whole:
        return search.result("exhaustive", False, f"The cheapest to reach {goal} in the range of {space}.")
    proof = f"The cheapest found along the edge of {goal}; pass a range for every parameter to try them all."
    return replace(search.result("descent", False, proof), lower_bound=-math.inf)


def _tournament(evaluator: PolicyEvaluator, space: ParameterSpace, target: Target | None) -> DirectSearch:
    is_enough = None if target is None else lambda measures: reaches(evaluator, measures, target)
    return DirectSearch(space, evaluator.measures, evaluator.problem.tolerance, is_enough)


def _require_reached(search: DirectSearch, target: Target | None) -> None:
    if target and search.rows and not search.best:
        scope = f"in the range of {search.space}" if search.space.ranges else "of this family"
        raise InputError(f"no policy {scope} reaches {target[0]}={target[1]:g}; lower the target, or widen the range")


def _parameters(family: Any, ranges: dict[str, Any]) -> list[str]:
    """Those without a default."""
    if not callable(family) or isinstance(family, ModelPolicy):
        raise InputError(f"family must be a class such as CappedBaseStock, or a function, not {shown(family)}")
    signature = inspect.signature(family)
    try:
        signature.bind_partial(**ranges)
    except TypeError as error:
        raise InputError(
            f"the family's parameters are {', '.join(signature.parameters) or 'none'}, but it {error}"
        ) from None
    return [
        name
        for name, parameter in signature.parameters.items()
        if parameter.default is parameter.empty
        and parameter.kind not in (parameter.VAR_KEYWORD, parameter.VAR_POSITIONAL)
    ]


def _values(name: str, values: Any) -> Sequence[Any]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [values]
    listed = list(values.tolist() if hasattr(values, "tolist") else values)
    if not listed:
        raise InputError(f"{name} must hold at least one value to try")
    try:
        return sorted(set(listed))
    except TypeError:
        return listed
