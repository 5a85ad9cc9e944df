"""What a model's step returns."""

import math
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple, Protocol, runtime_checkable

from chains.arguments import shown
from chains.errors import InputError


class Outcome(NamedTuple):
    """The next state, and what happened in the period.

    Parameters
    ----------
    state : hashable
        The state in which the next period starts.
    cost : float
        The period's whole cost.
    unmet : float, optional
        The part of this period's demand not met at once. It gives the fill rate and the service level.
    on_hand : float, optional
        Stock at the end of the period.
    backorders : float, default 0
        Demand still waiting at the end of the period. Any counts against the service level.
    holding_cost, shortage_cost, ordering_cost : float, optional
        The parts of `cost`, if they are to be reported.

    Examples
    --------
    >>> import markovinv as mi
    >>> mi.Outcome(3, cost=3.0, unmet=0, on_hand=3).state
    3
    """

    state: Hashable
    cost: float
    unmet: float | None = None
    on_hand: float | None = None
    backorders: float = 0
    holding_cost: float | None = None
    shortage_cost: float | None = None
    ordering_cost: float | None = None


@runtime_checkable
class PeriodModel(Protocol):
    """A model told as the story of one period. It may add ``position``, ``orders`` and ``is_review``."""

    @property
    def demand(self) -> Any: ...

    def start(self, policy: Any) -> Any:
        """The first state. `policy` is None when the optimal one is sought."""

    def step(self, state: Any, order: Any, demand: int) -> Any:
        """An `Outcome`; or, where more than demand is random, a dict or pairs of outcome and probability."""


REPORTED = ("cost", "unmet", "mean_on_hand", "stockouts", "holding_cost", "shortage_cost", "ordering_cost")


def costed(
    state: Hashable, unmet: float, net_stock: float, holding: float, shortage: float, ordering: float
) -> Outcome:
    total = holding + shortage + ordering
    return Outcome(state, total, unmet, max(net_stock, 0), max(-net_stock, 0), holding, shortage, ordering)


def backordered(model: Any, state: Hashable, stock: int, demand: int, ordering: float) -> Outcome:
    """Demand meets this net stock, and what is not met waits."""
    net, unmet = stock - demand, min(demand, max(demand - stock, 0))
    holding, shortage = (model.holding_cost or 0) * max(net, 0), (model.shortage_cost or 0) * max(-net, 0)
    return costed(state, unmet, net, holding, shortage, ordering)


def reported(outcome: Outcome) -> tuple[float | None, ...]:
    """The numbers named in `REPORTED`."""
    stockout = None if outcome.unmet is None else outcome.unmet > 0 or outcome.backorders > 0
    return outcome.cost, outcome.unmet, outcome.on_hand, stockout, *outcome[5:]


def outcomes(model: PeriodModel, state: Any, order: Any, demand: int) -> list[tuple[Outcome, float]]:
    """The checked results of one step, each with its positive probability."""

    def fault(problem: str) -> InputError:
        return InputError(f"{type(model).__name__}.step({shown(state)}, {shown(order)}, {demand}) {problem}")

    result = model.step(state, order, demand)
    if isinstance(result, Outcome):
        pairs = [(result, 1.0)]
    else:
        pairs = list(result.items() if isinstance(result, Mapping) else result if isinstance(result, Iterable) else ())
        if not pairs or not all(
            isinstance(pair, tuple | list) and len(pair) == 2 and isinstance(pair[0], Outcome) for pair in pairs
        ):
            raise fault(f"must return an Outcome, or pairs of Outcome and probability, not {shown(result)}")
        chances = [chance for _, chance in pairs]
        if not (min(chances) >= 0 and abs(sum(chances) - 1) <= 1e-9):
            raise fault(f"gave probabilities {shown(chances)}, which must be at least 0 and sum to 1")
        pairs = [pair for pair in pairs if pair[1]]
    for outcome, _ in pairs:
        try:
            hash(outcome.state)
            is_valid = math.isfinite(outcome.cost)
        except TypeError:
            is_valid = False
        if not is_valid:
            raise fault(
                f"must give a hashable state and a finite cost, not {shown(outcome.state)} and {shown(outcome.cost)}"
            )
    return pairs
