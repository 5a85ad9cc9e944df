"""What every table of the states at a review has in common."""

from abc import abstractmethod

from chains.arrays import Floats, Integers
from chains.states.coded import CodedStates


class StateTable(CodedStates):
    """The states at a review: the stock on hand and the `pending` orders, oldest first.

    The states with the same pipeline form a *line*: they have consecutive indices, by rising stock on hand from 0.

    Attributes
    ----------
    orders : array of int
        The order of each action, rising. The least is always allowed.
    arrivals : array of int
        The sizes that the oldest order may have, rising.
    max_position : int
        Any order but the least must keep the position within this.
    max_stock : int
        The stock on hand is truncated here.
    max_after_arrival : int
        The most that the stock on hand and the oldest order add up to.
    """

    orders: Integers
    arrivals: Integers
    max_position: int
    max_stock: int
    max_after_arrival: int

    def __init__(self, size: int, pending: int) -> None:
        self.pending = pending
        super().__init__(size, ["on_hand", *(f"order_{age}" for age in range(1, pending + 1))])

    @abstractmethod
    def next_line_starts(self, indices: Integers, choices: Integers) -> Integers:
        """Return, for these states and actions, the index at which the line of the next pipeline starts."""

    @abstractmethod
    def positions(self) -> Integers:
        """Return the inventory position of every state."""

    @abstractmethod
    def by_state(self, table: Floats) -> Floats:
        """Expand a table, with a row for each of the `arrivals` and a column for each stock on hand, into a vector."""
