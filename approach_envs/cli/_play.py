"""Play one learner against an adversary or against recorded data, and print its regret."""

import argparse
import contextlib
from typing import Any

from approach_envs.agents.adversaries._replay import as_played
from approach_envs.agents.learners._ftrl import paper_bound
from approach_envs.arena._play import play
from approach_envs.arena._result import Result, until
from approach_envs.basics._atomic import check_writable
from approach_envs.basics._checks import InputError, MissingExtraError
from approach_envs.basics._settings import brief
from approach_envs.cli._common import (
    AGENT_FORMS,
    add_game_arguments,
    count,
    game_settings,
    print_json,
)
from approach_envs.cli._traces import add_reading_arguments, given_trace, trace_facts
from approach_envs.games._game import Game
from approach_envs.rounds._registry import entry_named, make_game, sized_for


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "game", metavar="ID", help="the game, such as GlobalCost-v0, or file.py:ID for your own"
    )
    parser.add_argument(
        "--learner",
        default="ftrl",
        help=f"the learner: {AGENT_FORMS} (default: ftrl, which is follow the regularized leader)",
    )
    against = parser.add_mutually_exclusive_group()
    against.add_argument(
        "--adversary",
        help="the adversary, in any of the forms that --learner takes (default: mixed)",
    )
    against.add_argument(
        "--trace",
        nargs="+",
        metavar="FILE",
        help="replay the recorded data in these files as the adversary's moves. Their columns set "
        "the game's size d",
    )
    add_game_arguments(
        parser, rounds="the number of rounds (default: the length of the trace, or 1,000)"
    )
    parser.add_argument(
        "--runs", type=count, default=1, help="the number of independent runs (default: 1)"
    )
    parser.add_argument(
        "--until",
        type=count,
        metavar="ROUND",
        help="report the result as it stood at this round. The game still lasts --rounds rounds",
    )
    parser.add_argument("--out", metavar="FILE", help="save the result in this .npz file")
    add_reading_arguments(parser)


def run(options: argparse.Namespace) -> int:
    entry, settings = entry_named(options.game), game_settings(options)
    if options.out:
        check_writable(options.out)
    trace = given_trace(options, entry)
    if trace is not None and len(trace.names) == 1 and "d" not in settings:
        raise InputError(
            f"the trace has one column, but a game needs at least two. {trace.describe()}"
        )
    game = make_game(entry.name, sized_for(entry.name, settings, trace))
    adversary = (options.adversary or "mixed") if trace is None else trace
    result = play(game, options.learner, adversary, options.rounds, options.runs, options.seed)
    trace = None if trace is None else as_played(trace, game)
    if options.until not in (None, result.rounds[-1]):
        if options.until not in result.rounds:
            nearest = min(result.rounds.tolist(), key=lambda noted: abs(noted - options.until))
            raise InputError(
                f"--until {options.until} is not one of the rounds at which regret is recorded. "
                f"The nearest is {nearest}"
            )
        result = until(result, options.until)
    if options.out:
        result.save(options.out)
    if options.json:
        print_json(result.summary() | ({} if trace is None else {"trace": trace_facts(trace)}))
        return 0
    if trace is not None:
        print(trace.describe() + "\n")
    _print(result, game, {} if trace is None else trace.summary())
    return 0


def _print(result: Result, game: Game, reading: dict[str, Any]) -> None:
    facts = result.summary()
    print(
        f"{result.learner} against {result.adversary} on {result.game} ({brief(result.settings)})"
    )
    print(f"rounds  {facts['rounds']:,}")
    runs = f" (mean of {facts['runs']:,} runs; worst {facts['worst_regret']:.9g})"
    print(f"regret  {facts['regret']:.9g}{runs if facts['runs'] > 1 else ''}")
    if facts["bound"] is not None:
        print(f"bound   {facts['bound']:.9g}")
    else:
        papers = None
        with contextlib.suppress(InputError, MissingExtraError):  # the game may have no FTRL
            papers = paper_bound(game, facts["rounds"])
        print(
            "bound   none" + (f" (for comparison, FTRL's bound is {papers:.9g})" if papers else "")
        )
    if "best_bound" in facts:
        best, ftrls = facts["best_bound"], facts["paper_bound"]
        whose = "potential-barrier" if best < ftrls else "ftrl"
        print(f"proved  {best:.9g} with --learner {whose}, the lowest bound in this game", end="")
        print(f"; FTRL's is {ftrls:.9g}" if best < ftrls else "")
    for measure in ("cost", "gain"):
        if f"learner_{measure}" in facts:
            unit = f" {facts['unit']}" if "unit" in facts else ""
            print(
                f"{measure}    {facts[f'learner_{measure}']:.6g}{unit} a round, in the file's "
                f"units; the best fixed choice has {facts[f'best_fixed_{measure}']:.6g}{unit}"
            )
            # A shift of the values changes the regret itself, and not just its unit.
            if (scale := reading["scale"]) != 1 and not reading.get("offset"):
                print(f"        regret and bounds are in those units if multiplied by {scale:.9g}")
    if "interventions" in facts:
        print(f"shield  corrected {facts['interventions']:g} actions, to keep the learner's bound")
    if result.proof:
        direction, mix, _, margin = result.proof
        print(
            f"The target cannot be approached: if the adversary always plays {mix.round(4)}, "
            f"every learner's average payoff stays at least {margin:.4g} away from it, in the "
            f"direction {direction.round(4)}."
        )
