"""Ordering rules that several models share."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from builders.parameters import Checked
from chains import InputError
from chains.arguments import distinct_whole_numbers, number, shown, whole_number
from chains.pictures.canvas import BLUE, axes, whole_ticks
from chains.running.deferred import Axes


class ModelPolicy(Checked):
    """A policy whose orders the model works out, in its ``policy_rule``."""


class PositionPolicy(ModelPolicy, ABC):
    """A policy that looks at the inventory position alone."""

    @abstractmethod
    def order(self, position: int) -> int:
        """The order at this inventory position: stock on hand plus on order, less any backorders."""

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the order against the inventory position. Needs the extra ``plot``.

        Examples
        --------
        >>> import markovinv as mi
        >>> mi.ReorderPoint(3, 10).plot().get_ylabel()
        'order'
        """
        ax, top = axes(ax), getattr(self, "level", self.order(0))
        positions = range(min(getattr(self, "s", 3) - 3, 0), top + top // 5 + 3)
        ax.step(positions, [self.order(position) for position in positions], where="mid", color=BLUE)
        ax.set(xlabel="inventory position", ylabel="order", title=repr(self))
        whole_ticks(ax.xaxis, ax.yaxis)
        return ax


@dataclass(frozen=True)
class BaseStock(PositionPolicy):
    """Order whatever lifts stock on hand plus on order to `level`.

    Parameters
    ----------
    level : int
        The base-stock level, R or S.

    Examples
    --------
    >>> import markovinv as mi
    >>> mi.BaseStock(10).order(position=7)
    3
    """

    level: int

    def __post_init__(self) -> None:
        self._check(whole_number, "level")

    def order(self, position: int) -> int:
        return max(self.level - position, 0)


@dataclass(frozen=True)
class CappedBaseStock(PositionPolicy):
    """Order up to `level`, but never more than `cap` at once.

    Parameters
    ----------
    level, cap : int

    Examples
    --------
    >>> import markovinv as mi
    >>> mi.CappedBaseStock(level=10, cap=4).order(position=2)
    4
    """

    level: int
    cap: int

    def __post_init__(self) -> None:
        self._check(whole_number, "level", "cap")

    def order(self, position: int) -> int:
        return min(max(self.level - position, 0), self.cap)


@dataclass(frozen=True)
class ConstantOrder(PositionPolicy):
    """Order the same `quantity` at every review.

    Parameters
    ----------
    quantity : int

    Examples
    --------
    >>> import markovinv as mi
    >>> mi.ConstantOrder(4).order(position=100)
    4
    """

    quantity: int

    def __post_init__(self) -> None:
        self._check(whole_number, "quantity")

    def order(self, position: int) -> int:
        return self.quantity


@dataclass(frozen=True)
class ReorderPoint(PositionPolicy):
    """When the position is `s` or less, order up to `S`.

    Parameters
    ----------
    s : int
        The reorder point.
    S : int
        The order-up-to level, above `s`.

    Examples
    --------
    >>> import markovinv as mi
    >>> [mi.ReorderPoint(3, 10).order(position) for position in (3, 4)]
    [7, 0]
    """

    s: int
    S: int

    def __post_init__(self) -> None:
        self._check(whole_number, "s", least=-np.inf)
        self._check(whole_number, "S", least=max(self.s + 1, 0))

    @property
    def level(self) -> int:
        """The order-up-to level, `S`."""
        return self.S

    def order(self, position: int) -> int:
        return self.S - position if position <= self.s else 0


@dataclass(frozen=True)
class ReorderQuantity(PositionPolicy):
    """When the position is `r` or less, order as many batches of `Q` as lift it above `r`.

    Parameters
    ----------
    r, Q : int

    Examples
    --------
    >>> import markovinv as mi
    >>> [mi.ReorderQuantity(3, 5).order(position) for position in (4, 3, -2)]
    [0, 5, 10]
    """

    r: int
    Q: int

    def __post_init__(self) -> None:
        self._check(whole_number, "Q", least=1)
        self._check(whole_number, "r", least=-self.Q)

    @property
    def level(self) -> int:
        """The highest position that an order leads to."""
        return self.r + self.Q

    def order(self, position: int) -> int:
        return max(self.level - position, 0) // self.Q * self.Q


@dataclass(frozen=True)
class RegimeBaseStock(ModelPolicy):
    """Under demand that changes, order up to the level of the present regime.

    Parameters
    ----------
    levels : sequence of int

    Examples
    --------
    >>> import markovinv as mi
    >>> mi.RegimeBaseStock([4, 9]).order(regime=1, position=2)
    7
    """

    levels: Any

    def __post_init__(self) -> None:
        if not isinstance(self.levels, Iterable):
            raise InputError(f"levels must have a level for each regime, not {shown(self.levels)}")
        object.__setattr__(self, "levels", tuple(whole_number("each of levels", level) for level in self.levels))

    def order(self, regime: int, position: int) -> int:
        """The order in this regime, at this inventory position."""
        return int(max(self.levels[regime] - position, 0))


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


@dataclass(frozen=True)
class SerialBaseStock(Checked):
    """Local base-stock levels for a retailer and its distributor.

    Parameters
    ----------
    retailer, distributor : int
        S1 and S2.

    Examples
    --------
    >>> import markovinv as mi
    >>> mi.SerialBaseStock(19, 24).level
    (19, 24)
    """

    retailer: int
    distributor: int

    def __post_init__(self) -> None:
        self._check(whole_number, "retailer", "distributor")

    @property
    def level(self) -> tuple[int, int]:
        """The pair of levels."""
        return self.retailer, self.distributor

    def __call__(self, state: object) -> tuple[int, int]:
        """The orders depend on both sites, so the model's step works them out from the levels."""
        return self.level


@dataclass(frozen=True)
class DualIndex(ModelPolicy):
    """With two suppliers: expedite up to one level, and then order from the regular supplier up to another.

    Parameters
    ----------
    expedited_level : int
        For net stock and all that arrives within the expedited lead time.
    level : int
        For net stock and all that is on order.

    Examples
    --------
    >>> import markovinv as mi
    >>> costs = {"expedited_unit_cost": 20, "holding_cost": 5, "shortage_cost": 495}
    >>> model = mi.DualSourcing(demand=mi.Pmf.uniform(0, 4), lead_time=2, **costs)
    >>> model.policy_rule(mi.DualIndex(expedited_level=4, level=10))((1, 2))
    (3, 4)
    """

    expedited_level: int
    level: int

    def __post_init__(self) -> None:
        self._check(whole_number, "expedited_level", "level", least=-np.inf)


@dataclass(frozen=True)
class CappedDualIndex(DualIndex):
    """A `DualIndex` that never orders more than `cap` from the regular supplier.

    Parameters
    ----------
    expedited_level, level, cap : int

    Examples
    --------
    >>> import markovinv as mi
    >>> costs = {"expedited_unit_cost": 20, "holding_cost": 5, "shortage_cost": 495}
    >>> model = mi.DualSourcing(demand=mi.Pmf.uniform(0, 4), lead_time=2, **costs)
    >>> model.policy_rule(mi.CappedDualIndex(expedited_level=4, level=10, cap=3))((1, 2))
    (3, 3)
    """

    cap: int

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check(whole_number, "cap")
