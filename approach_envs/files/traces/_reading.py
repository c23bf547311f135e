"""The steps from files to a trace: tables, columns, series, rounds, and the scale."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from approach_envs.basics import _limits
from approach_envs.basics._checks import Array, InputError, unknown
from approach_envs.basics._limits import within
from approach_envs.files.traces._align import align
from approach_envs.files.traces._ambiguity import AmbiguousTraceError, Changes
from approach_envs.files.traces._column_warnings import sums_of_others
from approach_envs.files.traces._columns import Columns
from approach_envs.files.traces._gaps import close_gaps, count_as_timeouts, likely_missing_marks
from approach_envs.files.traces._inputs import Inputs
from approach_envs.files.traces._names import distinct, find, listed, totals_among
from approach_envs.files.traces._options import Column, Options
from approach_envs.files.traces._roles import Role
from approach_envs.files.traces._rows import rows_where, without_copies
from approach_envs.files.traces._series import Series, by_machine, picked, put_in_order, series_of
from approach_envs.files.traces._table import Table
from approach_envs.files.traces._trace import Origin, Trace
from approach_envs.files.traces._units import factor

_IF_A_FAILURE = "If it marks a timeout or another failure, replace hold with timeout"


class FileRoles(NamedTuple):
    file: str
    names: list[str]
    roles: dict[int, Role]


class Reading:
    """One reading of some inputs. After a refusal too, `roles` shows what was understood."""

    def __init__(self, inputs: Inputs, options: Options, is_trial: bool = False) -> None:
        self._inputs, self._options, self._is_trial = inputs, options, is_trial
        self.roles: list[FileRoles] = []
        self._truth_name = ""
        self._notes: list[str] = []
        self._warnings: list[str] = []

    def trace(self) -> Trace:
        """The trace, or a refusal that names only options that have been seen to work."""

        def attempt(changes: Changes) -> Trace:
            options = dataclasses.replace(self._options, **changes)
            return Reading(self._inputs, options, is_trial=True).read()

        try:
            return self.read()
        except AmbiguousTraceError as error:
            raise error.with_advice(attempt) from None

    def read(self) -> Trace:
        options, truth = self._options, self._truth()
        series, left_out = self._series(timed=truth is not None and truth.times is not None)
        names = distinct([name for one in series for name in one.names])
        if options.machines:
            series = picked(series, names, options.machines)
            names = distinct([name for one in series for name in one.names])
        if {one.times.kind for one in series if one.times} == {"zoned", "local"}:
            self._notes.append(
                "only some files give a time zone; the others were taken to be in UTC"
            )
        truths = [] if truth is None else [truth]
        unit = self._one_unit(series + truths)
        alignment = self._align(series, truth)
        if total := self._total_to_leave_out(series, names):
            series = picked(series, names, [name for name in names if name != total])
            names, left_out[total] = [name for name in names if name != total], "total"
        filled = close_gaps(series + truths, options.gaps, names)
        values = np.ascontiguousarray(np.hstack([one.values for one in series]))
        timeouts = options.gaps == "timeout"
        if timeouts:
            count_as_timeouts(values, options.scale)
            if empty := [name for name, role in left_out.items() if role == "empty"]:
                self._warnings.append(f"empty columns are left out, not timed out: {listed(empty)}")
        marks = likely_missing_marks(values) if options.truth is None else []
        if marks := [x for x in marks if not ((timeouts or options.clip) and float(x) > 0)]:
            self._warnings.append(
                f"{listed(marks)} may stand for a missing value, and is played as a number. "
                f"If so, give --missing={','.join([*options.missing, *marks])} "
                + ("--gaps timeout" if timeouts else f"--gaps hold. {_IF_A_FAILURE}")
            )
        if truth is not None:
            values = _errors(values, truth.values)
        facts = {"left_out": left_out, **_scale(values, options.scale), "costs": options.costs}
        if options.clip:
            facts["clipped"] = int((np.abs(values) > 1).sum())
            values.clip(-1, 1, out=values)
            if 2 * facts["clipped"] > values.size:
                self._warnings.append(
                    f"most values are beyond the scale, and were clipped ({facts['clipped']:,} of "
                    f"{values.size:,}). Check that the scale is in the file's units"
                )
        facts |= {"alignment": alignment, "gaps": filled} | ({"unit": unit} if unit else {})
        if options.truth is not None:
            facts["truth"] = self._truth_name if truth is None else truth.source.name
        origins = [Origin(one.source, j, one.lines) for one in series for j in one.columns]
        moves = 0.0 - values if options.costs else values
        return Trace(moves, names, origins, facts, self._notes, self._warnings)

    def _series(self, timed: bool) -> tuple[list[Series], dict[str, str]]:
        inputs, several = self._inputs, len(self._inputs.items) > 1
        series: list[Series] = []
        left_out: dict[str, str] = {}
        size, width, metric = 0, 0, ""
        for name, item, label in zip(inputs.names, inputs.items, inputs.labels(), strict=True):
            whole = rows_where(inputs.table(name, item, self._options), self._options.where)
            chosen, notes = self._columns(whole), list(whole.notes)
            table = chosen.table
            if copies := len(whole.lines) - len(table.lines):
                first = f"{table.source.unit} {np.setdiff1d(whole.lines, table.lines)[0]}"
                (notes if chosen.machine else chosen.warnings).append(
                    f"{first} repeats an earlier row, with its time. Such rows are left out "
                    f"({copies:,} in all)"
                )
            if len(chosen.values) > 1:
                metric = metric or table.pick(chosen.values[0])
            found = self._series_in(chosen, label if several else None, timed, notes)
            series += found
            size += sum(one.values.size for one in found)
            width += sum(len(one.names) for one in found)
            within("the number of values in the trace", size, _limits.TRACE_VALUES)
            within("the number of columns in the trace", width, _limits.DIMENSION)
            for j, role in chosen.roles.items():
                if role.name != "values" and (role.name, table.hints[j]) != ("empty", "unnamed"):
                    left_out[table.names[j]] = role.name
            prefix = f"{name}: " if several else ""
            self._notes += [prefix + note for note in notes]
            self._warnings += [prefix + warning for warning in chosen.warnings]
        options = self._options
        if several and not (options.columns or options.machines) and metric:
            self._warnings.append(
                "some files have several columns of values, and each is played as a machine. If "
                f"they are different metrics, pick one, as with --columns {metric}"
            )
        return series, left_out

    def _columns(self, table: Table) -> Columns:
        """What the columns are for. Beside times, a row that was written twice counts once."""
        options, truth = self._options, self._truth_column(table)
        once = without_copies(table)
        timed = once is not table and Columns(once).has_times(options, truth)
        chosen = Columns(once if timed else table)
        try:
            chosen.choose(options, truth)
        finally:
            self.roles.append(FileRoles(table.source.name, table.names, chosen.roles))
        if options.gaps == "refuse" or (chosen.times_repeat and not chosen.machine):
            chosen.table = table  # events on one date may be alike, so each row stays a round
        return chosen

    def _total_to_leave_out(self, series: list[Series], names: list[str]) -> str | None:
        """A column that is a total by both its name and its values. One of the two only warns."""
        options = self._options
        sums = [names[k] for k in sums_of_others([one.values for one in series])]
        named = totals_among(names)
        # Two columns that are equal are each the sum of the other, so then a name must say so.
        sums = [name for name in sums if name in named][:1] or sums[-1:] * (len(names) > 2)
        others = [name for name in names if name not in sums]
        if options.machines or (options.columns and len(series) == 1):
            if sums and self._is_trial:  # advice must not pick a total for the user
                raise AmbiguousTraceError("a total is played", ({"machines": others}, ""))
        elif sums and sums[0] in named:
            self._notes.append(f"{sums[0]!r} is the sum of the others, so it is left out")
            return sums[0]
        elif sums or named:
            self._warnings.append(
                f"{(sums or named)[0]!r} may be a total or a summary of the others, and is played "
                "as a machine. Choose the machines with --machines"
            )
        return None

    def _series_in(
        self, chosen: Columns, label: str | None, timed: bool, notes: list[str]
    ) -> list[Series]:
        """The series in one table. `label` names it if there are others."""
        table, options = chosen.table, self._options
        whole = series_of(table, chosen.values, chosen.names, options)
        whole.label = label or table.source.name
        if chosen.truth is not None:
            truth = series_of(table, [chosen.truth], [table.names[chosen.truth]], options)
            if options.gaps not in ("hold", "drop"):
                close_gaps([truth], options.gaps, [])
            self._one_unit([whole, truth])
            whole.values, self._truth_name = _errors(whole.values, truth.values), truth.names[0]
        has_times = bool(chosen.time) and chosen.roles[chosen.time[0]].name == "time"
        if label is None and not chosen.machine and not (timed and has_times):
            notes += put_in_order(whole, chosen, options) if has_times else []
            return [whole]
        if chosen.time:
            whole.times, whole.time_column = table.times(chosen.time, options.dates), chosen.time[0]
        else:
            whole.possible_clock = chosen.likely_clock()
        if not chosen.machine:
            if label is not None:
                alone = len(whole.names) == 1
                whole.names = [label] if alone else [f"{label}: {name}" for name in whole.names]
            return [whole]
        machine = " and ".join(repr(table.names[j]) for j in chosen.machine)
        notes.append(
            f"read in the long form, with machines in {machine} and values in {whole.names[0]!r}"
        )
        return by_machine(whole, chosen)

    def _truth_column(self, table: Table) -> Column | None:
        truth = self._options.truth
        if truth is None or self._inputs.truth_item is not None:
            return None
        try:
            find(table.source.name, "column", [truth], table.names)
        except InputError:
            error = unknown("file or column for --truth", truth, table.names[:50])
            raise InputError(f"{table.source.name}: {error}") from None
        return truth if isinstance(truth, str) else int(truth)

    def _truth(self) -> Series | None:
        """The truth, if it has a file or a frame of its own."""
        item, options = self._inputs.truth_item, self._options
        if item is None:
            return None
        own = dataclasses.replace(options, columns=None, machine=None, table=None, sheet=None)
        table = self._inputs.table(item if isinstance(item, str) else "the truth", item, own)
        timed = options.time in table.names or (len(table.names) > 1 and options.time in (1, "1"))
        chosen = Columns(table)
        chosen.choose(dataclasses.replace(own, time=options.time if timed else None), None)
        if len(chosen.values) > 1 or chosen.machine:
            found = "several machines" if chosen.machine else listed(chosen.names)
            raise InputError(
                f"{table.source.name} must hold one true value for each round, but has {found}"
            )
        truth = series_of(table, chosen.values, chosen.names, options)
        truth.label = table.source.name
        if chosen.time and chosen.roles[chosen.time[0]].name == "time":
            truth.times, truth.time_column = table.times(chosen.time, options.dates), chosen.time[0]
        self._notes += [f"{truth.label}: {note}" for note in table.notes]
        return truth

    @np.errstate(over="ignore", invalid="ignore")
    def _one_unit(self, series: list[Series]) -> str:
        """Convert columns to the first one's unit, where they can be. Gives it if all have it."""
        wanted = next((unit for one in series for unit in one.units if unit), "")
        converted = set()
        for one in series if wanted else ():
            for k, unit in enumerate(one.units):
                if unit != wanted and (ratio := factor(unit, wanted)):
                    one.values[:, k] *= ratio
                    converted.add(unit)
            one.units = [wanted if unit in converted else unit for unit in one.units]
        if converted:
            self._notes.append(f"values in {listed(sorted(converted))} were put in {wanted}")
        units = list(dict.fromkeys(unit or "none" for one in series for unit in one.units))
        if len(units) > 1:
            self._warnings.append(
                f"the columns have different units ({listed(units, 6)}), and are played together. "
                "Choose the columns with --columns"
            )
        return wanted if len(units) == 1 else ""

    def _align(self, series: list[Series], truth: Series | None) -> dict[str, Any] | None:
        timed = truth is not None and all(one.times is not None for one in (*series, truth))
        together = [*series, truth] if truth is not None and timed else series
        usual = np.median([len(one.lines) for one in together])
        facts = align(together, self._options.gaps, self._warnings) if len(together) > 1 else None
        rounds = len(series[0].lines)
        if rounds < usual / 2 and not self._options.machines:
            self._warnings.append(
                f"the machines share only {rounds:,} rounds, while most have {usual:,.0f} samples "
                "or more. Choose the machines with --machines"
            )
        if truth is not None and not timed:
            if len(truth.lines) != rounds:
                raise InputError(
                    f"{truth.label} has {len(truth.lines):,} rounds and the forecasts have "
                    f"{rounds:,}. Without times in both, they must be equally long"
                )
            if facts is None and series[0].lines[0] > series[0].lines[-1]:
                truth.keep(slice(None, None, -1))  # as the forecasts' rows were
        return facts


@np.errstate(over="ignore", invalid="ignore")
def _errors(forecasts: Array, truth: Array) -> Array:
    return np.asarray(np.abs(forecasts - truth))


@np.errstate(over="ignore", invalid="ignore")
def _scale(values: Array, scale: float | str) -> dict[str, Any]:
    """Scale `values` in place. A value in the file is then `value * scale + offset`."""
    least, largest = float(values.min()), float(values.max())
    if not np.isfinite([least, largest, largest - least if scale == "range" else 0]).all():
        raise InputError("the values are too large: converting them makes them infinite")
    facts = {"offset": least, "range": [0.0, 1.0]} if scale == "range" else {}
    sizes = {"max": max(-least, largest), "range": largest - least}
    divisor = (sizes[scale] if isinstance(scale, str) else scale) or 1.0
    if facts:
        values -= least
    values /= divisor
    if not np.isfinite(values).all():
        raise InputError(f"--scale {divisor!r} is too small: it makes values infinite")
    return {"scale": divisor, **facts}
