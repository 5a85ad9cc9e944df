"""Which inherited methods still hold for a subclass of a model.

A fast path, or a piece of theory, is true of the dynamics that its own class has. A subclass that changes them makes
it *outdated*, unless the subclass defines it anew. The *depth* of a name is how far up the method resolution order it
is first found: 0 on the instance, 1 in its class, 2 in the parent, and so on.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

from builders.core.protocols import EventModel, FastPaths, PeriodModel, StateRules, Theory
from chains import Pmf


def _methods_of(protocol: type) -> list[str]:
    return [name for name in vars(protocol) if name[0] != "_"]


OPTIONAL_METHODS = _methods_of(StateRules) + _methods_of(Theory) + _methods_of(FastPaths)
_DERIVED = _methods_of(Theory) + _methods_of(FastPaths)
_FOR_THE_OPTIMUM = ["bellman_operator", "menu_operator", "information_cases"]
_FOR_GIVEN_POLICIES = [name for name in _DERIVED if name not in _FOR_THE_OPTIMUM]

# What a change to each method makes outdated.
_OUTDATED_BY = {
    "step": _DERIVED,
    "events": _DERIVED,
    "is_review": _DERIVED,
    "position": _FOR_GIVEN_POLICIES,
    "policy_rule": _FOR_GIVEN_POLICIES,
    "start": _FOR_GIVEN_POLICIES,
    "orders": ["bellman_operator", "in_regimes", "information_cases"],
}
_PROTOCOLS = (PeriodModel, EventModel, StateRules, Theory, FastPaths)


class Inheritance(NamedTuple):
    """What a model has changed of the class whose step or events it inherits.

    Attributes
    ----------
    is_told_by_events : bool
        Whether it has events, and no step that was defined with them or later.
    changed : set
        The names in `_OUTDATED_BY` that it overrides or adds.
    outdated : dict
        For each method that no longer holds, the change that is the cause.
    """

    is_told_by_events: bool
    changed: set[str]
    outdated: dict[str, str]


def inheritance_of(model: object) -> Inheritance:
    namespaces = _namespaces(model)

    def depths(name: str) -> list[int]:
        return [depth for depth, namespace in enumerate(namespaces) if _is_defined(name, namespace.get(name))]

    def depth_of(name: str) -> int:
        return min(depths(name), default=len(namespaces))

    step_depths, event_depths = depths("step"), depths("events")
    is_told_by_events = depth_of("events") < depth_of("step")
    original = max(step_depths + event_depths, default=0)
    changed = {name for name in _OUTDATED_BY if depth_of(name) < original}

    outdated: dict[str, str] = {}
    for change in (name for name in _OUTDATED_BY if name in changed):
        names = _OUTDATED_BY[change]
        if change == "start" and _forgets_its_start(model):
            names = ["in_regimes"]
        elif change == "events" and step_depths and is_told_by_events:
            # The events have a state of their own, so nothing that was said of the step's state holds.
            names = [*OPTIONAL_METHODS, "start"]
        elif names is _DERIVED and hasattr(model, "orders_to_try"):
            # Such a model has no limit on orders of its own, so its `orders` rest on theory.
            names = [*names, "orders"]
        outdated = {name: change for name in names if depth_of(name) > depth_of(change)} | outdated
    return Inheritance(is_told_by_events, changed, outdated)


def _namespaces(model: object) -> list[Mapping[str, Any]]:
    """Where attributes are looked up, in order. A wrapper that forwards to another model has that as its last."""
    classes = [kind for kind in type(model).__mro__ if kind not in _PROTOCOLS]
    namespaces: list[Mapping[str, Any]] = [getattr(model, "__dict__", {}), *map(vars, classes)]
    if hasattr(type(model), "__getattr__"):
        namespaces.append({name: _forwarded(model, name) for name in ("step", "events")})
    return namespaces


def _forwarded(model: Any, name: str) -> object:
    try:
        return model.__getattr__(name)
    except AttributeError:
        return None


def _is_defined(name: str, attribute: object) -> bool:
    """Whether this is a definition, and not a placeholder that subclasses are meant to fill in."""
    if attribute is None or getattr(attribute, "__isabstractmethod__", False):
        return False
    if getattr(getattr(attribute, "__code__", None), "co_names", None) == ("NotImplementedError",):
        return False
    # The orders may be a plain collection.
    return name == "orders" or callable(attribute) or hasattr(attribute, "__get__")


def _forgets_its_start(model: object) -> bool:
    """Whether the demand may be both 0 and 1, so that any stock leads to any other and the long run has no memory."""
    demand = getattr(model, "demand", None)
    return isinstance(demand, Pmf) and demand.max > 0 and bool(demand.probabilities[:2].all())
