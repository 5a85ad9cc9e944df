"""Runs one verb for every combination of some parameters, and tabulates the results."""

from __future__ import annotations

import copy
import dataclasses
import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any, NamedTuple, TypeAlias, TypeGuard, cast

from builders.core.adapt import adapt
from builders.core.protocols import Model
from chains import InputError
from chains.arguments import shown
from chains.running.deferred import pd
from markovinv.parallel import run_cases

# One value of these arguments is itself a collection, so they are never swept.
_PASSED_WHOLE = ("levels", "orders", "families", "terminal_value")
# A verb may take these through its ``**options``, so that its signature does not show them.
_HIDDEN_ARGUMENTS = ("horizon", "discount")
# The result of a search gets these columns from its evaluation.
_EVALUATION_COLUMNS = ("fill_rate", "service_level", "mean_on_hand")

_Row: TypeAlias = dict[str, object]


class _Case(NamedTuple):
    """The model for one point of the grid, or a call that builds it; and the keyword arguments for the verb."""

    model: object
    options: dict[str, object]


def sweep(
    verb: Callable[..., object],
    model: Model[Any] | Callable[..., Model[Any]],
    /,
    *arguments: object,
    executor: object = None,
    **grid: object,
) -> pd.DataFrame:
    """Call ``verb(model, *arguments)`` for every combination of some parameters.

    Parameters
    ----------
    verb : callable
        Such as `best_base_stock`, `evaluate`, `optimal_policy` or `compare`, or your own function of a model.
    model : a model, or a function that builds one
        The parameters of a function take the place of the fields of a model.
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
    if _builds_a_model(model):
        fields = _parameter_names(model, grid, verb)
    else:
        # Something that cannot be a model is refused once, and not in every case.
        adapt(cast(Model[Any], model))
        fields = _field_names(model)
    signature = inspect.signature(verb)
    try:
        signature.bind(model, *arguments, **{name: None for name in grid if name not in fields})
    except TypeError as error:
        raise InputError(f"the model's fields are {', '.join(fields)}; and the verb: {error}") from None

    axes = _axes(grid, sweepable={*fields, *signature.parameters, *_HIDDEN_ARGUMENTS})
    points = [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]
    cases = [_case(model, fields, grid | point) for point in points]
    results = run_cases(partial(_solve, verb, arguments), cases, executor, "Sweeping", "cases")
    errors = [result for result in results if isinstance(result, Exception)]
    if len(errors) == len(results):
        raise errors[0]

    table: list[_Row] = []
    for point, result in zip(points, results, strict=True):
        rows: list[_Row] = [{"error": str(result)}] if isinstance(result, Exception) else result
        table += [_with_parameters(point, row) for row in rows]
    return pd.DataFrame(table)


def _builds_a_model(given: object) -> TypeGuard[Callable[..., Model[Any]]]:
    return inspect.isroutine(given) or isinstance(given, type | partial)


def _parameter_names(
    build: Callable[..., object], grid: Mapping[str, object], verb: Callable[..., object]
) -> list[str]:
    """The names that go to the function. If it takes any keyword, those are all that the verb does not name."""
    signature = inspect.signature(build)
    parameters = signature.parameters.values()
    names = [each.name for each in parameters if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)]
    if any(each.kind is each.VAR_KEYWORD for each in parameters):
        names += [name for name in grid if name not in (*names, *inspect.signature(verb).parameters)]
    try:
        signature.bind(**{name: None for name in grid if name in names})
    except TypeError as error:
        raise InputError(f"the function that builds the model: {error}") from None
    return names


def _field_names(model: object) -> list[str]:
    """The fields of a dataclass, or else the public attributes that are not methods."""
    if dataclasses.is_dataclass(model):
        return [field.name for field in dataclasses.fields(model)]
    return [name for name in dir(model) if not name.startswith("_") and not callable(getattr(model, name))]


def _axes(grid: Mapping[str, object], sweepable: set[str]) -> dict[str, list[object]]:
    """The values of each parameter that is swept. Any other entry of the grid is the same in every case."""
    axes: dict[str, list[object]] = {}
    for name, values in grid.items():
        is_one_value = (
            name in _PASSED_WHOLE
            or isinstance(values, str | Mapping)
            or (name == "start" and isinstance(values, tuple))
        )
        if name in sweepable and isinstance(values, Iterable) and not is_one_value:
            axes[name] = list(values)
    for name, listed in axes.items():
        if not listed:
            raise InputError(f"{name} must hold at least one value")
    return axes


def _case(model: object, fields: Sequence[str], values: Mapping[str, object]) -> _Case:
    """Put the values that name fields into a copy of the model. The rest are for the verb."""
    changes = {name: values[name] for name in fields if name in values}
    options = {name: value for name, value in values.items() if name not in changes}
    if _builds_a_model(model):
        return _Case(partial(model, **changes), options)
    if dataclasses.is_dataclass(model) and not isinstance(model, type):
        return _Case(dataclasses.replace(model, **changes), options)
    for name in changes:
        if isinstance(getattr(type(model), name, None), property):
            raise InputError(f"{name} is a property of {type(model).__name__}; sweep the field that it is made from")
    changed = copy.copy(model)
    # Unlike setattr, this also serves a class that forbids assignment.
    vars(changed).update(changes)
    return _Case(changed, options)


def _solve(verb: Callable[..., object], arguments: tuple[object, ...], case: _Case) -> list[_Row]:
    model = case.model() if _builds_a_model(case.model) else case.model
    return _rows_of(verb(model, *arguments, **case.options))


def _rows_of(result: Any) -> list[_Row]:
    """What a verb returned, as rows: all those of a table, or one for anything else."""
    if hasattr(result, "columns"):
        has_named_index = any(result.index.names)
        return list(result.reset_index(drop=not has_named_index).to_dict("records"))
    if hasattr(result, "_summary_"):
        row = dict(result._summary_())
        evaluation = getattr(result, "evaluation", None)
        if evaluation is not None:
            service = {name: getattr(evaluation, name) for name in _EVALUATION_COLUMNS}
            row = {"level": getattr(result, "level", None)} | row | service
        return [{name: value for name, value in row.items() if value is not None}]
    if isinstance(result, Mapping):
        return [dict(result)]
    return [{"value": result}]


def _with_parameters(point: Mapping[str, object], row: _Row) -> _Row:
    """The parameters of a case, followed by a row of its result.

    A column of the result that has a parameter's name gets the prefix ``result_``, except for ``policy``.
    """
    joined = dict(point)
    for name, value in row.items():
        is_taken = name in point and name != "policy"
        joined[f"result_{name}" if is_taken else name] = value
    return joined
