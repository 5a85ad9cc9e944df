"""The compiled loop of a simulation, which looks each period up in the tables.

Notation
--------
A *step* is one table; `tables.py` defines wires, rows and branches. ``state`` has the code of each slot, and ``codes``
has the code of each wire in the current period. ``uniforms`` has a row for each period and a column for each draw.

Array layout
------------
A `Program` holds the arrays of all the tables end to end. Its ``steps`` has a row for each table, which says where that
table's part of each array starts. ``visits`` is laid out as ``is_unusable`` is, with an entry for every row of a table.

Recursion
---------
A period copies ``state`` to the first wires, and then does this for each step::

    row = sum(stride * codes[wire] for each wire that the table reads)
    visits[row] += 1
    branch = the row itself, for a function
             the first branch of the row whose cumulative probability exceeds the uniform number, for a draw
             the branch that the policy requests in this state, for a decision
    codes[wire] = outputs[branch, wire], for each wire that the table writes

The final wires are the next ``state``. No amount is added up here: the totals follow from ``visits`` afterwards.
"""

from typing import NamedTuple

from chains.arrays import Floats, Integers
from chains.running.compiled import at, kernel

# The kinds of step.
FUNCTION, DRAW, DECISION = range(3)
# Why `simulate` stopped: it ran out of periods, it needs the policy's action, or it met an error.
DONE, NEEDS_ACTION, FAILED = range(3)


class Step(NamedTuple):
    """One row of `Program.steps`.

    Attributes
    ----------
    kind : int
    first_row, first_branch, first_output, first_lookup : int
        Where the table starts in ``is_unusable``, ``cumulative``, ``outputs`` and ``lookup``.
    lookup_width : int
        The number of entries of ``lookup`` for each of its rows.
    column : int
        The column of a draw in ``uniforms``, or that of a decision in `ActionCache.requests`.
    first_read, first_write, end_of_writes : int
        The bounds, within ``wires``, of the wires that it reads and of those that it writes.
    """

    kind: int
    first_row: int
    first_branch: int
    first_output: int
    first_lookup: int
    lookup_width: int
    column: int
    first_read: int
    first_write: int
    end_of_writes: int


# The columns of `Program.steps`, in the order of the fields of `Step`.
KIND, FIRST_ROW, FIRST_BRANCH, FIRST_OUTPUT, FIRST_LOOKUP, LOOKUP_WIDTH, COLUMN = range(7)
FIRST_READ, FIRST_WRITE, END_OF_WRITES = range(7, 10)


class Program(NamedTuple):
    """All the tables of a period, end to end.

    Attributes
    ----------
    steps : array
        A `Step` for each table.
    wires, strides : array
        The wires that each table reads and then those that it writes, and the stride in its rows of each that it reads.
    is_unusable : array
        For each row, 1 if it has a fault or is forbidden.
    outputs : array
        For each branch, the code of each wire that it writes.
    lookup : array
        For each row of a decision, the branch for each code of a request, or -1. For each row of a draw, a guide
        table: for each of some equal slices of [0, 1), the branch from which the search starts.
    cumulative : array
        For each branch of a draw, the distribution function within its row.
    final_wires : array
        The wire that each slot of the next state takes.
    """

    steps: Integers
    wires: Integers
    strides: Integers
    is_unusable: Integers
    outputs: Integers
    lookup: Integers
    cumulative: Floats
    final_wires: Integers


class ActionCache(NamedTuple):
    """The policy's actions so far, in a direct-mapped cache whose length is a power of 2.

    The *cache key* of a state is the sum of ``key_terms[slot, code]`` over its slots. The low bits of that key give
    the state's entry.

    Attributes
    ----------
    tags : array
        For each entry, 1 more than the key that it holds, or 0 if it is empty.
    requests : array
        For each entry and each decision, the code of the policy's request, or -1 if no row could serve it.
    """

    key_terms: Integers
    tags: Integers
    requests: Integers


@kernel
def simulate(
    first_period: int,
    uniforms: Floats,
    state: Integers,
    codes: Integers,
    program: Program,
    cache: ActionCache,
    visits: Integers,
) -> tuple[int, int, int]:
    """Run from `first_period` on, and return why it stopped, in which period, and the cache key of the state there.

    `state` is left as it was at the start of that period.
    """
    steps = program.steps
    wires = program.wires
    strides = program.strides
    is_unusable = program.is_unusable
    outputs = program.outputs
    lookup = program.lookup
    cumulative = program.cumulative
    final_wires = program.final_wires
    key_terms, tags, requests = cache
    low_bits = len(tags) - 1
    for period in range(first_period, len(uniforms)):
        key = 0
        for slot in range(len(state)):
            codes[at(slot)] = state[at(slot)]
            key += key_terms[at(slot), at(state[at(slot)])]
        cache_entry = at(key & low_bits)
        if tags[cache_entry] != key + 1:
            return NEEDS_ACTION, period, key

        for step in range(len(steps)):
            row = 0
            for entry in range(steps[at(step), FIRST_READ], steps[at(step), FIRST_WRITE]):
                row += strides[at(entry)] * codes[at(wires[at(entry)])]
            if is_unusable[at(steps[at(step), FIRST_ROW] + row)]:
                return FAILED, period, key
            visits[at(steps[at(step), FIRST_ROW] + row)] += 1

            branch = row
            if steps[at(step), KIND] != FUNCTION:
                width = steps[at(step), LOOKUP_WIDTH]
                column = at(steps[at(step), COLUMN])
                row_lookup = steps[at(step), FIRST_LOOKUP] + row * width
                if steps[at(step), KIND] == DRAW:
                    uniform = uniforms[at(period), column]
                    branch = lookup[at(row_lookup + int(uniform * width))]
                    while cumulative[at(steps[at(step), FIRST_BRANCH] + branch)] <= uniform:
                        branch += 1
                else:
                    request = requests[cache_entry, column]
                    branch = lookup[at(row_lookup + request)] if request >= 0 else -1
                    if branch < 0:
                        return FAILED, period, key

            first_write = steps[at(step), FIRST_WRITE]
            end_of_writes = steps[at(step), END_OF_WRITES]
            output_offset = steps[at(step), FIRST_OUTPUT] + branch * (end_of_writes - first_write) - first_write
            for entry in range(first_write, end_of_writes):
                codes[at(wires[at(entry)])] = outputs[at(output_offset + entry)]

        for slot in range(len(state)):
            state[at(slot)] = codes[at(final_wires[at(slot)])]
    return DONE, len(uniforms), 0
