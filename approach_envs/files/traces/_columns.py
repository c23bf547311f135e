"""Choosing a table's columns of values, times and machines, by the options and by their roles."""

import shlex
from dataclasses import dataclass, field

import numpy as np

from approach_envs.basics._checks import Array, InputError
from approach_envs.files.traces._ambiguity import AmbiguousTraceError, Changes, Remedy
from approach_envs.files.traces._column_warnings import column_warnings
from approach_envs.files.traces._long_form import Key, KeyFinder
from approach_envs.files.traces._names import (
    distinct,
    find,
    listed,
    loosely,
    names_hardware,
    names_metrics,
    speaks_of_failure,
)
from approach_envs.files.traces._numbers import is_quantity
from approach_envs.files.traces._options import Column, Options
from approach_envs.files.traces._roles import Role, Stats, clock_of, is_date_part, roles_of
from approach_envs.files.traces._table import Table


@dataclass
class Columns:
    """What each column of a table is for. `choose` decides, or asks."""

    table: Table
    roles: dict[int, Role] = field(default_factory=dict)
    values: list[int] = field(default_factory=list)
    names: list[str] = field(default_factory=list)  # of the values
    time: list[int] = field(default_factory=list)  # none, one, or a date and a time of day
    machine: list[int] = field(default_factory=list)  # in the long form
    truth: int | None = None
    possible_clock: int | None = None  # a column that runs like each machine's times
    times_repeat: bool = False
    warnings: list[str] = field(default_factory=list)

    @np.errstate(over="ignore", invalid="ignore")
    def has_times(self, options: Options, truth: Column | None) -> bool:
        roles = roles_of(self.table, self._given(options, truth), options.dates)
        clock = clock_of(self.table, roles, numbered=False)
        # An hour or a month comes round again, so it cannot show that a row is a copy.
        return any(
            not is_date_part(self.table, j) or self.table.numbers[j][0] > 1000 for j in clock
        )

    def _given(self, options: Options, truth: Column | None) -> dict[int, Role]:
        """The roles that options give."""
        table = self.table
        self.time, self.machine = self._named(options.time), self._named(options.machine)
        self.truth = next(iter(self._named(truth)), None)
        picked = self._picked(options.columns) if options.columns else []
        given = {j: Role("values", "picked with --columns") for j in picked if j != self.truth}
        for columns, role, option in (
            (self.time, "time", "time"),
            (self.machine, "machine names", "machine"),
            (self._named(truth), "truth", "truth"),
        ):
            if given.keys() & set(columns):
                raise InputError(
                    f"{table.source.name}: --columns, --time, --machine and --truth must name "
                    "different columns"
                )
            given |= dict.fromkeys(columns, Role(role, f"picked with --{option}"))
        return given

    @np.errstate(over="ignore", invalid="ignore")  # differences of values near the largest float
    def choose(self, options: Options, truth: Column | None) -> None:
        table, given = self.table, self._given(options, truth)
        picked = [j for j, role in given.items() if role.name == "values"]
        finder = self._assign(given, options)
        self.times_repeat = finder.times_repeat
        if len(picked) > 1 and not self.machine:  # the user has said that these are the machines
            for key in [key for key in finder.keys(picked) if key.action != "warn"][:1]:
                self._warn_of(key)
        else:
            self._find_machines(finder, picked, options)
            if any(j in table.numbers and j not in given for j in self.machine):  # not a value now
                finder = self._assign(given | {j: self.roles[j] for j in self.machine}, options)
        if self.machine:
            self.possible_clock = finder.unnamed_clock(self.machine)
            self._drop_row_numbers(finder)
        if picked:
            unused = (j for j in self._with_role("values", "unclear") if j not in given)
            self.roles |= dict.fromkeys(unused, Role("not picked", "--columns picks others"))
        regular = bool(self.machine) and finder.is_regular(self.machine)
        self._check(may_be_wide=options.machine is None and not regular)
        self.names = self.names if len(self.names) == len(picked) > 0 else []
        self.names = self.names or [table.names[j] for j in self.values]
        if self.possible_clock is not None and self.possible_clock not in self.values:
            clock = table.names[self.possible_clock]
            self.warnings.append(f"if {clock!r} holds the times, give --time {self.likely_clock()}")
        if table.restarts and not self.machine and options.table is None:
            self.warnings.append(
                "a header or a comment follows an empty row, and all rows are played as one table. "
                "If they are several, pick one, as with --table 1"
            )
        if not picked:
            self._warn()

    def without(self, column: int) -> list[Remedy]:
        """The remedy of leaving a column out, if there are others."""
        others = [j for j in self.values if j != column]
        return [({"columns": [self.table.pick(*others)]}, "to leave the column out")] * bool(others)

    def likely_clock(self) -> str | None:
        """A column that was not taken for times, but runs like them."""
        table, first = self.table, min(self.table.numbers)
        rises = len(table.numbers) > 1 and not self.machine and Stats(table.numbers[first]).rising
        clock = first if rises else self.possible_clock
        return None if clock is None else table.pick(clock, by_name=False)

    def _assign(self, given: dict[int, Role], options: Options) -> KeyFinder:
        """Give a role to each column that has not been `given` one."""
        self.roles = roles_of(self.table, given, options.dates)
        self.time = self._named(options.time) or clock_of(self.table, self.roles)
        picked = [j for j, role in given.items() if role.name == "values"]
        self.values = picked or self._with_role("values")
        return KeyFinder(self.table, self.roles, self.time, options.dates)

    def _drop_row_numbers(self, finder: KeyFinder) -> None:
        """In the long form, numbers that never repeat count the rows and not the rounds."""
        if finder.times_repeat or self.time not in ([j] for j in self._with_role("row number")):
            return
        counts = np.bincount(self.table.labels(*self.machine).codes)
        if self.possible_clock in self._with_role("row number"):
            self.time, self.possible_clock = [self.possible_clock], None
        elif len(set(counts)) == 1 and not Stats(self.table.numbers[self.time[0]]).dated:
            self.time = []

    def _with_role(self, *names: str) -> list[int]:
        return [j for j, role in self.roles.items() if role.name in names]

    def _named(self, pick: Column | None) -> list[int]:
        table = self.table
        return [] if pick is None else find(table.source.name, "column", [pick], table.names)

    def _groups(self) -> dict[str, list[int]]:
        """Under a header of several rows, the columns of numbers that share each name."""
        groups: dict[str, list[int]] = {}
        for level in self.table.levels:
            for j in sorted(self.table.numbers.keys() - {*self.table.index, *self.time}):
                if level[j] and self.table.hints[j] not in ("time", "unnamed"):
                    groups.setdefault(level[j], []).append(j)
        return groups

    def _picked(self, picks: list[Column]) -> list[int]:
        table, groups = self.table, self._groups()
        alone = loosely(str(picks[0])) if len(picks) == 1 else None
        group = next((name for name in groups if loosely(name) == alone), None)
        if group is None or len(groups[group]) < 2:
            return find(table.source.name, "column", picks, table.names, groups)
        paths = ([level[j] for level in table.levels] for j in groups[group])
        self.names = distinct([" ".join(x for x in path if x != group) for path in paths])
        return groups[group]

    def _find_machines(self, finder: KeyFinder, picked: list[int], options: Options) -> None:
        table = self.table
        if table.long_form is not None and not self.machine:
            self.machine = [table.long_form]
            self.roles[table.long_form] = Role("machine names", "the format says so")
        keys = [] if self.machine else finder.keys(picked)
        likely = self.machine or next(([k.column] for k in keys[:1] if k.action != "warn"), [])
        joint = finder.joint_key(self.machine, picked)
        self._check_one_metric(joint or likely, bool(joint), options)
        if not keys:
            return
        key = keys[0]
        if key.action == "warn":
            self._warn_of(key)
            return
        codes = table.labels(key.column).codes
        named = table.hints[key.column] == "machine"
        alternatives = [
            other
            for other in keys[1:]
            if other.action == key.action == "sure"
            and (table.hints[other.column] == "machine") == named
            and not np.array_equal(table.labels(other.column).codes, codes)
        ]
        self.roles[key.column] = Role(
            "machine names" if key.action == "sure" else "unclear", key.why
        )
        if key.action == "sure" and not alternatives:
            self.machine = [key.column]
            return
        remedies = [self._long([one.column], one.clock) for one in (key, *alternatives[:2])]
        if key.clock is not None:
            self.roles[key.clock] = Role("unclear", "runs through times for each machine")
        elif not finder.times_repeat and not self.time and len(self.values) > 1:
            remedies.append(self._wide())
        cause = f"{table.source.name}: {self._cause(key)}"
        raise AmbiguousTraceError(cause, *remedies, otherwise=self._wide())

    def _cause(self, key: Key) -> str:
        return f"{self.table.names[key.column]!r} may name each row's machine, since {key.why}"

    def _warn_of(self, key: Key) -> None:
        self.warnings.append(
            f"{self._cause(key)}. If so, give --machine {self.table.pick(key.column)}"
        )

    def _check_one_metric(self, key: list[int], is_joint: bool, options: Options) -> None:
        """Ask which rows to read, where the series that `key` parts may be of several metrics."""
        table, names = self.table, self.table.names
        named = (j for j in range(len(names)) if key and names_metrics(names[j]))
        labels = (j for j in named if table.kinds[j] == "text" or j in key)
        metric = [j for j in labels if len(table.labels(j).names) > 1][:1]
        if not (metric or is_joint):
            return
        one_each = len(table.labels(*key, *metric).names) == len(table.labels(*key).names)
        unsure = metric or [j for j in key if not (j in self.machine or names_hardware(names[j]))]
        found = [f"{names[j]!r} ({listed(table.labels(j).names, 6)})" for j in unsure or key]
        if not is_joint and one_each and (self.machine or key == metric):
            advice = f"Pick one with --where {table.pick(*metric)}=NAME"
            mixed = f"the metrics in {found[0]} are all played as machines. {advice}"
            self.warnings += [mixed] * (not options.machines)
            return
        are_ids = not metric and all(table.kinds[j] == "number" for j in unsure)
        remedies = [self._long(key, None)] if are_ids else []
        if len(unsure) == 1:  # of two columns, the wrong one would mix the metrics
            conditions = (f"{table.pick(*unsure)}={x}" for x in table.labels(*unsure).names[:3])
            remedies += [({"where": [*options.where, each]}, "") for each in conditions]
        raise AmbiguousTraceError(
            f"{table.source.name} holds several series for each machine, told apart by "
            + " and ".join(found),
            *remedies,
            otherwise="Pick one metric with --where COLUMN=VALUE. If there is only one, name all "
            "the columns that together name a machine, as in --machine site,rack",
        )

    def _long(self, machine: list[int], clock: int | None) -> Remedy:
        """The options that play one column of values, with machines in the rows."""
        table = self.table
        changes: Changes = {"machine": table.pick(*machine)}
        if clock is not None:
            changes["time"] = table.pick(clock, by_name=False)
        uncertain = [j for j, role in self.roles.items() if role.warning and role.name != "values"]
        values = [j for j in self.values if j in table.numbers]
        values += uncertain * (len(self.values) == 1)
        values = [j for j in values if j not in (*machine, clock, *self.time)]
        codes = table.labels(*machine).codes
        firsts = np.unique(codes, return_index=True)[1][codes]

        def is_fixed(column: Array) -> bool:
            return len(codes) > 0 and bool((column == column[firsts]).all())

        # The likeliest column changes from round to round, and follows the machine's name.
        values.sort(key=lambda j: (is_fixed(table.numbers[j]), j in uncertain, j < machine[0]))
        if not values:
            return changes, ""
        others = listed((table.names[j] for j in sorted(values[1:])), 6)
        effect = f"to play that column (the others are {others})" if others else ""
        return changes | {"columns": [table.pick(values[0])]}, effect

    def _wide(self) -> Remedy:
        columns = [j for j in self._with_role("values", "unclear") if j in self.table.numbers]
        return {"columns": [self.table.pick(*columns)]}, "if each row is a round"

    def _check(self, may_be_wide: bool) -> None:
        table, values = self.table, self.values
        name = table.source.name
        if self.machine and len(values) > 1:
            wide = {"columns": [table.pick(*values)]}, "if each row is a round"
            raise AmbiguousTraceError(
                f"{name} lists machines in its column {table.names[self.machine[0]]!r}, and has "
                f"several columns of values: {listed((table.names[j] for j in values), 8)}",
                (self._long(self.machine, self.possible_clock)[0], "to play one of them"),
                *[wide] * may_be_wide,
                otherwise="Pick one with --columns, or several if each row is a round",
            )
        for j in self._with_role("unclear"):
            timed = bool(self.time) and self.roles[self.time[0]].name == "time"
            as_time: Remedy = {"time": table.pick(j, by_name=False)}, "if it holds times"
            raise AmbiguousTraceError(
                f"{table.place(0, j)}: this may be a machine's values, or times or row numbers",
                *(self.without(j) if timed else [as_time]),
                (self._wide()[0], "if it holds values"),
            )
        if not values:
            reasons = listed((f"{table.names[j]} ({x.name})" for j, x in self.roles.items()), 8)
            last = [({"columns": [table.pick(j)]}, "to play it") for j in sorted(table.numbers)]
            raise AmbiguousTraceError(f"{name} has no column of values, only {reasons}", *last[-1:])
        played = values if self.truth is None else [*values, self.truth]
        for j in played:
            if j not in table.numbers:
                cell = next(table.cells(j)).strip()[:40]
                raise AmbiguousTraceError(
                    f"{table.place(0, j)}: {cell!r} is not a number", *self.without(j)
                )
        unreadable = table.unreadable
        if faults := [(*min(unreadable[j].items()), j) for j in played if j in unreadable]:
            raise self._unreadable(*min(faults))

    def _unreadable(self, row: int, cell: str, j: int) -> AmbiguousTraceError:
        table = self.table
        cause = f"{table.place(row, j)}: {cell[:40]!r} is not a finite number"
        remedies: list[Remedy] = []
        if cell.strip("+-0123456789 %") in (".", ","):
            cause += ", since the file mixes decimal marks"
            remedies += [({"decimal": mark}, "") for mark in ("point", "comma")]
        elif j in table.units and is_quantity(cell):
            cause += f" of {table.units[j]}, the column's unit"
        elif row == 0 and not table.has_header:
            remedies.append(({"header": True}, "if this row names the columns"))
        marks = {"missing": [*table.source.options.missing, cell]}
        missing: Remedy = (marks, "if it marks a gap")
        if speaks_of_failure(cell) and table.source.options.truth is None:
            missing = marks | {"gaps": "timeout"}, "to count it as the largest value"
        is_mark = len(cell) <= 40 and not any(map(str.isdigit, cell)) and cell not in table.names
        return AmbiguousTraceError(
            cause, *remedies, *[missing] * is_mark, *self.without(j), otherwise="Mend the cell"
        )

    def _warn(self) -> None:
        """Where columns were chosen on thin evidence, or do not seem to belong together."""
        table = self.table
        for j, role in self.roles.items():
            if role.warning and (role.name == "values" or not self.machine) and j < 1000:
                self.warnings.append(f"{role.warning}. Choose the columns with --columns")
        if not self.machine and len(self.values) > 1:
            self.warnings += column_warnings(table, self.values, timed=bool(self.time))
        levels = [list(dict.fromkeys(level[j] for j in self.values)) for level in table.levels]
        if len(levels) > 1 and all(1 < len(names) < len(self.values) for names in levels):
            metrics = min(table.levels, key=self._spread_of_sizes)
            self.warnings.append(
                f"the header's {len(levels)} rows group the columns ({listed(levels[0], 6)}), and "
                "all groups are played together. Pick one metric, as with --columns "
                + shlex.quote(metrics[self.values[0]])
            )

    def _spread_of_sizes(self, level: list[str]) -> float:
        """How much columns under one name differ. A metric's are more alike than a machine's."""
        sizes: dict[str, list[float]] = {}
        for j in self.values:
            size = np.abs(Stats(self.table.numbers[j]).values).mean()
            sizes.setdefault(level[j], []).append(np.log(size or 1))
        return float(np.mean([np.ptp(each) for each in sizes.values()]))
