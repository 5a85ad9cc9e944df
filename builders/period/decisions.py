"""The decision process of a model, enumerated from its step."""

from collections.abc import Callable, Iterable
from typing import Any

from builders.period.enumeration import Periods
from builders.period.outcome import PeriodModel
from builders.period.rules import is_review
from chains.decisions.criterion import Criterion
from chains.decisions.reading import explored
from chains.decisions.stored import Stored
from chains.states.exploration import MAX_STATES


def period_process(
    model: PeriodModel, orders: Callable[[Any], Iterable[Any]], criterion: Criterion, start: Any, available: int
) -> Stored:
    """Between reviews the only order is 0."""
    periods = Periods(model, is_cut_off=criterion.horizon is None)

    def actions(state: Any) -> Iterable[Any]:
        return orders(state) if is_review(model, state) else [0]

    start = model.start(None) if start is None else start
    process = explored(start, actions, periods.expected, MAX_STATES, available, criterion.horizon)
    process.action_name = "order"
    return process
