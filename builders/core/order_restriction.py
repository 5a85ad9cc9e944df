"""Limits the decisions of an event model to the ``orders=`` of `optimal_policy`, by adding events to its period.

A variable holds the actions that are still allowed. The first event sets it. After each decision, another keeps just
the actions that agree with that decision, and forbids the decision by an infinite cost if there are none.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, TypeAlias

from builders.core.event_model import Events
from chains import Change, Decide, Event, InputError
from chains.arguments import shown
from chains.events.encoding import checked_choices
from chains.events.kinds import Place, event_reading, function_of
from chains.events.tables import Tables
from chains.events.values import are_numbers, in_order, plain_value, values_text
from chains.truncation.given_policy import OutOfRangeError

# Each has a choice for every decision that has still to be made.
Actions: TypeAlias = tuple[tuple[Any, ...], ...]

# With a space in them, these cannot be the names of a user's variables.
_ALLOWED = "allowed orders"
_OFFERED = "offered orders"


class RestrictedEvents:
    """`events` are the given ones with the restriction added. `orders` is a collection, or a function of the state."""

    def __init__(self, events: Events, orders: object) -> None:
        self._decisions = [event for event in events.period if isinstance(event, Decide)]
        # All the actions that `orders` has named. A function adds to them while the events are tabulated.
        self._named: set[tuple[Any, ...]] = set()
        period: list[object] = [self._first_event(list(events.variables), orders)]
        for event in events.period:
            period += _with_its_check(event) if isinstance(event, Decide) else [event]
        self.events = replace(events, period=period)

    def require_offered(self, tables: Tables) -> None:
        """Refuse an order that its decision offers in no state. An `OutOfRangeError` says that it is too large."""
        for place, decision in enumerate(self._decisions):
            offered = tables.values[tables.decisions[decision.name]]
            named = {action[place] for action in self._named}
            for order in in_order(named - set(offered)):
                is_comparable = are_numbers([order, *offered])
                if not (is_comparable and decision.cut and order > offered[0]):
                    kind = OutOfRangeError if is_comparable and order > offered[-1] else InputError
                    raise kind(f"orders has {decision.name}={order}, but {decision} offers {values_text(offered)}")

    def _first_event(self, variables: list[str], orders: object) -> Event:
        if not callable(orders):
            actions = self._checked(orders)
            return Event(lambda: Change({_ALLOWED: actions}))

        def allowed_in(*values: Any) -> Change:
            parts = [part for value in values for part in (value if isinstance(value, tuple) else (value,))]
            return Change({_ALLOWED: self._checked(orders(parts[0] if len(parts) == 1 else tuple(parts)))})

        return event_reading("orders", allowed_in, [(name, None) for name in variables])

    def _checked(self, orders: object) -> Actions:
        if not isinstance(orders, Iterable):
            raise InputError(f"orders must be a collection such as range(10), or a function, not {shown(orders)}")
        actions = set()
        for order in orders:
            parts = list(order) if isinstance(order, Iterable) and not isinstance(order, str) else [order]
            if len(parts) != len(self._decisions) or not all(isinstance(part, Real | str) for part in parts):
                names = ", ".join(decision.name for decision in self._decisions)
                form = "a number or a name" if len(self._decisions) == 1 else f"a tuple of choices, ({names})"
                raise InputError(f"each of orders must be {form}, not {shown(order)}")
            actions.add(tuple(map(plain_value, parts)))
        if not actions:
            raise InputError("orders must hold at least one order")
        self._named |= actions
        return tuple(in_order(actions))


def _with_its_check(decision: Decide) -> list[object]:
    """The decision, and the events that hold it to the allowed actions."""
    reads: list[Place] = [(_ALLOWED, None), (decision.name, None)]
    if not decision.cut:
        return [decision, event_reading("orders", _narrow, reads)]
    choices = function_of(decision)

    def note_choices(*values: object) -> Change:
        return Change({_OFFERED: tuple(checked_choices(choices(*values)))})

    noting = event_reading(repr(decision), note_choices, list(choices.reads.values()))
    return [noting, decision, event_reading("orders", _narrow, [*reads, (_OFFERED, None)])]


def _narrow(allowed: Actions, taken: int, offered: Sequence[int] | None = None) -> Change:
    """Keep the rest of each action that begins with the choice taken. With `offered`, an order is first cut to one."""

    def served(order: int) -> int | None:
        return (
            order
            if offered is None or isinstance(order, str)
            else max((choice for choice in offered if choice <= order), default=None)
        )

    rest = tuple(action[1:] for action in allowed if served(action[0]) == taken)
    return Change({_ALLOWED: rest}, cost=0 if rest else math.inf)
