"""Policy iteration, in the multichain form that allows several recurrent classes (Puterman 1994, section 9.2).

A policy's *gain* is its average cost from each state, and its relative values are its bias. Under a discount the gain
is zero, and the values are the discounted costs.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy

from chains.arguments import shown
from chains.arrays import Flags, Floats, Integers, SparseMatrix
from chains.averages.relative_values import PoissonEquation
from chains.decisions.bellman import Rows
from chains.decisions.residual_bounds import ResidualBounds
from chains.decisions.sparse_process import SparseProcess
from chains.decisions.tied_policies import without_new_recurrent_classes
from chains.elimination.substochastic_system import SubstochasticSystem
from chains.errors import NotUniqueError
from chains.matrices.structure import Structure, moves_of, scaled_rows
from chains.running.progress import Progress
from chains.ties import FORMULA_TIE


class PolicyValues(NamedTuple):
    gains: Floats
    values: Floats


class PolicyIterationResult(NamedTuple):
    """The bounds come from the values of the last policy that was evaluated, whose `choices` these are."""

    bounds: ResidualBounds
    iterations: int
    choices: Integers


def policy_iteration(process: SparseProcess, discount: float, max_memory: int) -> PolicyIterationResult:
    """An action is replaced only by one that is better by more than rounding, and no policy is evaluated twice."""
    residuals = np.empty(len(process))
    choices = process.choose(np.zeros(len(process)), discount, residuals, 0.0)
    evaluated: set[int] = set()
    with Progress("Improving", "policies") as progress:
        while True:
            evaluated.add(hash(choices.tobytes()))
            gains, values = policy_values(process.policy_rows(choices), discount, max_memory)
            improved = _improved(process, choices, gains, values, discount)
            if hash(improved.tobytes()) in evaluated:
                break
            choices = improved
            progress.advance()
    if _gain_varies(gains, process):
        cheapest = shown(process.states.labels[int(gains.argmin())])
        dearest = shown(process.states.labels[int(gains.argmax())])
        raise NotUniqueError(
            f"the best average cost depends on the start: it is {gains.min():.8g} from state {cheapest}, and "
            f"{gains.max():.8g} from state {dearest}. Pass discount= or horizon=, or solve each part by itself."
        )
    values -= values[process.start]
    process.best_rates(values, discount, residuals)
    return PolicyIterationResult(ResidualBounds(process, values, residuals, discount), len(evaluated), choices)


def with_the_same_bias(process: SparseProcess, greedy: Integers, optimal: Integers) -> Integers:
    """The `greedy` choices, changed as far as needed for their relative values to be those of the `optimal` ones.

    If they have a single recurrent class, they need no change.
    """
    if np.array_equal(greedy, optimal) or len(Structure(process.policy_rows(greedy).matrix).recurrent) == 1:
        return greedy
    return without_new_recurrent_classes(process, greedy, optimal)


def policy_values(rows: Rows, discount: float, max_memory: int) -> PolicyValues:
    """Evaluate exactly the policy that has these rows."""
    size = len(rows.costs)
    durations = np.ones(size) if rows.durations is None else rows.durations
    if discount == 1:
        rates = scaled_rows(moves_of(rows.matrix), durations)
        return PolicyValues(*PoissonEquation(rates, Structure(rates), max_memory).solve(rows.costs / durations))
    # A discount is a chance of stopping, which one more state absorbs.
    continuing = discount**durations
    blocks: list[Any] = [scipy.sparse.diags_array(continuing) @ rows.matrix, (1 - continuing)[:, None]]
    with_stop: SparseMatrix = scipy.sparse.hstack(blocks, format="csr")
    with_stop.resize((size + 1, size + 1))  # type: ignore[arg-type]  # The stubs allow no shape here.
    with_stop.eliminate_zeros()
    values = SubstochasticSystem(moves_of(with_stop), np.arange(size), max_memory).solve(rows.costs)
    return PolicyValues(np.zeros(size), values)


def has_unique_bias(process: SparseProcess, values: Floats, choices: Integers, slack: float) -> bool:
    """Whether the optimality equation fixes the relative values up to a constant.

    It does if the policy has one recurrent class, and no choice among the tied actions can avoid that class for ever.
    """
    classes = Structure(process.policy_rows(choices).matrix).recurrent
    if len(classes) > 1:
        return False
    residuals = process.pair_residuals(values, 1.0)
    tied_pairs = np.flatnonzero(residuals <= process.least_by_state(residuals)[process.state_of_pair] + slack)
    if len(tied_pairs) == len(process):
        return True
    tied_rows = process.table.matrix[tied_pairs]
    may_avoid = np.ones(len(process), dtype=bool)
    may_avoid[classes[0]] = False
    while may_avoid.any():
        staying_pairs = tied_pairs[tied_rows @ ~may_avoid == 0]
        can_stay = np.zeros(len(process), dtype=bool)
        can_stay[process.state_of_pair[staying_pairs]] = True
        if can_stay[may_avoid].all():
            return False
        may_avoid &= can_stay
    return True


def _improved(process: SparseProcess, choices: Integers, gains: Floats, values: Floats, discount: float) -> Integers:
    """The improvement step: by gain if that changes any action, and otherwise by value among the best in gain."""
    residuals = process.pair_residuals(values, discount)
    rounding = process.rounding(values, float(np.abs(residuals[process.first_pair + choices]).max()))
    if _gain_varies(gains, process):
        next_gains = np.asarray(process.table.matrix @ gains)
        by_gain, is_best_in_gain = _switched(process, choices, next_gains, FORMULA_TIE * np.abs(gains).max())
        if (by_gain != choices).any():
            return by_gain
        residuals[~is_best_in_gain] = np.inf
    by_value, _ = _switched(process, choices, residuals, rounding)
    return by_value


def _switched(process: SparseProcess, choices: Integers, scores: Floats, slack: float) -> tuple[Integers, Flags]:
    """Keep each choice that is within `slack` of the least score, or take the best. Also say which pairs are within."""
    least = process.least_by_state(scores)[process.state_of_pair]
    is_near_best = scores <= least + slack
    best = process.first_choice_where(scores == least)
    switched = np.where(is_near_best[process.first_pair + choices], choices, best)
    return switched.astype(choices.dtype), is_near_best


def _gain_varies(gains: Floats, process: SparseProcess) -> bool:
    rounding = 1e-15 * np.abs(process.least_by_state(process.table.costs)).max()
    return bool(np.ptp(gains) > FORMULA_TIE * np.abs(gains).max() + rounding)
