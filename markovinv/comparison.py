"""The best policy of each family beside the optimum."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from builders import BaseStock
from builders.core.adapt import adapt
from builders.core.protocols import Model, Policy, State
from chains import ConvergenceError, InputError, Interval, TooLargeError
from chains.decisions.problem import TOLERANCE
from chains.running.deferred import pd
from chains.running.progress import Progress
from chains.ties import COST_TIE
from markovinv.evaluation import evaluate
from markovinv.optimal import optimal_policy
from markovinv.search.base_stock import best_base_stock
from markovinv.search.family import best_policy
from markovinv.size_advice import stand_in

_Entrant: TypeAlias = Policy[State] | Callable[..., Policy[State]]

# Costs that the tolerance does not tell apart are worked out to this, before they are called tied.
_SHARP = 1e-9


class _Row(NamedTuple):
    """`found` is an `Evaluation`, or None where the note says why not. It `stands_in` where it is not the optimum."""

    found: Any
    note: str = ""
    optimum: Interval = Interval(-math.inf, math.inf)
    stands_in: bool = False


def compare(
    model: Model[State],
    families: Iterable[_Entrant[State]] | Mapping[str, _Entrant[State]] | _Entrant[State] | None = None,
    *,
    levels: Iterable[int] | None = None,
    tolerance: float = TOLERANCE,
    max_memory: float | None = None,
) -> pd.DataFrame:
    """The optimal long-run cost, and how close the best policy of each family comes.

    Parameters
    ----------
    model
    families : list or dict, optional
        Classes, which are searched, or single policies. The keys of a dict name the rows. By default, all the
        families that the model has.
    levels : range or list of int, optional
        As for `best_base_stock`.
    tolerance, max_memory
        As for `evaluate`.

    Returns
    -------
    DataFrame
        The optimum, and then by rising cost: ``policy``, ``cost``, ``error_bound``, ``gap_percent``,
        ``fill_rate`` and ``note``. A row that could not be solved says why. A gap of 0 means a tie to 1e-9.
        Where the optimum of `LostSales` is too large, the best policy found takes its row, usually an `OrderMenu`.
        The note then says so, and ``error_bound`` reaches down to a proven bound on the optimum.

    Examples
    --------
    >>> import markovinv as mi
    >>> model = mi.LostSales(demand=mi.Pmf.poisson(5), lead_time=2, holding_cost=1, shortage_cost=4)
    >>> mi.compare(model).cost[["optimal", "CappedBaseStock", "BaseStock"]].round(2).tolist()
    [4.4, 4.41, 4.64]
    """
    adapter = adapt(model)
    options: dict[str, Any] = {"tolerance": tolerance, "max_memory": max_memory}
    if families is None:
        families = [family.kind for family in adapter.policy_families() if family.is_compared]
    if not isinstance(families, Mapping):
        families = {
            getattr(one, "__name__", None) or repr(one): one
            for one in (families if isinstance(families, Iterable) else [families])
        }

    def optimum(**options: Any) -> _Row:
        try:
            solution = optimal_policy(adapter, **options)
        except TooLargeError as error:
            if (family := stand_in(adapter)) is None:
                raise
            best = best_policy(adapter, family.kind, **options)
            bounds = Interval(best.lower_bound, best.evaluation.bounds["cost"].upper)
            return _Row(best.evaluation, f"the optimum needs {error.states or 0:.3g} states", bounds, stands_in=True)
        return _Row(evaluate(adapter, solution.policy, **options), solution.note or "", solution.bounds)

    def best_of(family: Any, **options: Any) -> _Row:
        if not isinstance(family, type):
            return _Row(evaluate(adapter, family, **options))
        search = partial(best_base_stock, levels=levels) if family is BaseStock else partial(best_policy, family=family)
        best = search(adapter, **options)
        caveat = {"descent": "a local optimum", "structure": "the best found"}.get(best.method, "the best in range")
        return _Row(best.evaluation, "" if best.is_optimal else caveat)

    tasks: dict[str, Any] = {"optimal": optimum} | {name: partial(best_of, one) for name, one in families.items()}
    rows: dict[str, _Row] = {}
    errors: list[Exception] = []
    with Progress("Comparing", "families", len(tasks)) as progress:
        for name, task in tasks.items():
            try:
                rows[name] = task(**options)
            except (InputError, TooLargeError, ConvergenceError) as error:
                rows[name] = _Row(None, str(error))
                errors.append(error)
            progress.advance()
        if len(errors) == len(tasks):
            raise errors[0]
        if rows["optimal"].stands_in:
            return _table_with_a_stand_in(rows)
        if (close := _close_to_optimal(rows)) and tolerance > _SHARP:
            sharper = options | {"tolerance": _SHARP}
            for name in ("optimal", *close):
                with suppress(ConvergenceError):
                    row = rows[name]
                    again = partial(best_of, row.found.policy) if name in close else optimum
                    rows[name] = again(**sharper)._replace(note=row.note)
    return _table(rows)


def _close_to_optimal(rows: Mapping[str, _Row]) -> list[str]:
    """The families that are not clearly dearer."""
    (_, best), *others = rows.items()
    ceiling = best.found.bounds["cost"].upper if best.found else -math.inf
    return [name for name, row in others if row.found and row.found.bounds["cost"].lower <= ceiling]


def _table(rows: dict[str, _Row]) -> pd.DataFrame:
    """A family that is tied with the optimum and reads lower lends it its cost. One that beats it refutes it."""
    best, tied = rows["optimal"], _close_to_optimal(rows)
    if tied:
        winner = min(tied, key=lambda name: rows[name].found.cost)
        cheapest, own = rows[winner].found.bounds["cost"], best.found.bounds["cost"]
        if cheapest.upper < min(best.optimum.lower, own.lower) - COST_TIE * abs(own.value):
            note = f"{winner} beats optimal_policy's {own.value:.8g}, so a limit on orders or the start keeps it out"
            rows, tied = rows | {"optimal": _Row(None, note)}, []
    table = _framed(rows)
    if tied:
        table.loc["optimal", "error_bound"] += table.loc["optimal", "cost"] - table["cost"].min()
        table.loc["optimal", "cost"] = table["cost"].min()
    table = _with_gaps(table)
    table.loc[["optimal", *tied] if rows["optimal"].found else [], "gap_percent"] = 0.0
    return table


def _table_with_a_stand_in(rows: dict[str, _Row]) -> pd.DataFrame:
    """With little memory, some other family may be the best."""
    _, reason, (least, _), _ = rows["optimal"]
    best = min((row.found for row in rows.values() if row.found), key=lambda found: found.cost)
    above = f"at most {best.cost / least - 1:.2%} above it" if least > 0 else "with no bound on its gap"
    note = f"out of reach, as {reason}; this {type(best.policy).__name__} is the best policy found, {above}"
    table = _with_gaps(_framed(rows | {"optimal": _Row(best, note)}))
    table.loc["optimal", ["error_bound", "gap_percent"]] = max(best.cost - least, best.error_bound), 0.0
    return table


def _framed(rows: dict[str, _Row]) -> pd.DataFrame:
    names = ("policy", "cost", "error_bound", "fill_rate")
    records = [
        {name: getattr(row.found, name) for name in names if row.found} | {"note": row.note} for row in rows.values()
    ]
    columns = ["policy", "cost", "error_bound", "gap_percent", "fill_rate", "note"]
    table = pd.DataFrame(records, pd.Index(list(rows), name="family"), columns)
    return table.astype({"cost": float, "fill_rate": float})


def _with_gaps(table: pd.DataFrame) -> pd.DataFrame:
    least, error = table.loc["optimal", ["cost", "error_bound"]]
    table["gap_percent"] = 100 * (table["cost"] - least) / (0.0 if abs(least) <= error else abs(least))
    return pd.concat([table.iloc[:1], table.iloc[1:].sort_values("cost", kind="stable")])
