"""Ordering rules that several models share."""

from dataclasses import dataclass

from chains.arguments import whole_number


@dataclass(frozen=True)
class BaseStock:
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
        object.__setattr__(self, "level", whole_number("level", self.level))

    def order(self, position: int) -> int:
        """The order at this inventory position: stock on hand plus on order, less any backorders."""
        return max(self.level - position, 0)
