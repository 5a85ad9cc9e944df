"""The verb that finds the best policy of a family."""

import inspect
import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from builders import BaseStock, SerialBaseStock
from builders.protocols import Model, Policy, State
from chains import InputError, TooLargeError
from chains.arguments import shown
from chains.decisions.problem import TOLERANCE, checked_problem
from markovinv.entry import offer_of
from markovinv.evaluation import Study
from markovinv.search.base_stock import best_base_stock
from markovinv.search.candidates import Grid, Tournament
from markovinv.search.result import SearchResult


def best_policy(
    model: Model[State],
    family: Callable[..., Policy[State]],
    *,
    tolerance: float = TOLERANCE,
    max_memory: float | None = None,
    **ranges: Any,
) -> SearchResult:
    """The policy with the least long-run cost in a family. Each candidate is evaluated exactly.

    Given a range for every parameter, it tries every combination. `LostSales` needs no ranges for the built-in
    families: it descends from a guess until no neighbour is better, which is not a proof.

    Parameters
    ----------
    model
    family : class or function
        Called with the parameters as keywords, it gives a policy.
    tolerance, max_memory
        As for `evaluate`.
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
    offer = offer_of(model)
    study, needed = Study(offer, checked_problem(tolerance, max_memory)), _parameters(family, ranges)
    if family in (BaseStock, SerialBaseStock) and not ranges:
        return best_base_stock(offer, tolerance=tolerance, max_memory=max_memory)
    given = {name: _values(name, values) for name, values in ranges.items()}
    missing = [name for name in needed if name not in given]
    families = offer.policy_families() if missing else []
    ground = next((one for one in families if one.kind is family and one.ranges), None)
    if missing and ground is None:
        raise InputError(
            f"best_policy needs the values to try for {' and '.join(missing)}, such as {missing[0]}=range(30)"
        )
    grid = Grid(family, {**ground.ranges, **given} if ground else given)
    tournament = Tournament(grid, study.measures, study.problem.tolerance)
    if ground is None:
        tournament.enter(grid, math.prod(map(len, given.values())))
        proof = (
            f"The best in the range of {grid}; nothing is claimed beyond it." if given else "The family has no other."
        )
        return replace(tournament.result("exhaustive", not given, proof), _model=offer)
    tournament.descend(grid.nearest(ground.guess), ground.reach)
    if ground.like_base_stock:
        # The family holds every base-stock policy, so it should never come out worse than the best of them.
        with suppress(TooLargeError):
            level = best_base_stock(offer, tolerance=tolerance, max_memory=max_memory).level
            tournament.descend(grid.nearest(ground.like_base_stock(level)))
    proof = "No neighbouring policy costs less; pass a range for every parameter to try them all."
    return replace(tournament.result("descent", False, proof), lower_bound=-math.inf, _model=offer)


def _parameters(family: Any, ranges: dict[str, Any]) -> list[str]:
    """Those without a default."""
    if not callable(family):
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
