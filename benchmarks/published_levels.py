"""All 56 best base-stock levels of Xu et al. (2018), Tables 6 and 7, beside the paper's values and times."""

import csv
import sys
from pathlib import Path

from timing import copy_seconds, peak_gigabytes, print_machine, timed, verdict

import markovinv as mi

TABLE = Path(__file__).parent.parent / "tests/reference/lost_sales_best_base_stock.csv"
PARAMETERS = ("review_period", "lead_time", "shortage_cost")
CORRECTED = {(1, 6, 39): "12.3733", (2, 7, 39): "15.1154"}


def search(parameters):
    return mi.best_base_stock(
        mi.LostSales(demand=mi.Pmf.poisson(5), holding_cost=1, **dict(zip(PARAMETERS, parameters, strict=True)))
    )


def main():
    print_machine()
    largest, cold = timed(lambda: search((1, 6, 39)))
    peak = peak_gigabytes()
    print(" T  L   l  level       cost   printed      states  seconds  paper's seconds")
    wrong, seconds = 0, {}
    for row in csv.DictReader(TABLE.read_text().splitlines()):
        key = tuple(int(row[name]) for name in PARAMETERS)
        best, seconds[key] = timed(lambda key=key: search(key))
        expected = CORRECTED.get(key, row["cost"])
        half_digit = 10 ** -len(expected.split(".")[1]) / 2
        agrees = best.level == int(row["level"]) and abs(best.cost - float(expected)) <= half_digit + best.error_bound
        wrong += not agrees
        print(
            f"{key[0]:2} {key[1]:2} {key[2]:3} {best.level:6} {best.cost:10.6f} {row['cost']:>9} "
            f"{best.evaluation.states:11,} {seconds[key]:8.3f} {row['published_seconds']:>16}",
            "DIFFERS" if not agrees else "misprint" if key in CORRECTED else "",
        )
    copy = copy_seconds(largest.evaluation.states)
    print(f"\n{len(seconds) - wrong} of {len(seconds)} rows agree, in {sum(seconds.values()):.1f} s together.")
    print(f"T = 1, L = 6, l = 39: one copy of its vector takes {copy * 1e3:.1f} ms.")
    for name, taken in (("first search", cold), ("warm search", seconds[1, 6, 39])):
        print(f"  {name}: {taken:.2f} s, {taken / copy:.0f} copies (at most 1,000: {verdict(taken <= 1000 * copy)})")
    print(f"  peak memory: {peak:.2f} GB (at most 1.5: {verdict(peak <= 1.5)})")
    sys.exit(wrong > 0)


if __name__ == "__main__":
    main()
