"""Policies for two suppliers."""

from dataclasses import dataclass

import numpy as np

from builders.policies.base import ModelPolicy
from chains.arguments import whole_number


@dataclass(frozen=True)
class DualIndex(ModelPolicy):
    """With two suppliers: expedite up to one level, and then order from the regular supplier up to another.

    Parameters
    ----------
    expedited_level : int
        The order-up-to level for net stock plus all that arrives within the expedited lead time.
    level : int
        The order-up-to level for the inventory position: net stock plus all that is on order.

    Examples
    --------
    >>> import markovinv as mi
    >>> costs = {"expedited_unit_cost": 20, "holding_cost": 5, "shortage_cost": 495}
    >>> model = mi.DualSourcing(demand=mi.Pmf.uniform(0, 4), lead_time=2, **costs)
    >>> model.policy_rule(mi.DualIndex(expedited_level=4, level=10))((1, 2))
    (3, 4)
    """

    expedited_level: int
    level: int

    def __post_init__(self) -> None:
        self._check(whole_number, "expedited_level", "level", least=-np.inf)


@dataclass(frozen=True)
class CappedDualIndex(DualIndex):
    """A `DualIndex` that never orders more than `cap` from the regular supplier.

    Parameters
    ----------
    expedited_level, level, cap : int

    Examples
    --------
    >>> import markovinv as mi
    >>> costs = {"expedited_unit_cost": 20, "holding_cost": 5, "shortage_cost": 495}
    >>> model = mi.DualSourcing(demand=mi.Pmf.uniform(0, 4), lead_time=2, **costs)
    >>> model.policy_rule(mi.CappedDualIndex(expedited_level=4, level=10, cap=3))((1, 2))
    (3, 3)
    """

    cap: int

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check(whole_number, "cap")
