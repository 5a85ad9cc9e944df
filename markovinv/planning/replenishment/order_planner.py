"""One round of orders, from the periods before it."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from builders.lost_sales.rolling_horizon.outlook import Outlook, horizon
from chains import InputError
from chains.arguments import one_of, whole_number
from chains.arrays import Floats
from markovinv.parallel import run_cases
from markovinv.planning.forecasting.forecast import Forecast, forecast_demand
from markovinv.planning.item_parameters import ItemParameters, parameters_by_item
from markovinv.planning.replenishment.item_order import OrderProblem, order_item
from markovinv.planning.replenishment.sales_history import SalesHistory
from markovinv.planning.replenishment.stock import Stock
from markovinv.planning.replenishment.user_forecast import UserForecast

DISTRIBUTIONS = ("negative-binomial", "poisson")
MAX_STATES = 50_000
_SHORT_HISTORY = 8
_LONGEST_SPAN = 1_000


class OrderPlanner:
    def __init__(
        self,
        past: SalesHistory,
        given: Mapping[str, Any],
        own: UserForecast | None,
        *,
        distribution: str,
        max_states: int,
        executor: Any,
    ) -> None:
        self.past, self.own, self.executor = past, own, executor
        self.is_poisson = one_of("distribution", distribution, DISTRIBUTIONS) == "poisson"
        self.solve = partial(order_item, max_states=whole_number("max_states", max_states))
        self.terms = [_within_reach(terms) for terms in parameters_by_item(past.items.index, given)]

    def orders(self, now: int, stocks: Mapping[int, Stock]) -> tuple[dict[int, Any], Forecast]:
        """By item, a row or an error. Nothing from period `now` on is looked at."""
        terms = {item: own for item in stocks if isinstance(own := self.terms[item], ItemParameters)}
        periods = max((horizon(own.lead_time or 0, own.review_period) for own in terms.values()), default=1)
        demand = self.past.demand(now)
        forecast = forecast_demand(demand, self.past.calendar.season_lengths, periods)
        given = self.own.means(now, periods) if self.own else None
        results: dict[int, Any] = {item: self.terms[item] for item in stocks}
        cases, notes = {}, {}
        for item, own in terms.items():
            try:
                stock = stocks[item].within(own.lead_time or 0)
                means, variances, notes[item] = self._ahead(item, own, demand[item], forecast, given)
                cases[item] = _case(own, stock, means, means if self.is_poisson else variances)
            except InputError as error:
                results[item] = error
        distinct = list(dict.fromkeys(cases.values()))
        solved = dict(zip(distinct, run_cases(self.solve, distinct, self.executor, "Ordering", "items"), strict=True))
        for item, case in cases.items():
            result = solved[case]
            results[item] = result if isinstance(result, Exception) else result | {"note": "; ".join(notes[item])}
        return results, forecast

    def _ahead(
        self, item: int, terms: ItemParameters, demand: Floats, forecast: Forecast, given: Floats | None
    ) -> tuple[Floats, Floats, list[str]]:
        lead_time = terms.lead_time or 0
        span, periods = lead_time + terms.review_period, horizon(lead_time, terms.review_period)
        if given is not None and len(known := np.flatnonzero(~np.isnan(given[item, :periods]))):
            means = np.interp(np.arange(periods), known, given[item, known])
            gaps = span - np.count_nonzero(known < span)
            notes = [f"the forecast lacks {gaps} of the next {span} periods, which are filled in from the nearest"]
            return means, forecast.variances(item, means, 0), notes if gaps else []
        means = forecast.means[item, :periods]
        notes = ["it has no forecast, so its history is used"] * (given is not None)
        return means, forecast.variances(item, means, span), notes + self._remarks(item, demand, forecast)

    def _remarks(self, item: int, demand: Floats, forecast: Forecast) -> list[str]:
        seen, is_out = np.flatnonzero(~np.isnan(demand)), self.past.is_out
        if not len(seen):
            raise InputError("no period has a record; give the item a forecast")
        count, silence = int(forecast.periods_observed[item]), len(demand) - 1 - seen[-1]
        remarks = {
            "nothing was sold; give a new item a forecast": not demand[seen].any(),
            "it was never in stock, so its sales understate demand": is_out is not None and is_out[item, seen].all(),
            f"a short history, of {count} period{'s' * (count != 1)}": count < _SHORT_HISTORY,
            f"no demand was seen in the last {silence} periods": silence >= _SHORT_HISTORY,
            "the periods have no dates, and are taken in their order": not self.past.calendar.has_dates,
        }
        return [remark for remark, holds in remarks.items() if holds]


def _within_reach(terms: ItemParameters | InputError) -> ItemParameters | InputError:
    if isinstance(terms, InputError):
        return terms
    if terms.target and terms.target[1] == 1:
        return InputError(f"no order reaches {terms.target[0]}=1, since the forecast demand has no limit")
    if (terms.lead_time or 0) + terms.review_period > _LONGEST_SPAN:
        return InputError(f"lead_time and review_period come to over {_LONGEST_SPAN:,} periods; count in longer ones")
    return terms


def _case(terms: ItemParameters, stock: Stock, means: Floats, variances: Floats) -> OrderProblem:
    outlook = Outlook(
        means=tuple(means.round(9).tolist()),
        variances=tuple(variances.round(9).tolist()),
        on_hand=stock.on_hand,
        on_order=stock.on_order,
        review_period=terms.review_period,
        holding_cost=terms.holding_cost or 0,
        shortage_cost=terms.shortage_cost or 0,
        pack_size=terms.pack_size or 1,
        minimum_order=terms.minimum_order or 0,
    )
    return OrderProblem(outlook, terms)
