"""The picture of a policy: its action against the first one or two parts of the state."""

from numbers import Real

import numpy as np

from chains.arguments import one_of
from chains.arrays import Integers
from chains.decisions.bellman import Bellman
from chains.pictures.canvas import BLUE, axes, heat_map, label, label_ticks, whole_number_parts, whole_ticks
from chains.running.deferred import Axes
from chains.states.coded import CodedStates
from chains.states.labels import StateLabel

_MOST_LABELS = 40
_STATES_AT_ONCE = 10**6


def draw_policy(process: Bellman, choices: Integers, indices: Integers, decision: str | None, ax: Axes | None) -> Axes:
    """Draw the states with these indices whose further parts, from the third on, are as in the start."""
    ax = axes(ax)
    indices, further_parts = _with_further_parts_of_start(process, indices)
    states = process.states.named(indices)
    table = process.action_table(indices, choices[indices])
    decision = next(iter(table)) if decision is None else one_of("decision", decision, table)
    actions = table[decision]
    # Actions that are not numbers are drawn at heights 0, 1, 2, ...
    categories = None if all(isinstance(action, Real) for action in actions) else list(dict.fromkeys(actions))
    heights = np.array(actions if categories is None else [categories.index(action) for action in actions])
    parts = whole_number_parts(states)
    names = [str(name or f"state[{place}]") for place, name in enumerate(process.states.index(indices[:1]).names)]

    second_part_varies = parts is not None and parts[:, 1:2].size > 0 and np.ptp(parts[:, 1]) > 0
    if parts is not None and second_part_varies:
        colour_bar = heat_map(ax, parts[:, 0], parts[:, 1], heights, (names[0], names[1], decision))
        ax.set_title(", ".join(f"{name} = {value}" for name, value in zip(names[2:], further_parts, strict=True)))
        action_axis = colour_bar.ax.yaxis
    else:
        if parts is None:
            ax.plot(heights[:_MOST_LABELS], "o", color=BLUE)
            label_ticks(ax, states[:_MOST_LABELS])
        else:
            order = np.argsort(parts[:, 0])
            ax.step(parts[order, 0], heights[order], where="mid", color=BLUE)
            whole_ticks(ax.xaxis)
        ax.set(xlabel=names[0], ylabel=decision)
        action_axis = ax.yaxis
    if categories is None:
        whole_ticks(action_axis)
    else:
        action_axis.set_ticks(range(len(categories)), list(map(label, categories)))
    return ax


def _with_further_parts_of_start(process: Bellman, indices: Integers) -> tuple[Integers, tuple[StateLabel, ...]]:
    """The states that agree with the start from their third part on, and those parts."""
    states = process.states
    start = states.labels[process.start]
    if isinstance(states, CodedStates):
        further_parts = (states.as_tuple(start) or ())[2:]
        batches = np.array_split(indices, len(indices) // _STATES_AT_ONCE + 1)
        agree = [np.equal(states.parts(batch)[:, 2:], further_parts).all(axis=1) for batch in batches]
        return indices[np.concatenate(agree)], further_parts
    if isinstance(start, tuple):
        agrees = [isinstance(state, tuple) and state[2:] == start[2:] for state in states.named(indices)]
        return indices[agrees], start[2:]
    return indices, ()
