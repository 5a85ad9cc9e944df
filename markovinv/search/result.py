"""What a search for the best policy returns."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any

from builders.core.adapter import ModelAdapter
from builders.policies import ModelPolicy
from chains.display import Summarised, Verbatim, brief
from chains.running.deferred import Axes, pd
from markovinv.evaluation import Evaluation
from markovinv.search.picture import draw_search
from markovinv.search.trace import TraceRow


@dataclass(frozen=True, repr=False)
class SearchResult(Summarised):
    """The best policy that a search found, and its proof.

    Attributes
    ----------
    policy
    level : int
        The policy's base-stock level; a pair for two sites.
    cost, error_bound : float
        The true cost of the policy is within `error_bound` of `cost`.
    lower_bound : float
        No candidate of the search costs less. Where the least level to reach a target was sought, it bounds the cost
        of that level alone.
        For an `OrderMenu`, no policy of any kind costs less. It is minus infinity after a simulation or a descent,
        which prove nothing.
    gap : float
        ``(cost - lower_bound) / lower_bound``. It is within the family and the ranges that were tried, and says nothing
        of the best of all policies, which `compare` sets beside it. For an `OrderMenu` it is the gap to that optimum.
    parameters : dict
        The values that made the policy, where a search tried ranges of them.
    loss_bound : float or None
        After a simulation, a 95% bound on how much more the level costs than the best one.
    is_optimal : bool
        Whether the search proved that no policy of the family is better.
    proof : str
        A sentence on what the search has shown.
    ties : tuple of int
        Higher levels that the critical fractile shows to be just as good.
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
    ties: tuple[int, ...] = ()
    _model: ModelAdapter | None = field(default=None, compare=False)
    loss_bound: float | None = None
    parameters: Mapping[str, Any] = field(default_factory=dict, compare=False)
    _family_name: str = ""
    _bounds_every_policy: bool = False
    _cost_name: str = "cost per period"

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
        return pd.DataFrame(list(self._trace))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the cost and its two parts against the level. Needs the extra ``plot``.

        Where the chain is small, neighbouring levels are solved to fill in the curve.

        Examples
        --------
        >>> import markovinv as mi
        >>> model = mi.LostSales(demand=mi.Pmf.poisson(5), lead_time=1, holding_cost=1, shortage_cost=9)
        >>> mi.best_base_stock(model).plot().get_xlabel()
        'level'
        """
        return draw_search(self.evaluation, self.method, self._trace, self._model, self._cost_name, ax)

    def __getstate__(self) -> dict[str, object]:
        """Leave out the model, which only `plot` uses, and which may not be picklable."""
        return {each.name: getattr(self, each.name) for each in fields(self)} | {"_model": None}

    def _printed_fields(self) -> dict[str, object]:
        gap = "gap_to_optimum" if self._bounds_every_policy else "gap_within_family"
        if self.method == "exhaustive":
            gap = "gap_within_family_ranges"
        printed = {gap if name == "gap" else name: value for name, value in super()._printed_fields().items()}
        if not self._family_name:
            return printed
        # The policy of a user's family may be a bare function, whose own text does not tell it from the others.
        call = f"{self._family_name}({', '.join(f'{name}={brief(value)}' for name, value in self.parameters.items())})"
        is_built_in = isinstance(self.policy, ModelPolicy)
        return printed | {"policy": Verbatim(f"{call}, which is {self.policy}" if is_built_in else call)}

    def _summary_(self) -> dict[str, object]:
        return {
            "policy": self.policy,
            "cost": self.cost,
            "error_bound": self.error_bound,
            "fill_rate": self.evaluation.fill_rate,
            "is_optimal": self.is_optimal,
            "gap": None if self.is_optimal or math.isinf(self.gap) else self.gap,
            "loss_bound": self.loss_bound,
            "ties": self.ties or None,
            "method": self.method,
        }
