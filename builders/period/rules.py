"""Turns any policy into a function from state to order."""

from collections.abc import Callable
from numbers import Real
from typing import Any

from chains.arguments import shown
from chains.errors import InputError

Rule = Callable[[Any], Any]


def position_of(model: Any, state: Any) -> Any:
    """Stock on hand plus on order, less backorders: the model's ``position``, or else the sum of the state."""
    if hasattr(model, "position"):
        return model.position(state)
    parts: Any = state if isinstance(state, tuple) else (state,)
    if not all(isinstance(part, Real) for part in parts):
        raise InputError(f"{type(model).__name__} is missing position(state), needed for states like {shown(state)}")
    return sum(parts)


def is_review(model: Any, state: Any) -> bool:
    return not hasattr(model, "is_review") or bool(model.is_review(state))


def rule_of(model: Any, policy: Any, period: int | None = None) -> Rule:
    """The order in each state, which is 0 between reviews. A policy for a finite horizon needs the `period`."""
    horizon = getattr(policy, "horizon", None)
    if horizon is not None and period is None:
        raise InputError(f"this policy is for a horizon of {horizon} periods, so it has no long run; pass horizon=")
    if isinstance(policy, type) or not (hasattr(policy, "_rule") or callable(policy)):
        raise InputError(
            f"policy must be a policy such as BaseStock(10), or a function from state to order, not {shown(policy)}"
        )
    choose: Rule = policy._rule(model) if hasattr(policy, "_rule") else policy

    def rule(state: Any) -> Any:
        if not is_review(model, state):
            return 0
        order = choose(state) if horizon is None else policy(state, period)
        if order is None or (isinstance(order, Real) and not float(order) >= 0):
            raise InputError(
                f"policy must give an order of at least 0, but gave {shown(order)} in state {shown(state)}"
            )
        return order

    return rule


def whole_order(order: Any, state: Any) -> int:
    if type(order) is int:
        return order
    if not (isinstance(order, Real) and float(order).is_integer()):
        raise InputError(f"an order must be a whole number, but the policy gave {shown(order)} in state {shown(state)}")
    return int(float(order))
