"""The parameters of the perishable model."""

from dataclasses import dataclass

from builders.core.parameters import Parameters
from builders.core.regimes.demand import as_demand
from chains.arguments import number, one_of, whole_number
from chains.distributions.pmf import Pmf


@dataclass(frozen=True, kw_only=True, repr=False)
class PerishableParameters(Parameters):
    """The checked fields of `Perishable`, which documents them."""

    demand: Pmf
    lifetime: int
    lead_time: int
    issue: str = "oldest"
    max_order: int | None = None
    unit_cost: float = 0.0
    holding_cost: float
    shortage_cost: float
    waste_cost: float

    def __post_init__(self) -> None:
        self._check(as_demand, "demand")
        self._check(whole_number, "lifetime", least=1)
        self._check(whole_number, "lead_time")
        self._check(one_of, "issue", choices=("oldest", "newest"))
        self._check_if_given(whole_number, "max_order")
        self._check(number, "unit_cost", "holding_cost", "shortage_cost", "waste_cost")
