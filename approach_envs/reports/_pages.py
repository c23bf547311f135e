"""Results and stress tests as HTML: whole pages, and fragments for notebooks."""

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from approach_envs._catalog import REFERENCE
from approach_envs._settings import brief
from approach_envs.reports._html import picture, regret_picture, render
from approach_envs.reports._plots import COLOURS, Curve, draw_play, listed, result_curve, short

if TYPE_CHECKING:
    from approach_envs.arena._report import Attack, Report
    from approach_envs.arena._result import Result

_USUAL = ("search", "chase", "greedy", "switching", "drift", "random", "ppo", "minimax")
_MOST_PHASES, _MOST_ENTRIES = 8, 12  # of a counterexample that is written out


def result_fragment(result: "Result") -> str:
    recorded = result.moves is not None
    return render(
        "result.html",
        facts=result.summary(),
        names=result.names and listed(result.names, 60, 600),
        regret=regret_picture([result_curve(result)]),
        play=recorded and picture(lambda figure: draw_play(figure, result)),
    )


def stress_fragment(report: "Report") -> str:
    return render("stress_fragment.html", **_contents([report]))


def stress_page(reports: Sequence["Report"]) -> str:
    """One page that needs no other file. Among several learners, FTRL is the one under test."""
    return render("stress_page.html", **_contents(reports))


def _contents(reports: Sequence["Report"]) -> dict[str, Any]:
    alone = len({report.learner for report in reports}) == 1
    sections = [
        _section(report, f"test-{index}", alone or report.learner == REFERENCE)
        for index, report in enumerate(reports)
    ]
    games: dict[tuple[str, str], list[dict[str, Any]]] = {}
    for report, section in zip(reports, sections, strict=True):
        games.setdefault((report.game, repr(report.settings)), []).append(section)
    tables = [
        {"rows": rows, "names": list(dict.fromkeys(name for r in rows for name in r["shares"]))}
        for rows in games.values()
    ]
    # A game with no FTRL has only baselines, and then the verdict is theirs.
    tested = [section["report"] for section in sections if section["tested"]] or list(reports)
    return {
        "sections": sections,
        "tables": tables,
        "tested": tested,
        "broken": [report for report in tested if report.broken],
        "baselines": [report for report in reports if report not in tested],
    }


def _section(report: "Report", anchor: str, tested: bool) -> dict[str, Any]:
    worst = _worst_attack(report)
    return {
        "report": report,
        "anchor": anchor,
        "tested": tested,
        "game": f"{report.game} ({brief(report.settings)})",
        "findings": report._findings(),
        "shares": {name: attack.share for name, attack in report._strongest().items()},
        "regret": regret_picture(_curves(report, worst), crop=True),
        "play": report.worst.moves is not None
        and picture(lambda figure: draw_play(figure, report.worst, worst.round)),
        "phases": _phases(report),
    }


def _worst_attack(report: "Report") -> "Attack":
    """The attack that `report.worst` is a run of."""

    def likeness(attack: "Attack") -> tuple[bool, bool, float]:
        result, worst = attack.result, report.worst
        same = result.adversary == worst.adversary, result.rounds[-1] == worst.rounds[-1]
        return *same, attack.share or 0

    return max(report.attacks, key=likeness)


def _curves(report: "Report", worst: "Attack") -> list[Curve]:
    """The worst attack, and then each adversary's longest, as far as the colours go."""
    by_length = sorted(report.attacks, key=lambda attack: attack.result.rounds[-1])
    longest = {attack.result.adversary: attack for attack in by_length}.values()
    others = [attack for attack in longest if attack is not worst]
    others.sort(key=lambda attack: (-attack.result.rounds[-1], -(attack.share or 0)))
    curves = [Curve.of(f"{short(worst.result.adversary, 20)} (worst)", worst.result)]
    curves += [Curve.of(attack.result.adversary, attack.result) for attack in others]
    names = [attack.result.adversary for attack in [worst, *others][: len(COLOURS)]]
    # The usual adversaries keep their colours from plot to plot.
    spare = (i for i, usual in reversed(list(enumerate(_USUAL))) if usual not in names)
    places = {
        name: _USUAL.index(name) if name in _USUAL else next(spare) for name in dict.fromkeys(names)
    }
    return [dataclasses.replace(c, colour=places[n]) for c, n in zip(curves, names, strict=False)]


def _phases(report: "Report") -> list[tuple[int, int, str]]:
    """A plain counterexample in full: each phase's first and last round, and its move."""
    from approach_envs.arena._report import phases_of

    if report.counterexample is None:
        return []
    moves, ends = phases_of(report.counterexample.moves)
    if len(ends) > _MOST_PHASES or moves.shape[1] > _MOST_ENTRIES:
        return []
    return [
        (int(start) + 1, int(end), ", ".join(f"{entry + 0.0:.4g}" for entry in move))
        for start, end, move in zip([0, *ends[:-1]], ends, moves, strict=True)
    ]
