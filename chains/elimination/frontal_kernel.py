"""Multifrontal elimination (Duff and Reid, 1983), with pivots that are sums.

A front is a dense table over its own states and their boundary, with a last column for the exits. Eliminating its
own states leaves a table over the boundary, which waits on a stack for the parent front. What is kept of a front
is its own rows, and after them its own columns of the boundary's rows.
"""

import math
from typing import NamedTuple

import numpy as np

from chains.arrays import Floats, Integers
from chains.elimination.factors import LEAST_PIVOT
from chains.running.compiled import at, inlined, kernel

_PANEL = 48
_TILE = 192
_UNIT = 2.0**64


class Fronts(NamedTuple):
    starts: Integers
    boundary_ends: Integers
    boundaries: Integers
    children: Integers
    offsets: Integers


class Rows(NamedTuple):
    pointers: Integers
    indices: Integers
    data: Floats


@inlined
def _shape(fronts: Fronts, front: int) -> tuple[int, int, int]:
    start = fronts.starts[front]
    own = fronts.starts[front + 1] - start
    return start, own, own + fronts.boundary_ends[front + 1] - fronts.boundary_ends[front]


@inlined
def _member(fronts: Fronts, front: int, start: int, own: int, local: int) -> int:
    return start + local if local < own else fronts.boundaries[at(fronts.boundary_ends[at(front)] + local - own)]


@inlined
def _row(fronts: Fronts, front: int, own: int, size: int, local: int) -> int:
    """Where the kept part of a row starts."""
    return int(fronts.offsets[at(front)] + (local * size if local < own else own * size + (local - own) * own))


@kernel
def _reduce(table: Floats, own: int, pivots: Floats) -> None:
    size = table.shape[0]
    for low in range(0, own, _PANEL):
        high = min(low + _PANEL, own)
        reach = high if size - high > 8 else size + 1
        for i in range(low, size):
            row = table[i]
            stop = size + 1 if i < high else reach
            for k in range(low, min(i, high)):
                factor = row[at(k)]
                if factor:
                    source = table[at(k)]
                    for j in range(k + 1, stop):
                        row[at(j)] += factor * source[at(j)]
            if i < high:
                pivot = 0.0
                for j in range(i + 1, size + 1):
                    pivot += row[at(j)]
                pivots[i] = pivot = max(pivot, LEAST_PIVOT)
                for j in range(i + 1, size + 1):
                    row[at(j)] /= pivot
        if reach == high:
            upper = table[low:high, high:].copy()
            for first in range(high, size, _TILE):
                product = np.dot(table[first : first + _TILE, low:high].copy(), upper)
                for i in range(product.shape[0]):
                    row, source = table[first + i], product[i]
                    for j in range(size + 1 - high):
                        row[at(high + j)] += source[at(j)]


@kernel
def eliminate(
    first: int,
    last: int,
    fronts: Fronts,
    outgoing: Rows,
    incoming: Rows,
    exits: Floats,
    kept: Floats,
    pivots: Floats,
    local: Integers,
    stack: Floats,
    stacked: Integers,
    height: int,
    top: int,
) -> tuple[int, int]:
    """Eliminate the fronts from `first` to before `last`, and return the new extent of the stack."""
    for front in range(first, last):
        start, own, size = _shape(fronts, front)
        for i in range(size):
            local[at(_member(fronts, front, start, own, i))] = i
        table = np.zeros((size, size + 1))
        for i in range(own):
            table[i, size] = exits[start + i]
            for entry in range(outgoing.pointers[start + i], outgoing.pointers[start + i + 1]):
                if outgoing.indices[entry] >= start:
                    table[i, local[outgoing.indices[entry]]] = outgoing.data[entry]
            for entry in range(incoming.pointers[start + i], incoming.pointers[start + i + 1]):
                if incoming.indices[entry] >= start + own:
                    table[local[incoming.indices[entry]], i] = incoming.data[entry]
        for _ in range(fronts.children[front]):
            height -= 1
            begin = fronts.boundary_ends[stacked[height]]
            border = fronts.boundary_ends[stacked[height] + 1] - begin
            columns = np.full(border + 1, size)
            for i in range(border):
                columns[i] = local[fronts.boundaries[begin + i]]
            top -= border * (border + 1)
            for i in range(border):
                row = table[columns[i]]
                for j in range(border + 1):
                    row[at(columns[at(j)])] += stack[at(top + i * (border + 1) + j)]

        _reduce(table, own, pivots[start : start + own])

        for i in range(size):
            row, offset = table[i], _row(fronts, front, own, size, i)
            for j in range(size if i < own else own):
                kept[at(offset + j)] = row[at(j)]
            if i >= own:
                for j in range(size + 1 - own):
                    stack[at(top + j)] = row[at(own + j)]
                top += size + 1 - own
        stacked[height] = front
        height += 1
    return height, top


@kernel
def solve(fronts: Fronts, kept: Floats, pivots: Floats, x: Floats) -> None:
    for front in range(len(fronts.children)):
        start, own, size = _shape(fronts, front)
        for i in range(size):
            offset, total = _row(fronts, front, own, size, i), 0.0
            for k in range(min(i, own)):
                total += kept[at(offset + k)] * x[at(start + k)]
            state = _member(fronts, front, start, own, i)
            x[state] = (x[state] + total) / (pivots[state] if i < own else 1.0)
    for front in range(len(fronts.children) - 1, -1, -1):
        start, own, size = _shape(fronts, front)
        for k in range(own - 1, -1, -1):
            offset, total = _row(fronts, front, own, size, k), 0.0
            for j in range(k + 1, size):
                total += kept[at(offset + j)] * x[at(_member(fronts, front, start, own, j))]
            x[start + k] += total


@kernel
def solve_left(fronts: Fronts, kept: Floats, pivots: Floats, x: Floats) -> None:
    for front in range(len(fronts.children)):
        start, own, size = _shape(fronts, front)
        for k in range(own):
            offset, value = _row(fronts, front, own, size, k), x[start + k]
            for j in range(k + 1, size):
                x[at(_member(fronts, front, start, own, j))] += kept[at(offset + j)] * value
    for front in range(len(fronts.children) - 1, -1, -1):
        start, own, size = _shape(fronts, front)
        for i in range(size - 1, -1, -1):
            offset, state = _row(fronts, front, own, size, i), _member(fronts, front, start, own, i)
            if i < own:
                x[state] /= pivots[state]
            value = x[state]
            for k in range(min(i, own)):
                x[at(start + k)] += kept[at(offset + k)] * value


@kernel
def _normalised(mantissa: float, power: int) -> tuple[float, int]:
    while mantissa >= _UNIT:
        mantissa, power = mantissa / _UNIT, power + 64
    while 0 < mantissa < 1:
        mantissa, power = mantissa * _UNIT, power - 64
    return mantissa, power


@kernel
def _sum(first: float, first_power: int, second: float, second_power: int) -> tuple[float, int]:
    first, first_power = _normalised(first, first_power)
    second, second_power = _normalised(second, second_power)
    if first_power < second_power:
        first, first_power, second, second_power = second, second_power, first, first_power
    return first + math.ldexp(second, max(second_power - first_power, -2000)), first_power


@kernel
def null_vector(fronts: Fronts, kept: Floats, pivots: Floats, mantissas: Floats, powers: Integers) -> None:
    """Powers move in steps of 64 bits, so that neighbours mostly share one and add up plainly."""
    mantissas[-1] = pivots[-1]
    for front in range(len(fronts.children) - 1, -1, -1):
        start, own, size = _shape(fronts, front)
        for i in range(size - 1, -1, -1):
            offset, state = _row(fronts, front, own, size, i), _member(fronts, front, start, own, i)
            if i < own:
                value, power = _normalised(mantissas[state], powers[state])
                mantissas[state], powers[state] = _normalised(value / pivots[state], power)
            value, power = mantissas[state], powers[state]
            for k in range(min(i, own)):
                term, target = kept[at(offset + k)] * value, at(start + k)
                if powers[target] == power:
                    mantissas[target] += term
                elif not mantissas[target]:
                    mantissas[target], powers[target] = term, power
                elif term:
                    mantissas[target], powers[target] = _sum(mantissas[target], powers[target], term, power)
