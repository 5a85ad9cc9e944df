"""The things that can happen in a period."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from chains.arguments import shown
from chains.errors import InputError

# A variable, and the place within it if it is a tuple and just one part is meant.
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


class Event:
    """A function, with the variables that its names stand for. A bare function reads what its parameters name.

    Parameters
    ----------
    function : callable
        Parameters with a default are not read.
    **places : int, str or (str, int)
        For a name that the function reads or writes: a part of the tuple of that name, another variable, or a
        part of another.

    Examples
    --------
    >>> import markovinv as mi
    >>> def wear(machine):
    ...     return mi.Change(machine=machine + 1)
    >>> [mi.Event(wear, machine=("machines", number)) for number in range(2)]
    [wear[machine=machines[0]], wear[machine=machines[1]]]
    """

    def __init__(self, function: Callable[..., Any], /, **places: int | str | tuple[str, int]) -> None:
        if not callable(function):
            raise InputError(f"an event must be a Decide, a Draw, a Shift or a function, not {shown(function)}")
        self._function, self._places = function, {name: _place(name, given) for name, given in places.items()}
        parameters = inspect.signature(function).parameters.values()
        self._read = [one.name for one in parameters if one.default is one.empty and "VAR" not in one.kind.name]
        self._is_positional = not any(one.kind is one.KEYWORD_ONLY and one.name in self._read for one in parameters)

    def __repr__(self) -> str:
        name = getattr(getattr(self._function, "func", self._function), "__name__", type(self._function).__name__)
        places = ", ".join(f"{own}={spelled(place)}" for own, place in self._places.items())
        return f"{name}[{places}]" if places else name

    @property
    def reads(self) -> dict[str, Place]:
        """By parameter."""
        return {name: self.place(name) for name in self._read}

    def place(self, name: str) -> Place:
        """What one of the function's names stands for."""
        return self._places.get(name, (name, None))

    def __call__(self, *values: Any) -> Any:
        if self._is_positional:
            return self._function(*values)
        return self._function(**dict(zip(self._read, values, strict=True)))


@dataclass(frozen=True, repr=False)
class Decide:
    """A choice among whole numbers. Ties go to the smallest. Decisions come before the draws of their period.

    Parameters
    ----------
    name : str
    choices : collection, or a function of variables that gives one
    cut : bool, default False
        Where a policy asks for what is not on offer, take the next smaller choice. Otherwise that is an error.

    Examples
    --------
    >>> import markovinv as mi
    >>> mi.Decide("admitted", lambda queue: range(10 - queue))
    Decide('admitted')
    """

    name: str
    choices: Iterable[int] | Callable[..., Iterable[int]]
    cut: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        if isinstance(self.choices, Iterable):
            object.__setattr__(self, "choices", tuple(self.choices))

    def __repr__(self) -> str:
        return f"Decide({self.name!r})"


@dataclass(frozen=True, repr=False)
class Draw:
    """A random whole number, independent of all else once the variables that it reads are given.

    Parameters
    ----------
    name : str
    distribution : Pmf, frozen scipy.stats discrete distribution or dict; or a function of variables that gives one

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
        The variable that receives the first part; or what enters, if the tuple is empty.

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


AnyEvent = Decide | Draw | Shift | Callable[..., Change | None]


def function_of(event: AnyEvent | Callable[..., Any]) -> Event:
    """What has to be called: the event's own function, or one that gives its choices or its distribution."""
    if isinstance(event, Shift):
        return Event(lambda whole, last: (*whole, last), whole=event.name, last=event.enters)
    if not isinstance(event, Decide | Draw):
        return event if isinstance(event, Event) else Event(event)
    given = event.choices if isinstance(event, Decide) else event.distribution
    return function_of(given) if callable(given) and not hasattr(given, "pmf") else Event(lambda: given)


def spelled(place: Place) -> str:
    return place[0] if place[1] is None else f"{place[0]}[{place[1]}]"


def _place(name: str, given: Any) -> Place:
    match given:
        case str():
            return given, None
        case int():
            return name, given
        case (str(), int()):
            return given[0], given[1]
    raise InputError(f"{name}= must be a part's number, a variable's name, or a pair of both, not {shown(given)}")
