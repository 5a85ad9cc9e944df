"""The state diagram of a small chain."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from chains.arrays import Integers
from chains.pictures.canvas import BLUE, SKY, axes, label
from chains.running.deferred import Axes

MOST_STATES = 30
_MOST_LABELLED_MOVES = 40
_BEND = 0.15
_CENTRED: dict[str, Any] = {"ha": "center", "va": "center"}


def draw_diagram(states: Sequence[Any], matrix: Any, transient: Integers, ax: Axes | None) -> Axes:
    """States lie on a circle. Arrows bend to their right, so that opposite ones part."""
    ax, places = axes(ax), -np.exp(-2j * np.pi * np.arange(len(states)) / len(states))
    is_transient = np.isin(np.arange(len(states)), transient)
    boxes = [
        ax.text(place.real, place.imag, label(state), zorder=3, **_CENTRED,
                bbox={"boxstyle": "round,pad=0.5", "facecolor": "white" if is_left else SKY, "edgecolor": BLUE})
        for state, place, is_left in zip(states, places, is_transient, strict=True)
    ]  # fmt: skip
    entries = matrix.tocoo()
    moves = [move for move in zip(entries.row, entries.col, entries.data, strict=True) if move[2] > 0]
    for source, target, weight in moves:
        here, there = places[source], places[target]
        style: dict[str, Any] = {
            "arrowstyle": "-|>",
            "color": "0.35",
            "linewidth": 0.5 + 1.5 * weight / entries.data.max(),
        }
        if source == target:
            outward = 1j if here.imag > -0.1 else -1j
            loop = here + outward * (0.22 + 0.13 * np.exp(1j * np.linspace(-2.7, 2.0, 40)))
            ax.plot(loop.real, loop.imag, color=style["color"], linewidth=style["linewidth"])
            middle, here, there = here + 0.45 * outward, loop[-3], loop[-1] + 2 * (loop[-1] - loop[-2])
            style |= {"shrinkA": 0, "shrinkB": 0}
        else:
            middle = here + (there - here) * (0.4 - 2j * 0.4 * 0.6 * _BEND)
            style |= {
                "connectionstyle": f"arc3,rad={_BEND}",
                "patchA": boxes[source],
                "patchB": boxes[target],
                "shrinkA": 6,
                "shrinkB": 8,
            }
        ax.annotate("", (there.real, there.imag), (here.real, here.imag), arrowprops=style)
        if len(moves) <= _MOST_LABELLED_MOVES:
            backing = {"facecolor": "white", "edgecolor": "none", "pad": 1}
            ax.text(middle.real, middle.imag, f"{weight:.3g}", fontsize="small", bbox=backing, zorder=4, **_CENTRED)
    heights = places.imag
    ax.set(xlim=(-1.6, 1.6), ylim=(heights.min() - 0.55, heights.max() + 0.55), aspect="equal")
    ax.set_title("white states are transient" if is_transient.any() else "", fontsize="medium")
    ax.set_axis_off()
    return ax
