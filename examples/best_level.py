"""Find the best base-stock level for one item whose unmet demand is lost."""

import argparse
import sys

import markovinv as mi


def demand_from(path: str, column: str) -> mi.Pmf:
    import pandas as pd

    history = pd.read_csv(path)
    if column not in history:
        raise mi.InputError(f"{path} has no column {column!r}; its columns begin with {list(history)[:5]}")
    return mi.Pmf.from_samples(history[column])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", help="a CSV file with a row per period (default: Poisson demand, mean 5)")
    parser.add_argument("column", nargs="?", help="the column that holds the item's sales")
    parser.add_argument("--lead-time", type=int, default=3, help="in periods (default: 3)")
    parser.add_argument("--review-period", type=int, default=1, help="in periods (default: 1)")
    parser.add_argument("--holding-cost", type=float, default=1, help="per unit and period (default: 1)")
    parser.add_argument("--shortage-cost", type=float, default=19, help="per unit lost (default: 19)")
    options = parser.parse_args()
    if options.file and not options.column:
        parser.error("name the column to read")

    try:
        model = mi.LostSales(
            demand=demand_from(options.file, options.column) if options.file else mi.Pmf.poisson(5),
            lead_time=options.lead_time,
            review_period=options.review_period,
            holding_cost=options.holding_cost,
            shortage_cost=options.shortage_cost,
        )
        best = mi.best_base_stock(model, tolerance=1e-8)
    except (OSError, ValueError, mi.TooLargeError) as error:
        sys.exit(f"error: {error}")

    source = f"column {options.column}" if options.file else "Poisson"
    print(f"demand      {source}, mean {model.demand.mean:.3f}, variance {model.demand.variance:.3f}")
    print(f"item        lead time {model.lead_time}, review period {model.review_period}, ", end="")
    print(f"holding cost {model.holding_cost:g}, shortage cost {model.shortage_cost:g}")
    print(f"best level  {best.level}")
    print(f"cost        {best.cost:.5f} per period, to within {best.error_bound:.1e}")
    print(f"fill rate   {best.evaluation.fill_rate:.2%}")
    print(f"proof       {best.proof}")


if __name__ == "__main__":
    main()
