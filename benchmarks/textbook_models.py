"""Textbook models as a new user tells them, beside plain NumPy solvers; and lost sales as events beside its own kernel.

Usage: python benchmarks/textbook_models.py [NAME ...], such as "car rental" or "lost sales"

A target in seconds was set on a machine whose NumPy solvers took the `REFERENCE_SECONDS`. It is scaled by the median
ratio of this machine's times to those, which needs a run of all the cases.
"""

import statistics
import sys
from pathlib import Path

from timing import in_fresh_process, peak_gigabytes, print_machine, timed, verdict

import markovinv as mi

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests" / "reference"))

import textbook_events as told
import textbook_solvers as plain

REFERENCE_SECONDS = {
    "three items": 0.03,
    "four items": 3.0,
    "car rental": 0.26,
    "seats": 0.01,
    "three queues": 0.9,
    "two busy queues": 6.5,
}
MOST_SECONDS = {
    "three items": 0.25,
    "three stages": 0.5,
    "seats": 0.25,
    "platelets, life 4": 1,
    "platelets, life 5": 15,
}
LEAST_SPEED_UP = {"four items": 1, "car rental": 1, "three queues": 3, "two busy queues": 3}
MOST_GIGABYTES = {"four items": 1, "three stages": 0.4, "platelets, life 4": 0.5, "platelets, life 5": 3}
REPEATS = 3


def measured(name):
    """The first solve loads the kernels. The later ones take turns with NumPy, and each builds its model anew."""
    build, arguments, _, _ = told.CASES[name]
    solution = told.solved(name)
    memory = peak_gigabytes()
    own, by_numpy = [], []
    for _ in range(REPEATS):
        own.append(timed(lambda: told.solved(name))[1])
        if name in REFERENCE_SECONDS:
            by_numpy.append(timed(lambda: getattr(plain, build.__name__)(*arguments))[1])
    result = f"{solution.cost:.6f} ± {solution.error_bound:.0e}, {solution.states:,} states"
    return result, statistics.median(own), statistics.median(by_numpy) if by_numpy else None, memory


def table(names):
    rows = {name: in_fresh_process(measured, name) for name in names}
    ratios = [rows[name][2] / REFERENCE_SECONDS[name] for name in rows if name in REFERENCE_SECONDS]
    scale = statistics.median(ratios or [1])
    print(f"The NumPy solvers take {scale:.2f} times their reference times.")
    for name, (result, seconds, by_numpy, memory) in rows.items():
        line = f"{name}: {result}, {seconds:.3f} s, {memory:.2f} GB" + (f"; NumPy {by_numpy:.3f} s" if by_numpy else "")
        if name in MOST_SECONDS:
            line += f" ({scale * MOST_SECONDS[name]:.2f} s: {verdict(seconds <= scale * MOST_SECONDS[name])})"
        if name in LEAST_SPEED_UP:
            speed_up = by_numpy / seconds
            line += f", {speed_up:.1f} times ({LEAST_SPEED_UP[name]}: {verdict(speed_up >= LEAST_SPEED_UP[name])})"
        if name in MOST_GIGABYTES:
            line += f" ({MOST_GIGABYTES[name]} GB: {verdict(memory <= MOST_GIGABYTES[name])})"
        print(line, flush=True)


def lost_sales_as_events(model, most_stock, largest_order):
    def sell(stock, demand):
        return mi.Change(left=max(stock - demand, 0), cost=max(stock - demand, model.shortage_cost * (demand - stock)))

    def receive(left, arrival):
        return mi.Change(stock=min(left + arrival, most_stock))

    orders = range(largest_order + 1)
    period = [mi.Decide("order", orders), mi.Draw("demand", model.demand), sell]
    period += [mi.Shift("pipeline", enters="order", leaves="arrival"), receive]
    return mi.Events({"stock": range(most_stock + 1), "pipeline": [orders] * (model.lead_time - 1)}, period)


def lost_sales():
    """The events get the ranges that the model itself proves to be enough."""
    for lead_time, shortage_cost in (4, 9), (5, 9), (5, 39), (6, 9):
        model = mi.LostSales(demand=mi.Pmf.poisson(5), lead_time=lead_time, holding_cost=1, shortage_cost=shortage_cost)
        states = mi.optimal_policy(model).policy.process.states
        forms = model, lost_sales_as_events(model, states.max_position, states.max_order)
        runs = [[timed(lambda form=form: mi.optimal_policy(form)) for form in forms] for _ in range(REPEATS + 2)]
        (own, _), (events, _) = runs[0]
        seconds = [statistics.median(run[form][1] for run in runs) for form in (0, 1)]
        ratio = seconds[1] / seconds[0]
        print(
            f"lost sales, L = {lead_time}, shortage cost {shortage_cost}: {own.cost:.6f} on {own.states:,} states in "
            f"{seconds[0]:.3f} s; as events {events.cost:.6f} on {events.states:,} in {seconds[1]:.3f} s, "
            f"{ratio:.1f} times as long (3: {verdict(ratio <= 3)})",
            flush=True,
        )


if __name__ == "__main__":
    print_machine()
    wanted = sys.argv[1:] or [*told.CASES, "lost sales"]
    table([name for name in told.CASES if name in wanted])
    if "lost sales" in wanted:
        lost_sales()
