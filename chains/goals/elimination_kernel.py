"""Policy iteration on a small component, with dense elimination, compiled.

The layout, the margins and the tests are those of `chains.goals.component_kernel`.
"""

import numpy as np

from chains.arrays import EPSILON, Floats, Integers
from chains.goals.component_kernel import Component, allowance, are_proven, right_sides
from chains.goals.rows import NO_PAIR
from chains.goals.totals import LOWER, UPPER
from chains.running.compiled import at, kernel

_MOST_POLICIES = 50
# With more jumps than this until the exit, the margins add up to more than the bound of an exact solve.
_MOST_JUMPS = 1e5


@kernel
def eliminate(component: Component, bounds: Floats, policy: Integers) -> int:
    """Return the number of policies until the bounds were proven, or 0 if they were not."""
    size = len(bounds)
    margin = 4 * component.rounding + 4 * size * EPSILON
    current = _proper_policy(component)
    for rounds in range(1, _MOST_POLICIES + 1):
        if not _evaluate(component, current, margin, bounds):
            return 0
        if are_proven(component, bounds, policy):
            return rounds
        for state in range(size):
            least = bounds[state, LOWER]
            for pair in range(component.pair_starts[state], component.pair_starts[state + 1]):
                lower, _, terms = right_sides(component, pair, bounds)
                if lower - allowance(component.rounding, terms) < least:
                    least = lower - allowance(component.rounding, terms)
                    current[state] = pair
    return 0


@kernel
def _proper_policy(component: Component) -> Integers:
    """In each state, a pair that may exit, or may jump to a state that has been given a pair before."""
    size = len(component.pair_starts) - 1
    policy = np.full(size, NO_PAIR)
    states_left = size
    for _ in range(size):
        for state in range(size):
            for pair in range(component.pair_starts[state], component.pair_starts[state + 1]):
                if policy[state] != NO_PAIR:
                    break
                leads_out = component.exits[pair] > 0
                for entry in range(component.entry_starts[pair], component.entry_starts[pair + 1]):
                    leads_out |= policy[component.successors[entry]] != NO_PAIR
                if leads_out:
                    policy[state] = pair
                    states_left -= 1
        if not states_left:
            break
    return policy


@kernel
def _evaluate(component: Component, policy: Integers, margin: float, bounds: Floats) -> bool:
    """Replace the bounds by the policy's totals, with margins that are sized by the old bounds.

    The recursion is that of `chains.elimination.factors`. Return False if the policy is too slow to exit.
    """
    size = len(bounds)
    # After the jumps, a row has its exit, and three costs: the lower, the upper, and 1 to count the jumps.
    exit_column, lower_column, upper_column, count_column = size, size + 1, size + 2, size + 3
    table = np.zeros((size, size + 4))
    for state, pair in enumerate(policy):
        if pair == NO_PAIR:
            return False
        for entry in range(component.entry_starts[pair], component.entry_starts[pair + 1]):
            table[state, component.successors[entry]] += component.jumps[entry]
        shift = allowance(margin, right_sides(component, pair, bounds)[2])
        table[state, exit_column] = component.exits[pair]
        table[state, lower_column] = component.costs[pair, LOWER] - shift
        table[state, upper_column] = component.costs[pair, UPPER] + shift
        table[state, count_column] = 1
    for state in range(size):
        pivot = 0.0
        for column in range(state + 1, exit_column + 1):
            pivot += table[state, at(column)]
        for column in range(state + 1, size + 4):
            table[state, at(column)] /= pivot
        for later in range(state + 1, size):
            jump = table[later, state]
            if jump:
                for column in range(state + 1, size + 4):
                    table[later, at(column)] += jump * table[state, at(column)]
    for state in range(size - 1, -1, -1):
        for later in range(state + 1, size):
            for column in range(lower_column, count_column + 1):
                table[state, column] += table[state, later] * table[later, column]
        if not table[state, count_column] <= _MOST_JUMPS:
            return False
        bounds[state, LOWER], bounds[state, UPPER] = table[state, lower_column], table[state, upper_column]
    return True
