"""Inventory models, and the protocols by which any model meets the verbs."""

from builders.advance_supply.model import AdvanceSupply
from builders.backorders.continuous import ContinuousReview
from builders.backorders.model import Backorders
from builders.dual_sourcing import DualSourcing
from builders.effort.effort import ConvexEffort, Effort
from builders.effort.model import LeadTimeEffort
from builders.events import Events
from builders.fractional_lead_time import FractionalLeadTime
from builders.lead_time_information.informed import InformedLeadTime
from builders.lead_time_information.random_walk import random_walk_lead_times
from builders.lead_time_information.uninformed import UninformedLeadTime
from builders.lost_sales.model import LostSales
from builders.outcome import Outcome
from builders.perishable import Perishable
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
from builders.protocols import EventModel, FastPaths, PeriodModel, Policy, ProcessModel, StateRules, Theory
from builders.regimes.demand import MarkovDemand, SeasonalDemand
from builders.serial.model import SerialSupply
from builders.shortfall import Shortfall
from builders.structure import CostShape, CriticalFractile, Family
from builders.unreliable.approximations import Approximation
from builders.unreliable.closed_forms import ClosedForm
from builders.unreliable.model import UnreliableSupply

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
