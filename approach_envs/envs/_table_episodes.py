"""Episodes of a normal-form game. The user plays every player, or one among learners."""

import collections
import copy
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from approach_envs.agents._learner_group import LearnerGroup
from approach_envs.basics._checks import Array, InputError, unknown, whole
from approach_envs.basics._random import Stream, stream_of_runs
from approach_envs.envs._episodes import OWN_ARGUMENTS, Episodes, kinds_of_actions, split_arguments
from approach_envs.envs._partial_seat import PartialSeat
from approach_envs.envs._seat import Seat
from approach_envs.envs.rendering._table_scene import TableScene
from approach_envs.games._feedback_options import feedback_settings
from approach_envs.games._normal_form import NormalForm
from approach_envs.games._player_state import games_of_players
from approach_envs.games._state import State
from approach_envs.games._table import PackedPayoffs, Table, check_table

_ARGUMENTS = ("payoffs", "phi", "sample", "feedback", "delay", *OWN_ARGUMENTS)


class PaidSeat(Seat):
    """A learner of Φ-regret whose scalar reward is its payoff, in the game's own units."""

    def __init__(self, state: State, actions: str, reward: str, frameskip: int) -> None:
        super().__init__(state, "learner", actions, reward, frameskip)
        self.sign = 1.0

    def begin(self, state: State) -> None:
        # Each step is summed apart, as a difference of totals would round the payoffs.
        self._total = self._owed = self._paid = np.zeros(state.runs)
        super().begin(state)

    def pay(self, payoffs: Array) -> None:
        """Add one round's payoffs to this step's."""
        self._owed = self._owed + payoffs

    def score(self) -> Array:
        return self._total

    def settle(self, rounds: int, earlier: Array | None) -> None:
        self._paid, self._owed = self._owed, np.zeros(len(self._owed))
        self._total = self._total + self._paid
        super().settle(rounds, earlier)

    def rewards(self) -> Array:
        return self._paid.copy() if self.kind == "scalar" else super().rewards()

    def infos(self) -> dict[str, Array]:
        return super().infos() | {"payoff": self._paid.copy()}

    def outcome(self) -> tuple[Any, dict[str, Any]]:
        (reward, info), paid = super().outcome(), self._paid.item()
        return paid if self.kind == "scalar" else reward, info | {"payoff": self._paid[0]}


class PartialPaidSeat(PaidSeat, PartialSeat):
    """It is paid for a round when that round's feedback comes."""

    def begin(self, state: State) -> None:
        self._unpaid: collections.deque[Array] = collections.deque()
        super().begin(state)

    def pay(self, payoffs: Array) -> None:
        self._unpaid.append(payoffs)
        self.follow()
        while len(self._unpaid) > self.known.t - self.known.rounds_seen:
            super().pay(self._unpaid.popleft())


class _NormalFormEpisodes(Episodes):
    """Each seat has a state of its own."""

    state: Any
    _arguments: tuple[str, ...] = _ARGUMENTS

    def __init__(
        self,
        payoffs: Any,
        runs: int,
        phi: Any = "swap",
        sample: bool = False,
        feedback: str = "full",
        delay: int = 0,
        **rest: Any,
    ) -> None:
        own, others = split_arguments(rest)
        for name in others:
            raise unknown("setting of NormalForm-v0:", name, self._arguments)
        super().__init__(runs, **own)
        self.game = NormalForm(payoffs)
        self._games = games_of_players(self.game.sizes, phi, sample, feedback, delay)
        check_table(self._games, self.runs)
        self._packed, self._packed_from = PackedPayoffs(self.game), self.game.payoffs
        self._paid: dict[int, PaidSeat] = {}
        self.seats = {}
        self.scene = TableScene(self.game) if self.render_mode else None
        self._make_table(stream_of_runs(0, self.runs))

    def _add_seat(self, player: int, actions: str) -> PaidSeat:
        kind = PartialPaidSeat if feedback_settings(self._games[player]) else PaidSeat
        seat = kind(self._table.states[player], actions, self.reward, self.frameskip)
        self._paid[player] = self.seats[f"player_{player}"] = seat
        return seat

    def _make_table(self, stream: Stream) -> None:
        if self.game.payoffs is not self._packed_from:  # assigned to, which takes effect now
            if self.game.payoffs.shape != self._packed_from.shape:
                raise InputError("the game's sizes have changed; make a new environment for it")
            self._packed, self._packed_from = PackedPayoffs(self.game), self.game.payoffs
        self._table = Table(self._packed, self._games, self.horizon, stream)
        self.state = self._table.states[0]
        if isinstance(self.scene, TableScene):
            self.scene.watch(self._table)

    def begin(self, stream: Stream) -> None:
        self._make_table(stream)
        for player, seat in self._paid.items():
            seat.begin(self._table.states[player])

    def play(self, choices: Sequence[Array]) -> None:
        self._table.play(choices)
        payoffs = self._table.last_payoffs()
        for player, seat in self._paid.items():
            seat.pay(payoffs[:, player])
        if isinstance(self.scene, TableScene):
            self.scene.add_round(payoffs)


class AllPlayers(_NormalFormEpisodes):
    """The user plays them all. None is shown another's choice before the round is played."""

    def __init__(self, payoffs: Any, actions: str | Mapping[str, str], **rest: Any) -> None:
        super().__init__(payoffs, 1, **rest)
        agents = [f"player_{player}" for player in range(len(self._games))]
        for player, kind in enumerate(kinds_of_actions(actions, agents)):
            self._add_seat(player, kind)


class SinglePlayer(_NormalFormEpisodes):
    """The user plays `player`. `opponents` is a learner for all the others, or one for each."""

    _arguments = ("player", "opponents", *_ARGUMENTS)
    opponent_argument = "opponents"

    def __init__(
        self,
        payoffs: Any,
        runs: int,
        player: int,
        opponents: Any = None,
        actions: str = "mixed",
        **rest: Any,
    ) -> None:
        super().__init__(payoffs, runs, **rest)
        self._player = whole("player", player, 0, len(self._games) - 1)
        self.seat = self._add_seat(self._player, actions)
        self.set_opponent(opponents)

    def set_opponent(self, spec: Any) -> None:
        spec = "ftrl" if spec is None else spec
        others = [other for other in range(len(self._games)) if other != self._player]
        # One object may be handed to every environment.
        group = copy.deepcopy(LearnerGroup(self._games, others, spec))
        unplayed = Table(self._packed, self._games, self.horizon, stream_of_runs(0, self.runs))
        group.start(unplayed)  # a misfit fails now
        self._next_group = group
        self.opponent = spec if isinstance(spec, str) else list(group.learners.values())

    def begin(self, stream: Stream) -> None:
        super().begin(stream)
        self._group = self._next_group
        self._group.start(self._table)

    def play(self, choices: Sequence[Array]) -> None:
        actions = self._group.act()
        actions.insert(self._player, choices[0])
        super().play(actions)
        self._group.follow(self._table)
