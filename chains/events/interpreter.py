"""One period, by calling the events one after another with no tables. It is what the tables are checked against."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from chains.arguments import shown
from chains.distributions.pmf import as_pmf
from chains.errors import InputError
from chains.events.grid import Grid
from chains.events.kinds import AnyEvent, Decide, Draw, Place, Shift, function_of

Scope = dict[str, Any]


def interpret_period(
    grid: Grid, events: Sequence[AnyEvent], amounts: Collection[str], state: Any, action: Any
) -> tuple[dict[Any, float], dict[str, float]]:
    """The chance of each next state, and the expected amounts."""
    parts = grid.flat(state)
    scope: Scope = {
        name: tuple(parts[slot] for slot in slots) if isinstance(slots, tuple) else parts[slots]
        for name, slots in grid.slots.items()
    }
    decisions = [event.name for event in events if isinstance(event, Decide)]
    asked = dict(zip(decisions, action if len(decisions) > 1 else [action], strict=False))
    paths, totals = {tuple(scope.items()): 1.0}, dict.fromkeys(amounts, 0.0)
    functions = [function_of(event) for event in events]
    for number, (event, function) in enumerate(zip(events, functions, strict=True)):
        needed = {*grid.slots, *(name for later in functions[number + 1 :] for name, _ in later.reads.values())}
        following: dict[Any, float] = defaultdict(float)
        for path, chance in paths.items():
            before: Scope = dict(path)
            inputs = [before[name] if part is None else before[name][part] for name, part in function.reads.values()]
            for changes, share in _ways(event, function(*inputs), asked):
                after = dict(before)
                for (name, part), value in changes:
                    if name in totals:
                        totals[name] += chance * share * value
                    elif part is None:
                        after[name] = tuple(value) if isinstance(grid.slots.get(name), tuple) else value
                    else:
                        changed = list(after[name])
                        changed[part] = value
                        after[name] = tuple(changed)
                following[tuple(pair for pair in after.items() if pair[0] in needed)] += chance * share
        paths = following
    ends: dict[Any, float] = defaultdict(float)
    for path, chance in paths.items():
        parts = grid.flat({name: value for name, value in path if name in grid.slots})
        ends[parts[0] if len(parts) == 1 else parts] += chance
    return ends, totals


def _ways(event: AnyEvent, result: Any, asked: Mapping[str, Any]) -> Iterator[tuple[list[tuple[Place, Any]], float]]:
    if isinstance(event, Shift):
        yield [((event.leaves or "", None), result[0]), ((event.name, None), result[1:])], 1.0
    elif isinstance(event, Draw):
        for value, chance in as_pmf(event.name, result).items():
            yield [((event.name, None), value)], chance
    elif isinstance(event, Decide):
        wish = asked[event.name]
        fitting = [choice for choice in result if choice == wish or (event.cut and choice < wish)]
        if not fitting:
            raise InputError(f"{event} does not offer {shown(wish)}")
        yield [((event.name, None), max(fitting))], 1.0
    else:
        yield [(function_of(event).place(name), value) for name, value in (result or {}).items()], 1.0
