"""A good (s, S) policy by simulation, with the same demands for every candidate."""

from functools import cache

from builders import ReorderPoint
from builders.core.adapter import ModelAdapter
from chains.analysis.sampling import Seed, generator_from
from chains.bisection import least_where
from markovinv.search.target import Target
from markovinv.simulation import Simulation, simulate

_WIDER = 1.1
# Orders come in whole periods' worth, so the cost ripples with the width.
_PATIENCE = 5


def reorder_point_by_simulation(
    adapter: ModelAdapter, guess: ReorderPoint, target: Target | None, periods: int, seed: Seed
) -> ReorderPoint:
    """The best S for each of a ladder of widths S - s, which goes both ways from that of the guess."""
    common = int(generator_from(seed).integers(2**63))

    @cache
    def run(width: int, top: int) -> Simulation:
        return simulate(adapter, ReorderPoint(top - width, top), periods=periods, seed=common)

    def best_at(width: int, s: int) -> Simulation:
        stride = 1 + (s + width) // 200

        def is_enough(top: int) -> bool:
            if target and run(width, top).bounds[target[0]].value < target[1]:
                return False
            return run(width, top + stride).cost >= run(width, top).cost

        return run(width, least_where(is_enough, width - 1, 2**40, s + width, lambda step: stride * 2**step))

    best = best_at(guess.S - guess.s, max(guess.s, 0))
    for factor, least_step in (_WIDER, 1), (1 / _WIDER, -1):
        width, idle = guess.S - guess.s, 0
        while idle < _PATIENCE and (width := width + (round(width * (factor - 1)) or least_step)):
            found = best_at(width, best.policy.s)
            best, idle = (found, 0) if found.cost < best.cost else (best, idle + 1)
    if not target and (never := run(1, 0)).cost < best.cost:
        best = never
    return ReorderPoint(best.policy.s, best.policy.S)
