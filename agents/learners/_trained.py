"""Trained learners as plain arrays: they load without pickle and play without torch."""

import copy
import dataclasses
from typing import Any

from approach_envs.agents._dense import DenseLearner
from approach_envs.agents.learners.learned._network import checked_weights
from approach_envs.agents.learners.learned._policies import policy_for
from approach_envs.basics import _archive
from approach_envs.basics._atomic import PathLike
from approach_envs.basics._checks import Array, InputError
from approach_envs.basics._console import printable
from approach_envs.basics._random import Stream
from approach_envs.basics._settings import brief
from approach_envs.basics._shipped import shipped
from approach_envs.games._feedback_options import is_bandit
from approach_envs.games._state import State, rules_in
from approach_envs.rounds._players import Learner
from approach_envs.rounds._registry import entry_of

VERSION = 1
_DESCRIBED = ("game", "settings", "rounds", "score", "training")


@shipped
@dataclasses.dataclass(eq=False, repr=False)
class TrainedLearner(Learner):
    """A policy, as `train_learner` gives it. It has no guarantee, unless it is in a `Shield`.

    One trained by evolution plays its game at any size, and any other only at the size that it was
    trained for. Both need the kind of feedback, full or bandit, that they were trained with.

    Attributes:
        game, settings: The id and arguments of the game that it was trained on.
        rounds: The horizon that it was trained for.
        score: The worst mean total regret that a new attack found there. Lower is better.
        training: The algorithm, steps and seed, and whether training was `interrupted`.
        model: Straight after training, any Stable-Baselines3 model with the same weights.

    Example:
        >>> import approach_envs as ae
        >>> learner = ae.agents.train_learner(ae.GlobalCost(d=2), rounds=10, steps=100, effort=0.01)
        >>> ae.play(ae.GlobalCost(d=3), learner, "chase", rounds=100).regret.shape
        (1, 100)
    """

    game: str
    settings: dict[str, Any]
    rounds: int
    score: float
    training: dict[str, Any]
    _network: DenseLearner | Array
    model: Any = None

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "model": None}

    def __repr__(self) -> str:
        return printable(
            f"TrainedLearner({self.game} with {brief(self.settings)}: worst total regret "
            f"{self.score:.4g} in {self.rounds} rounds)"
        )

    def reset(self, state: State, stream: Stream) -> None:
        network, game = self._network, state.game
        misfit = isinstance(network, DenseLearner) and network.sizes != list(rules_in(state).sizes)
        same_feedback = is_bandit(game) == (self.settings.get("feedback") == "bandit")
        if misfit or not same_feedback or self.game != entry_of(game).id:
            raise InputError(
                f"this learner was trained on {self.game} with {brief(self.settings)}, and does "
                f"not fit {game!r}. Train one with agents.train_learner(game), or with "
                "approach-envs train --side learner"
            )
        self._player: Learner = (
            copy.copy(network)
            if isinstance(network, DenseLearner)
            else policy_for(game, network, self.rounds)
        )
        self._player.reset(state, stream)
        self.pure = self._player.pure

    def act(self, state: State) -> Array:
        return self._player.act(state)

    def save(self, path: PathLike) -> None:
        """Write the policy as plain arrays, which play without torch.

        Args:
            path: An .npz file.
        """
        network, header = self._network, {name: getattr(self, name) for name in _DESCRIBED}
        own, arrays = (
            network.stored() if isinstance(network, DenseLearner) else ({}, {"network": network})
        )
        _archive.save(path, "learner", VERSION, header | own, arrays)

    @classmethod
    def load(cls, path: PathLike) -> "TrainedLearner":
        """Read a saved policy. No code from the file is run.

        Args:
            path: A file that `save` wrote.

        Returns:
            The learner.
        """
        return _archive.load(path, "learner", VERSION, cls._of_archive)

    @classmethod
    def _of_archive(cls, header: dict[str, Any], arrays: dict[str, Array]) -> "TrainedLearner":
        network: DenseLearner | Array
        if "network" in arrays:
            network = checked_weights(arrays["network"])
        else:
            network = DenseLearner.of_stored(header, arrays)
        if type(header["rounds"]) is not int or header["rounds"] < 1:
            raise ValueError("its rounds are not a positive whole number")
        return cls(
            str(header["game"]), dict(header["settings"]), header["rounds"],
            float(header["score"]), dict(header["training"]), network,
        )  # fmt: skip
