"""The verb that finds the optimal policy."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from builders.core.adapt import adapt
from builders.core.from_step.enumeration import enumerated_process
from builders.core.protocols import Model, State
from chains import Bellman, Problem, Solution
from chains.decisions.problem import TOLERANCE, checked_problem
from chains.states.labels import Action, StateFunction
from chains.truncation.optimum import solve_truncated
from markovinv.size_advice import advice_for_the_best_policy, with_size_advice


@with_size_advice(advice_for_the_best_policy)
def optimal_policy(
    model: Model[State],
    *,
    horizon: int | None = None,
    discount: float | None = None,
    start: State | int | None = None,
    terminal_value: StateFunction | None = None,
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
    orders : collection, or function of the state, optional
        The orders to choose from, for a model that has no ``orders`` method, or in place of it.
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
    """
    adapter = adapt(model)
    first_state = adapter.start_for_the_optimum(start)
    problem = checked_problem(
        tolerance, max_memory, discount, horizon, terminal_value, first_state, may_end=adapter.may_end
    )

    menu = list(orders) if isinstance(orders, Iterable) and not callable(orders) else None

    def process_in_range(widened: Problem) -> Bellman:
        """A fast path's process if there is one, and otherwise the one that is enumerated from the step."""
        process = None
        if orders is None:
            process = adapter.bellman_operator(widened)
        elif menu is not None:
            process = adapter.menu_operator(menu, widened)
        if process is not None:
            return process
        return enumerated_process(adapter.as_step_model(None, widened), widened, orders if menu is None else menu)

    return solve_truncated(process_in_range, replace(problem, is_optimising=True), method)
