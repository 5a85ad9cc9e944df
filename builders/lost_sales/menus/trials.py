"""Which orders to put on the menu. Menus are tried at a shorter lead time, where a solve takes a moment."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise

from builders.lost_sales.menus.solving import rough_solution, rough_truncation
from builders.lost_sales.menus.states import MenuTruncation
from builders.lost_sales.menus.truncation import heuristic_position, long_run_stock, proven_position
from builders.lost_sales.optimum.order_limits import BYTES_PER_SOLVED_STATE, economic_order_quantity, heuristic_limits
from builders.lost_sales.parameters import LostSalesParameters, pending_orders, with_pending_orders
from chains import ConvergenceError, Problem
from chains.distributions.convolution import common_factor
from chains.running.memory import fits
from chains.running.progress import Progress

Menu = tuple[int, ...]

# Work counts in states whose lines are no longer than a plain one, and gains in shares of the cost.
_PLAIN_LINE, _PLAIN_ITERATIONS = 60, 60
_TRIAL_TOLERANCE = 1e-5
_LEAST_GAIN, _GAIN_PER_STATE = 2e-5, 1e-12
_EVERY_ORDER_UP_TO = 1_000_000
_LEAST_TRIAL, _SHARE_OF_A_TRIAL, _SHARE_OF_A_FINAL = 100_000, 1 / 150, 1 / 20
_FINALISTS = 3
_WORK_FOR_TRIALS, _WORK_OF_ANY_TRIAL = 50_000_000, 50_000
_STEPS_PER_DEVIATION = 6


class MenuTrials:
    def __init__(self, model: LostSalesParameters, problem: Problem, progress: Progress) -> None:
        self._model, self._progress = model, progress
        self._problem, self._pending = replace(problem, tolerance=_TRIAL_TOLERANCE), pending_orders(model)
        self._sold = model.review_period * model.demand.mean
        self._spread = math.sqrt(model.review_period * model.demand.variance)
        self._pack = common_factor(model.demand.probabilities)
        self._unit = self._pack * max(int(self._spread / _STEPS_PER_DEVIATION / self._pack), 1)
        # Closer to the mean demand, a high stock takes too long to drain.
        self._highest_least = self._unit * max(math.ceil((self._sold - self._spread / 4) / self._unit - 1e-8) - 1, 0)
        self._costs: dict[tuple[Menu, int, int], float] = {}
        self._spent = 0.0

    def best_menu(self) -> Menu:
        """Add an order, and move each while that helps, for as long as the table fits and the gain is worth it."""
        every = tuple(range(0, heuristic_limits(self._model, self._problem)[0] + self._pack, self._pack))
        if self._fits(every) and self._work(every) <= _EVERY_ORDER_UP_TO:
            return every
        if not (pairs := list(filter(self._fits, self._pairs()))):
            return self._descended((self._highest_least,), 0)
        pending = self._affordable(pairs[0], _SHARE_OF_A_TRIAL)
        menu = self._cheapest([self._descended(pair, pending) for pair in pairs], pending)
        while longer := list(filter(self._fits, self._longer(menu))):
            work, pending = min(map(self._work, longer)), self._affordable(longer[0], _SHARE_OF_A_TRIAL)
            if self._spent > _WORK_FOR_TRIALS + work / 2 or work > self._most_work:
                break
            best = self._descended(self._cheapest(longer, pending), pending)
            if self._cost(best, pending) >= self._cost(menu, pending) * (1 - _LEAST_GAIN - _GAIN_PER_STATE * work):
                break
            menu = best
        return self._winner_among_those_like(menu)

    def truncation(self, menu: Menu) -> MenuTruncation:
        """The limit on the position is raised while that helps, as it does where the largest order is too small."""
        pending, slack, step = self._affordable(menu, _SHARE_OF_A_TRIAL), 0, max(math.ceil(self._spread), 1)
        most = proven_position(self._model, menu, self._problem) - heuristic_position(self._model, menu, self._problem)
        while slack < most and self._fits(menu, wider := 2 * slack + step):
            if self._cost(menu, pending, wider) >= self._cost(menu, pending, slack) * (1 - _LEAST_GAIN):
                break
            slack = wider
        return self._extent(menu, self._pending, slack)

    def _work(self, menu: Menu, pending: int | None = None) -> float:
        lines, states = self._extent(menu, self._pending if pending is None else pending).size()
        return lines + states * max(states / lines / _PLAIN_LINE, 1)

    @property
    def _most_work(self) -> float:
        """Long lines take more time than their memory says."""
        return max(self._problem.max_memory / BYTES_PER_SOLVED_STATE, _WORK_FOR_TRIALS)

    def _pairs(self) -> list[Menu]:
        low = min(self._in_units(self._sold - self._spread, least=0), self._highest_least)
        high = max(self._in_units(self._sold + self._spread / 2), self._highest_least + self._unit)
        batch = max(self._in_units(economic_order_quantity(self._model)), high)
        return [(low, high), *[(0, batch)] * bool(self._model.fixed_cost)]

    def _longer(self, menu: Menu) -> list[Menu]:
        step = self._in_units(min((menu[-1] - menu[0]) // len(menu), self._spread))
        between = (self._in_units((low + high) // 2) for low, high in pairwise(menu))
        added = {max(menu[0] - step, 0), *between, menu[-1] + step} - set(menu)
        return [tuple(sorted({*menu, order})) for order in sorted(added)]

    def _in_units(self, quantity: float, least: int = 1) -> int:
        """Orders are whole packs of the demand, and coarser where it varies widely."""
        return self._unit * max(round(quantity / self._unit), least)

    def _descended(self, menu: Menu, pending: int) -> Menu:
        units = max(int((menu[-1] - menu[0] or self._spread) / (2 * len(menu) * self._unit)), 1)
        while units:
            ceiling, near = self._cost(menu, pending) * (1 - _TRIAL_TOLERANCE), self._near(menu, units * self._unit)
            better = next((other for other in near if self._cost(other, pending) < ceiling), None)
            menu, units = better or menu, units if better else units // 2
        return menu

    def _near(self, menu: Menu, step: int) -> Iterator[Menu]:
        """One order moves, and pushes along those that it meets."""
        for place in range(len(menu)):
            for move in (-step, step):
                orders = list(menu)
                orders[place] += move
                for other in range(len(menu)):
                    pushed = orders[place] + (other - place) * self._unit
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
        """The most pending orders that take this share of the work. With none, a trial would say too little."""
        most, pending = max(share * self._work(menu), _LEAST_TRIAL), min(self._pending, 1)
        while len(menu) > 1 and pending < self._pending and self._work(menu, pending + 1) <= most:
            pending += 1
        return pending

    def _fits(self, menu: Menu, slack: int = 0) -> bool:
        """With all of the first line, as an evaluation needs it."""
        truncation = self._extent(menu, self._pending, slack)
        truncation = truncation._replace(max_stock=long_run_stock(self._model, menu[0], truncation.max_position))
        return fits(truncation.bytes_needed(), self._problem.max_memory)

    def _extent(self, menu: Menu, pending: int, slack: int = 0) -> MenuTruncation:
        model = with_pending_orders(self._model, pending)
        return rough_truncation(model, menu, heuristic_position(model, menu, self._problem) + slack)

    def _cost(self, menu: Menu, pending: int, slack: int = 0) -> float:
        if (key := (menu, pending, slack)) not in self._costs:
            model = with_pending_orders(self._model, pending)
            try:
                solution = rough_solution(model, self._extent(*key), self._problem)
                self._costs[key], slowness = solution.cost, solution.iterations / _PLAIN_ITERATIONS
            except ConvergenceError:
                self._costs[key], slowness = math.inf, _PLAIN_ITERATIONS
            self._spent += slowness * self._work(menu, pending) + _WORK_OF_ANY_TRIAL
            self._progress.advance()
        return self._costs[key]
