"""The states of the advance-supply model, and their layout in an array.

A state's label is ``(position, z_1, ..., z_m)``: the inventory position and the m unconfirmed orders, oldest first.
Arrays are indexed by the *confirmed position* instead, which is the position less the unconfirmed orders. A cancelled
order does not lower it. Only demand does, and that keeps its range short.

A vector over the states is a flattened array with the axes ``(z_1, ..., z_m, confirmed position - low)``.
"""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from builders.advance_supply.parameters import SupplyParameters
from chains.arrays import Integers
from chains.running.memory import COUNTLESS, require_memory
from chains.states.coded import CodedStates

State: TypeAlias = tuple[int, ...]

_BYTES_PER_STATE = 72


def confirmed_position(state: Sequence[int]) -> int:
    return state[0] - sum(state[1:])


def order_names(model: SupplyParameters) -> list[str]:
    """The names of the unconfirmed orders in tables, oldest first."""
    return [f"order_{rank}" for rank in range(1, model.information_delay + 1)]


class SupplyStates(CodedStates):
    """Every pipeline of unconfirmed orders, with every confirmed position from `low` to `high`."""

    def __init__(self, model: SupplyParameters, low: int, high: int, max_memory: int) -> None:
        delay = model.information_delay
        order_count = model.capacity.max + 1
        self.low = low
        self.high = high
        self.shape = (order_count,) * delay + (high - low + 1,)

        size = min(math.prod(self.shape), COUNTLESS)
        needed = _BYTES_PER_STATE * size
        if delay == 0:
            # The Bellman operator then holds a value for every pair of state and order at once.
            needed *= order_count
        advice = "Raise max_memory, shorten information_delay, or count in larger units."
        require_memory(f"advance supply with {delay} unconfirmed orders", size, needed, max_memory, advice)
        super().__init__(size, ["position", *order_names(model)])

    def parts(self, numbers: Integers) -> Integers:
        *orders, offsets = np.unravel_index(numbers, self.shape)
        return np.column_stack([offsets + self.low + sum(orders), *orders])

    def locate(self, state: State) -> int | None:
        coordinates = (*state[1:], confirmed_position(state) - self.low)
        is_inside = all(0 <= index < length for index, length in zip(coordinates, self.shape, strict=True))
        return int(np.ravel_multi_index(coordinates, self.shape)) if is_inside else None
