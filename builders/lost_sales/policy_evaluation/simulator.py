"""Compiled simulation of the lost-sales model under the built-in policies."""

import pickle
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from builders.core.outcome import REPORTED
from builders.core.protocols import Policy, Simulator
from builders.lost_sales.lookahead import Lookahead
from builders.lost_sales.menus.layout import MenuLayout
from builders.lost_sales.menus.table import as_menu_table, reachable_stock
from builders.lost_sales.parameters import LostSalesParameters, ReviewState, cost_parts
from builders.lost_sales.policy_evaluation import kernel
from builders.lost_sales.policy_evaluation.chain import checked_max_stock
from builders.lost_sales.policy_evaluation.kernel import CompiledPolicy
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
# The cache of demands holds about this many, and counts each batch as so many more than it has.
_DEMANDS_CACHED = 1_000_000
_OVERHEAD_OF_A_BATCH = 100


class _DemandBatch(NamedTuple):
    demands: Integers
    total: int
    generator_state_after: Mapping[str, object]


class _DemandSampler:
    """Draws demands, and caches them by the state of the generator, since a search runs many policies on the same."""

    def __init__(self, demand: Pmf) -> None:
        # The last entry is above any uniform number, whatever the rounding of the sum.
        self._cumulative = np.append(np.cumsum(demand.probabilities)[:-1], 2.0)
        slices = 2 ** max(10, (4 * len(self._cumulative)).bit_length())
        self._guide = np.searchsorted(self._cumulative, np.arange(slices) / slices, side="right")
        self._cache: dict[tuple[bytes, int], _DemandBatch] = {}
        self._free_space = _DEMANDS_CACHED

    def draw(self, random: np.random.Generator, periods: int) -> _DemandBatch:
        """Return the next demands. The generator ends in the same state whether or not they were cached."""
        key = pickle.dumps(random.bit_generator.state), periods
        batch = self._cache.get(key)
        if batch is not None:
            random.bit_generator.state = batch.generator_state_after
            return batch
        demands = kernel.draw(random.random(periods), self._cumulative, self._guide)
        self._free_space -= periods + _OVERHEAD_OF_A_BATCH
        if self._free_space < 0:
            self._cache = {}
            self._free_space = _DEMANDS_CACHED
        batch = _DemandBatch(demands, int(demands.sum()), random.bit_generator.state)
        self._cache[key] = batch
        return batch


_sampler_of = lru_cache(maxsize=1)(_DemandSampler)


def compiled_simulator(
    model: LostSalesParameters, policy: Policy[ReviewState], random: np.random.Generator
) -> Simulator | None:
    """Return a function that simulates so many further periods, or None for a policy that cannot be compiled."""
    compiled = _compiled_policy(model, policy)
    if compiled is None:
        return None
    compiled_policy, menu = compiled
    sampler = _sampler_of(model.demand)
    state = np.array(model.start(policy))
    arrivals = np.zeros(model.lead_time + 1, np.int64)
    clock = np.zeros(4, np.int64)
    clock[kernel.ON_HAND] = clock[kernel.POSITION] = state[0]

    def simulate(periods: int) -> dict[str, float]:
        batch = sampler.draw(random, periods)
        lost, held, stockouts, units_ordered, orders_placed = kernel.simulate_periods(
            batch.demands, state, arrivals, clock, model.lead_time, model.review_period, compiled_policy, menu
        )
        holding, shortage, _ = cost_parts(model, held, lost, order=0)
        ordering = model.unit_cost * units_ordered + model.fixed_cost * orders_placed
        costs = holding, shortage, ordering
        reported = sum(costs), lost, held, stockouts, *costs
        return dict(zip(REPORTED, reported, strict=True), time=periods, demand=batch.total)

    return simulate


def _compiled_policy(model: LostSalesParameters, policy: object) -> tuple[CompiledPolicy, MenuLayout | None] | None:
    """Return the policy as arrays, with the layout of its table if it is on a menu; or None if it has no such form."""
    if isinstance(policy, BaseStock | CappedBaseStock | ReorderPoint | ReorderQuantity | ConstantOrder):
        checked_max_stock(model, policy)
        orders = [policy.order(position) for position in range(getattr(policy, "level", 0) + 1)]
        return CompiledPolicy(kernel.BY_POSITION, np.array(orders)), None

    menu_table = as_menu_table(model, policy)
    if menu_table is not None:
        if reachable_stock(model, menu_table) is None:
            return None
        return CompiledPolicy(kernel.BY_MENU, menu_table.choices), menu_table.states.layout

    # A solved policy has its table already.
    max_memory = COUNTLESS if isinstance(policy, DecisionPolicy) else _BYTES_FOR_A_LOOKAHEAD_TABLE
    with suppress(TooLargeError):
        tabulated = policy_table(model, policy, max_memory)
        if tabulated is not None:
            process, choices = tabulated
            return CompiledPolicy(kernel.BY_STATE, choices, process.states.cumulative_counts), None

    if isinstance(policy, Myopic | ProjectedInventoryLevel):
        return CompiledPolicy(kernel.BY_LOOKAHEAD, lookahead=Lookahead(model, policy).tables), None
    return None
