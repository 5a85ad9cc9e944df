"""Ordering rules that several models share. None of them imports a model."""

from builders.policies.base import ModelPolicy, PositionPolicy
from builders.policies.dual_index import CappedDualIndex, DualIndex
from builders.policies.lookahead import Myopic, ProjectedInventoryLevel
from builders.policies.multi_site import SerialBaseStock
from builders.policies.order_menu import OrderMenu, checked_menu
from builders.policies.position import (
    BaseStock,
    CappedBaseStock,
    ConstantOrder,
    RegimeBaseStock,
    ReorderPoint,
    ReorderQuantity,
)

__all__ = [
    "BaseStock",
    "CappedBaseStock",
    "CappedDualIndex",
    "ConstantOrder",
    "DualIndex",
    "ModelPolicy",
    "Myopic",
    "OrderMenu",
    "PositionPolicy",
    "ProjectedInventoryLevel",
    "RegimeBaseStock",
    "ReorderPoint",
    "ReorderQuantity",
    "SerialBaseStock",
    "checked_menu",
]
