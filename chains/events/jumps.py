"""Uniformises a period that has jumps, so that it becomes one of ordinary events (Puterman 1994, section 11.5).

Periods follow each other at the sum of the jumps' greatest rates. In each, one draw picks a jump in proportion to its
greatest rate. If its rate varies, another draw lets it happen with the share of that which it has in the present state.
Each event of a jump reads the draw, and is skipped unless the jump happens.

All amounts are kept per unit of time. So what a jump pays is multiplied by the rate of the periods.
"""

from collections.abc import Callable, Collection, Sequence
from functools import partial
from itertools import takewhile
from typing import Any, NamedTuple

from chains.arguments import number
from chains.errors import InputError
from chains.events.encoding import checked_change
from chains.events.grid import Grid
from chains.events.kinds import SKIPPED, AnyEvent, Change, Decide, Draw, Event, Jump, Shift, event_reading, function_of
from chains.events.tabulation import tabulate

# With a space in them, these cannot be the names of a user's variables.
NEXT_JUMP = "next jump"
HAPPENS = "jump happens"


class Uniformised(NamedTuple):
    period: list[AnyEvent]
    rate: float


class _Happens(Draw):
    """Whether a jump whose rate varies happens. Messages call it after the rate."""

    def __repr__(self) -> str:
        return repr(self.distribution).partition("[")[0]


class _Turn(NamedTuple):
    """A jump happens where this variable has this value."""

    variable: str
    value: int


def uniformised(
    grid: Grid, period: Sequence[AnyEvent | Jump], amounts: Collection[str], max_memory: int
) -> Uniformised:
    jumps = [event for event in period if isinstance(event, Jump)]
    standing = [event for event in period if not isinstance(event, Jump)]
    for event in standing:
        if isinstance(event, Draw | Shift):
            raise InputError(f"in continuous time, chance and change come by jumps, so {event} must be inside a Jump")
    _require_own_draws(grid, jumps)
    # The state stays as it is until the jump, so a decision that is made at the jump may as well be made before it.
    standing += [decision for jump in jumps for decision in _first_decisions(jump)]
    peaks = _greatest_rates(grid, standing, jumps, amounts, max_memory)
    rate = sum(peaks) or 1.0
    shares = {turn: peak / rate for turn, peak in enumerate(peaks)} if any(peaks) else {-1: 1}

    events = [*standing, Draw(NEXT_JUMP, shares)]
    for own, (jump, peak) in enumerate(zip(jumps, peaks, strict=True)):
        turn = _Turn(NEXT_JUMP, own)
        if callable(jump.rate):
            chance = _in_turn(f"the rate of {jump}", function_of(jump.rate), turn, {0: 1}, partial(_chance, peak))
            events.append(_Happens(HAPPENS, chance))
            turn = _Turn(HAPPENS, 1)
        for event in jump.events[len(_first_decisions(jump)) :]:
            events.append(_only_in_turn(event, turn, grid, {"cost", *amounts}, rate))
    return Uniformised(events, rate)


def _require_own_draws(grid: Grid, jumps: list[Jump]) -> None:
    """A draw of one jump leaves a value even where that jump does not happen, so no other may read it."""
    of_earlier_jumps: set[str] = set()
    for jump in jumps:
        own: set[str] = set()
        for event in [jump.rate, *jump.events] if callable(jump.rate) else jump.events:
            for variable, _ in function_of(event).reads.values():
                if variable in of_earlier_jumps - own:
                    raise InputError(f"{jump} reads {variable!r}, which another jump draws; give each its own draw")
            if isinstance(event, Draw) and event.name not in grid.slots:
                own.add(event.name)
        of_earlier_jumps |= own


def _first_decisions(jump: Jump) -> list[AnyEvent]:
    return list(takewhile(lambda event: isinstance(event, Decide), jump.events))


def _greatest_rates(
    grid: Grid, standing: list[AnyEvent], jumps: list[Jump], amounts: Collection[str], max_memory: int
) -> list[float]:
    """Tabulate each rate as an amount, after the events that hold all the time."""
    names = [f"rate {own}" for own in range(len(jumps))]
    reports = [_report_of_rate(name, jump) for name, jump in zip(names, jumps, strict=True)]
    read_later = [place for jump in jumps for event in jump.events for place in function_of(event).reads.values()]
    tables = tabulate(grid, [*standing, *reports], [*amounts, *names], None, max_memory, read_later)
    for slot, wire in enumerate(tables.final_wires):
        if wire != slot:
            raise InputError(
                f"in continuous time only a Jump may change the state, but {grid.names[slot]} changes outside one"
            )
    return [max(float(table.amount(name).max()) for table in tables.steps) for name in names]


def _report_of_rate(name: str, jump: Jump) -> Event:
    rate = function_of(jump.rate) if callable(jump.rate) else Event(lambda: jump.rate)

    def report(*values: object) -> Change:
        return Change({name: _checked_rate(rate(*values))})

    return event_reading(f"the rate of {jump}", report, list(rate.reads.values()))


def _checked_rate(rate: Any) -> float:
    """A rate may be a comparison, such as ``queue > 0``."""
    return number("a rate", 1 * rate if hasattr(rate, "dtype") or isinstance(rate, bool) else rate)


def _chance(peak: float, rate: object) -> dict[int, float]:
    share = _checked_rate(rate) / peak if peak else 0.0
    return {0: 1 - share, 1: share}


def _only_in_turn(event: AnyEvent, turn: _Turn, grid: Grid, amounts: set[str], rate: float) -> AnyEvent:
    if isinstance(event, Decide | Shift):
        raise InputError(f"a Jump may begin with decisions, and goes on with draws and functions, so not with {event}")
    function = function_of(event)
    if not isinstance(event, Draw):
        return _in_turn(
            repr(function).partition("[")[0],
            function,
            turn,
            SKIPPED,
            partial(_per_unit_of_time, function, amounts, rate),
        )
    if event.name not in grid.slots:
        return Draw(event.name, _in_turn(repr(event), function, turn, {0: 1}, lambda distribution: distribution))

    def new_or_same(taken: int, old: int, *values: object) -> object:
        return function(*values) if taken == turn.value else {old: 1}

    reads = [(turn.variable, None), (event.name, None), *function.reads.values()]
    return Draw(event.name, event_reading(repr(event), new_or_same, reads))


def _in_turn(name: str, function: Event, turn: _Turn, otherwise: object, convert: Callable[[Any], object]) -> Event:
    """An event that gives the converted result of the function where the jump happens, and else `otherwise`."""

    def call(taken: int, *values: object) -> object:
        return convert(function(*values)) if taken == turn.value else otherwise

    return event_reading(name, call, [(turn.variable, None), *function.reads.values()], like=function)


def _per_unit_of_time(function: Event, amounts: set[str], rate: float, result: object) -> Change:
    change: dict[str, Any] = dict(checked_change(result))
    return Change({key: rate * value if function.place(key)[0] in amounts else value for key, value in change.items()})
