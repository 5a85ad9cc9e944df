"""`read_history` beside `pandas.read_csv` on large generated files, and the refusal of files that unpack too far."""

import gzip
import resource
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
from timing import in_fresh_process, peak_gigabytes, print_machine, timed, verdict

import markovinv as mi

RUNS = 5
MAX_TIME_RATIO = 3
MAX_GIGABYTES = 2.5


def write_wide(path):
    """Write a file with a row per item, and return its total quantity."""
    random = np.random.default_rng(0)
    sales = random.poisson(random.lognormal(-0.7, 1.2, (30_490, 1)), (30_490, 1_941)).astype(np.int16)
    keys = pd.MultiIndex.from_product([[f"S{n}" for n in range(10)], [f"FOOD_{n}" for n in range(3_049)]])
    days = [f"d_{day + 1}" for day in range(1_941)]
    pd.DataFrame(sales, keys.set_names(["store_id", "item_id"]), days).to_csv(path)
    return int(sales.sum())


def write_long(path, has_order_numbers=False):
    """Write a file with a row per sale, and return its total quantity."""
    random = np.random.default_rng(0)
    rows = 10_000_000
    days = pd.date_range("2021-01-01", periods=1_000).strftime("%Y-%m-%d")
    columns = {
        "date": pd.Categorical.from_codes(np.sort(random.integers(1_000, size=rows)), days),
        "store": random.integers(10, size=rows),
        "sku": pd.Categorical.from_codes(random.integers(3_000, size=rows), [f"A-{n}" for n in range(3_000)]),
        "quantity": random.poisson(2, rows) + 1,
        "price": random.integers(100, 9_000, rows) / 100,
    }
    if has_order_numbers:
        columns["order"] = np.arange(rows) // 3 + 10**7
    pd.DataFrame(columns).to_csv(path, index=False)
    return int(columns["quantity"].sum())


def measure_read_history(path, options):
    """Return the seconds, the peak memory in GB, and the total quantity that was read."""
    history, seconds = timed(lambda: mi.read_history(path, **options))
    return seconds, peak_gigabytes(), history.to_numpy().sum()


def measure_read_csv(path):
    return timed(lambda: pd.read_csv(path))[1]


def compare(name, path, total, **options):
    runs = [
        (*in_fresh_process(measure_read_history, path, options), in_fresh_process(measure_read_csv, path))
        for _ in range(RUNS)
    ]
    seconds, peak, total_read, pandas_seconds = np.median(runs, axis=0)
    assert total_read == total
    time_verdict = verdict(seconds <= MAX_TIME_RATIO * pandas_seconds)
    memory_verdict = verdict(peak <= MAX_GIGABYTES)
    print(f"{name}, {path.stat().st_size / 1e6:.0f} MB: {seconds:.1f} s, pandas {pandas_seconds:.1f} s", end=", ")
    print(f"{seconds / pandas_seconds:.1f} times ({time_verdict}); {peak:.2f} GB ({memory_verdict})")


def measure_refusal(path):
    """Return the message, the seconds and the peak memory, with 1.5 GB of address space for a file of 3 GB."""
    resource.setrlimit(resource.RLIMIT_AS, (1_500_000_000, resource.RLIM_INFINITY))

    def attempt():
        try:
            mi.read_history(path)
        except mi.InputError as error:
            return str(error).partition(": ")[2]

    return *timed(attempt), peak_gigabytes()


def refuse_bombs(folder):
    """Write small archives that unpack to 3 GB, and print how they are refused."""
    block = b"bolt,2025-01-01,1\n" * 1_000_000
    (folder / "bomb.gz").write_bytes(gzip.compress(block) * 170)
    archive = zipfile.ZipFile(folder / "bomb.zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1)
    with archive, archive.open("sales.csv", "w", force_zip64=True) as member:
        member.writelines([block] * 170)
    for name in ("bomb.gz", "bomb.zip"):
        message, seconds, peak = in_fresh_process(measure_refusal, folder / name)
        print(f"{name}: {message!r} after {seconds:.1f} s, in {peak:.2f} GB")


if __name__ == "__main__":
    print_machine()
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "sales.csv"
        compare("30,490 by 1,941", path, write_wide(path))
        compare("10 million rows", path, write_long(path))
        compare("The same with order numbers", path, write_long(path, has_order_numbers=True), keys=["store", "sku"])
        refuse_bombs(Path(scratch))
