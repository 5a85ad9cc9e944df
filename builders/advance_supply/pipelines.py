"""The states of the advance-supply model, and the range of them that matters.

Vectors are arrays by unconfirmed order, oldest first, and last by the *confirmed position*: the position less the
unconfirmed orders. It falls by demand alone, which keeps its range short.
"""

import math

import numpy as np

from builders.advance_supply.parameters import SupplyParameters
from builders.core.from_step.truncation import DriftError
from chains import Problem
from chains.arrays import Integers
from chains.distributions.tail_bounds import LOG_CUT, farthest_climb
from chains.running.memory import COUNTLESS, require_memory
from chains.states.coded import CodedStates

_BYTES_PER_STATE = 72
_AFFORDABLE = 3 * 10**7


class Pipelines(CodedStates):
    def __init__(self, model: SupplyParameters, low: int, high: int, available: int) -> None:
        delay, orders = model.information_delay, model.capacity.max + 1
        self.low, self.high, self.shape = low, high, (*(orders,) * delay, high - low + 1)
        size = min(math.prod(self.shape), COUNTLESS)
        needed = _BYTES_PER_STATE * size * (1 if delay else orders)
        advice = "Raise max_memory, shorten information_delay, or count in larger units."
        require_memory(f"advance supply with {delay} unconfirmed orders", size, needed, available, advice)
        super().__init__(size, ["position", *(f"order_{age}" for age in range(1, delay + 1))])

    def parts(self, numbers: Integers) -> Integers:
        *orders, confirmed = np.unravel_index(numbers, self.shape)
        return np.column_stack([confirmed + self.low + sum(orders), *orders])

    def locate(self, state: tuple[int, ...]) -> int | None:
        places = *state[1:], state[0] - sum(state[1:]) - self.low
        is_inside = all(0 <= place < length for place, length in zip(places, self.shape, strict=True))
        return int(np.ravel_multi_index(places, self.shape)) if is_inside else None


def backlog_depth(model: SupplyParameters, discount: float, order: int) -> float:
    """How far demand runs ahead of a steady order, but for a probability of 1e-15. Free backorders need no range."""
    delivered = np.bincount(np.arange(model.capacity.max + 1).clip(max=order), model.capacity.probabilities)
    steps = np.convolve(model.demand.probabilities, delivered[::-1])
    climb = farthest_climb(steps, 1 - len(delivered), discount) + (model.information_delay + 1) * model.demand.max
    return climb if model.shortage_cost else 0.0


def reported_range(model: SupplyParameters, start: tuple[int, ...]) -> tuple[int, int]:
    """Confirmed positions that cover every position from 0 to the most that a lead time could need."""
    confirmed, need = start[0] - sum(start[1:]), (model.lead_time + 1) * model.demand.max
    typical = (model.lead_time + 1) * model.demand.mean + 5 * math.sqrt((model.lead_time + 1) * model.demand.variance)
    most = model.capacity.max
    return min(confirmed, -model.information_delay * most), max(confirmed, min(need, math.ceil(typical)) + most)


def solved_range(model: SupplyParameters, problem: Problem, start: tuple[int, ...]) -> tuple[int, int, bool]:
    """Also whether the edges are proven out of reach. Stock that covers all demand to come needs no order."""
    (low, high), most = reported_range(model, start), model.capacity.max
    depth, in_flight = backlog_depth(model, problem.discount, most), (model.information_delay + 1) * most
    share = math.log1p((model.shortage_cost or 0) / model.holding_cost) / -LOG_CUT if model.holding_cost else 1
    fall = 2**problem.widening * (1.1 * depth + most + 1)
    rise = 2**problem.widening * (min(depth, 1e18) * share + most + 1) + in_flight
    is_proven = False
    if problem.horizon:
        exact_fall, exact_rise = problem.horizon * model.demand.max, problem.horizon * most
        if problem.terminal_value is None:
            exact_rise = min(
                exact_rise, max((model.lead_time + problem.horizon) * model.demand.max - high, 0) + in_flight
            )
        terms = problem.horizon * (exact_fall + exact_rise) * (most + 1) ** (model.information_delay + 1)
        is_proven = exact_fall + exact_rise <= 4 * (fall + rise) or terms <= _AFFORDABLE
        fall, rise = (exact_fall, exact_rise) if is_proven else (min(fall, exact_fall), min(rise, exact_rise))
    if math.isinf(fall):
        raise DriftError(
            f"capacity has mean {model.capacity.mean:g} and demand {model.demand.mean:g}, so backorders grow without "
            "end and there is no average cost; pass horizon= or discount="
        )
    return low - math.ceil(fall), high + math.ceil(rise), is_proven
