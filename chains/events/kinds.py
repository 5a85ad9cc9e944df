"""The kinds of event from which a user builds a period: a function, a decision, a draw, a shift and a jump."""

# ruff: noqa: SLF001 (the functions here rebuild an Event, and a public member for that would be released)

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from chains.arguments import number, shown
from chains.errors import InputError
from chains.events.values import in_order

# What an event reads or writes: the name of a variable, and the index of one part of it, or None for all of it.
Place = tuple[str, int | None]


class Change(dict[str, Any]):
    """What an event's function returns: new values of variables, and amounts to add, such as ``cost``.

    A variable that is not named keeps its value. A cost of ``math.inf`` forbids the decisions that may lead to it.

    Examples
    --------
    >>> import markovinv as mi
    >>> def serve(queue, served):
    ...     return mi.Change(queue=max(queue - served, 0), cost=queue)
    >>> serve(3, 1)
    {'queue': 2, 'cost': 3}
    """


# What an event of a jump gives where that jump does not happen. A variable that has no value yet then gets None.
SKIPPED = Change()


class Event:
    """A function, together with the variables that its names stand for.

    A bare function reads the variables that its parameters name. Wrap it in an `Event` to apply it to other
    variables, or to one part of a tuple.

    Parameters
    ----------
    function : callable, Decide or Draw
        Parameters with a default are not read. A decision or a draw is returned as such, with its function wrapped.
    **places : int, str or (str, int)
        What a name that the function reads or writes stands for. A number means that part of the tuple of the
        same name, a string means another variable, and a pair means a part of another variable.

    Examples
    --------
    >>> import markovinv as mi
    >>> def wear(machine):
    ...     return mi.Change(machine=machine + 1)
    >>> [mi.Event(wear, machine=("machines", number)) for number in range(2)]
    [wear[machine=machines[0]], wear[machine=machines[1]]]
    """

    def __new__(cls, function: object, /, **places: int | str | tuple[str, int]) -> Any:
        if not isinstance(function, Decide | Draw):
            return super().__new__(cls)
        own_place = places.pop(function.name, function.name)
        if not isinstance(own_place, str):
            raise InputError(f"{function} sets a whole variable, so {function.name}= must be a name, not {own_place}")
        placed = copy(function_of(function))
        placed._places = placed._places | {name: _checked_place(name, given) for name, given in places.items()}
        placed._read_places = {name: placed.place(name) for name in placed.reads}
        return (
            Draw(own_place, placed) if isinstance(function, Draw) else replace(function, name=own_place, choices=placed)
        )

    def __init__(
        self, function: "Callable[..., object] | Decide | Draw", /, **places: int | str | tuple[str, int]
    ) -> None:
        if not callable(function):
            raise InputError(f"an event must be a Decide, a Draw, a Shift or a function, not {shown(function)}")
        self._function = function
        self._places = {name: _checked_place(name, given) for name, given in places.items()}
        required = list(filter(_is_required, inspect.signature(function).parameters.values()))
        self._read_places = {parameter.name: self.place(parameter.name) for parameter in required}
        self._is_positional = all(parameter.kind is not parameter.KEYWORD_ONLY for parameter in required)

    def __getnewargs__(self) -> tuple[object]:
        return (self._function,)

    def __repr__(self) -> str:
        # A functools.partial has no name of its own, and keeps its function in `func`.
        function = self._function if hasattr(self._function, "__name__") else getattr(self._function, "func", None)
        name = getattr(function, "__name__", type(self._function).__name__)
        places = ", ".join(f"{alias}={place_text(place)}" for alias, place in self._places.items())
        return f"{name}[{places}]" if places else name

    @property
    def reads(self) -> dict[str, Place]:
        """The variable, or the part of one, that each parameter receives."""
        return dict(self._read_places)

    def place(self, name: str) -> Place:
        """The variable, or the part of one, that a name of the function stands for."""
        return self._places.get(name, (name, None))

    def __call__(self, *values: object) -> Any:
        if self._is_positional:
            return self._function(*values)
        return self._function(**dict(zip(self._read_places, values, strict=True)))


@dataclass(frozen=True, repr=False)
class Decide:
    """A choice among numbers or names. Decisions come before the draws of their period.

    Ties go to the smallest number, or to the name that is listed first.

    Parameters
    ----------
    name : str
    choices : collection, or a function of variables that gives one
    cut : bool, default False
        Where a policy asks for a number that is not among the choices, take the next smaller choice. Without `cut`,
        that is an error.

    Examples
    --------
    >>> import markovinv as mi
    >>> mi.Decide("admitted", lambda queue: range(10 - queue))
    Decide('admitted')
    """

    name: str
    choices: Iterable[Any] | Callable[..., Iterable[Any]]
    cut: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        if isinstance(self.choices, set | frozenset):
            object.__setattr__(self, "choices", tuple(in_order(self.choices)))
        elif isinstance(self.choices, Iterable) and not isinstance(self.choices, str):
            object.__setattr__(self, "choices", tuple(self.choices))

    def __repr__(self) -> str:
        return f"Decide({self.name!r})"


@dataclass(frozen=True, repr=False)
class Draw:
    """A random value, independent of all else once the variables that it reads are given.

    Parameters
    ----------
    name : str
    distribution : Pmf, frozen scipy.stats discrete distribution or dict; or a function of variables that gives one
        The keys of a dict may be any numbers or names.

    Examples
    --------
    >>> import markovinv as mi
    >>> mi.Draw("served", lambda queue: mi.Pmf.binomial(queue, 0.5))
    Draw('served')
    """

    name: str
    distribution: Any

    def __repr__(self) -> str:
        return f"Draw({self.name!r})"


@dataclass(frozen=True, repr=False)
class Shift:
    """Move the parts of a tuple along by one. It takes no table and no time.

    Parameters
    ----------
    name : str
    enters : str
        The variable that becomes the last part.
    leaves : str, optional
        The variable that receives the first part. If the tuple is empty, it receives what enters.

    Examples
    --------
    >>> import markovinv as mi
    >>> mi.Shift("belt", enters="loaded", leaves="finished")
    Shift('belt')
    """

    name: str
    enters: str
    leaves: str | None = None

    def __repr__(self) -> str:
        return f"Shift({self.name!r})"


class Jump:
    """Something that happens at a rate, in continuous time. A period that has jumps is a model in continuous time.

    What the jump's own events add to the cost, or to another amount, is paid each time that it happens. What the
    period's other functions add is paid per unit of time.

    Parameters
    ----------
    rate : float, or a function of variables that gives one
    *events
        What happens, in order: functions, draws, and at the beginning decisions.

    Examples
    --------
    >>> import markovinv as mi
    >>> def arrive(queue, admit):
    ...     return mi.Change(queue=queue + admit, cost=-20 * admit)
    >>> period = [
    ...     mi.Decide("admit", lambda queue: [0, 1] if queue < 60 else [0]),
    ...     lambda queue: mi.Change(cost=queue),
    ...     mi.Jump(0.9, arrive),
    ...     mi.Jump(lambda queue: min(queue, 1), lambda queue: mi.Change(queue=queue - 1)),
    ... ]
    >>> round(mi.optimal_policy(mi.Events({"queue": range(61)}, period)).cost, 3)
    -13.584
    """

    def __init__(self, rate: float | Callable[..., float], *events: "AnyEvent") -> None:
        self.rate = rate if callable(rate) else number("the rate of a Jump", rate)
        if not events:
            raise InputError("a Jump needs one or more events after its rate, to say what happens")
        self.events = events

    def __repr__(self) -> str:
        return f"Jump({', '.join(repr(function_of(each) if callable(each) else each) for each in self.events)})"


AnyEvent = Decide | Draw | Shift | Callable[..., Change | None]


def function_of(event: AnyEvent | Callable[..., object]) -> Event:
    """The function to call for an event.

    It returns the choices of a decision, the distribution of a draw, the tuple of a shift with the entering value
    appended, or the `Change` of any other event.
    """
    if isinstance(event, Event):
        return event
    if isinstance(event, Shift):
        return Event(lambda whole, last: (*whole, last), whole=event.name, last=event.enters)
    if not isinstance(event, Decide | Draw):
        return Event(event)
    given = event.choices if isinstance(event, Decide) else event.distribution
    # A scipy.stats distribution can be called too, but it is not a function of variables.
    if callable(given) and not hasattr(given, "pmf"):
        return function_of(given)
    return Event(lambda: given)


def event_reading(
    name: str, function: Callable[..., object], reads: Sequence[Place], like: Event | None = None
) -> Event:
    """An event that passes these places to the function, in order. Messages call it by `name`.

    The names that it writes stand for what they do in the event that it is `like`.
    """
    named = partial(function)
    # The search for a random generator looks at what a function holds.
    vars(named).update(__name__=name, wrapped=None if like is None else like._function)
    event = Event(named)
    parameters = [place_text(place) + "'" * reads[:position].count(place) for position, place in enumerate(reads)]
    event._places = {} if like is None else like._places
    event._read_places = dict(zip(parameters, reads, strict=True))
    return event


def with_parts(event: Event, parts: Mapping[str, Place]) -> Event:
    """The event, in which each of these names that it reads, such as ``stock_0``, stands for that part of a tuple."""
    aliases = {
        name: parts[variable] for name, (variable, part) in event.reads.items() if part is None and variable in parts
    }
    if not aliases:
        return event
    changed = copy(event)
    changed._places = event._places | aliases
    changed._read_places = event.reads | aliases
    return changed


def place_text(place: Place) -> str:
    variable, part = place
    return variable if part is None else f"{variable}[{part}]"


def _is_required(parameter: inspect.Parameter) -> bool:
    is_variadic = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
    return parameter.default is parameter.empty and not is_variadic


def _checked_place(name: str, given: object) -> Place:
    match given:
        case str():
            return given, None
        case int():
            return name, given
        case (str() as variable, int() as part):
            return variable, part
    raise InputError(f"{name}= must be a part's number, a variable's name, or a pair of both, not {shown(given)}")
