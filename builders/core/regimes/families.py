"""Where to look for the best base-stock level of each regime."""

from typing import Any

from builders.core.regimes.demand import MarkovDemand, demand_over_periods
from builders.core.theory import Family
from builders.policies import RegimeBaseStock


def regime_family(model: object, demand: MarkovDemand, batch: int = 0) -> Family:
    """The search starts from the critical fractile of the demand over the lead time and one review period.

    The levels reach twice as high as that demand can, and then by a `batch` more.
    """
    lead_time: Any = getattr(model, "lead_time", 1)
    mean_lead_time = int(getattr(lead_time, "mean", lead_time))
    protection_period = mean_lead_time + getattr(model, "review_period", 1)
    holding_cost = getattr(model, "holding_cost", None) or 1
    shortage_cost = getattr(model, "shortage_cost", None) or 1
    demand_to_cover = {
        f"level_{regime}": total for regime, total in enumerate(demand_over_periods(demand, protection_period))
    }

    levels = range(2 * max(total.quantile(1 - 1e-6) for total in demand_to_cover.values()) + 2 + batch)
    critical_ratio = shortage_cost / (shortage_cost + holding_cost)
    return Family(
        RegimeBaseStock,
        ranges=dict.fromkeys(demand_to_cover, levels),
        guess={name: total.quantile(critical_ratio) for name, total in demand_to_cover.items()},
        make=lambda **levels_by_name: RegimeBaseStock(levels_by_name.values()),
    )
