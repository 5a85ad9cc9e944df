"""Which orders to put on the menu. Menus are tried at a shorter lead time, where a solve takes a moment."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise

from builders.lost_sales.limits import BYTES_PER_SOLVED_STATE, batch_size, likely_limits
from builders.lost_sales.menus.limits import likely_position, long_run_stock, proven_position
from builders.lost_sales.menus.solving import rough_extent, rough_solution
from builders.lost_sales.menus.states import Extent
from builders.lost_sales.parameters import LostSalesParameters, pending_orders, with_pending
from chains import ConvergenceError, Problem
from chains.running.memory import fits
from chains.running.progress import Progress

Menu = tuple[int, ...]

# Work counts in states, and gains in shares of the cost.
_TRIAL_TOLERANCE = 1e-5
_LEAST_GAIN, _GAIN_PER_STATE = 2e-5, 1e-12
_EVERY_ORDER_UP_TO = 1_000_000
_LEAST_TRIAL, _SHARE_OF_A_TRIAL, _SHARE_OF_A_FINAL = 100_000, 1 / 150, 1 / 20
_FINALISTS = 3
_MOST_WORK_IN_TRIALS, _WORK_OF_ANY_TRIAL = 100_000_000, 50_000
_PLAIN_LINE = 100


class MenuTrials:
    def __init__(self, model: LostSalesParameters, problem: Problem, progress: Progress) -> None:
        self._model, self._progress = model, progress
        self._problem, self._pending = replace(problem, tolerance=_TRIAL_TOLERANCE), pending_orders(model)
        self._sold = model.review_period * model.demand.mean
        self._spread = math.sqrt(model.review_period * model.demand.variance)
        # Closer to the mean demand, a high stock takes too long to drain.
        self._highest_least = max(math.ceil(self._sold - self._spread / 4 - 1e-8) - 1, 0)
        self._costs: dict[tuple[Menu, int, int], float] = {}
        self._spent = 0.0

    def best_menu(self) -> Menu:
        """Add an order, and move each while that helps, for as long as the table fits and the gain is worth it."""
        every = tuple(range(likely_limits(self._model, self._problem)[0] + 1))
        if self._fits(every) and self.work(every) <= _EVERY_ORDER_UP_TO:
            return every
        menu = self._descended((self._highest_least,), self._pending)
        while self._spent <= _MOST_WORK_IN_TRIALS and (longer := list(filter(self._fits, self._longer(menu)))):
            work = max(map(self.work, longer))
            pending = self._affordable(longer[0], _SHARE_OF_A_TRIAL)
            seeds = longer if len(menu) == 1 else [self._cheapest(longer, pending)]
            best = self._cheapest([self._descended(seed, pending) for seed in seeds], pending)
            if self._cost(best, pending) >= self._cost(menu, pending) * (1 - _LEAST_GAIN - _GAIN_PER_STATE * work):
                break
            menu = best
        return self._winner_among_those_like(menu)

    def extent(self, menu: Menu) -> Extent:
        """The limit on the position is raised while that helps, as it does where the largest order is too small."""
        pending, slack, step = self._affordable(menu, _SHARE_OF_A_TRIAL), 0, max(math.ceil(self._spread), 1)
        most = proven_position(self._model, menu, self._problem) - likely_position(self._model, menu, self._problem)
        while slack < most and self._fits(menu, wider := 2 * slack + step):
            if self._cost(menu, pending, wider) >= self._cost(menu, pending, slack) * (1 - _LEAST_GAIN):
                break
            slack = wider
        return self._extent(menu, self._pending, slack)

    def work(self, menu: Menu, pending: int | None = None) -> float:
        lines, states = self._extent(menu, self._pending if pending is None else pending).size()
        return lines + states * max(states / lines / _PLAIN_LINE, 1)

    def _longer(self, menu: Menu) -> list[Menu]:
        if len(menu) == 1:
            high = math.ceil(self._sold + self._spread / 2 + 1e-8)
            low = max(min(round(self._sold - self._spread / 2), self._highest_least), 0)
            return [(low, high), *[(0, max(batch_size(self._model), high))] * bool(self._model.fixed_cost)]
        step = max((menu[-1] - menu[0]) // len(menu), 1)
        added = {max(menu[0] - step, 0), *((low + high) // 2 for low, high in pairwise(menu)), menu[-1] + step}
        return [tuple(sorted({*menu, order})) for order in sorted(added - set(menu))]

    def _descended(self, menu: Menu, pending: int) -> Menu:
        step = max((menu[-1] - menu[0] or menu[0]) // (2 * len(menu)), 1)
        while step:
            ceiling = self._cost(menu, pending) * (1 - _TRIAL_TOLERANCE)
            better = next((other for other in self._near(menu, step) if self._cost(other, pending) < ceiling), None)
            menu, step = better or menu, step if better else step // 2
        return menu

    def _near(self, menu: Menu, step: int) -> Iterator[Menu]:
        """One order moves, and pushes along those that it meets."""
        for place in range(len(menu)):
            for move in (-step, step):
                orders = list(menu)
                orders[place] += move
                for other in range(len(menu)):
                    pushed = orders[place] + other - place
                    orders[other] = min(orders[other], pushed) if other < place else max(orders[other], pushed)
                if 0 <= orders[0] <= self._highest_least and self._fits(tuple(orders)):
                    yield tuple(orders)

    def _winner_among_those_like(self, menu: Menu) -> Menu:
        """A longer lead time favours a narrower menu, so the best few meet again nearer to the true one."""
        pending = max((own for other, own, _ in self._costs if other == menu), default=self._pending)
        rivals = {other for other, own, _ in self._costs if len(other) == len(menu) and own == pending} | {menu}
        finalists = sorted(rivals, key=lambda other: (self._cost(other, pending), other))[:_FINALISTS]
        return self._cheapest(finalists, max(self._affordable(menu, _SHARE_OF_A_FINAL), pending))

    def _cheapest(self, menus: Iterable[Menu], pending: int) -> Menu:
        return min(menus, key=lambda menu: self._cost(menu, pending))

    def _affordable(self, menu: Menu, share: float) -> int:
        """The most pending orders that take this share of the work."""
        most = max(share * self.work(menu), _LEAST_TRIAL)
        return next((pending for pending in range(self._pending, 0, -1) if self.work(menu, pending) <= most), 0)

    def _fits(self, menu: Menu, slack: int = 0) -> bool:
        """With all of the first line, as an evaluation needs it."""
        extent = self._extent(menu, self._pending, slack)
        extent = extent._replace(most_stock=long_run_stock(self._model, menu[0], extent.most_position))
        return fits(extent.bytes_needed(BYTES_PER_SOLVED_STATE), self._problem.max_memory)

    def _extent(self, menu: Menu, pending: int, slack: int = 0) -> Extent:
        model = with_pending(self._model, pending)
        return rough_extent(model, menu, likely_position(model, menu, self._problem) + slack)

    def _cost(self, menu: Menu, pending: int, slack: int = 0) -> float:
        if (key := (menu, pending, slack)) not in self._costs:
            model = with_pending(self._model, pending)
            try:
                self._costs[key] = rough_solution(model, self._extent(*key), self._problem).cost
            except ConvergenceError:
                self._costs[key] = math.inf
            self._spent += self.work(menu, pending) + _WORK_OF_ANY_TRIAL
            self._progress.advance()
        return self._costs[key]
