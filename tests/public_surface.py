"""What programs can use: names, members, parameters, flags and columns.

To record a release: ``python tests/public_surface.py > tests/releases/COMMIT.json``.
"""

import argparse
import inspect
import json
from unittest.mock import patch

import markovinv as mi
from markovinv.command_line import main

OPERATORS = ("__call__", "__add__", "__len__", "__iter__", "__getitem__", "__array__", "__bool__")


def surface():
    """A flat dict: a signature for whatever is called, a word for anything else, and the settings of each flag."""
    found = {}
    for name in mi.__all__:
        value = getattr(mi, name)
        found[name] = _described(value)
        if isinstance(value, type):
            found |= {f"{name}.{member}": entry for member, entry in _members(value)}
            bases = [base.__name__ for base in value.__mro__[1:-1] if _is_public(base)]
            found |= {f"{name} is a {base}": "base" for base in bases}
    for result in _results():
        found |= {f"{type(result).__name__}.{name}": "attribute" for name in vars(result) if name[0] != "_"}
    for table, frame in _tables().items():
        found |= {f"{table} column {name}": place for place, name in enumerate(frame.columns)}
    return found | dict(_flags(_parser(), "markovinv"))


def _is_public(base):
    return base.__name__ in mi.__all__ or base.__module__ in ("builtins", "collections.abc")


def _described(value):
    if not callable(value):
        return "attribute"
    try:
        parameters = inspect.signature(value).parameters.values()
    except ValueError:
        return "callable"
    return [[parameter.name, parameter.kind.name, _default(parameter)] for parameter in parameters]


def _default(parameter):
    """A function's repr holds its address, which differs from run to run."""
    if parameter.default is parameter.empty:
        return None
    return "a function" if inspect.isfunction(parameter.default) else repr(parameter.default)


def _members(kind):
    own = [base for base in kind.__mro__ if base.__module__.split(".")[0] in ("chains", "builders", "markovinv")]
    for name in sorted({name for base in own for name in (*vars(base), *vars(base).get("__annotations__", ()))}):
        if name[0] != "_" or name in OPERATORS:
            is_field = name in getattr(kind, "__dataclass_fields__", ())
            yield name, "attribute" if is_field else _described(getattr(kind, name, None))


def _results():
    """Those that set their attributes when they are made."""
    solution = mi.DecisionProcess([[[1]]], costs=1).solve()
    measures, demand = mi.Measures({}, method=""), mi.SeasonalDemand([{1: 1}])
    return solution, solution.policy, measures, demand, mi.ConvergenceError(""), mi.TooLargeError("")


def _tables():
    """Those that programs read by column."""
    history, terms = {"bolt": [1, 0, 2, 1]}, {"lead_time": 0, "holding_cost": 1, "shortage_cost": 1}
    replay = mi.backtest(history, periods=1, **terms)
    return {
        "plan": mi.plan(history, **terms),
        "plan with a fixed cost": mi.plan(history, fixed_cost=1, **terms),
        "order list": mi.replenish(history, on_hand=0, **terms),
        "backtest total": replay.total,
        "backtest by item": replay.by_item,
    }


def _parser():
    with patch.object(argparse.ArgumentParser, "parse_args", autospec=True, side_effect=SystemExit) as parse:
        try:
            main([])
        except SystemExit:
            return parse.call_args.args[0]


def _flags(parser, command):
    for action in parser._actions:
        if isinstance(action.choices, dict):
            for name, subparser in action.choices.items():
                yield from _flags(subparser, f"{command} {name}")
            continue
        settings = {"default": repr(action.default), "required": action.required, "nargs": action.nargs}
        for flag in action.option_strings or [action.dest]:
            yield f"{command} {flag}", settings | {"type": getattr(action.type, "__name__", None)}
            yield from ((f"{command} {flag} {choice}", "choice") for choice in action.choices or ())


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in surface().items())
    print("{\n" + ",\n".join(lines) + "\n}")
