"""Backtests on the real histories in the folder MARKOVINV_DATA, and the time and memory of a large catalogue."""

import os
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
from timing import print_machine, timed, verdict

import markovinv as mi

RETAIL = {"lead_time": 2, "holding_cost": 0.2, "shortage_cost": 1}
COSTS = {"holding_cost": 1, "shortage_cost": 19}


def data_path(name):
    return Path(os.environ["MARKOVINV_DATA"]) / f"{name}.csv"


def report_backtest(name, cover, **arguments):
    """Print the main rules' totals. Return the saving of replenish on the best cover rule, and the seconds."""
    result, seconds = timed(lambda: mi.backtest(data_path(name), cover=cover, **arguments))
    costs = result.total["cost"]
    best = costs.filter(like="cover").idxmin()
    print(f"{name}, {seconds:.0f} s\n{result.total.loc[['replenish', 'plan', 'normal formula', best]].round(3)}")
    savings = 1 - costs["replenish"] / costs[["plan", best]]
    print(f"  saves {savings['plan']:.1%} on plan ({verdict(savings['plan'] > 0)}), and {savings[best]:.1%} on {best}")
    return savings[best], seconds


def retail():
    mean = mi.read_history(data_path("retail_sales")).iloc[:, -13:].mean(axis=1).round()
    stock = {"on_hand": mean, "on_order": pd.DataFrame({1: mean, 2: mean}), "in_stock": data_path("retail_in_stock")}
    orders, seconds = timed(lambda: mi.replenish(data_path("retail_sales"), **stock, **RETAIL))
    print(f"replenish: {orders.method.value_counts().to_dict()} in {seconds:.1f} s (under 5: {verdict(seconds < 5)})")
    saving, seconds = report_backtest("retail_sales", np.arange(2, 4.01, 0.25), in_stock=stock["in_stock"], **RETAIL)
    print(f"  at least 12%: {verdict(saving >= 0.12)}; under 3 minutes: {verdict(seconds < 180)}\n")


def monthly():
    report_backtest("carparts", np.arange(3, 12.01, 0.25), periods=12, lead_time=3, **COSTS)
    report_backtest("hospital", np.arange(2.5, 4.01, 0.05), periods=12, lead_time=2, **COSTS)


def daily_catalogue(items, days=1826):
    """Return a history and each item's base rate of demand.

    Most items are slow. All have a weekly and a yearly pattern, and a variance of about twice the mean.
    """
    random = np.random.default_rng(0)
    dates = pd.date_range("2020-01-01", periods=days)
    weekly = np.where(dates.day_of_week >= 5, 1.3, 1)
    yearly = 1 + 0.3 * np.sin(2 * np.pi * np.arange(days) / 365.25)
    rates = random.lognormal(0, 1.2, items)
    sales = np.column_stack([random.negative_binomial(rates * factor, 0.5) for factor in weekly * yearly])
    index = pd.Index([f"item {item}" for item in range(items)], name="item")
    return pd.DataFrame(sales, index, dates, copy=False), rates


def timed_with_peak_memory(task):
    """Return the result, the seconds, and the most gigabytes that this process and its workers held together.

    Memory is sampled ten times a second.
    """
    done = threading.Event()
    samples = [0]
    parent = psutil.Process()

    def watch():
        while not done.wait(0.1):
            with suppress(psutil.Error):
                processes = [parent, *parent.children(recursive=True)]
                samples.append(sum(process.memory_info().rss for process in processes))

    threading.Thread(target=watch).start()
    try:
        result, seconds = timed(task)
        return result, seconds, max(samples) / 1e9
    finally:
        done.set()


def large(verb, items=30_000):
    history, rates = daily_catalogue(int(items))
    arguments = {"lead_time": 14, "holding_cost": 0.01, "shortage_cost": 1}
    if verb == "replenish":
        due = np.random.default_rng(1).poisson(rates[:, None], (len(rates), 15))
        arguments |= {"on_hand": 5 * due[:, 0], "on_order": due[:, 1:]}
    table, seconds, peak = timed_with_peak_memory(lambda: getattr(mi, verb)(history, **arguments))
    limit = 300 if verb == "replenish" else 600
    print(f"{verb}: {table.method.value_counts().to_dict()} {table.attrs}")
    print(
        f"  {seconds:.0f} s (under {limit}: {verdict(seconds < limit)}), {peak:.2f} GB (within 4: {verdict(peak <= 4)})"
    )


if __name__ == "__main__":
    if sys.argv[1:]:
        benchmark = {"retail": retail, "monthly": monthly, "large": large}[sys.argv[1]]
        benchmark(*sys.argv[2:])
    else:
        print_machine()
        for case in (["retail"], ["monthly"], ["large", "replenish"], ["large", "plan"]):
            subprocess.run([sys.executable, __file__, *case], check=True)
