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


def data(name):
    return Path(os.environ["MARKOVINV_DATA"]) / f"{name}.csv"


def replayed(name, cover, **terms):
    result, seconds = timed(lambda: mi.backtest(data(name), cover=cover, **terms))
    costs = result.total["cost"]
    best = costs.filter(like="cover").idxmin()
    print(f"{name}, {seconds:.0f} s\n{result.total.loc[['replenish', 'plan', 'normal formula', best]].round(3)}")
    savings = 1 - costs["replenish"] / costs[["plan", best]]
    print(f"  saves {savings['plan']:.1%} on plan ({verdict(savings['plan'] > 0)}), and {savings[best]:.1%} on {best}")
    return savings[best], seconds


def retail():
    mean = mi.read_history(data("retail_sales")).iloc[:, -13:].mean(axis=1).round()
    stock = {"on_hand": mean, "on_order": pd.DataFrame({1: mean, 2: mean}), "in_stock": data("retail_in_stock")}
    orders, seconds = timed(lambda: mi.replenish(data("retail_sales"), **stock, **RETAIL))
    print(f"replenish: {orders.method.value_counts().to_dict()} in {seconds:.1f} s (under 5: {verdict(seconds < 5)})")
    saving, seconds = replayed("retail_sales", np.arange(2, 4.01, 0.25), in_stock=stock["in_stock"], **RETAIL)
    print(f"  at least 12%: {verdict(saving >= 0.12)}; under 3 minutes: {verdict(seconds < 180)}\n")


def monthly():
    replayed("carparts", np.arange(3, 12.01, 0.25), periods=12, lead_time=3, **COSTS)
    replayed("hospital", np.arange(2.5, 4.01, 0.05), periods=12, lead_time=2, **COSTS)


def generated(items, days=1826):
    """Mostly slow items, with a weekly and a yearly pattern, and variance about twice the mean."""
    random, dates = np.random.default_rng(0), pd.date_range("2020-01-01", periods=days)
    pattern = (1 + 0.3 * (dates.day_of_week >= 5)) * (1 + 0.3 * np.sin(2 * np.pi * np.arange(days) / 365.25))
    rates = random.lognormal(0, 1.2, items)
    sales = np.column_stack([random.negative_binomial(rates * factor, 0.5) for factor in pattern])
    return pd.DataFrame(
        sales, pd.Index([f"item {item}" for item in range(items)], name="item"), dates, copy=False
    ), rates


def with_peak(task):
    """Also the most gigabytes that this process and its workers held together, sampled ten times a second."""
    done, peaks, own = threading.Event(), [0], psutil.Process()

    def watch():
        while not done.wait(0.1):
            with suppress(psutil.Error):
                peaks.append(sum(process.memory_info().rss for process in (own, *own.children(recursive=True))))

    threading.Thread(target=watch).start()
    try:
        return *timed(task), max(peaks) / 1e9
    finally:
        done.set()


def large(verb, items=30_000):
    history, rates = generated(int(items))
    terms = {"lead_time": 14, "holding_cost": 0.01, "shortage_cost": 1}
    if verb == "replenish":
        due = np.random.default_rng(1).poisson(rates[:, None], (len(rates), 15))
        terms |= {"on_hand": 5 * due[:, 0], "on_order": due[:, 1:]}
    table, seconds, peak = with_peak(lambda: getattr(mi, verb)(history, **terms))
    limit = 300 if verb == "replenish" else 600
    print(f"{verb}: {table.method.value_counts().to_dict()} {table.attrs}")
    print(
        f"  {seconds:.0f} s (under {limit}: {verdict(seconds < limit)}), {peak:.2f} GB (within 4: {verdict(peak <= 4)})"
    )


if __name__ == "__main__":
    if sys.argv[1:]:
        {"retail": retail, "monthly": monthly, "large": large}[sys.argv[1]](*sys.argv[2:])
    else:
        print_machine()
        for case in (["retail"], ["monthly"], ["large", "replenish"], ["large", "plan"]):
            subprocess.run([sys.executable, __file__, *case], check=True)
