"""What is worked out from the chain of a given policy in an event model."""

from typing import NamedTuple

import numpy as np

from builders.core.from_step.measures import chain_measures, measures_of_averages
from builders.core.from_step.total_cost import discounted_total
from chains import (
    MarkovChain,
    Measures,
    Problem,
    Rows,
    TooLargeError,
)
from chains.arrays import EPSILON
from chains.averages.measures import Measure
from chains.decisions.policy_evaluation import TotalCost
from chains.decisions.solving import solve
from chains.decisions.sparse_process import SparseProcess
from chains.events.batched_policy import BatchedPolicy
from chains.events.factored_chain import FactoredChain, has_many_outcomes
from chains.events.policy_evaluation import ReachedChain, reached_chain
from chains.events.tables import Tables
from chains.states.labels import States
from chains.truncation.given_policy import (
    TRUNCATED_MASS,
)

_FEW_STATES = 1_000_000


class Setting(NamedTuple):
    """All that it takes to run a policy within one choice of ranges."""

    tables: Tables
    policy: BatchedPolicy
    start: tuple[int, ...]


def measures_of_chain(problem: Problem, setting: Setting) -> Measures:
    chain = _chain(problem, setting)
    if isinstance(chain, FactoredChain) and not chain.is_worth_storing:
        measures = measures_of_averages(chain.averages(), None, len(chain.states))
    else:
        label_of = chain.states.labels.__getitem__
        measures = chain_measures(chain.matrix, None, chain.amounts, chain.start, problem.max_memory, None, label_of)
    # Measures allow a rounding error of 16 * EPSILON times their magnitude.
    measures.definitions["cost"] += Measure(magnitude=setting.tables.cost_error / EPSILON / 16)
    return measures


def discounted_total_of_chain(problem: Problem, setting: Setting) -> TotalCost:
    chain = _chain(problem, setting)
    if isinstance(chain, FactoredChain) and not chain.is_worth_storing:
        return solve(chain.process("cost"), problem).bounds, len(chain.states)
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


def _chain(problem: Problem, setting: Setting) -> FactoredChain | ReachedChain:
    """Only the stored chain can tell what a truncation does, or mix the rows of several actions."""
    if (
        has_many_outcomes(setting.tables)
        and TRUNCATED_MASS not in setting.tables.amounts
        and not setting.policy.is_mixed
    ):
        try:
            return FactoredChain(*setting, problem.max_memory)
        except TooLargeError as error:
            # The stored chain is formed in pieces, so with few states it may fit where the factors do not.
            if (error.states or 0) > _FEW_STATES:
                raise
    return reached_chain(*setting, problem.max_memory)
