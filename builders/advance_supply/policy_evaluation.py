"""A given policy as a table over the advance-supply states, and its long-run averages."""

from functools import partial
from typing import Any

import numpy as np

from builders.advance_supply.process import SupplyProcess
from builders.core.adapter import ModelAdapter
from builders.core.from_step.truncation import require_little_cut_off
from builders.core.outcome import whole_order
from builders.core.protocols import Rule
from builders.core.service import cost_measures
from builders.policies import Myopic, PositionPolicy
from chains import DecisionPolicy
from chains.arrays import Integers
from chains.averages.measures import Measure, Measures
from chains.averages.span_bounds import narrow_average
from chains.averages.sweeps import Sweep
from chains.decisions.given_policies import TablePolicy


def extended(table: TablePolicy) -> Rule[tuple[int, ...]]:
    """Backorders have no limit and a table has, so beyond its confirmed positions the nearest one stands in."""
    confirmed = [2 * np.ravel(state)[0] - np.sum(state) for state in table.states()]
    low, high = int(min(confirmed)), int(max(confirmed))
    return lambda state: table((min(max(state[0], low + sum(state[1:])), high + sum(state[1:])), *state[1:]))


def table_of(process: SupplyProcess, policy: Any, period: int | None) -> Integers:
    model, states = process.model, process.states
    if isinstance(policy, Myopic):
        return process.myopic_choices()
    rule, solved = (
        ModelAdapter(model).rule(policy, period),
        policy.process if isinstance(policy, DecisionPolicy) else None,
    )
    if isinstance(solved, SupplyProcess) and solved.states.shape[:-1] == states.shape[:-1]:
        if policy.horizon is not None:
            policy(states.labels[process.start])
        places = np.arange(states.low, states.high + 1).clip(solved.states.low, solved.states.high) - solved.states.low
        orders = policy.choices(period or 0).reshape(solved.states.shape)[..., places].ravel()
    elif isinstance(policy, PositionPolicy):
        positions, places = np.unique(sum(np.indices(states.shape, sparse=True)), return_inverse=True)
        orders = np.array([policy.order(states.low + position) for position in positions.tolist()])[places.ravel()]
    else:
        orders = np.array([whole_order(rule(state), state) for state in states.labels])
    return np.asarray(np.minimum(orders, model.capacity.max), process.choice_type)


def table_measures(process: SupplyProcess, policy: Any, available: int) -> Measures:
    model, states, choices = process.model, process.states, table_of(process, policy, None)
    sweep = Sweep(partial(process.expect, choices), model.information_delay + 2, process.row_length)

    def brackets(reward: Any) -> Any:
        return narrow_average(sweep, reward, available // 2)

    is_edge = np.isin(np.arange(len(states)) % states.shape[-1], (0, states.shape[-1] - 1))
    averages = {
        "held": brackets(partial(process.reward, choices, 1, 0)),
        "waiting": brackets(partial(process.reward, choices, 0, 1)),
    }
    held, waiting = Measure.of("held"), Measure.of("waiting")
    measures = cost_measures(held, model.holding_cost * held, model.shortage_cost * waiting, Measure())
    found, edges = Measures(averages, measures, method="operator", states=len(states)), (states.low, states.high)
    require_little_cut_off(brackets(lambda: is_edge * 1.0), "position {} or {}".format(*edges), 30 * len(states), found)
    return found
