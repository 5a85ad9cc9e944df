"""One period of the lost-sales model.

At a review the state is ``(on_hand, *orders)``, with the orders on their way, oldest first. Between reviews it is
``(on_hand, orders, periods since the review)``.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from builders.period.outcome import Outcome, costed
from builders.period.rules import whole_order

if TYPE_CHECKING:
    from builders.lost_sales.model import LostSales


def is_review(state: tuple[Any, ...]) -> bool:
    return len(state) != 3 or not isinstance(state[1], tuple)


def cost_parts(model: Any, held: float, lost: float, order: int) -> tuple[float, float, float]:
    """Holding, shortage and ordering, for any model that loses its unmet demand."""
    ordering = model.unit_cost * order + model.fixed_cost * (order > 0)
    return model.holding_cost * held, (model.shortage_cost or 0) * lost, ordering


def step(model: LostSales, state: tuple[Any, ...], order: int, demand: int) -> Outcome:
    order = whole_order(order, state)
    if not is_review(state):
        on_hand, pipeline, elapsed = state
    elif model.lead_time:
        on_hand, pipeline, elapsed = state[0], (*state[1:], order), 0
    else:
        on_hand, pipeline, elapsed = state[0] + order, (), 0
    left, lost = max(on_hand - demand, 0), max(demand - on_hand, 0)
    stock, elapsed = left, elapsed + 1
    if pipeline and (model.lead_time - elapsed) % model.review_period == 0:
        stock, pipeline = left + pipeline[0], pipeline[1:]
    following = (stock, *pipeline) if elapsed == model.review_period else (stock, pipeline, elapsed)
    return costed(following, lost, left, *cost_parts(model, left, lost, order))
