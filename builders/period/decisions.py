"""The decision process of a model, enumerated from its step."""

from typing import Any

from builders.offer import Offer
from builders.period.stepping import Periods
from chains import Problem
from chains.decisions.reading import explored
from chains.decisions.stored import Stored
from chains.states.exploration import MAX_STATES


def period_process(offer: Offer, problem: Problem, orders: Any = None) -> Stored:
    periods, menu = Periods(offer, is_cut_off=problem.horizon is None), offer.menu(orders)
    process = explored(
        offer.begin(None, problem), menu, periods.expected, MAX_STATES, problem.max_memory, problem.horizon
    )
    process.action_name = "order"
    return process
