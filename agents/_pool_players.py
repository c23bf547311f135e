"""Playing a pool: the runs of a batch are shared among the members that they drew."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np

from approach_envs.agents._pool import Pool
from approach_envs.agents.adversaries._scripted import SplitBatch
from approach_envs.basics._checks import Array
from approach_envs.basics._random import Stream, substream
from approach_envs.basics._shipped import shipped
from approach_envs.basics._snapshot import parts_of
from approach_envs.games._game import Game
from approach_envs.games._state import State, SubBatch
from approach_envs.rounds._feedback import Feedback
from approach_envs.rounds._partial_states import LateState
from approach_envs.rounds._players import Adversary, Learner, length_of, longest_horizon, prepare
from approach_envs.rounds._round import act, guarded, own_bound, start

_DRAW = 2**20  # the label of the stream that picks members, far from those that members use


class _Drawing:
    _side: str

    def __init__(self, pool: Pool, agent_for: Callable[[Any], Any]) -> None:
        self._members = [agent_for(copy.deepcopy(member)) for member in pool.members]
        self._thresholds = np.cumsum(pool.weights)
        self._thresholds /= self._thresholds[-1]
        # A pool inside this one shares its stream, and must not draw with the same number.
        parts = parts_of(self._members, into_functions=False)
        self._label = _DRAW + sum(isinstance(part, Pool | _Drawing) for part in parts)
        self._tried = False

    def _draw(self, state: State, stream: Stream) -> list[tuple[Any, Array]]:
        """Each member that was drawn, with its runs."""
        if not self._tried:  # a member that does not fit fails now, and not in some later episode
            for member in self._members:
                start(member, state, stream, self._side)
            self._tried = True
        numbers = stream.child(self._label).uniform(0, 1)[:, 0]
        picks = self._thresholds.searchsorted(numbers, side="right")
        return [(self._members[i], np.flatnonzero(picks == i)) for i in np.unique(picks)]


@shipped
class PoolAdversary(_Drawing, Adversary):
    _side = "adversary"

    def _prepare(self, state: State, learner: Learner, seed: int) -> None:
        for member in self._members:
            prepare(member, state, learner, seed)

    def _length(self) -> int | None:
        return min(filter(None, map(length_of, self._members)), default=None)

    def reset(self, state: State, stream: Stream) -> None:
        seats = self._draw(state, stream)
        for member, runs in seats:
            own = state if len(seats) == 1 else SubBatch(state, runs)
            guarded(self._side, 0, member.reset, own, substream(stream, runs))
        self._split = SplitBatch(seats)

    def move(self, state: State, actions: Array) -> Array:
        return self._split.move(state, actions)


@shipped
class PoolLearner(_Drawing, Learner):
    """Each member has a state of its own, which is told what the pool is told of its runs."""

    _side = "learner"

    @property
    def members(self) -> list[Learner]:
        return self._members

    def reset(self, state: State, stream: Stream) -> None:
        self._seats, self.pure = self._draw(state, stream), False
        self._states: list[LateState] = []
        for member, runs in self._seats:
            own = state
            if len(self._seats) > 1:
                own = Feedback(state.game, len(runs), state.horizon).state
                own.player = getattr(state, "player", 0)
                self._states.append(own)
            guarded(self._side, 0, member.reset, own, substream(stream, runs))

    def act(self, state: State) -> Array:
        if not self._states:
            member = self._seats[0][0]
            actions, self.pure = act(member, state), member.pure
            return actions
        actions, pure = np.empty_like(state.last_action), np.empty(state.runs, bool)
        for (member, runs), own in zip(self._seats, self._states, strict=True):
            own.t = state.t
            if own.rounds_seen < state.rounds_seen:
                seen = own.revealed_by(state)
                own.receive(state.last_mixed[runs], state.last_action[runs], seen[runs])
            actions[runs], pure[runs] = act(member, own), member.pure
        self.pure = pure if pure.any() else False
        return actions

    def bound(self, t: int, delta: float | None = None) -> Any:
        """In each run, that of its member. There is none if a member that plays has none."""
        bounds = np.empty(sum(len(runs) for _, runs in self._seats))
        for member, runs in self._seats:
            if (bound := own_bound(member, t, delta)) is None:
                return None
            bounds[runs] = bound
        return bounds

    def _longest_horizon(self, game: Game) -> int:
        return min(longest_horizon(member, game) for member in self._members)
