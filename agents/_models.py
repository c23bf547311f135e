"""A `Policy` or a Stable-Baselines3 model as an agent. Nothing here imports torch."""

import copy
import dataclasses
from typing import Any, Self

import numpy as np
from gymnasium import spaces

from approach_envs.agents._hold import Hold
from approach_envs.agents._policy import Caller, Policy, predicts
from approach_envs.agents._sampling import (
    global_generators_kept,
    is_distribution,
    probabilities_in,
    sample_indices,
    seed_global_generators,
)
from approach_envs.agents._stable_baselines import wrapping_of_model
from approach_envs.agents._wrapping import Wrapping, wrappings_of
from approach_envs.basics._checks import Array, InputError
from approach_envs.basics._random import Stream
from approach_envs.basics._shipped import shipped
from approach_envs.games._controls import Controls
from approach_envs.games._feedback_options import is_bandit
from approach_envs.games._state import DEFAULT_HORIZON, State, rules_in
from approach_envs.geometry._polytopes import Polytope
from approach_envs.rounds._partial_observations import observer_for
from approach_envs.rounds._players import Adversary, AgentError, Learner
from approach_envs.rounds._round import guarded
from approach_envs.rounds._spaces import Label, action_space


@dataclasses.dataclass
class FrozenModel:
    """All that playing needs of a model or a `Policy`. A deep copy is a snapshot of it."""

    caller: Caller
    wrappings: list[Wrapping]

    @classmethod
    def of(cls, model: Any) -> "FrozenModel":
        if isinstance(model, Policy):
            return cls(Caller(model.function, model.stochastic), wrappings_of(model.env))
        if isinstance(model, FrozenModel):
            return model
        return cls(Caller(model), [wrapping_of_model(model)])


class _Playing:
    """Sees what its environment would show, and acts as often as it would there."""

    _memory: Any

    def __init__(self, model: Any) -> None:
        parts = FrozenModel.of(model)
        self._caller, self._wrappings = parts.caller, parts.wrappings

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = copy.copy(self)
        # These are all that playing changes, and all that further training does.
        for name in vars(self).keys() & {"_hold", "_memory", "_caller", "_wrappings", "_wrapping"}:
            setattr(twin, name, copy.deepcopy(getattr(self, name), memo))
        return twin

    def _trained_as(self, side: str, seen: int = 0, player: int = 0) -> tuple[Wrapping, Label]:
        """One of its environment's players on this side; if any, one with `seen` inputs.

        Of several, it is the one with the number of the `player` that it now is.
        """
        in_order = self._wrappings[player : player + 1] + self._wrappings
        for wrapping in sorted(in_order, key=lambda w: w.observation_space.shape != (seen,)):
            pure = not isinstance(wrapping.action_space, spaces.Box)
            label = wrapping.label or Label(side, pure, "an environment", DEFAULT_HORIZON)
            if label.side in (side, None):
                return wrapping, label
        raise InputError(f"this model was trained as the {label.side}, not as the {side}")

    def _fit(self, state: State, stream: Stream, choices: Polytope, side: str) -> None:
        self._observer = observer_for(state)
        player = getattr(state, "player", 0)
        wrapping, label = self._trained_as(side, self._observer.size, player)
        self._wrapping, self._label = wrapping, label
        self._observer = observer_for(state, label.pure)
        self._controls = Controls(choices, label.pure)
        self._side, self._hold, self._memory = side, Hold(label.frameskip), None
        seen: Any = wrapping.observation_space
        found, wanted = wrapping.action_space, action_space(self._controls)
        if seen.shape != (self._observer.size,) or found != wanted:
            raise InputError(
                f"this model was trained on {label.game} with observations {seen.shape} and "
                f"actions {found}, but the {side} of {state.game!r} has "
                f"{(self._observer.size,)} and {wanted}. Give the game the settings that the "
                "model was trained with"
            )
        if (seen.low != -1).any() or (seen.high != 1).any():
            raise InputError(
                f"this model was trained on the observations {seen}, which come from a wrapper "
                "such as NormalizeObservation that is not stored with the model. Pass "
                "agents.Policy(model, env) with the wrapped environment. It must run in this "
                "process, because wrappers in a subprocess cannot be reached"
            )
        self._plays_probabilities = False
        if self._caller.stochastic:
            self._stream = stream
            guarded(side, 0, self._try_stochastic, state)

    def _try_stochastic(self, state: State) -> None:
        """Find out from one call what the function gives, and so how it is to be played."""
        blank = np.zeros((1, self._observer.size), np.float32)
        with global_generators_kept():
            output = self._caller(self._wrapping.observations(blank), None)[0]
        discrete = self._probabilities(output, 1) is not None
        self._samples_itself = not (discrete or is_distribution(output))
        # In these cases the policy was trained on one drawn action, and probabilities are not one.
        held_or_changed = self._label.frameskip > 1 or self._wrapping.inward
        bandit = self._side == "learner" and is_bandit(state.game)
        must_draw = held_or_changed or (bandit and not state.game.sample)
        self._plays_probabilities = discrete and not must_draw

    def _probabilities(self, output: Any, runs: int) -> Array | None:
        if self._controls.kind != "discrete":
            return None
        return probabilities_in(output, (runs, self._controls.choices.size))

    def _choose(self, state: State, shown: Array) -> Array:
        side = self._side
        if self._label.horizon is None:  # endless play has a clock of its own
            state = copy.copy(state)
            state.horizon = None
        observations = self._observer.observe(state, shown)
        raw = guarded(side, state.t, self._raw_actions, observations, state.t)
        if self._plays_probabilities:
            return raw
        try:
            return self._controls.decode(raw, state.runs)[0]
        except InputError as error:
            raise AgentError(f"round {state.t + 1}: from the {side}, {error}") from None

    def _raw_actions(self, observations: Array, t: int) -> Any:
        observations = self._wrapping.observations(observations)
        if not self._caller.stochastic:
            raw, self._memory = self._caller(observations, self._memory)
        elif self._samples_itself:
            raw = self._own_samples(observations, t)
        else:
            raw = self._from_distribution(observations, t)
        return self._wrapping.actions(raw)

    def _from_distribution(self, observations: Array, t: int) -> Array:
        output, self._memory = self._caller(observations, self._memory)
        if (probabilities := self._probabilities(output, len(observations))) is None:
            return self._caller.sample(output, self._stream.uniform(t, self._controls.choices.size))
        if self._plays_probabilities:
            return probabilities
        return sample_indices(probabilities, self._stream.uniform(t, 1))

    def _own_samples(self, observations: Array, t: int) -> Array:
        """One call for each run, so that no run's random numbers depend on the others."""
        rows, self._memory = [], self._memory or [None] * len(observations)
        with global_generators_kept():
            for run, uniform in enumerate(self._stream.uniform(t, 1)[:, 0]):
                seed_global_generators(uniform)
                row, self._memory[run] = self._caller(observations[[run]], self._memory[run])
                rows.append(row)
        return np.concatenate(rows)


@shipped
class ModelLearner(_Playing, Learner):
    def reset(self, state: State, stream: Stream) -> None:
        self._fit(state, stream, rules_in(state).actions, "learner")
        self.pure = self._controls.pure and not self._plays_probabilities

    def act(self, state: State) -> Array:
        return self._hold.choice(state.t, self._choose, state, state.last_action)


@shipped
class ModelAdversary(_Playing, Adversary):
    def reset(self, state: State, stream: Stream) -> None:
        self._fit(state, stream, rules_in(state).moves, "adversary")

    def move(self, state: State, actions: Array) -> Array:
        shown = actions if self._label.sees_action else state.last_action
        return self._hold.choice(state.t, self._choose, state, shown)

    def _length(self) -> int:
        return self._trained_as("adversary")[1].horizon or DEFAULT_HORIZON


def is_model(spec: Any) -> bool:
    return isinstance(spec, Policy | FrozenModel) or predicts(spec)
