"""The built-in policies as tables of orders over the states at a review."""

from typing import Any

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


def policy_table(model: LostSalesParameters, policy: Any, available: int) -> tuple[AllOrdersProcess, Integers] | None:
    """None for a policy whose orders have no known limit."""

    def process_within(max_order: int, max_position: int) -> AllOrdersProcess:
        return AllOrdersProcess(
            model, AllOrdersStates(pending_orders(model), max_order, max_position, _BYTES_PER_STATE, available)
        )

    if isinstance(policy, DecisionPolicy):
        reviews = policy.process.states
        if policy.horizon is None and isinstance(reviews, AllOrdersStates) and reviews.pending == pending_orders(model):
            return process_within(reviews.max_order, reviews.max_position), policy.choices()
    elif isinstance(policy, BaseStock | CappedBaseStock | ReorderPoint | ReorderQuantity):
        process = process_within(policy.order(0), policy.level)
        orders = np.array([policy.order(position) for position in range(policy.level + 1)], process.choice_type)
        return process, orders[process.states.positions()]
    elif isinstance(policy, Myopic | ProjectedInventoryLevel):
        rule = Lookahead(model, policy)
        process = process_within(rule.max_order, rule.max_position)
        return process, _lookahead_orders(rule, process)
    return None


def _lookahead_orders(rule: Lookahead, process: AllOrdersProcess) -> Integers:
    reviews = process.states
    if len(reviews) <= _MOST_STATES_WITHOUT_KERNEL:
        return np.array([rule(state) for state in reviews.labels], process.choice_type)
    from builders.lost_sales.policy_evaluation.kernel import lookahead_orders

    pipelines, orders = reviews.pipelines(reviews.pending), np.empty(len(reviews), process.choice_type)
    tables = rule.demands, rule.costs, rule.slack
    in_parts(
        lookahead_orders, thread_count(100 * len(reviews)), pipelines, reviews.line_starts(pipelines), tables, orders
    )
    return orders
