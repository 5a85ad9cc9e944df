"""Shared by the tests and by the examples in docstrings."""

import os
import sys
from importlib.util import find_spec

import pytest

os.environ["MPLBACKEND"] = "agg"

_NEEDS_AN_EXTRA = {"chains/decisions/from_storm.py": "stormpy", "markovinv/learning": "gymnasium"}
collect_ignore = [path for path, package in _NEEDS_AN_EXTRA.items() if find_spec(package) is None]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
