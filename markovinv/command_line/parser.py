"""The commands and their options."""

import argparse
from pathlib import Path
from typing import Any, NoReturn

from markovinv.planning.catalogue import item_plan, plan
from markovinv.planning.replenishment import order_planner
from markovinv.reading.options import CHOICES, dashed
from markovinv.version import __version__

TERMS = {
    "lead_time": "periods from an order to its arrival",
    "review_period": "periods between orders (default: 1)",
    "holding_cost": "per unit and period",
    "shortage_cost": "per unit of demand lost",
    "fill_rate": "a target such as 0.98: the share of demand met at once",
    "service_level": "a target such as 0.95: the share of periods with no shortage",
    "delivery_probability": "plan for an unreliable supplier and backorders, in place of a lead time",
    "backorders": "unmet demand waits, at the shortage cost per unit and period; the plan then has s and S",
    "fixed_cost": "per order; the plan then has s and S",
    "pack_size": "orders are multiples of this",
    "minimum_order": "the least order, other than none",
}
READING = {
    "layout": "a row per item, a column per item, or a row per sale",
    "sheet": "the sheet of a workbook, or the file in a zip archive",
    "header_row": "the line of the titles, or 0 if there are none",
    "keys": "the columns that name an item, separated by commas; or none, for a file of one item",
    "date_column": "for the long layout; it may be several, as in Year,Month",
    "quantity_column": "for the long layout",
    "period_columns": "for a row per item: the first and the last period, as in W0:W51",
    "date_order": "of dates such as 01/02/2025",
    "period": "what to add up the sales of the long layout by",
    "decimal": "the decimal mark",
    "encoding": "such as cp1250",
    "returns": "drop negative quantities, or subtract them from the period's sales",
    "unit": "count in multiples of this, such as 0.25 or 12; results are then in such units",
    "skip_incomplete": "leave out rows with no item or no date",
}
_KINDS: dict[str, dict[str, Any]] = {
    "header_row": {"type": int, "metavar": "LINE"},
    "period_columns": {"metavar": "FIRST:LAST"},
    "decimal": {"choices": CHOICES["decimal"], "metavar": "MARK"},
    "unit": {"type": float, "metavar": "X"},
    "skip_incomplete": {"action": "store_true"},
    "backorders": {"action": "store_true"},
}

_SUMMARIES = {
    "read": "show how a sales file is read, and its first rows",
    "plan": "find the best base-stock level for every item in a sales file",
    "replenish": "find the order to place now for every item, from its sales and its stock",
    "backtest": "replay the last periods of a sales file under replenish and under simpler rules",
}
_NOT_TAKEN = {
    "plan": ("pack_size", "minimum_order"),
    "replenish": ("backorders", "fixed_cost"),
    "backtest": ("backorders", "fixed_cost", "delivery_probability"),
}
_STOCK = "a table of the keys, on_hand, and on_order_1, on_order_2, ... for what arrives in each coming period"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"markovinv: {message}; see {self.prog} --help\n")


def parser() -> argparse.ArgumentParser:
    root = _Parser(prog="markovinv", description="Exact inventory control with Markov chains.")
    root.add_argument("--version", action="version", version=__version__)
    commands = root.add_subparsers(dest="command", required=True)
    for name, summary in _SUMMARIES.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        command.add_argument(
            "file", metavar="FILE", help="the sales: CSV, TSV, Excel or Parquet, of up to 1 GB unpacked"
        )
        _add_reading(command)
        if name != "read":
            for add in (_add_files, _add_terms, _add_solving):
                add(command, name)
    return root


def _add_files(command: Any, name: str) -> None:
    written = "for the results by item" if name == "backtest" else "(default: print the result)"
    command.add_argument("-o", "--output", metavar="FILE", type=Path, help=f"a CSV, TSV or .xlsx file {written}")
    if name != "plan":
        is_now = name == "replenish"
        command.add_argument(
            "--stock", metavar="FILE", required=is_now, help=("" if is_now else "at the start: ") + _STOCK
        )
        command.add_argument("--in-stock", metavar="FILE", help="whether each item was in stock, by period")
        command.add_argument("--forecast", metavar="FILE", help="your own means of demand, by item and period")


def _add_terms(command: Any, name: str) -> None:
    terms = command.add_argument_group("parameters, in the periods of the file")
    for term, meaning in TERMS.items():
        if term not in _NOT_TAKEN.get(name, ()):
            default, kind = 1 if term == "review_period" else None, _KINDS.get(term, {"type": float, "metavar": "X"})
            terms.add_argument(dashed(term), help=meaning, default=default, **kind)
    terms.add_argument("--items", metavar="FILE", help="a table of any of these by item; the flags fill its gaps")


def _add_reading(command: Any) -> None:
    reading = command.add_argument_group("reading, needed only where the file is ambiguous")
    for name, meaning in READING.items():
        kind = _KINDS.get(name, {"choices": CHOICES[name]} if name in CHOICES else {"metavar": "NAME"})
        reading.add_argument(dashed(name), help=meaning, **kind)


def _add_solving(command: Any, name: str) -> None:
    solving = command.add_argument_group("solving")
    kinds = item_plan.DISTRIBUTIONS if name == "plan" else order_planner.DISTRIBUTIONS
    solving.add_argument("--distribution", choices=kinds, default=kinds[0], help="of demand (default: %(default)s)")
    budgets = {"max_states": (order_planner.MAX_STATES, "order by rule for items beyond this")}
    if name == "plan":
        budgets = {
            "max_states": (plan.MAX_STATES, "simulate items beyond this"),
            "periods": (plan.PERIODS, "of each simulation"),
            "seed": (0, "of the simulations"),
        }
    if name == "backtest":
        budgets["periods"] = 52, "to replay"
        solving.add_argument("--cover", type=float, nargs="+", metavar="X", help="periods of cover to compare with")
    for budget, (default, meaning) in budgets.items():
        solving.add_argument(
            dashed(budget), type=int, default=default, metavar="N", help=f"{meaning} (default: %(default)s)"
        )
    solving.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler (default: the local cores)")
