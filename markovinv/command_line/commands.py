"""The command ``markovinv plan``."""

import argparse
import dataclasses
import logging
import os
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NoReturn

from chains import InputError
from markovinv.catalogue.item import DISTRIBUTIONS
from markovinv.catalogue.item_terms import CHECKS
from markovinv.catalogue.planning import MAX_STATES, PERIODS, plan
from markovinv.command_line.item_file import read_item_file
from markovinv.command_line.plan_file import plan_text, require_writable, write_plan
from markovinv.reading.history import history_from
from markovinv.reading.options import CHOICES, Reading
from markovinv.version import __version__

_TERMS = {
    "lead_time": "periods from an order to its arrival",
    "review_period": "periods between orders (default: 1)",
    "holding_cost": "per unit and period",
    "shortage_cost": "per unit of demand lost",
    "fill_rate": "a target such as 0.98: the share of demand met at once",
    "service_level": "a target such as 0.95: the share of periods with no shortage",
    "delivery_probability": "plan for an unreliable supplier and backorders, in place of a lead time",
}
_READING = {
    "layout": "a row per item, a column per item, or a row per sale",
    "sheet": "the sheet of a workbook",
    "keys": "the columns that name an item, separated by commas",
    "date_column": "for the long layout",
    "quantity_column": "for the long layout",
    "date_order": "of dates such as 01/02/2025",
    "period": "what to add up the sales of the long layout by",
    "decimal": "the decimal mark",
    "encoding": "such as cp1250",
    "returns": "drop negative quantities, or subtract them from the period's sales",
}
_BUDGETS = {
    "--max-states": (MAX_STATES, "simulate items beyond this"),
    "--periods": (PERIODS, "of each simulation"),
    "--seed": (0, "of the simulations"),
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"markovinv: {message}; see {self.prog} --help\n")


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    try:
        return _plan(options)
    except (InputError, OSError, MemoryError) as error:
        _say(f"markovinv: {' '.join(str(error).split()) or 'out of memory'}")
        return 1
    except KeyboardInterrupt:
        _say("markovinv: stopped; nothing was written")
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="markovinv", description="Exact inventory control with Markov chains.")
    parser.add_argument("--version", action="version", version=__version__)
    summary = "find the best base-stock level for every item in a sales file"
    command = parser.add_subparsers(dest="command", required=True).add_parser(
        "plan", help=summary, description=summary, allow_abbrev=False
    )
    command.add_argument("file", metavar="FILE", help="CSV, TSV or Excel, of up to 50 MB")
    command.add_argument(
        "-o", "--output", metavar="FILE", type=Path, help="a CSV or TSV file (default: print the plan)"
    )
    terms = command.add_argument_group("parameters, in the periods of the file")
    for name, meaning in _TERMS.items():
        terms.add_argument(
            f"--{name.replace('_', '-')}",
            type=float,
            metavar="X",
            help=meaning,
            default=1 if name == "review_period" else None,
        )
    terms.add_argument("--items", metavar="FILE", help="a table of any of these by item; the flags fill its gaps")
    reading = command.add_argument_group("reading, needed only where the file is ambiguous")
    for name, meaning in _READING.items():
        metavar = "MARK" if name == "decimal" else None if name in CHOICES else "NAME"
        reading.add_argument(f"--{name.replace('_', '-')}", choices=CHOICES.get(name), metavar=metavar, help=meaning)
    solving = command.add_argument_group("solving")
    solving.add_argument(
        "--distribution", choices=DISTRIBUTIONS, default="empirical", help="of demand (default: %(default)s)"
    )
    for flag, (default, meaning) in _BUDGETS.items():
        solving.add_argument(flag, type=int, default=default, metavar="N", help=f"{meaning} (default: %(default)s)")
    solving.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler (default: the local cores)")
    return parser


def _plan(options: argparse.Namespace) -> int:
    if options.output:
        options.output = Path(os.path.expanduser(options.output))
        require_writable(options.output, filter(None, [options.file, options.items]))
    terms: dict[str, Any] = {
        name: None if getattr(options, name) is None else check(name, getattr(options, name))
        for name, check in CHECKS.items()
    }
    keys = tuple(name.strip() for name in options.keys.split(",")) if options.keys else ()
    reading = Reading(keys=keys, **{name: getattr(options, name) for name in _READING if name != "keys"})
    history = history_from(options.file, reading)
    if options.items:
        terms = read_item_file(
            options.items, history.index, terms, dataclasses.replace(reading, sheet=None, encoding=None)
        )
    with _cluster(options.scheduler) as executor:
        settings = {name: getattr(options, name) for name in ("distribution", "max_states", "periods", "seed")}
        table = plan(history, executor=executor, **terms, **settings)
    counts = table["method"].value_counts()
    if counts.get("failed") == len(table):
        raise InputError(f"no item could be planned; for the first, {table['note'].iloc[0]}")
    if options.output:
        write_plan(table, options.output)
    else:
        sys.stdout.buffer.write(plan_text(table).encode())
        sys.stdout.flush()
    _say(f"Read {history.attrs['description']}.", *(f"Note: {note}." for note in reading.notes))
    failed = f"; {counts['failed']:,} not planned, each with a note" if "failed" in counts else ""
    _say(f"Planned {counts.get('exact', 0):,} items exactly and {counts.get('simulation', 0):,} by simulation{failed}.")
    return 0


@contextmanager
def _cluster(address: str | None) -> Iterator[Any]:
    """Dask's log is muted, since it has pages on a lost scheduler, which the plan reports in one line."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask: install the extra "cluster", with pip install ".[cluster]"') from None
    with ExitStack() as stack:
        logging.disable(logging.ERROR)
        stack.callback(logging.disable, logging.NOTSET)
        try:
            client = Client(address, timeout=5, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(f"cannot reach the scheduler {address}: {error}") from None
        stack.enter_context(client)
        yield client


def _say(*lines: str) -> None:
    print(*lines, sep="\n", file=sys.stderr)
