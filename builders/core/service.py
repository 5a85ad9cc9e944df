"""The measures of cost and service, from a model's long-run averages."""

from collections.abc import Iterator

from chains import Interval
from chains.averages.measures import Measure

SERVICE_LEVEL = (1 - Measure.of("stockouts")).within(0, 1)


def cost_measures(on_hand: Measure, holding: Measure, shortage: Measure, ordering: Measure) -> dict[str, Measure]:
    parts = {"holding_cost": holding, "shortage_cost": shortage, "ordering_cost": ordering, "mean_on_hand": on_hand}
    return {name: part.within(0) for name, part in {"cost": holding + ordering + shortage, **parts}.items()}


def service_measures(unmet: Measure, mean_demand: float) -> dict[str, Measure]:
    return {"fill_rate": fill_rate(unmet, mean_demand), "service_level": SERVICE_LEVEL}


def fill_rate(unmet: Measure, mean_demand: float) -> Measure:
    """With no demand at all, it is 1."""
    return (1 - unmet * (1 / mean_demand if mean_demand else 0)).within(0, 1)


def shares(parts: Iterator[Interval], wholes: Iterator[Interval]) -> Iterator[Interval]:
    """Brackets on the ratio of two averages that are not negative."""
    part, whole = next(parts), next(wholes)
    while True:
        lower = max(part.lower, 0) / whole.upper if whole.upper > 0 else 0.0
        yield Interval(lower, part.upper / whole.lower if whole.lower > 0 else float(whole.upper > 0))
        narrower = next(parts, None), next(wholes, None)
        if not any(narrower):
            return
        part, whole = narrower[0] or part, narrower[1] or whole
