"""The verb that finds the best base-stock level."""

from typing import Any

from chains.arguments import number, one_of, probability, relative_tolerance, whole_number
from chains.errors import InputError
from markovinv.evaluation import TOLERANCE
from markovinv.protocols import HasSplitCost, unsupported
from markovinv.search.bounded import bounded_search
from markovinv.search.result import SearchResult
from markovinv.search.sample_path import sample_path_search
from markovinv.search.target import target_search


def best_base_stock(
    model: Any,
    *,
    fill_rate: float | None = None,
    service_level: float | None = None,
    method: str = "auto",
    max_level: int | None = None,
    gap: float = 0.0,
    tolerance: float = TOLERANCE,
    max_memory: float | None = None,
) -> SearchResult:
    """The base-stock level with the least long-run cost, or the least level that reaches a service target.

    Ties go to the smallest level.

    Parameters
    ----------
    model
    fill_rate, service_level : float, optional
        A target for the share of demand met at once, or for the share of periods with no unmet demand.
    method : {"auto", "sample-path"}
        ``"auto"`` solves a few levels and rules out the rest by bounds. ``"sample-path"`` solves 0, 1, 2, ...
        until the stopping rule of Xu et al. (2018) holds.
    max_level : int, optional
        Stop ``"sample-path"`` at this level at the latest. The result's ``gap`` bounds what that may lose.
    gap : float, default 0
        Stop ``"sample-path"`` once the best cost so far is within this share of the lower bound.
    tolerance : float, default 1e-6
        As for `evaluate`.
    max_memory : float, optional
        Bytes; by default half of what the process may use.

    Returns
    -------
    SearchResult

    Examples
    --------
    >>> import markovinv as mi
    >>> model = mi.LostSales(demand=mi.Pmf.poisson(5), lead_time=3, holding_cost=1, shortage_cost=9)
    >>> best = mi.best_base_stock(model)
    >>> best.level, round(best.cost, 3), best.is_optimal
    (23, 6.864, True)
    >>> mi.best_base_stock(model, fill_rate=0.98).level
    27
    """
    tolerance, gap = relative_tolerance(tolerance), number("gap", gap)
    method = one_of("method", method, ("auto", "sample-path"))
    target = _target(fill_rate, service_level)
    if max_level is not None:
        max_level = whole_number("max_level", max_level)
    if method != "sample-path" and (max_level is not None or gap):
        raise InputError('max_level and gap stop the search early only with method="sample-path"')
    if not isinstance(model, HasSplitCost) or isinstance(model, type):
        raise unsupported(model, "best_base_stock", "_long_run", "_cost_floor")
    if method == "sample-path":
        if target:
            raise InputError(f'method="sample-path" minimises cost, so it takes no {target[0]}')
        return sample_path_search(model, max_level, gap, tolerance, max_memory)
    if target:
        return target_search(model, *target, tolerance, max_memory)
    return bounded_search(model, tolerance, max_memory)


def _target(fill_rate: float | None, service_level: float | None) -> tuple[str, float] | None:
    if fill_rate is not None and service_level is not None:
        raise InputError("give fill_rate or service_level, not both")
    for name, value in (("fill_rate", fill_rate), ("service_level", service_level)):
        if value is not None:
            return name, probability(name, value)
    return None
