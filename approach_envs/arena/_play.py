"""One learner against one adversary."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from approach_envs import _limits
from approach_envs._catalog import adversary_for, entry_of, learner_for, name_of
from approach_envs._checks import Array, flag, whole
from approach_envs._progress import progress_bar
from approach_envs._random import Stream
from approach_envs._settings import plain
from approach_envs.agents._base import Adversary, Learner
from approach_envs.agents._rounds import guarded, play_rounds
from approach_envs.agents.adversaries._replay import Replay
from approach_envs.agents.learners._shield import Shield
from approach_envs.arena._result import RECORDS, Result
from approach_envs.games._game import Game
from approach_envs.games._state import State, check_batch

DEFAULT_ROUNDS = 1000


def play(
    game: Game,
    learner: Any = "ftrl",
    adversary: Any = "mixed",
    rounds: int | None = None,
    runs: int = 1,
    seed: int = 0,
    record: bool = False,
) -> Result:
    """Play `runs` runs of `rounds` rounds. A run's numbers depend on the seed and its index only.

    Args:
        game: The game.
        learner: A name, a `Learner`, a Stable-Baselines3 model, or a function of a `View`.
        adversary: The same for the other side, or an array `(rounds, d)` or a trace to replay.
        rounds: By default the length of the replay, a trained adversary's horizon, or 1,000.
        runs: The number of independent runs.
        seed: Fixes the game's draws and both agents' chance, each apart from the others.
        record: Keep every round's actions, moves, payoffs and dual points.

    >>> import approach_envs as ae
    >>> play(ae.GlobalCost(d=2), "uniform", "chase", rounds=10).regret[0, -1].item()
    0.5
    """
    player, opponent = learner_for(game, learner), adversary_for(game, adversary)
    rounds = (opponent._length() or DEFAULT_ROUNDS) if rounds is None else rounds
    rounds, runs = whole("rounds", rounds, 1, _limits.ROUNDS), whole("runs", runs, 1)
    seed, kept = whole("seed", seed, 0), RECORDS if flag("record", record) else ()
    check_batch(game, runs)
    numbers = runs * (len(noted_rounds(rounds)) + (rounds * round_size(game) if record else 0))
    advice = "Use fewer runs or rounds" + (", or record=False." if record else ".")
    _limits.within("the count of numbers to record", numbers, _limits.RECORDED_NUMBERS, advice)
    opponent._prepare(State(game, 1, rounds), player, seed)
    with progress_bar("playing", rounds) as report:
        fields = run(game, player, opponent, Stream._of_runs(seed, runs), rounds, kept, report)
    return labelled(game, name_of(learner), name_of(adversary), seed, fields)


def labelled(game: Game, learner: str, adversary: str, seed: int, fields: dict[str, Any]) -> Result:
    about = {"game": entry_of(game).id, "settings": plain(game.settings())}
    return Result(**about, learner=learner, adversary=adversary, seed=seed, **fields)


def round_size(game: Game) -> int:
    """The numbers that recording keeps for one round of one run."""
    return game.actions.size + game.moves.size + 2 * len(game.payoff_low)


def noted_rounds(rounds: int) -> Array:
    """Every round up to 256, then each 2% later, and the last."""
    noted = list(range(1, min(rounds, 256) + 1))
    while noted[-1] < rounds:
        noted.append(min(noted[-1] * 51 // 50, rounds))
    return np.array(noted)


def run(
    game: Game,
    learner: Learner,
    adversary: Adversary,
    stream: Stream,
    rounds: int,
    kept: Sequence[str] = (),
    report: Callable[[int], None] = lambda _: None,
) -> dict[str, Any]:
    """The fields of a `Result` that play decides. `kept` names the records to keep."""
    state, noted = State(game, len(stream), rounds), noted_rounds(rounds)
    regret, bounds = np.empty((state.runs, len(noted))), []
    records: dict[str, Array] = {}
    upcoming = iter(noted.tolist())
    due = next(upcoming)
    for actions in play_rounds(state, learner, adversary, stream):
        if kept:
            _record(records, kept, state, actions, learner)
        if state.t == due:
            regret[:, len(bounds)] = state.total_regret / due
            bounds.append(guarded("learner's bound", due - 1, learner.bound, due))
            report(due)
            due = next(upcoming, 0)
    return {
        "rounds": noted,
        "regret": regret,
        "bound": None if None in bounds else np.array(bounds, float),
        "proof": learner._proof() or game._proof(),
        "interventions": learner.interventions if isinstance(learner, Shield) else None,
        "names": adversary._names if isinstance(adversary, Replay) else None,
        **records,
    }


def _record(
    records: dict[str, Array], kept: Sequence[str], state: State, actions: Array, learner: Learner
) -> None:
    values = (actions, state.last_move, state.last_payoff, learner.dual_point)
    for name, value in zip(RECORDS, values, strict=True):
        if name in kept and value is not None:
            if name not in records:
                assert state.horizon is not None
                records[name] = np.zeros((state.runs, state.horizon, np.shape(value)[1]))
            records[name][:, state.t - 1] = value
