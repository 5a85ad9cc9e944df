"""Packs the tables of a period into the flat arrays that `simulator_kernel.py` reads."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from chains.arrays import Floats, Integers
from chains.events.policy_checks import branch_by_request
from chains.events.simulator_kernel import DECISION, DRAW, FUNCTION, Program, Step
from chains.events.tables import Table, Tables

_KINDS = {"function": FUNCTION, "draw": DRAW, "decision": DECISION}
# A guide table has at least this many slices for each branch of a row, and about this many or more over all its rows.
_SLICES_PER_BRANCH = 4
_SLICES_PER_TABLE = 4096
# The last branch of a row gets this cumulative probability, so that rounding cannot carry a search past it.
_ABOVE_ONE = 2.0


def pack(tables: Tables) -> Program:
    steps: list[Step] = []
    wires: list[int] = []
    strides: list[int] = []
    is_unusable: list[Integers] = []
    outputs: list[Integers] = []
    lookups: list[Integers] = []
    cumulatives: list[Floats] = []
    for position, table in enumerate(tables.steps):
        cumulative, lookup = _branch_finders(tables, table)
        first_write = len(wires) + len(table.reads)
        step = Step(
            kind=_KINDS[table.kind],
            first_row=sum(map(len, is_unusable)),
            first_branch=sum(map(len, cumulatives)),
            first_output=sum(map(len, outputs)),
            first_lookup=sum(map(len, lookups)),
            lookup_width=lookup.shape[1],
            column=sum(earlier.kind == table.kind for earlier in tables.steps[:position]),
            first_read=len(wires),
            first_write=first_write,
            end_of_writes=first_write + len(table.writes),
        )
        steps.append(step)
        wires += [*table.reads, *table.writes]
        strides += [math.prod(table.shape[axis + 1 :]) for axis in range(len(table.reads))]
        strides += [0] * len(table.writes)
        is_unusable.append(table.is_faulty_or_forbidden.view(np.uint8))
        outputs.append(np.ravel(list(table.writes.values()), order="F"))
        lookups.append(lookup.ravel())
        cumulatives.append(cumulative)
    return Program(
        steps=np.array(steps, np.int64).reshape(len(steps), len(Step._fields)),
        wires=np.array(wires, np.int64),
        strides=np.array(strides, np.int64),
        is_unusable=_joined(is_unusable).astype(np.uint8),
        outputs=_joined(outputs).astype(np.int32),
        lookup=_joined(lookups).astype(np.int32),
        cumulative=_joined(cumulatives),
        final_wires=np.array(tables.final_wires, np.int64),
    )


def _branch_finders(tables: Tables, table: Table) -> tuple[Floats, Integers]:
    """A table's part of `Program.cumulative`, and its part of `Program.lookup` with a row for each of its own."""
    if table.kind == "decision":
        return np.zeros(0), branch_by_request(tables, table)
    if table.kind == "draw":
        return _cumulative_and_guide(table)
    return np.zeros(0), np.zeros((0, 0), np.int32)


def _cumulative_and_guide(draw: Table) -> tuple[Floats, Integers]:
    assert draw.probabilities is not None and draw.branch_starts is not None
    least_slices = max(_SLICES_PER_BRANCH * draw.most_branches, _SLICES_PER_TABLE // len(draw))
    # With a power of 2, the slice of a uniform number is found without rounding.
    slices = 2 ** (least_slices - 1).bit_length()
    slice_starts = np.arange(slices) / slices
    pmfs = np.split(draw.probabilities, draw.branch_starts[1:-1])
    cdfs = [np.append(np.cumsum(pmf)[:-1], _ABOVE_ONE) for pmf in pmfs]
    guide = np.array([np.searchsorted(cdf, slice_starts, side="right") for cdf in cdfs])
    return np.concatenate(cdfs), guide + draw.branch_starts[:-1, np.newaxis]


def _joined(pieces: Sequence[ArrayLike]) -> Floats:
    """The pieces end to end. A period may have no tables, and so no pieces."""
    return np.concatenate([np.zeros(0), *pieces])
