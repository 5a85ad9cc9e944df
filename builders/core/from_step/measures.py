"""The long-run cost and service of an enumerated chain, with a check that its truncation does not matter."""

from array import array
from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeVar

import numpy as np
import scipy

from builders.core.from_step.transitions import Epoch, Successors
from builders.core.outcome import REPORTED
from builders.core.service import SERVICE_LEVEL, fill_rate, ratio_bounds
from chains import Interval, Rows
from chains.arrays import Flags, Floats, SparseMatrix
from chains.averages.measures import Measure, Measures
from chains.averages.semi_markov import averages_per_time
from chains.decisions.policy_iteration import policy_values
from chains.matrices.forms import row_sums
from chains.matrices.structure import Structure, scaled_rows
from chains.states.exploration import MAX_STATES, explore
from chains.states.labels import StateLabel
from chains.truncation.given_policy import MOST_TRUNCATED_MASS, TRUNCATED_MASS, require_little_truncated

State = TypeVar("State", bound=StateLabel)


def epoch_measures(start: State, epoch_of: Callable[[State], Epoch], mean_demand: float, max_memory: int) -> Measures:
    """Enumerate the states that can be reached from the start, and take the averages per period over their epochs."""
    amounts = array("d")

    def successors(state: State) -> Successors:
        epoch = epoch_of(state)
        amounts.extend((*epoch.totals, epoch.truncated_mass, epoch.duration))
        return epoch.successors

    matrix, states = explore(start, successors, MAX_STATES, max_memory)
    *columns, durations = np.array(amounts).reshape(len(states), -1).T.copy()
    by_name = dict(zip((*REPORTED, TRUNCATED_MASS), columns, strict=True))
    totals = {name: column for name, column in by_name.items() if not np.isnan(column).any()}
    matrix = scaled_rows(matrix, row_sums(matrix))
    return chain_measures(matrix, durations, totals, 0, max_memory, mean_demand, states.__getitem__)


def chain_measures(
    matrix: SparseMatrix,
    durations: Floats | None,
    totals: dict[str, Floats],
    start: int,
    max_memory: int,
    mean_demand: float | None,
    label_of: Callable[[int], StateLabel],
    *,
    may_restart: bool = True,
) -> Measures:
    """The averages per period of the `totals`, which give each state's expected amounts until the next decision.

    They are named as in `REPORTED`. There may also be ``demand``, in place of `mean_demand`, and `TRUNCATED_MASS`, the
    probability of a truncated transition. If that is not negligible, a `TruncatedMassError` asks for a wider range.
    """
    averages = averages_per_time(matrix, durations, totals, start, max_memory)
    truncated_mass = averages.pop(TRUNCATED_MASS, None)
    measures = measures_of_averages(averages, mean_demand, matrix.shape[0])
    if truncated_mass is None or not totals[TRUNCATED_MASS].any():
        return measures

    boundary_state = label_of(int(totals[TRUNCATED_MASS].argmax()))
    far_costs = partial(_far_costs, matrix, totals["cost"], start, max_memory, label_of)
    require_little_truncated(truncated_mass, boundary_state, matrix.nnz, measures, far_costs)
    # A truncation on the way to the long run may change which recurrent class is reached.
    on_the_way = _expected_transient_total(matrix, totals[TRUNCATED_MASS], start, max_memory)
    if may_restart and on_the_way > 0.5:
        # However rare a truncation is, it may lead out of the true class for good. A return to the start does not.
        is_truncating = totals[TRUNCATED_MASS] > 0
        restarted = _returning_to_start(matrix, is_truncating, start)
        totals = totals | {TRUNCATED_MASS: is_truncating.astype(np.float64)}
        return chain_measures(restarted, durations, totals, start, max_memory, mean_demand, label_of, may_restart=False)
    require_little_truncated([Interval(on_the_way, on_the_way)], boundary_state, matrix.nnz)
    return measures


def measures_of_averages(averages: dict[str, Iterator[Interval]], mean_demand: float | None, states: int) -> Measures:
    """The averages themselves, except that those about service become the fill rate and the service level."""
    definitions = {name: Measure.of(name) for name in averages if name not in ("unmet", "stockouts", "demand")}
    if "unmet" in averages and mean_demand is not None:
        definitions["fill_rate"] = fill_rate(Measure.of("unmet"), mean_demand)
    elif "unmet" in averages and "demand" in averages:
        averages["unmet share"] = ratio_bounds(averages["unmet"], averages["demand"])
        definitions["fill_rate"] = fill_rate(Measure.of("unmet share"), 1)
    if "stockouts" in averages:
        definitions["service_level"] = SERVICE_LEVEL
    return Measures(averages, definitions, method="reachable states", states=states)


def _far_costs(
    matrix: SparseMatrix, costs: Floats, start: int, max_memory: int, label_of: Callable[[int], StateLabel]
) -> dict[StateLabel, float] | None:
    """See `DriftError`."""
    by_distance = scipy.sparse.csgraph.breadth_first_order(matrix, start, return_predecessors=False)
    near, far = np.split(by_distance, [len(by_distance) // 2])
    is_near = np.zeros(len(costs))
    is_near[near] = 1
    for share in averages_per_time(matrix, None, {"near": is_near}, start, max_memory)["near"]:
        if share.upper <= MOST_TRUNCATED_MASS:
            return {label_of(index): float(costs[index]) for index in far.tolist()}
        if share.lower > MOST_TRUNCATED_MASS:
            break
    return None


def _expected_transient_total(matrix: SparseMatrix, amounts: Floats, start: int, max_memory: int) -> float:
    """The expected sum of the amounts from the start until a recurrent class is reached."""
    transient = Structure(matrix).transient
    in_transient = np.zeros(matrix.shape[0])
    in_transient[transient] = amounts[transient]
    if not in_transient.any():
        return 0.0
    # The gain is zero, so the relative values are the totals.
    return float(policy_values(Rows(matrix, in_transient), 1, max_memory).values[start])


def _returning_to_start(matrix: SparseMatrix, is_replaced: Flags, start: int) -> SparseMatrix:
    """The matrix with some rows replaced by a certain move to the start."""
    rows = np.flatnonzero(is_replaced)
    returns = scipy.sparse.csr_array((np.ones(len(rows)), (rows, np.full(len(rows), start))), matrix.shape)
    others = scipy.sparse.diags_array((~is_replaced).astype(np.float64)) @ matrix
    restarted = scipy.sparse.csr_array(others + returns)
    restarted.eliminate_zeros()
    return restarted
