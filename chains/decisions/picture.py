"""The picture of a policy: its action against one or two parts of the state."""

from collections.abc import Mapping
from numbers import Real

import numpy as np

from chains.arguments import one_of, shown
from chains.arrays import Flags, Integers
from chains.decisions.bellman import Bellman
from chains.errors import InputError
from chains.pictures.canvas import BLUE, axes, heat_map, label, label_ticks, whole_number_parts, whole_ticks
from chains.running.deferred import Axes
from chains.states.coded import CodedStates
from chains.states.labels import StateLabel, States

_MOST_LABELS = 40
_MOST_PRICES_MARKED = 10
_STATES_AT_ONCE = 10**6


def draw_policy(
    process: Bellman,
    indices: Integers,
    choices: Integers,
    decision: str | None,
    at: Mapping[str | int, object],
    ax: Axes | None,
) -> Axes:
    """Draw those of the states with these indices and choices that lie in the slice."""
    names = [str(name or f"state[{place}]") for place, name in enumerate(process.states.index(indices[:1]).names)]
    held = _held_parts(process, at)
    title = ", ".join(f"{names[place]} = {value}" for place, value in held.items())
    is_shown = _agree(process.states, indices, held)
    if not is_shown.any():
        raise InputError(f"no state that was solved has {title}")
    indices = indices[is_shown]
    names = [name for place, name in enumerate(names) if place not in held]
    states = process.states.named(indices)
    if held:
        states = [tuple(part for place, part in enumerate(state) if place not in held) for state in states]
    table = process.action_table(indices, choices[is_shown])
    decision = next(iter(table)) if decision is None else one_of("decision", decision, table)
    actions = table[decision]
    # Actions that are not numbers are drawn at heights 0, 1, 2, ...
    categories = None if all(isinstance(action, Real) for action in actions) else list(dict.fromkeys(actions))
    heights = np.array(actions if categories is None else [categories.index(action) for action in actions])
    parts = whole_number_parts(states)

    ax = axes(ax)
    second_part_varies = parts is not None and parts[:, 1:2].size > 0 and np.ptp(parts[:, 1]) > 0
    if parts is not None and second_part_varies:
        colour_bar = heat_map(ax, parts[:, 0], parts[:, 1], heights, (names[0], names[1], decision))
        ax.set_title(title)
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
        if at:
            ax.set_title(title)
        action_axis = ax.yaxis
    if categories is not None:
        action_axis.set_ticks(range(len(categories)), list(map(label, categories)))
    elif not (heights % 1).any():
        whole_ticks(action_axis)
    elif len(np.unique(heights)) <= _MOST_PRICES_MARKED:
        action_axis.set_ticks(np.unique(heights))
    return ax


def _held_parts(process: Bellman, at: Mapping[str | int, object]) -> dict[int, object]:
    """By position: the values of the parts in `at`, and those of the start for all but two of the other parts."""
    start = process.states.labels[process.start]
    parts = start if isinstance(start, tuple) else (start,)
    if not isinstance(at, Mapping):
        raise InputError(f"at must be a dict of values by part of the state, not {shown(at)}")
    held = {process.states.place_of("at", part): value for part, value in at.items()}
    others = [place for place in range(len(parts)) if place not in held]
    if at and not others:
        raise InputError("at must leave a part of the state to draw")
    return dict(sorted((held | {place: parts[place] for place in others[2:]}).items()))


def _agree(states: States, indices: Integers, held: dict[int, object]) -> Flags:
    """Whether each state has these values in these positions."""
    if isinstance(states, CodedStates):
        batches = np.array_split(indices, len(indices) // _STATES_AT_ONCE + 1)
        values = np.array(list(held.values()))
        return np.concatenate([(states.parts(batch)[:, list(held)] == values).all(axis=1) for batch in batches])

    def agrees(state: StateLabel) -> bool:
        return all(isinstance(state, tuple) and state[place : place + 1] == (value,) for place, value in held.items())

    return np.array(list(map(agrees, states.named(indices))), dtype=bool)
