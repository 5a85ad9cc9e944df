"""Compiled simulation of the lost-sales model under the built-in policies."""

import pickle
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np

from builders.core.outcome import REPORTED
from builders.core.protocols import Simulator
from builders.lost_sales.lookahead import Lookahead
from builders.lost_sales.menus.table import as_menu_table, reachable_stock
from builders.lost_sales.parameters import LostSalesParameters, cost_parts
from builders.lost_sales.policy_evaluation import kernel
from builders.lost_sales.policy_evaluation.chain import require_stable
from builders.lost_sales.policy_evaluation.table import policy_table
from builders.policies import (
    BaseStock,
    CappedBaseStock,
    ConstantOrder,
    Myopic,
    ProjectedInventoryLevel,
    ReorderPoint,
    ReorderQuantity,
)
from chains import DecisionPolicy, Pmf, TooLargeError
from chains.arrays import Integers
from chains.running.memory import COUNTLESS

# Beyond this, working out each order when it is needed is quicker than tabulating them all.
_BYTES_FOR_A_LOOKAHEAD_TABLE = 64_000_000
_DEMANDS_KEPT = 1_000_000


class _Draws:
    """Remembers the latest demands by the state of their generator, since a search plays many levels on the same."""

    def __init__(self, demand: Pmf) -> None:
        self._cumulative = np.append(np.cumsum(demand.probabilities)[:-1], 2.0)
        slices = 2 ** max(10, (4 * len(self._cumulative)).bit_length())
        self._guide = np.searchsorted(self._cumulative, np.arange(slices) / slices, side="right")
        self._kept: dict[Any, tuple[Integers, int, Any]] = {}
        self._room = _DEMANDS_KEPT

    def take(self, random: np.random.Generator, periods: int) -> tuple[Integers, int]:
        """With their sum."""
        key = pickle.dumps(random.bit_generator.state), periods
        if found := self._kept.get(key):
            random.bit_generator.state = found[2]
            return found[:2]
        demands = kernel.draw(random.random(periods), self._cumulative, self._guide)
        self._room -= periods + 100
        if self._room < 0:
            self._kept, self._room = {}, _DEMANDS_KEPT
        self._kept[key] = found = demands, int(demands.sum()), random.bit_generator.state
        return found[:2]


_draws_of = lru_cache(maxsize=1)(_Draws)


def compiled_player(model: LostSalesParameters, policy: Any, random: np.random.Generator) -> Simulator | None:
    """None for a policy that is not built in."""
    rule = _compiled_rule(model, policy)
    if rule is None:
        return None
    draws = _draws_of(model.demand)
    state = np.array(model.start(policy))
    pipeline, clock = np.zeros(model.lead_time + 1, np.int64), np.array([0, 0, state[0], state[0]])

    def simulate_periods(periods: int) -> dict[str, float]:
        demands, demanded = draws.take(random, periods)
        timing = model.lead_time, model.review_period
        lost, held, stockouts, units, orders = kernel.simulate_periods(demands, state, pipeline, clock, timing, *rule)
        ordering = model.unit_cost * units + model.fixed_cost * orders
        costs = *cost_parts(model, held, lost, 0)[:2], ordering
        totals = sum(costs), lost, held, stockouts, *costs
        return dict(zip(REPORTED, totals, strict=True), time=periods, demand=demanded)

    return simulate_periods


def _compiled_rule(model: LostSalesParameters, policy: Any) -> tuple[Any, ...] | None:
    no_places, no_lookahead = np.zeros((0, 0), np.int64), (np.zeros((0, 0, 0)), np.zeros((0, 0)), 0.0)
    if isinstance(policy, BaseStock | CappedBaseStock | ReorderPoint | ReorderQuantity | ConstantOrder):
        require_stable(model, policy)
        orders = [policy.order(position) for position in range(getattr(policy, "level", 0) + 1)]
        return kernel.BY_POSITION, np.array(orders), no_places, no_lookahead, None
    if menu := as_menu_table(model, policy):
        rule = kernel.BY_RULE, menu.choices, no_places, no_lookahead, tuple(menu.states.layout)
        return None if reachable_stock(model, menu) is None else rule
    with suppress(TooLargeError):
        allowance = COUNTLESS if isinstance(policy, DecisionPolicy) else _BYTES_FOR_A_LOOKAHEAD_TABLE
        if table := policy_table(model, policy, allowance):
            return kernel.BY_STATE, table[1], table[0].states.below, no_lookahead, None
    if isinstance(policy, Myopic | ProjectedInventoryLevel):
        ahead = Lookahead(model, policy)
        return kernel.BY_RULE, np.zeros(0, np.int64), no_places, (ahead.demands, ahead.costs, ahead.slack), None
    return None
