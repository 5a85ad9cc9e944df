"""Demand over a random lead time: exactly, by approximation, and what each approximation costs."""

from __future__ import annotations

import math
from collections.abc import Iterable
from numbers import Real
from typing import Any, Literal, overload

from builders import Shortfall
from builders.unreliable_supply.approximations import FITS, Approximation, FitInput, approximate
from chains import InputError
from chains.analysis.sampling import Seed, generator_from
from chains.arguments import one_of, positive, whole_number
from chains.distributions.compound import compound
from chains.distributions.pmf import Pmf, as_pmf
from chains.running.deferred import pd

_METHODS = ("exact", *FITS)


@overload
def lead_time_demand(
    demand: object, lead_time: object = None, method: Literal["exact"] = "exact", *, seed: Seed = None
) -> Pmf: ...
@overload
def lead_time_demand(demand: object, lead_time: object = None, method: str = ..., *, seed: Seed = None) -> Any: ...
def lead_time_demand(
    demand: object, lead_time: object = None, method: str = "exact", *, seed: Seed = None
) -> Pmf | Approximation:
    """The total demand over a random number of periods.

    Parameters
    ----------
    demand : Pmf, frozen scipy.stats discrete distribution or dict
        The demand per period. With no `lead_time`, it is itself the lead-time demand to be approximated.
    lead_time : int or distribution, optional
        The number of periods.
    method : str, default "exact"
        The approximations are ``"normal"``, ``"gamma"``, ``"poisson-geometric"``, ``"uniform-geometric"``,
        ``"normal-geometric"``, ``"gamma-geometric"``, ``"normal-mixture"``, ``"bootstrap"`` and ``"simulation"``.
    seed : int or Generator, optional
        The source of randomness for ``"bootstrap"`` and ``"simulation"``.

    Returns
    -------
    Pmf or Approximation

    Raises
    ------
    InputError
        If a fit has no valid parameters.

    Examples
    --------
    >>> import markovinv as mi
    >>> mi.lead_time_demand(mi.Pmf.constant(2), {1: 0.5, 2: 0.5}).items()
    [(2, 0.5), (4, 0.5)]
    """
    method = one_of("method", method, _METHODS)
    if isinstance(lead_time, Real):
        lead_time = Pmf.constant(whole_number("lead_time", lead_time))
    given = FitInput(
        as_pmf("demand", demand),
        None if lead_time is None else as_pmf("lead_time", lead_time),
        generator_from(seed),
    )
    if method != "exact":
        return approximate(method, given)
    if given.lead_time is None:
        return given.demand
    return compound(given.demand, given.lead_time)


def compare_approximations(
    demand: object,
    lead_time: object = None,
    *,
    holding_cost: float,
    shortage_cost: float | Iterable[float],
    methods: Iterable[str] = _METHODS,
    seed: Seed = 0,
) -> pd.DataFrame:
    """The level that each approximation of lead-time demand gives, and what that level truly costs.

    Parameters
    ----------
    demand, lead_time
        As for `lead_time_demand`.
    holding_cost : float
    shortage_cost : float, or several
    methods : sequence of str, optional
        The methods of `lead_time_demand` to compare, by default all.
    seed : int or Generator, default 0

    Returns
    -------
    DataFrame
        Columns ``method``, ``shortage_cost``, ``level``, ``cost``, ``error_bound``, ``excess_percent`` and
        ``note``. A fit with no valid parameters has no numbers, and its note says why.

    Examples
    --------
    >>> import markovinv as mi
    >>> model = mi.UnreliableSupply(demand=mi.Pmf.poisson(20), delivery_probability=0.9, holding_cost=1)
    >>> table = mi.compare_approximations(model.lead_time_demand(), holding_cost=1, shortage_cost=128)
    >>> table.set_index("method").excess_percent[["normal", "gamma"]].round(2).tolist()
    [39.5, 10.54]
    """
    holding_cost = positive("holding_cost", holding_cost)
    given_costs = shortage_cost if isinstance(shortage_cost, Iterable) else [shortage_cost]
    shortage_costs = [positive("shortage_cost", cost) for cost in given_costs]
    exact = lead_time_demand(demand, lead_time)
    random = generator_from(seed)
    shortfall = Shortfall.of(exact)
    given_methods = [methods] if isinstance(methods, str) else methods
    checked_methods = [one_of("each of methods", method, _METHODS) for method in given_methods]

    rows: list[dict[str, object]] = []
    for method in checked_methods:
        try:
            fit = exact if method == "exact" else lead_time_demand(demand, lead_time, method, seed=random)
        except InputError as error:
            rows += [{"method": method, "shortage_cost": cost, "note": str(error)} for cost in shortage_costs]
            continue
        for cost in shortage_costs:
            numbers = _newsvendor_columns(method, fit, exact, shortfall, holding_cost, cost)
            rows.append({"method": method, "shortage_cost": cost, "note": "", **numbers})
    columns = ["method", "shortage_cost", "level", "cost", "error_bound", "excess_percent", "note"]
    return pd.DataFrame(rows, columns=columns).astype({"level": "Int64"})


def _newsvendor_columns(
    method: str, fit: Pmf | Approximation, exact: Pmf, shortfall: Shortfall, holding_cost: float, shortage_cost: float
) -> dict[str, float]:
    """The level at the critical fractile of `fit`, its true cost, and how far that is above the least true cost."""
    fractile = shortage_cost / (shortage_cost + holding_cost)
    level = fit.quantile(fractile)
    least_cost = shortfall.cost(exact.quantile(fractile), holding_cost, shortage_cost)
    cost = shortfall.measures(level, holding_cost, shortage_cost, method)["cost"]
    excess = shortfall.cost(level, holding_cost, shortage_cost) - least_cost
    if least_cost != 0:
        relative_excess = excess / least_cost
    elif excess != 0:
        relative_excess = math.inf
    else:
        relative_excess = 0.0
    return {
        "level": level,
        "cost": cost.value,
        "error_bound": cost.error_bound,
        "excess_percent": 100 * relative_excess,
    }
