"""The verb `plan`."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np

from chains import InputError
from chains.arguments import one_of, whole_number
from chains.arrays import Floats
from chains.running.deferred import pd
from chains.running.memory import memory_limit
from markovinv.planning.catalogue.item_plan import DISTRIBUTIONS, PlanProblem, plan_item
from markovinv.planning.distinct_problems import solve_by_item
from markovinv.planning.item_parameters import ItemParameters, parameters_by_item
from markovinv.planning.result_tables import Row, item_table
from markovinv.planning.sales_matrix import sales_matrix
from markovinv.reading.given_history import as_history
from markovinv.simulation import BATCHES

MAX_STATES = 2_000_000
PERIODS = 200_000
_COLUMNS: dict[str, type | str] = {
    "level": "Int64",
    "s": "Int64",
    "S": "Int64",
    "cost": float,
    "fill_rate": float,
    "service_level": float,
    "method": str,
    "error_bound": float,
    "normal_level": "Int64",
    "normal_excess_cost": float,
    "normal_fill_rate": float,
    "note": str,
}


def plan(
    history: object,
    *,
    lead_time: object = None,
    holding_cost: object,
    shortage_cost: object = None,
    fill_rate: object = None,
    service_level: object = None,
    review_period: object = 1,
    delivery_probability: object = None,
    backorders: object = None,
    fixed_cost: object = None,
    distribution: str = "empirical",
    max_states: int = MAX_STATES,
    periods: int = PERIODS,
    seed: int = 0,
    executor: Any = None,
) -> pd.DataFrame:
    """The best base-stock level for every item of a catalogue, beside that of the normal safety-stock formula.

    Parameters
    ----------
    history : DataFrame, path, dict or Series
        The result of `read_history`, anything that it reads, or each item's sales by its name. A Series is one
        item's sales; indexed by item and date, it is the long layout.
    lead_time, holding_cost, shortage_cost, review_period
        As for `LostSales`, in the periods of the history. Each of these and of the next five is one value, or a
        Series or dict by item.
    fill_rate, service_level : optional
        A target, as for `best_base_stock`.
    delivery_probability : optional
        Plan under `UnreliableSupply` instead, which has no lead time or review period.
    backorders : bool, optional
        Plan under `Backorders` instead: unmet demand waits, at `shortage_cost` per unit and period.
    fixed_cost : optional
        The cost of placing an order. The policy is then a `ReorderPoint`.
    distribution : {"empirical", "poisson", "negative-binomial"}
        The last two are fitted by their moments.
    max_states : int, default 2,000,000
        The budget for one item. One whose chain would be larger is solved by simulation.
    periods, seed : int
        The length and the seed of those simulations.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        By default, work that takes more than a few seconds is spread over the local cores.

    Returns
    -------
    DataFrame
        A row for each item, in order: its keys, ``level``, ``cost``, ``fill_rate``, ``service_level``, ``method``,
        ``error_bound``, ``normal_level``, ``normal_excess_cost``, ``normal_fill_rate`` and ``note``. The method is
        ``"exact"``, ``"simulation"``, or ``"failed"`` with the reason in the note. With `backorders` or `fixed_cost`,
        ``s`` and ``S`` follow the level, which is S: order up to S when the position is s or less.

    Examples
    --------
    >>> import markovinv as mi
    >>> sales = {"bolt": [0, 0, 7, 0, 1, 0], "nut": [3, 4, 2, 5, 3, 4]}
    >>> mi.plan(sales, lead_time=2, holding_cost=1, shortage_cost=19)[["item", "level", "normal_level"]]
       item  level  normal_level
    0  bolt      9            12
    1   nut     13            14
    """
    solve = partial(
        plan_item,
        distribution=one_of("distribution", distribution, DISTRIBUTIONS),
        max_states=whole_number("max_states", max_states),
        max_memory=memory_limit(),
        periods=whole_number("periods", periods, least=BATCHES),
        seed=whole_number("seed", seed),
    )
    frame = as_history(history)
    item_arguments = {
        "lead_time": lead_time,
        "review_period": review_period,
        "holding_cost": holding_cost,
        "shortage_cost": shortage_cost,
        "fill_rate": fill_rate,
        "service_level": service_level,
        "delivery_probability": delivery_probability,
        "backorders": backorders,
        "fixed_cost": fixed_cost,
    }
    sales, sales_errors = sales_matrix(frame)
    results: dict[int, Row | Exception] = {}
    problems = {}
    for item, parameters in enumerate(parameters_by_item(frame.index, item_arguments)):
        problem = sales_errors[item] if item in sales_errors else _problem(sales[item], parameters)
        if isinstance(problem, InputError):
            results[item] = problem
        else:
            problems[item] = problem
    results |= solve_by_item(solve, problems, executor, "Planning")

    columns = dict(_COLUMNS)
    may_backorder = backorders is not None and backorders is not False
    if fixed_cost is None and not may_backorder:
        del columns["s"], columns["S"]
    return item_table(frame.index, [results[item] for item in range(len(frame))], columns, frame.attrs.get("unit"))


def _problem(sales: Floats, parameters: ItemParameters | InputError) -> PlanProblem | InputError:
    amounts, period_counts = np.unique(sales[~np.isnan(sales)].astype(int), return_counts=True)
    if not len(amounts):
        return InputError("no period has a record")
    if isinstance(parameters, InputError):
        return parameters
    return PlanProblem(tuple(amounts.tolist()), tuple(period_counts.tolist()), parameters)
