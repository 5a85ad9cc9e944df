"""The long-run cost and service of one policy."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from builders.core.adapt import adapt
from builders.core.adapter import ModelAdapter
from builders.core.from_step.enumeration import enumerated_measures
from builders.core.from_step.total_cost import total_cost
from builders.core.from_step.truncation import DriftError, within_range
from builders.core.protocols import Model, Policy, State
from builders.policies import ModelPolicy
from chains import DecisionPolicy, InputError, Interval, Measures
from chains.decisions.policy import horizon_of
from chains.decisions.problem import TOLERANCE, Problem, checked_problem
from chains.display import Summarised
from chains.states.labels import StateFunction
from markovinv.size_advice import for_one_policy, with_size_advice

_NO_STOCK = 1e-10
FOR_SEARCHES = (
    "rising_part",
    "falling_part",
    "convex_part",
    "falling_remainder",
    "other_convex_part",
    "rising_remainder",
    "convex_loss",
    "surcharge",
)


@dataclass(frozen=True, repr=False)
class Evaluation(Summarised):
    """Long-run averages per period, or the total cost alone. A quantity that the model does not report is None.

    Attributes
    ----------
    policy
    cost : float
    error_bound : float
        The true cost is within this distance of `cost`.
    holding_cost, shortage_cost, ordering_cost : float
        The parts of the cost.
    fill_rate : float
        The share of demand met at once from stock.
    service_level : float
        The share of periods that end with no unmet demand.
    mean_on_hand : float
        Stock at the end of a period.
    bounds : dict of Interval
        For each of the numbers above, bounds that hold the true value.
    method : str
        How the chain was represented.
    states : int or None
        Its size.
    """

    policy: Any
    bounds: Mapping[str, Interval]
    method: str
    states: int | None

    @property
    def cost(self) -> float:
        return self.bounds["cost"].value

    @property
    def error_bound(self) -> float:
        return self.bounds["cost"].error_bound

    def _value(self, name: str) -> Any:
        return self.bounds[name].value if name in self.bounds else None

    holding_cost = property(lambda self: self._value("holding_cost"))
    shortage_cost = property(lambda self: self._value("shortage_cost"))
    ordering_cost = property(lambda self: self._value("ordering_cost"))
    fill_rate = property(lambda self: self._value("fill_rate"))
    service_level = property(lambda self: self._value("service_level"))
    mean_on_hand = property(lambda self: self._value("mean_on_hand"))

    def _summary_(self) -> dict[str, object]:
        service = {name: self._value(name) for name in ("fill_rate", "service_level", "mean_on_hand")}
        return {"policy": self.policy, "cost": self.cost, "error_bound": self.error_bound, **service}


@with_size_advice(for_one_policy)
def evaluate(
    model: Model[State],
    policy: Policy[State],
    *,
    horizon: int | None = None,
    discount: float | None = None,
    start: State | int | None = None,
    terminal_value: StateFunction | None = None,
    tolerance: float = TOLERANCE,
    max_memory: float | None = None,
) -> Evaluation:
    """The exact long-run cost and service of a policy; or its total cost, over a horizon or under a discount.

    Parameters
    ----------
    model
    policy
        A built-in policy, the policy of a `Solution`, or any function from state to order.
    horizon, discount, start, terminal_value : optional
        As for `optimal_policy`.
    tolerance : float, default 1e-6
        The widest bracket accepted: relative to the cost for costs, and absolute for shares.
    max_memory : float, optional
        Bytes; by default half of what the process may use.

    Returns
    -------
    Evaluation

    Raises
    ------
    TooLargeError
        If the chain does not fit in `max_memory`.
    ConvergenceError
        If the bracket stops narrowing short of the tolerance.

    Examples
    --------
    >>> import markovinv as mi
    >>> model = mi.LostSales(demand=mi.Pmf.poisson(5), lead_time=2, holding_cost=1, shortage_cost=9)
    >>> result = mi.evaluate(model, mi.BaseStock(19))
    >>> round(result.cost, 3), result.error_bound < 1e-5
    (6.316, True)
    """
    adapter = adapt(model)
    problem = checked_problem(
        tolerance, max_memory, discount, horizon, terminal_value, adapter.given_start(start), may_end=adapter.may_end
    )
    policy = adapter.given_policy(policy)
    if (periods := horizon_of(policy)) is not None and not (horizon and horizon <= periods):
        raise InputError(f"this policy is for {periods} periods, so pass a horizon= of at most that")
    if problem.is_average:
        return PolicyEvaluator(adapter, problem).evaluation(policy)
    cost, states = within_range(
        lambda wider: adapter.total_cost_bounds(policy, wider) or total_cost(adapter, policy, wider), problem
    )
    return Evaluation(policy, {"cost": cost}, str(problem), states)


@dataclass(frozen=True)
class PolicyEvaluator:
    """The long run of one model's policies, within a problem's tolerance and memory."""

    adapter: ModelAdapter
    problem: Problem

    def measures(self, policy: Policy[Any]) -> Measures:
        policy = self.adapter.given_policy(policy)
        # What any other policy does far below the range is not known until the range has been widened in full.
        is_plain = isinstance(policy, ModelPolicy | DecisionPolicy)

        def attempt(problem: Problem) -> Measures:
            try:
                return self.adapter.fast_measures(policy, problem) or enumerated_measures(self.adapter, policy, problem)
            except DriftError as error:
                if is_plain and (found := self._with_free_backorders(error)):
                    return found
                raise

        try:
            return within_range(attempt, self.problem)
        except DriftError as error:
            if found := self._with_free_backorders(error):
                return found
            raise

    def _with_free_backorders(self, error: DriftError) -> Measures | None:
        """Backorders that grow without end leave the cost finite if they are free."""
        found, is_free = error.measures, getattr(self.adapter.model, "shortage_cost", None) == 0
        if not (is_free and found and "mean_on_hand" in found):
            return None
        while (stock := found["mean_on_hand"]).lower <= 0 < stock.upper - _NO_STOCK and found.narrow("mean_on_hand"):
            pass
        if stock.upper > _NO_STOCK:
            return None
        found.definitions.pop("mean_backorders", None)
        return found

    def evaluation(self, policy: Policy[Any], measures: Measures | None = None) -> Evaluation:
        return settled(policy, measures or self.measures(policy), self.problem.tolerance)


def settled(policy: Any, measures: Measures, tolerance: float, skipped: tuple[str, ...] = ()) -> Evaluation:
    """Narrow every measure to the tolerance."""
    names = [name for name in measures if name not in (*FOR_SEARCHES, *skipped)]
    cost = abs(measures.settle("cost", tolerance).value)
    for name in names:
        measures.settle(name, tolerance, least_scale=cost if name.endswith("cost") else 1)
    return Evaluation(policy, {name: measures[name] for name in names}, measures.method, measures.states)
