"""An event model: named variables, and the events that change them in one period."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, Self

from builders.core.event_service import add_demand, add_stockouts
from chains import Draw, InputError, Jump, Problem
from chains.arguments import shown, whole_number
from chains.decisions.uniformisation import per_tick
from chains.display import Summarised
from chains.events.grid import Grid
from chains.events.jumps import uniformised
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
    fill rate sets ``unmet`` against the sum of the `demand_draws`.

    Parameters
    ----------
    variables : dict
        By name, a range of whole numbers or a tuple of ranges. The state is their values in a flat tuple; or the
        value, if there is just one. Any other name that an event writes lives within the period.
    period : list
        Of `Decide`, `Draw`, `Shift`, `Event` and plain functions, in order. With a `Jump`, time is continuous.
    start : a state or a dict by variable, optional
        By default each variable is 0, or else its least value.
    amounts : list of str, optional
        Further amounts to report, in the ``bounds`` of an evaluation.
    is_complete : bool, default True
        False where the ranges are a guess that grows with ``problem.widening``. The optimum is then sought among
        the policies that stay within them, and they are widened until its cost stops changing.
    demand_draws : list of str, optional
        The names of the draws that are demand. By default it is those called ``demand``. If another looks like demand
        too, there is a warning and no fill rate.
    cycle : int, optional
        The number of periods after which the seasons repeat. The state then begins with ``period``, which counts from
        0 through the cycle. With no cycle, an event that reads ``period`` gets the period of the horizon.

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
    demand_draws: Sequence[str] | None = None
    cycle: int | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.period, list | tuple):
            raise InputError(f"period must be a list of events, not {shown(self.period)}")
        if isinstance(self.amounts, str):
            raise InputError(f"amounts must be a list of names, not {shown(self.amounts)}")
        if self.cycle is not None:
            object.__setattr__(self, "cycle", whole_number("cycle", self.cycle, least=1))
        within_jumps = [each for event in self.period if isinstance(event, Jump) for each in event.events]
        drawn = [event.name for event in [*self.period, *within_jumps] if isinstance(event, Draw)]
        names = self.demand_draws
        if names is not None and (isinstance(names, str) or not names or not set(names) <= set(drawn)):
            raise InputError(f"demand_draws must be a list of some of the draws {shown(drawn)}, not {shown(names)}")
        Grid(self.variables).flat(self.start)

    def events(self, problem: Problem | None = None) -> Self:
        """Itself, which is what makes it a model."""
        return self

    def _summary_(self) -> dict[str, object]:
        return {"variables": list(self.variables), "events": len(self.period)}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class UniformisedEvents(Events):
    """A model in continuous time, as the ordinary events of periods that follow each other at a `rate`."""

    rate: float


def in_discrete_time(events: Events, max_memory: int) -> Events:
    """The events themselves, unless they have jumps."""
    if not any(isinstance(event, Jump) for event in events.period):
        return events
    period, rate = uniformised(Grid(events.variables), events.period, (*AMOUNTS, *events.amounts), max_memory)
    given = {field.name: getattr(events, field.name) for field in fields(Events)}
    given["period"] = period
    return UniformisedEvents(**given, rate=rate)


def tables_of(events: Events, problem: Problem) -> Tables:
    """Tabulate the events, with the amounts that the service measures need."""
    rate = events.rate if isinstance(events, UniformisedEvents) else None
    horizon = per_tick(problem, rate).horizon
    tables = tabulate(Grid(events.variables), events.period, (*AMOUNTS, *events.amounts), horizon, problem.max_memory)
    tables.rate = rate
    add_stockouts(tables)
    add_demand(tables, events.demand_draws)
    for table in tables.steps:
        table.amounts = {REPORTED_AS.get(name, name): amounts for name, amounts in table.amounts.items()}
    return tables
