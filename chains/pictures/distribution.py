"""The picture of a distribution: bars, or a heat map where the states are pairs of whole numbers."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from chains.arrays import Floats
from chains.pictures.canvas import BLUE, axes, heat_map, label_ticks, whole_number_parts, whole_ticks
from chains.running.deferred import Axes

_MOST_BARS = 150
_MOST_LABELS = 30
_VISIBLE = 1e-5


def draw_distribution(states: Sequence[Any], probabilities: Floats, name: str, ax: Axes | None) -> Axes:
    ax, parts = axes(ax), whole_number_parts(states)
    is_visible = probabilities >= _VISIBLE * probabilities.max()
    if parts is not None and parts.shape[1] <= 2:
        is_inside = ((parts >= parts[is_visible].min(axis=0)) & (parts <= parts[is_visible].max(axis=0))).all(axis=1)
        parts, shown = parts[is_inside], probabilities[is_inside]
        if parts.shape[1] == 2:
            across, up = getattr(states[0], "_fields", (f"{name}[0]", f"{name}[1]"))
            heat_map(ax, parts[:, 0], parts[:, 1], shown, (across, up, "probability"))
            return ax
        if len(parts) <= _MOST_BARS:
            ax.bar(parts[:, 0], shown, color=BLUE)
        else:
            order = np.argsort(parts[:, 0])
            ax.fill_between(parts[order, 0], shown[order], step="mid", color=BLUE)
        whole_ticks(ax.xaxis)
    else:
        likeliest = np.sort(np.argsort(-probabilities, kind="stable")[:_MOST_LABELS]).tolist()
        ax.bar(range(len(likeliest)), probabilities[likeliest], color=BLUE)
        label_ticks(ax, [states[number] for number in likeliest])
        name += f" (the {_MOST_LABELS} likeliest of {len(states):,})" if len(states) > _MOST_LABELS else ""
    ax.set(xlabel=name, ylabel="probability", ylim=(0, None))
    return ax
