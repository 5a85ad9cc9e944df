"""Inventory models, and the protocols by which any model meets the verbs."""

from builders.advance_supply.model import AdvanceSupply
from builders.backorders.continuous import ContinuousReview
from builders.backorders.model import Backorders
from builders.core.event_model import Events
from builders.core.outcome import Outcome
from builders.core.protocols import EventModel, FastPaths, PeriodModel, Policy, ProcessModel, StateRules, Theory
from builders.core.regimes.demand import MarkovDemand, SeasonalDemand
from builders.core.shortfall import Shortfall
from builders.core.theory import CostShape, CriticalFractile, Family
from builders.dual_sourcing.model import DualSourcing
from builders.fractional_lead_time import FractionalLeadTime
from builders.lead_time_effort.effort import ConvexEffort, Effort
from builders.lead_time_effort.model import LeadTimeEffort
from builders.lead_time_information.informed import InformedLeadTime
from builders.lead_time_information.random_walk import random_walk_lead_times
from builders.lead_time_information.uninformed import UninformedLeadTime
from builders.lost_sales.model import LostSales
from builders.perishable.model import Perishable
from builders.policies import (
    BaseStock,
    CappedBaseStock,
    CappedDualIndex,
    ConstantOrder,
    DualIndex,
    Myopic,
    OrderMenu,
    ProjectedInventoryLevel,
    RegimeBaseStock,
    ReorderPoint,
    ReorderQuantity,
    SerialBaseStock,
)
from builders.serial_supply.model import SerialSupply
from builders.unreliable_supply.approximations import Approximation
from builders.unreliable_supply.closed_forms import ClosedForm
from builders.unreliable_supply.model import UnreliableSupply

__all__ = [
    "AdvanceSupply",
    "Approximation",
    "Backorders",
    "BaseStock",
    "CappedBaseStock",
    "CappedDualIndex",
    "ClosedForm",
    "ConstantOrder",
    "ContinuousReview",
    "ConvexEffort",
    "CostShape",
    "CriticalFractile",
    "DualIndex",
    "DualSourcing",
    "Effort",
    "EventModel",
    "Events",
    "Family",
    "FastPaths",
    "FractionalLeadTime",
    "InformedLeadTime",
    "LeadTimeEffort",
    "LostSales",
    "MarkovDemand",
    "Myopic",
    "OrderMenu",
    "Outcome",
    "PeriodModel",
    "Perishable",
    "Policy",
    "ProcessModel",
    "ProjectedInventoryLevel",
    "RegimeBaseStock",
    "ReorderPoint",
    "ReorderQuantity",
    "SeasonalDemand",
    "SerialBaseStock",
    "SerialSupply",
    "Shortfall",
    "StateRules",
    "Theory",
    "UninformedLeadTime",
    "UnreliableSupply",
    "random_walk_lead_times",
]
