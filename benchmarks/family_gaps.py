"""How far the best policy of each family lies above the optimum, on the Poisson(5) test bed."""

from timing import print_machine, timed

import markovinv as mi

if __name__ == "__main__":
    print_machine()
    model = mi.LostSales(demand=mi.Pmf.poisson(5), lead_time=1, holding_cost=1, shortage_cost=4)
    table, seconds = timed(lambda: mi.sweep(mi.compare, model, shortage_cost=[4, 9, 19, 39], lead_time=range(1, 5)))
    cases = table.set_index(["shortage_cost", "lead_time", "family"])
    gaps = cases.gap_percent.unstack().round(2).assign(optimal=cases.cost.unstack().optimal.round(4))
    print(gaps.to_string(), f"\n{seconds:.1f} s")
