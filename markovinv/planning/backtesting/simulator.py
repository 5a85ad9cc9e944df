"""The stock of many items under one rule, played against recorded sales."""

from collections.abc import Sequence

import numpy as np

from chains.arrays import Floats, Integers
from markovinv.planning.item_parameters import ItemParameters
from markovinv.planning.replenishment.stock import Stock


class StockSimulator:
    """`held`, `lost` and `ordered` have a row for each item, and gain a column with each period that is played."""

    def __init__(self, starts: Sequence[Stock], terms: Sequence[ItemParameters], periods: int) -> None:
        self.lead_times = np.array([len(stock.on_order) for stock in starts])
        self.review_periods = np.array([own.review_period for own in terms])
        self.packs, self.least = np.array([(own.pack_size or 1, own.minimum_order or 0) for own in terms]).T
        self.on_hand = np.array([stock.on_hand for stock in starts], dtype=float)
        self.due = np.zeros((len(starts), periods + self.lead_times.max()))
        for row, stock in zip(self.due, starts, strict=True):
            row[: len(stock.on_order)] = stock.on_order
        self.held, self.lost, self.ordered = np.zeros((3, len(starts), periods))
        self.period = 0

    def ordering(self) -> Integers:
        """Those under review, unless their order would arrive after the end."""
        is_in_time = self.period + self.lead_times < self.held.shape[1]
        return np.flatnonzero((self.period % self.review_periods == 0) & is_in_time)

    def stock(self, row: int) -> Stock:
        due = self.due[row, self.period : self.period + self.lead_times[row]]
        return Stock(int(self.on_hand[row]), tuple(due.astype(int).tolist()))

    def up_to(self, levels: Floats) -> Floats:
        """Rounded to the nearest order that the supplier takes."""
        wanted = np.floor(levels + 0.5) - self.on_hand - self.due[:, self.period :].sum(axis=1)
        least = self.packs * np.ceil(self.least.clip(1) / self.packs)
        orders = np.maximum(self.packs * np.floor(wanted / self.packs + 0.5), least)
        return np.asarray(np.where(2 * wanted >= least, orders, 0)[self.ordering()])

    def play(self, orders: Floats, sales: Floats) -> None:
        rows, now = self.ordering(), self.period
        self.ordered[rows, now] = self.due[rows, now + self.lead_times[rows]] = orders
        net = self.on_hand + self.due[:, now] - sales
        self.on_hand = self.held[:, now] = net.clip(0)
        self.lost[:, now] = (-net).clip(0)
        self.period += 1
