"""What a model's step returns, and the pieces from which built-in steps make it."""

from collections.abc import Hashable
from numbers import Real
from typing import NamedTuple

from builders.core.parameters import StockCosts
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


# The amounts of a period that are averaged. The parts of the cost come last.
REPORTED = ("cost", "unmet", "mean_on_hand", "stockouts", "holding_cost", "shortage_cost", "ordering_cost")


def outcome_with_costs(
    state: Hashable, unmet: float, net_stock: float, holding: float, shortage: float, ordering: float
) -> Outcome:
    """The outcome of a period that ends with this net stock, and has these three parts of its cost."""
    total = holding + shortage + ordering
    return Outcome(state, total, unmet, max(net_stock, 0), max(-net_stock, 0), holding, shortage, ordering)


def outcome_with_backorders(costs: StockCosts, state: Hashable, stock: int, demand: int, ordering: float) -> Outcome:
    """The outcome of a period in which the demand meets this net stock, and what is not met waits."""
    net_stock = stock - demand
    unmet = min(demand, max(demand - stock, 0))
    holding = (costs.holding_cost or 0) * max(net_stock, 0)
    shortage = (costs.shortage_cost or 0) * max(-net_stock, 0)
    return outcome_with_costs(state, unmet, net_stock, holding, shortage, ordering)


def reported(outcome: Outcome) -> tuple[float | None, ...]:
    """The numbers named in `REPORTED`."""
    _, cost, unmet, on_hand, backorders, holding, shortage, ordering = outcome
    is_stockout = None if unmet is None else unmet > 0 or backorders > 0
    return cost, unmet, on_hand, is_stockout, holding, shortage, ordering


def whole_order(order: object, state: Hashable) -> int:
    """The order that a policy gave in this state, as an int."""
    if type(order) is int:
        return order
    if not (isinstance(order, Real) and float(order).is_integer()):
        raise InputError(f"an order must be a whole number, but the policy gave {shown(order)} in state {shown(state)}")
    return int(float(order))
