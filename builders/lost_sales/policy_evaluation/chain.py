"""The chain from review to review under any policy, and its long-run averages."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache, partial
from itertools import accumulate, chain
from typing import Any

import numpy as np

from builders.core.adapter import ModelAdapter
from builders.core.from_step.enumeration import epoch_measures
from builders.core.from_step.transitions import Epoch
from builders.core.from_step.truncation import DriftError
from builders.core.outcome import whole_order
from builders.core.service import cost_measures, service_measures
from builders.lost_sales.menus.process import MenuProcess
from builders.lost_sales.menus.reachable import reachable_part
from builders.lost_sales.menus.table import as_menu_table
from builders.lost_sales.menus.truncation import position_rise
from builders.lost_sales.optimum.review_process import ReviewProcess
from builders.lost_sales.parameters import LostSalesParameters, cost_parts, pending_orders
from builders.lost_sales.policy_evaluation.table import policy_table
from builders.lost_sales.review_cycle import Cycle
from builders.policies import ConstantOrder, ReorderPoint, ReorderQuantity
from chains import DecisionPolicy, MarkovChain, Problem, TooLargeError
from chains.arrays import Integers
from chains.averages.measures import Measure, Measures
from chains.averages.semi_markov import averages_per_time
from chains.averages.span_bounds import narrow_average
from chains.averages.sweeps import Sweep
from chains.distributions.tail_bounds import CUT
from chains.interval import Interval, intersection

_REWARDS = ("cost", "lost", "stockouts", "on_hand", "ordering_cost")
_MOST_STORED_TRANSITIONS = 150_000
_NEXT_TO_NOTHING = 1e-9


def policy_chain(model: LostSalesParameters, policy: Any, available: int) -> MarkovChain:
    cycles = _Cycles(model, policy)
    return MarkovChain.explore(model.start(policy), lambda state: cycles(state).successors, max_memory=available)


def policy_measures(model: LostSalesParameters, policy: Any, problem: Problem) -> Measures:
    available = problem.max_memory

    @cache
    def explored() -> Measures:
        return epoch_measures(model.start(policy), _Cycles(model, policy), model.demand.mean, available)

    # Large batches leave most places in the pipeline empty, so few of a table's states are ever reached.
    is_sparse = isinstance(policy, ReorderPoint) and policy.S - policy.s > 2 * model.review_period * model.demand.mean
    is_sparse |= isinstance(policy, ReorderQuantity) and policy.Q > 1
    is_explored = pending_orders(model) > 1 and (is_sparse or not model.demand.variance)
    if is_explored or (table := _tabulated(model, policy, available)) is None:
        return explored()
    process, choices = table
    if len(process) * process.row_length <= _MOST_STORED_TRANSITIONS or not pending_orders(model):
        matrix = process.rows(np.arange(len(process)), choices).matrix
        start = process.states.number("start", model.start(policy))
        rewards = {name: process.reward(name, choices) for name in _REWARDS}
        averages, method = averages_per_time(matrix, None, rewards, start, available), "sparse matrix"
    else:
        averages = {name: _brackets(process, choices, name, explored, available) for name in _REWARDS}
        method = "operator"
    measures = _measures(model)
    if isinstance(process, MenuProcess) and method == "operator":
        # Such a table fills the memory, and is in no contest. So its rewards go one at a time, and the cost is a sum.
        averages = {name: _at_once(brackets, problem.tolerance / 2) for name, brackets in averages.items()}
    else:
        measures["cost"] = Measure.of("cost").within(0)
    return Measures(averages, measures, method=method, states=len(process))


def _at_once(brackets: Iterable[Interval], tolerance: float) -> Iterator[Interval]:
    """The first that is narrow enough, or else the last."""
    for bracket in brackets:
        if bracket.width <= tolerance * max(bracket.value, _NEXT_TO_NOTHING):
            break
    del brackets
    yield bracket


def _tabulated(model: LostSalesParameters, policy: Any, available: int) -> tuple[ReviewProcess, Integers] | None:
    menu = as_menu_table(model, policy)
    return reachable_part(model, menu, available) if menu else policy_table(model, policy, available)


def _brackets(
    process: ReviewProcess, choices: Integers, name: str, explored: Any, available: int
) -> Iterator[Interval]:
    """Sweeps bracket the average from every start at once. Should those differ, the reachable states decide."""

    def from_the_start() -> Iterator[Interval]:
        with suppress(TooLargeError):
            yield from explored().brackets({"lost": "unmet", "on_hand": "mean_on_hand"}.get(name, name))

    sweep = Sweep(partial(process.expect, choices), process.cycle.outstanding + 1, 2 * process.row_length)
    sweeps = narrow_average(sweep, lambda: process.reward(name, choices), available // 2)
    return accumulate(chain(sweeps, from_the_start()), intersection)


def _measures(model: LostSalesParameters) -> dict[str, Measure]:
    lost, on_hand = Measure.of("lost"), Measure.of("on_hand")
    ordering = Measure.of("ordering_cost") if model.unit_cost or model.fixed_cost else Measure()
    costs = cost_measures(on_hand, model.holding_cost * on_hand, (model.shortage_cost or 0.0) * lost, ordering)
    return costs | service_measures(lost, model.demand.mean)


def standing_order(policy: Any) -> tuple[int, int] | None:
    """For a policy that never stops ordering: what it orders above some position, and that position."""
    if isinstance(policy, DecisionPolicy) and isinstance(policy.process, MenuProcess):
        truncation = policy.process.states.truncation
        return (truncation.orders[0], truncation.max_position) if truncation.orders[0] else None
    return (policy.quantity, 2 * policy.quantity) if isinstance(policy, ConstantOrder) else None


def require_stable(model: LostSalesParameters, policy: Any) -> float:
    """The stock that such a policy passes with probability under 1e-15. Others have no such limit."""
    least = standing_order(policy)
    return math.inf if least is None else least[1] + position_rise(model, least[0], CUT)


class _Cycles:
    """What happens between a review and the next."""

    def __init__(self, model: LostSalesParameters, policy: Any) -> None:
        self._model, self._rule, self._most_stock = (
            model,
            ModelAdapter(model).rule(policy),
            require_stable(model, policy),
        )
        self._tables, self._selling = cache(self._tables_up_to), cache(self._sell)

    def __call__(self, state: tuple[int, ...]) -> Epoch:
        model, order = self._model, whole_order(self._rule(state), state)
        on_hand, arriving, *pipeline = *state, order
        stocks, lost, held, stockouts = (
            self._selling(on_hand, arriving) if model.lead_time else self._selling(on_hand + order, 0)
        )
        costs = cost_parts(model, held, lost, order)
        successors = [((stock, *pipeline), chance) for stock, chance in stocks]
        return Epoch((sum(costs), lost, held, stockouts, *costs), successors, model.review_period)

    def _tables_up_to(self, most: int) -> tuple[Cycle, list[Any]]:
        cycle = Cycle(self._model.demand, self._model.lead_time, self._model.review_period, most)
        return cycle, [cycle.reward(name) for name in ("lost", "on_hand", "stockouts")]

    def _sell(self, on_hand: int, arriving: int) -> tuple[Any, ...]:
        stock = on_hand + arriving
        if stock > 2**14 + 20 * self._model.demand.max * (self._model.lead_time + self._model.review_period):
            raise DriftError(f"under this policy the stock grows without end: it has reached {stock:,}")
        cycle, rewards = self._tables(2 ** stock.bit_length())
        chances = cycle.sales(on_hand, arriving)
        stocks = [
            (int(min(stock - int(sold), self._most_stock)), float(chances[sold])) for sold in np.flatnonzero(chances)
        ]
        return stocks, *(
            cycle.review_period * float(reward(np.array([on_hand]), np.array([arriving]))[0]) for reward in rewards
        )
