"""The one loop that widens a range, and when each of its stopping rules gives up."""

import re

import pytest
from published import ROOT

import markovinv as mi
from chains.truncation.given_policy import (
    DriftError,
    OutOfRangeError,
    require_little_truncated,
    until_little_is_truncated,
    until_policy_fits,
)
from chains.truncation.widening import extra_range


def truncating(mass_by_widening, tried):
    def evaluate(problem):
        tried.append(problem.widening)
        mass = mass_by_widening(problem.widening)
        require_little_truncated([mi.Interval(mass, mass)], problem.widening, transitions=10**6)
        return problem.widening

    return evaluate


def test_a_geometric_tail_is_widened_until_its_mass_is_negligible():
    assert until_little_is_truncated(truncating(lambda widening: 0.1 ** (2**widening), []), mi.Problem()) == 4


def test_a_mass_that_does_not_fall_is_a_drift_unless_there_is_a_discount():
    def mass(widening):
        return 0.5 if widening < 6 else 0.0

    tried = []
    with pytest.raises(DriftError, match="drifts"):
        until_little_is_truncated(truncating(mass, tried), mi.Problem())
    assert tried == [0, 1, 2, 3]
    assert until_little_is_truncated(truncating(mass, []), mi.Problem(discount=0.9)) == 6


def test_a_hard_boundary_is_widened_only_while_the_model_can():
    def fitting_from(least):
        def evaluate(problem):
            if problem.widening < least:
                raise OutOfRangeError(f"left range {problem.widening}")
            return problem.widening

        return evaluate

    assert until_policy_fits(fitting_from(3), mi.Problem(), lambda problem: True) == 3
    with pytest.raises(OutOfRangeError, match="left range 2"):
        until_policy_fits(fitting_from(3), mi.Problem(), lambda problem: problem.widening < 2)
    with pytest.raises(DriftError, match="every range tried: left range 8"):
        until_policy_fits(fitting_from(99), mi.Problem(), lambda problem: True)


def test_the_extra_range_starts_at_nothing():
    assert [extra_range(mi.Problem(widening=widening), 5) for widening in range(4)] == [0, 5, 15, 35]


def test_one_file_sets_the_widening():
    sources = [path for package in ("chains", "builders", "markovinv") for path in (ROOT / package).rglob("*.py")]
    assert [path.name for path in sources if re.search(r"\bwidening=", path.read_text())] == ["widening.py"]
