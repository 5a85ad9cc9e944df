"""The parameters of the lost-sales model, and the quantities that follow directly from them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

from builders.core.parameters import CostRates, Parameters
from builders.core.protocols import Policy
from builders.core.regimes.demand import as_demand
from builders.policies import PositionPolicy
from chains import InputError
from chains.arguments import number, shown, whole_number
from chains.distributions.pmf import Pmf

# The state at a review: the stock on hand, then the pending orders, oldest first.
ReviewState: TypeAlias = tuple[int, ...]
# The state in any period begins with the stock on hand too. `LostSales.step` sets out the rest.
PeriodState: TypeAlias = tuple[int, *tuple[object, ...]]

SIZE_ADVICE = "Raise max_memory, shorten the lead time, or count demand in larger units."


@dataclass(frozen=True, kw_only=True, repr=False)
class LostSalesParameters(Parameters):
    """The checked fields of `LostSales`, which documents them."""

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
        on_hand = getattr(policy, "level", 0) if isinstance(policy, PositionPolicy) else 0
        return (on_hand,) + (0,) * pending_orders(self)


def outstanding_orders(model: LostSalesParameters) -> int:
    """Return m = ⌈L / T⌉, the number of orders on their way just after ordering."""
    return -(-model.lead_time // model.review_period)


def pending_orders(model: LostSalesParameters) -> int:
    """Return the number of orders on their way at a review, just before ordering."""
    return max(outstanding_orders(model) - 1, 0)


def with_pending_orders(model: LostSalesParameters, pending: int) -> LostSalesParameters:
    """Return the model with its lead time changed by whole review periods, so that so many orders are pending."""
    added_reviews = pending - pending_orders(model)
    return replace(model, lead_time=model.lead_time + added_reviews * model.review_period)


def checked_state(name: str, given: object, parts: Sequence[object], pending: int) -> ReviewState:
    """Return `parts` as a state with so many pending orders. A refusal quotes `given`, the user's own form of it."""
    if len(parts) != pending + 1:
        raise InputError(f"{name} must be the stock on hand and {pending} orders, not {shown(given)}")
    return tuple(whole_number(f"each part of {name}", part) for part in parts)


def net_shortage_cost(model: CostRates) -> float:
    """Return the cost of a lost sale, less the unit cost that is saved because the unit is never bought."""
    return (model.shortage_cost or 0.0) - model.unit_cost


def cost_parts(model: CostRates, held: float, lost: float, order: int) -> tuple[float, float, float]:
    """Return the holding, shortage and ordering costs of so many units held, lost and ordered."""
    ordering = model.unit_cost * order + (model.fixed_cost if order > 0 else 0.0)
    return model.holding_cost * held, (model.shortage_cost or 0) * lost, ordering
