"""The backorder model as a decision process on a range of positions, in each regime and period of a cycle."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy

from builders.backorders.parameters import BackorderParameters
from builders.backorders.searches import best_reorder_point
from builders.core.order_up_to_process import OrderUpToProcess
from builders.core.regimes.demand import MarkovDemand, envelope
from builders.core.regimes.process import RegimeProcess
from builders.core.shortfall import Shortfall, stock_and_backorders
from chains import Bellman, Problem
from chains.arrays import Floats, Integers
from chains.distributions.convolution import convolve
from chains.running.memory import require_memory
from chains.states.labels import States

# ruff: noqa: SLF001 (the model's tables are private to its users, not to its own folder)


def position_process(model: BackorderParameters, problem: Problem) -> Bellman | None:
    """None where orders may or may not pay. Far down every review orders, or none, so the value is linear there."""
    regimes, cycle, discount, penalty = model._regimes, model.review_period, problem.discount, model.shortage_cost or 0
    has_regimes, fall = isinstance(model.demand, MarkovDemand), max(own.max for own in regimes.demands)
    never_orders = not problem.horizon and discount < 1 and penalty <= model.unit_cost * (1 - discount)
    if not (problem.horizon or never_orders) and (penalty <= model.unit_cost * (1 - discount**cycle) or not fall):
        return None
    is_solved = problem.is_average and not has_regimes
    best = best_reorder_point(model._positions) if is_solved else None
    low, high = (best[0].s, best[0].S) if best else (0, 0) if never_orders else _limits(model, problem)
    start: Any = (
        problem.start
        if problem.start is not None
        else (0, first_position(model))
        if has_regimes
        else first_position(model)
    )
    position = start[has_regimes] if isinstance(start, tuple) else start
    high = max(high + (2**problem.widening - 1) * (fall + 1), position)
    lowest = (
        position - problem.horizon * fall - 1
        if problem.horizon
        else min(min(low, 0 if cycle > 1 else low) - cycle * fall, position)
    )
    phases, transitions = _phases(regimes, cycle, start[0] if has_regimes and problem.is_average else None)
    stocks, count = range(lowest, high + 1), len(phases)
    require_memory(
        "the range of positions",
        count * len(stocks),
        250 * count * len(stocks),
        problem.max_memory,
        "Raise max_memory.",
    )

    # By the periods since a review: how much more one more backorder costs, far down.
    slopes = [penalty / (1 - discount) if never_orders else model.unit_cost] * (cycle + 1)
    for elapsed in range(cycle - 1, 0, -1):
        slopes[elapsed] = penalty + discount * slopes[elapsed + 1]
    parts = []
    for regime, elapsed in phases:
        demand = regimes.demands[regime]
        fallen = stock_and_backorders(demand, np.arange(len(stocks)))[1] * (not problem.horizon)
        costs = model._shortfalls[regime].costs(model, np.array(stocks)) + discount * slopes[elapsed + 1] * fallen
        levels = (
            range(0)
            if elapsed or never_orders
            else range(lowest + 1 if problem.horizon else max(low, lowest + 1), high + 1)
        )
        part = OrderUpToProcess(demand, stocks, levels, costs, position, fall if problem.horizon else 0)
        part.unit_cost, part.fixed_cost = model.unit_cost, model.fixed_cost
        parts.append(part)
    labels = (
        stocks
        if count == 1 and not has_regimes
        else tuple(_label((regime,) * has_regimes, stock, elapsed) for regime, elapsed in phases for stock in stocks)
    )
    names = ["regime", "position"][not has_regimes :]
    process = RegimeProcess(
        parts, transitions, States(labels, names), partial(_beyond, None if problem.horizon else stocks, has_regimes)
    )
    process.start, process.is_complete = process.states.number("start", start), problem.terminal_value is None
    process.is_asked = np.array([not elapsed for _, elapsed in phases])
    if best:
        process.first_values = _values(model, parts, np.array(stocks), best[0].s, best[1])
    return process


def first_position(model: BackorderParameters) -> int:
    """The mean demand until an order would arrive."""
    return round(model._shortfalls[0].before.mean)


def highest_level(model: BackorderParameters) -> int:
    return _limits(model, Problem(horizon=1))[1]


def _phases(regimes: MarkovDemand, cycle: int, first: int | None) -> tuple[list[tuple[int, int]], Floats]:
    """Pairs of a regime and the periods since a review, and the moves between them.

    Only those that follow a review in the `first` regime are kept: a weekly review on another day has another cost.
    """
    moves = np.kron(regimes.transitions, np.roll(np.eye(cycle), 1, axis=1)).astype(np.float64)
    kept = np.arange(len(moves))
    if first is not None:
        kept = np.sort(scipy.sparse.csgraph.breadth_first_order(moves > 0, first * cycle, return_predecessors=False))
    return [divmod(phase, cycle) for phase in kept.tolist()], moves[np.ix_(kept, kept)]


def _least_rise(model: BackorderParameters, positions: Integers) -> Floats:
    """Of G from the first of the positions, in any regime."""
    return np.asarray(np.min([(costs := own.costs(model, positions)) - costs[0] for own in model._shortfalls], axis=0))


def _limits(model: BackorderParameters, problem: Problem) -> tuple[int, int]:
    """At or below the first an order pays, and none goes above the second (Veinott and Wagner 1965).

    Beyond each, one period's cost alone exceeds that at the nearest critical fractile by more than an order costs.
    """
    holding, penalty, fixed = model.holding_cost, model.shortage_cost or 0, model.fixed_cost
    longest = envelope(model._lead_time_and(model.review_period))
    top, bottom = (
        Shortfall.of(longest).cheapest_level(holding, penalty),
        min(Shortfall.of(own.charged).cheapest_level(holding, penalty) for own in model._shortfalls),
    )
    above = np.arange(top, max(top, longest.max) + math.ceil(fixed / holding) + 2)
    high = int(above[np.argmax(_least_rise(model, above) > fixed)])
    if problem.horizon:
        return 0, high
    interest = model.unit_cost * (1 - problem.discount**model.review_period)
    below = np.arange(bottom, -math.ceil((fixed + interest * bottom) / (penalty - interest)) - 2, -1)
    return int(below[np.argmax(_least_rise(model, below) - interest * (bottom - below) > fixed)]), high


def _values(model: BackorderParameters, parts: list[OrderUpToProcess], stocks: Integers, s: int, cost: float) -> Floats:
    """Those of the best (s, S) policy, from which one step closes the bracket."""
    positions, above = model._positions, stocks[stocks > s]
    visits, values = positions.visits(len(above)), -model.unit_cost * (stocks - s).astype(np.float64)
    values[-len(above) :] += (
        convolve(visits, positions.costs(above), len(above)) - cost * np.cumsum(visits)
    ) / positions.pace
    found, rates = [values], np.empty(len(stocks))
    for part in parts[:0:-1]:
        part.best_rates(found[-1], 1.0, rates)
        found.append(found[-1] + rates - cost - model.unit_cost * positions.mean_demand)
    return np.concatenate([values, *found[:0:-1]])


def _label(regime: tuple[int, ...], position: int, elapsed: int) -> Any:
    return (*regime, position, elapsed) if elapsed else (*regime, position) if regime else position


def _beyond(stocks: range | None, has_regimes: bool, state: Any, policy: Callable[[Any], Any]) -> Any:
    """Nothing is ordered above the range. Below it, the order goes up to the same level as from its bottom."""
    *regime, position = state if isinstance(state, tuple) else (state,)
    if stocks is None or len(regime) != has_regimes or not isinstance(position, int | np.integer) or position in stocks:
        return None
    order = 0 if position > stocks[-1] else policy(_label(tuple(regime), stocks[0], 0))
    return order and order + stocks[0] - position
