"""Policy evaluation for the advance-supply model: a given policy as an array of orders, and its long-run averages."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from builders.advance_supply.process import SupplyProcess
from builders.advance_supply.states import State, SupplyStates, confirmed_position
from builders.core.adapter import ModelAdapter
from builders.core.outcome import whole_order
from builders.core.protocols import Policy, Rule
from builders.core.service import cost_measures
from builders.policies import Myopic, PositionPolicy
from chains import DecisionPolicy, Interval
from chains.arrays import Floats, Integers
from chains.averages.measures import Measure, Measures
from chains.averages.span_bounds import narrow_average
from chains.averages.sweeps import Sweep
from chains.decisions.given_policies import TablePolicy
from chains.truncation.given_policy import require_little_truncated

# A state counts as this many transitions when the size of the chain decides whether to widen the range again.
_TERMS_PER_STATE = 30


def extended_table(table: TablePolicy) -> Rule[State]:
    """The table as a rule for any confirmed position. Beyond those in the table, the nearest one stands in.

    Backorders have no limit, so no table can list every state that a policy may reach.
    """
    confirmed = [confirmed_position(np.ravel(state).tolist()) for state in table.states()]
    low = int(min(confirmed))
    high = int(max(confirmed))

    def rule(state: State) -> object:
        unconfirmed = sum(state[1:])
        nearest_position = min(max(state[0], low + unconfirmed), high + unconfirmed)
        return table((nearest_position, *state[1:]))

    return rule


def policy_choices(process: SupplyProcess, policy: Policy[State], period: int | None) -> Integers:
    """The policy's order in every state of the process, reduced to the greatest capacity."""
    if isinstance(policy, Myopic):
        return process.myopic_choices()
    states = process.states
    # This also refuses a policy that does not suit the model or the period, so it comes before the quick cases.
    rule = ModelAdapter(process.model).rule(policy, period)

    if isinstance(policy, DecisionPolicy) and _has_same_pipelines(policy, states):
        orders = _orders_of_solution(policy, process, period)
    elif isinstance(policy, PositionPolicy):
        orders = _orders_by_position(policy, states)
    else:
        orders = np.array([whole_order(rule(state), state) for state in states.labels])
    return np.asarray(np.minimum(orders, process.model.capacity.max), process.choice_type)


def _has_same_pipelines(policy: DecisionPolicy, states: SupplyStates) -> bool:
    """Whether the policy was solved on states that differ from these in their confirmed positions at most."""
    return isinstance(policy.process, SupplyProcess) and policy.process.states.shape[:-1] == states.shape[:-1]


def _orders_of_solution(policy: DecisionPolicy, process: SupplyProcess, period: int | None) -> Integers:
    """Copy a solution's orders. Beyond the range that it was solved on, the nearest confirmed position stands in."""
    states = process.states
    solved = policy.process.states
    assert isinstance(solved, SupplyStates)
    if policy.horizon is not None:
        policy(states.labels[process.start])  # This raises an error if the policy has no order for the start.
    nearest = np.arange(states.low, states.high + 1).clip(solved.low, solved.high) - solved.low
    return policy.choices(period or 0).reshape(solved.shape)[..., nearest].ravel()


def _orders_by_position(policy: PositionPolicy, states: SupplyStates) -> Integers:
    """Ask the policy once for each inventory position. That is `low` plus the sum of a state's coordinates."""
    offsets, inverse = np.unique(sum(np.indices(states.shape, sparse=True)), return_inverse=True)
    orders = np.array([policy.order(states.low + offset) for offset in offsets.tolist()])
    return orders[inverse.ravel()]


def average_measures(process: SupplyProcess, policy: Policy[State], max_memory: int) -> Measures:
    """The long-run averages of a policy. It raises `NarrowRangeError` if the edges of the range have too much mass."""
    model = process.model
    states = process.states
    choices = policy_choices(process, policy, None)
    window = model.information_delay + 2
    sweep = Sweep(partial(process.expected_next, choices), window, process.row_length)

    def bounds_on_average(reward: Callable[[], Floats]) -> Iterator[Interval]:
        return narrow_average(sweep, reward, max_memory // 2)

    averages = {
        "held": bounds_on_average(partial(process.policy_costs, choices, holding_cost=1, shortage_cost=0)),
        "waiting": bounds_on_average(partial(process.policy_costs, choices, holding_cost=0, shortage_cost=1)),
    }
    on_hand = Measure.of("held")
    backorders = Measure.of("waiting")
    definitions = cost_measures(on_hand, model.holding_cost * on_hand, model.shortage_cost * backorders, Measure())
    measures = Measures(averages, definitions, method="operator", states=len(states))

    position_count = states.shape[-1]
    is_edge = np.isin(np.arange(len(states)) % position_count, (0, position_count - 1))
    mass_at_edges = bounds_on_average(lambda: is_edge.astype(np.float64))
    edges = f"position {states.low} or {states.high}"
    require_little_truncated(mass_at_edges, edges, _TERMS_PER_STATE * len(states), measures)
    return measures
