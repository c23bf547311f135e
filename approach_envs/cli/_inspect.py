"""Show how a file of recorded data (a trace) would be read, and the command that plays it."""

import argparse
import shlex
from typing import Any

import numpy as np

from approach_envs.basics import _limits
from approach_envs.basics._checks import InputError
from approach_envs.cli._common import print_json, print_table
from approach_envs.cli._traces import add_reading_arguments, reading_options, report, trace_facts
from approach_envs.files.traces._ambiguity import as_flags
from approach_envs.files.traces._gaps import likely_failure_code
from approach_envs.files.traces._read import reading_of
from approach_envs.files.traces._reading import FileRoles
from approach_envs.files.traces._trace import Trace

_ROUNDS, _MACHINES, _COLUMNS = 5, 8, 40  # that are shown


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="one file with all machines, or one file for each machine",
    )
    add_reading_arguments(parser)


def run(options: argparse.Namespace) -> int:
    given = reading_options(options)
    reading = reading_of(options.files, **given)
    try:
        trace = reading.trace()
    except InputError as error:  # what was understood helps to answer the question
        if options.json:
            print_json({"roles": _roles(reading.roles), "error": str(error)})
        else:
            _print_roles(reading.roles)
        raise
    report(trace, described=not options.json)
    facts: dict[str, Any] = {
        "roles": _roles(reading.roles),
        "trace": trace_facts(trace),
        "first_rounds": trace.values[:_ROUNDS],
        "range": [trace.values.min(), trace.values.max()],
        "command": _command(options.files, given, trace),
    }
    if options.json:
        print_json(facts)
        return 0
    _print_roles(reading.roles)
    print(trace.describe() + "\n")
    shown = trace.values[:, :_MACHINES]
    rows = [(str(t), row) for t, row in enumerate(shown[:_ROUNDS], 1)]
    rows += [("least", shown.min(axis=0)), ("largest", shown.max(axis=0))]
    print_table(
        "First rounds" + f", of the first {_MACHINES} columns" * (len(trace.names) > _MACHINES),
        ["round", *trace.names[:_MACHINES]],
        ([label, *(f"{value:.10g}" for value in row)] for label, row in rows),
    )
    print("Range: from {:.10g} to {:.10g}.".format(*facts["range"]))
    if facts["command"]:
        if facts["range"][0] < 0 and given.keys().isdisjoint(("costs", "truth")):
            print("Some values are negative, so all count as gains. If low is good, add --costs.")
        print(f"To play it:\n  {facts['command']}")
        if given.keys().isdisjoint(("scale", "costs", "truth")):
            _print_hints_on_failures(trace)
    else:
        print("A game needs two columns or more: add a file, or pick others with --columns.")
    return 0


def _roles(files: list[FileRoles]) -> list[dict[str, Any]]:
    return [
        {"file": file, "position": j + 1, "name": names[j], "role": role.name, "why": role.why}
        for file, names, roles in files
        for j, role in roles.items()
    ]


def _print_roles(every: list[FileRoles]) -> None:
    """A table for each file, or one for all the files that are alike."""
    alike: dict[tuple[tuple[str, ...], ...], list[str]] = {}
    for file, names, roles in every:
        rows = ((str(j + 1), names[j], role.name, role.why) for j, role in roles.items())
        alike.setdefault(tuple(rows), []).append(file)
    for table, files in alike.items():
        title = files[0] + f", and {len(files) - 1:,} more like it" * (len(files) > 1)
        more = f" (the first {_COLUMNS} of {len(table):,} columns)" * (len(table) > _COLUMNS)
        if table:
            print_table(title + more, ["column", "name", "role", "why"], table[:_COLUMNS])


def _print_hints_on_failures(trace: Trace) -> None:
    """Monitors write a failed probe as a huge value, or as a code such as 0 or −1."""
    values = trace.values
    if code := likely_failure_code(values):
        print(
            f"If {code} marks a failed probe, that machine will look the fastest. In that case, "
            f"inspect the file again with --missing={code} --gaps timeout."
        )
    limit = float(f"{4 * np.median(values, axis=0).max():.2g}")
    if values.min() >= 0 and 0 < 5 * limit < values.max():
        change = "replace --scale max with" if values.max() > 1 else "add"
        print(
            "The largest value is far above the usual ones, which makes every bound loose. If "
            f"it is a timeout, cap it: {change} --scale {limit:.15g} --clip."
        )


def _command(files: list[str], given: dict[str, Any], trace: Trace) -> str | None:
    """Loads go to GlobalCost. Values of both signs, costs and errors go to a choice of one."""
    if len(trace.names) < 2:
        return None
    least, largest = trace.values.min(), trace.values.max()
    game = ["GlobalCost-v0"]
    if least < 0 or given.get("costs") or "truth" in given:
        few = len(trace.names) <= _limits.PHI_ACTIONS
        game = ["PhiRegret-v0", "--set", "phi=external"] if few else ["Combinatorial-v0"]
    if max(-least, largest) > 1:
        given = given | {"scale": "max"}
    return shlex.join(["approach-envs", "play", *game, "--trace", *files, *as_flags(given)])
