"""The state diagram of a small chain. A point of the picture is a complex number, x + iy."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from chains.arrays import Integers, SparseMatrix
from chains.pictures.canvas import BLUE, SKY, axes, label
from chains.running.deferred import Axes
from chains.states.labels import StateLabel

if TYPE_CHECKING:
    from matplotlib.text import Text

MOST_STATES = 30
_MOST_LABELLED_MOVES = 40
_ARROW_COLOUR = "0.35"
# The curvature of an arrow, as Matplotlib's "arc3" takes it.
_BEND = 0.15
# A weight is written this far along its arrow.
_LABEL_AT = 0.4


def draw_diagram(states: Sequence[StateLabel], matrix: SparseMatrix, transient: Integers, ax: Axes | None) -> Axes:
    """Draw the states on the unit circle, clockwise from the left, with an arrow for each positive entry."""
    ax = axes(ax)
    points = -np.exp(-2j * np.pi * np.arange(len(states)) / len(states))
    is_transient = np.isin(np.arange(len(states)), transient)
    boxes = [_draw_state(ax, state, points[index], is_transient[index]) for index, state in enumerate(states)]
    entries = matrix.tocoo()
    moves = np.flatnonzero(entries.data > 0)
    for move in moves:
        source, target, weight = entries.row[move], entries.col[move], entries.data[move]
        width = 0.5 + 1.5 * weight / entries.data.max()
        if source == target:
            label_point = _draw_loop(ax, points[source], width)
        else:
            label_point = _draw_arc(ax, points[source], points[target], boxes[source], boxes[target], width)
        if len(moves) <= _MOST_LABELLED_MOVES:
            _write_weight(ax, label_point, weight)
    heights = points.imag
    ax.set(xlim=(-1.6, 1.6), ylim=(heights.min() - 0.55, heights.max() + 0.55), aspect="equal")
    ax.set_title("white states are transient" if is_transient.any() else "", fontsize="medium")
    ax.set_axis_off()
    return ax


def _draw_state(ax: Axes, state: StateLabel, point: complex, is_transient: bool) -> Text:
    box = {"boxstyle": "round,pad=0.5", "facecolor": "white" if is_transient else SKY, "edgecolor": BLUE}
    return ax.text(point.real, point.imag, label(state), zorder=3, ha="center", va="center", bbox=box)


def _draw_loop(ax: Axes, point: complex, width: float) -> complex:
    """Draw a move from a state to itself, above or below the state, and return the point for its weight."""
    outward = 1j if point.imag > -0.1 else -1j
    loop = point + outward * (0.22 + 0.13 * np.exp(1j * np.linspace(-2.7, 2.0, 40)))
    ax.plot(loop.real, loop.imag, color=_ARROW_COLOUR, linewidth=width)
    tip = loop[-1] + 2 * (loop[-1] - loop[-2])
    _draw_arrow(ax, loop[-3], tip, width, shrinkA=0, shrinkB=0)
    return point + 0.45 * outward


def _draw_arc(ax: Axes, tail: complex, tip: complex, tail_box: Text, tip_box: Text, width: float) -> complex:
    """Draw a move between two states, and return the point for its weight.

    The arrow bends to its right, so that it does not cover the opposite one.
    """
    bend = f"arc3,rad={_BEND}"
    _draw_arrow(ax, tail, tip, width, connectionstyle=bend, patchA=tail_box, patchB=tip_box, shrinkA=6, shrinkB=8)
    # The arc is a quadratic Bézier curve, and this is its point at the parameter _LABEL_AT.
    return tail + (tip - tail) * (_LABEL_AT - 2j * _LABEL_AT * (1 - _LABEL_AT) * _BEND)


def _draw_arrow(ax: Axes, tail: complex, tip: complex, width: float, **shape: object) -> None:
    style = {"arrowstyle": "-|>", "color": _ARROW_COLOUR, "linewidth": width, **shape}
    ax.annotate("", (tip.real, tip.imag), (tail.real, tail.imag), arrowprops=style)


def _write_weight(ax: Axes, point: complex, weight: float) -> None:
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 1}
    ax.text(point.real, point.imag, f"{weight:.3g}", fontsize="small", bbox=backing, zorder=4, ha="center", va="center")
