"""What an unreliable supplier costs."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from builders.core.adapt import adapt
from builders.core.protocols import Model
from chains import InputError
from chains.display import Summarised
from markovinv.search.base_stock import best_base_stock


@dataclass(frozen=True, repr=False)
class UnreliabilityCost(Summarised):
    """The least cost with and without the risk of a failed delivery.

    Attributes
    ----------
    increase : float
        ``cost / reliable_cost - 1``.
    error_bound : float
        The bound on the error of `increase`.
    cost, reliable_cost : float
    regression_estimate : float or None
        An estimate of `increase` with no guarantee, where the model has one.
    """

    increase: float
    error_bound: float
    cost: float
    reliable_cost: float
    regression_estimate: float | None


def cost_of_unreliability(model: Model[Any]) -> UnreliabilityCost:
    """By how much the best base-stock cost exceeds that with a delivery probability of 1.

    Parameters
    ----------
    model : UnreliableSupply or SerialSupply

    Returns
    -------
    UnreliabilityCost

    Examples
    --------
    >>> import markovinv as mi
    >>> demand = mi.Pmf.poisson(20)
    >>> model = mi.UnreliableSupply(demand=demand, delivery_probability=0.9, holding_cost=1, shortage_cost=16)
    >>> round(mi.cost_of_unreliability(model).increase, 2)
    1.7
    """
    adapter = adapt(model)
    adapter.require("so its supplier is not unreliable", "delivery_probability")
    unreliable = best_base_stock(adapter).evaluation.bounds["cost"]
    reliable = best_base_stock(adapter.model_with(delivery_probability=1)).evaluation.bounds["cost"]

    estimate = None
    with suppress(InputError):
        estimate = adapter.estimated_cost_of_unreliability()

    if reliable.lower <= 0:
        # The reliable cost may be 0, and against that any cost is an infinite increase.
        increase = math.inf if unreliable.lower > 0 else 0.0
        error_bound = 0.0
    else:
        ratio = unreliable.value / reliable.value
        increase = ratio - 1
        error_bound = unreliable.upper / reliable.lower - ratio
    return UnreliabilityCost(increase, error_bound, unreliable.value, reliable.value, estimate)
