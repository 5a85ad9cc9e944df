"""The parameters of the backorder model."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

from builders.core.parameters import Parameters
from builders.core.regimes.demand import as_demand
from chains.arguments import number, whole_number
from chains.distributions.pmf import as_pmf


@dataclass(frozen=True, kw_only=True, repr=False)
class BackorderParameters(Parameters):
    """Once they are checked, `demand` is a `Pmf` or a `MarkovDemand`, and `lead_time` is an int or a `Pmf`."""

    demand: Any
    lead_time: Any
    review_period: int = 1
    holding_cost: float
    shortage_cost: float | None = None
    unit_cost: float = 0.0
    fixed_cost: float = 0.0

    def __post_init__(self) -> None:
        self._check(as_demand, "demand")
        is_single_value = isinstance(self.lead_time, Real | str | None)
        self._check(whole_number if is_single_value else as_pmf, "lead_time")
        self._check(whole_number, "review_period", least=1)
        self._check(number, "holding_cost", "unit_cost", "fixed_cost")
        self._check_if_given(number, "shortage_cost")
