"""The chain from review to review under any policy, and its long-run averages."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache, partial
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np

from builders.core.adapter import ModelAdapter
from builders.core.from_step.measures import epoch_measures
from builders.core.from_step.transitions import Epoch
from builders.core.outcome import whole_order
from builders.core.protocols import Policy
from builders.core.service import cost_measures, service_measures
from builders.lost_sales.menus.process import MenuProcess
from builders.lost_sales.menus.reachable import reachable_part
from builders.lost_sales.menus.table import as_menu_table
from builders.lost_sales.menus.truncation import position_rise
from builders.lost_sales.optimum.review_process import ReviewProcess
from builders.lost_sales.parameters import LostSalesParameters, ReviewState, cost_parts, pending_orders
from builders.lost_sales.policy_evaluation.table import policy_table
from builders.lost_sales.review_cycle import ReviewCycle, RewardFunction
from builders.policies import ConstantOrder, ReorderPoint, ReorderQuantity
from chains import DecisionPolicy, MarkovChain, Problem, TooLargeError
from chains.arrays import Integers
from chains.averages.measures import Measure, Measures
from chains.averages.semi_markov import averages_per_time
from chains.averages.span_bounds import narrow_average
from chains.averages.sweeps import Sweep
from chains.distributions.tail_bounds import TRUNCATED_TAIL
from chains.interval import Interval, intersection
from chains.truncation.given_policy import DriftError

_REWARDS = ("cost", "lost", "stockouts", "on_hand", "ordering_cost")
# An enumeration has other names for these rewards.
_NAMES_IN_ENUMERATION = {"lost": "unmet", "on_hand": "mean_on_hand"}
_MOST_STORED_TRANSITIONS = 150_000
_NEGLIGIBLE_AVERAGE = 1e-9
# A stock counts as endless above this base, plus so many times the greatest demand of a lead time and a review period.
_ENDLESS_STOCK_BASE = 2**14
_ENDLESS_STOCK_SPANS = 20


def policy_chain(model: LostSalesParameters, policy: Policy[ReviewState], max_memory: int) -> MarkovChain:
    """Return the chain on the states that the policy reaches from the model's start."""
    transition = _CycleTransitions(model, policy)
    return MarkovChain.explore(model.start(policy), lambda state: transition(state).successors, max_memory=max_memory)


def policy_measures(model: LostSalesParameters, policy: Policy[ReviewState], problem: Problem) -> Measures:
    """Return the long-run cost and service of a policy: from a table of its orders, or else by enumeration."""
    max_memory = problem.max_memory

    @cache
    def enumerated() -> Measures:
        return epoch_measures(model.start(policy), _CycleTransitions(model, policy), model.demand.mean, max_memory)

    tabulated = None if _reaches_few_states(model, policy) else _tabulated(model, policy, max_memory)
    if tabulated is None:
        return enumerated()
    process, choices = tabulated
    is_stored = len(process) * process.row_length <= _MOST_STORED_TRANSITIONS or not pending_orders(model)
    if is_stored:
        matrix = process.rows(np.arange(len(process)), choices).matrix
        start = process.states.number("start", model.start(policy))
        rewards = {name: process.reward(name, choices) for name in _REWARDS}
        averages = averages_per_time(matrix, None, rewards, start, max_memory)
    else:
        averages = {name: _swept_bounds(process, choices, name, enumerated, max_memory) for name in _REWARDS}

    measures = _measures(model)
    if isinstance(process, MenuProcess) and not is_stored:
        # Such a table may fill the memory, and no search needs to drop it early. So each reward is finished before the
        # next begins, and the cost is left as the sum of its parts.
        averages = {name: _final_bounds(bounds, problem.tolerance / 2) for name, bounds in averages.items()}
    else:
        measures["cost"] = Measure.of("cost").within(0)
    return Measures(averages, measures, method="sparse matrix" if is_stored else "operator", states=len(process))


def _reaches_few_states(model: LostSalesParameters, policy: object) -> bool:
    """Return whether the policy reaches so few of a table's states that enumerating them is better.

    Batches leave most places in a long pipeline empty, and under constant demand each state has a single successor.
    """
    if pending_orders(model) <= 1:
        return False
    if not model.demand.variance:
        return True
    if isinstance(policy, ReorderPoint):
        return policy.S - policy.s > 2 * model.review_period * model.demand.mean
    return isinstance(policy, ReorderQuantity) and policy.Q > 1


def _tabulated(model: LostSalesParameters, policy: object, max_memory: int) -> tuple[ReviewProcess, Integers] | None:
    menu_table = as_menu_table(model, policy)
    if menu_table is not None:
        return reachable_part(model, menu_table, max_memory)
    return policy_table(model, policy, max_memory)


def _swept_bounds(
    process: ReviewProcess, choices: Integers, name: str, enumerated: Callable[[], Measures], max_memory: int
) -> Iterator[Interval]:
    """Return ever narrower bounds on the average of one reward.

    Sweeps bound the average from every start at once. Where it differs between starts they stop narrowing, and the
    enumeration of the reachable states takes over.
    """

    def from_the_start() -> Iterator[Interval]:
        with suppress(TooLargeError):
            yield from enumerated().brackets(_NAMES_IN_ENUMERATION.get(name, name))

    sweep = Sweep(partial(process.expect, choices), process.cycle.outstanding + 1, 2 * process.row_length)
    from_every_start = narrow_average(sweep, lambda: process.reward(name, choices), max_memory // 2)
    return accumulate(chain(from_every_start, from_the_start()), intersection)


def _final_bounds(narrowing: Iterable[Interval], tolerance: float) -> Iterator[Interval]:
    """Yield only the first bounds that are narrow enough, or else the last."""
    for bounds in narrowing:
        if bounds.width <= tolerance * max(bounds.value, _NEGLIGIBLE_AVERAGE):
            break
    del narrowing  # This frees its vectors, which would otherwise live as long as this generator.
    yield bounds


def _measures(model: LostSalesParameters) -> dict[str, Measure]:
    lost = Measure.of("lost")
    on_hand = Measure.of("on_hand")
    ordering = Measure.of("ordering_cost") if model.unit_cost or model.fixed_cost else Measure()
    costs = cost_measures(on_hand, model.holding_cost * on_hand, (model.shortage_cost or 0.0) * lost, ordering)
    return costs | service_measures(lost, model.demand.mean)


class StandingOrder(NamedTuple):
    """A policy that never stops ordering places this `quantity` at every position above `from_position`."""

    quantity: int
    from_position: int


def standing_order(policy: object) -> StandingOrder | None:
    """Return the standing order of a `ConstantOrder` or of a solution on a menu without 0, and otherwise None."""
    if isinstance(policy, ConstantOrder):
        return StandingOrder(policy.quantity, 2 * policy.quantity)
    if isinstance(policy, DecisionPolicy) and isinstance(policy.process, MenuProcess):
        truncation = policy.process.states.truncation
        if truncation.orders[0]:
            return StandingOrder(truncation.orders[0], truncation.max_position)
    return None


def checked_max_stock(model: LostSalesParameters, policy: object) -> float:
    """Return the stock that a standing order exceeds with probability under `TRUNCATED_TAIL`, or else infinity.

    It raises a `DriftError` if the standing order makes the stock grow without end.
    """
    standing = standing_order(policy)
    if standing is None:
        return math.inf
    return standing.from_position + position_rise(model, standing.quantity, TRUNCATED_TAIL)


class _CycleOutcome(NamedTuple):
    """The distribution of the stock on hand at the next review, and the expected totals over the cycle."""

    next_stocks: list[tuple[int, float]]
    lost: float
    held: float
    stockouts: float


class _CycleTransitions:
    """Gives, for the state at a review, what happens under a policy until the next review."""

    def __init__(self, model: LostSalesParameters, policy: Policy[ReviewState]) -> None:
        self._model = model
        self._rule = ModelAdapter(model).rule(policy)
        self._max_stock = checked_max_stock(model, policy)
        self._tables = cache(self._compute_tables)
        self._outcome = cache(self._compute_outcome)

    def __call__(self, state: ReviewState) -> Epoch:
        model = self._model
        order = whole_order(self._rule(state), state)
        on_hand, arriving, *pipeline = *state, order
        if not model.lead_time:
            on_hand += order
            arriving = 0
        next_stocks, lost, held, stockouts = self._outcome(on_hand, arriving)
        costs = cost_parts(model, held, lost, order)
        successors = [((stock, *pipeline), probability) for stock, probability in next_stocks]
        return Epoch((sum(costs), lost, held, stockouts, *costs), successors, model.review_period)

    def _compute_outcome(self, on_hand: int, arriving: int) -> _CycleOutcome:
        model = self._model
        stock = on_hand + arriving
        span = model.lead_time + model.review_period
        if stock > _ENDLESS_STOCK_BASE + _ENDLESS_STOCK_SPANS * model.demand.max * span:
            raise DriftError(f"under this policy the stock grows without end: it has reached {stock:,}")
        # The highest stock is not known in advance, so tables are made for powers of two.
        cycle, rewards = self._tables(2 ** stock.bit_length())
        probabilities = cycle.sales(on_hand, arriving)
        next_stocks = [
            (int(min(stock - int(sold), self._max_stock)), float(probabilities[sold]))
            for sold in np.flatnonzero(probabilities)
        ]
        per_period = [float(reward(np.array([on_hand]), np.array([arriving]))[0]) for reward in rewards]
        return _CycleOutcome(next_stocks, *(model.review_period * mean for mean in per_period))

    def _compute_tables(self, max_stock: int) -> tuple[ReviewCycle, list[RewardFunction]]:
        cycle = ReviewCycle(self._model.demand, self._model.lead_time, self._model.review_period, max_stock)
        return cycle, [cycle.reward(name) for name in ("lost", "on_hand", "stockouts")]
