"""The best policy of each family beside the optimum."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, TypeAlias

from builders import BaseStock
from builders.protocols import Model, Policy, State
from chains import ConvergenceError, InputError, TooLargeError
from chains.decisions.problem import TOLERANCE
from chains.running.deferred import pd
from chains.running.progress import Progress
from markovinv.entry import offer_of
from markovinv.evaluation import Evaluation, evaluate
from markovinv.optimal import optimal_policy
from markovinv.search.base_stock import best_base_stock
from markovinv.search.family import best_policy

_Entrant: TypeAlias = Policy[State] | Callable[..., Policy[State]]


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
        ``fill_rate`` and ``note``. A row that could not be solved says why.

    Examples
    --------
    >>> import markovinv as mi
    >>> model = mi.LostSales(demand=mi.Pmf.poisson(5), lead_time=2, holding_cost=1, shortage_cost=4)
    >>> mi.compare(model).cost[["optimal", "CappedBaseStock", "BaseStock"]].round(2).tolist()
    [4.4, 4.41, 4.64]
    """
    offer = offer_of(model)
    options: dict[str, Any] = {"tolerance": tolerance, "max_memory": max_memory}
    if families is None:
        families = [family.kind for family in offer.policy_families() if family.is_compared]
    if not isinstance(families, Mapping):
        families = {
            getattr(one, "__name__", None) or repr(one): one
            for one in (families if isinstance(families, Iterable) else [families])
        }

    def optimum() -> tuple[Evaluation, str]:
        solution = optimal_policy(offer, **options)
        return evaluate(offer, solution.policy, **options), solution.note or ""

    def best_of(family: Any) -> tuple[Evaluation, str]:
        if not isinstance(family, type):
            return evaluate(offer, family, **options), ""
        search = partial(best_base_stock, levels=levels) if family is BaseStock else partial(best_policy, family=family)
        best = search(offer, **options)
        caveat = "a local optimum" if best.method == "descent" else "the best in range"
        return best.evaluation, "" if best.is_optimal else caveat

    tasks: dict[str, Any] = {
        "optimal": optimum,
        **{name: partial(best_of, family) for name, family in families.items()},
    }
    rows: dict[str, dict[str, Any]] = {}
    errors: list[Exception] = []
    with Progress("Comparing", "families", len(tasks)) as progress:
        for name, task in tasks.items():
            try:
                found, note = task()
                rows[name] = {
                    column: getattr(found, column) for column in ("policy", "cost", "error_bound", "fill_rate")
                } | {"note": note}
            except (InputError, TooLargeError, ConvergenceError) as error:
                rows[name] = {"cost": math.nan, "note": str(error)}
                errors.append(error)
            progress.advance()
    if len(errors) == len(tasks):
        raise errors[0]
    columns = ["policy", "cost", "error_bound", "gap_percent", "fill_rate", "note"]
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="family"), columns).astype({"fill_rate": float})
    excess = table["cost"] - table["cost"].iloc[0]
    is_tied = excess.abs() <= table["error_bound"] + table["error_bound"].iloc[0]
    table["gap_percent"] = (100 * excess / abs(table["cost"].iloc[0])).mask(is_tied, 0.0)
    return pd.concat([table.iloc[:1], table.iloc[1:].sort_values("cost", kind="stable")])
