"""The value of information about supply: how much it lowers the optimal cost."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

from builders.core.adapt import adapt
from builders.core.protocols import Model, State
from chains import InputError, Interval
from chains.display import Summarised
from chains.running.deferred import pd
from markovinv.optimal import optimal_policy


@dataclass(frozen=True, repr=False)
class InformationValue(Summarised):
    """The optimal cost with and without a model's information.

    Attributes
    ----------
    informed_cost, uninformed_cost : float
    percent : float
        The share of the uninformed cost that is saved.
    error_bound : float
        The bound on the error of `percent`.
    table : DataFrame
        From the least informed to the most: ``cost``, its ``error_bound``, the ``percent`` saved, and the
        ``marginal_value``, which is the cost saved against the row before. For `AdvanceSupply`, the index is
        the information delay.
    is_proven : bool
        Whether the optimal cost is proven in every row of the table.
    """

    # The name of the model's own case, and the optimal cost of each case by name, from the least informed up.
    _own: Hashable
    _costs: Mapping[Hashable, Interval]
    is_proven: bool = True

    @property
    def informed_cost(self) -> float:
        return self._costs[self._own].value

    @property
    def uninformed_cost(self) -> float:
        return self._uninformed.value

    @property
    def percent(self) -> float:
        return self._percent_saved(self.informed_cost)

    @property
    def error_bound(self) -> float:
        informed = self._costs[self._own]
        uninformed = self._uninformed
        if uninformed.lower > 0:
            return 100 * (informed.upper / uninformed.lower - informed.value / uninformed.value)
        return 0.0

    @property
    def table(self) -> pd.DataFrame:
        rows = [(cost.value, cost.error_bound, self._percent_saved(cost.value)) for cost in self._costs.values()]
        table = pd.DataFrame(rows, pd.Index(list(self._costs), name="information"), ["cost", "error_bound", "percent"])
        return table.assign(marginal_value=table["cost"].shift() - table["cost"])

    @property
    def _uninformed(self) -> Interval:
        return next(iter(self._costs.values()))

    def _percent_saved(self, cost: float) -> float:
        return 100 * (1 - cost / self.uninformed_cost) if self._uninformed.lower > 0 else 0.0

    def _summary_(self) -> dict[str, object]:
        summary = {name: getattr(self, name) for name in ("informed_cost", "uninformed_cost", "percent", "error_bound")}
        if not self.is_proven:
            summary["is_proven"] = False
        return summary


def value_of_information(model: Model[State], *, start: State | int | None = None, **options: Any) -> InformationValue:
    """By how much a model's information lowers the optimal cost.

    Parameters
    ----------
    model : InformedLeadTime or AdvanceSupply
        The first is compared with ``model.uninformed()``, and the second with a delay of the whole lead time.
    start : a state, optional
    **options
        As for `optimal_policy`, such as ``horizon`` and ``discount``.

    Returns
    -------
    InformationValue

    Examples
    --------
    >>> import markovinv as mi
    >>> model = mi.InformedLeadTime(
    ...     demand=mi.Pmf.poisson(5), lead_times=mi.random_walk_lead_times(7, drift=0, volatility=1),
    ...     max_inventory=20, unit_cost=100, holding_cost=10, shortage_cost=250,
    ... )
    >>> round(mi.value_of_information(model).percent, 1)
    7.1
    """
    adapter = adapt(model)
    information = adapter.information_cases(adapter.given_start(start))
    if information is None:
        raise InputError(
            f"{adapter.name} has no information about supply to value; use an InformedLeadTime or an AdvanceSupply"
            + adapter.why_not("information_cases")
        )
    own_case, cases = information
    costs: dict[Hashable, Interval] = {}
    is_proven = True
    for name, (case_model, case_start) in cases.items():
        solution = optimal_policy(case_model, start=case_start, **options)
        costs[name] = solution.bounds
        is_proven = is_proven and solution.is_proven
    return InformationValue(own_case, costs, is_proven)
