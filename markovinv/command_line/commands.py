"""Runs the commands."""

import argparse
import logging
import os
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from chains import InputError
from markovinv.command_line.item_file import read_item_file
from markovinv.command_line.output_file import print_table, print_text, require_writable, write_tables
from markovinv.command_line.parser import READING, TERMS, parser
from markovinv.command_line.stock_file import read_stock_file
from markovinv.planning.backtesting.backtest import backtest
from markovinv.planning.catalogue.plan import plan
from markovinv.planning.item_parameters import checked_parameter
from markovinv.planning.replenishment.replenish import replenish
from markovinv.reading.history import history_from
from markovinv.reading.options import File, Reading
from markovinv.reading.questions import OpenQuestions

_FILES = ("file", "items", "stock", "in_stock", "forecast")
_SETTINGS = ("distribution", "max_states", "periods", "seed", "cover")


def main(arguments: Sequence[str] | None = None) -> int:
    options = parser().parse_args(arguments)
    try:
        return _run(options)
    except OpenQuestions as error:
        _say(f"markovinv: {error.for_shell(['markovinv', *(sys.argv[1:] if arguments is None else arguments)])}")
        return 1
    except (InputError, OSError, MemoryError) as error:
        _say(f"markovinv: {' '.join(str(error).split()) or 'out of memory'}")
        return 1
    except KeyboardInterrupt:
        _say("markovinv: stopped; nothing was written")
        return 130


def _run(options: argparse.Namespace) -> int:
    given = vars(options)
    if given.get("output"):
        options.output = Path(os.path.expanduser(options.output))
        require_writable(options.output, filter(None, map(given.get, _FILES)))
    terms = {name: checked_parameter(name, given[name]) for name in TERMS if name in given}
    keys = tuple(name.strip() for name in options.keys.split(",")) if options.keys else ()
    reading = Reading(keys=keys, **{name: given[name] for name in READING if name != "keys"})
    history = history_from(options.file, reading)
    if options.command == "read":
        print_text("\n".join([*_as_read(history, reading), _first_rows(history), ""]))
        return 0
    beside = reading.for_another_file()
    if options.items:
        terms = read_item_file(options.items, history.index, terms, beside)
    if given.get("stock"):
        terms |= read_stock_file(options.stock, history.index, terms["lead_time"], beside)
    terms |= {name: File(given[name], beside) for name in ("in_stock", "forecast") if given.get(name)}
    terms |= {name: given[name] for name in _SETTINGS if name in given}
    with _cluster(options.scheduler) as executor:
        command = {"plan": _plan, "replenish": _replenish, "backtest": _backtest}[options.command]
        summary = command(history, terms | {"executor": executor}, options.output)
    _say(*_as_read(history, reading), summary)
    return 0


def _as_read(history: Any, reading: Reading) -> list[str]:
    return [f"Read {history.attrs['description']}.", *(f"Note: {note}." for note in reading.notes)]


def _first_rows(history: Any) -> str:
    shown = history.head(10).rename_axis(columns=None)
    return str(shown.to_string(max_cols=10, float_format="{:g}".format, na_rep="", sparsify=False))


def _plan(history: Any, terms: dict[str, Any], output: Path | None) -> str:
    counts, failed = _delivered(plan(history, **terms), output, "planned")
    return f"Planned {counts['exact']:,} items exactly and {counts['simulation']:,} by simulation{failed}."


def _replenish(history: Any, terms: dict[str, Any], output: Path | None) -> str:
    table = replenish(history, **terms)
    counts, failed = _delivered(table, output, "ordered")
    methods = ", ".join(f"{method} {count:,}" for method, count in counts.items() if method != "failed")
    ordered = f"{table['order'].sum():,} units of {(table['order'] > 0).sum():,} items"
    return f"Demand: {table.attrs['demand']}.\nOrder {ordered} (methods: {methods}){failed}."


def _backtest(history: Any, terms: dict[str, Any], output: Path | None) -> str:
    result = backtest(history, **terms)
    if output:
        write_tables({"by item": result.by_item, "total": result.total.reset_index()}, output)
    print_table(result.total.reset_index())
    periods, notes = result.by_period.index, result.by_item.query("rule == 'replenish' and note != ''")
    remark = f" {len(notes):,} items have a note, such as: {notes['note'].iloc[0]}." if len(notes) else ""
    return f"Replayed {len(periods):,} periods, from {periods[0]} to {periods[-1]}.{remark}"


def _delivered(table: Any, output: Path | None, verb: str) -> tuple[Counter[str], str]:
    """The count of each method, and a word on any items that failed."""
    counts = Counter(table["method"])
    if counts["failed"] == len(table):
        raise InputError(f"no item could be {verb}; for the first, {table['note'].iloc[0]}")
    if output:
        write_tables({"plan" if verb == "planned" else "orders": table}, output)
    else:
        print_table(table)
    return counts, f"; {counts['failed']:,} not {verb}, each with a note" if counts["failed"] else ""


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
