"""The verb that finds the optimal policy."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from builders.core.adapt import adapt
from builders.core.from_step.enumeration import enumerated_process
from builders.core.protocols import Model, State
from chains import Bellman, Problem, Solution
from chains.decisions.problem import TOLERANCE
from chains.states.labels import Action, StateFunction
from chains.truncation.optimum import solve_truncated
from markovinv.question import problem_for
from markovinv.size_advice import advice_for_the_best_policy, with_size_advice


@with_size_advice(advice_for_the_best_policy)
def optimal_policy(
    model: Model[State],
    *,
    horizon: int | None = None,
    discount: float | None = None,
    start: State | int | None = None,
    terminal_value: StateFunction | None = None,
    salvage_value: float | None = None,
    orders: Iterable[Action] | Callable[[State], Iterable[Action]] | None = None,
    method: str = "auto",
    tolerance: float = TOLERANCE,
    max_memory: float | None = None,
) -> Solution:
    """The policy with the least cost of all: on average per period, or in total from a start.

    Ties go to the smallest order.

    Parameters
    ----------
    model
    horizon : int, optional
        The number of periods. The policy then takes the period too, counted from 0.
    discount : float, optional
        The worth today of a cost one period later.
    start : a state, optional
        By default the model's own.
    terminal_value : function of the state, dict or Series, optional
        The cost of ending the horizon in each state; by default 0.
    salvage_value : float, optional
        In place of a terminal value: what each unit earns that is on hand or on order when the horizon ends.
    orders : collection, or function of the state, optional
        The orders to choose from, for a model that has no ``orders`` method, or in place of it. An event model takes
        those of them that its decisions offer; with several decisions, each is a tuple.
    method : str, default "auto"
        As for `DecisionProcess.solve`.
    tolerance : float, default 1e-6
        How far apart the lower and the upper bound may be, relative to the cost.
    max_memory : float, optional
        Bytes; by default half of what the process may use.

    Returns
    -------
    Solution

    Examples
    --------
    >>> import markovinv as mi
    >>> model = mi.LostSales(demand=mi.Pmf.poisson(5), lead_time=2, holding_cost=1, shortage_cost=9)
    >>> solution = mi.optimal_policy(model)
    >>> round(solution.cost, 4), solution.policy((8, 5))
    (6.0936, 5)

    The newsvendor orders once, and sells off what is left:

    >>> day = mi.LostSales(demand=mi.Pmf.poisson(20), lead_time=0, unit_cost=4, holding_cost=0, shortage_cost=10)
    >>> solution = mi.optimal_policy(day, horizon=1, salvage_value=2)
    >>> solution.policy(0), round(solution.cost, 2)
    (23, 91.6)
    """
    adapter = adapt(model)
    problem = problem_for(
        adapter,
        horizon=horizon,
        discount=discount,
        start=adapter.start_for_the_optimum(start),
        terminal_value=terminal_value,
        salvage_value=salvage_value,
        tolerance=tolerance,
        max_memory=max_memory,
    )

    if isinstance(orders, Iterable) and not callable(orders):
        orders = list(orders)

    def process_in_range(widened: Problem) -> Bellman:
        process = adapter.fast_process(orders, widened)
        return enumerated_process(adapter, widened, orders) if process is None else process

    return solve_truncated(process_in_range, replace(problem, is_optimising=True), method)
