"""The chain of a model under a policy, and its decision process, enumerated from its step."""

from array import array
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
import scipy

from builders.core.adapter import ModelAdapter
from builders.core.from_step.transitions import Epoch, StepTransitions
from builders.core.from_step.truncation import DriftError, require_little_cut_off, within_range
from builders.core.outcome import REPORTED
from builders.core.protocols import Policy
from builders.core.service import SERVICE_LEVEL, fill_rate, shares
from chains import Interval, MarkovChain, Problem, Rows
from chains.arrays import Flags, Floats
from chains.averages.measures import Measure, Measures
from chains.averages.semi_markov import averages_per_time
from chains.decisions.policy_iteration import policy_values
from chains.decisions.reading import explored
from chains.decisions.sparse_process import SparseProcess
from chains.matrices.structure import Structure, scaled_rows
from chains.running.memory import memory_limit, naming
from chains.states.exploration import MAX_STATES, explore


def by_simulation() -> str:
    return "simulate(model, policy), which estimates the long run of a policy with no chain"


class Enumerated:
    """Gives a built-in model its chain."""

    @naming(by_simulation)
    def chain(self, policy: Policy[Any], *, max_memory: float | None = None) -> MarkovChain:
        """The chain of the state from one period to the next. Backorders are cut off where under 1e-12 remains.

        Examples
        --------
        >>> import markovinv as mi
        >>> model = mi.UnreliableSupply(demand={1: 1}, delivery_probability=0.5, holding_cost=1)
        >>> round(model.chain(mi.BaseStock(2)).stationary()[0], 9)
        0.25
        """
        return enumerated_chain(ModelAdapter(self), policy, max_memory)


def enumerated_chain(adapter: ModelAdapter, policy: Policy[Any], max_memory: float | None) -> MarkovChain:
    """Cut off where its long run allows. A chain with no long run is cut at the model's first range."""

    def explored_within(problem: Problem) -> tuple[MarkovChain, bool]:
        periods, rule, start = StepTransitions(adapter, policy, problem), adapter.rule(policy), adapter.start(policy)
        found = MarkovChain.explore(start, lambda state: periods.expected(state, rule(state))[1], max_memory=max_memory)
        return found, periods.has_cut

    def wide_enough(problem: Problem) -> Problem:
        enumerated_measures(adapter, policy, problem)
        return problem

    found, has_cut = explored_within(first := Problem(max_memory=memory_limit(max_memory)))
    with suppress(DriftError):
        if has_cut and (problem := within_range(wide_enough, first)).widening:
            return explored_within(problem)[0]
    return found


def enumerated_measures(adapter: ModelAdapter, policy: Policy[Any], problem: Problem) -> Measures:
    periods, rule, start = (
        StepTransitions(adapter, policy, problem),
        adapter.rule(policy),
        adapter.begin(policy, problem),
    )
    return epoch_measures(
        start, lambda state: periods.epoch(state, rule(state)), adapter.demand.mean, problem.max_memory
    )


def enumerated_process(adapter: ModelAdapter, problem: Problem, orders: Any = None) -> SparseProcess:
    menu, periods = adapter.menu(orders), StepTransitions(adapter, None, problem)
    process = explored(
        adapter.begin(None, problem), menu, periods.expected, MAX_STATES, problem.max_memory, problem.horizon
    )
    process.action_name, process.is_complete = "order", not periods.has_cut
    return process


def epoch_measures(start: Any, epoch_of: Callable[[Any], Epoch], mean_demand: float, available: int) -> Measures:
    numbers = array("d")

    def successors(state: Any) -> list[tuple[Any, float]]:
        epoch = epoch_of(state)
        numbers.extend((*epoch.totals, epoch.cut_off, epoch.duration))
        return epoch.successors

    matrix, states = explore(start, successors, MAX_STATES, available)
    *columns, durations = np.array(numbers).reshape(len(states), -1).T.copy()
    totals = {
        name: column for name, column in zip((*REPORTED, "cut_off"), columns, strict=True) if not np.isnan(column).any()
    }
    matrix = scaled_rows(matrix, matrix @ np.ones(len(states)))
    return stored_measures(matrix, durations, totals, 0, available, mean_demand, states.__getitem__)


def stored_measures(
    matrix: Any,
    durations: Floats | None,
    totals: dict[str, Floats],
    start: int,
    available: int,
    demand: float | None,
    label: Callable[[int], Any],
    may_restart: bool = True,
) -> Measures:
    """The mean `demand` may instead be among the totals, which are named as in `REPORTED`, or ``cut_off``."""
    averages = averages_per_time(matrix, durations, totals, start, available)
    cut_off = averages.pop("cut_off", None)
    measures = {name: Measure.of(name) for name in averages if name not in ("unmet", "stockouts", "demand")}
    if "unmet" in averages and demand is not None:
        measures["fill_rate"] = fill_rate(Measure.of("unmet"), demand)
    elif "unmet" in averages and "demand" in averages:
        averages["unmet share"] = shares(averages["unmet"], averages["demand"])
        measures["fill_rate"] = fill_rate(Measure.of("unmet share"), 1)
    if "stockouts" in averages:
        measures["service_level"] = SERVICE_LEVEL
    found = Measures(averages, measures, method="reachable states", states=matrix.shape[0])
    if cut_off and totals["cut_off"].any():
        edge = label(int(totals["cut_off"].argmax()))
        require_little_cut_off(cut_off, edge, matrix.nnz, found)
        # A cut on the way to the long run may change which one is reached.
        early, transient = np.zeros(matrix.shape[0]), Structure(matrix).transient
        early[transient] = totals["cut_off"][transient]
        if early.any():
            cuts = policy_values(Rows(matrix, early), 1, available)[1][start]
            if may_restart and cuts > 0.5:
                # A rare cut leaks into another class in the end. A return to the start stays in the true one.
                is_cut = totals["cut_off"] > 0
                matrix, totals = _restarted(matrix, is_cut, start), totals | {"cut_off": is_cut.astype(np.float64)}
                return stored_measures(matrix, durations, totals, start, available, demand, label, may_restart=False)
            require_little_cut_off(iter([Interval(cuts, cuts)]), edge, matrix.nnz)
    return found


def _restarted(matrix: Any, is_cut: Flags, start: int) -> Any:
    rows = np.flatnonzero(is_cut)
    returns = scipy.sparse.csr_array((np.ones(len(rows)), (rows, np.full(len(rows), start))), matrix.shape)
    restarted = scipy.sparse.csr_array(scipy.sparse.diags_array(1.0 * ~is_cut) @ matrix + returns)
    restarted.eliminate_zeros()
    return restarted
