"""Stable-Baselines3 models as agents. Nothing here imports torch."""

import copy
from typing import Any, NamedTuple, Self

from gymnasium import spaces

from approach_envs._checks import Array, InputError
from approach_envs._random import Stream
from approach_envs.envs._spaces import action_space
from approach_envs.games._features import Controls, Observer
from approach_envs.games._state import DEFAULT_HORIZON, State
from approach_envs.geometry._sets import ConvexSet

from .._base import Adversary, AgentError, Learner
from .._rounds import guarded


class _Model:
    """Sees what the matching environment would show, and plays its most likely action."""

    def __init__(self, model: Any) -> None:
        self._policy = getattr(model, "policy", model)
        env = getattr(model, "env", None)
        # Where the model still holds one of our environments, that says what the spaces cannot.
        self._trained_as = _trained_as(env) if env is not None else None

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return copy.copy(self)  # playing changes nothing in the network, so copies share it

    def _fit(self, state: State, choices: ConvexSet, side: str) -> None:
        policy, trained_as = self._policy, self._trained_as
        pure = trained_as.pure if trained_as else not isinstance(policy.action_space, spaces.Box)
        self._observer, self._controls, self._side = (
            Observer(state.game),
            Controls(choices, pure),
            side,
        )
        wanted = action_space(self._controls)
        if trained_as and trained_as.side != side:
            raise InputError(f"this model was trained as the {trained_as.side}, not as the {side}")
        if (policy.observation_space.shape, policy.action_space) != (
            (self._observer.size,),
            wanted,
        ):
            raise InputError(
                f"this model was trained on {trained_as.game if trained_as else 'an environment'} "
                f"with observations {policy.observation_space.shape} and actions "
                f"{policy.action_space}, but the {side} of {state.game!r} has "
                f"{(self._observer.size,)} and {wanted}"
            )

    def _choose(self, state: State, shown: Array) -> Array:
        seen = self._observer.observe(state, shown)
        raw = guarded(
            self._side, state.t, lambda: self._policy.predict(seen, deterministic=True)[0]
        )
        try:
            return self._controls.decode(raw, state.runs)[0]
        except InputError as error:
            raise AgentError(f"round {state.t + 1}: from the {self._side}, {error}") from None


class _Training(NamedTuple):
    side: str
    pure: bool
    game: str
    horizon: int | None


def _trained_as(env: Any) -> _Training | None:
    inner = getattr(env, "unwrapped", env)
    if hasattr(inner, "envs"):
        inner = inner.envs[0].unwrapped
    duel = vars(inner).get("_duel")
    return duel and _Training(duel.side, duel.controls.pure, repr(duel.game), duel.horizon)


class ModelLearner(_Model, Learner):
    def reset(self, state: State, stream: Stream) -> None:
        self._fit(state, state.game.actions, "learner")
        self.pure = self._controls.pure

    def act(self, state: State) -> Array:
        return self._choose(state, state.last_action)


class ModelAdversary(_Model, Adversary):
    def reset(self, state: State, stream: Stream) -> None:
        self._fit(state, state.game.moves, "adversary")

    def move(self, state: State, actions: Array) -> Array:
        return self._choose(state, actions)

    def _length(self) -> int:
        return (self._trained_as and self._trained_as.horizon) or DEFAULT_HORIZON
