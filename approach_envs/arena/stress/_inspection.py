"""What a few short runs show of a learner, before it is attacked."""

import dataclasses

import numpy as np

from approach_envs.agents._functions import are_corners
from approach_envs.agents.adversaries._replay import Replay
from approach_envs.arena.stress._runner import Runner, prolonged
from approach_envs.basics._checks import Array
from approach_envs.basics._tolerances import ROUNDING
from approach_envs.games._game import rules_of

_ROUNDS, _RUNS, _REPEATS = 12, 12, 16


@dataclasses.dataclass(frozen=True)
class Traits:
    """Whether its play depends on the horizon, and whether it shows corners that it has drawn."""

    reads_horizon: bool = False
    shows_draws: bool = False


def inspect_learner(runner: Runner, longest: int | None = None) -> Traits:
    """What it finds about randomness goes into `runner.randomness`.

    No run is longer than `longest`, since the learner may be made for that many rounds.
    """
    rules, randomness = rules_of(runner.game), runner.randomness
    rounds = min(_ROUNDS, longest or _ROUNDS)
    other = rounds + 1 if rounds != longest else max(rounds - 1, 1)  # a second horizon
    moves = rules.moves.best(np.random.default_rng(0).normal(size=(rounds, rules.moves.size)))

    def actions(seeds: list[int], horizon: int = rounds) -> Array:
        replay, played = Replay(prolonged(moves[:horizon], horizon)), min(rounds, horizon)
        return runner.play(replay, seeds, horizon, [played], record=True).records["actions"]

    def differ(one: Array, other: Array) -> bool:
        return bool(np.abs(one - other).max() > ROUNDING * np.abs(one).max())

    together, hidden = actions(list(range(_RUNS))), bool(np.any(runner.learner.pure))
    alone = np.vstack([actions([seed]) for seed in range(_RUNS)])
    if any(differ(alone[:1], actions([0])) for _ in range(_REPEATS)):
        randomness.note_use("a source of its own")
    randomness.coupled |= differ(together, alone)
    if differ(alone, alone[:1]):
        randomness.noisy = True
        if not randomness.draws:
            randomness.note_use()
    later = together[:, min(1, rounds - 1) :].reshape(-1, rules.actions.size)
    corners = are_corners(later, rules.actions).all()
    return Traits(
        reads_horizon=differ(alone[:1, :other], actions([0], other)),
        shows_draws=randomness.own and bool(corners) and not hidden,
    )
