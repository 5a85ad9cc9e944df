"""What a search for the best level returns."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from chains.averages.measures import Measures
from chains.display import Summarised
from markovinv.evaluation import Evaluation

if TYPE_CHECKING:
    import pandas as pd

TraceRow = Mapping[str, Any]


@dataclass(frozen=True, repr=False)
class SearchResult(Summarised):
    """The best policy that a search found, and its proof.

    Attributes
    ----------
    policy
    level : int
        The policy's base-stock level.
    cost, error_bound : float
        The true cost of the policy is within `error_bound` of `cost`.
    lower_bound : float
        No candidate costs less. Under a service target it bounds the cost of the chosen level alone.
    gap : float
        ``(cost - lower_bound) / lower_bound``.
    is_optimal : bool
        Whether the search proved that no candidate is better.
    proof : str
        Why, in a sentence.
    evaluation : Evaluation
    method : str
    trace : DataFrame
        A row for each candidate that was solved, in that order. One that was dropped early has a wide
        ``error_bound``.
    """

    evaluation: Evaluation
    lower_bound: float
    is_optimal: bool
    method: str
    proof: str
    _trace: tuple[TraceRow, ...]

    @property
    def policy(self) -> Any:
        return self.evaluation.policy

    @property
    def level(self) -> Any:
        return self.policy.level

    @property
    def cost(self) -> float:
        return self.evaluation.cost

    @property
    def error_bound(self) -> float:
        return self.evaluation.error_bound

    @property
    def gap(self) -> float:
        excess = max(self.cost - self.lower_bound, 0.0)
        if self.lower_bound > 0:
            return excess / self.lower_bound
        return 0.0 if self.is_optimal else math.inf

    @property
    def trace(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(list(self._trace))

    def _summary(self) -> dict[str, object]:
        return {
            "policy": self.policy,
            "cost": self.cost,
            "error_bound": self.error_bound,
            "fill_rate": self.evaluation.fill_rate,
            "is_optimal": self.is_optimal,
            "gap": None if self.is_optimal or math.isinf(self.gap) else self.gap,
            "method": self.method,
        }


def trace_row(level: int, measures: Measures, *others: str) -> TraceRow:
    return {
        "level": level,
        "cost": measures["cost"].value,
        "error_bound": measures["cost"].error_bound,
        "holding_part": measures["rising_part"].value,
        "shortage_part": measures["falling_part"].value,
        **{name: measures[name].value for name in others},
    }
