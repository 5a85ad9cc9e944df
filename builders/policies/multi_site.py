"""Policies for several sites."""

from dataclasses import dataclass

from chains.arguments import Checked, whole_number


@dataclass(frozen=True)
class SerialBaseStock(Checked):
    """Local base-stock levels for a retailer and its distributor.

    Parameters
    ----------
    retailer, distributor : int
        The levels S1 and S2.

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
        """Return the levels as the action. The model's step works out both sites' orders from them."""
        return self.level
