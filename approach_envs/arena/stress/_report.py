"""What `stress` gives back."""

import dataclasses
import math
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from approach_envs.arena._result import Result
from approach_envs.arena.stress._attack_result import AttackResult, table_of
from approach_envs.arena.stress._counterexample import Counterexample, phases_of
from approach_envs.basics._atomic import PathLike, write_text
from approach_envs.basics._console import counted, printable
from approach_envs.basics._settings import brief
from approach_envs.reports._stress_page import Tested, percent, stress_fragment, stress_page
from approach_envs.rounds._registry import REFERENCE

INTERRUPT = "an interrupt"
_BOUNDS: dict[str | None, str] = {"paper's": "FTRL's bound from the paper (Kwon, 2021)"}


@dataclasses.dataclass(eq=False, repr=False, kw_only=True)
class Report:
    """The outcome of `stress`. Print it to read the verdict and the facts behind it.

    A share is regret divided by the bound, so a share above 1 is over the bound.

    Attributes:
        game, settings, learner, seed: What was tested.
        bound_source: `"claimed"`, `"learner's own"` or `"paper's"`; None if no bound applies.
        claim: `"anytime"` if every round was held to the bound; `"final"` if only last rounds were.
        delta: If the bound was tested as one that holds with probability `1 − delta`, that number.
        attacks: Every attack at every horizon.
        worst: The most damaging attack, as a `Result` of one run. It is None if the test was
            stopped before any.
        share, strongest: The highest share, and the attack that reached it.
        share_interval: Where play is random, `share` is measured on new seeds, and this is its 95%
            interval.
        times_ftrl, compared_at: The worst regret as a multiple of the worst found for FTRL, and the
            horizon of that comparison.
        growth, growth_range: The exponent of a power of the horizon that fits the worst total
            regret, if one does, and the shortest and longest horizon of that fit.
        loose_until: Up to this many rounds, no play at all can exceed the bound.
        counterexample: The shortest and simplest violation found, or None.
        stopped: What ended the test early, if anything did.
        doubts: Why the test is inconclusive, if it is, and what to run instead.
        notes: What else a reader should know.

    Example:
        >>> import approach_envs as ae
        >>> game = ae.GlobalCost(d=2)
        >>> report = ae.stress(game, "uniform", bound=lambda T: T**-0.5, rounds=100, effort=0.1)
        >>> report.verdict, report.conclusive, report.share > 1
        ('broken', True, True)
    """

    game: str
    settings: dict[str, Any]
    learner: str
    seed: int
    bound_source: str | None
    attacks: list[AttackResult]
    worst: Result | None
    share: float | None
    growth: float | None
    loose_until: int
    counterexample: Counterexample | None
    notes: list[str]
    claim: str = "anytime"
    times_ftrl: float | None = None
    compared_at: int | None = None
    growth_range: tuple[int, int] | None = None
    stopped: str | None = None
    delta: float | None = None
    strongest: AttackResult | None = None
    share_interval: tuple[float, float] | None = None
    doubts: list[str] = dataclasses.field(default_factory=list)

    @property
    def broken(self) -> bool:
        """Whether the test found and confirmed a counterexample."""
        return self.counterexample is not None

    @property
    def verdict(self) -> str:
        """`"broken"` or `"no violation found"`. A test can never prove a bound."""
        return "broken" if self.broken else "no violation found"

    @property
    def conclusive(self) -> bool:
        """Whether the verdict can be relied on. If not, `doubts` says why.

        It is False if no violation was found, but the test was stopped early, left a share above 1
        undecided, ran too few rounds to tell, or had no bound to test.
        """
        return self.broken or not (self.doubts or self.stopped)

    @property
    def rounds(self) -> int:
        """The longest horizon played."""
        lengths = [len(self.counterexample.moves)] if self.counterexample else []
        return max((*lengths, *(attack.rounds for attack in self.attacks)), default=0)

    def check(self) -> None:
        """Fail a test if the bound was broken. An inconclusive test gives a warning.

        Raises:
            AssertionError: There is a counterexample, which the message shows. Or the test was
                stopped before any attack, or with a share above 1 undecided.
        """
        __tracebackhide__ = True  # pytest then shows the caller's line
        if found := self.counterexample:
            moves, ends = phases_of(found.moves)
            phases = [
                f"  to round {end:,}: {move}" for move, end in zip(moves[:8], ends, strict=False)
            ]
            rest = ["  and so on"] * (len(ends) > 8)
            replay = f"Its seed is {found.seed}, and its moves are:"
            raise AssertionError("\n".join([repr(self), replay, *phases, *rest]))
        if not self.attacks or (self.stopped and (self.share or 0) > 1):
            raise AssertionError(repr(self))
        if not self.conclusive:
            warnings.warn(
                " ".join(["the stress test is inconclusive.", *self.doubts]), stacklevel=2
            )

    def __bool__(self) -> bool:
        warnings.warn(
            "a report is always true, even for a broken learner; use report.check() or "
            "report.broken",
            stacklevel=2,
        )
        return True

    def summary(self) -> dict[str, Any]:
        """Give the verdict and its figures as plain data.

        Returns:
            A dict for `json.dumps`. Its `shares` are each adversary's at the end of its longest
            run. A share is infinite if regret is positive where the bound is 0.
        """
        names = "game settings learner seed verdict broken bound_source share growth loose_until"
        names += " rounds notes claim times_ftrl compared_at growth_range stopped"
        names += " conclusive doubts share_interval delta"
        facts = {name: getattr(self, name) for name in names.split()}
        facts["shares"] = table_of(self.attacks, self.broken)
        found = self.counterexample
        facts["counterexample"] = found and {
            "rounds": len(found.moves),
            **{name: getattr(found, name) for name in ("seed", "regret", "bound", "command")},
            **{name: getattr(found, name) for name in ("runs", "round", "allowance", "entry")},
        }
        return facts

    def to_table(self) -> dict[str, list[Any]]:
        """Give a row for each attack and horizon, as in `pandas.DataFrame(report.to_table())`.

        Returns:
            The columns, as lists by name.
        """
        finals = [attack.result.summary() for attack in self.attacks]
        names = ("adversary", "rounds", "runs", "regret", "worst_regret", "bound")
        columns = {name: [final[name] for final in finals] for name in names}
        own = ("share", "round", "final_share", "allowance")
        return columns | {name: [getattr(attack, name) for attack in self.attacks] for name in own}

    def save_html(self, path: PathLike) -> None:
        """Write the report as one self-contained page.

        Args:
            path: The file. A counterexample goes into the folder `counterexamples` beside it.
        """
        if self.counterexample and self.counterexample.command is None:
            self.counterexample.save(Path(path).parent / "counterexamples")
        write_text(path, page_of([self]))

    def _repr_html_(self) -> str:
        return stress_fragment(_shown(self))

    def __repr__(self) -> str:
        lines = [f"{self.learner} on {self.game} ({brief(self.settings)}): {headline(self)}"]
        lines += findings(self)
        if self.counterexample and self.counterexample.command:
            lines.append(f"Replay it: {self.counterexample.command}")
        return printable("\n".join(lines))


def headline(report: Report) -> str:
    return report.verdict if report.conclusive else "inconclusive"


def findings(report: Report) -> list[str]:
    """The facts behind the verdict, as sentences."""
    lines = list(report.doubts)
    if report.share is not None and (top := report.strongest):
        place = f"against the attack `{top.result.adversary}` at round {top.round:,}"
        where = "throughout" if report.claim == "anytime" else "at the last round of"
        bound = _BOUNDS.get(report.bound_source, f"The {report.bound_source} bound")
        lines.append(f"{bound} was tested {where} runs of up to {counted(report.rounds, 'round')}.")
        if report.share_interval:
            low, high = map(percent, report.share_interval)
            place += (", measured with new random seeds") + f" (95% interval: {low} to {high})" * (
                low != high
            )
        lines.append(
            f"Regret reached {percent(report.share)} of it, {place}."
            if math.isfinite(report.share)
            else f"Regret was over it {place}."
        )
        longest = max(report.attacks, key=lambda attack: (attack.rounds, attack.final_regret))
        if not report.broken and top.round < longest.rounds and not report.share_interval:
            lines.append(
                f"After {counted(longest.rounds, 'round')}, the strongest attack that ran for "
                f"that long was `{longest.result.adversary}`, and it had reached "
                f"{percent(longest.final_share)} of the bound."
            )
    if report.compared_at:
        lines.append(
            f"At {counted(report.compared_at, 'round')}, the learner's worst regret was "
            f"{report.times_ftrl:.3g} times the worst found for FTRL."
        )
    if report.growth_range:
        first, last = report.growth_range
        lines.append(
            f"From {first:,} to {last:,} rounds, the worst total regret grew about like "
            f"T^{report.growth:.2f}, where T is the number of rounds."
        )
    if report.loose_until > 1:
        lines.append(
            f"Up to {report.loose_until:,} rounds, the bound is so loose that no learner can "
            "exceed it."
        )
    if report.counterexample:
        lines.append(f"Counterexample: {report.counterexample!r}.")
    if report.broken and report.stopped:
        lines.append(f"After that, the test was stopped early by {report.stopped}.")
    return lines + report.notes


def _shown(report: Report) -> Tested:
    shares = table_of(report.attacks, report.broken)
    phases = phases_of(report.counterexample.moves) if report.counterexample else None
    return Tested(
        report, headline(report), findings(report), shares, phases, report.learner == REFERENCE
    )


def page_of(reports: Sequence[Report]) -> str:
    """One HTML page. Among several learners, FTRL is the one under test."""
    return stress_page([_shown(report) for report in reports])
