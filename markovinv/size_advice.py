"""Advice for a problem that is too large: each verb's `TooLargeError` ends by naming a call that still works."""

from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import Any, TypeVar, cast

from builders import BaseStock, CostShape, Family
from builders.core.adapt import adapt
from builders.core.adapter import ModelAdapter
from builders.core.from_step.enumeration import advice_to_simulate
from builders.core.protocols import Model
from chains import InputError, TooLargeError
from chains.running.memory import suggesting_call

Verb = TypeVar("Verb", bound=Callable[..., object])


def with_size_advice(advice_for: Callable[[ModelAdapter], str]) -> Callable[[Verb], Verb]:
    """Decorate a verb, whose first argument is the model, with one of the functions below."""

    def decorate(verb: Verb) -> Verb:
        @wraps(verb)
        def advised(model: Model[Any], *arguments: object, **options: object) -> object:
            with suggesting_call(lambda: advice_for(adapt(model))):
                return verb(model, *arguments, **options)

        return cast(Verb, advised)

    return decorate


def advice_for_one_policy(adapter: ModelAdapter) -> str:
    return advice_to_simulate()


def advice_for_a_level(adapter: ModelAdapter) -> str:
    with suppress(InputError, TooLargeError):
        if isinstance(adapter.structure, CostShape) and adapter.structure.is_monotone:
            return 'best_base_stock(model, method="simulation"), which estimates the best level'
    if not adapter.takes_any_level or not any(family.kind is BaseStock for family in _families(adapter)):
        return advice_to_simulate()
    return 'best_base_stock(model, method="simulation", levels=range(30)), with the levels to try'


def advice_for_the_best_policy(adapter: ModelAdapter) -> str:
    family = family_for_optimum(adapter)
    if family is None:
        return advice_for_a_level(adapter)
    near = f"best_policy(model, {family.kind.__name__}), which comes as near the long-run optimum as memory allows"
    return f"{near}; or {advice_for_a_level(adapter)}"


def family_for_optimum(adapter: ModelAdapter) -> Family | None:
    """The family whose best policy takes the place of an optimum that is too large, if the model has one."""
    return next((family for family in _families(adapter) if family.replaces_optimum), None)


def _families(adapter: ModelAdapter) -> list[Family]:
    with suppress(InputError, TooLargeError):
        return list(adapter.policy_families())
    return []
