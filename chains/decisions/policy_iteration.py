"""Policy iteration, in the form that allows several recurrent classes (Puterman 1994, section 9.2)."""

from itertools import count
from typing import Any

import numpy as np
import scipy

from chains.analysis.substochastic_system import SubstochasticSystem
from chains.arguments import shown
from chains.arrays import Flags, Floats, Integers
from chains.averages.relative_values import PoissonEquation
from chains.decisions.bellman import Rows
from chains.decisions.end_components import settling
from chains.decisions.residual_bounds import ResidualBounds
from chains.decisions.sparse_process import SparseProcess
from chains.errors import NotUniqueError
from chains.matrices.structure import Structure, moves_of, scaled_rows
from chains.running.progress import Progress

_SAME_GAIN = 1e-11


def policy_iteration(process: SparseProcess, discount: float, available: int) -> tuple[ResidualBounds, int, Integers]:
    """An action is replaced only by one that is better beyond rounding, and no policy is tried twice."""
    rates = np.empty(len(process))
    choices: Integers = process.choose(np.zeros(len(process)), discount, rates, 0.0)
    tried = set()
    with Progress("Improving", "policies") as progress:
        for iteration in count(1):  # noqa: B007 (returned below)
            tried.add(hash(choices.tobytes()))
            gains, values = policy_values(process.rows(np.arange(len(process)), choices), discount, available)
            last, choices = choices, _improved(process, choices, gains, values, discount)
            if hash(choices.tobytes()) in tried:
                break
            progress.advance()
    if _varies(gains, process):
        low, high = (shown(process.states.labels[int(number)]) for number in (gains.argmin(), gains.argmax()))
        raise NotUniqueError(
            f"the best average cost depends on the start: it is {gains.min():.8g} from state {low}, and "
            f"{gains.max():.8g} from state {high}. Pass discount= or horizon=, or solve each part by itself."
        )
    values -= values[process.start]
    process.best_rates(values, discount, rates)
    return ResidualBounds(process, values, rates, discount), iteration, last


def earning(process: SparseProcess, tied: Integers, sound: Integers) -> Integers:
    """Actions whose own relative values are those of the `sound` ones. With one recurrent class, any tied ones are."""
    if np.array_equal(tied, sound) or len(Structure(process.rows(np.arange(len(process)), tied).matrix).recurrent) == 1:
        return tied
    return settling(process, tied, sound)


def policy_values(rows: Rows, discount: float, available: int) -> tuple[Floats, Floats]:
    """The gains, which are zero under a discount, and the values."""
    size = len(rows.costs)
    durations = np.ones(size) if rows.durations is None else rows.durations
    if discount == 1:
        moves = scaled_rows(moves_of(rows.matrix), durations)
        return PoissonEquation(moves, Structure(moves), available).solve(rows.costs / durations)
    kept = discount**durations
    leaking: Any = scipy.sparse.hstack(
        [scipy.sparse.diags_array(kept) @ rows.matrix, (1 - kept)[:, None]], format="csr"
    )
    leaking.resize((size + 1, size + 1))
    leaking.eliminate_zeros()
    return np.zeros(size), SubstochasticSystem(moves_of(leaking), np.arange(size), available).solve(rows.costs)


def has_one_solution(process: SparseProcess, values: Floats, choices: Integers, slack: float) -> bool:
    """Whether relative values are unique: no tied actions can keep clear of the policy's recurrent class."""
    classes = Structure(process.rows(np.arange(len(process)), choices).matrix).recurrent
    if len(classes) > 1:
        return False
    rates = process.pair_rates(values, 1.0)
    tied = np.flatnonzero(rates <= process.least(rates)[process.owners] + slack)
    if len(tied) == len(process):
        return True
    matrix, is_clear = process.table.matrix[tied], np.ones(len(process), dtype=bool)
    is_clear[classes[0]] = False
    while is_clear.any():
        can_stay = np.zeros(len(process), dtype=bool)
        can_stay[process.owners[tied[matrix @ ~is_clear == 0]]] = True
        if (can_stay >= is_clear).all():
            return False
        is_clear &= can_stay
    return True


def _improved(process: SparseProcess, choices: Integers, gains: Floats, values: Floats, discount: float) -> Integers:
    def switch(scores: Floats, slack: float) -> tuple[Integers, Flags]:
        least = process.least(scores)[process.owners]
        is_good = scores <= least + slack
        kept = np.where(is_good[process.first + choices], choices, process.first_where(scores == least))
        return kept.astype(choices.dtype), is_good

    rates = process.pair_rates(values, discount)
    slack = process.rounding(values, float(np.abs(rates[process.first + choices]).max()))
    if _varies(gains, process):
        by_gain, keeps_gain = switch(process.table.matrix @ gains, _SAME_GAIN * np.abs(gains).max())
        if (by_gain != choices).any():
            return by_gain
        rates[~keeps_gain] = np.inf
    return switch(rates, slack)[0]


def _varies(gains: Floats, process: SparseProcess) -> bool:
    noise = 1e-15 * np.abs(process.least(process.table.costs)).max()
    return bool(np.ptp(gains) > _SAME_GAIN * np.abs(gains).max() + noise)
