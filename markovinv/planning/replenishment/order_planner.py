"""One round of orders for a catalogue. `replenish` runs one round, and `backtest` one in each period."""

from __future__ import annotations

from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from builders.lost_sales.rolling_horizon.outlook import outlook_length
from chains import InputError
from chains.arguments import one_of, whole_number
from chains.arrays import Flags, Floats
from markovinv.planning.distinct_problems import solve_by_item
from markovinv.planning.forecasting.forecast import Forecast, forecast_demand
from markovinv.planning.item_parameters import ItemParameters, parameters_by_item
from markovinv.planning.replenishment.item_order import order_item, order_problem
from markovinv.planning.replenishment.sales_history import SalesHistory
from markovinv.planning.replenishment.stock import Stock
from markovinv.planning.replenishment.user_forecast import UserForecast
from markovinv.planning.result_tables import Row, joined_notes

# The first is the default.
DISTRIBUTIONS = ("negative-binomial", "poisson")
MAX_STATES = 50_000
# An item gets a note if fewer periods than this were observed, or none of the last so many.
_FEW_PERIODS = 8
_LONGEST_PROTECTION_INTERVAL = 1_000


class _ItemForecast(NamedTuple):
    """An item's demand in each period of its rolling horizon, and what the user should know about it."""

    means: Floats
    variances: Floats
    note: str


class OrderPlanner:
    """Forecasts demand from the history before a period, and finds each item's order at the start of that period.

    `parameters` has each item's parameters, or the error in them. They come from `arguments`, which has the verb's
    item parameters by name.
    """

    def __init__(
        self,
        history: SalesHistory,
        arguments: Mapping[str, object],
        user_forecast: UserForecast | None,
        *,
        distribution: str,
        max_states: int,
        executor: Any,
    ) -> None:
        self.history = history
        self.executor = executor
        self._user_forecast = user_forecast
        self._is_poisson = one_of("distribution", distribution, DISTRIBUTIONS) == "poisson"
        self._solve = partial(order_item, max_states=whole_number("max_states", max_states))
        self.parameters = [_if_solvable(each) for each in parameters_by_item(history.items.index, arguments)]

    def orders(self, now: int, stocks: Mapping[int, Stock]) -> tuple[dict[int, Row | Exception], Forecast]:
        """Return a row or an error for each item in `stocks`, and the forecast from the history.

        No sales from period `now` on are looked at.
        """
        results: dict[int, Row | Exception] = {}
        valid: dict[int, ItemParameters] = {}
        for item in stocks:
            parameters = self.parameters[item]
            if isinstance(parameters, InputError):
                results[item] = parameters
            else:
                valid[item] = parameters

        periods = max(map(_horizon_of, valid.values()), default=1)
        demand = self.history.demand_before(now)
        forecast = forecast_demand(demand, self.history.calendar.season_lengths, periods)
        user_means = None if self._user_forecast is None else self._user_forecast.means(now, periods)

        is_closed = self.history.is_closed(now, periods)
        problems = {}
        notes = {}
        for item, parameters in valid.items():
            try:
                stock = stocks[item].fitted_to(parameters.lead_time)
                means, variances, notes[item] = self._forecast_item(
                    item, parameters, demand, forecast, user_means, is_closed
                )
                problems[item] = order_problem(parameters, stock, means, means if self._is_poisson else variances)
            except InputError as error:
                results[item] = error

        for item, result in solve_by_item(self._solve, problems, self.executor, "Ordering").items():
            results[item] = result if isinstance(result, Exception) else result | {"note": notes[item]}
        return results, forecast

    def _forecast_item(
        self,
        item: int,
        parameters: ItemParameters,
        demand: Floats,
        forecast: Forecast,
        user_means: Floats | None,
        is_closed: Flags,
    ) -> _ItemForecast:
        """Take the user's means if the item has any, and else the history's. The variances are always the history's.

        A closed day has no demand, unless the user gave it some.
        """
        periods = _horizon_of(parameters)
        is_closed = is_closed[:periods]
        notes = []
        if user_means is not None:
            if not np.isnan(user_means[item, :periods]).all():
                means, note = _with_gaps_filled(user_means[item, :periods], is_closed, parameters.protection_interval)
                return _ItemForecast(means, forecast.variances(item, means, summed_periods=0), note)
            notes.append("it has no forecast, so its history is used")
        means = np.where(is_closed, 0, forecast.means[item, :periods])
        variances = forecast.variances(item, means, parameters.protection_interval)
        notes += self._notes_on_history(item, demand[item], forecast)
        return _ItemForecast(means, variances, joined_notes(*notes))

    def _notes_on_history(self, item: int, demand: Floats, forecast: Forecast) -> list[str]:
        """Return the reasons to doubt a forecast from this item's history. A history with no record is refused."""
        observed = np.flatnonzero(~np.isnan(demand))
        if not len(observed):
            raise InputError("no period has a record; give the item a forecast")
        notes = []
        if not demand[observed].any():
            notes.append("nothing was sold; give a new item a forecast")
        is_out_of_stock = self.history.is_out_of_stock
        if is_out_of_stock is not None and is_out_of_stock[item, observed].all():
            notes.append("it was never in stock, so its sales understate demand")
        count = int(forecast.periods_observed[item])
        if count < _FEW_PERIODS:
            notes.append(f"a short history, of {count} {'period' if count == 1 else 'periods'}")
        periods_since_observed = len(demand) - 1 - observed[-1]
        if periods_since_observed >= _FEW_PERIODS:
            notes.append(f"no demand was seen in the last {periods_since_observed} periods")
        if not self.history.calendar.has_dates:
            notes.append("the periods have no dates, and are taken in their order")
        return notes


def _if_solvable(parameters: ItemParameters | InputError) -> ItemParameters | InputError:
    """Return the parameters, or an error if no order can be worked out for them."""
    if isinstance(parameters, InputError):
        return parameters
    if parameters.target is not None:
        measure, share = parameters.target
        if share == 1:
            return InputError(f"no order reaches {measure}=1, since the forecast demand has no limit")
    if parameters.protection_interval > _LONGEST_PROTECTION_INTERVAL:
        return InputError(
            f"lead_time and review_period come to over {_LONGEST_PROTECTION_INTERVAL:,} periods; count in longer ones"
        )
    return parameters


def _horizon_of(parameters: ItemParameters) -> int:
    return outlook_length(parameters.lead_time, parameters.review_period)


def _with_gaps_filled(means: Floats, is_closed: Flags, protection_interval: int) -> tuple[Floats, str]:
    """Interpolate the means that are NaN. There is a note if any of them lie within the protection interval."""
    known = np.flatnonzero(~np.isnan(means))
    filled = np.interp(np.arange(len(means)), known, means[known])
    filled[np.isnan(means) & is_closed] = 0
    gaps = np.count_nonzero((np.isnan(means) & ~is_closed)[:protection_interval])
    note = f"the forecast lacks {gaps} of the next {protection_interval} periods, which are filled in from the nearest"
    return filled, note if gaps else ""
