"""The expected time in each state of a chain, by one pass forward over its strongly connected components, compiled.

``arrivals[s]`` is the expected number of times that s is entered from the start or from an earlier component. Within a
component, the times solve ``times[s] * outflow[s] = arrivals[s] + sum(times[r] * moves[r, s] for r in the component)``.
That is done by the elimination of `chains.elimination.factors`, which for a single state is one division.
"""

import numpy as np

from chains.arrays import Floats, Integers
from chains.elimination.factors import LEAST_PIVOT
from chains.goals.rows import PairRows
from chains.running.compiled import at, kernel

_MOST_STATES = 64


@kernel
def visit_from(
    rows: PairRows, order: Integers, starts: Integers, end: int, arrivals: Floats, times: Floats, place_of: Integers
) -> int:
    """Solve the components before `end`, the last first, until one is too large or too stiff. Return how many are left.

    `rows` has the moves, and `place_of` is scratch space with -1 for every state.
    """
    # A row has the moves within the component, and then the exit. The row after the last has the arrivals.
    table = np.empty((_MOST_STATES + 1, _MOST_STATES + 1))
    for number in range(end - 1, -1, -1):
        first, size = starts[number], starts[number + 1] - starts[number]
        if size > _MOST_STATES:
            return number + 1
        for place in range(size):
            place_of[at(order[first + place])] = place
        for place in range(size):
            state = order[first + place]
            table[place, : size + 1] = 0
            table[size, place] = arrivals[state]
            for entry in range(rows.entry_starts[state], rows.entry_starts[state + 1]):
                column = place_of[at(rows.successors[entry])]
                table[place, size if column < 0 else column] += rows.probabilities[entry]
        for place in range(size):
            place_of[at(order[first + place])] = -1

        for place in range(size):
            pivot = 0.0
            for column in range(place + 1, size + 1):
                pivot += table[place, column]
            if pivot < LEAST_PIVOT:
                return number + 1
            for later in range(place + 1, size + 1):
                table[later, place] /= pivot
                if table[later, place] and place + 1 < size:
                    for column in range(place + 1, size + 1):
                        table[later, column] += table[later, place] * table[place, column]
        for place in range(size - 1, -1, -1):
            for later in range(place + 1, size):
                table[size, place] += table[size, later] * table[later, place]
            if not np.isfinite(table[size, place]):
                return number + 1

        for place in range(size):
            state = order[first + place]
            times[state] = table[size, place]
            for entry in range(rows.entry_starts[state], rows.entry_starts[state + 1]):
                arrivals[at(rows.successors[entry])] += times[state] * rows.probabilities[entry]
    return 0
