"""Finds or assigns the index of each successor of a frontier of states, by a hash table with open addressing.

Notation
--------
A state is a vector x of `width` whole numbers, its parts. The frontier is a run of consecutive states whose successors
are wanted. Move m leads from each of them to a successor, by setting a few parts to new values. A *candidate* is such
a successor before it has been looked up. The hash of a state is linear in its parts::

    h(x) = Σₖ a(k) x[k]  modulo 2⁶⁴,  for odd pseudo-random multipliers a(k)

Array layout
------------
states[i, k]
    Part k of state i, as int32. The first `count` rows are in use, and the rest is space for new states.
table[slot]
    The index of a state, or -1 if the slot is empty. Its length is a power of two. A state is in the first slot
    that was free, counting on from its *home slot*, which is made from the bits of h(x).
moves
    A `Moves` of `chains.states.frontier_layout`, which says what each move does to each state of the frontier.
rows
    A `FrontierRows` of the same module, which receives the frontier's rows of the CSR matrix.

Recursion
---------
For each state x of the frontier in order, and each move of positive weight in order, with y the successor::

    h(y) = h(x) + Σ a(k) (y[k] - x[k])  over the parts k that the move sets
    index(y) = the index in the table if y is there, and otherwise `count`, which then grows by one

The states therefore get their indices in the order of a breadth-first search.
"""

import numpy as np

from chains.arrays import Integers
from chains.running.compiled import at, inlined, kernel
from chains.states.frontier_layout import FrontierRows, Moves

# The candidates of this many states are built before any is looked up, so that their reads from memory overlap.
_STATES_PER_BATCH = 64


@inlined
def _hash_term(part: int, value: int) -> np.uint64:
    """Return a(part) times the value. The constants are those of the SplitMix64 generator."""
    seed = (np.uint64(part) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    multiplier = (seed ^ (seed >> np.uint64(29))) * np.uint64(0xBF58476D1CE4E5B9) | np.uint64(1)
    return np.uint64(value) * multiplier


@inlined
def _hash(states: Integers, index: int) -> np.uint64:
    total = np.uint64(0)
    for part in range(states.shape[1]):
        total += _hash_term(part, states[at(index), at(part)])
    return total


@inlined
def _home_slot(state_hash: np.uint64, slots: int) -> int:
    mixed = (state_hash ^ (state_hash >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
    return int(np.int64(mixed >> np.uint64(33)) & (slots - 1))


@kernel
def fill(states: Integers, count: int, table: Integers) -> None:
    """Enter the first `count` states into an empty table."""
    for index in range(count):
        slot = _home_slot(_hash(states, index), len(table))
        while table[at(slot)] >= 0:
            slot = (slot + 1) & (len(table) - 1)
        table[at(slot)] = index


@kernel
def expand(states: Integers, count: int, table: Integers, first: int, moves: Moves, rows: FrontierRows) -> int:
    """Fill in the `rows` of the frontier that begins at state `first`, and return the new count of states.

    `states` and `table` must have space for every successor, in case all are new.
    """
    move_count, frontier_size = moves.weights.shape
    width = states.shape[1]
    candidates = np.empty((_STATES_PER_BATCH * move_count, width), states.dtype)
    home_slots = np.empty(_STATES_PER_BATCH * move_count, np.int64)
    entry = 0
    for batch_start in range(0, frontier_size, _STATES_PER_BATCH):
        # Build the candidates of this batch, with their home slots and weights.
        built = 0
        for source in range(batch_start, min(batch_start + _STATES_PER_BATCH, frontier_size)):
            source_hash = _hash(states, first + source)
            for move in range(move_count):
                weight = moves.weights[at(move), at(source)]
                if weight <= 0:
                    continue
                candidate_hash = source_hash
                for part in range(width):
                    candidates[at(built), at(part)] = states[at(first + source), at(part)]
                for change in range(moves.change_starts[at(move)], moves.change_starts[at(move + 1)]):
                    changed = moves.changed_parts[at(change)]
                    value = moves.new_values[at(change), at(source)]
                    old_value = candidates[at(built), at(changed)]
                    candidate_hash += _hash_term(changed, value) - _hash_term(changed, old_value)
                    candidates[at(built), at(changed)] = value
                home_slots[at(built)] = _home_slot(candidate_hash, len(table))
                rows.weights[at(entry + built)] = weight
                built += 1
            rows.ends[at(source)] = entry + built

        # Prefetch each home slot, and then the state that it holds. These reads do not wait for each other, as those
        # of the search would. What they store is overwritten below, and only keeps the compiler from dropping them.
        for candidate in range(built):
            rows.columns[at(entry + candidate)] = max(table[at(home_slots[at(candidate)])], 0)
        for candidate in range(built):
            occupant = at(rows.columns[at(entry + candidate)])
            rows.columns[at(entry + candidate)] = states[occupant, 0] + states[occupant, at(width - 1)]

        # Look each candidate up by linear probing, and add it if it is new.
        for candidate in range(built):
            slot = home_slots[at(candidate)]
            while table[at(slot)] >= 0:
                index = table[at(slot)]
                difference = 0
                for part in range(width):
                    difference |= states[at(index), at(part)] ^ candidates[at(candidate), at(part)]
                if not difference:
                    break
                slot = (slot + 1) & (len(table) - 1)
            if table[at(slot)] < 0:
                for part in range(width):
                    states[at(count), at(part)] = candidates[at(candidate), at(part)]
                table[at(slot)] = count
                count += 1
            rows.columns[at(entry + candidate)] = table[at(slot)]
        entry += built
    return count
