"""Axes to draw on, and colours from the Okabe-Ito palette, which colour-blind readers can tell apart."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from chains.arrays import Integers
from chains.running.deferred import Axes
from chains.running.extras import import_extra

if TYPE_CHECKING:
    from matplotlib.axis import Axis
    from matplotlib.colorbar import Colorbar

BLUE, SKY, GREEN, VERMILION = "#0072B2", "#56B4E9", "#009E73", "#D55E00"
_MOST_HORIZONTAL_LABELS = 6


def axes(given: Axes | None) -> Axes:
    """Return the given axes, or those of a new figure."""
    if given is not None:
        return given
    own: Axes = import_extra("matplotlib.pyplot", "plot", "a plot").subplots(layout="constrained")[1]
    return own


def whole_ticks(*sides: Axis) -> None:
    """Put the ticks of each axis on whole numbers."""
    from matplotlib.ticker import MaxNLocator

    for side in sides:
        side.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def label(state: object) -> str:
    """Return the text for a state, with dollar signs escaped since they would start Matplotlib's mathematics."""
    return str(state).replace("$", r"\$")


def label_ticks(ax: Axes, states: Sequence[object]) -> None:
    """Label the positions 0, 1, 2, ... of the horizontal axis with these states."""
    rotation = 90 if len(states) > _MOST_HORIZONTAL_LABELS else 0
    ax.set_xticks(range(len(states)), list(map(label, states)), rotation=rotation)


def heat_map(ax: Axes, across: Integers, up: Integers, values: ArrayLike, names: tuple[str, str, str]) -> Colorbar:
    """Colour the cell at ``(across[i], up[i])`` by ``values[i]``, and return the colour bar.

    `names` are the titles of the horizontal axis, the vertical axis and the colour bar.
    """
    x_name, y_name, value_name = names
    grid = np.full((np.ptp(up) + 1, np.ptp(across) + 1), np.nan)
    grid[up - up.min(), across - across.min()] = values
    extent = across.min() - 0.5, across.max() + 0.5, up.min() - 0.5, up.max() + 0.5
    image = ax.imshow(grid, origin="lower", extent=extent, aspect="auto", cmap="viridis", interpolation="nearest")
    ax.set(xlabel=x_name, ylabel=y_name)
    whole_ticks(ax.xaxis, ax.yaxis)
    return ax.figure.colorbar(image, ax=ax, label=value_name)


def whole_number_parts(states: Sequence[object]) -> Integers | None:
    """Return an array with a row for each state, or None unless all are whole numbers or equally long such tuples."""
    try:
        parts = np.array(states)
    except ValueError:
        return None
    return parts.reshape(len(parts), -1) if parts.dtype.kind in "iu" and parts.size else None
