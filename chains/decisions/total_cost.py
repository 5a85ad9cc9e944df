"""The least total cost until a process ends, which it does where it can stay for ever at no cost.

Policy iteration starts from a policy that ends, and changes an action only for a gain. So it stays among such policies,
unless some cycle gains without limit (Bertsekas and Tsitsiklis 1991).
"""

from itertools import count

import numpy as np

from chains.analysis.substochastic_system import SubstochasticSystem
from chains.arguments import shown
from chains.arrays import EPSILON, Flags, Floats, Integers
from chains.decisions.end_components import free_components, heading_for, links_of, settling
from chains.decisions.problem import Problem
from chains.decisions.residual_bounds import Answer
from chains.decisions.sparse_process import SparseProcess
from chains.errors import ConvergenceError, InputError
from chains.interval import Interval, widened
from chains.matrices.structure import Structure, moves_of, without_rows
from chains.running.progress import Progress

_STOP = -1
# Steps of value iteration between two exact solves.
_SWEEPS = {"policy-iteration": 1, "auto": 15, "modified-policy-iteration": 15, "value-iteration": 500}
_MARGINS = (8, 1_000, 100_000)


class _EndlessGainError(InputError):
    """Some cycle has a negative mean cost."""


def least_total(process: SparseProcess, problem: Problem, method: str) -> tuple[Answer, str | None]:
    """With a note, if no lower bound could be proven."""
    total, costs = _Total(process, problem.max_memory), process.table.costs
    choices, values, iterations = total.improved(costs, total.first_policy(), _SWEEPS[method])
    final = total.as_actions(choices, values)
    values, errors = total.with_errors(final)
    own = widened(values[process.start], values[process.start], errors[process.start])
    scale = abs(own.value) or np.abs(values).max()

    def is_narrow(bounds: Interval) -> bool:
        return bool(bounds.width <= max(problem.tolerance * scale, 1e-11 * np.abs(costs).max()))

    if not is_narrow(own):
        raise ConvergenceError(
            f"the total cost lies between {own.lower:.15g} and {own.upper:.15g}, and rounding over so long a way to "
            f"the end allows no more; pass a larger tolerance",
            own,
        )
    name = "policy-iteration" if method in ("auto", "policy-iteration") else f"{method}, then policy-iteration"
    bounds = Interval(min(total.lower_bound(choices, values), own.lower), own.upper)
    note = "the bounds are those of this policy: tied actions can go on for so long that none is ruled out"
    return Answer(bounds if is_narrow(bounds) else own, values, [final], name, iterations), None if is_narrow(
        bounds
    ) else note


class _Total:
    """A choice may be to stop, where the process can rest."""

    def __init__(self, process: SparseProcess, available: int) -> None:
        self.process, self.available, self.matrix = process, available, process.table.matrix
        self.is_resting, self.components = free_components(process)
        self.can_stop: Flags = np.bincount(process.owners[self.is_resting], minlength=len(process)) > 0
        self.links = links_of(process, np.ones(len(process.owners), bool))
        self.structure = Structure(self.links)
        self.is_final: Flags = self.can_stop & self.structure.is_recurrent

    def first_policy(self) -> Integers:
        for members in self.structure.recurrent:
            if not self.is_final[members].any():
                raise InputError(
                    f"the total cost from state {self._name(members[0])} is infinite or has no limit: no actions lead "
                    "from there to an end. Give a final state an action that stays there at no cost, or pass a "
                    "discount below 1."
                )
        return np.where(self.is_final, _STOP, heading_for(self.process, self.links, np.flatnonzero(self.is_final)))

    def improved(self, costs: Floats, choices: Integers, sweeps: int) -> tuple[Integers, Floats, int]:
        process, tried = self.process, set()
        with Progress("Improving", "policies") as progress:
            for iteration in count(1):  # noqa: B007 (returned below)
                tried.add(hash(choices.tobytes()))
                values = self._solved(choices, costs[process.first + choices])[0]
                noise = 2 * self._noise(costs, values, choices)
                better, ahead = choices, values
                for _ in range(sweeps):
                    scores = costs + self.matrix @ ahead
                    least = process.least(scores)
                    is_stopping = self.can_stop & (least >= 0)
                    gains = np.where(better == _STOP, 0, scores[process.first + better]) - np.where(
                        is_stopping, 0, least
                    )
                    best = np.where(is_stopping, _STOP, process.first_where(scores == least[process.owners]))
                    better = np.where(gains > noise, best, better)
                    if np.array_equal(better, choices):
                        break
                    ahead = np.minimum(ahead, np.where(better == _STOP, 0, scores[process.first + better]))
                if hash(better.tobytes()) in tried:
                    break
                choices = better
                progress.advance()
        return choices, values, iteration

    def as_actions(self, choices: Integers, values: Floats) -> Integers:
        """Ties go to the first action that does not keep the process from ending."""
        process, costs = self.process, self.process.table.costs
        resting = process.first_where(self.is_resting | ~self.can_stop[process.owners])
        sound = np.where(choices == _STOP, resting, choices)
        scores = costs + self.matrix @ values
        tied = process.first_where(
            scores <= (scores[process.first + sound] + self._noise(costs, values, choices))[process.owners]
        )
        return settling(process, np.where(choices == _STOP, sound, tied), sound).astype(process.choice_type)

    def with_errors(self, actions: Integers) -> tuple[Floats, Floats]:
        process, costs = self.process, self.process.table.costs
        structure = Structure(process.rows(np.arange(len(process)), actions).matrix)
        choices = np.where(structure.is_recurrent & self.can_stop, _STOP, actions.astype(np.int64))
        values, system, inside = self._solved(choices, own := costs[process.first + actions])
        errors = np.zeros(len(values))
        errors[inside] = 2 * system.solve(self._noise(costs, values, choices, is_own=True)[inside])
        if system.factors and system.factors.error < 1:
            rounding = system.factors.error + (process.row_length + 8) * EPSILON * len(inside)
            errors[inside] = np.minimum(errors[inside], 2 * rounding * system.solve(np.abs(own[inside])))
        return values, errors

    def lower_bound(self, choices: Integers, values: Floats) -> float:
        """Any vector that no action improves on is one. The values of slightly lower costs are, despite rounding."""
        process, costs = self.process, self.process.table.costs
        for margin in _MARGINS:
            lowered = costs - margin * self._noise(costs, values, choices)[process.owners] * ~self.is_resting
            try:
                floor = self.improved(lowered, choices, _SWEEPS["auto"])[1]
            except (_EndlessGainError, ConvergenceError):
                break
            least = np.zeros(len(process))
            np.minimum.at(least, self.components, floor)
            floor = np.where(self.can_stop, least[self.components], floor)
            gaps = costs + self.matrix @ floor - floor[process.owners] - self._rounding(costs, floor)
            if (gaps[~self.is_resting] >= 0).all():
                return float(floor[process.start])
        return -np.inf

    def _solved(self, choices: Integers, costs: Floats) -> tuple[Floats, SubstochasticSystem, Integers]:
        is_going = choices != _STOP
        rows = self.matrix[self.process.first + choices.clip(0)]
        moves, inside = moves_of(without_rows(rows, ~is_going)), np.flatnonzero(is_going)
        structure = Structure(moves)
        if len(stuck := inside[structure.is_recurrent[inside]]):
            raise _EndlessGainError(
                f"the total cost from state {self._name(stuck[0])} is minus infinity: some actions return there again "
                "and again at a gain. Pass a discount below 1, or none for the average cost."
            )
        values, system = np.zeros(len(choices)), SubstochasticSystem(moves, inside, self.available)
        values[inside] = system.solve(costs[inside])
        return values, system, inside

    def _rounding(self, costs: Floats, values: Floats) -> Floats:
        """By pair, and in proportion to its own terms, so that tiny totals keep their digits."""
        sizes = np.abs(costs) + self.matrix @ np.abs(values) + np.abs(values)[self.process.owners]
        return np.asarray((self.process.row_length + 8) * EPSILON * sizes + self.process.cost_error)

    def _noise(self, costs: Floats, values: Floats, choices: Integers, *, is_own: bool = False) -> Floats:
        """By state, how far the values miss their equation, with the rounding of the actions that come near."""
        process, rounding = self.process, self._rounding(costs, values)
        gaps, chosen = costs + self.matrix @ values - values[process.owners], process.first + choices.clip(0)
        near = rounding[chosen] if is_own else -process.least(-rounding * (gaps <= 1e6 * rounding))
        return np.asarray(np.maximum(near, rounding[chosen]) + np.abs(gaps[chosen]) * (choices != _STOP))

    def _name(self, number: int) -> str:
        return shown(self.process.states.labels[int(number)])
