"""The best policy that places only a few sizes of order."""

from dataclasses import dataclass, field
from typing import Any

from builders.policies.base import ModelPolicy
from chains import InputError
from chains.arguments import distinct_whole_numbers

# A menu of consecutive sizes prints as a range if it is longer than this.
_MOST_ORDERS_LISTED = 12


@dataclass(frozen=True)
class OrderMenu(ModelPolicy):
    """Under lost sales, the best policy that places only a few sizes of order.

    It can be solved for far longer lead times than the optimal policy. `best_policy` returns one that has been solved,
    and that can be called with any state. One that has not been solved is solved anew for each model that it is
    used with, at each use.

    Parameters
    ----------
    orders : collection of int, optional
        The order sizes that are allowed. By default the best menu is sought.

    Examples
    --------
    >>> import markovinv as mi
    >>> model = mi.LostSales(demand=mi.Pmf.poisson(5), lead_time=4, holding_cost=1, shortage_cost=4)
    >>> best = mi.best_policy(model, mi.OrderMenu, orders=[3, 4, 5])
    >>> round(best.cost, 3), round(best.lower_bound, 3), best.policy((6, 5, 4, 5))
    (4.736, 4.729, 4)
    """

    orders: Any = None
    # The lost-sales model puts the solved policy here. Its type cannot be named, since policies import no model.
    table: Any = field(default=None, init=False, repr=False)

    def __post_init__(self) -> None:
        self._check_if_given(checked_menu, "orders")

    def __repr__(self) -> str:
        orders = self.orders
        is_long = orders is not None and len(orders) > _MOST_ORDERS_LISTED
        if is_long and len(orders) == orders[-1] - orders[0] + 1:
            orders = range(orders[0], orders[-1] + 1)
        return f"OrderMenu(orders={orders})"

    def __call__(self, state: object) -> int:
        """Return the order in a state, which is the stock on hand and then the pipeline, oldest order first."""
        if self.table is None:
            raise InputError(f"{self} has not been solved; take the policy of best_policy(model, OrderMenu)")
        return int(self.table(state))


def checked_menu(name: str, orders: object) -> tuple[int, ...]:
    """Return the distinct order sizes, smallest first."""
    return tuple(distinct_whole_numbers(name, orders, "order, such as [0, 4, 6]"))
