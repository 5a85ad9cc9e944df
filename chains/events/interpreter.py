"""Works out one period by calling the events one after another, with no tables.

It is slow and plain, and it is what the tables are checked against.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from chains.arguments import shown
from chains.errors import InputError
from chains.events.encoding import checked_distribution
from chains.events.grid import Grid
from chains.events.kinds import AnyEvent, Decide, Draw, Event, Place, Shift, function_of, with_parts
from chains.states.labels import StateLabel

# The variables part of the way through a period, as pairs of name and value. Equal ones are merged.
_Snapshot = tuple[tuple[str, object], ...]


class Branch(NamedTuple):
    """One way in which an event can turn out: what it writes to variables and amounts, and how likely that is."""

    writes: list[tuple[Place, Any]]
    probability: float = 1.0


def interpret_period(
    grid: Grid, events: Sequence[AnyEvent], amounts: Collection[str], state: StateLabel, action: Any
) -> tuple[dict[StateLabel, float], dict[str, float]]:
    """The probability of each next state, and the expected value of each of the amounts."""
    snapshots = {tuple(variables_of(grid, state).items()): 1.0}
    decisions = [event.name for event in events if isinstance(event, Decide)]
    requests = dict(zip(decisions, action if len(decisions) > 1 else [action], strict=False))
    totals = dict.fromkeys(amounts, 0.0)
    functions = [function_of(event) for event in events]
    for step, event in enumerate(events):
        read_later = {name for later in functions[step + 1 :] for name, _ in later.reads.values()}
        live = {*grid.slots, *read_later}
        following: dict[_Snapshot, float] = defaultdict(float)
        for snapshot, probability in snapshots.items():
            function = placed(grid, event, dict(snapshot))
            for branch in branches_of(event, function, call(function, dict(snapshot)), requests):
                joint_probability = probability * branch.probability
                variables = dict(snapshot)
                for place, value in branch.writes:
                    name, _ = place
                    if name in totals:
                        totals[name] += joint_probability * value
                    else:
                        write(grid, variables, place, value)
                still_live = tuple((name, value) for name, value in variables.items() if name in live)
                following[still_live] += joint_probability
        snapshots = following

    next_states: dict[StateLabel, float] = defaultdict(float)
    for snapshot, probability in snapshots.items():
        next_states[_state_of(grid, snapshot)] += probability
    return next_states, totals


def placed(grid: Grid, event: AnyEvent, variables: Collection[str]) -> Event:
    """The event's function, in which the name of a part of a variable means that part, unless it is a variable."""
    return with_parts(
        function_of(event), {name: at for name, at in grid.parts_by_name.items() if name not in variables}
    )


def variables_of(grid: Grid, state: StateLabel) -> dict[str, Any]:
    parts = grid.flat(state)
    variables: dict[str, object] = {}
    for name, slots in grid.slots.items():
        variables[name] = tuple(parts[slot] for slot in slots) if isinstance(slots, tuple) else parts[slots]
    return variables


def _state_of(grid: Grid, snapshot: _Snapshot) -> StateLabel:
    parts = grid.flat({name: value for name, value in snapshot if name in grid.slots})
    return parts[0] if len(parts) == 1 else parts


def call(function: Event, variables: Mapping[str, Any]) -> Any:
    arguments = [
        variables.get(name) if part is None else variables[name][part] for name, part in function.reads.values()
    ]
    return function(*arguments)


def write(grid: Grid, variables: dict[str, Any], place: Place, value: Any) -> None:
    name, part = place
    if part is not None:
        parts = list(variables[name])
        parts[part] = value
        variables[name] = tuple(parts)
    elif isinstance(grid.slots.get(name), tuple):
        variables[name] = tuple(value)
    else:
        variables[name] = value


def branches_of(event: AnyEvent, function: Event, result: Any, requests: Mapping[str, Any]) -> Iterator[Branch]:
    """The ways in which an event can turn out, given the result of its function and what the policy requests."""
    if isinstance(event, Shift):
        # Nothing reads the empty name, so a part that leaves to no variable is dropped.
        leaving: Place = (event.leaves or "", None)
        yield Branch([(leaving, result[0]), ((event.name, None), result[1:])])
    elif isinstance(event, Draw):
        for value, probability in checked_distribution(result).items():
            yield Branch([((event.name, None), value)], probability)
    elif isinstance(event, Decide):
        request = requests[event.name]
        fitting = [choice for choice in result if choice == request]
        if event.cut and not fitting:
            fitting = [choice for choice in result if choice < request]
        if not fitting:
            raise InputError(f"{event} does not offer {shown(request)}")
        yield Branch([((event.name, None), max(fitting))])
    else:
        change = result or {}
        yield Branch([(function.place(name), value) for name, value in change.items()])
