"""The commands and their flags."""

import argparse
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from markovinv.planning.backtesting import backtest
from markovinv.planning.catalogue import item_plan, plan
from markovinv.planning.replenishment import order_planner
from markovinv.reading.options import CHOICES, dashed
from markovinv.version import __version__

_COMMANDS = {
    "read": "show how a sales file is read, and its first rows",
    "plan": "find the best base-stock level for every item in a sales file",
    "replenish": "find the order to place now for every item, from its sales and its stock",
    "backtest": "replay the last periods of a sales file under replenish and under simpler rules",
}


class ParameterFlag(NamedTuple):
    """The flag of an item parameter, and the commands that take it. A number follows it, unless it is a switch."""

    help: str
    commands: tuple[str, ...] = ("plan", "replenish", "backtest")
    default: int | None = None
    is_switch: bool = False


# Each of these is passed to the verb under its name, and may also be a column of the --items file.
PARAMETER_FLAGS = {
    "lead_time": ParameterFlag("periods from an order to its arrival"),
    "review_period": ParameterFlag("periods between orders (default: 1)", default=1),
    "holding_cost": ParameterFlag("per unit and period"),
    "shortage_cost": ParameterFlag("per unit of demand lost"),
    "fill_rate": ParameterFlag("a target such as 0.98: the share of demand met at once"),
    "service_level": ParameterFlag("a target such as 0.95: the share of periods with no shortage"),
    "delivery_probability": ParameterFlag(
        "plan for an unreliable supplier and backorders, in place of a lead time", commands=("plan", "replenish")
    ),
    "backorders": ParameterFlag(
        "unmet demand waits, at the shortage cost per unit and period; the plan then has s and S",
        commands=("plan",),
        is_switch=True,
    ),
    "fixed_cost": ParameterFlag("per order; the plan then has s and S", commands=("plan",)),
    "pack_size": ParameterFlag("orders are multiples of this", commands=("replenish", "backtest")),
    "minimum_order": ParameterFlag("the least order, other than none", commands=("replenish", "backtest")),
}

# Each of these sets the field of `Reading` that has its name.
READING_FLAGS = {
    "layout": "a row per item, a column per item, or a row per sale",
    "sheet": "the sheet of a workbook, or the file in a zip archive",
    "header_row": "the line of the titles, or 0 if there are none",
    "keys": "the columns that name an item, separated by commas; or none, for a file of one item",
    "date_column": "for the long layout; it may be several, as in Year,Month",
    "quantity_column": "for the long layout; none, if each row is one unit",
    "period_columns": "for a row per item: the first and the last period, as in W0:W51",
    "date_order": "of dates such as 01/02/2025",
    "period": "what to add up the sales by",
    "decimal": "the decimal mark",
    "encoding": "such as cp1250",
    "returns": "drop negative quantities, or subtract them from the period's sales",
    "unit": "count in multiples of this, such as 0.25 or 12; results are then in such units",
    "skip_incomplete": "leave out rows with no item or no date",
}
# The keywords of `add_argument` for the reading flags that take neither a name nor just one of their choices.
_READING_KEYWORDS: dict[str, dict[str, Any]] = {
    "header_row": {"type": int, "metavar": "LINE"},
    "period_columns": {"metavar": "FIRST:LAST"},
    "decimal": {"choices": CHOICES["decimal"], "metavar": "MARK"},
    "unit": {"type": float, "metavar": "X"},
    "skip_incomplete": {"action": "store_true"},
}

# The flags that name a file that is read, and those that are passed to the verb as they are.
INPUT_FILE_FLAGS = ("file", "items", "stock", "in_stock", "forecast")
SOLVER_FLAGS = ("distribution", "max_states", "periods", "seed", "cover")

_STOCK_HELP = "a table of the keys, on_hand, and on_order_1, on_order_2, ... for what arrives in each coming period"
_EPILOG = "@FILE stands for the options in that file. A flag that comes later overrides them."


class _Parser(argparse.ArgumentParser):
    """A parser that reports a wrong flag in one line, without the usage."""

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"markovinv: {message}; see {self.prog} --help\n")


def build_parser() -> argparse.ArgumentParser:
    root = _Parser(prog="markovinv", description="Exact inventory control with Markov chains.")
    root.add_argument("--version", action="version", version=__version__)
    subparsers = root.add_subparsers(dest="command", required=True)
    for command, summary in _COMMANDS.items():
        parser = subparsers.add_parser(command, help=summary, description=summary, epilog=_EPILOG, allow_abbrev=False)
        parser.add_argument(
            "file", metavar="FILE", help="the sales: CSV, TSV, Excel or Parquet, of up to 1 GB unpacked"
        )
        _add_reading_flags(parser)
        if command != "read":
            _add_file_flags(parser, command)
            _add_parameter_flags(parser, command)
            _add_solver_flags(parser, command)
    return root


def flags_with_values(parser: argparse.ArgumentParser) -> set[str]:
    """Return the flags of any command after which a value follows."""
    flags: set[str] = set()
    for action in parser._actions:  # noqa: SLF001 (argparse has no public list of its flags)
        if isinstance(action.choices, dict):
            flags = flags.union(*map(flags_with_values, action.choices.values()))
        elif action.nargs is None:
            flags.update(action.option_strings)
    return flags


def _add_reading_flags(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading, needed only where the file is ambiguous")
    for name, meaning in READING_FLAGS.items():
        if name in _READING_KEYWORDS:
            group.add_argument(dashed(name), help=meaning, **_READING_KEYWORDS[name])
        elif name in CHOICES:
            group.add_argument(dashed(name), help=meaning, choices=CHOICES[name])
        else:
            group.add_argument(dashed(name), help=meaning, metavar="NAME")


def _add_file_flags(parser: argparse.ArgumentParser, command: str) -> None:
    purpose = "for the results by item" if command == "backtest" else "(default: print the result)"
    parser.add_argument(
        "-o", "--output", metavar="FILE", type=Path, help=f"a .csv, .tsv, .xlsx or .parquet file {purpose}"
    )
    if command == "plan":
        return
    if command == "replenish":
        parser.add_argument("--stock", metavar="FILE", required=True, help=_STOCK_HELP)
    else:
        parser.add_argument("--stock", metavar="FILE", help=f"at the start: {_STOCK_HELP}")
    parser.add_argument("--in-stock", metavar="FILE", help="whether each item was in stock, by period")
    parser.add_argument("--forecast", metavar="FILE", help="your own means of demand, by item and period")


def _add_parameter_flags(parser: argparse.ArgumentParser, command: str) -> None:
    group = parser.add_argument_group("parameters, in the periods of the file")
    for name, flag in PARAMETER_FLAGS.items():
        if command not in flag.commands:
            continue
        if flag.is_switch:
            group.add_argument(dashed(name), help=flag.help, default=flag.default, action="store_true")
        else:
            group.add_argument(dashed(name), help=flag.help, default=flag.default, type=float, metavar="X")
    group.add_argument("--items", metavar="FILE", help="a table of any of these by item; the flags fill its gaps")


def _add_solver_flags(parser: argparse.ArgumentParser, command: str) -> None:
    group = parser.add_argument_group("solving")

    def add_whole_number(flag: str, default: int, meaning: str) -> None:
        group.add_argument(flag, type=int, default=default, metavar="N", help=f"{meaning} (default: %(default)s)")

    choices = item_plan.DISTRIBUTIONS if command == "plan" else order_planner.DISTRIBUTIONS
    group.add_argument("--distribution", choices=choices, default=choices[0], help="of demand (default: %(default)s)")
    if command == "plan":
        add_whole_number("--max-states", plan.MAX_STATES, "simulate items beyond this")
        add_whole_number("--periods", plan.PERIODS, "of each simulation")
        add_whole_number("--seed", 0, "of the simulations")
    elif command == "replenish":
        add_whole_number("--max-states", order_planner.MAX_STATES, "order by rule for items beyond this")
    else:
        group.add_argument("--cover", type=float, nargs="+", metavar="X", help="periods of cover to compare with")
        add_whole_number("--max-states", order_planner.MAX_STATES, "order by rule for items beyond this")
        add_whole_number("--periods", backtest.PERIODS, "to replay")
    group.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler (default: the local cores)")
