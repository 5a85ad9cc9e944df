"""The long-run cost and service of one policy."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from chains.arguments import relative_tolerance
from chains.averages.measures import Measures
from chains.display import Summarised
from chains.interval import Interval
from markovinv.protocols import HasLongRun, unsupported

TOLERANCE = 1e-6

_FOR_SEARCHES = ("rising_part", "falling_part", "convex_part", "falling_remainder")


@dataclass(frozen=True, repr=False)
class Evaluation(Summarised):
    """Long-run averages per period. A quantity that the model does not report is None.

    Attributes
    ----------
    policy
    cost : float
    error_bound : float
        The true cost is within this distance of `cost`.
    holding_cost, shortage_cost, ordering_cost : float
        The parts of the cost.
    fill_rate : float
        The share of demand met at once from stock.
    service_level : float
        The share of periods that end with no unmet demand.
    mean_on_hand : float
        Stock at the end of a period.
    bounds : dict of Interval
        For each of the numbers above, bounds that hold the true value.
    method : str
        How the chain was represented.
    states : int or None
        Its size.
    """

    policy: Any
    bounds: Mapping[str, Interval]
    method: str
    states: int | None

    @property
    def cost(self) -> float:
        return self.bounds["cost"].value

    @property
    def error_bound(self) -> float:
        return self.bounds["cost"].error_bound

    def _value(self, name: str) -> Any:
        return self.bounds[name].value if name in self.bounds else None

    holding_cost = property(lambda self: self._value("holding_cost"))
    shortage_cost = property(lambda self: self._value("shortage_cost"))
    ordering_cost = property(lambda self: self._value("ordering_cost"))
    fill_rate = property(lambda self: self._value("fill_rate"))
    service_level = property(lambda self: self._value("service_level"))
    mean_on_hand = property(lambda self: self._value("mean_on_hand"))

    def _summary(self) -> dict[str, object]:
        service = {name: self._value(name) for name in ("fill_rate", "service_level", "mean_on_hand")}
        return {"policy": self.policy, "cost": self.cost, "error_bound": self.error_bound, **service}


def evaluate(model: Any, policy: Any, *, tolerance: float = TOLERANCE, max_memory: float | None = None) -> Evaluation:
    """The exact long-run cost and service of a policy.

    Parameters
    ----------
    model
    policy
    tolerance : float, default 1e-6
        The widest bracket accepted: relative to the cost for costs, and absolute for shares.
    max_memory : float, optional
        Bytes; by default half of what the process may use.

    Returns
    -------
    Evaluation

    Raises
    ------
    TooLargeError
        If the chain does not fit in `max_memory`.
    ConvergenceError
        If the bracket stops narrowing short of the tolerance.

    Examples
    --------
    >>> import markovinv as mi
    >>> model = mi.LostSales(demand=mi.Pmf.poisson(5), lead_time=2, holding_cost=1, shortage_cost=9)
    >>> result = mi.evaluate(model, mi.BaseStock(19))
    >>> round(result.cost, 3), result.error_bound < 1e-5
    (6.316, True)
    """
    tolerance = relative_tolerance(tolerance)
    if not isinstance(model, HasLongRun) or isinstance(model, type):
        raise unsupported(model, "evaluate", "_long_run")
    return settled(policy, model._long_run(policy, max_memory), tolerance)


def settled(policy: Any, measures: Measures, tolerance: float) -> Evaluation:
    """Narrow every measure to the tolerance."""
    names = [name for name in measures if name not in _FOR_SEARCHES]
    cost = abs(measures.settle("cost", tolerance).value)
    for name in names:
        measures.settle(name, tolerance, least_scale=cost if name.endswith("cost") else 1)
    return Evaluation(policy, {name: measures[name] for name in names}, measures.method, measures.states)
