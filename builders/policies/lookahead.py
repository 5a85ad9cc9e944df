"""Policies that look ahead to the stock that will be left when the order arrives."""

from dataclasses import dataclass

from builders.policies.base import ModelPolicy
from chains.arguments import number


@dataclass(frozen=True)
class Myopic(ModelPolicy):
    """Place the order that costs least in the review cycle after it arrives, whatever comes later.

    Examples
    --------
    >>> import markovinv as mi
    >>> model = mi.LostSales(demand=mi.Pmf.poisson(5), lead_time=1, holding_cost=1, shortage_cost=4)
    >>> round(mi.evaluate(model, mi.Myopic()).cost, 2)
    4.11
    """


@dataclass(frozen=True)
class ProjectedInventoryLevel(ModelPolicy):
    """Order so that the expected stock just after the order arrives is `level`, to the nearest unit.

    Parameters
    ----------
    level : float

    Examples
    --------
    >>> import markovinv as mi
    >>> model = mi.LostSales(demand=mi.Pmf.poisson(5), lead_time=1, holding_cost=1, shortage_cost=4)
    >>> mi.evaluate(model, mi.ProjectedInventoryLevel(6.5)).cost < mi.best_base_stock(model).cost
    True
    """

    level: float

    def __post_init__(self) -> None:
        self._check(number, "level")
