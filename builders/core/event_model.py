"""An event model: named variables, and the events that change them in one period."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np

from chains import InputError, Problem
from chains.arguments import shown
from chains.display import Summarised
from chains.events.grid import Grid
from chains.events.tables import Tables
from chains.events.tabulation import tabulate

# What an event may report besides the cost, and the names that the averages of two of them get.
AMOUNTS = ("holding_cost", "shortage_cost", "ordering_cost", "unmet", "on_hand", "backorders")
REPORTED_AS = {"on_hand": "mean_on_hand", "backorders": "mean_backorders"}


@dataclass(frozen=True, repr=False, eq=False)
class Events(Summarised):
    """Named variables, and what happens to them in one period. It is a model itself, or what ``events`` returns.

    Each function is called once for each combination of the variables that it reads, so any Python will do, and the
    fewer it reads the better. It returns a `Change`, with new values and with amounts named as in an `Outcome`. The
    fill rate sets ``unmet`` against all that is drawn under the name ``demand``.

    Parameters
    ----------
    variables : dict
        By name, a range of whole numbers or a tuple of ranges. The state is their values in a flat tuple; or the
        value, if there is just one. Any other name that an event writes lives within the period.
    period : list
        Of `Decide`, `Draw`, `Shift`, `Event` and plain functions, in order.
    start : a state or a dict by variable, optional
        By default each variable is 0, or else its least value.
    amounts : list of str, optional
        Further amounts to report, in the ``bounds`` of an evaluation.
    is_complete : bool, default True
        False where the ranges are a guess that grows with ``problem.widening``. The optimum is then sought among
        the policies that stay within them, and they are widened until its cost stops changing.

    Examples
    --------
    >>> import markovinv as mi
    >>> def sell(old, fresh, demand):
    ...     lost, wasted = max(demand - old - fresh, 0), max(old - demand, 0)
    ...     kept = max(fresh - max(demand - old, 0), 0)
    ...     return mi.Change(old=kept, cost=kept + 7 * wasted + 5 * lost, unmet=lost)
    >>> def receive(order):
    ...     return mi.Change(fresh=order, cost=3 * order)
    >>> period = [mi.Decide("order", range(11)), mi.Draw("demand", mi.Pmf.poisson(4)), sell, receive]
    >>> solution = mi.optimal_policy(mi.Events({"old": range(11), "fresh": range(11)}, period))
    >>> round(solution.cost, 3), solution.policy((0, 2))
    (15.178, 4)
    """

    variables: Mapping[str, Any]
    period: Sequence[Any]
    _: KW_ONLY
    start: Any = None
    amounts: Sequence[str] = ()
    is_complete: bool = True

    def __post_init__(self) -> None:
        if not isinstance(self.period, list | tuple):
            raise InputError(f"period must be a list of events, not {shown(self.period)}")
        if isinstance(self.amounts, str):
            raise InputError(f"amounts must be a list of names, not {shown(self.amounts)}")
        Grid(self.variables).flat(self.start)

    def events(self, problem: Problem | None = None) -> Self:
        """Itself, which is what makes it a model."""
        return self

    def _summary_(self) -> dict[str, object]:
        return {"variables": list(self.variables), "events": len(self.period)}


def tables_of(events: Events, max_memory: int) -> Tables:
    """Tabulate the events, and add the two amounts that the service measures need: stock-outs and demand."""
    tables = tabulate(Grid(events.variables), events.period, (*AMOUNTS, *events.amounts), max_memory)
    # A period counts as one stock-out however many events fall short, so it is known only if just one event can.
    falling_short = [table for table in tables.steps if table.amounts.keys() & {"unmet", "backorders"}]
    if len(falling_short) == 1 and "unmet" in falling_short[0].amounts:
        table = falling_short[0]
        table.amounts["stockouts"] = np.sign(table.amount("unmet").clip(0) + table.amount("backorders").clip(0))
    for table in tables.steps:
        if table.kind == "draw" and table.variable == "demand" and "unmet" in tables.amounts:
            table.amounts["demand"] = table.means(tables.values)
        table.amounts = {REPORTED_AS.get(name, name): amounts for name, amounts in table.amounts.items()}
    return tables
