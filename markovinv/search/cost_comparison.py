"""Decides which of two policies costs less, with no more work than that takes."""

from chains import Measures
from chains.running.progress import Progress
from chains.ties import COST_TIE


def cheaper(first: Measures, second: Measures, tolerance: float, *, clear_margin: bool = False) -> int:
    """-1 if the first costs less, 1 if the second does, and 0 for a tie.

    With `clear_margin`, go on until the brackets are narrower than the gap between them.
    """
    with Progress("Comparing", "sweeps") as progress:
        while True:
            a, b = first["cost"], second["cost"]
            gap, width = max(b.lower - a.upper, a.lower - b.upper), max(a.width, b.width)
            tie = COST_TIE * max(*map(abs, a), *map(abs, b))
            if (gap > tie and (width <= gap or not clear_margin)) or width <= tie:
                break
            wider, narrower = (first, second) if a.width >= b.width else (second, first)
            if not (wider.narrow("cost") or narrower.narrow("cost")):
                if gap <= tie:
                    first.settle("cost", tolerance)
                    second.settle("cost", tolerance)
                break
            progress.advance()
    return 0 if gap <= tie else -1 if a.upper < b.lower else 1
