"""The picture of a distribution: bars, or a heat map where the states are pairs of whole numbers."""

from collections.abc import Sequence

import numpy as np

from chains.arrays import Floats, Integers
from chains.pictures.canvas import BLUE, axes, heat_map, label_ticks, whole_number_parts, whole_ticks
from chains.running.deferred import Axes
from chains.states.labels import StateLabel

_MOST_BARS = 150
_MOST_LABELS = 30
# The axes span the states whose probability is at least this share of the greatest.
_VISIBLE_SHARE = 1e-5


def draw_distribution(states: Sequence[StateLabel], probabilities: Floats, name: str, ax: Axes | None) -> Axes:
    """Draw the probabilities of the states. `name` is what the axes call a state."""
    ax = axes(ax)
    parts = whole_number_parts(states)
    if parts is None or parts.shape[1] > 2:
        _draw_labelled_bars(ax, states, probabilities)
        if len(states) > _MOST_LABELS:
            name += f" (the {_MOST_LABELS} likeliest of {len(states):,})"
    else:
        parts, probabilities = _visible_range(parts, probabilities)
        if parts.shape[1] == 2:
            x_name, y_name = getattr(states[0], "_fields", (f"{name}[0]", f"{name}[1]"))
            heat_map(ax, parts[:, 0], parts[:, 1], probabilities, (x_name, y_name, "probability"))
            return ax
        _draw_histogram(ax, parts[:, 0], probabilities)
    ax.set(xlabel=name, ylabel="probability", ylim=(0, None))
    return ax


def likeliest_states(probabilities: Floats, count: int) -> Integers:
    """Return the indices of the `count` likeliest states, in increasing order. Ties go to the earlier state."""
    return np.sort(np.argsort(-probabilities, kind="stable")[:count])


def _visible_range(parts: Integers, probabilities: Floats) -> tuple[Integers, Floats]:
    """Keep the states that lie in the smallest box around those that are likely enough to be seen."""
    visible = parts[probabilities >= _VISIBLE_SHARE * probabilities.max()]
    is_inside = ((parts >= visible.min(axis=0)) & (parts <= visible.max(axis=0))).all(axis=1)
    return parts[is_inside], probabilities[is_inside]


def _draw_histogram(ax: Axes, values: Integers, probabilities: Floats) -> None:
    if len(values) <= _MOST_BARS:
        ax.bar(values, probabilities, color=BLUE)
    else:
        order = np.argsort(values)
        ax.fill_between(values[order], probabilities[order], step="mid", color=BLUE)
    whole_ticks(ax.xaxis)


def _draw_labelled_bars(ax: Axes, states: Sequence[StateLabel], probabilities: Floats) -> None:
    likeliest = likeliest_states(probabilities, _MOST_LABELS).tolist()
    ax.bar(range(len(likeliest)), probabilities[likeliest], color=BLUE)
    label_ticks(ax, [states[index] for index in likeliest])
