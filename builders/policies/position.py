"""Policies that look at the inventory position: base stock, (s, S), (r, nQ) and their relatives."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from builders.policies.base import ModelPolicy, PositionPolicy
from chains import InputError
from chains.arguments import shown, whole_number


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
    r : int
        The reorder point.
    Q : int
        The batch size.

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
        batches = max(self.level - position, 0) // self.Q
        return batches * self.Q


@dataclass(frozen=True)
class RegimeBaseStock(ModelPolicy):
    """Under demand that changes, order up to the level of the present regime.

    Parameters
    ----------
    levels : sequence of int
        The base-stock level of each regime.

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
        levels = tuple(whole_number("each of levels", level) for level in self.levels)
        object.__setattr__(self, "levels", levels)

    def order(self, regime: int, position: int) -> int:
        """Return the order in this regime, at this inventory position."""
        return int(max(self.levels[regime] - position, 0))
