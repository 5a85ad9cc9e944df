"""The measures of cost and service, from a model's long-run averages."""

from chains.averages.measures import Measure

SERVICE_LEVEL = (1 - Measure.of("stockouts")).within(0, 1)


def cost_measures(on_hand: Measure, holding: Measure, shortage: Measure, ordering: Measure) -> dict[str, Measure]:
    parts = {"holding_cost": holding, "shortage_cost": shortage, "ordering_cost": ordering, "mean_on_hand": on_hand}
    return {name: part.within(0) for name, part in {"cost": holding + ordering + shortage, **parts}.items()}


def service_measures(unmet: Measure, mean_demand: float) -> dict[str, Measure]:
    """With no demand at all, the fill rate is 1."""
    return {
        "fill_rate": (1 - unmet * (1 / mean_demand if mean_demand else 0)).within(0, 1),
        "service_level": SERVICE_LEVEL,
    }
