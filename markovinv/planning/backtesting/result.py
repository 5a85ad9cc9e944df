"""The result of `backtest`."""

from __future__ import annotations

from dataclasses import dataclass

from chains.pictures.canvas import BLUE, VERMILION, axes
from chains.running.deferred import Axes, pd

# The axis is this many times as long as the longest bar, which leaves space for its label.
_WIDTH_WITH_LABELS = 1.15


@dataclass(frozen=True, repr=False, eq=False)
class Backtest:
    """The costs that `replenish` and its baselines would have had, as sums over the periods replayed.

    Attributes
    ----------
    total : DataFrame
        A row for each rule: ``cost``, ``holding_cost``, ``shortage_cost``, ``fill_rate``, and ``mean_stock`` at a
        period's end.
    by_item : DataFrame
        A row for each item and rule: its keys, ``rule``, those columns, the ``periods`` scored, and a ``note``.
    by_period : DataFrame
        The cost of each period, with a column for each rule.
    orders : DataFrame
        The orders of `replenish`, by item and by the period at whose start they were placed.
    """

    total: pd.DataFrame
    by_item: pd.DataFrame
    by_period: pd.DataFrame
    orders: pd.DataFrame

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each rule's holding and shortage cost as a stacked bar.

        Examples
        --------
        >>> import markovinv as mi
        >>> sales = {"nut": [3, 4, 2, 5, 3, 4, 6, 5, 2, 4]}
        >>> ax = mi.backtest(sales, periods=4, lead_time=1, holding_cost=1, shortage_cost=9).plot()
        """
        ax = axes(ax)
        # Bars are drawn from the bottom up, and the first rule belongs at the top.
        rules = self.total[::-1]
        ax.barh(rules.index, rules["holding_cost"], color=BLUE, label="holding")
        ends = ax.barh(
            rules.index, rules["shortage_cost"], left=rules["holding_cost"], color=VERMILION, label="shortage"
        )
        labels = [f"{cost:,.0f}" if cost >= 100 else f"{cost:,.1f}" for cost in rules["cost"]]
        ax.bar_label(ends, labels, padding=3)
        width = _WIDTH_WITH_LABELS * rules["cost"].max()
        ax.set(xlabel=f"cost over {len(self.by_period):,} periods", xlim=(0, width or 1))
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
        return ax

    def __repr__(self) -> str:
        return str(self.total.round(3))

    def _repr_html_(self) -> str:
        return str(self.total.round(3).to_html())
