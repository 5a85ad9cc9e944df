"""What is worked out from the stored chain of a given policy in an event model."""

from typing import NamedTuple

import numpy as np

from builders.core.from_step.measures import chain_measures
from builders.core.from_step.total_cost import discounted_total
from chains import (
    MarkovChain,
    Measures,
    Problem,
    Rows,
)
from chains.arrays import EPSILON
from chains.averages.measures import Measure
from chains.decisions.policy_evaluation import TotalCost
from chains.decisions.sparse_process import SparseProcess
from chains.events.batched_policy import BatchedPolicy
from chains.events.policy_evaluation import reached_chain
from chains.events.tables import Tables
from chains.states.labels import States
from chains.truncation.given_policy import (
    TRUNCATED_MASS,
)


class Setting(NamedTuple):
    """All that it takes to run a policy within one choice of ranges."""

    tables: Tables
    policy: BatchedPolicy
    start: tuple[int, ...]


def measures_of_chain(problem: Problem, setting: Setting) -> Measures:
    chain = reached_chain(*setting, problem.max_memory)
    measures = chain_measures(
        chain.matrix, None, chain.amounts, chain.start, problem.max_memory, None, chain.states.labels.__getitem__
    )
    # Measures allow a rounding error of 16 * EPSILON times their magnitude.
    measures.definitions["cost"] += Measure(magnitude=setting.tables.cost_error / EPSILON / 16)
    return measures


def discounted_total_of_chain(problem: Problem, setting: Setting) -> TotalCost:
    chain = reached_chain(*setting, problem.max_memory)
    process = SparseProcess.with_one_action(
        chain.states, Rows(chain.matrix, chain.amounts["cost"]), chain.start, setting.tables.rate
    )
    process.cost_error = setting.tables.cost_error
    return discounted_total(process, chain.amounts.get(TRUNCATED_MASS, np.zeros(1)), problem)


def as_markov_chain(problem: Problem, setting: Setting) -> MarkovChain:
    """The start is its first state."""
    chain = reached_chain(*setting, problem.max_memory)
    order = np.append(chain.start, np.delete(np.arange(len(chain.states)), chain.start))
    states = States(tuple(chain.states.named(order)), setting.tables.grid.names)
    return MarkovChain(chain.matrix[order][:, order], states)
