"""List the games, with their settings, learners and adversaries."""

import argparse
import inspect
from typing import Any

from approach_envs.agents.learners._lookup import learner_for
from approach_envs.basics._checks import InputError
from approach_envs.basics._random import stream_of_runs
from approach_envs.basics._settings import brief, plain
from approach_envs.cli._common import print_json
from approach_envs.envs._normal_form import ID
from approach_envs.games._feedback_options import FEEDBACK_DEFAULTS
from approach_envs.games._global_cost import GlobalCost
from approach_envs.games._normal_form_presets import PRESETS
from approach_envs.games._phi_regret import PhiRegret
from approach_envs.games._state import Batch
from approach_envs.rounds._registry import ADVERSARIES, GAMES, LEARNERS, Entry
from approach_envs.rounds._round import start


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """It has no flags of its own."""


def run(options: argparse.Namespace) -> int:
    games = [_facts(entry) for entry in GAMES.values()]
    if options.json:
        print_json({"games": games, "normal_form": {"id": ID, "presets": list(PRESETS)}})
        return 0
    for game in games:
        print(f"{game['id']}, {game['adversary_id']}\n  {game['about']}")
        print(f"  settings:    {', '.join(game['settings'])} (default: {brief(game['defaults'])})")
        print(f"  learners:    {', '.join(game['learners'])}")
        print(f"  adversaries: {', '.join(game['adversaries'])}\n")
    print(
        f"{ID}\n  A matrix game for several players, each of which can be any learner of "
        "PhiRegret-v0.\n  Play it with `approach-envs self-play`."
    )
    print(f"  presets:     {', '.join(PRESETS)}")
    return 0


def _facts(entry: Entry) -> dict[str, Any]:
    game = entry.game()

    # These fit some settings of a game, though not its defaults.
    fits = {"optimal": entry.game in (GlobalCost, PhiRegret), "corridor": entry.game is GlobalCost}

    def available(name: str) -> bool:
        if name in fits:
            return fits[name]
        try:
            start(learner_for(game, name), Batch(game, 1, 1), stream_of_runs(0, 1))
        except InputError:
            return False
        return True

    return {
        "id": entry.id,
        "adversary_id": entry.adversary_id,
        "about": (entry.game.__doc__ or "").partition("\n")[0],
        "settings": list({**inspect.signature(entry.game).parameters, **FEEDBACK_DEFAULTS}),
        "defaults": plain(game.settings()),
        "learners": [name for name in LEARNERS | entry.learners if available(name)],
        "adversaries": [x for x in ADVERSARIES | entry.adversaries if fits.get(x, True)],
    }
