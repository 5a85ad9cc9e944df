"""A good (s, S) policy by simulation, on common random numbers: every candidate sees the same demands."""

from collections.abc import Iterator
from functools import cache

from builders import ReorderPoint
from builders.core.adapter import ModelAdapter
from builders.core.service import Target
from chains.analysis.sampling import Seed, generator_from
from chains.bisection import least_where
from markovinv.simulation import Simulation, simulate

_WIDTH_RATIO = 1.1
# Orders come in whole periods' worth, so the cost ripples with the width. The search goes on in one direction until so
# many widths in a row bring no improvement.
_PATIENCE = 5
# The step in S is 1, and one more for each so many units of S.
_UNITS_PER_STRIDE = 200
# Bisection needs an upper end, and no S comes near this one.
_NO_LIMIT = 2**40


def reorder_point_by_simulation(
    adapter: ModelAdapter, guess: ReorderPoint, target: Target | None, periods: int, seed: Seed
) -> ReorderPoint:
    """Find the best S for each of a series of widths S - s, first above the width of the guess and then below it."""
    common_seed = int(generator_from(seed).integers(2**63))

    @cache
    def run(width: int, order_up_to: int) -> Simulation:
        return simulate(adapter, ReorderPoint(order_up_to - width, order_up_to), periods=periods, seed=common_seed)

    def best_of_width(width: int, guessed_s: int) -> Simulation:
        """The run of the least S that reaches any target, and from which the cost no longer falls."""
        first_try = guessed_s + width
        stride = 1 + first_try // _UNITS_PER_STRIDE

        def is_high_enough(order_up_to: int) -> bool:
            if target is not None and run(width, order_up_to).bounds[target.measure].value < target.share:
                return False
            return run(width, order_up_to + stride).cost >= run(width, order_up_to).cost

        return run(width, least_where(is_high_enough, width - 1, _NO_LIMIT, first_try, lambda step: stride * 2**step))

    guessed_width = guess.S - guess.s
    incumbent = best_of_width(guessed_width, max(guess.s, 0))
    for ratio in (_WIDTH_RATIO, 1 / _WIDTH_RATIO):
        widths_without_improvement = 0
        for width in _widths(guessed_width, ratio):
            candidate = best_of_width(width, incumbent.policy.s)
            if candidate.cost < incumbent.cost:
                incumbent = candidate
                widths_without_improvement = 0
            else:
                widths_without_improvement += 1
            if widths_without_improvement == _PATIENCE:
                break

    if target is None:
        # The search keeps s >= 0, so it leaves out (s, S) = (-1, 0), which holds no stock.
        no_stock = run(1, 0)
        if no_stock.cost < incumbent.cost:
            incumbent = no_stock
    return ReorderPoint(incumbent.policy.s, incumbent.policy.S)


def _widths(width: int, ratio: float) -> Iterator[int]:
    """Yield the positive widths after this one. Each is about `ratio` times the last, and differs from it."""
    least_step = 1 if ratio > 1 else -1
    while True:
        width += round(width * (ratio - 1)) or least_step
        if width == 0:
            return
        yield width
