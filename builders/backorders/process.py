"""The backorder model as a decision process on a range of inventory positions.

Notation
--------
h, b, c and K are the holding, shortage, unit and fixed costs, β is the discount factor, and G(y) is the holding and
shortage cost that is charged to the position y. A *phase* is a pair of a regime and the number of periods since the
last review. Each phase has an `OrderUpToProcess` on the same range of positions, in which only a review may order, and
a `RegimeProcess` joins them. Those two modules set out the recursion and the array layout.

Truncation
----------
The range ends at the top with a level that no optimal order exceeds. Over a finite horizon it goes down further than
the demand can take the start. Over an infinite horizon it goes down to where every review orders, or else none ever
does. The value function is linear from there on, so the backorders that fall out of the range are priced exactly, by
its slope.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from builders.backorders.level_bounds import (
    highest_level,
    highest_level_if_free,
    interest_per_cycle,
    lowest_reorder_point,
)
from builders.backorders.parameters import BackorderParameters
from builders.backorders.searches import CostedPolicy, best_reorder_point
from builders.backorders.tables import BackorderTables
from builders.core.order_up_to_process import OrderUpToProcess
from builders.core.regimes.demand import regimes_with_same_long_run
from builders.core.regimes.process import ActionRule, RegimeProcess
from builders.core.salvage import may_reward_stock
from builders.core.shortfall import mean_backorders
from chains import Bellman, Problem
from chains.arrays import Floats, Integers
from chains.decisions.problem import Criterion, period_count
from chains.distributions.convolution import convolve
from chains.running.memory import require_memory
from chains.states.labels import StateLabel, States
from chains.truncation.widening import extra_range

_BYTES_PER_STATE = 250


class _Phase(NamedTuple):
    regime: int
    # The number of periods since the last review.
    elapsed: int


class _Start(NamedTuple):
    """The first state, as a user writes it and in its parts. Plain demand is in regime 0."""

    label: StateLabel
    regime: int
    position: int


class _Ranges(NamedTuple):
    """The positions that are states, and the levels that a review may order up to."""

    positions: range
    levels: range


def position_process(tables: BackorderTables, problem: Problem) -> Bellman | None:
    """Return the decision process, or None if it is not known whether a review orders at very low positions."""
    if not _can_truncate_exactly(tables, problem):
        return None
    # Under the average criterion with plain demand, the best (s, S) policy is optimal, so the process only confirms it.
    is_known = problem.criterion is Criterion.AVERAGE and not tables.has_regimes
    optimum = best_reorder_point(tables.renewal) if is_known else None

    start = _start(tables, problem)
    ranges = _ranges(tables, problem, start.position, optimum)
    phases, phase_transitions = _phases(tables, problem, start.regime)
    size = len(phases) * len(ranges.positions)
    require_memory("the range of positions", size, _BYTES_PER_STATE * size, problem.max_memory, "Raise max_memory.")

    phase_processes = [_phase_process(tables, problem, phase, ranges, start.position) for phase in phases]
    has_horizon = problem.criterion is Criterion.FINITE_HORIZON
    process = RegimeProcess(
        phase_processes,
        phase_transitions,
        _states(phases, ranges.positions, tables.has_regimes),
        partial(_order_outside, ranges.positions, tables.has_regimes, has_horizon),
        has_decision=[phase.elapsed == 0 for phase in phases],
    )
    process.start = process.states.number("start", start.label)
    process.is_complete = not may_reward_stock(problem, tables.parameters.unit_cost)
    if optimum is not None:
        process.first_values = _relative_values(tables, optimum, ranges.positions, phase_processes)
    return process


def _never_orders(model: BackorderParameters, problem: Problem) -> bool:
    """Tell whether a backorder that waits for ever costs no more than a unit: b / (1 - β) ≤ c."""
    if problem.criterion is not Criterion.DISCOUNTED:
        return False
    return (model.shortage_cost or 0) <= model.unit_cost * (1 - problem.discount)


def _can_truncate_exactly(tables: BackorderTables, problem: Problem) -> bool:
    model = tables.parameters
    if problem.criterion is Criterion.FINITE_HORIZON or _never_orders(model, problem):
        return True
    orders_pay = (model.shortage_cost or 0) > interest_per_cycle(tables, problem.discount)
    return orders_pay and tables.greatest_demand > 0


def _start(tables: BackorderTables, problem: Problem) -> _Start:
    label = problem.start
    if label is None:
        label = (0, tables.default_start) if tables.has_regimes else tables.default_start
    parts = label if isinstance(label, tuple) else (label,)
    if tables.has_regimes:
        return _Start(label, regime=parts[0], position=parts[1])
    return _Start(label, regime=0, position=parts[0])


def _ranges(tables: BackorderTables, problem: Problem, start: int, optimum: CostedPolicy | None) -> _Ranges:
    """Choose the positions and the levels. The top rises with ``problem.widening``, and the start is always inside."""
    model = tables.parameters
    greatest_demand = tables.greatest_demand
    headroom = extra_range(problem, greatest_demand + 1)

    if problem.criterion is Criterion.FINITE_HORIZON:
        lowest = start - period_count(problem) * greatest_demand - 1
        level = highest_level(tables) if model.holding_cost else highest_level_if_free(tables, period_count(problem))
        highest = max(level + headroom, start)
        return _Ranges(range(lowest, highest + 1), levels=range(lowest + 1, highest + 1))

    never_orders = _never_orders(model, problem)
    if optimum is not None:
        reorder_point = optimum.policy.s
        level = optimum.policy.S
    elif never_orders:
        reorder_point = level = 0
    else:
        level = highest_level(tables)
        reorder_point = lowest_reorder_point(tables, problem.discount)
    # Between reviews the value includes G at the position itself, and G is linear only from 0 down.
    linear_from = min(reorder_point, 0) if model.review_period > 1 else reorder_point
    lowest = min(linear_from - model.review_period * greatest_demand, start)
    highest = max(level + headroom, start)
    levels = range(0) if never_orders else range(max(reorder_point, lowest + 1), highest + 1)
    return _Ranges(range(lowest, highest + 1), levels)


def _phases(tables: BackorderTables, problem: Problem, start_regime: int) -> tuple[list[_Phase], Floats]:
    """Return the phases and the matrix of the transitions between them.

    Under the average criterion, a phase is left out if it may have another average cost than a review in
    `start_regime`, as a weekly review on another day of the week has.
    """
    review_period = tables.parameters.review_period
    transitions = tables.phase_transitions
    kept: Integers = np.arange(len(transitions))
    if tables.has_regimes and problem.criterion is Criterion.AVERAGE:
        kept = regimes_with_same_long_run(transitions, start_regime * review_period)
    phases = [_Phase(*divmod(index, review_period)) for index in kept.tolist()]
    return phases, transitions[np.ix_(kept, kept)]


def _phase_process(
    tables: BackorderTables, problem: Problem, phase: _Phase, ranges: _Ranges, start: int
) -> OrderUpToProcess:
    model = tables.parameters
    demand = tables.regimes.demands[phase.regime]
    has_horizon = problem.criterion is Criterion.FINITE_HORIZON
    period_costs = tables.shortfalls[phase.regime].period_costs(model, np.array(ranges.positions))
    if not has_horizon:
        # From the position with index i, a mean of E(D - i)⁺ units falls out of the bottom of the range.
        dropped_backorders = mean_backorders(demand, np.arange(len(ranges.positions)))
        backorder_value = _backorder_value(model, problem, phase.elapsed + 1)
        period_costs = period_costs + problem.discount * backorder_value * dropped_backorders
    return OrderUpToProcess(
        demand,
        ranges.positions,
        ranges.levels if phase.elapsed == 0 else range(0),
        period_costs,
        start,
        greatest_fall=tables.greatest_demand if has_horizon else 0,
        unit_cost=model.unit_cost,
        fixed_cost=model.fixed_cost,
    )


def _backorder_value(model: BackorderParameters, problem: Problem, elapsed: int) -> float:
    """Return what one more backorder adds to the value of a very low position, `elapsed` periods after a review.

    It costs b in each period until the next review, and there it is bought, unless nothing is ever ordered.
    """
    shortage_cost = model.shortage_cost or 0
    value = shortage_cost / (1 - problem.discount) if _never_orders(model, problem) else model.unit_cost
    for _ in range(model.review_period - elapsed):
        value = shortage_cost + problem.discount * value
    return value


def _relative_values(
    tables: BackorderTables, optimum: CostedPolicy, positions: range, phase_processes: list[OrderUpToProcess]
) -> Floats:
    """Return the relative values of the best (s, S) policy. From them, one Bellman step gives tight bounds.

    At a review, with the renewal density m and the policy's cost g without the unit cost, the value of x is
    ``-c·(x - s)``, plus the review period times ``Σ m(j)·(G(x - j) - g)`` over j = 0, ..., x - s - 1.
    """
    renewal = tables.renewal
    unit_cost = tables.parameters.unit_cost
    reorder_point = optimum.policy.s
    all_positions = np.array(positions)
    above = all_positions[all_positions > reorder_point]
    density = renewal.renewal_density(len(above))
    excess_until_order = convolve(density, renewal.period_costs(above), len(above)) - optimum.cost * np.cumsum(density)
    at_review = -unit_cost * (all_positions - reorder_point).astype(np.float64)
    at_review[-len(above) :] += excess_until_order / renewal.review_rate

    # The other phases follow by backups, from the last period of the review cycle to the second.
    backwards = []
    values = at_review
    residuals = np.empty(len(positions))
    for process in reversed(phase_processes[1:]):
        process.best_rates(values, 1.0, residuals)
        values = values + residuals - optimum.cost - unit_cost * renewal.mean_demand
        backwards.append(values)
    return np.concatenate([at_review, *reversed(backwards)])


def _states(phases: list[_Phase], positions: range, has_regimes: bool) -> States:
    names = ["regime", "position"] if has_regimes else ["position"]
    if len(phases) == 1 and not has_regimes:
        return States(positions, names)
    labels = tuple(
        _label(regime if has_regimes else None, position, elapsed)
        for regime, elapsed in phases
        for position in positions
    )
    return States(labels, names)


def _label(regime: int | None, position: int, elapsed: int) -> int | tuple[int, ...]:
    """Return a state as users write it. Plain demand leaves out the regime, and a review leaves out `elapsed`."""
    if regime is None:
        return (position, elapsed) if elapsed else position
    return (regime, position, elapsed) if elapsed else (regime, position)


def _order_outside(
    positions: range, has_regimes: bool, has_horizon: bool, state: StateLabel, policy: ActionRule
) -> int | None:
    """Return the optimal order at a review whose position is outside the range, or None for any other state.

    Nothing is ordered above the range. Below it, the order goes up to the same level as from the lowest position.
    Over a finite horizon neither is known to hold, so the result is None.
    """
    *regime, position = state if isinstance(state, tuple) else (state,)
    is_review = len(regime) == (1 if has_regimes else 0)
    if has_horizon or not is_review:
        return None
    if not isinstance(position, int | np.integer) or position in positions:
        return None
    if position > positions[-1]:
        return 0
    lowest = positions[0]
    order = policy((*regime, lowest) if has_regimes else lowest)
    assert isinstance(order, int | np.integer)
    return order + lowest - position if order else 0
