"""The parameters of the two-stage model."""

from dataclasses import dataclass

from builders.core.parameters import Parameters
from chains.arguments import number, probability
from chains.distributions.pmf import Pmf, as_pmf


@dataclass(frozen=True, kw_only=True, repr=False)
class SerialParameters(Parameters):
    demand: Pmf
    delivery_probability: float
    holding_cost: float
    upstream_holding_cost: float
    shortage_cost: float | None = None

    def __post_init__(self) -> None:
        self._check(as_pmf, "demand")
        self._check(probability, "delivery_probability", zero=False)
        self._check(number, "holding_cost", "upstream_holding_cost")
        self._check_if_given(number, "shortage_cost")
