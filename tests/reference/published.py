"""The reference values in tests/reference."""

import csv
from pathlib import Path

ROOT = Path(__file__).parents[2]


def rows(name):
    with (ROOT / "tests" / "reference" / f"{name}.csv").open() as file:
        return [{key: _parsed(text) for key, text in row.items()} for row in csv.DictReader(file)]


def label(row):
    return "-".join(map(str, list(row.values())[:3]))


def _parsed(text):
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text
