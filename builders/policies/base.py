"""The base classes of the built-in policies."""

from abc import ABC, abstractmethod

from chains.arguments import Checked
from chains.pictures.canvas import BLUE, axes, whole_ticks
from chains.running.deferred import Axes

# How many positions a plot shows, at least, beyond the reorder point and from the order-up-to level on.
_PLOT_MARGIN = 3


class ModelPolicy(Checked):
    """A policy whose orders the model works out, in its ``policy_rule``."""


class PositionPolicy(ModelPolicy, ABC):
    """A policy that looks at the inventory position alone."""

    @abstractmethod
    def order(self, position: int) -> int:
        """Return the order at this inventory position: stock on hand plus on order, less any backorders."""

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the order against the inventory position. Needs the extra ``plot``.

        Examples
        --------
        >>> import markovinv as mi
        >>> mi.ReorderPoint(3, 10).plot().get_ylabel()
        'order'
        """
        ax = axes(ax)
        level = getattr(self, "level", self.order(0))
        lowest = min(self.s - _PLOT_MARGIN, 0) if hasattr(self, "s") else 0
        positions = range(lowest, level + level // 5 + _PLOT_MARGIN)
        ax.step(positions, [self.order(position) for position in positions], where="mid", color=BLUE)
        ax.set(xlabel="inventory position", ylabel="order", title=repr(self))
        whole_ticks(ax.xaxis, ax.yaxis)
        return ax
