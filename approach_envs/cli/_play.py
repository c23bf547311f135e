"""Play one learner against one adversary, or against a trace."""

import argparse
from typing import Any

from approach_envs._atomic import check_writable
from approach_envs._catalog import Entry, entry_named, make_game, sized_for
from approach_envs._checks import InputError
from approach_envs._settings import brief
from approach_envs.arena._play import play
from approach_envs.arena._result import Result
from approach_envs.cli._common import (
    AGENT_FORMS,
    add_game_arguments,
    count,
    game_settings,
    print_json,
)
from approach_envs.traces._read import read_trace
from approach_envs.traces._trace import Trace

# The options of `read_trace`, each a flag of the same name.
_READING: dict[str, dict[str, Any]] = {
    "scale": {"metavar": "NUMBER|max", "help": "divide the values by this"},
    "costs": {
        "action": "store_true",
        "default": None,
        "help": "the values are costs: negate them for a game that maximises",
    },
    "columns": {"nargs": "+", "metavar": "COLUMN", "help": "play these, by name or position"},
    "time": {"metavar": "COLUMN", "help": "the column of times or row numbers"},
    "machine": {"metavar": "COLUMN", "help": "in the long form, the column that names the machine"},
    "gaps": {"metavar": "hold|drop|refuse", "help": "what to do where a value is missing"},
    "header": {"action": argparse.BooleanOptionalAction, "help": "whether columns have names"},
    "delimiter": {"help": "comma, semicolon, tab, space, or the character"},
    "decimal": {"metavar": "point|comma", "help": "the decimal mark"},
    "dates": {"metavar": "dmy|mdy|ymd", "help": "the order in dates such as 01/02/2024"},
    "encoding": {"help": "the text encoding"},
    "sheet": {"help": "the sheet of a workbook"},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("game", metavar="ID", help="such as GlobalCost-v0, or file.py:ID")
    parser.add_argument("--learner", default="ftrl", help=f"{AGENT_FORMS} (default: ftrl)")
    against = parser.add_mutually_exclusive_group()
    against.add_argument("--adversary", help="the same, or a trained .npz (default: mixed)")
    against.add_argument("--trace", nargs="+", metavar="FILE", help="replay these; sets d")
    add_game_arguments(parser, rounds="(default: the length of the trace, or 1,000)")
    parser.add_argument("--runs", type=count, default=1, help="(default: 1)")
    parser.add_argument("--out", metavar="FILE", help="save the result as .npz")
    reading = parser.add_argument_group("reading a trace")
    for name, details in _READING.items():
        reading.add_argument(f"--{name}", **details)


def run(options: argparse.Namespace) -> int:
    entry, settings = entry_named(options.game), game_settings(options)
    if options.out:
        check_writable(options.out)
    trace = _trace(options, entry)
    if trace is not None and len(trace.names) == 1 and "d" not in settings:
        raise InputError(f"the trace has one column, and a game needs more. {trace.describe()}")
    game = make_game(entry.name, sized_for(entry.name, settings, trace))
    adversary = (options.adversary or "mixed") if trace is None else trace
    result = play(game, options.learner, adversary, options.rounds, options.runs, options.seed)
    if options.out:
        result.save(options.out)
    if options.json:
        print_json(result.summary() | ({} if trace is None else {"trace": trace.summary()}))
        return 0
    if trace is not None:
        print(trace.describe() + "\n")
    _print(result)
    return 0


def _trace(options: argparse.Namespace, entry: Entry) -> Trace | None:
    given = {name: value for name in _READING if (value := getattr(options, name)) is not None}
    if not options.trace:
        if given:
            raise InputError(f"--{next(iter(given))} says how to read a trace, so it needs --trace")
        return None
    if not entry.game._moves_are_gains:
        given.pop("costs", None)
    return read_trace(options.trace, **given)


def _print(result: Result) -> None:
    facts = result.summary()
    print(
        f"{result.learner} against {result.adversary} on {result.game} ({brief(result.settings)})"
    )
    print(f"rounds  {facts['rounds']:,}")
    runs = f" (mean of {facts['runs']:,} runs; worst {facts['worst_regret']:.9g})"
    print(f"regret  {facts['regret']:.9g}{runs if facts['runs'] > 1 else ''}")
    print("bound   " + ("none" if facts["bound"] is None else f"{facts['bound']:.9g}"))
    if "interventions" in facts:
        print(f"shield  stepped in {facts['interventions']:g} times")
    if result.proof:
        direction, mix, _, margin = result.proof
        print(
            f"The target cannot be approached: the mix {mix.round(4)} keeps every learner "
            f"{margin:.4g} away, in the direction {direction.round(4)}."
        )
