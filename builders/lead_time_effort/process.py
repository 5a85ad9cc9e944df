"""The effort model as a decision process on a range of net stock."""

from copy import copy
from numbers import Integral
from typing import Any

import numpy as np
import scipy

from builders.lead_time_effort.bounds import general_bounds
from builders.lead_time_effort.costs import Costs
from chains import ConvergenceError, InputError, Interval, Problem
from chains.arrays import Flags, Floats, Integers
from chains.decisions.bellman import Bellman, PolicyResiduals, Rows
from chains.decisions.solving import solve
from chains.running.memory import require_memory
from chains.states.labels import States


class EffortProcess(Bellman):
    """An action picks the order-up-to level among `levels`, so the lowest states are made to order.

    Those lie below the `lowest` state that is reported. Near the end of a horizon an order may not pay, so they
    then lie as far below as demand can go in those periods. That boundary is pessimistic, and to forgive what falls
    below it is optimistic. For the average cost it is proven, since a unit that is put off is paid for all the same.

    No level pays that one period's demand cannot bring down to the ideal, unless a terminal value says so.
    """

    action_name = "order"

    def __init__(self, costs: Costs, problem: Problem) -> None:
        self.costs, self._fall = costs, costs.demand.max if problem.horizon else 0
        start, widening, reach = problem.start or 0, problem.widening, max(costs.demand.max, 1)
        self.lowest = min(start, costs.ideal, 0) - reach
        rise = widening + 1 if problem.terminal_value is None else 2**widening
        floor, top = self.lowest - (2**widening - 1) * reach, max(start, costs.ideal + reach * rise)
        waiting, is_plain = costs.price_of_waiting(problem), problem.terminal_value is None
        self._never_orders, self.can_bracket, self._deepest = waiting is not None, is_plain, -np.inf
        self.is_complete = self._never_orders or problem.is_average
        if problem.horizon and not self.is_complete:
            self.is_complete = is_plain and problem.discount == 1 and general_bounds(costs)[0] >= floor
        if problem.horizon and not self.is_complete:
            saving = float(-costs.slopes(np.array([self.lowest - 1]))[0])
            idle_periods = 2**widening * (int(costs.unit_cost / saving) + 3) if saving else problem.horizon
            floor = self.lowest - min(idle_periods, problem.horizon - 1) * reach
            self.is_complete = idle_periods >= problem.horizon - 1 and is_plain
            self._deepest = floor if idle_periods < problem.horizon - 1 else -np.inf
        if hasattr(table := problem.terminal_value, "keys"):
            (floor, top), self._deepest = self._range_of(list(table.keys()), start), -np.inf
        size = top - floor + costs.demand.max + 1
        advice = "Raise max_memory, or count demand in larger units."
        require_memory("the table of costs by stock and level", size, 64 * size**2, problem.max_memory, advice)
        self.states = States(tuple(range(top - size + 1, top + 1)), ["net_stock"])
        self.stocks, self.levels = np.array(self.states.labels), np.arange(floor, top + 1)
        self.start, self.most_actions, self.row_length = start - int(self.stocks[0]), len(self.levels), reach + 8
        self._first = (self.stocks - floor).clip(0)
        self._table = costs.decide(self.stocks[:, None], self.levels)[0]
        self._table[self.levels < self.stocks[:, None]] = np.inf
        costs.require_convex(self.stocks)
        if waiting is not None:
            self._table = self._forgiving(waiting)

    def whole_bounds(self, problem: Problem, bounds: Interval, values: Floats, choices: Integers) -> Interval:
        optimistic = copy(self)
        vars(optimistic).update(_table=self._forgiving(0.0))
        try:
            return Interval(min(solve(optimistic, problem).bounds.lower, bounds.lower), bounds.upper)
        except ConvergenceError as error:
            return Interval(error.bracket.lower if error.bracket else -np.inf, bounds.upper)

    def _forgiving(self, price: float) -> Floats:
        """The table in which a state below the levels pays this for each unit, and goes on as the lowest level."""
        below = self.costs.demand.max
        return np.vstack([self._table[below] + price * np.arange(below, 0, -1)[:, None], self._table[below:]])

    def future(self, values: Floats) -> Floats:
        """The mean of the next value, from each of the levels."""
        return np.convolve(values, self.costs.demand.probabilities, "valid")

    def best_rates(self, values: Floats, discount: float, out: Floats) -> None:
        out[:] = (self._table + discount * self.future(values)).min(axis=1) - values

    def choose(self, values: Floats, discount: float, out: Floats, slack: float) -> Integers:
        totals = self._table + discount * self.future(values)
        least = totals.min(axis=1)
        out[:] = least - values
        return np.asarray((totals <= least[:, None] + slack).argmax(axis=1) - self._first, self.choice_type)

    def follower(self, choices: Integers, discount: float) -> PolicyResiduals:
        places = self._first + choices

        def follow(values: Floats, out: Floats) -> None:
            out[:] = self._table[np.arange(len(self)), places] + discount * self.future(values)[places] - values

        return follow

    def action_counts(self) -> Integers:
        return np.asarray(len(self.levels) - self._first)

    def rows(self, numbers: Integers, choices: Integers) -> Rows:
        chances, places = self.costs.demand.probabilities[::-1], self._first[numbers] + choices
        selling = scipy.sparse.diags_array(
            chances, offsets=np.arange(len(chances)), shape=(len(self.levels), len(self)), format="csr"
        )
        selling.eliminate_zeros()
        return Rows(selling[places], self._table[numbers, places])

    def actions(self, numbers: Integers, choices: Integers) -> list[Any]:
        orders = self.levels[self._first[numbers] + choices] - self.stocks[numbers]
        return list((orders * (not self._never_orders)).tolist())

    def action_beyond(self, state: Any) -> int | None:
        return 0 if isinstance(state, Integral) and (self._never_orders or int(state) > self.stocks[-1]) else None

    def is_covered(self, numbers: Integers, period: int) -> Flags:
        return self.stocks[numbers] >= max(self.lowest - period * self._fall, self._deepest)

    def _range_of(self, stocks: list[Any], start: int) -> tuple[int, int]:
        """A table of terminal values confines the process to its own states."""
        if not (all(isinstance(stock, Integral) for stock in stocks) and start in stocks):
            raise InputError(f"terminal_value must be a table by net stock that includes the start, {start}")
        floor = min(stocks) + self.costs.demand.max
        if floor > max(stocks):
            raise InputError(f"terminal_value must span at least the greatest demand, {self.costs.demand.max}")
        return int(floor), int(max(stocks))
