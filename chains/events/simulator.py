"""Compiled simulation of an event model, under a policy of any kind.

The policy is Python code, so the kernel cannot call it. The kernel reads actions from a cache, and stops at a state
whose action is missing. The policy is asked, and the kernel goes on. So a policy is asked only where it is needed.
"""

import math
from typing import NamedTuple

import numpy as np

from chains.arrays import Floats, Integers
from chains.errors import TooLargeError
from chains.events import simulator_kernel as kernel
from chains.events.batched_policy import BatchedPolicy
from chains.events.grid import KEY_LIMIT, Grid
from chains.events.policy_checks import raise_error_of_period, request_codes
from chains.events.simulator_program import pack
from chains.events.tables import Tables

_MOST_CACHE_ENTRIES = 2**25
_KEYS_PER_BATCH = 4096


class _CacheKeys(NamedTuple):
    """How the cache numbers what the policy sees, which is the state or some weighted sums of it.

    Attributes
    ----------
    terms : list
        For each slot, what each of its codes adds to the key.
    shape : tuple
        The keys number the entries of an array of this shape, in row-major order.
    least_sums : array or None
        For a policy that sees sums, the least value of each.
    """

    terms: list[Integers]
    shape: tuple[int, ...]
    least_sums: Integers | None = None


class EventSimulator:
    """Simulates the tables of a period under one policy, and keeps its cache from one call to the next."""

    def __init__(self, tables: Tables, policy: BatchedPolicy) -> None:
        self._tables = tables
        self._policy = policy
        self._program = pack(tables)
        grid = tables.grid
        # Where the policy draws at random, or the states are too many to number, they all share the key 0.
        self._asks_every_period = policy.is_random or (policy.sums is None and grid.size >= KEY_LIMIT)
        self._last_action: Floats = np.zeros(0)
        if self._asks_every_period:
            self._keys = _CacheKeys([np.zeros(length, np.int64) for length in grid.shape], shape=(1,))
        elif policy.sums is None:
            self._keys = _keys_of_states(grid)
        else:
            self._keys = _keys_of_sums(grid, np.asarray(policy.sums))
        self._cache = _empty_cache(tables, self._keys)

    def simulate_from(self, start: tuple[int, ...], uniforms: Floats) -> tuple[dict[str, float], tuple[int, ...]]:
        """The total of each amount, and the last state. `uniforms` has a row per period and a column per draw."""
        tables = self._tables
        ranges = tables.grid.values
        slot_codes = np.array(tables.grid.codes_of(start), np.int64)
        wire_codes = np.zeros(len(tables.values), np.int64)
        visits = np.zeros(len(self._program.is_unusable), np.int32)
        if self._asks_every_period:
            self._cache.tags[:] = 0
        period = 0
        while True:
            until = period + 1 if self._asks_every_period else len(uniforms)
            reason, period, key = kernel.simulate(
                period, uniforms[:until], slot_codes, wire_codes, self._program, self._cache, visits
            )
            state = tuple(int(values[code]) for values, code in zip(ranges, slot_codes, strict=True))
            if period == len(uniforms):
                return self._totals(visits), state
            if reason == kernel.FAILED:
                action = self._last_action if self._policy.is_random else self._policy.actions(np.array([state]))[0]
                raise_error_of_period(tables, state, action, wire_codes)
            self._fill_cache(key, state)

    def _totals(self, visits: Integers) -> dict[str, float]:
        totals = dict.fromkeys(self._tables.amounts, 0.0)
        first_rows = self._program.steps[:, kernel.FIRST_ROW]
        for table, first_row in zip(self._tables.steps, first_rows, strict=True):
            table_visits = visits[first_row : first_row + len(table)]
            visited = np.flatnonzero(table_visits)
            for name, by_row in table.amounts.items():
                totals[name] += float((table_visits[visited] * by_row[visited]).sum())
        return totals

    def _fill_cache(self, key: int, state: tuple[int, ...]) -> None:
        """Store the action for this key. A policy that is quick in batches is asked about the keys around it too."""
        key_count = math.prod(self._keys.shape)
        if self._policy.is_batched and 1 < key_count <= _MOST_CACHE_ENTRIES:
            first = key - key % _KEYS_PER_BATCH
            keys = np.arange(first, min(first + _KEYS_PER_BATCH, key_count))
            actions = self._policy.actions_or_nan(self._seen_at(keys))
        else:
            keys = np.array([key])
            actions = self._policy.actions(np.array([state]))
            self._last_action = actions[0]
        entries = keys % len(self._cache.tags)
        self._cache.tags[entries] = keys + 1
        decisions = [table for table in self._tables.steps if table.kind == "decision"]
        for column, decision in enumerate(decisions):
            self._cache.requests[entries, column] = request_codes(self._tables, decision, actions[:, column])

    def _seen_at(self, keys: Integers) -> Integers:
        """What the policy sees at each of these cache keys."""
        if self._keys.least_sums is None:
            return self._tables.grid.parts(keys)
        return np.transpose(np.unravel_index(keys, self._keys.shape)) + self._keys.least_sums


def _keys_of_states(grid: Grid) -> _CacheKeys:
    terms: list[Integers] = [
        stride * np.arange(length) for stride, length in zip(grid.strides, grid.shape, strict=True)
    ]
    return _CacheKeys(terms, grid.shape)


def _keys_of_sums(grid: Grid, weights: Integers) -> _CacheKeys:
    """Number the combinations of weighted sums. `weights` has a row for each sum and a column for each slot."""
    # For each slot, what each of its values (in the columns) adds to each sum (in the rows).
    shares = [np.outer(slot_weights, values) for slot_weights, values in zip(weights.T, grid.values, strict=True)]
    least_sums = sum((share.min(axis=1) for share in shares), np.zeros(len(weights), np.int64))
    lengths = sum((np.ptp(share, axis=1) for share in shares), np.ones(len(weights), np.int64))
    shape = tuple(lengths.tolist())
    if math.prod(shape) >= KEY_LIMIT:
        raise TooLargeError("the policy's sums have too many combinations to number")
    above_least = [share - share.min(axis=1, keepdims=True) for share in shares]
    return _CacheKeys([np.ravel_multi_index(tuple(share), shape) for share in above_least], shape, least_sums)


def _empty_cache(tables: Tables, keys: _CacheKeys) -> kernel.ActionCache:
    key_terms = np.zeros((len(keys.terms), max(tables.grid.shape, default=0)), np.int64)
    for slot, terms in enumerate(keys.terms):
        key_terms[slot, : len(terms)] = terms
    enough_for_all_keys = 2 ** (math.prod(keys.shape) - 1).bit_length()
    size = min(enough_for_all_keys, _MOST_CACHE_ENTRIES)
    requests = np.zeros((size, len(tables.decisions)), np.int32)
    return kernel.ActionCache(key_terms, tags=np.zeros(size, np.int64), requests=requests)
