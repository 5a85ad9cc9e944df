"""The verb that makes a Gymnasium environment of a model."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

from builders.core.adapt import adapt
from builders.core.protocols import Model, State
from chains.running.extras import import_extra
from chains.states.labels import Action
from markovinv.question import problem_for

if TYPE_CHECKING:
    from markovinv.learning.environment import ModelEnv


def to_gymnasium(
    model: Model[State],
    *,
    horizon: int | None = None,
    start: State | int | None = None,
    orders: Iterable[Action] | Callable[[State], Iterable[Action]] | None = None,
) -> ModelEnv:
    """A Gymnasium environment of the model, with the negative of the cost as reward. Needs the extra ``gymnasium``.

    The observation is the state as an array of its parts. For a decision process, and for states that are not numbers,
    it is the place of the state in ``env.states``. Action number k stands for ``env.actions[k]``.

    ``info["action_mask"]`` flags the actions that the state offers. Any other is replaced by the next larger one, or
    else by the largest; a name or a tuple is replaced by the first. ``info["action"]`` is the action that was taken.
    ``env.to_policy(agent)`` gives the policy that an agent follows here, for `evaluate`.

    Parameters
    ----------
    model
    horizon : int, optional
        An episode is truncated after this many periods. By default it goes on until the model ends, if it ever does.
    start, orders : optional
        As for `optimal_policy`.

    Returns
    -------
    gymnasium.Env

    Examples
    --------
    >>> import markovinv as mi
    >>> model = mi.LostSales(demand={2: 1}, lead_time=2, holding_cost=1, shortage_cost=9)
    >>> env = mi.to_gymnasium(model, start=(5, 0), orders=range(4))
    >>> _ = env.reset(seed=1)
    >>> env.step(3)[:2]
    (array([3, 3]), -3.0)
    >>> round(mi.evaluate(model, env.to_policy(lambda observation: 1)).cost, 6)
    9.0
    """
    import_extra("gymnasium", "gymnasium", "to_gymnasium")
    from markovinv.learning.environment import ModelEnv

    adapter = adapt(model)
    problem = problem_for(
        adapter,
        horizon=horizon,
        discount=None,
        start=adapter.start_for_the_optimum(start),
        terminal_value=None,
        salvage_value=None,
    )
    if isinstance(orders, Iterable) and not callable(orders):
        orders = list(orders)
    return ModelEnv(model, problem, orders)
