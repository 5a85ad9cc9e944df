"""One verb over a grid of parameters."""

from __future__ import annotations

import copy
import dataclasses
import inspect
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from itertools import product
from typing import Any

from builders.core.adapt import adapt
from builders.core.protocols import Model
from chains import InputError
from chains.arguments import shown
from chains.running.deferred import pd
from markovinv.parallel import run_cases

# These arguments of the verbs are collections already.
_PASSED_WHOLE = ("levels", "orders", "families", "terminal_value")
_EXTRA_COLUMNS = ("fill_rate", "service_level", "mean_on_hand")


def sweep(
    verb: Callable[..., Any], model: Model[Any], /, *arguments: Any, executor: Any = None, **grid: Any
) -> pd.DataFrame:
    """Call ``verb(model, *arguments)`` for every combination of some parameters.

    Parameters
    ----------
    verb : callable
        Such as `best_base_stock`, `evaluate`, `optimal_policy` or `compare`, or your own function of a model.
    model
    *arguments
        Passed on, such as the policy to evaluate.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        By default, work that takes more than a few seconds is spread over the local cores.
    **grid
        For fields of the model and arguments of the verb: a list or range of values, or one value for all cases.
        ``levels``, ``orders``, a tuple for ``start`` and the ranges of `best_policy` are passed on whole.

    Returns
    -------
    DataFrame
        A row for each case, with its parameters and its result. If some cases fail, ``error`` says why.

    Examples
    --------
    >>> import markovinv as mi
    >>> model = mi.LostSales(demand=mi.Pmf.poisson(5), lead_time=1, holding_cost=1, shortage_cost=9)
    >>> mi.sweep(mi.best_base_stock, model, lead_time=[1, 2], shortage_cost=[4, 9]).level.tolist()
    [12, 13, 16, 19]
    """
    if not callable(verb):
        raise InputError(f"verb must be a function such as best_base_stock, not {shown(verb)}")
    adapt(model)
    fields = (
        [field.name for field in dataclasses.fields(model)]
        if dataclasses.is_dataclass(model)
        else [name for name in dir(model) if name[0] != "_" and not callable(getattr(model, name))]
    )
    signature = inspect.signature(verb)
    try:
        signature.bind(model, *arguments, **{name: None for name in grid if name not in fields})
    except TypeError as error:
        raise InputError(f"the model's fields are {', '.join(fields)}; and the verb: {error}") from None
    known = {*fields, *signature.parameters, "horizon", "discount"}
    axes = {name: list(values) for name, values in grid.items() if name in known and _is_axis(name, values)}
    for name in (name for name, values in axes.items() if not values):
        raise InputError(f"{name} must hold at least one value")
    points = [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
    cases = [_case(model, fields, grid | point) for point in points]
    results = run_cases(partial(_rows, verb, arguments), cases, executor, "Sweeping", "cases")
    if all(isinstance(result, Exception) for result in results):
        raise results[0]
    return pd.DataFrame(
        point | {f"result_{name}" if name in point and name != "policy" else name: value for name, value in row.items()}
        for point, result in zip(points, results, strict=True)
        for row in ([{"error": str(result)}] if isinstance(result, Exception) else result)
    )


def _is_axis(name: str, values: Any) -> bool:
    is_whole = name in _PASSED_WHOLE or (name == "start" and isinstance(values, tuple))
    return isinstance(values, Iterable) and not isinstance(values, str | Mapping) and not is_whole


def _case(model: Any, fields: list[str], given: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """The changed model, and the arguments that remain for the verb."""
    changes = {name: given.pop(name) for name in fields if name in given}
    if dataclasses.is_dataclass(model):
        return dataclasses.replace(model, **changes), given  # type: ignore[type-var]
    changed = copy.copy(model)
    vars(changed).update(changes)
    return changed, given


def _rows(
    verb: Callable[..., Any], arguments: tuple[Any, ...], case: tuple[Any, dict[str, Any]]
) -> list[dict[str, Any]]:
    result = verb(case[0], *arguments, **case[1])
    if hasattr(result, "columns"):
        return list(result.reset_index(drop=not any(result.index.names)).to_dict("records"))
    if not hasattr(result, "_summary_"):
        return [dict(result) if isinstance(result, Mapping) else {"value": result}]
    row, evaluation = dict(result._summary_()), getattr(result, "evaluation", None)
    if evaluation is not None:
        extra = {name: getattr(evaluation, name) for name in _EXTRA_COLUMNS}
        row = {"level": getattr(result, "level", None)} | row | extra
    return [{name: value for name, value in row.items() if value is not None}]
