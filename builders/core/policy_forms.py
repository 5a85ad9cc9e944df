"""Brings a policy, however the user wrote it, into a form that fast paths and enumeration both treat rightly."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from builders.policies import PositionPolicy
from chains import DecisionPolicy, InputError, Vectorized
from chains.arguments import Checked, shown
from chains.decisions.array_policies import ArrayPolicy
from chains.decisions.given_policies import RandomPolicy, TablePolicy
from chains.decisions.mixed_policies import MixedPolicy
from chains.decisions.policy import horizon_of
from chains.running.randomness import RandomResultError, Watched, may_draw

_BY_POSITION = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)


class RandomPolicyError(RandomResultError):
    """A policy gave two different actions in the same state."""


@dataclass(frozen=True)
class PeriodRule:
    """A function of the state and the period, as a policy for a horizon."""

    function: Callable[..., Any]
    horizon: int

    def __call__(self, state: object, period: int) -> Any:
        return self.function(state, period)


class OwnOrders(PositionPolicy):
    """Hides the class of a policy that overrides a built-in ``order``, so that no fast path takes it for its parent."""

    def __init__(self, policy: PositionPolicy) -> None:
        self._order = policy.order
        self._text = repr(policy)
        # A model's start and its range of states go by these.
        vars(self).update({name: getattr(policy, name) for name in ("level", "s", "r") if hasattr(policy, name)})

    def order(self, position: int) -> int:
        return self._order(position)

    def __repr__(self) -> str:
        return self._text


def with_own_orders(policy: object) -> object:
    """The policy itself, or its `OwnOrders` if it has changed the ``order`` that it inherits."""
    if isinstance(policy, PositionPolicy):
        definitions = [kind for kind in type(policy).__mro__ if "order" in vars(kind) and kind is not PositionPolicy]
        if len(definitions) > 1:
            return OwnOrders(policy)
    return policy


def for_horizon(policy: Any, horizon: int | None) -> Any:
    """The policy, checked against the horizon. A function that takes the period too becomes a `PeriodRule`."""
    own_horizon = horizon_of(policy)
    if own_horizon is not None and (horizon is None or horizon > own_horizon):
        raise InputError(
            f"this policy is for {own_horizon} periods, so call evaluate or simulate with a horizon= of at most that"
        )
    if own_horizon is not None or not _is_plain_function(policy):
        return policy
    period = _second_parameter(policy)
    if period is None:
        return policy
    is_required = period.default is period.empty
    if horizon is not None and (is_required or period.name == "period"):
        return PeriodRule(policy, horizon)
    if is_required:
        raise InputError(
            "a policy takes the whole state as its one argument. It may take the period as a second, for evaluate or "
            "simulate with horizon="
        )
    return policy


def watched(policy: Any) -> Any:
    """A user's function, made to raise a `RandomPolicyError` if it is seen to draw at random."""
    if isinstance(policy, PeriodRule):
        return replace(policy, function=watched(policy.function))
    if isinstance(policy, Vectorized):
        # A batch may be dear, so it is repeated only on suspicion.
        if not may_draw(policy.function):
            return policy
        return replace(policy, function=Watched(policy.function, _batch_complaint, is_suspected=True))
    if not _is_plain_function(policy):
        return policy
    function = Watched(policy, _complaint, is_suspected=may_draw(policy))
    horizon = horizon_of(policy)
    return function if horizon is None else PeriodRule(function, horizon)


def _is_plain_function(policy: object) -> bool:
    ours = (type, DecisionPolicy, TablePolicy, Vectorized, RandomPolicy, MixedPolicy, ArrayPolicy, PeriodRule, Checked)
    return callable(policy) and not isinstance(policy, ours)


def _second_parameter(function: Callable[..., object]) -> inspect.Parameter | None:
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:
        # Some of Python's own functions have no signature.
        return None
    by_position = [parameter for parameter in parameters if parameter.kind in _BY_POSITION]
    return by_position[1] if len(by_position) > 1 else None


_CURE = (
    "so it draws at random or remembers earlier calls; only simulate(model, policy) can follow such a policy. For an "
    "exact cost, let it give the probability of each action"
)


def _complaint(arguments: tuple[Any, ...], first: object, second: object) -> RandomPolicyError:
    return RandomPolicyError(
        f"the policy gave {shown(first)} and then {shown(second)} in state {shown(arguments[0])}, {_CURE}"
    )


def _batch_complaint(arguments: tuple[Any, ...], first: object, second: object) -> RandomPolicyError:
    return RandomPolicyError(f"the policy gave two different results for the same states, {_CURE}")
