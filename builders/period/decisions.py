"""The decision process of a model, enumerated from its step."""

from collections.abc import Callable, Iterable
from typing import Any

from builders.period.enumeration import Periods
from builders.period.outcome import PeriodModel
from builders.period.rules import is_review
from chains.decisions.problem import Problem
from chains.decisions.reading import explored
from chains.decisions.stored import Stored
from chains.states.exploration import MAX_STATES


def period_process(model: PeriodModel, orders: Callable[[Any], Iterable[Any]], problem: Problem) -> Stored:
    """Between reviews the only order is 0."""
    periods = Periods(model, is_cut_off=problem.horizon is None)

    def actions(state: Any) -> Iterable[Any]:
        return orders(state) if is_review(model, state) else [0]

    start = model.start(None) if problem.start is None else problem.start
    process = explored(start, actions, periods.expected, MAX_STATES, problem.max_memory, problem.horizon)
    process.action_name = "order"
    return process
