"""Demand over a random lead time: exactly, by approximation, and what each approximation costs."""

from __future__ import annotations

from collections.abc import Iterable
from numbers import Real
from typing import Any, Literal, overload

from builders import Shortfall
from builders.unreliable_supply.approximations import FITS, Approximation, Given, approximate
from chains import InputError
from chains.analysis.sampling import Seed, generator_from
from chains.arguments import one_of, positive, whole_number
from chains.distributions.compound import compound
from chains.distributions.pmf import Pmf, as_pmf
from chains.running.deferred import pd

_METHODS = ("exact", *FITS)


@overload
def lead_time_demand(
    demand: Any, lead_time: Any = None, method: Literal["exact"] = "exact", *, seed: Seed = None
) -> Pmf: ...
@overload
def lead_time_demand(demand: Any, lead_time: Any = None, method: str = ..., *, seed: Seed = None) -> Any: ...
def lead_time_demand(
    demand: Any, lead_time: Any = None, method: str = "exact", *, seed: Seed = None
) -> Pmf | Approximation:
    """The total demand over a random number of periods.

    Parameters
    ----------
    demand : Pmf, frozen scipy.stats discrete distribution or dict
        Per period; or, with no `lead_time`, a lead-time demand to be approximated.
    lead_time : int or distribution, optional
        The number of periods.
    method : str, default "exact"
        Or an approximation: ``"normal"``, ``"gamma"``, ``"poisson-geometric"``, ``"uniform-geometric"``,
        ``"normal-geometric"``, ``"gamma-geometric"``, ``"normal-mixture"``, ``"bootstrap"`` or ``"simulation"``.
    seed : int or Generator, optional
        For the last two.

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
    given = Given(
        as_pmf("demand", demand), None if lead_time is None else as_pmf("lead_time", lead_time), generator_from(seed)
    )
    if method != "exact":
        return approximate(method, given)
    return given.demand if given.lead_time is None else compound(given.demand, given.lead_time)


def compare_approximations(
    demand: Any,
    lead_time: Any = None,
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
        By default all.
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
    holding = positive("holding_cost", holding_cost)
    penalties = [
        positive("shortage_cost", cost)
        for cost in (shortage_cost if isinstance(shortage_cost, Iterable) else [shortage_cost])
    ]
    exact, random = lead_time_demand(demand, lead_time), generator_from(seed)
    truth, rows = Shortfall.of(exact), []
    for method in [
        one_of("each of methods", name, _METHODS) for name in ([methods] if isinstance(methods, str) else methods)
    ]:
        try:
            fit, note = exact if method == "exact" else lead_time_demand(demand, lead_time, method, seed=random), ""
        except InputError as error:
            fit, note = None, str(error)
        for penalty in penalties:
            row: dict[str, object] = {"method": method, "shortage_cost": penalty, "note": note}
            if fit is not None:
                fractile = penalty / (penalty + holding)
                level, least = fit.quantile(fractile), truth.cost(exact.quantile(fractile), holding, penalty)
                cost = truth.measures(level, holding, penalty, method)["cost"]
                excess = truth.cost(level, holding, penalty) - least
                share = excess / least if least else float("inf") if excess else 0.0
                row |= {
                    "level": level,
                    "cost": cost.value,
                    "error_bound": cost.error_bound,
                    "excess_percent": 100 * share,
                }
            rows.append(row)
    columns = ["method", "shortage_cost", "level", "cost", "error_bound", "excess_percent", "note"]
    return pd.DataFrame(rows, columns=columns).astype({"level": "Int64"})
