"""What a backtest found."""

from __future__ import annotations

from dataclasses import dataclass

from chains.pictures.canvas import BLUE, VERMILION, axes
from chains.running.deferred import Axes, pd


@dataclass(frozen=True, repr=False, eq=False)
class Backtest:
    """The costs that some rules would have had. They are sums over the periods replayed.

    Attributes
    ----------
    total : DataFrame
        By rule: ``cost``, ``holding_cost``, ``shortage_cost``, ``fill_rate``, and ``mean_stock`` at a period's end.
    by_item : DataFrame
        A row for each item and rule: its keys, ``rule``, those columns, the ``periods`` scored, and a ``note``.
    by_period : DataFrame
        The cost of each period, with a column for each rule.
    orders : DataFrame
        Those of `replenish`, by item and by the period at whose start they were placed.
    """

    total: pd.DataFrame
    by_item: pd.DataFrame
    by_period: pd.DataFrame
    orders: pd.DataFrame

    def plot(self, ax: Axes | None = None) -> Axes:
        """The two parts of each rule's cost, as bars.

        Examples
        --------
        >>> import markovinv as mi
        >>> sales = {"nut": [3, 4, 2, 5, 3, 4, 6, 5, 2, 4]}
        >>> ax = mi.backtest(sales, periods=4, lead_time=1, holding_cost=1, shortage_cost=9).plot()
        """
        ax, rules = axes(ax), self.total[::-1]
        ax.barh(rules.index, rules["holding_cost"], color=BLUE, label="holding")
        ends = ax.barh(
            rules.index, rules["shortage_cost"], left=rules["holding_cost"], color=VERMILION, label="shortage"
        )
        ax.bar_label(ends, [f"{cost:,.{0 if cost >= 100 else 1}f}" for cost in rules["cost"]], padding=3)
        ax.set(xlabel=f"cost over {len(self.by_period):,} periods", xlim=(0, 1.15 * rules["cost"].max() or 1))
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
        return ax

    def __repr__(self) -> str:
        return str(self.total.round(3))

    def _repr_html_(self) -> str:
        return str(self.total.round(3).to_html())
