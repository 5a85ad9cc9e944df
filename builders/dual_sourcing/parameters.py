"""The parameters of the dual-sourcing model, and quantities that follow directly from them."""

from dataclasses import dataclass

from builders.core.parameters import Parameters
from chains import InputError
from chains.arguments import number, whole_number
from chains.distributions.pmf import Pmf, as_pmf


@dataclass(frozen=True, kw_only=True, repr=False)
class DualSourcingParameters(Parameters):
    """The checked fields of `DualSourcing`, which documents them."""

    demand: Pmf
    lead_time: int
    expedited_lead_time: int = 0
    unit_cost: float = 0.0
    expedited_unit_cost: float
    holding_cost: float
    shortage_cost: float

    def __post_init__(self) -> None:
        self._check(as_pmf, "demand")
        self._check(whole_number, "lead_time", "expedited_lead_time")
        self._check(number, "unit_cost", "expedited_unit_cost", "holding_cost", "shortage_cost")
        if lead_time_difference(self) < 1:
            raise InputError(
                f"lead_time must exceed expedited_lead_time={self.expedited_lead_time}, not be {self.lead_time}"
            )


def lead_time_difference(model: DualSourcingParameters) -> int:
    return model.lead_time - model.expedited_lead_time


def pipeline_length(model: DualSourcingParameters) -> int:
    """The number of outstanding regular orders that are not yet part of the expedited inventory position."""
    return lead_time_difference(model) - 1


def single_supplier_level(model: DualSourcingParameters, lead_time: int) -> int:
    """The best base-stock level if the only supplier had this lead time."""
    critical_ratio = model.shortage_cost / (model.shortage_cost + model.holding_cost or 1)
    return model.demand.sum_of(lead_time + 1).quantile(critical_ratio)
