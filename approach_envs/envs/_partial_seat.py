"""The learner's seat where feedback is late or partial."""

from typing import Any

import numpy as np
from gymnasium import spaces

from approach_envs.basics._checks import Array
from approach_envs.envs._rewards import Objectives, sums_space
from approach_envs.envs._seat import Seat
from approach_envs.games._feedback_options import delay_of, is_bandit
from approach_envs.games._observations import Observer
from approach_envs.games._rules import Rules
from approach_envs.games._state import State, rules_in
from approach_envs.rounds._feedback import Feedback, needs_pure_actions
from approach_envs.rounds._partial_observations import observer_for
from approach_envs.rounds._partial_states import BanditState


class PartialSeat(Seat):
    """Its observations and rewards come from the learner's own state. `info` has the truth.

    A step's reward is for the rounds whose feedback came in that step. What is still due at the
    horizon comes with the last step, so that every action counts in the return.
    """

    def __init__(self, state: State, *arguments: Any) -> None:
        self._listen(state)
        super().__init__(state, *arguments)
        if is_bandit(state.game) and not (state.game.sample or self.controls.pure):
            raise needs_pure_actions(state.game, "or pass actions='pure'")

    def _listen(self, state: State) -> None:
        self._feedback = Feedback(state.game, state.runs, state.horizon)
        self.known = self._feedback.state

    def _observer(self, rules: Rules) -> Observer:
        return observer_for(self.known)

    def _vector_space(self, rules: Rules) -> spaces.Box:
        bounds = rules.payoff_low, rules.payoff_high
        if isinstance(self.known, BanditState):
            bounds = rules.moves.low, rules.moves.high
        return sums_space(*bounds, 0, self.frameskip + delay_of(self.known.game))

    def _objectives_in(self, rules: Rules, vectors: spaces.Box) -> Objectives:
        return Objectives(rules, self.side, vectors, of_seen=isinstance(self.known, BanditState))

    def begin(self, state: State) -> None:
        self._listen(state)
        super().begin(state)
        self._sums, self._summed_rounds = self._known_sums(), 0
        self._vectors, self._new_rounds = np.zeros_like(self._sums), 0

    def follow(self) -> None:
        self._feedback.follow(self.state)
        if self.state.t == self.state.horizon:
            self._feedback.release(delay=0)

    def _known_sums(self) -> Array:
        known = self.known
        return (known.total_seen if isinstance(known, BanditState) else known.total_payoff).copy()

    def score(self) -> Array:
        if isinstance(known := self.known, BanditState):
            return -rules_in(known).own_gain(known.total_seen)
        return known.total_regret

    def settle(self, rounds: int, earlier: Array | None) -> None:
        super().settle(rounds, earlier)
        if self.kind != "scalar":
            sums, seen, box = self._known_sums(), self.known.rounds_seen, self._vectors_space
            self._vectors = (sums - self._sums).clip(box.low, box.high)
            self._new_rounds = seen - self._summed_rounds
            self._sums, self._summed_rounds = sums, seen

    def observe(self, shown: Array | None = None) -> Array:
        return self.observer.observe(self.known, self.known.last_action)

    def rewards(self) -> Array:
        if self.kind == "scalar":
            return super().rewards()
        if self._objectives:
            return self._objectives.of_step(self.known, self._vectors, self._new_rounds)
        return self._vectors.copy()

    def outcome(self) -> tuple[Any, dict[str, Any]]:
        reward, info = super().outcome()
        return self.rewards()[0] if self.kind == "vector" else reward, info
