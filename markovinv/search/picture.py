"""The picture of a search."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from typing import Any

from chains import InputError, TooLargeError
from chains.pictures.canvas import BLUE, GREEN, VERMILION, axes, whole_ticks
from chains.running.deferred import Axes
from markovinv.evaluation import Evaluation, evaluate
from markovinv.search.trace import TraceRow, split_cost

_NEIGHBOURS = 6
_MOST_STATES_TO_SOLVE = 300_000
_NOT_PARAMETERS = ("cost", "error_bound", "holding_part", "shortage_part", "fill_rate", "service_level")


def draw_search(winner: Evaluation, method: str, trace: Sequence[TraceRow], model: Any, ax: Axes | None) -> Axes:
    ax = axes(ax)
    best = min(trace, key=lambda row: abs(row["cost"] - winner.cost))
    names = [name for name in best if name not in _NOT_PARAMETERS and not isinstance(best[name], tuple)]
    if not names:
        raise InputError("this family has no parameter to draw the cost against")
    name = next((name for name in ("level", "S", "distributor") if name in names), names[0])
    chosen: Any = getattr(winner.policy, name, best[name])
    held = [other for other in names if other != name and method != "critical-fractile"]
    rows = {row[name]: row for row in trace if all(row[other] == best[other] for other in held)}
    rows |= _neighbours(winner, method, model, name, rows)
    values = sorted(value for value in rows if name != "distributor" or value <= 2 * chosen + 10)
    for column, label, style in (
        ("cost", "cost", {"color": BLUE, "marker": "o", "markersize": 4}),
        ("holding_part", "holding and ordering", {"color": GREEN, "linestyle": "--"}),
        ("shortage_part", "shortage", {"color": VERMILION, "linestyle": ":"}),
    ):
        if known := [value for value in values if column in rows[value]]:
            ax.plot(known, [rows[value][column] for value in known], label=label, **style)
    rough = [value for value in values if rows[value].get("error_bound", 0) > 1e-3 * abs(rows[value]["cost"])]
    costs, errors = ([rows[value][column] for value in rough] for column in ("cost", "error_bound"))
    ax.errorbar(rough, costs, errors, fmt="none", color=BLUE)
    ax.plot([chosen], [winner.cost], "*", color="black", markersize=13, label=f"chosen: {name} {chosen}")
    ax.set(xlabel=name + "".join(f", at {other} {best[other]}" for other in held), ylabel="cost per period")
    if all(isinstance(value, int) for value in values):
        whole_ticks(ax.xaxis)
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.15 * (high - low))
    ax.legend(loc="upper center", ncols=2)
    return ax


def _neighbours(winner: Evaluation, method: str, model: Any, name: str, rows: dict[Any, Any]) -> dict[Any, Any]:
    """A search solves few levels, and drops losers early. Fill in the curve where that is quick."""
    chosen, states, filled = getattr(winner.policy, name, None), winner.states, {}
    if model is None or not isinstance(chosen, Real) or not states or states > _MOST_STATES_TO_SOLVE:
        return {}
    stride = max(1, int(chosen) // 40)  # type: ignore[call-overload]
    nearby = [chosen + step * stride for step in range(-_NEIGHBOURS, _NEIGHBOURS + 1)]
    for value in rows if method in ("exhaustive", "sample-path") else {*rows, *nearby}:
        with suppress(InputError, TooLargeError, TypeError):
            found = evaluate(model, replace(winner.policy, **{name: value}), tolerance=1e-4)
            filled[value] = {"cost": found.cost, **split_cost(found.cost, found.shortage_cost)}
    return filled
