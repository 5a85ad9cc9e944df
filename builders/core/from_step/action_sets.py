"""The orders among which an enumerated decision process chooses, limited so that its states are finite."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from builders.core.adapter import ModelAdapter
from builders.policies import BaseStock, ConstantOrder
from chains import Problem
from chains.decisions.problem import Criterion
from chains.states.labels import Action, StateLabel

# Orders that are still allowed at this stock are taken to be allowed at any.
_VAST_STOCK = 10**9


class LimitedActionSets:
    """The user's `orders`, or else the model's, or else the model's ``orders_to_try``.

    Orders that are allowed however much stock there is would lead to endless states. If the model has no truncation
    for that, only the least of them is kept wherever ``orders_to_try`` would order nothing.

    Attributes
    ----------
    is_guessed : bool
        Whether the orders are ``orders_to_try``.
    has_omitted : bool
        Whether an allowed order has been left out, in the states asked about so far.
    standing_order : ConstantOrder or None
        The least order, if it is positive and placed at any stock. The model's truncation must allow for it.
    """

    def __init__(self, adapter: ModelAdapter, orders: object, problem: Problem) -> None:
        guess = adapter.orders_to_try(problem) if orders is None and not adapter.lists_its_orders else None
        self._allowed = adapter.action_sets(guess or orders)
        self.is_guessed = guess is not None
        self.has_omitted = False
        self.standing_order: ConstantOrder | None = None
        self._worth_trying = None
        if guess or problem.criterion is Criterion.FINITE_HORIZON or adapter.truncation(None, problem):
            return
        worth_trying = adapter.orders_to_try(problem)
        at_vast_stock = [] if worth_trying is None else self._orders_at_vast_stock(adapter)
        if any(at_vast_stock):
            self._worth_trying = adapter.action_sets(worth_trying)
            self.standing_order = ConstantOrder(min(at_vast_stock)) if all(at_vast_stock) else None

    def __call__(self, state: StateLabel) -> Iterable[Action]:
        if self._worth_trying is None or any(self._worth_trying(state)):
            return self._allowed(state)
        allowed: list[Any] = list(self._allowed(state))
        if len(allowed) <= 1:
            return allowed
        self.has_omitted = True
        return [min(allowed)]

    def _orders_at_vast_stock(self, adapter: ModelAdapter) -> list[Any]:
        # A function that fails there was written for a limited stock.
        with suppress(LookupError, ValueError):
            return list(self._allowed(adapter.start(BaseStock(_VAST_STOCK))))
        return []
