"""What a model's step returns, and the pieces from which built-in steps make it."""

from collections.abc import Hashable
from numbers import Real
from typing import Any, NamedTuple

from chains import InputError
from chains.arguments import shown


class Outcome(NamedTuple):
    """The next state, and what happened in the period.

    Parameters
    ----------
    state : hashable
        The state in which the next period starts.
    cost : float
        The period's whole cost.
    unmet : float, optional
        The part of this period's demand not met at once. It gives the fill rate and the service level.
    on_hand : float, optional
        Stock at the end of the period.
    backorders : float, default 0
        Demand still waiting at the end of the period. Any counts against the service level.
    holding_cost, shortage_cost, ordering_cost : float, optional
        The parts of `cost`, if they are to be reported.

    Examples
    --------
    >>> import markovinv as mi
    >>> mi.Outcome(3, cost=3.0, unmet=0, on_hand=3).state
    3
    """

    state: Hashable
    cost: float
    unmet: float | None = None
    on_hand: float | None = None
    backorders: float = 0
    holding_cost: float | None = None
    shortage_cost: float | None = None
    ordering_cost: float | None = None


REPORTED = ("cost", "unmet", "mean_on_hand", "stockouts", "holding_cost", "shortage_cost", "ordering_cost")


def costed(
    state: Hashable, unmet: float, net_stock: float, holding: float, shortage: float, ordering: float
) -> Outcome:
    total = holding + shortage + ordering
    return Outcome(state, total, unmet, max(net_stock, 0), max(-net_stock, 0), holding, shortage, ordering)


def backordered(model: Any, state: Hashable, stock: int, demand: int, ordering: float) -> Outcome:
    """Demand meets this net stock, and what is not met waits."""
    net, unmet = stock - demand, min(demand, max(demand - stock, 0))
    holding, shortage = (model.holding_cost or 0) * max(net, 0), (model.shortage_cost or 0) * max(-net, 0)
    return costed(state, unmet, net, holding, shortage, ordering)


def reported(outcome: Outcome) -> tuple[float | None, ...]:
    """The numbers named in `REPORTED`."""
    stockout = None if outcome.unmet is None else outcome.unmet > 0 or outcome.backorders > 0
    return outcome.cost, outcome.unmet, outcome.on_hand, stockout, *outcome[5:]


def whole_order(order: Any, state: Any) -> int:
    if type(order) is int:
        return order
    if not (isinstance(order, Real) and float(order).is_integer()):
        raise InputError(f"an order must be a whole number, but the policy gave {shown(order)} in state {shown(state)}")
    return int(float(order))
