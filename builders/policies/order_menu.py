"""The best policy that places only a few sizes of order."""

from dataclasses import dataclass, field
from typing import Any

from builders.policies.base import ModelPolicy
from chains import InputError
from chains.arguments import distinct_whole_numbers


@dataclass(frozen=True)
class OrderMenu(ModelPolicy):
    """Under lost sales, the best policy that places only a few sizes of order. It reaches far longer lead times.

    `best_policy` gives one that has been solved, and can be called with any state. Otherwise it is solved for the
    model that it meets, at each use.

    Parameters
    ----------
    orders : collection of int, optional
        The menu. By default the best is sought.

    Examples
    --------
    >>> import markovinv as mi
    >>> model = mi.LostSales(demand=mi.Pmf.poisson(5), lead_time=4, holding_cost=1, shortage_cost=4)
    >>> best = mi.best_policy(model, mi.OrderMenu, orders=[3, 4, 5])
    >>> round(best.cost, 3), round(best.lower_bound, 3), best.policy((6, 5, 4, 5))
    (4.736, 4.729, 4)
    """

    orders: Any = None
    table: Any = field(default=None, init=False, repr=False)

    def __post_init__(self) -> None:
        self._check_if_given(checked_menu, "orders")

    def __repr__(self) -> str:
        orders = self.orders
        is_a_long_run = orders and 12 < len(orders) == orders[-1] - orders[0] + 1
        return f"OrderMenu(orders={range(orders[0], orders[-1] + 1) if is_a_long_run else orders})"

    def __call__(self, state: Any) -> int:
        """The order for the stock on hand and the orders on their way, oldest first."""
        if self.table is None:
            raise InputError(f"{self} has not been solved; take the policy of best_policy(model, OrderMenu)")
        return int(self.table(state))


def checked_menu(name: str, orders: Any) -> tuple[int, ...]:
    return tuple(distinct_whole_numbers(name, orders, "order, such as [0, 4, 6]"))
