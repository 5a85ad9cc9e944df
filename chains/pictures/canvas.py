"""Axes to draw on, and colours from the Okabe-Ito palette, which colour-blind readers can tell apart."""

from typing import Any

import numpy as np

from chains.running.deferred import Axes

BLUE, SKY, GREEN, VERMILION = "#0072B2", "#56B4E9", "#009E73", "#D55E00"


def axes(given: Axes | None) -> Axes:
    if given is not None:
        return given
    try:
        from matplotlib import pyplot
    except ImportError:
        raise ImportError('plots need matplotlib: install the extra "plot", with pip install ".[plot]"') from None
    return pyplot.subplots(layout="constrained")[1]


def whole_ticks(*sides: Any) -> None:
    from matplotlib.ticker import MaxNLocator

    for side in sides:
        side.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))


def label(state: Any) -> str:
    """A dollar sign would start Matplotlib's mathematics."""
    return str(state).replace("$", r"\$")


def label_ticks(ax: Axes, states: list[Any]) -> None:
    ax.set_xticks(range(len(states)), list(map(label, states)), rotation=90 * (len(states) > 6))


def heat_map(ax: Axes, across: Any, up: Any, values: Any, names: tuple[str, str, str]) -> Any:
    """One cell for each pair of whole numbers. Returns the colour bar."""
    grid = np.full((np.ptp(up) + 1, np.ptp(across) + 1), np.nan)
    grid[up - up.min(), across - across.min()] = values
    extent = across.min() - 0.5, across.max() + 0.5, up.min() - 0.5, up.max() + 0.5
    image = ax.imshow(grid, origin="lower", extent=extent, aspect="auto", cmap="viridis", interpolation="nearest")
    ax.set(xlabel=names[0], ylabel=names[1])
    whole_ticks(ax.xaxis, ax.yaxis)
    return ax.figure.colorbar(image, ax=ax, label=names[2])


def whole_number_parts(states: Any) -> Any:
    """An array with a row per state, if all are whole numbers or like tuples of them. Otherwise None."""
    try:
        parts = np.array(states)
    except ValueError:
        return None
    return parts.reshape(len(parts), -1) if parts.dtype.kind in "iu" and parts.size else None
