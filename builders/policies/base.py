"""The two kinds of built-in policy."""

from abc import ABC, abstractmethod

from chains.arguments import Checked
from chains.pictures.canvas import BLUE, axes, whole_ticks
from chains.running.deferred import Axes


class ModelPolicy(Checked):
    """A policy whose orders the model works out, in its ``policy_rule``."""


class PositionPolicy(ModelPolicy, ABC):
    """A policy that looks at the inventory position alone."""

    @abstractmethod
    def order(self, position: int) -> int:
        """The order at this inventory position: stock on hand plus on order, less any backorders."""

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the order against the inventory position. Needs the extra ``plot``.

        Examples
        --------
        >>> import markovinv as mi
        >>> mi.ReorderPoint(3, 10).plot().get_ylabel()
        'order'
        """
        ax, top = axes(ax), getattr(self, "level", self.order(0))
        positions = range(min(getattr(self, "s", 3) - 3, 0), top + top // 5 + 3)
        ax.step(positions, [self.order(position) for position in positions], where="mid", color=BLUE)
        ax.set(xlabel="inventory position", ylabel="order", title=repr(self))
        whole_ticks(ax.xaxis, ax.yaxis)
        return ax
