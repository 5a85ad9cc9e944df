"""Bounds on the values of one strongly connected component, compiled. The notation is that of `chains.goals.totals`.

Layout
------
A `Component` numbers its own states from 0, and holds only their allowed pairs. Each row has the probabilities of the
*jumps* to other states of the component, given that the state is left. The rest of the probability *exits*, to states
whose bounds are known. What those are worth is part of the pair's cost, which so has a lower and an upper bound.

Method
------
Two problems are solved side by side. One has each cost lowered by a small *margin*, as a share of the size of the
pair's terms, and the other has it raised. Once their solutions are met to within that margin, they pass the two tests
that prove bounds. As in optimistic value iteration (Hartmanns and Kaminski 2020), only the tests have to be trusted, so
the solutions may be found in any way: by `iteration_kernel` or by `elimination_kernel`. The bounds lie about twice the
margin apart for each jump until the exit.
"""

from typing import NamedTuple

import numpy as np

from chains.arrays import EPSILON, Flags, Floats, Integers
from chains.goals.rows import NO_PAIR, PairRows
from chains.goals.totals import LOWER, SMALLEST_SCALE, UPPER
from chains.running.compiled import at, inlined, kernel


class Component(NamedTuple):
    """`pairs` has the number of each pair in the whole process. `rounding` is that of the longest row."""

    pair_starts: Integers
    entry_starts: Integers
    successors: Integers
    jumps: Floats
    exits: Floats
    costs: Floats
    pairs: Integers
    rounding: float


@inlined
def allowance(share: float, size: float) -> float:
    """A share of the size of some terms. It is 0 only if they are, and covers their underflow."""
    return share * size + min(size, share * SMALLEST_SCALE)


@kernel
def component_of(
    rows: PairRows,
    costs: Floats,
    cost_error: float,
    is_allowed: Flags,
    states: Integers,
    bounds: Floats,
    place_of: Integers,
) -> Component:
    """Copy out the component of these states. `place_of` is scratch space, with -1 for every state."""
    most_pairs = most_entries = 0
    for place, state in enumerate(states):
        place_of[at(state)] = place
        first, end = rows.pair_starts[at(state)], rows.pair_starts[at(state + 1)]
        most_pairs += end - first
        most_entries += rows.entry_starts[at(end)] - rows.entry_starts[at(first)]
    pair_starts = np.zeros(len(states) + 1, rows.entry_starts.dtype)
    entry_starts = np.zeros(most_pairs + 1, rows.entry_starts.dtype)
    successors = np.empty(most_entries, rows.successors.dtype)
    jumps = np.empty(most_entries)
    exits = np.empty(most_pairs)
    own_costs = np.empty((most_pairs, 2))
    pairs = np.empty(most_pairs, rows.entry_starts.dtype)

    pair_count = entry_count = longest_row = 0
    for place, state in enumerate(states):
        for pair in range(rows.pair_starts[at(state)], rows.pair_starts[at(state + 1)]):
            if not is_allowed[at(pair)]:
                continue
            cost = lower = upper = costs[at(pair)]
            size = abs(cost)
            outflow = exiting = 0.0
            first, end = rows.entry_starts[at(pair)], rows.entry_starts[at(pair + 1)]
            for entry in range(first, end):
                successor, probability = at(rows.successors[at(entry)]), rows.probabilities[at(entry)]
                if place_of[successor] == place:
                    continue
                outflow += probability
                if place_of[successor] >= 0:
                    successors[at(entry_count)], jumps[at(entry_count)] = place_of[successor], probability
                    entry_count += 1
                else:
                    exiting += probability
                    lower += probability * bounds[successor, LOWER]
                    upper += probability * bounds[successor, UPPER]
                    size += probability * max(-bounds[successor, LOWER], bounds[successor, UPPER])
            if not outflow:
                if cost > 0:
                    continue
                # This is a stop. Or it gains for ever, and then its infinite value fails every test.
                lower = upper = -np.inf if cost else 0.0
                outflow = exiting = 1.0
            error = allowance((end - first + 8) * EPSILON, size) + (cost_error if cost else 0.0)
            own_costs[at(pair_count), LOWER] = (lower - error) / outflow
            own_costs[at(pair_count), UPPER] = (upper + error) / outflow
            exits[at(pair_count)] = exiting / outflow
            for entry in range(entry_starts[at(pair_count)], entry_count):
                jumps[at(entry)] /= outflow
            pairs[at(pair_count)] = pair
            pair_count += 1
            entry_starts[at(pair_count)] = entry_count
            longest_row = max(longest_row, end - first)
        pair_starts[place + 1] = pair_count
    for state in states:
        place_of[at(state)] = -1
    return Component(pair_starts, entry_starts, successors, jumps, exits, own_costs, pairs, (longest_row + 8) * EPSILON)


@inlined
def right_sides(component: Component, pair: int, bounds: Floats) -> tuple[float, float, float]:
    """The pair's right side at the lower and at the upper bounds, and the size of its terms."""
    lower, upper = component.costs[at(pair), LOWER], component.costs[at(pair), UPPER]
    size = max(abs(lower), abs(upper))
    for entry in range(component.entry_starts[at(pair)], component.entry_starts[at(pair + 1)]):
        successor, jump = at(component.successors[at(entry)]), component.jumps[at(entry)]
        lower += jump * bounds[successor, LOWER]
        upper += jump * bounds[successor, UPPER]
        size += jump * max(abs(bounds[successor, LOWER]), abs(bounds[successor, UPPER]))
    return lower, upper, size


@kernel
def are_proven(component: Component, bounds: Floats, policy: Integers) -> bool:
    """Whether the bounds pass both tests. If so, `policy` gets the first pair of each state that proves the upper."""
    for state in range(len(bounds)):
        policy[state] = NO_PAIR
        for pair in range(component.pair_starts[state], component.pair_starts[state + 1]):
            lower, upper, size = right_sides(component, pair, bounds)
            error = allowance(component.rounding, size)
            if not (np.isfinite(error) and bounds[state, LOWER] <= lower - error):
                return False
            if policy[state] == NO_PAIR and upper + error <= bounds[state, UPPER]:
                policy[state] = pair
        if policy[state] == NO_PAIR:
            return False
    return True
