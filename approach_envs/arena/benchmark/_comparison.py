"""One entry or several side by side, as a table of text and as a page."""

from collections.abc import Sequence
from typing import Any

from approach_envs.arena.benchmark._entry import Entry, TaskSummary, groups_of
from approach_envs.arena.benchmark._statistics import Aggregate
from approach_envs.arena.benchmark._task import Task
from approach_envs.basics._checks import InputError
from approach_envs.basics._console import printable
from approach_envs.reports._html import picture, render
from approach_envs.reports._plots import AS_TEXT, COLOURS, short

_MOST_FAILURES = 20
_OVER_BUDGET = "* Training took more steps than the task's budget."


class Comparison:
    def __init__(self, entries: Sequence[Entry]) -> None:
        self._entries, tasks = entries, dict[str, Task]()
        for entry in entries:
            for task in entry.tasks:
                if tasks.setdefault(task.name, task) != task:
                    raise InputError(f"the results have different tasks named {task.name!r}")
        self._tasks = [(x, [entry.summary(x) for entry in entries]) for x in tasks.values()]
        self._groups = {
            name: [entry.aggregate(group) for entry in entries]
            for name, group in groups_of(list(tasks.values())).items()
        }

    def _notes(self) -> list[str]:
        over = any(each and each.over_budget for _, row in self._tasks for each in row)
        notes = [_OVER_BUDGET] if over else []
        if any(each and each.low is None for row in self._groups.values() for each in row):
            notes.append("An interval needs at least two seeds.")
        releases = {entry.versions["approach-envs"] for entry in self._entries}
        if len(releases) > 1:
            listed = " and ".join(sorted(releases))
            notes.append(f"These come from approach-envs {listed}, whose attacks may differ.")
        return notes

    def text(self) -> str:
        """A Markdown table, with its columns lined up for a terminal."""
        names = [short(entry.name, 40).replace("|", "/") for entry in self._entries]
        rows = [["Task: score (return)", *names]]
        rows += [[task.name.replace("|", "/"), *map(_task_cell, row)] for task, row in self._tasks]
        rows += [[f"IQM, {name} [95%]", *map(_group_cell, x)] for name, x in self._groups.items()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        rows.insert(1, ["-" * width for width in widths])
        lines = ["| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in rows]
        return printable("\n\n".join(["\n".join(lines), *self._notes()]))

    def page(self) -> str:
        failures = [(entry.name, row) for entry in self._entries for row in entry.failures]
        return render(
            "benchmark.html",
            entries=self._entries,
            tasks=self._tasks,
            groups={name: list(map(_group_cell, row)) for name, row in self._groups.items()},
            figures=[
                (name, _intervals_picture(self._entries, row))
                for name, row in self._groups.items()
                if any(row)
            ],
            failed=len(failures),
            failures=failures[:_MOST_FAILURES],
            notes=self._notes(),
        )


def _task_cell(summary: TaskSummary | None) -> str:
    if summary is None or summary.score is None:
        return "failed" if summary else "-"
    return f"{summary.score:.2f} ({summary.mean_return:.1f})" + " *" * summary.over_budget


def _group_cell(found: Aggregate | None) -> str:
    if found is None:
        return "-"
    interval = "" if found.low is None else f" [{found.low:.2f}, {found.high:.2f}]"
    return f"{found.score:.2f}{interval}"


def _intervals_picture(entries: Sequence[Entry], aggregates: Sequence[Aggregate | None]) -> str:
    def draw(figure: Any) -> None:
        figure.set_size_inches(4.8, 0.9 + 0.35 * len(entries))
        figure.set_layout_engine("constrained")
        ax = figure.add_subplot()
        ax.axvline(1, color="#78716c", linestyle="--", linewidth=1)
        for place, found in enumerate(aggregates):
            colour = COLOURS[place % len(COLOURS)]
            if found and found.low is not None:
                ax.plot([found.low, found.high], [place] * 2, color=colour, lw=7, alpha=0.35)
            if found:
                ax.plot(found.score, place, "o", color=colour)
        ax.set_yticks(range(len(entries)), [short(x.name, 22) for x in entries], **AS_TEXT)
        ax.update_datalim([(0, 0)])
        ax.autoscale_view()
        ax.set(ylim=(len(entries) - 0.5, -0.5), xlabel="score (the reference scores 1)")
        ax.spines[["top", "right"]].set_visible(False)

    return picture(draw)
