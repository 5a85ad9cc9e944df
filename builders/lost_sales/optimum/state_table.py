"""What every table of the states at a review has in common."""

from abc import abstractmethod

from chains.arrays import Floats, Integers
from chains.states.coded import CodedStates


class StateTable(CodedStates):
    """A state is the stock on hand and the `pending` orders, oldest first. Each pipeline has a line of its stocks.

    The least of the `orders` can always be placed, and the others as far as `max_position`. Stock above `max_stock`
    is cut off. With the oldest order, which is one of the `arrivals`, it is at most `max_after_arrival`.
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
    def following(self, numbers: Integers, choices: Integers) -> Integers:
        """Where the line of the next pipeline starts."""

    @abstractmethod
    def positions(self) -> Integers:
        """By state."""

    @abstractmethod
    def spread(self, table: Floats) -> Floats:
        """A vector from a table by the place of the oldest order among the `arrivals`, and by stock on hand."""
