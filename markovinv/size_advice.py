"""Advice for a problem that is too large: each verb's `TooLargeError` ends by naming a call that still works."""

from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import Any, TypeVar, cast

from builders import BaseStock, CostShape, Family
from builders.core.adapt import adapt
from builders.core.adapter import ModelAdapter
from builders.core.from_step.enumeration import by_simulation
from builders.core.protocols import Model
from chains import InputError, TooLargeError
from chains.running.memory import naming

Verb = TypeVar("Verb", bound=Callable[..., object])


def with_size_advice(advice_for: Callable[[ModelAdapter], str]) -> Callable[[Verb], Verb]:
    """Decorate a verb, whose first argument is the model, with one of the functions below."""

    def decorate(verb: Verb) -> Verb:
        @wraps(verb)
        def advised(model: Model[Any], *arguments: object, **options: object) -> object:
            with naming(lambda: advice_for(adapt(model))):
                return verb(model, *arguments, **options)

        return cast(Verb, advised)

    return decorate


def for_one_policy(adapter: ModelAdapter) -> str:
    return by_simulation()


def for_a_level(adapter: ModelAdapter) -> str:
    with suppress(InputError, TooLargeError):
        if isinstance(adapter.structure, CostShape) and adapter.structure.is_monotone:
            return 'best_base_stock(model, method="simulation"), which estimates the best level'
    if not any(family.kind is BaseStock for family in _families(adapter)):
        return by_simulation()
    return 'best_base_stock(model, method="simulation", levels=range(30)), with the levels to try'


def for_the_best_policy(adapter: ModelAdapter) -> str:
    family = stand_in(adapter)
    if family is None:
        return for_a_level(adapter)
    near = f"best_policy(model, {family.kind.__name__}), which comes as near the long-run optimum as memory allows"
    return f"{near}; or {for_a_level(adapter)}"


def stand_in(adapter: ModelAdapter) -> Family | None:
    """The family whose best policy takes the place of an optimum that is too large, if the model has one."""
    return next((family for family in _families(adapter) if family.replaces_optimum), None)


def _families(adapter: ModelAdapter) -> list[Family]:
    with suppress(InputError, TooLargeError):
        return list(adapter.policy_families())
    return []
