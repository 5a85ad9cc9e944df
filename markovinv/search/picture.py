"""Draws the cost of a search's candidates against one parameter of the policy."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from numbers import Real

from builders.core.adapter import ModelAdapter
from chains import InputError, TooLargeError
from chains.pictures.canvas import BLUE, GREEN, VERMILION, axes, whole_ticks
from chains.running.deferred import Axes
from markovinv.evaluation import Evaluation, evaluate
from markovinv.search.trace import TraceRow, split_cost

_NOT_PARAMETERS = ("cost", "error_bound", "holding_part", "shortage_part", "fill_rate", "service_level")
# The first of these that a policy has goes on the horizontal axis.
_PREFERRED_PARAMETERS = ("level", "S", "distributor")

# The curve is filled in with so many values on each side of the best. Their spacing is the best value divided by
# `_STRIDES_IN_THE_BEST`, and at least 1.
_NEIGHBOURS = 6
_STRIDES_IN_THE_BEST = 40
_MOST_STATES_TO_FILL_IN = 300_000
_FILL_IN_TOLERANCE = 1e-4

# An error bar is drawn where the error bound exceeds this share of the cost.
_VISIBLE_ERROR = 1e-3
# The share of the height that is added at the top for the legend.
_LEGEND_SPACE = 0.15


def draw_search(
    best: Evaluation,
    method: str,
    trace: Sequence[TraceRow],
    adapter: ModelAdapter | None,
    cost_name: str,
    ax: Axes | None,
) -> Axes:
    """Draw the cost against one parameter, with the others fixed at their best values."""
    ax = axes(ax)
    best_row = min(trace, key=lambda row: abs(row["cost"] - best.cost))
    parameters = [
        name for name, value in best_row.items() if name not in _NOT_PARAMETERS and not isinstance(value, tuple)
    ]
    if not parameters:
        raise InputError("this family has no parameter to draw the cost against")
    parameter = next((name for name in _PREFERRED_PARAMETERS if name in parameters), parameters[0])
    chosen = getattr(best.policy, parameter) if hasattr(best.policy, parameter) else best_row[parameter]

    # A scan upstream has only the best last level for each choice, so nothing is fixed in its picture.
    fixed = [] if method == "critical-fractile" else [name for name in parameters if name != parameter]
    rows = {row[parameter]: row for row in trace if all(row[name] == best_row[name] for name in fixed)}
    if adapter is not None:
        rows |= _filled_in(adapter, best, method, parameter, rows)
    values = sorted(rows)
    if parameter == "distributor":
        # The scan upstream may go far past the best level.
        values = [value for value in values if value <= 2 * chosen + 10]

    _draw_costs(ax, {value: rows[value] for value in values})
    ax.plot([chosen], [best.cost], "*", color="black", markersize=13, label=f"chosen: {parameter} {chosen}")
    ax.set(xlabel=parameter + "".join(f", at {name} {best_row[name]}" for name in fixed), ylabel=cost_name)
    if all(isinstance(value, int) for value in values):
        whole_ticks(ax.xaxis)
    bottom, top = ax.get_ylim()
    ax.set_ylim(bottom, top + _LEGEND_SPACE * (top - bottom))
    ax.legend(loc="upper center", ncols=2)
    return ax


def _draw_costs(ax: Axes, rows: Mapping[float, TraceRow]) -> None:
    """Draw the cost and its two parts where they are known, with error bars on the costs that are rough."""
    for column, label, style in (
        ("cost", "cost", {"color": BLUE, "marker": "o", "markersize": 4}),
        ("holding_part", "holding and ordering", {"color": GREEN, "linestyle": "--"}),
        ("shortage_part", "shortage", {"color": VERMILION, "linestyle": ":"}),
    ):
        known = [value for value, row in rows.items() if column in row]
        if known:
            ax.plot(known, [rows[value][column] for value in known], label=label, **style)

    rough = [value for value, row in rows.items() if row.get("error_bound", 0) > _VISIBLE_ERROR * abs(row["cost"])]
    costs = [rows[value]["cost"] for value in rough]
    errors = [rows[value]["error_bound"] for value in rough]
    ax.errorbar(rough, costs, errors, fmt="none", color=BLUE)


def _filled_in(
    adapter: ModelAdapter, best: Evaluation, method: str, parameter: str, tried: Collection[float]
) -> dict[float, TraceRow]:
    """New rows for the values that were tried and for some near the best, if the chain is small.

    A search evaluates few values, and leaves the cost of a poor one rough, so its own trace makes a poor curve.
    """
    is_numeric = isinstance(getattr(best.policy, parameter, None), Real)
    if not (is_numeric and best.states and best.states <= _MOST_STATES_TO_FILL_IN):
        return {}
    values = set(tried)
    if method not in ("exhaustive", "sample-path"):
        chosen = getattr(best.policy, parameter)
        stride = max(1, int(chosen) // _STRIDES_IN_THE_BEST)
        values.update(chosen + step * stride for step in range(-_NEIGHBOURS, _NEIGHBOURS + 1))

    rows: dict[float, TraceRow] = {}
    for value in values:
        # The policy may refuse a value, or not be a dataclass.
        with suppress(InputError, TooLargeError, TypeError):
            found = evaluate(adapter, replace(best.policy, **{parameter: value}), tolerance=_FILL_IN_TOLERANCE)
            rows[value] = {"cost": found.cost, **split_cost(found.cost, found.shortage_cost)}
    return rows
