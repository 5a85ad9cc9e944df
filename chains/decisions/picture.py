"""The picture of a table of actions."""

from numbers import Real

import numpy as np

from chains.arguments import one_of
from chains.arrays import Integers
from chains.decisions.bellman import Bellman
from chains.pictures.canvas import BLUE, axes, heat_map, label, label_ticks, whole_number_parts, whole_ticks
from chains.running.deferred import Axes
from chains.states.coded import CodedStates

_MOST_LABELS = 40


def draw_policy(process: Bellman, choices: Integers, numbers: Integers, decision: str | None, ax: Axes | None) -> Axes:
    ax, start = axes(ax), process.states.labels[process.start]
    if isinstance(process.states, CodedStates):
        start = process.states.as_tuple(start) or ()
        batches = np.array_split(numbers, len(numbers) // 10**6 + 1)
        are_alike = [np.equal(process.states.parts(some)[:, 2:], start[2:]).all(axis=1) for some in batches]
        numbers = numbers[np.concatenate(are_alike)]
    elif isinstance(start, tuple):
        numbers = numbers[
            [isinstance(state, tuple) and state[2:] == start[2:] for state in process.states.named(numbers)]
        ]
    states, table = process.states.named(numbers), process.action_table(numbers, choices[numbers])
    decision = next(iter(table)) if decision is None else one_of("decision", decision, table)
    actions = table[decision]
    kinds = None if all(isinstance(action, Real) for action in actions) else list(dict.fromkeys(actions))
    heights = np.array(actions if kinds is None else [kinds.index(action) for action in actions])
    parts, index = whole_number_parts(states), process.states.index(numbers[:1])
    names = [str(name or f"state[{place}]") for place, name in enumerate(index.names)]
    if parts is not None and parts[:, 1:2].size and np.ptp(parts[:, 1]):
        scale = heat_map(ax, parts[:, 0], parts[:, 1], heights, (names[0], names[1], decision)).ax.yaxis
        ax.set_title(", ".join(f"{name} = {value}" for name, value in zip(names[2:], start[2:], strict=True)))
    else:
        if parts is None:
            ax.plot(heights[:_MOST_LABELS], "o", color=BLUE)
            label_ticks(ax, states[:_MOST_LABELS])
        else:
            order = np.argsort(parts[:, 0])
            ax.step(parts[order, 0], heights[order], where="mid", color=BLUE)
            whole_ticks(ax.xaxis)
        ax.set(xlabel=names[0], ylabel=decision)
        scale = ax.yaxis
    if kinds is None:
        whole_ticks(scale)
    else:
        scale.set_ticks(range(len(kinds)), list(map(label, kinds)))
    return ax
