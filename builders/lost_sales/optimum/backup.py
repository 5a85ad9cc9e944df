"""The Bellman backup of the lost-sales model: the notation and the arguments that its three forms share.

Notation
--------
A state at a review is (x, q, M): the stock on hand x, the oldest pending order q, and the *middle* M, which is all the
younger pending orders. After an order a and sales s, the next state has x + q - s on hand and the pipeline (M, a).
D is the early demand, before q arrives, and D' the late demand. β is the discount.

Array layout
------------
A *line* is the run of states that have the same pipeline, by rising stock on hand. Each line is contiguous in a vector.
All successors of a state and an order lie on one line, (M, a), and that line is the same for every x and q.

Recursion
---------
Let w[y] = β E v((y - D')⁺, M, a) be the discounted value of having y units just after the arrival. Then

    Q(x, q, M; a) = cycle cost(q, x) + order cost(a) + Σ_{d < x} P(D = d) w[x + q - d] + P(D >= x) w[q],

and the Bellman residual per period is (minₐ Q - v(x, q, M)) / T. States with the same x + q share the terms of the
sum, so it is kept as a running sum, and the expectation over demand is never taken for one state alone.

The three forms
---------------
- `bellman_kernel.py` serves every order up to a limit.
- `menus/kernel.py` serves a short menu of orders.
- `stock_only_backup.py` serves both where no order is pending, in NumPy.

Each says why it is apart from the others, and `benchmarks/lost_sales_backups.py` times them against each other.
"""

from typing import NamedTuple

from chains.arrays import Floats


class BackupCosts(NamedTuple):
    """The expected costs of a whole review cycle."""

    cycle: Floats  # Holding and shortage, by the row of the arriving order and by stock on hand.
    order: Floats  # By action.


class BackupSettings(NamedTuple):
    discount: float
    per_period: float  # 1 / T
    slack: float  # Orders whose Q differ by no more than this are tied.
