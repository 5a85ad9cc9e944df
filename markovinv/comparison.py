"""The verb that compares the best policy of each family with the optimum."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias

from builders import BaseStock
from builders.core.adapt import adapt
from builders.core.adapter import ModelAdapter
from builders.core.protocols import Model, Policy, State
from chains import ConvergenceError, InputError, Interval, TooLargeError
from chains.decisions.problem import TOLERANCE
from chains.interval import negated
from chains.running.deferred import pd
from chains.running.progress import Progress
from chains.ties import COST_TIE
from markovinv.evaluation import Evaluation, evaluate
from markovinv.optimal import optimal_policy
from markovinv.search.base_stock import best_base_stock
from markovinv.search.family import best_policy
from markovinv.search.result import SearchResult
from markovinv.size_advice import family_for_optimum

# A class of policies, to be searched, or a single policy.
_FamilyOrPolicy: TypeAlias = Policy[State] | Callable[..., Policy[State]]

_OPTIMAL = "optimal"
# Costs that the tolerance does not tell apart are worked out to this one, before they are called tied.
_TIE_TOLERANCE = 1e-9
# The note on a policy that is not proven to be the best of its family, by the method of its search.
_CAVEATS = {"descent": "a local optimum", "structure": "the best found"}


class _Row(NamedTuple):
    """One row of the table.

    Attributes
    ----------
    evaluation : Evaluation or None
        None if the row could not be solved. The note then says why.
    note : str
    optimum : Interval
        In the row of the optimum, bounds on the optimal cost.
    is_stand_in : bool
        Whether the best policy of some family takes the place of an optimum that is too large.
    """

    evaluation: Evaluation | None
    note: str = ""
    optimum: Interval = Interval(-math.inf, math.inf)
    is_stand_in: bool = False


@dataclass(frozen=True)
class _RowSolver:
    """Solves the rows of one model."""

    adapter: ModelAdapter
    levels: Iterable[int] | None
    tolerance: float
    max_memory: float | None

    def optimum(self) -> _Row:
        try:
            solution = optimal_policy(self.adapter, tolerance=self.tolerance, max_memory=self.max_memory)
        except TooLargeError as error:
            family = family_for_optimum(self.adapter)
            if family is None:
                raise
            best = self._search(family.kind)
            bounds = Interval(best.lower_bound, best.evaluation.bounds["cost"].upper)
            return _Row(best.evaluation, f"the optimum needs {error.states or 0:.3g} states", bounds, is_stand_in=True)
        bounds = negated(solution.bounds) if solution.policy.process.has_rewards else solution.bounds
        return _Row(self._evaluate(solution.policy), solution.note or "", bounds)

    def best_of(self, family: _FamilyOrPolicy[State]) -> _Row:
        if not isinstance(family, type):
            return _Row(self._evaluate(family))
        if family is BaseStock:
            best = best_base_stock(
                self.adapter, levels=self.levels, tolerance=self.tolerance, max_memory=self.max_memory
            )
        else:
            best = self._search(family)
        note = "" if best.is_optimal else _CAVEATS.get(best.method, "the best in range")
        return _Row(best.evaluation, note)

    def _search(self, family: type) -> SearchResult:
        return best_policy(self.adapter, family, tolerance=self.tolerance, max_memory=self.max_memory)

    def _evaluate(self, policy: Policy[Any]) -> Evaluation:
        return evaluate(self.adapter, policy, tolerance=self.tolerance, max_memory=self.max_memory)


def compare(
    model: Model[State],
    families: Iterable[_FamilyOrPolicy[State]]
    | Mapping[str, _FamilyOrPolicy[State]]
    | _FamilyOrPolicy[State]
    | None = None,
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
    if families is None:
        families = [family.kind for family in adapter.policy_families() if family.is_compared]

    solver = _RowSolver(adapter, levels, tolerance, max_memory)
    tasks: dict[str, Callable[[], _Row]] = {_OPTIMAL: solver.optimum}
    for name, family in _by_name(families).items():
        tasks[name] = partial(solver.best_of, family)

    with Progress("Comparing", "families", len(tasks)) as progress:
        rows = _solved(tasks, progress)
        if rows[_OPTIMAL].is_stand_in:
            return _table_with_a_stand_in(rows)
        _sharpen_near_ties(rows, solver)
    return _table(rows)


def _by_name(families: Any) -> Mapping[str, _FamilyOrPolicy[Any]]:
    """The families by the names of their rows: the user's keys, or else the name or the repr of each."""
    if isinstance(families, Mapping):
        return families
    listed = families if isinstance(families, Iterable) else [families]
    return {getattr(family, "__name__", None) or repr(family): family for family in listed}


def _solved(tasks: Mapping[str, Callable[[], _Row]], progress: Progress) -> dict[str, _Row]:
    """The row of each task. An error becomes that row's note, unless every task fails."""
    rows: dict[str, _Row] = {}
    errors: list[Exception] = []
    for name, task in tasks.items():
        try:
            rows[name] = task()
        except (InputError, TooLargeError, ConvergenceError) as error:
            rows[name] = _Row(None, str(error))
            errors.append(error)
        progress.advance()
    if len(errors) == len(tasks):
        raise errors[0]
    return rows


def _sharpen_near_ties(rows: dict[str, _Row], solver: _RowSolver) -> None:
    """Replace the rows of the optimum, and of the policies that may tie with it, by more accurate ones."""
    close = _close_to_optimal(rows)
    if not close or solver.tolerance <= _TIE_TOLERANCE:
        return
    sharper = replace(solver, tolerance=_TIE_TOLERANCE)
    with suppress(ConvergenceError):
        rows[_OPTIMAL] = sharper.optimum()._replace(note=rows[_OPTIMAL].note)
    for name, evaluation in close.items():
        with suppress(ConvergenceError):
            rows[name] = sharper.best_of(evaluation.policy)._replace(note=rows[name].note)


def _close_to_optimal(rows: Mapping[str, _Row]) -> dict[str, Evaluation]:
    """The evaluation of each family whose cost is not clearly above the optimal one."""
    optimal = rows[_OPTIMAL].evaluation
    if optimal is None:
        return {}
    ceiling = optimal.bounds["cost"].upper
    return {
        name: row.evaluation
        for name, row in rows.items()
        if name != _OPTIMAL and row.evaluation is not None and row.evaluation.bounds["cost"].lower <= ceiling
    }


def _table(rows: dict[str, _Row]) -> pd.DataFrame:
    """The table, in which the optimum and the families that tie with it have a gap of exactly 0."""
    refutation = _refutation(rows)
    if refutation is not None:
        rows = rows | {_OPTIMAL: _Row(None, refutation)}
    tied = _close_to_optimal(rows)
    table = _frame(rows)
    if tied:
        # The midpoint of a tied family may lie just below that of the optimum. The optimum then shows that cost, and
        # its error bound grows by the difference.
        least = table["cost"].min()
        table.loc[_OPTIMAL, "error_bound"] += table.loc[_OPTIMAL, "cost"] - least
        table.loc[_OPTIMAL, "cost"] = least
    table = _sorted_with_gaps(table)
    if rows[_OPTIMAL].evaluation is not None:
        table.loc[[_OPTIMAL, *tied], "gap_percent"] = 0.0
    return table


def _refutation(rows: Mapping[str, _Row]) -> str | None:
    """If some family clearly costs less than the supposed optimum, a note that says so."""
    optimal = rows[_OPTIMAL]
    close = _close_to_optimal(rows)
    if optimal.evaluation is None or not close:
        return None
    cheapest = min(close, key=lambda name: close[name].cost)
    optimal_cost = optimal.evaluation.bounds["cost"]
    threshold = min(optimal.optimum.lower, optimal_cost.lower) - COST_TIE * abs(optimal_cost.value)
    if close[cheapest].bounds["cost"].upper < threshold:
        return (
            f"{cheapest} beats optimal_policy's {optimal_cost.value:.8g}, "
            "so a limit on orders or the start keeps it out"
        )
    return None


def _table_with_a_stand_in(rows: dict[str, _Row]) -> pd.DataFrame:
    """The table, with the cheapest policy of any row in place of the optimum.

    That is usually the stand-in itself, but with little memory another family may do better.
    """
    reason = rows[_OPTIMAL].note
    lower_bound = rows[_OPTIMAL].optimum.lower
    evaluations = [row.evaluation for row in rows.values() if row.evaluation is not None]
    best = min(evaluations, key=lambda evaluation: evaluation.cost)
    gap = f"at most {best.cost / lower_bound - 1:.2%} above it" if lower_bound > 0 else "with no bound on its gap"
    note = f"out of reach, as {reason}; this {type(best.policy).__name__} is the best policy found, {gap}"

    table = _sorted_with_gaps(_frame(rows | {_OPTIMAL: _Row(best, note)}))
    table.loc[_OPTIMAL, "error_bound"] = max(best.cost - lower_bound, best.error_bound)
    table.loc[_OPTIMAL, "gap_percent"] = 0.0
    return table


def _frame(rows: Mapping[str, _Row]) -> pd.DataFrame:
    """The rows in their given order, with the gaps left empty."""
    records = []
    for row in rows.values():
        record: dict[str, object] = {"note": row.note}
        if row.evaluation is not None:
            record |= {name: getattr(row.evaluation, name) for name in ("policy", "cost", "error_bound", "fill_rate")}
        records.append(record)
    columns = ["policy", "cost", "error_bound", "gap_percent", "fill_rate", "note"]
    table = pd.DataFrame(records, pd.Index(list(rows), name="family"), columns)
    return table.astype({"cost": float, "fill_rate": float})


def _sorted_with_gaps(table: pd.DataFrame) -> pd.DataFrame:
    """Fill in the gaps, and sort the rows below the optimum by cost."""
    optimal_cost = table["cost"].loc[_OPTIMAL]
    # Against an optimum that may be 0, any excess is an infinite gap.
    may_be_zero = abs(optimal_cost) <= table["error_bound"].loc[_OPTIMAL]
    scale = 0.0 if may_be_zero else abs(optimal_cost)
    table["gap_percent"] = 100 * (table["cost"] - optimal_cost) / scale
    return pd.concat([table.iloc[:1], table.iloc[1:].sort_values("cost", kind="stable")])
