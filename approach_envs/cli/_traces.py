"""The flags that say how to read a trace."""

import argparse
import contextlib
import os
import sys
from typing import Any

from approach_envs.basics._checks import InputError
from approach_envs.files.traces._read import reading_of
from approach_envs.files.traces._trace import Trace
from approach_envs.games._game import GameOfGains
from approach_envs.rounds._registry import Entry

# The options of `read_trace`, each a flag of the same name.
_READING: dict[str, dict[str, Any]] = {
    "scale": {
        "metavar": "NUMBER|max|range",
        "help": "bring the values into the game's range: divide them by NUMBER, or by the largest "
        "(`max`), or map the smallest and the largest to the ends of the range (`range`)",
    },
    "costs": {
        "action": "store_true",
        "default": None,
        "help": "the values are costs, so negate them if the game's learner maximises",
    },
    "clip": {
        "action": "store_true",
        "default": None,
        "help": "cap the values at the NUMBER of --scale, in place of refusing larger ones",
    },
    "columns": {
        "nargs": "+",
        "metavar": "COLUMN",
        "help": "play only these columns, given by name or by position from 1",
    },
    "time": {"metavar": "COLUMN", "help": "the column that holds times or row numbers"},
    "machine": {
        "metavar": "COLUMN",
        "help": "the column that names the machine, if each row holds one machine's value",
    },
    "machines": {"nargs": "+", "metavar": "NAME", "help": "play only these machines"},
    "where": {
        "action": "extend",
        "nargs": "+",
        "metavar": "COLUMN=VALUE",
        "help": "read only the rows that have this value, such as those of one metric",
    },
    "truth": {
        "metavar": "FILE|COLUMN",
        "help": "the true values, if the other columns are forecasts. Each forecast's absolute "
        "error is then played as its cost",
    },
    "missing": {
        "action": "extend",
        "nargs": "+",
        "metavar": "MARK",
        "help": "numbers or words that stand for a missing value, as in --missing=-99.99,-999",
    },
    "gaps": {
        "metavar": "hold|drop|timeout|refuse",
        "help": "where a value is missing, repeat the one before (`hold`), leave out the round "
        "(`drop`), count it as the largest value or the scale because the machine was down "
        "(`timeout`), or stop with an error (`refuse`)",
    },
    "header": {
        "action": argparse.BooleanOptionalAction,
        "help": "whether the first row holds the names of the columns",
    },
    "delimiter": {
        "help": "what separates the columns: comma, semicolon, tab, space, or another character"
    },
    "decimal": {"metavar": "point|comma", "help": "the decimal mark"},
    "dates": {
        "metavar": "dmy|mdy|ymd",
        "help": "the order of day, month and year in dates such as 01/02/2024",
    },
    "encoding": {"help": "the file's text encoding, such as utf-8 or cp1252"},
    "sheet": {"help": "the sheet to read from an Excel workbook"},
    "table": {"help": "the table to read if the file has several, or the variable in a .mat file"},
}
_REPORTED = 12


def add_reading_arguments(parser: argparse.ArgumentParser) -> None:
    reading = parser.add_argument_group("options for reading a trace (a file of recorded data)")
    for name, details in _READING.items():
        reading.add_argument(f"--{name}", **details)


def reading_options(options: argparse.Namespace) -> dict[str, Any]:
    return {name: value for name in _READING if (value := getattr(options, name)) is not None}


def given_trace(options: argparse.Namespace, entry: Entry) -> Trace | None:
    given = reading_options(options)
    if not options.trace:
        if given:
            raise InputError(f"--{next(iter(given))} says how to read a trace, so it needs --trace")
        return None
    if not issubclass(entry.game, GameOfGains):
        given.pop("costs", None)
    trace = reading_of(options.trace, **given).trace()
    report(trace, described=not options.json)
    return trace


def report(trace: Trace, described: bool) -> None:
    """Put notes and warnings on standard error, unless `describe` shows them in the same place."""
    with contextlib.suppress(OSError, ValueError):
        if described and os.path.sameopenfile(sys.stdout.fileno(), sys.stderr.fileno()):
            return
    for kind, remarks in (("note", trace.notes), ("warning", trace.warnings)):
        more = [f"and {len(remarks) - _REPORTED:,} more"] * (len(remarks) > _REPORTED)
        for remark in (*remarks[:_REPORTED], *more):
            print(f"approach-envs: {kind}: {remark}", file=sys.stderr)


def trace_facts(trace: Trace) -> dict[str, Any]:
    """What `--json` says of a trace."""
    return trace.summary() | {"notes": list(trace.notes), "warnings": list(trace.warnings)}
