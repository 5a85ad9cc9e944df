"""The numerical studies of the papers on lead-time information and on advance supply information."""

import csv
from itertools import product
from pathlib import Path

import pandas as pd
from timing import print_machine, timed, verdict

import markovinv as mi

# For each mean, the uniform ranges whose coefficients of variation are nearest 0, 0.33 and 0.65.
CAPACITIES = [(4, 4), (2, 6), (0, 8), (6, 6), (3, 9), (0, 12), (8, 8), (4, 12), (0, 16)]
DEMANDS = [(4, 4), (0, 8)]


def lead_time_study():
    with (Path(__file__).parent.parent / "tests/reference/lead_time_information.csv").open() as file:
        rows = [{name: float(value) for name, value in row.items()} for row in csv.DictReader(file)]

    def miss(row):
        model = mi.InformedLeadTime(
            demand=mi.Pmf.poisson(row["demand_mean"]),
            lead_times=mi.random_walk_lead_times(row["max_lead_time"], row["drift"], row["volatility"]),
            **{name: row[name] for name in ("max_inventory", "unit_cost", "holding_cost", "shortage_cost")},
        )
        value = mi.value_of_information(model)
        return max(abs(value.informed_cost - row["informed_cost"]), abs(value.uninformed_cost - row["uninformed_cost"]))

    misses, seconds = timed(lambda: list(map(miss, rows)))
    print(f"{len(rows)} lead-time instances, within {max(misses):.3f} of the printed costs: {seconds:.1f} s", end=" ")
    print(f"(under 10: {verdict(seconds < 10)})\n")


def advance_supply_study():
    def percent_saved(demand, capacity):
        model = mi.AdvanceSupply(
            demand=mi.Pmf.uniform(*demand),
            capacity=mi.Pmf.uniform(*capacity),
            lead_time=3,
            information_delay=0,
            holding_cost=1,
            shortage_cost=20,
        )
        return mi.value_of_information(model, horizon=10, discount=0.99).table.percent

    table, seconds = timed(
        lambda: {
            (str(demand), str(capacity)): percent_saved(demand, capacity)
            for demand, capacity in product(DEMANDS, CAPACITIES)
        }
    )
    print("Percent saved, by demand, capacity and information delay:")
    print(pd.DataFrame(table).T.round(2))
    print(f"{4 * len(table)} optimal policies in {seconds:.1f} s (under 30: {verdict(seconds < 30)})")


if __name__ == "__main__":
    print_machine()
    lead_time_study()
    advance_supply_study()
