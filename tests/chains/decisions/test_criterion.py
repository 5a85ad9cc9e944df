import re

import pytest
from published import ROOT

import markovinv as mi
from chains.decisions.problem import checked_problem


@pytest.mark.parametrize(
    ("given", "criterion", "text"),
    [
        ({}, "average", "average"),
        ({"discount": 0.9}, "discounted", "discount 0.9"),
        ({"discount": 0}, "discounted", "discount 0"),
        ({"horizon": 3}, "finite horizon", "horizon 3"),
        ({"horizon": 3, "discount": 1}, "finite horizon", "horizon 3"),
        ({"horizon": 3, "discount": 0.5}, "finite horizon", "horizon 3, discount 0.5"),
        ({"discount": 1, "may_end": True}, "total", "total"),
    ],
)
def test_the_arguments_give_one_criterion(given, criterion, text):
    problem = checked_problem(1e-6, None, **given)
    assert (problem.criterion, str(problem), problem.is_average) == (criterion, text, criterion == "average")


def test_a_fast_path_is_told_the_criterion():
    seen = []

    class Watched(mi.DecisionProcess):
        def bellman_operator(self, problem):
            seen.append(problem.criterion)
            return super().bellman_operator(problem)

    mi.optimal_policy(Watched([[[1]]], costs=1), discount=0.5)
    assert seen == ["discounted"]


def test_no_other_file_works_the_criterion_out():
    worked_out = re.compile(r"\.(is_average|until_the_end)\b|(if|not) problem\.horizon|problem\.horizon (or|and|is)\b")
    sources = [path for package in ("chains", "builders", "markovinv") for path in (ROOT / package).rglob("*.py")]
    assert [path.name for path in sources if worked_out.search(path.read_text())] == ["problem.py"]
