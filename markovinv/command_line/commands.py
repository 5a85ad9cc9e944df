"""Runs a command: reads its files, calls its verb, and writes the result. Messages go to standard error."""

from __future__ import annotations

import argparse
import logging
import os
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from chains import InputError
from chains.running.deferred import pd
from markovinv.command_line.item_file import read_item_file
from markovinv.command_line.option_files import with_option_files
from markovinv.command_line.output_file import print_table, print_text, require_writable, write_tables
from markovinv.command_line.parser import (
    INPUT_FILE_FLAGS,
    PARAMETER_FLAGS,
    READING_FLAGS,
    SOLVER_FLAGS,
    build_parser,
    flags_with_values,
)
from markovinv.command_line.stock_file import read_stock_file
from markovinv.planning.backtesting.backtest import backtest
from markovinv.planning.catalogue.plan import plan
from markovinv.planning.item_parameters import checked_parameter
from markovinv.planning.replenishment.replenish import replenish
from markovinv.reading.history import history_from
from markovinv.reading.options import FileWithReading, Reading
from markovinv.reading.questions import OpenQuestions

# Shells report a program that Ctrl-C ended as 128 plus the number of SIGINT.
_INTERRUPTED = 130
_PREVIEW_ROWS = 10
_PREVIEW_COLUMNS = 10
_SCHEDULER_TIMEOUT_SECONDS = 5


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command that the arguments name, by default those of the process, and return its exit status."""
    typed = sys.argv[1:] if arguments is None else arguments
    parser = build_parser()
    try:
        words, option_files = with_option_files(typed, flags_with_values(parser))
        _run(parser.parse_args(words), option_files)
    except OpenQuestions as error:
        _report(f"markovinv: {error.for_shell(['markovinv', *typed])}")
        return 1
    except (InputError, OSError, MemoryError) as error:
        one_line = " ".join(str(error).split())
        _report(f"markovinv: {one_line or 'out of memory'}")
        return 1
    except KeyboardInterrupt:
        _report("markovinv: stopped; nothing was written")
        return _INTERRUPTED
    return 0


def _run(options: argparse.Namespace, option_files: list[str]) -> None:
    output = _checked_output(options, option_files)
    parameters = {name: checked_parameter(name, value) for name, value in _values(options, PARAMETER_FLAGS).items()}
    reading = _reading(options)
    history = history_from(options.file, reading)
    if options.command == "read":
        print_text("\n".join([*_reading_report(history, reading), _preview(history), ""]))
        return
    arguments = _verb_arguments(options, parameters, history, reading.for_another_file())
    run_verb = {"plan": _run_plan, "replenish": _run_replenish, "backtest": _run_backtest}[options.command]
    with _dask_client(options.scheduler) as executor:
        summary = run_verb(history, arguments | {"executor": executor}, output)
    _report(*_reading_report(history, reading), summary)


def _values(options: argparse.Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Return the values of those flags that the command has."""
    return {name: getattr(options, name) for name in names if name in options}


def _checked_output(options: argparse.Namespace, option_files: list[str]) -> Path | None:
    if options.command == "read" or options.output is None:
        return None
    output = Path(os.path.expanduser(options.output))
    require_writable(output, [*filter(None, _values(options, INPUT_FILE_FLAGS).values()), *option_files])
    return output


def _reading(options: argparse.Namespace) -> Reading:
    fields = _values(options, READING_FLAGS)
    fields["keys"] = tuple(name.strip() for name in options.keys.split(",")) if options.keys else ()
    return Reading(**fields)


def _verb_arguments(
    options: argparse.Namespace, parameters: Mapping[str, float | None], history: pd.DataFrame, reading: Reading
) -> dict[str, object]:
    """Return the verb's keyword arguments, from the flags and from the side tables that they name."""
    arguments: dict[str, object] = dict(parameters)
    if options.items:
        arguments |= read_item_file(options.items, history.index, parameters, reading)
    if "stock" in options and options.stock:
        arguments |= read_stock_file(options.stock, history.index, arguments["lead_time"], reading)
    for name, path in _values(options, ("in_stock", "forecast")).items():
        if path:
            arguments[name] = FileWithReading(path, reading)
    return arguments | _values(options, SOLVER_FLAGS)


def _reading_report(history: pd.DataFrame, reading: Reading) -> list[str]:
    return [f"Read {history.attrs['description']}.", *(f"Note: {note}." for note in reading.notes)]


def _preview(history: pd.DataFrame) -> str:
    first_rows = history.head(_PREVIEW_ROWS).rename_axis(columns=None)
    return first_rows.to_string(max_cols=_PREVIEW_COLUMNS, float_format="{:g}".format, na_rep="", sparsify=False)


def _run_plan(history: pd.DataFrame, arguments: Mapping[str, Any], output: Path | None) -> str:
    """Write the plan, and return a summary of it."""
    table = plan(history, **arguments)
    failures = _failure_summary(table, "planned")
    _write_or_print(table, "plan", output)
    counts = Counter(table["method"])
    return f"Planned {counts['exact']:,} items exactly and {counts['simulation']:,} by simulation{failures}."


def _run_replenish(history: pd.DataFrame, arguments: Mapping[str, Any], output: Path | None) -> str:
    """Write the orders, and return a summary of them."""
    table = replenish(history, **arguments)
    failures = _failure_summary(table, "ordered")
    _write_or_print(table, "orders", output)
    counts = Counter(table["method"])
    methods = ", ".join(f"{method} {count:,}" for method, count in counts.items() if method != "failed")
    ordered = f"{table['order'].sum():,} units of {(table['order'] > 0).sum():,} items"
    return f"Demand: {table.attrs['demand']}.\nOrder {ordered} (methods: {methods}){failures}."


def _run_backtest(history: pd.DataFrame, arguments: Mapping[str, Any], output: Path | None) -> str:
    """Print the totals, write the results by item if there is an output file, and return a summary."""
    result = backtest(history, **arguments)
    if output is not None:
        write_tables({"by item": result.by_item, "total": result.total.reset_index()}, output)
    print_table(result.total.reset_index())
    periods = result.by_period.index
    summary = f"Replayed {len(periods):,} periods, from {periods[0]} to {periods[-1]}."
    notes = result.by_item.query("rule == 'replenish' and note != ''")["note"]
    if len(notes):
        summary += f" {len(notes):,} items have a note, such as: {notes.iloc[0]}."
    return summary


def _failure_summary(table: pd.DataFrame, participle: str) -> str:
    """Return a clause that counts the items that failed, if any did. If all did, raise the error of the first."""
    failed = int((table["method"] == "failed").sum())
    if failed == len(table):
        raise InputError(f"no item could be {participle}; for the first, {table['note'].iloc[0]}")
    return f"; {failed:,} not {participle}, each with a note" if failed else ""


def _write_or_print(table: pd.DataFrame, sheet_name: str, output: Path | None) -> None:
    if output is None:
        print_table(table)
    else:
        write_tables({sheet_name: table}, output)


@contextmanager
def _dask_client(address: str | None) -> Iterator[object]:
    """Yield a client of the Dask scheduler at this address, or None if there is no address."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask: install the extra "cluster", with pip install ".[cluster]"') from None
    with ExitStack() as stack:
        # Dask logs pages about a lost scheduler, which the verbs report in one line.
        logging.disable(logging.ERROR)
        stack.callback(logging.disable, logging.NOTSET)
        try:
            client = Client(address, timeout=_SCHEDULER_TIMEOUT_SECONDS, set_as_default=False)
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(f"cannot reach the scheduler {address}: {error}") from None
        stack.enter_context(client)
        yield client


def _report(*lines: str) -> None:
    print(*lines, sep="\n", file=sys.stderr)
