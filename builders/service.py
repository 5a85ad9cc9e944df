"""The two measures of service, from a model's long-run averages."""

from chains.averages.measures import Measure

SERVICE_LEVEL = (1 - Measure.of("stockouts")).within(0, 1)


def fill_rate(unmet: Measure, mean_demand: float) -> Measure:
    """With no demand at all, it is 1."""
    return (1 - unmet * (1 / mean_demand if mean_demand else 0)).within(0, 1)
