"""One player's view of a batch of episodes: its spaces, observations, rewards and info."""

from typing import Any

import numpy as np
from gymnasium import spaces

from approach_envs.basics._checks import Array, InputError, choice
from approach_envs.envs._rewards import Objectives, scalar_space, sums_space
from approach_envs.games._controls import Controls
from approach_envs.games._feedback_options import feedback_settings
from approach_envs.games._observations import Observer
from approach_envs.games._rules import Rules
from approach_envs.games._state import State, rules_in
from approach_envs.rounds import _spaces


class Seat:
    """The `side` of `state`'s game. `reward` is its kind, and `actions` is "mixed" or "pure".

    `sees_action` says that the player is shown the learner's action of the same round.
    """

    def __init__(
        self,
        state: State,
        side: str,
        actions: str,
        reward: str,
        frameskip: int,
        sees_action: bool = False,
    ) -> None:
        self.side = choice("side", side, ("learner", "adversary"))
        self.kind, self.frameskip = reward, frameskip
        self.sign = 1.0 if side == "adversary" else -1.0
        rules = rules_in(state)
        pure = choice("kind of actions", actions, ("mixed", "pure")) == "pure"
        self.controls = Controls(rules.actions if side == "learner" else rules.moves, pure)
        self._fit(rules)
        self._feedback_settings = feedback_settings(state.game)
        label = _spaces.Label(side, pure, repr(state.game), state.horizon, frameskip, sees_action)
        self.action_space = label.put_on(_spaces.action_space(self.controls))
        self.observation_space = label.put_on(_spaces.observation_space(self.observer))
        self.reward_space = scalar_space() if reward == "scalar" else self._vectors_space
        if self._objectives:
            self.reward_space = self._objectives.space
        self.reward_dim = int(np.prod(self.reward_space.shape))
        self.state = state

    def _fit(self, rules: Rules) -> None:
        self._rules, self.observer = rules, self._observer(rules)
        self._payoff_space = sums_space(rules.payoff_low, rules.payoff_high, 1, self.frameskip)
        self._vectors_space = self._vector_space(rules)
        wanted = self.kind == "objectives"
        self._objectives = self._objectives_in(rules, self._vectors_space) if wanted else None

    def _observer(self, rules: Rules) -> Observer:
        return Observer(rules)

    def _vector_space(self, rules: Rules) -> spaces.Box:
        return self._payoff_space

    def _objectives_in(self, rules: Rules, vectors: spaces.Box) -> Objectives:
        return Objectives(rules, self.side, vectors)

    def begin(self, state: State) -> None:
        """Start on new runs. What was assigned to the game takes effect, if the spaces allow."""
        if self.side == "learner" and feedback_settings(state.game) != self._feedback_settings:
            raise InputError("the game's feedback has changed; make a new environment for it")
        if (rules := rules_in(state)) is not self._rules:
            fits = rules.sizes == self._rules.sizes
            if fits and self._objectives:
                objectives = self._objectives_in(rules, self._vectors_space)
                fits = objectives.space.shape == self.reward_space.shape
            if not fits:
                raise InputError("the game's sizes have changed; make a new environment for it")
            self._fit(rules)
        self.state, self._payoffs, self._rounds = state, state.last_payoff, 0
        self._before = self._score = self.score()

    def follow(self) -> None:
        """Take in the round just played. Only a seat with late or partial feedback needs to."""

    def score(self) -> Array:
        """Each run's running total, in an array that stays as it is.

        The scalar reward is `sign` times its rise.
        """
        return self.state.total_regret

    def settle(self, rounds: int, earlier: Array | None) -> None:
        """End a step of `rounds` rounds. `earlier` sums the payoffs of all but the last."""
        self._payoffs, self._rounds = self.state.last_payoff, rounds
        if earlier is not None:  # a sum can round to beyond the bounds
            box = self._payoff_space
            self._payoffs = (earlier + self._payoffs).clip(box.low, box.high)
        self._before, self._score = self._score, self.score()

    def observe(self, shown: Array | None = None) -> Array:
        """Each run's observation, with the learner's last action unless another is `shown`."""
        return self.observer.observe(self.state, self.state.last_action if shown is None else shown)

    def rewards(self) -> Array:
        """Each run's reward for the last step."""
        if self.kind == "scalar":
            return self.sign * (self._score - self._before)
        if self._objectives:
            return self._objectives.of_step(self.state, self._payoffs, self._rounds)
        return self._payoffs.copy()

    def returns(self) -> Array:
        """Each run's scalar rewards so far, summed."""
        return self.sign * self._score

    def infos(self) -> dict[str, Array]:
        """What `info` holds, with a leading axis of runs."""
        regret = self.state.total_regret / (self.state.t or 1)
        return {"vector_reward": self._payoffs.copy(), "regret": regret}

    def outcome(self) -> tuple[Any, dict[str, Any]]:
        """`rewards` and `infos` for a batch of one, which is quicker without arrays."""
        state = self.state
        regret = state.total_regret[0] / float(state.t or 1)
        info = {"vector_reward": self._payoffs.flatten(), "regret": regret}
        if self.kind == "scalar":
            return self.sign * (self._score.item() - self._before.item()), info
        return self.rewards()[0] if self._objectives else self._payoffs.flatten(), info

    def no_reward(self) -> Any:
        """The reward of one run for a turn in which no round ends."""
        space = self.reward_space
        return 0.0 if self.kind == "scalar" else np.zeros(space.shape, space.dtype)
