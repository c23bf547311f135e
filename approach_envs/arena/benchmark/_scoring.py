"""Measuring what `train` gave, and the reference that it is compared with."""

from typing import Any, NamedTuple

import numpy as np

from approach_envs.agents._contract import check_function_keeps_no_state
from approach_envs.agents._functions import are_corners
from approach_envs.agents.adversaries._lookup import adversary_for
from approach_envs.agents.learners._lookup import learner_for
from approach_envs.arena._exploitability import worst_found
from approach_envs.arena.benchmark._task import Task
from approach_envs.basics._random import stream_of_runs
from approach_envs.games._feedback_options import is_bandit
from approach_envs.games._game import Game, rules_of
from approach_envs.games._state import Batch
from approach_envs.rounds._players import Adversary, AgentError, Learner, prepare
from approach_envs.rounds._registry import REFERENCE
from approach_envs.rounds._round import play_rounds, start

# Every entry meets the same attack as the reference, from a seed that training is unlikely to use.
SEED = 20_210_222
_EFFORT = 1
_ROUNDS_PLAYED, _FEWEST_RUNS, _MOST_RUNS = 100_000, 100, 1000  # to measure a return


class Measured(NamedTuple):
    """Means over runs. `attack` names what forced a learner's `total_regret`."""

    total_regret: float
    mean_return: float
    attack: str | None = None


def measure(task: Task, agent: Any) -> Measured:
    """A learner under attack, or an adversary against FTRL."""
    game = task.game
    if task.side == "adversary":
        agents = learner_for(game, REFERENCE), adversary_for(game, agent)
        forced = _means(game, *agents, task.horizon)[0]
        return Measured(forced, forced)
    learner = learner_for(game, agent)
    start(learner, Batch(game, 1, task.horizon), stream_of_runs(SEED, 1))
    check_function_keeps_no_state(game, learner, task.horizon)
    mean_return = _means(game, learner, adversary_for(game, "mixed"), task.horizon)[1]
    found = worst_found(game, learner, task.horizon, SEED, _EFFORT)
    return Measured(found.total_regret, mean_return, found.attack)


def measure_reference(game: Game, horizon: int) -> Measured:
    """The most that the shipped attacks force on FTRL, which is the reference of both sides."""
    found = worst_found(game, learner_for(game, REFERENCE), horizon, SEED, _EFFORT)
    return Measured(found.total_regret, found.total_regret, found.attack)


def _means(game: Game, learner: Learner, adversary: Adversary, horizon: int) -> tuple[float, float]:
    """The total regret, and the return that the learner's environment would give."""
    runs = int(np.clip(_ROUNDS_PLAYED // horizon, _FEWEST_RUNS, _MOST_RUNS))
    rules, state = rules_of(game), Batch(game, runs, horizon)
    prepare(adversary, Batch(game, 1, horizon), learner, SEED)
    earns_what_it_sees = is_bandit(game) and rules.picks_entries
    seen = np.zeros_like(state.last_move)
    for actions in play_rounds(state, learner, adversary, stream_of_runs(SEED, runs)):
        if np.any(learner.pure) and (learner.pure & ~are_corners(actions, rules.actions)).any():
            raise AgentError(
                f"round {state.t}: the learner sets `pure`, which hides its action from the "
                "attacks, but plays a mixed action"
            )
        if earns_what_it_sees:
            seen += state.last_seen
    returns = rules.own_gain(seen) if earns_what_it_sees else -state.total_regret
    return float(state.total_regret.mean()), float(returns.mean())
