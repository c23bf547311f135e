"""The stress test: a schedule of attacks, a judge, and a report of what they found."""

import dataclasses
import math
import time
import warnings
from collections.abc import Callable, Iterable
from typing import Any

from approach_envs.agents._contract import check_function_keeps_no_state
from approach_envs.agents._specs import name_of
from approach_envs.agents.adversaries._lookup import adversary_for
from approach_envs.agents.adversaries.attacks._attack import LAST, Attack
from approach_envs.agents.adversaries.attacks._table import attack_by, attacks_for
from approach_envs.agents.learners._approach import check_delta
from approach_envs.agents.learners._lookup import learner_for
from approach_envs.agents.learners._shield import Shield, unshielded
from approach_envs.arena.stress._claim import Claim
from approach_envs.arena.stress._comparison import times_ftrl
from approach_envs.arena.stress._conclusion import (
    LONGEST_RECORDED,
    Findings,
    conclude,
    most_damaging,
)
from approach_envs.arena.stress._inspection import inspect_learner
from approach_envs.arena.stress._judge import Judge
from approach_envs.arena.stress._report import INTERRUPT, Report
from approach_envs.arena.stress._runner import OutOfTimeError, Runner
from approach_envs.arena.stress._schedule import Schedule
from approach_envs.basics import _limits
from approach_envs.basics._checks import choice, number, whole
from approach_envs.basics._progress import progress_bar
from approach_envs.basics._shipped import is_shipped
from approach_envs.games._game import Game, rules_of
from approach_envs.games._state import check_batch
from approach_envs.rounds._players import Adversary, length_of, longest_horizon
from approach_envs.rounds._registry import REFERENCE, entry_of
from approach_envs.training._train import train_adversary

_LEAST_ROUNDS, _MOST_ROUNDS = 10_000, 500_000  # of the last horizon, unless the user names it
_DECISIONS, _TRAINING_STEPS = 20, 128_000  # of an adversary that `train` makes
_PATIENCE = 300  # seconds, so that a slow learner does not take hours
_SHIPPED_EFFORT = 0.25  # for a shipped learner under a bound that is proved for it or for FTRL


def stress(
    game: Game,
    learner: Any = "ftrl",
    *,
    bound: Callable[..., Any] | None = None,
    rounds: int | None = None,
    runs: int = 3,
    seed: int = 0,
    adversaries: Iterable[Any] = (),
    train: bool | int = False,
    claim: str | None = None,
    effort: float = 1,
    seconds: float | None = None,
    delta: float | None = None,
) -> Report:
    """Attack a learner with many adversaries, to make its regret exceed its bound.

    Finding no violation does not prove the bound. Ctrl-C gives the report so far.

    Args:
        game: The game.
        learner: Anything that `play` takes as a learner.
        bound: The average regret that you claim after `T` rounds, as a function of `T`, or of
            `(T, run)` with `run.actions`, `run.moves` and `run.payoffs` the arrays of one run so
            far. In `PhiRegret` it may give one number for each entry of the payoff. By default it
            is the learner's own bound, or else FTRL's for the game.
        rounds: The longest horizon. By default the test goes up to 500,000 rounds.
        runs: The runs of each scripted or given adversary at each horizon.
        seed: The random seed. It fixes the whole test, unless that is stopped early.
        adversaries: Your own, to attack beside the others.
        train: Also train a new PPO adversary against this learner. A number sets its steps.
        claim: `"anytime"` for a bound at every round of a run; `"final"` for one at the horizon's
            last round, and if `rounds` is given, at that horizon alone. By default it is the first,
            unless a violation depends on the horizon.
        effort: A multiple of the default work.
        seconds: Stop after this long, with the report so far. By default it is five minutes, and
            longer in proportion to a higher `effort` or to `rounds` above 500,000.
        delta: Test the claim that a run is within the bound with probability `1 − delta`. By
            default the claim is about the expectation.

    Returns:
        A `Report`, with the verdict, whether it is conclusive, and any counterexample.

    Raises:
        AgentError: The learner raised or gave a bad action. It has the round, moves and seed.

    Example:
        >>> import approach_envs as ae
        >>> game = ae.GlobalCost(d=2)
        >>> ae.stress(game, "uniform", bound=lambda T: T**-0.5, rounds=100, effort=0.1).verdict
        'broken'
    """
    runs, seed = whole("runs", runs, 1, 1000), whole("seed", seed, 0)
    mode = None if claim is None else choice("claim", claim, ("anytime", "final"))
    rounds = None if rounds is None else whole("rounds", rounds, 1)
    effort = number("effort", effort, 0.01)
    steps = 0 if train is False else _TRAINING_STEPS if train is True else whole("train", train, 1)
    check_delta(delta)
    allowed = (
        math.inf if steps else _PATIENCE * max(effort, 1) * max((rounds or 0) / _MOST_ROUNDS, 1)
    )
    if seconds is not None:
        allowed = number("seconds", seconds, 0, infinite=True)
    deadline, player = time.monotonic() + allowed, learner_for(game, learner)
    check_batch(game, 64)
    _limits.within("rounds × d", (rounds or 0) * game.moves.size, _limits.RECORDED_NUMBERS)
    adversaries = [adversaries] if isinstance(adversaries, str) else adversaries
    given = [(name_of(spec), adversary_for(game, spec)) for spec in adversaries]
    for name, adversary in given if mode == "final" and rounds else ():
        if 0 < (length_of(adversary) or 0) < (rounds or 0):
            warnings.warn(
                f"the adversary {name} is not played, because it ends before round {rounds:,}, "
                "which is the only one that this claim is about",
                stacklevel=2,
            )
    runner = Runner(game, player, Claim(game, player, bound, mode, rounds, delta), deadline)
    if isinstance(learner, str | Shield) and is_shipped(player) and bound is None:
        effort *= _SHIPPED_EFFORT
    findings = Findings(learner, seed, runner, Judge(runner, seed, effort))
    try:
        findings.judge.traits = inspect_learner(runner, rounds)
        check_function_keeps_no_state(game, player, rounds)
        if steps:
            given.append(("trained", _trained(runner, learner, rounds, steps, seed)))
        attacks = _attacks(runner, given, rounds, effort)
        _attack_and_judge(Schedule(runner, attacks, runs, effort, seed), findings)
    except (KeyboardInterrupt, OutOfTimeError) as stop:
        timed_out = isinstance(stop, OutOfTimeError)
        findings.stopped = f"its limit of {allowed:g} s" if timed_out else INTERRUPT
    if source := runner.randomness.unseeded:
        warnings.warn(
            f"the learner takes random numbers from {source}, so the seed does not fix its play. "
            "Take them from the `rng` or the `stream` that it is given",
            stacklevel=2,
        )
    return conclude(findings)


def _attack_and_judge(schedule: Schedule, findings: Findings) -> None:
    runner, judge = findings.runner, findings.judge
    with progress_bar(f"attacking {name_of(findings.learner)}", 1) as progress:
        for done in schedule.run():
            findings.trials = trials = list(schedule.trials.values())
            judge.examine(trials)
            if judge.violation:
                break
            progress(done)
    if not judge.violation and runner.randomness.present and runner.claim.source:
        judge.measure_highest(trials)
    if not judge.violation and (worst := most_damaging(trials)).horizon <= LONGEST_RECORDED:
        findings.worst = worst, judge.replay(worst, len(worst.rounds) - 1)
    if isinstance(findings.learner, str) and findings.learner == REFERENCE:
        findings.compared = 1.0, None
    elif entry_of(runner.game).reduction and rules_of(runner.game).proof() is None:
        breaking = judge.origin[0] if judge.violation and judge.origin else None
        findings.compared = times_ftrl(runner, trials, findings.seed, breaking) or (None, None)


def _attacks(
    runner: Runner, given: list[tuple[str, Adversary]], rounds: int | None, effort: float
) -> list[Attack]:
    """The attacks, with the horizons that they have in this test."""

    def shortened(horizon: int) -> int:
        """Low effort, or a slow game, cuts the long horizons."""
        scale = min(effort * (4 if horizon <= _LEAST_ROUNDS else 1), 1)
        return (
            horizon if horizon <= 2000 else max(runner.costs.longest(round(horizon * scale)), 2000)
        )

    last = rounds or runner.claim.tight_horizon(shortened(_LEAST_ROUNDS), shortened(_MOST_ROUNDS))
    # Shrinking a counterexample makes it a third longer at first.
    most = rounds or longest_horizon(unshielded(runner.learner), runner.game) * 3 // 4

    def placed(horizon: int, is_given: bool) -> int:
        if horizon != LAST and (is_given or horizon <= 2000):
            return min(horizon, most)
        horizon = last if horizon == LAST else horizon if rounds else shortened(horizon)
        return min(last if last / 2 < horizon < last else horizon, most)

    attacks = [(each, False) for each in attacks_for(runner.game)]
    for name, adversary in given:
        while any(each.name == name for each, _ in attacks):
            name += "'"
        attacks.append((attack_by(name, adversary), True))
    return [
        dataclasses.replace(each, horizons=tuple({placed(x, is_given) for x in each.horizons}))
        for each, is_given in attacks
    ]


def _trained(runner: Runner, learner: Any, rounds: int | None, steps: int, seed: int) -> Adversary:
    """PPO makes a few decisions, over a horizon at which the bound is tight."""
    rounds = rounds or runner.claim.tight_horizon(_LEAST_ROUNDS // 5, _MOST_ROUNDS // 25)
    trained = train_adversary(
        runner.game, learner, rounds=rounds, steps=steps, seed=seed,
        frameskip=max(rounds // _DECISIONS, 1) if rounds > 100 else 1,
        seconds=max(runner.deadline - time.monotonic(), 0),
    )  # fmt: skip
    if trained.training["interrupted"]:
        runner.check_time()
        raise KeyboardInterrupt
    return trained
