"""Which wire each variable stands for, at a given point of the period."""

import warnings
from collections.abc import Collection, Iterable, Sequence
from difflib import get_close_matches

from chains.errors import InputError
from chains.events.grid import Grid
from chains.events.kinds import AnyEvent, Event, Place, function_of, place_text, with_parts

# The wire of a plain variable, or the wires of a tuple variable.
Wires = int | tuple[int, ...]
# Unless it is a variable, this name stands for the period of the horizon.
PERIOD = "period"


class Scope:
    """The names of a period, as its events are tabulated in order.

    A name is a variable if it is declared or some event reads it. Otherwise it may be the cost or another of
    `amounts`. Methods that can refuse a name take `source`, which names the event in the message.
    """

    def __init__(self, grid: Grid, reads: Sequence[Place], amounts: Collection[str]) -> None:
        self._declared = grid.slots
        self._parts = grid.parts_by_name
        self.wires_by_slot = [[slot] for slot in range(len(grid.shape))]
        self._current: dict[str, Wires] = dict(grid.slots)
        self._variables = {*grid.slots, *(variable for variable, _ in reads)}
        self._amounts = {"cost", *amounts} - self._variables
        if "cost" in self._variables:
            raise InputError("'cost' is what events add to, so no variable or parameter may have that name")

    def function_of(self, event: AnyEvent) -> Event:
        """The event's function. A name such as ``stock_0`` is that part, unless an earlier event has written it."""
        return with_parts(function_of(event), {name: self._parts[name] for name in self._parts.keys() - self._current})

    def is_amount(self, place: Place) -> bool:
        name, part = place
        return part is None and name in self._amounts

    def has_value(self, variable: str) -> bool:
        """Whether the variable is declared, or an earlier event has written it."""
        return variable in self._current

    def wires(self, source: str, place: Place) -> Wires:
        """The wires that hold the current value of a place."""
        variable, _ = place
        if variable not in self._current:
            raise InputError(
                f"{source} reads {variable!r} before it is written. At that point there are: "
                f"{', '.join(self._current)}{_suggestion(variable, self._current)}"
            )
        return _selected(source, place, self._current[variable])

    def slots(self, source: str, place: Place) -> Wires | None:
        """The slots of a place, or None for a variable that lives within the period and so has no declared range."""
        variable, part = place
        if variable in self._declared:
            return _selected(source, place, self._declared[variable])
        if part is not None:
            raise _no_such_part(source, place, None)
        return None

    def state_wires(self) -> list[int]:
        """The wire that each slot holds at this point."""
        return [wire for variable in self._declared for wire in as_tuple(self._current[variable])]

    def bind(self, place: Place, wire: int) -> None:
        """Let later events read this wire for the place."""
        variable, part = place
        if variable in self._declared:
            self.wires_by_slot[as_tuple(self._declared[variable])[part or 0]].append(wire)
        elif variable in self._parts and variable not in self._current:
            whole, number = self._parts[variable]
            warnings.warn(
                f"an event writes {variable} without reading it, so that is a new variable and not a part of {whole}; "
                f"for the part, wrap its function as in Event(function, {variable}=({whole!r}, {number}))",
                stacklevel=1,
            )
        if part is None:
            self._current[variable] = wire
        else:
            wires = list(as_tuple(self._current[variable]))
            wires[part] = wire
            self._current[variable] = tuple(wires)

    def require_variable(self, source: str, name: str) -> None:
        """Refuse to write a name that nothing would use, since it is most likely misspelled."""
        if name not in self._variables:
            raise InputError(
                f"{source} writes {name!r}, which is not declared, is read by no event, and is none of the amounts "
                f"{', '.join(sorted(self._amounts))}{_suggestion(name, self._variables | self._amounts)}"
            )

    def require_tuple(self, source: str, variable: str) -> None:
        if not isinstance(self._declared.get(variable), tuple):
            raise InputError(f"{source} needs a variable that is a tuple{_suggestion(variable, self._declared)}")


def as_tuple(wires: Wires) -> tuple[int, ...]:
    return wires if isinstance(wires, tuple) else (wires,)


def _selected(source: str, place: Place, whole: Wires) -> Wires:
    """The wires of a whole variable, or the one wire of the part that the place names."""
    _, part = place
    if part is None:
        return whole
    if isinstance(whole, tuple) and -len(whole) <= part < len(whole):
        return whole[part]
    raise _no_such_part(source, place, whole)


def _no_such_part(source: str, place: Place, whole: Wires | None) -> InputError:
    variable, _ = place
    reason = f"has {len(whole)} parts" if isinstance(whole, tuple) else "is not declared as a tuple"
    return InputError(f"{source} uses {place_text(place)}, but {variable!r} {reason}")


def _suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message that suggests a similar name, or nothing if there is none."""
    similar = get_close_matches(name, sorted(set(known) - {name}), n=1)
    return f". Is {similar[0]!r} meant?" if similar else ""
