"""Solves the problems of many items. Items often have the same problem, which is then solved only once."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any, TypeVar

from markovinv.parallel import run_cases
from markovinv.planning.result_tables import Row

_Problem = TypeVar("_Problem", bound=Hashable)


def solve_by_item(
    solve: Callable[[_Problem], Row], problems: Mapping[int, _Problem], executor: Any, progress_label: str
) -> dict[int, Row | Exception]:
    """Return each item's row, or the error that stopped its solve. Items with equal problems share one row."""
    distinct = list(dict.fromkeys(problems.values()))
    results = run_cases(solve, distinct, executor, progress_label, "items")
    by_problem = dict(zip(distinct, results, strict=True))
    return {item: by_problem[problem] for item, problem in problems.items()}
