"""Episodes of a learner against an adversary. The user plays both, or one against an agent."""

import copy
from collections.abc import Mapping, Sequence
from typing import Any

from approach_envs.agents._pool import Pool, pool_in
from approach_envs.agents.adversaries._lookup import adversary_for
from approach_envs.agents.learners._fused import FusedRounds
from approach_envs.agents.learners._lookup import learner_for
from approach_envs.basics._checks import Array
from approach_envs.basics._random import Stream, stream_of_runs
from approach_envs.envs._episodes import OWN_ARGUMENTS, Episodes, kinds_of_actions, split_arguments
from approach_envs.envs._partial_seat import PartialSeat
from approach_envs.envs._seat import Seat
from approach_envs.envs.rendering._game_scene import GameScene
from approach_envs.games._feedback_options import feedback_settings
from approach_envs.games._game import Game, playable_by_ftrl
from approach_envs.games._state import DRAWS, Batch, check_batch
from approach_envs.rounds._feedback import feedback_for, known_to_learner
from approach_envs.rounds._players import move_names, prepare
from approach_envs.rounds._registry import make_game, sized_for
from approach_envs.rounds._round import act, move, shown_to_adversary, start

AGENTS = ("learner_0", "adversary_0")
_STEPS_BEFORE_FUSING = 100  # a first trial should not wait for one more kernel to compile


class _OneGame(Episodes):
    """All seats share one state."""

    def __init__(self, game: str | Game, runs: int, arguments: Mapping[str, Any]) -> None:
        own, settings = split_arguments(arguments)
        self.game = make_game(game, settings, OWN_ARGUMENTS)
        super().__init__(runs, **own)
        check_batch(self.game, self.runs)
        self.state, self.seats = Batch(self.game, self.runs, self.horizon), {}
        self.scene = GameScene(self.game) if self.render_mode else None

    def _add_seat(self, side: str, actions: str, in_turn: bool) -> Seat:
        sees_action = in_turn and side == "adversary"
        kind = PartialSeat if side == "learner" and feedback_settings(self.game) else Seat
        seat = kind(self.state, side, actions, self.reward, self.frameskip, sees_action)
        self.seats[f"{side}_0"] = seat
        return seat

    def begin(self, stream: Stream) -> None:
        self.state, self._draws = Batch(self.game, self.runs, self.horizon), stream.child(DRAWS)
        for seat in self.seats.values():
            seat.begin(self.state)


class BothSides(_OneGame):
    """`in_turn` shows the adversary the learner's mixed action before it moves."""

    def __init__(
        self, game: str | Game, actions: str | Mapping[str, str], in_turn: bool, **rest: Any
    ) -> None:
        super().__init__(game, 1, rest)
        kinds = kinds_of_actions(actions, AGENTS)
        self._learner = self._add_seat("learner", kinds[0], in_turn)
        self._adversary = self._add_seat("adversary", kinds[1], in_turn)

    def play(self, choices: Sequence[Array]) -> None:
        self.state.advance(choices[0], choices[1], self._draws)
        self._learner.follow()

    def observe(self, seat: Seat, pending: Sequence[Array] = ()) -> Array:
        if seat is self._learner or not pending:
            return seat.observe()
        return seat.observe(shown_to_adversary(self.state, pending[0], self._learner.controls.pure))

    def observe_all(self) -> dict[str, Array]:
        if isinstance(self._learner, PartialSeat):
            return super().observe_all()
        seen = self._learner.observer.observe(self.state, self.state.last_action)[0]
        return {AGENTS[0]: seen, AGENTS[1]: seen.copy()}

    def overview(self) -> Array:
        return self._adversary.observe()


class OneSide(_OneGame):
    """The user plays `side`, and `opponent` acts in every round."""

    opponent_argument = "opponent"
    _fused: FusedRounds | None

    def __init__(
        self,
        game: str | Game,
        runs: int,
        side: str,
        opponent: Any = None,
        actions: str = "mixed",
        **rest: Any,
    ) -> None:
        super().__init__(game, runs, sized_for(game, rest, opponent))
        self.seat = self._add_seat(side, actions, in_turn=True)
        self._attacking = side == "adversary"
        self._opposing_side = "learner" if self._attacking else "adversary"
        self.set_opponent(opponent)

    def set_opponent(self, spec: Any) -> None:
        if spec is None:
            spec = "ftrl" if self._attacking else "mixed"
        spec = pool_in(spec) or spec
        agent: Any
        if self._attacking:
            agent = learner_for(self.game, spec)
        else:
            agent = adversary_for(self.game, spec, windows=True)
        # One object may be handed to every environment, and a model may go on training.
        agent = copy.deepcopy(agent)
        if not self._attacking:  # the user's policy cannot be replayed, so FTRL stands in for it
            planned = Batch(playable_by_ftrl(self.game), self.runs, self.horizon)
            prepare(agent, planned, learner_for(self.game, "ftrl"), 0)
        # A misfit fails now, and leaves the opponent as it was.
        unplayed = Batch(self.game, self.runs, self.horizon)
        start(agent, unplayed, stream_of_runs(0, self.runs), self._opposing_side)
        self._next_opponent = agent
        self.opponent = spec if isinstance(spec, str | Pool) else agent

    def begin(self, stream: Stream) -> None:
        super().begin(stream)
        self._opponent = self._next_opponent
        if self.scene and not self._attacking:
            self.scene.names = move_names(self._opponent)
        self._feedback = feedback_for(self.state) if self._attacking else None
        self._known = known_to_learner(self.state, self._feedback)  # by the opponent
        start(self._opponent, self._known, stream, self._opposing_side)
        if self._attacking:
            self._actions = act(self._opponent, self._known)
        self._fused, self._may_fuse = None, self.opponent == "ftrl" and not self._feedback
        self._fuse_when_due()

    def _fuse_when_due(self) -> None:
        if self._may_fuse and self._earlier_steps + self.steps >= _STEPS_BEFORE_FUSING:
            self._fused, self._may_fuse = FusedRounds.of(self._opponent, self.state), False

    def play(self, choices: Sequence[Array]) -> None:
        state, chosen = self.state, choices[0]
        if self._fused:
            following = self._fused.play(self._actions, chosen, self._draws)
            self._actions = act(self._opponent, state) if following is None else following
        elif self._attacking:
            state.advance(self._actions, chosen, self._draws)
            if self._feedback:
                self._feedback.follow(state)
            if state.t != self.horizon:
                self._actions = act(self._opponent, self._known)
                self._fuse_when_due()
        else:
            shown = shown_to_adversary(state, chosen, self.seat.controls.pure)
            state.advance(chosen, move(self._opponent, state, shown), self._draws)
            self.seat.follow()

    def observe(self, seat: Seat, pending: Sequence[Array] = ()) -> Array:
        if not self._attacking or self.terminated:
            return seat.observe()
        shown, pure = self._actions, self._opponent.pure
        if pure is not False:
            shown = shown_to_adversary(self.state, shown, pure)
        return seat.observer.observe(self.state, shown)
