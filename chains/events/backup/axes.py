"""The axes of an array of values within the period, and the arithmetic of positions in such an array.

axis
    Some wires, and a list of the combinations of them that can occur. That may be far fewer than all: once a server
    has served, either the queue or the unused capacity is 0.

An array is flat, in row-major order over a list of axes.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from chains.arrays import Integers
from chains.events.combinations import Distinct, distinct
from chains.events.tables import Columns, Tables


@dataclass(eq=False)
class Axis:
    columns: Columns
    size: int

    @staticmethod
    def of_wire(tables: Tables, wire: int) -> "Axis":
        size = tables.size([wire])
        return Axis({wire: np.arange(size, dtype=np.int32)}, size)

    def holds_any(self, wires: Iterable[int]) -> bool:
        return not self.columns.keys().isdisjoint(wires)

    def locate(self, tables: Tables, wanted: Columns, count: int) -> Integers:
        """The index of each of `count` combinations on this axis. One that is not on it gets 0."""
        both = {wire: np.concatenate([codes, wanted[wire]]) for wire, codes in self.columns.items()}
        ranked = distinct(tables, both, self.size + count)
        index_by_rank = np.zeros(ranked.size, np.int64)
        index_by_rank[ranked.inverse[: self.size]] = np.arange(self.size)
        return index_by_rank[ranked.inverse[self.size :]]


def size_of(axes: Iterable[Axis]) -> int:
    return math.prod(axis.size for axis in axes)


def without(axes: Iterable[Axis], excluded: Sequence[Axis]) -> list[Axis]:
    return [axis for axis in axes if axis not in excluded]


def strides_of(axes: Sequence[Axis]) -> dict[Axis, int]:
    return {axis: size_of(axes[place + 1 :]) for place, axis in enumerate(axes)}


def offsets(axes: Iterable[Axis], strides: Mapping[Axis, int]) -> Integers:
    """For every combination of the axes, the sum of index times stride. An axis with no stride adds nothing."""
    return outer_sum(strides.get(axis, 0) * np.arange(axis.size) for axis in axes)


def outer_sum(terms: Iterable[Integers]) -> Integers:
    """Every sum of one entry from each array, in row-major order."""
    total: Integers = np.zeros(1, np.int64)
    for term in terms:
        total = np.add.outer(total, term).ravel()
    return total


def all_combinations(axes: Sequence[Axis]) -> Columns:
    """The codes of the wires at every position of an array with these axes."""
    return {
        wire: np.tile(np.repeat(codes, size_of(axes[place + 1 :])), size_of(axes[:place]))
        for place, axis in enumerate(axes)
        for wire, codes in axis.columns.items()
    }


def split(tables: Tables, listed: Distinct, groups: list[list[int]], most_waste: float) -> tuple[list[Axis], Integers]:
    """Axes that hold the listed combinations, and the position of each of those in an array with these axes.

    A group of wires gets an axis of its own if the product of the axes then grows by no more than `most_waste`. The
    growth is made of combinations that cannot occur.
    """
    axes: list[Axis] = []
    positions = np.zeros(listed.size, np.int64)
    rest = Distinct(listed.columns, listed.size, np.arange(listed.size))
    for group in groups:
        if len(group) == len(rest.columns):
            break
        own = distinct(tables, {wire: rest.columns[wire] for wire in group}, rest.size)
        others = distinct(tables, {wire: codes for wire, codes in rest.columns.items() if wire not in group}, rest.size)
        if size_of(axes) * own.size * others.size <= most_waste * listed.size:
            axes.append(Axis(own.columns, own.size))
            positions = positions * own.size + own.inverse[rest.inverse]
            rest = Distinct(others.columns, others.size, others.inverse[rest.inverse])
    if rest.columns:
        axes.append(Axis(rest.columns, rest.size))
    return axes, positions * rest.size + rest.inverse
