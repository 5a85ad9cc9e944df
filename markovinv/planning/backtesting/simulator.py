"""Simulates the stock of many items under one ordering rule, against recorded sales. Unmet demand is lost."""

from collections.abc import Sequence

import numpy as np

from chains.arrays import Floats, Integers
from markovinv.planning.item_parameters import ItemParameters
from markovinv.planning.replenishment.stock import Stock


class StockSimulator:
    """In each period, orders are placed, then those that are due arrive, and then demand is served.

    Arrays have a row for each simulated item. Periods count from the start of the simulation.

    Attributes
    ----------
    lead_times : ndarray
    ordered, held, lost : ndarray
        By item and period: the order placed, the stock at the period's end, and the demand lost. `advance` fills one
        column at a time.
    """

    def __init__(self, starts: Sequence[Stock], parameters: Sequence[ItemParameters], periods: int) -> None:
        self.lead_times = np.array([each.lead_time for each in parameters])
        self._review_periods = np.array([each.review_period for each in parameters])
        self._pack_sizes = np.array([each.pack_size for each in parameters])
        self._minimum_orders = np.array([each.minimum_order for each in parameters])

        self._now = 0
        self._periods = periods
        self._on_hand = np.array([stock.on_hand for stock in starts], dtype=float)
        self._arrivals = np.zeros((len(starts), periods + self.lead_times.max()))
        for row, stock in enumerate(starts):
            self._arrivals[row, : len(stock.on_order)] = stock.on_order

        self.ordered = np.zeros((len(starts), periods))
        self.held = np.zeros((len(starts), periods))
        self.lost = np.zeros((len(starts), periods))

    def ordering_rows(self) -> Integers:
        """Return the rows that are reviewed in this period, unless their order would arrive after the end."""
        is_reviewed = self._now % self._review_periods == 0
        arrives_in_time = self._now + self.lead_times < self._periods
        return np.flatnonzero(is_reviewed & arrives_in_time)

    def stock(self, row: int) -> Stock:
        pipeline = self._arrivals[row, self._now : self._now + self.lead_times[row]]
        return Stock(int(self._on_hand[row]), tuple(pipeline.astype(int).tolist()))

    def orders_up_to(self, levels: Floats) -> Floats:
        """Return the orders of the `ordering_rows` that lift the inventory position to `levels`.

        Each is rounded to the nearest order that the supplier takes, which may be 0.
        """
        packs = self._pack_sizes
        wanted = np.floor(levels + 0.5) - self._on_hand - self._arrivals[:, self._now :].sum(axis=1)
        least_order = packs * np.ceil(self._minimum_orders.clip(1) / packs)
        rounded = np.maximum(packs * np.floor(wanted / packs + 0.5), least_order)
        orders = np.where(2 * wanted >= least_order, rounded, 0)
        return np.asarray(orders[self.ordering_rows()])

    def advance(self, orders: Floats, demand: Floats) -> None:
        """Simulate one period. `orders` has an entry for each of the `ordering_rows`, and `demand` for every row."""
        now = self._now
        rows = self.ordering_rows()
        self.ordered[rows, now] = orders
        self._arrivals[rows, now + self.lead_times[rows]] = orders
        net_stock = self._on_hand + self._arrivals[:, now] - demand
        self._on_hand = net_stock.clip(0)
        self.held[:, now] = self._on_hand
        self.lost[:, now] = (-net_stock).clip(0)
        self._now += 1
