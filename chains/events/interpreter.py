"""Works out one period by calling the events one after another, with no tables.

It is slow and plain. The tables are checked against it, and it plays a model that is too large for them.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np

from chains.arguments import shown
from chains.errors import InputError
from chains.events.encoding import checked_distribution
from chains.events.grid import Grid
from chains.events.kinds import AnyEvent, Decide, Draw, Event, Place, Shift, function_of, with_parts
from chains.events.scope import PERIOD
from chains.states.labels import StateLabel

# The variables part of the way through a period, as pairs of name and value. Equal ones are merged.
_Snapshot = tuple[tuple[str, object], ...]


class _Branch(NamedTuple):
    """One way in which an event can turn out: what it writes to variables and amounts, and how likely that is."""

    writes: list[tuple[Place, Any]]
    probability: float = 1.0


def interpret_period(
    grid: Grid, events: Sequence[AnyEvent], amounts: Collection[str], state: StateLabel, action: Any
) -> tuple[dict[StateLabel, float], dict[str, float]]:
    """The probability of each next state, and the expected value of each of the amounts."""
    snapshots = {_snapshot_of(grid, state): 1.0}
    decisions = [event.name for event in events if isinstance(event, Decide)]
    requests = dict(zip(decisions, action if len(decisions) > 1 else [action], strict=False))
    totals = dict.fromkeys(amounts, 0.0)
    functions = [function_of(event) for event in events]
    for step, event in enumerate(events):
        read_later = {name for later in functions[step + 1 :] for name, _ in later.reads.values()}
        live = {*grid.slots, *read_later}
        following: dict[_Snapshot, float] = defaultdict(float)
        for snapshot, probability in snapshots.items():
            placed = _placed(grid, event, dict(snapshot))
            for branch in _branches(event, placed, _call(placed, dict(snapshot)), requests):
                joint_probability = probability * branch.probability
                variables = dict(snapshot)
                for place, value in branch.writes:
                    name, _ = place
                    if name in totals:
                        totals[name] += joint_probability * value
                    else:
                        _write(grid, variables, place, value)
                still_live = tuple((name, value) for name, value in variables.items() if name in live)
                following[still_live] += joint_probability
        snapshots = following

    next_states: dict[StateLabel, float] = defaultdict(float)
    for snapshot, probability in snapshots.items():
        next_states[_state_of(grid, snapshot)] += probability
    return next_states, totals


def play_period(
    grid: Grid,
    events: Sequence[AnyEvent],
    amounts: Collection[str],
    state: StateLabel,
    period: int,
    action: Any,
    random: np.random.Generator,
) -> tuple[tuple[int, ...], dict[str, float]]:
    """Draw one outcome: the parts of the next state, which may lie beyond their ranges, and the reported amounts."""
    decisions = [event.name for event in events if isinstance(event, Decide)]
    requests = dict(zip(decisions, action if len(decisions) > 1 else [action], strict=False))
    variables: dict[str, Any] = {PERIOD: period, **dict(_snapshot_of(grid, state))}
    totals: dict[str, float] = defaultdict(float)
    for event in events:
        function = _placed(grid, event, variables)
        branches = list(_branches(event, function, _call(function, variables), requests))
        if len(branches) > 1:
            thresholds = list(accumulate(branch.probability for branch in branches[:-1]))
            branches = [branches[bisect_right(thresholds, random.random())]]
        for place, value in branches[0].writes:
            if place[0] in amounts:
                totals[place[0]] += float(value)
            else:
                _write(grid, variables, place, value)
    by_variable = [
        variables[name] if isinstance(slots, tuple) else (variables[name],) for name, slots in grid.slots.items()
    ]
    return tuple(part for parts in by_variable for part in parts), dict(totals)


def offered_actions(
    grid: Grid, events: Sequence[AnyEvent], amounts: Collection[str], state: StateLabel, period: int
) -> list[Any]:
    """Every way to make the decisions, each a choice, or a tuple if there are several. They come before all draws."""
    decisions = [step for step, event in enumerate(events) if isinstance(event, Decide)]
    if not decisions:
        return [0]
    ways: list[tuple[tuple[Any, ...], dict[str, Any]]] = [((), {PERIOD: period, **dict(_snapshot_of(grid, state))})]
    for event in events[: decisions[-1] + 1]:
        earlier, ways = ways, []
        for chosen, variables in earlier:
            function = _placed(grid, event, variables)
            result = _call(function, variables)
            if isinstance(event, Decide):
                ways += [((*chosen, choice), {**variables, event.name: choice}) for choice in result]
                continue
            for place, value in next(_branches(event, function, result, {})).writes:
                if place[0] not in amounts:
                    _write(grid, variables, place, value)
            ways.append((chosen, variables))
    if not ways:
        raise InputError(f"the decisions offer no action in state {shown(state)}")
    return [chosen if len(decisions) > 1 else chosen[0] for chosen, _ in ways]


def _placed(grid: Grid, event: AnyEvent, variables: Collection[str]) -> Event:
    """The event's function, in which the name of a part of a variable means that part, unless it is a variable."""
    return with_parts(
        function_of(event), {name: at for name, at in grid.parts_by_name.items() if name not in variables}
    )


def _snapshot_of(grid: Grid, state: StateLabel) -> _Snapshot:
    parts = grid.flat(state)
    variables: dict[str, object] = {}
    for name, slots in grid.slots.items():
        variables[name] = tuple(parts[slot] for slot in slots) if isinstance(slots, tuple) else parts[slots]
    return tuple(variables.items())


def _state_of(grid: Grid, snapshot: _Snapshot) -> StateLabel:
    parts = grid.flat({name: value for name, value in snapshot if name in grid.slots})
    return parts[0] if len(parts) == 1 else parts


def _call(function: Event, variables: Mapping[str, Any]) -> Any:
    arguments = [
        variables.get(name) if part is None else variables[name][part] for name, part in function.reads.values()
    ]
    return function(*arguments)


def _write(grid: Grid, variables: dict[str, Any], place: Place, value: Any) -> None:
    name, part = place
    if part is not None:
        parts = list(variables[name])
        parts[part] = value
        variables[name] = tuple(parts)
    elif isinstance(grid.slots.get(name), tuple):
        variables[name] = tuple(value)
    else:
        variables[name] = value


def _branches(event: AnyEvent, function: Event, result: Any, requests: Mapping[str, Any]) -> Iterator[_Branch]:
    """The ways in which an event can turn out, given the result of its function and what the policy requests."""
    if isinstance(event, Shift):
        # Nothing reads the empty name, so a part that leaves to no variable is dropped.
        leaving: Place = (event.leaves or "", None)
        yield _Branch([(leaving, result[0]), ((event.name, None), result[1:])])
    elif isinstance(event, Draw):
        for value, probability in checked_distribution(result).items():
            yield _Branch([((event.name, None), value)], probability)
    elif isinstance(event, Decide):
        request = requests[event.name]
        fitting = [choice for choice in result if choice == request]
        if event.cut and not fitting:
            fitting = [choice for choice in result if choice < request]
        if not fitting:
            raise InputError(f"{event} does not offer {shown(request)}")
        yield _Branch([((event.name, None), max(fitting))])
    else:
        change = result or {}
        yield _Branch([(function.place(name), value) for name, value in change.items()])
