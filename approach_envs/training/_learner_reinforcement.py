"""Training a learner with Stable-Baselines3, against a pool of the attacks on it."""

import copy
import math
from typing import Any

from approach_envs.agents._dense import DenseLearner
from approach_envs.agents.adversaries._scripted import Random
from approach_envs.agents.adversaries._side_by_side import SideBySide
from approach_envs.agents.learners._trained import TrainedLearner
from approach_envs.basics._checks import Array
from approach_envs.basics._progress import progress_bar
from approach_envs.basics._random import Stream
from approach_envs.basics._shipped import shipped
from approach_envs.games._feedback_options import is_bandit
from approach_envs.games._game import rules_of
from approach_envs.games._state import State
from approach_envs.rounds._players import Adversary
from approach_envs.training._attack_history import AttackHistory
from approach_envs.training._batches import make_vec_env
from approach_envs.training._job import LearnerJob
from approach_envs.training._stable_baselines import (
    DISCRETE_ONLY,
    algorithm_class,
    layers_of,
    new_model,
    one_thread,
)

_OPPONENTS = 16


def reinforce_learner(
    job: LearnerJob, algorithm: Any, actions: str | None, settings: dict[str, Any]
) -> TrainedLearner:
    """`algorithm` is a Stable-Baselines3 class or its name, and `settings` are its arguments."""
    algorithm, game, history = algorithm_class(algorithm), job.game, AttackHistory(job)
    needs_pure = algorithm.__name__ in DISCRETE_ONLY or (is_bandit(game) and not game.sample)
    actions = actions or ("pure" if needs_pure else "mixed")
    env = make_vec_env(
        game, _Hardest(history), side="learner", num_envs=job.num_envs, horizon=job.rounds,
        actions=actions,
    )  # fmt: skip
    model, parameters = new_model(job, algorithm, env, actions, settings), {}

    def snapshot() -> DenseLearner:
        sizes = list(rules_of(game).sizes)
        network = DenseLearner(layers_of(model.policy), sizes, actions == "pure")
        parameters[network] = copy.deepcopy(model.policy.state_dict())
        return network

    untrained, interrupted = snapshot(), False
    try:
        with one_thread(), progress_bar("training", job.steps) as report:

            def after_step(*_: Any) -> bool:
                job.check_time()
                if len(history.versions) <= min(
                    model.num_timesteps / job.steps * job.turns, job.turns - 1
                ):
                    history.attack(snapshot())
                    model.logger.record("eval/worst_total_regret", worst := history.versions[-1][1])
                    report(model.num_timesteps, f"training: worst total regret {worst:.3f}")
                return True

            history.attack(untrained)
            model.learn(job.steps, callback=after_step)
            history.attack(snapshot())
    except KeyboardInterrupt:
        interrupted = True
    chosen, score = history.conclude(untrained)
    model.policy.load_state_dict(parameters[chosen])
    learner = job.learner(algorithm.__name__, chosen, model)
    learner.score = score
    learner.training |= {
        "steps": int(model.num_timesteps),
        "interrupted": interrupted or score == math.inf,
    }
    return learner


@shipped
class _Hardest(Adversary):
    """Each batch of episodes meets the adversaries that the history then offers."""

    def __init__(self, history: AttackHistory) -> None:
        self._opponents = history.opponents

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Hardest":
        return self  # an environment takes a snapshot of its opponent, and this one must go on

    def reset(self, state: State, stream: Stream) -> None:
        # An environment tries its opponent when it is made, before the first attack.
        members = self._opponents(min(_OPPONENTS, state.runs)) or [Random()]
        # An attack in the middle of these episodes resets the history's own adversaries.
        self._player = SideBySide([copy.copy(member) for member in members])
        self._player.reset(state, stream)

    def move(self, state: State, actions: Array) -> Array:
        return self._player.move(state, actions)
