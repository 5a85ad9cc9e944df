"""The parameters of the lost-sales model, and what follows from them at once."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from builders.core.parameters import Parameters
from builders.core.protocols import Policy
from builders.core.regimes.demand import as_demand
from builders.policies import PositionPolicy
from chains import InputError
from chains.arguments import number, shown, whole_number
from chains.distributions.pmf import Pmf


@dataclass(frozen=True, kw_only=True, repr=False)
class LostSalesParameters(Parameters):
    demand: Pmf
    lead_time: int
    review_period: int = 1
    holding_cost: float
    shortage_cost: float | None = None
    unit_cost: float = 0.0
    fixed_cost: float = 0.0

    def __post_init__(self) -> None:
        self._check(as_demand, "demand")
        self._check(whole_number, "lead_time")
        self._check(whole_number, "review_period", least=1)
        self._check(number, "holding_cost", "unit_cost", "fixed_cost")
        self._check_if_given(number, "shortage_cost")

    def start(self, policy: Policy[tuple[Any, ...]] | None) -> tuple[int, ...]:
        """An empty pipeline, and a shelf that is full if the policy orders up to a level, and otherwise empty."""
        return getattr(policy, "level", 0) if isinstance(policy, PositionPolicy) else 0, *(0,) * pending_orders(self)


def outstanding_orders(model: LostSalesParameters) -> int:
    """Those on their way just after ordering."""
    return -(-model.lead_time // model.review_period)


def pending_orders(model: LostSalesParameters) -> int:
    """Those on their way at a review."""
    return max(outstanding_orders(model) - 1, 0)


def checked_state(name: str, given: object, parts: Sequence[Any], pending: int) -> tuple[int, ...]:
    """`parts` are what the caller makes of the `given` state."""
    if len(parts) != pending + 1:
        raise InputError(f"{name} must be the stock on hand and {pending} orders, not {shown(given)}")
    return tuple(whole_number(f"each part of {name}", part) for part in parts)


def with_pending_orders(model: LostSalesParameters, pending: int) -> LostSalesParameters:
    """The same model, with its lead time changed by whole reviews."""
    return replace(model, lead_time=model.lead_time + (pending - pending_orders(model)) * model.review_period)


def cost_parts(model: Any, held: float, lost: float, order: int) -> tuple[float, float, float]:
    """Holding, shortage and ordering, for any model that loses its unmet demand."""
    ordering = model.unit_cost * order + model.fixed_cost * (order > 0)
    return model.holding_cost * held, (model.shortage_cost or 0) * lost, ordering
