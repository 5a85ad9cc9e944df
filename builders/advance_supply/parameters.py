"""The parameters of the advance-supply model."""

from dataclasses import dataclass

from builders.core.parameters import Parameters
from chains import InputError
from chains.arguments import number, whole_number
from chains.distributions.pmf import Pmf, as_pmf


@dataclass(frozen=True, kw_only=True, repr=False)
class SupplyParameters(Parameters):
    """The checked fields of `AdvanceSupply`, which documents them."""

    demand: Pmf
    capacity: Pmf
    lead_time: int
    information_delay: int
    holding_cost: float
    shortage_cost: float

    def __post_init__(self) -> None:
        self._check(as_pmf, "demand", "capacity")
        self._check(whole_number, "lead_time", "information_delay")
        self._check(number, "holding_cost", "shortage_cost")
        if self.information_delay > self.lead_time:
            raise InputError(
                f"information_delay must be at most lead_time={self.lead_time}, not {self.information_delay}"
            )


def critical_ratio(model: SupplyParameters) -> float:
    """The newsvendor's ratio b / (b + h), or 0 if both costs are 0."""
    return model.shortage_cost / (model.shortage_cost + model.holding_cost or 1)
