"""Multifrontal elimination (Duff and Reid, 1983), with pivots that are sums.

Notation
--------
J and e are as in `factors.py`, and `dissection.py` defines fronts, boundaries and children. States go by their position
in the order of elimination. A front has ``own`` states of its own, which are consecutive, and ``size`` states together
with its boundary. Within the front these have *local* indices, with the own states first.

Array layout
------------
The *frontal matrix* is dense, with ``size`` rows and a column more than that for the exits::

                 own   boundary   exits
    own        [  A       B        a  ]
    boundary   [  C       S        s  ]

Once the own states are eliminated, A, B and C are entries of the factors. They are stored flat and front after front:
first the rows of [A B], and then the rows of C. The *update* [S s] waits on a stack for the parent front, row by row.

Recursion
---------
For each front, with children before their parent:

1. The frontal matrix takes the entries of J and e in the rows and columns of the own states, but for those that an
   earlier front has taken.
2. The update of each child is taken off the stack and added in.
3. The own states are eliminated by the recursion in `factors.py`.
4. A, B and C are stored, and the update goes on the stack.
"""

from typing import NamedTuple

import numpy as np

from chains.arrays import Floats, Integers
from chains.elimination.factors import LEAST_PIVOT
from chains.running.compiled import at, inlined, kernel

# Pivots are taken a panel at a time. The rest of the matrix is then updated by matrix products, a tile of rows at a
# time, unless it has too few rows for that to pay.
_PANEL = 48
_TILE = 192
_MOST_ROWS_WITHOUT_PRODUCT = 8


class Fronts(NamedTuple):
    """All the fronts, in order of elimination.

    Attributes
    ----------
    starts : array
        The own states of front f are ``starts[f]`` up to ``starts[f + 1]``.
    boundary_pointers, boundaries : array
        Its boundary is ``boundaries[boundary_pointers[f] : boundary_pointers[f + 1]]``.
    child_counts : array
        The number of its children.
    factor_pointers : array
        Its part of `FactorArrays.entries` is ``factor_pointers[f]`` up to ``factor_pointers[f + 1]``.
    """

    starts: Integers
    boundary_pointers: Integers
    boundaries: Integers
    child_counts: Integers
    factor_pointers: Integers


class JumpArrays(NamedTuple):
    """J in CSR or in CSC form."""

    pointers: Integers
    indices: Integers
    probabilities: Floats


class OrderedChain(NamedTuple):
    """J by rows, J by columns, and e, with the states in order of elimination."""

    outgoing: JumpArrays
    incoming: JumpArrays
    exits: Floats


class FactorArrays(NamedTuple):
    """The blocks A, B and C of all the fronts, and the pivot of each state."""

    entries: Floats
    pivots: Floats


class FrontalWorkspace(NamedTuple):
    """What `eliminate` keeps from one call to the next.

    Attributes
    ----------
    local : array
        The local index of each state of the current front.
    updates, waiting : array
        The stack: the updates end to end, and the front that each came from.
    """

    local: Integers
    updates: Floats
    waiting: Integers


class Front(NamedTuple):
    """One front: its number, its first own state, how many it owns, and how many it has with its boundary."""

    number: int
    start: int
    own: int
    size: int


# The next three are compiled into `substitution_kernel.py` too. Numba renews a cached kernel only when its own file
# changes, so touch that file after a change to them.
@inlined
def front_at(fronts: Fronts, number: int) -> Front:
    start = fronts.starts[number]
    own = fronts.starts[number + 1] - start
    return Front(number, start, own, own + fronts.boundary_pointers[number + 1] - fronts.boundary_pointers[number])


@inlined
def state_at(fronts: Fronts, front: Front, local: int) -> int:
    """The state with this local index."""
    if local < front.own:
        return front.start + local
    return int(fronts.boundaries[at(fronts.boundary_pointers[at(front.number)] + local - front.own)])


@inlined
def factor_row(fronts: Fronts, front: Front, local: int) -> int:
    """Where the row with this local index starts in `FactorArrays.entries`."""
    within = local * front.size if local < front.own else front.own * front.size + (local - front.own) * front.own
    return int(fronts.factor_pointers[at(front.number)] + within)


@kernel
def eliminate(
    first: int,
    last: int,
    fronts: Fronts,
    chain: OrderedChain,
    factors: FactorArrays,
    workspace: FrontalWorkspace,
    height: int,
    top: int,
) -> tuple[int, int]:
    """Eliminate the fronts from `first` up to `last`.

    The stack holds `height` updates, with `top` numbers in all. It returns the new values of these two.
    """
    entries, pivots = factors
    local, updates, waiting = workspace
    for number in range(first, last):
        front = front_at(fronts, number)
        for i in range(front.size):
            local[at(state_at(fronts, front, i))] = i
        matrix = np.zeros((front.size, front.size + 1))
        _assemble(matrix, front, chain, local)
        for _ in range(fronts.child_counts[number]):
            height -= 1
            top = _add_update(matrix, fronts, waiting[height], local, updates, top)
        _eliminate_own_states(matrix, front.own, pivots[front.start : front.start + front.own])
        top = _store(matrix, fronts, front, entries, updates, top)
        waiting[height] = number
        height += 1
    return height, top


@inlined
def _assemble(matrix: Floats, front: Front, chain: OrderedChain, local: Integers) -> None:
    """Enter the jumps and exits of the own states, but for jumps to or from states that are already eliminated."""
    outgoing, incoming, exits = chain
    for i in range(front.own):
        state = front.start + i
        matrix[i, front.size] = exits[state]
        for entry in range(outgoing.pointers[state], outgoing.pointers[state + 1]):
            if outgoing.indices[entry] >= front.start:
                matrix[i, local[outgoing.indices[entry]]] = outgoing.probabilities[entry]
        for entry in range(incoming.pointers[state], incoming.pointers[state + 1]):
            if incoming.indices[entry] >= front.start + front.own:
                matrix[local[incoming.indices[entry]], i] = incoming.probabilities[entry]


@inlined
def _add_update(matrix: Floats, fronts: Fronts, child: int, local: Integers, updates: Floats, top: int) -> int:
    """Take the update of a child off the stack, add it to the frontal matrix, and return the new top."""
    first = fronts.boundary_pointers[child]
    count = fronts.boundary_pointers[child + 1] - first
    # The local index of each state of the child's boundary, and last the column of the exits.
    targets = np.full(count + 1, matrix.shape[0])
    for i in range(count):
        targets[i] = local[fronts.boundaries[first + i]]
    bottom = top - count * (count + 1)
    for i in range(count):
        row = matrix[targets[i]]
        for j in range(count + 1):
            row[at(targets[at(j)])] += updates[at(bottom + i * (count + 1) + j)]
    return int(bottom)


@kernel
def _eliminate_own_states(matrix: Floats, own: int, pivots: Floats) -> None:
    size = matrix.shape[0]
    width = size + 1
    for low in range(0, own, _PANEL):
        high = min(low + _PANEL, own)
        uses_products = size - high > _MOST_ROWS_WITHOUT_PRODUCT
        for i in range(low, size):
            row = matrix[i]
            is_in_panel = i < high
            # Below the panel, the columns to the right of it are left to the products.
            stop = high if uses_products and not is_in_panel else width
            for k in range(low, min(i, high)):
                factor = row[at(k)]
                if factor:
                    pivot_row = matrix[at(k)]
                    for j in range(k + 1, stop):
                        row[at(j)] += factor * pivot_row[at(j)]
            if is_in_panel:
                pivot = 0.0
                for j in range(i + 1, width):
                    pivot += row[at(j)]
                pivot = max(pivot, LEAST_PIVOT)
                pivots[i] = pivot
                for j in range(i + 1, width):
                    row[at(j)] /= pivot
        if uses_products:
            _add_panel_product(matrix, low, high)


@inlined
def _add_panel_product(matrix: Floats, low: int, high: int) -> None:
    """Do ``matrix[high:, high:] += matrix[high:, low:high] @ matrix[low:high, high:]``."""
    panel_rows = matrix[low:high, high:].copy()
    for first in range(high, matrix.shape[0], _TILE):
        product = np.dot(matrix[first : first + _TILE, low:high].copy(), panel_rows)
        for i in range(product.shape[0]):
            row = matrix[first + i]
            product_row = product[i]
            for j in range(product.shape[1]):
                row[at(high + j)] += product_row[at(j)]


@inlined
def _store(matrix: Floats, fronts: Fronts, front: Front, entries: Floats, updates: Floats, top: int) -> int:
    """Copy A, B and C to the factors, put the update on the stack, and return the new top."""
    update_width = front.size + 1 - front.own
    end = top
    for i in range(front.size):
        row = matrix[i]
        row_start = factor_row(fronts, front, i)
        for j in range(front.size if i < front.own else front.own):
            entries[at(row_start + j)] = row[at(j)]
        if i >= front.own:
            for j in range(update_width):
                updates[at(end + j)] = row[at(front.own + j)]
            end += update_width
    return end
