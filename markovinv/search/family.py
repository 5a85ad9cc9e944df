"""The verb that finds the best policy of a family."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import is_dataclass, replace
from typing import Any

from builders.core.adapt import adapt
from builders.core.protocols import Model, Policy, State
from builders.policies import ModelPolicy
from chains import InputError
from chains.arguments import shown
from chains.decisions.problem import TOLERANCE, Criterion
from markovinv.evaluation import PolicyEvaluator
from markovinv.question import problem_for
from markovinv.search.long_run import search_long_run
from markovinv.search.result import SearchResult
from markovinv.search.target import checked_target, require_reachable
from markovinv.search.total_cost import search_total_cost
from markovinv.size_advice import advice_for_the_best_policy, with_size_advice


@with_size_advice(advice_for_the_best_policy)
def best_policy(
    model: Model[State],
    family: Callable[..., Policy[State]],
    *,
    tolerance: float = TOLERANCE,
    max_memory: float | None = None,
    fill_rate: object = None,
    service_level: object = None,
    horizon: object = None,
    discount: object = None,
    start: object = None,
    terminal_value: object = None,
    salvage_value: object = None,
    **ranges: object,
) -> SearchResult:
    """The policy with the least cost in a family. Each candidate is evaluated exactly.

    Given a range for every parameter, it tries every combination. `LostSales` needs no ranges for the built-in
    families: a local search moves from a guess until no neighbour is better, which is not a proof. `Backorders` has
    searches of its own, which prove their answer.

    Parameters
    ----------
    model
    family : class or function
        Called with the parameters as keywords, it gives a policy.
    tolerance, max_memory
        As for `evaluate`.
    fill_rate, service_level : float, optional
        A target. The result is then the cheapest policy that reaches it.
    horizon, discount, start, terminal_value, salvage_value : optional
        As for `optimal_policy`, to minimise a total cost. Every candidate begins in the same state, by default that of
        `optimal_policy`. With no ranges, the search descends from the policy that is best in the long run.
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
    adapter = adapt(model)
    options: dict[str, Any] = {
        "fill_rate": fill_rate,
        "service_level": service_level,
        "horizon": horizon,
        "discount": discount,
        "start": start,
        "terminal_value": terminal_value,
        "salvage_value": salvage_value,
    }
    for name, value in options.items():
        # If the family has a parameter of this name, the argument is its range.
        if value is not None and _has_parameter(family, name):
            ranges[name] = value
            options[name] = None
    required = _required_parameters(family, ranges)
    target = checked_target(options.pop("fill_rate"), options.pop("service_level"))
    options["start"] = adapter.given_start(options["start"])
    problem = problem_for(adapter, **options, tolerance=tolerance, max_memory=max_memory)

    if problem.criterion is Criterion.AVERAGE:
        if problem.start is not None:
            raise InputError("start needs a horizon or a discount, since the search for the long run takes no start")
        require_reachable(adapter, target)
        found = replace(
            search_long_run(PolicyEvaluator(adapter, problem), family, required, ranges, target), _model=adapter
        )
    elif target is None:
        found = search_total_cost(adapter, problem, family, required, ranges)
    else:
        raise InputError(f"{target.measure} is a long-run share, so it cannot go with a horizon or a discount")
    is_users_family = not (isinstance(family, type) and (is_dataclass(family) or issubclass(family, ModelPolicy)))
    name = getattr(family, "__name__", "<lambda>").replace("<lambda>", "family")
    return replace(found, _family_name=name) if is_users_family and found.parameters else found


def _has_parameter(family: object, name: str) -> bool:
    """A family that takes any keyword is taken to have every parameter but the two targets."""
    parameters = inspect.signature(family).parameters if callable(family) else {}
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    return name in parameters or (takes_any and name not in ("fill_rate", "service_level"))


def _required_parameters(family: object, ranges: Mapping[str, object]) -> list[str]:
    """The family's parameters that have no default. It must be a class or a function that accepts the ranges."""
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
