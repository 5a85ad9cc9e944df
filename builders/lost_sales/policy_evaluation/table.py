"""The built-in policies as tables of orders over the states at a review."""

import numpy as np

from builders.lost_sales.lookahead import Lookahead
from builders.lost_sales.optimum.all_orders_process import AllOrdersProcess
from builders.lost_sales.optimum.all_orders_states import AllOrdersStates
from builders.lost_sales.parameters import LostSalesParameters, pending_orders
from builders.policies import BaseStock, CappedBaseStock, Myopic, ProjectedInventoryLevel, ReorderPoint, ReorderQuantity
from chains import DecisionPolicy
from chains.arrays import Integers
from chains.running.threads import in_parts, thread_count

# A search holds two policies, an evaluation a vector for each of four rewards, and a sweep two more.
_BYTES_PER_STATE = 64
_MOST_STATES_WITHOUT_KERNEL = 1_500
_LOOKAHEAD_WORK_PER_STATE = 100


def policy_table(
    model: LostSalesParameters, policy: object, max_memory: int
) -> tuple[AllOrdersProcess, Integers] | None:
    """Return a process that holds the policy, and its order in each state; or None if it has no known limits."""
    pending = pending_orders(model)

    def process_within(max_order: int, max_position: int) -> AllOrdersProcess:
        return AllOrdersProcess(model, AllOrdersStates(pending, max_order, max_position, _BYTES_PER_STATE, max_memory))

    if isinstance(policy, DecisionPolicy):
        states = policy.process.states
        if policy.horizon is None and isinstance(states, AllOrdersStates) and states.pending == pending:
            return process_within(states.max_order, states.max_position), policy.choices()
    elif isinstance(policy, BaseStock | CappedBaseStock | ReorderPoint | ReorderQuantity):
        process = process_within(policy.order(0), policy.level)
        by_position = np.array([policy.order(position) for position in range(policy.level + 1)], process.choice_type)
        return process, by_position[process.states.positions()]
    elif isinstance(policy, Myopic | ProjectedInventoryLevel):
        rule = Lookahead(model, policy)
        process = process_within(rule.max_order, rule.max_position)
        return process, _lookahead_orders(rule, process)
    return None


def _lookahead_orders(rule: Lookahead, process: AllOrdersProcess) -> Integers:
    states = process.states
    if len(states) <= _MOST_STATES_WITHOUT_KERNEL:
        return np.array([rule(state) for state in states.labels], process.choice_type)
    from builders.lost_sales.policy_evaluation.kernel import lookahead_orders

    pipelines = states.pipelines(states.pending)
    orders = np.empty(len(states), process.choice_type)
    parts = thread_count(_LOOKAHEAD_WORK_PER_STATE * len(states))
    in_parts(lookahead_orders, parts, pipelines, states.line_starts(pipelines), rule.tables, orders)
    return orders
