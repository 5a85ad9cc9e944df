"""Which orders to put on the menu: a local search, which tries each menu at a shorter lead time, where it is quick.

*Work* is counted in states, and a state on a line longer than `_TYPICAL_LINE_LENGTH` counts for more. *Gains* are
shares of the cost.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from builders.lost_sales.menus.solving import rough_solution, rough_truncation
from builders.lost_sales.menus.truncation import MenuTruncation, heuristic_position, long_run_stock, proven_position
from builders.lost_sales.optimum.order_limits import BYTES_PER_SOLVED_STATE, economic_order_quantity, heuristic_limits
from builders.lost_sales.parameters import LostSalesParameters, pending_orders, with_pending_orders
from chains import ConvergenceError, Problem
from chains.distributions.convolution import common_factor
from chains.running.memory import fits
from chains.running.progress import Progress

Menu: TypeAlias = tuple[int, ...]

_TYPICAL_LINE_LENGTH = 60
_TYPICAL_ITERATIONS = 60
_TRIAL_TOLERANCE = 1e-5
_STEPS_PER_DEVIATION = 6
_FINALISTS = 3

# A longer menu must gain this much, and more for each unit of the work that it takes.
_LEAST_GAIN = 2e-5
_GAIN_PER_STATE = 1e-12

# Up to this much work, every order is put on the menu, with no trials.
_MOST_WORK_FOR_EVERY_ORDER = 1_000_000
# A trial, and a trial among the finalists, may take these shares of the work at the true lead time.
_SHARE_FOR_A_TRIAL = 1 / 150
_SHARE_FOR_A_FINAL = 1 / 20
_WORK_ALWAYS_AFFORDABLE = 100_000
_WORK_FOR_ALL_TRIALS = 50_000_000
_OVERHEAD_OF_A_TRIAL = 50_000


class _Trial(NamedTuple):
    menu: Menu
    pending: int  # The number of pending orders, which sets the lead time.
    extra_position: int = 0  # How far the limit on the position lies above the heuristic one.


class MenuTrials:
    """The search for one model. It remembers the cost of each trial."""

    def __init__(self, model: LostSalesParameters, problem: Problem, progress: Progress) -> None:
        self._model = model
        self._problem = replace(problem, tolerance=_TRIAL_TOLERANCE)
        self._progress = progress
        self._pending = pending_orders(model)
        # These are the mean and standard deviation of the demand in a review cycle.
        self._mean = model.review_period * model.demand.mean
        self._deviation = math.sqrt(model.review_period * model.demand.variance)
        # Orders are multiples of the unit: whole packs of the demand, and coarser where it varies widely.
        self._pack = common_factor(model.demand.probabilities)
        self._unit = self._pack * max(int(self._deviation / _STEPS_PER_DEVIATION / self._pack), 1)
        # With a least order any closer to the mean demand, a high stock takes too long to drain.
        units_below_mean = math.ceil((self._mean - self._deviation / 4) / self._unit - 1e-8) - 1
        self._max_least_order = self._unit * max(units_below_mean, 0)
        self._costs: dict[_Trial, float] = {}
        self._work_spent = 0.0

    def best_menu(self) -> Menu:
        """Return the best menu found. It starts from two orders, and grows for as long as that pays and fits."""
        max_order = heuristic_limits(self._model, self._problem).max_order
        every_order = tuple(range(0, max_order + self._pack, self._pack))
        if self._fits(every_order) and self._work(every_order) <= _MOST_WORK_FOR_EVERY_ORDER:
            return every_order
        pairs = list(filter(self._fits, self._first_pairs()))
        if not pairs:
            return self._local_optimum((self._max_least_order,), pending=0)
        pending = self._affordable_pending(pairs[0], _SHARE_FOR_A_TRIAL)
        menu = self._cheapest([self._local_optimum(pair, pending) for pair in pairs], pending)
        while longer := self._better_with_one_more_order(menu):
            menu = longer
        return self._best_finalist(menu)

    def best_truncation(self, menu: Menu) -> MenuTruncation:
        """Return the truncation on which to solve a menu at the true lead time.

        The limit on the position is widened while that helps, as it does where the largest order is too small.
        """
        model, problem = self._model, self._problem
        pending = self._affordable_pending(menu, _SHARE_FOR_A_TRIAL)
        step = max(math.ceil(self._deviation), 1)
        max_extra = proven_position(model, menu, problem) - heuristic_position(model, menu, problem)
        extra = 0
        while extra < max_extra:
            wider = 2 * extra + step
            if not self._fits(menu, wider):
                break
            if self._cost(menu, pending, wider) >= self._cost(menu, pending, extra) * (1 - _LEAST_GAIN):
                break
            extra = wider
        return self._truncation(menu, self._pending, extra)

    def _first_pairs(self) -> list[Menu]:
        """Return a pair around the mean demand, and under a fixed cost also the pair of nothing and a batch."""
        low = min(self._rounded(self._mean - self._deviation, least_units=0), self._max_least_order)
        high = max(self._rounded(self._mean + self._deviation / 2), self._max_least_order + self._unit)
        pairs: list[Menu] = [(low, high)]
        if self._model.fixed_cost:
            batch = max(self._rounded(economic_order_quantity(self._model)), high)
            pairs.append((0, batch))
        return pairs

    def _better_with_one_more_order(self, menu: Menu) -> Menu | None:
        """Return the best longer menu found, or None if none fits, or if its gain is not worth the work."""
        candidates = list(filter(self._fits, self._with_one_more_order(menu)))
        if not candidates:
            return None
        work = min(map(self._work, candidates))
        # Long lines take more time than their memory says, so the work has a limit of its own.
        max_work = max(self._problem.max_memory / BYTES_PER_SOLVED_STATE, _WORK_FOR_ALL_TRIALS)
        if self._work_spent > _WORK_FOR_ALL_TRIALS + work / 2 or work > max_work:
            return None
        pending = self._affordable_pending(candidates[0], _SHARE_FOR_A_TRIAL)
        best = self._local_optimum(self._cheapest(candidates, pending), pending)
        if self._cost(best, pending) >= self._cost(menu, pending) * (1 - _LEAST_GAIN - _GAIN_PER_STATE * work):
            return None
        return best

    def _with_one_more_order(self, menu: Menu) -> list[Menu]:
        """Return the menus with an order added below, between or above those of this one."""
        step = self._rounded(min((menu[-1] - menu[0]) // len(menu), self._deviation))
        between = (self._rounded((low + high) // 2) for low, high in pairwise(menu))
        added = {max(menu[0] - step, 0), *between, menu[-1] + step} - set(menu)
        return [tuple(sorted({*menu, order})) for order in sorted(added)]

    def _local_optimum(self, menu: Menu, pending: int) -> Menu:
        """Move to the first neighbour that costs less, and halve the step whenever there is none."""
        width = menu[-1] - menu[0] if len(menu) > 1 else self._deviation
        step_in_units = max(int(width / (2 * len(menu) * self._unit)), 1)
        while step_in_units:
            cost_to_beat = self._cost(menu, pending) * (1 - _TRIAL_TOLERANCE)
            for neighbour in self._neighbours(menu, step_in_units * self._unit):
                if self._cost(neighbour, pending) < cost_to_beat:
                    menu = neighbour
                    break
            else:
                step_in_units //= 2
        return menu

    def _neighbours(self, menu: Menu, step: int) -> Iterator[Menu]:
        """Yield the menus in which one order has moved by the step, pushing along any that it meets."""
        for moved in range(len(menu)):
            for move in (-step, step):
                orders = list(menu)
                orders[moved] += move
                for other in range(len(menu)):
                    pushed = orders[moved] + (other - moved) * self._unit
                    orders[other] = min(orders[other], pushed) if other < moved else max(orders[other], pushed)
                if 0 <= orders[0] <= self._max_least_order and self._fits(tuple(orders)):
                    yield tuple(orders)

    def _best_finalist(self, menu: Menu) -> Menu:
        """Try the best few menus of this length again, nearer to the true lead time, which favours narrower menus."""
        pending = max((trial.pending for trial in self._costs if trial.menu == menu), default=self._pending)
        tried = {trial.menu for trial in self._costs if len(trial.menu) == len(menu) and trial.pending == pending}
        finalists = sorted(tried | {menu}, key=lambda other: (self._cost(other, pending), other))[:_FINALISTS]
        return self._cheapest(finalists, max(self._affordable_pending(menu, _SHARE_FOR_A_FINAL), pending))

    def _cheapest(self, menus: Iterable[Menu], pending: int) -> Menu:
        return min(menus, key=lambda menu: self._cost(menu, pending))

    def _cost(self, menu: Menu, pending: int, extra_position: int = 0) -> float:
        """Return the cost of the best policy in this trial, or infinity if its solve does not converge."""
        trial = _Trial(menu, pending, extra_position)
        if trial not in self._costs:
            model = with_pending_orders(self._model, pending)
            try:
                solution = rough_solution(model, self._truncation(*trial), self._problem)
                self._costs[trial] = solution.cost
                slowness = solution.iterations / _TYPICAL_ITERATIONS
            except ConvergenceError:
                self._costs[trial] = math.inf
                slowness = _TYPICAL_ITERATIONS
            self._work_spent += slowness * self._work(menu, pending) + _OVERHEAD_OF_A_TRIAL
            self._progress.advance()
        return self._costs[trial]

    def _affordable_pending(self, menu: Menu, share: float) -> int:
        """Return the most pending orders at which a trial takes no more than this share of the true work.

        It is at least 1 if the model has any, because a trial with none would say too little.
        """
        max_work = max(share * self._work(menu), _WORK_ALWAYS_AFFORDABLE)
        pending = min(self._pending, 1)
        while len(menu) > 1 and pending < self._pending and self._work(menu, pending + 1) <= max_work:
            pending += 1
        return pending

    def _work(self, menu: Menu, pending: int | None = None) -> float:
        """Return the work of a solve with so many pending orders, by default the true number."""
        lines, states = self._truncation(menu, self._pending if pending is None else pending).size()
        return lines + states * max(states / lines / _TYPICAL_LINE_LENGTH, 1)

    def _fits(self, menu: Menu, extra_position: int = 0) -> bool:
        """Return whether the table fits at the true lead time, with all of the first line, as an evaluation needs."""
        rough = self._truncation(menu, self._pending, extra_position)
        whole = rough._replace(max_stock=long_run_stock(self._model, menu[0], rough.max_position))
        return fits(whole.bytes_needed(), self._problem.max_memory)

    def _truncation(self, menu: Menu, pending: int, extra_position: int = 0) -> MenuTruncation:
        model = with_pending_orders(self._model, pending)
        return rough_truncation(model, menu, heuristic_position(model, menu, self._problem) + extra_position)

    def _rounded(self, quantity: float, least_units: int = 1) -> int:
        return self._unit * max(round(quantity / self._unit), least_units)
