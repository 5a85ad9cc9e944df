"""The verb that evaluates one policy, and the evaluator that the searches share with it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, TypeVar

from builders.core.adapt import adapt
from builders.core.adapter import ModelAdapter
from builders.core.from_step.enumeration import enumerated_measures
from builders.core.from_step.total_cost import total_cost
from builders.core.policy_forms import for_horizon
from builders.core.protocols import Model, PeriodPolicy, Policy, State
from chains import Interval, Measures
from chains.decisions.array_policies import is_array
from chains.decisions.given_policies import is_table
from chains.decisions.mixed_policies import MixedActionError
from chains.decisions.policy_evaluation import TotalCost
from chains.decisions.problem import TOLERANCE, Criterion, Problem
from chains.display import Summarised
from chains.interval import negated
from chains.states.labels import StateFunction
from chains.truncation.given_policy import DriftError, until_little_is_truncated
from markovinv.free_drift import finite_measures, has_finite_cost, is_same_at_any_depth
from markovinv.question import problem_for
from markovinv.size_advice import advice_for_one_policy, with_size_advice

# Measures that only bound the cost of other levels in a search. An evaluation leaves them out.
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
    reward : float
        The negative of `cost`. Where a process was given rewards, it has an entry in `bounds` too.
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
    _has_rewards: bool = field(default=False, kw_only=True)

    @property
    def cost(self) -> float:
        return self.bounds["cost"].value

    @property
    def reward(self) -> float:
        return 0.0 - self.cost

    @property
    def error_bound(self) -> float:
        return self.bounds["cost"].error_bound

    def _value(self, name: str) -> float | None:
        return self.bounds[name].value if name in self.bounds else None

    holding_cost = property(lambda self: self._value("holding_cost"))
    shortage_cost = property(lambda self: self._value("shortage_cost"))
    ordering_cost = property(lambda self: self._value("ordering_cost"))
    fill_rate = property(lambda self: self._value("fill_rate"))
    service_level = property(lambda self: self._value("service_level"))
    mean_on_hand = property(lambda self: self._value("mean_on_hand"))

    def _summary_(self) -> dict[str, object]:
        service = {name: self._value(name) for name in ("fill_rate", "service_level", "mean_on_hand")}
        objective = {"reward": self.reward} if self._has_rewards else {"cost": self.cost}
        return {"policy": self.policy, **objective, "error_bound": self.error_bound, **service}


Result = TypeVar("Result", bound=Evaluation)


def in_the_users_terms(adapter: ModelAdapter, result: Result) -> Result:
    """The result, which shows the reward in place of the cost if the model was given rewards."""
    if not adapter.has_rewards:
        return result
    return replace(result, bounds={**result.bounds, "reward": negated(result.bounds["cost"])}, _has_rewards=True)


@with_size_advice(advice_for_one_policy)
def evaluate(
    model: Model[State],
    policy: Policy[State] | PeriodPolicy[State],
    *,
    horizon: int | None = None,
    discount: float | None = None,
    start: State | int | None = None,
    terminal_value: StateFunction | None = None,
    salvage_value: float | None = None,
    tolerance: float = TOLERANCE,
    max_memory: float | None = None,
) -> Evaluation:
    """The exact long-run cost and service of a policy; or its total cost, over a horizon or under a discount.

    Parameters
    ----------
    model
    policy
        A built-in policy, the policy of a `Solution`, or any function from state to order. Over a horizon, a function
        may take the period too, counted from 0. Or a table by state: a dict, a Series, a DataFrame or an array. In
        place of an order, a function or a table may give the probability of each, as in ``{0: 0.5, 4: 0.5}``.
    horizon, discount, start, terminal_value, salvage_value : optional
        As for `optimal_policy`.
    tolerance : float, default 1e-6
        How far apart the lower and the upper bound may be: relative to the cost for costs, and absolute for shares.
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
        If the bounds stop closing in short of the tolerance.

    Examples
    --------
    >>> import markovinv as mi
    >>> model = mi.LostSales(demand=mi.Pmf.poisson(5), lead_time=2, holding_cost=1, shortage_cost=9)
    >>> result = mi.evaluate(model, mi.BaseStock(19))
    >>> round(result.cost, 3), result.error_bound < 1e-5
    (6.316, True)
    """
    adapter = adapt(model)
    problem = problem_for(
        adapter,
        horizon=horizon,
        discount=discount,
        start=adapter.given_start(start),
        terminal_value=terminal_value,
        salvage_value=salvage_value,
        tolerance=tolerance,
        max_memory=max_memory,
    )
    evaluator = PolicyEvaluator(adapter, problem)
    if is_table(policy) or is_array(policy):
        policy = adapter.given_policy(policy)
    if problem.criterion is Criterion.AVERAGE:
        return in_the_users_terms(adapter, evaluator.evaluation(policy))
    cost, states = evaluator.total(policy, problem)
    return in_the_users_terms(adapter, Evaluation(policy, {"cost": cost}, str(problem), states))


@dataclass(frozen=True)
class PolicyEvaluator:
    """Evaluates one model's policies by a problem's criterion, within its tolerance and memory."""

    adapter: ModelAdapter
    problem: Problem

    def measures(self, policy: Policy[Any]) -> Measures:
        """Bounds on the policy's cost and service, which are narrowed only as far as they are asked to be."""
        if self.problem.criterion is not Criterion.AVERAGE:
            # These bounds cannot be narrowed later, so they are made well within the tolerance.
            cost, states = self.total(policy, replace(self.problem, tolerance=self.problem.tolerance / 4))
            return Measures({"cost": [cost]}, method=str(self.problem), states=states)
        policy = for_horizon(self.adapter.given_policy(policy), None)
        try:
            return self._long_run(policy)
        except MixedActionError:
            return self._long_run(self.adapter.mixed(policy))

    def _long_run(self, policy: Policy[Any]) -> Measures:
        def measures_in_range(widened: Problem) -> Measures:
            try:
                fast = self.adapter.fast_measures(policy, widened)
                return enumerated_measures(self.adapter, policy, widened) if fast is None else fast
            except DriftError as error:
                if not (is_same_at_any_depth(policy) and has_finite_cost(self.adapter, error)):
                    raise
                return finite_measures(self.adapter, error)

        try:
            return until_little_is_truncated(measures_in_range, self.problem)
        except DriftError as error:
            if not has_finite_cost(self.adapter, error):
                raise
            return finite_measures(self.adapter, error)

    def total(self, policy: Any, problem: Problem) -> TotalCost:
        """Bounds on the total cost from the start, and the number of states that were used."""
        policy = for_horizon(self.adapter.given_policy(policy), problem.horizon)

        def total_in_range(followed: Any, widened: Problem) -> TotalCost:
            return self.adapter.total_cost_bounds(followed, widened) or total_cost(self.adapter, followed, widened)

        try:
            return until_little_is_truncated(partial(total_in_range, policy), problem)
        except MixedActionError:
            return until_little_is_truncated(partial(total_in_range, self.adapter.mixed(policy)), problem)

    def evaluation(self, policy: Any, measures: Measures | None = None) -> Evaluation:
        """The policy's result, to the tolerance. A search passes the `measures` that it has begun to narrow."""
        return narrowed_evaluation(
            policy, self.measures(policy) if measures is None else measures, self.problem.tolerance
        )


def narrowed_evaluation(
    policy: object, measures: Measures, tolerance: float, skipped: tuple[str, ...] = ()
) -> Evaluation:
    """Narrow every measure to the tolerance: a cost relative to the whole cost, any other relative to at least 1."""
    names = [name for name in measures if name not in (*FOR_SEARCHES, *skipped)]
    cost = abs(measures.settle("cost", tolerance).value)
    for name in names:
        measures.settle(name, tolerance, least_scale=cost if name.endswith("cost") else 1)
    return Evaluation(policy, {name: measures[name] for name in names}, measures.method, measures.states)
