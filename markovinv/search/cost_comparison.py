"""Decides which of two policies costs less, narrowing the bounds on their costs no further than that takes."""

from enum import Enum, auto

from chains import Measures
from chains.running.progress import Progress
from chains.ties import COST_TIE


class Verdict(Enum):
    """How the cost of a candidate compares with that of the incumbent."""

    CHEAPER = auto()
    TIED = auto()
    DEARER = auto()


def compare_costs(candidate: Measures, incumbent: Measures, tolerance: float, *, clear_margin: bool = False) -> Verdict:
    """Narrow the wider of the two intervals until they are apart, or until both are as narrow as a tie.

    With `clear_margin`, go on until both are also narrower than the gap between them. Intervals that stop narrowing
    while they overlap are a tie if they are within `tolerance`, and otherwise a `ConvergenceError`.
    """
    with Progress("Comparing", "sweeps") as progress:
        while True:
            candidate_cost = candidate["cost"]
            incumbent_cost = incumbent["cost"]
            gap = max(incumbent_cost.lower - candidate_cost.upper, candidate_cost.lower - incumbent_cost.upper)
            width = max(candidate_cost.width, incumbent_cost.width)
            tie = COST_TIE * max(map(abs, (*candidate_cost, *incumbent_cost)))
            is_decided = gap > tie and (width <= gap or not clear_margin)
            if is_decided or width <= tie:
                break

            if candidate_cost.width >= incumbent_cost.width:
                has_narrowed = candidate.narrow("cost") or incumbent.narrow("cost")
            else:
                has_narrowed = incumbent.narrow("cost") or candidate.narrow("cost")
            if not has_narrowed:
                if gap <= tie:
                    candidate.settle("cost", tolerance)
                    incumbent.settle("cost", tolerance)
                break
            progress.advance()

    if gap <= tie:
        return Verdict.TIED
    return Verdict.CHEAPER if candidate_cost.upper < incumbent_cost.lower else Verdict.DEARER
