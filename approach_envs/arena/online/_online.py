"""A learner in a user's own loop: one call to act, and one to learn."""

import contextlib
import copy
import threading
from typing import Any

import numpy as np

from approach_envs.agents.learners._lookup import learner_for
from approach_envs.arena.online._attributes import Attributes
from approach_envs.arena.online._descriptions import (
    describe_game,
    describe_learner,
    game_described,
    learner_described,
)
from approach_envs.arena.online._plain_values import Encoder
from approach_envs.arena.online._units import Units
from approach_envs.basics import _archive, _limits
from approach_envs.basics._atomic import PathLike
from approach_envs.basics._checks import Array, InputError, whole
from approach_envs.basics._console import printable
from approach_envs.basics._random import stream_of_runs
from approach_envs.games._feedback_options import delay_of
from approach_envs.games._game import Game, rules_of
from approach_envs.games._state import DRAWS
from approach_envs.rounds._feedback import Feedback
from approach_envs.rounds._partial_states import hides
from approach_envs.rounds._players import Learner
from approach_envs.rounds._round import act, own_bound, start

VERSION = 1
_KIND = "online learner"


class Online:
    """A learner for your own service: call `act` to decide, and `update` with what happened.

    It plays as one run of `play` does with the same seed. A round is open from its `act` until its
    `update`. With `game.delay = k`, the last `k` rounds may still be open at the next `act`, and
    may be updated in any order. Any thread may call.

    Args:
        game: The game. Its `feedback` and `delay` say what `update` takes, and when.
        learner: Anything that `play` takes as a learner. An object is copied, if Python can.
        seed: The random seed of the draws and of the learner.
        horizon: The rounds in all, for a learner that needs to know. By default play is endless.
        scale: Values given to `update` are divided by this.
        costs: Negate the values, for games that maximise.
        clip: Clip a value that is out of the game's range, in place of refusing it.

    Attributes:
        clipped: How many values have been clipped.

    Example:
        >>> import approach_envs as ae
        >>> online = ae.Online(ae.GlobalCost(d=2), "potential", scale=100)
        >>> for _ in range(1000):
        ...     split = online.act()
        ...     online.update([20, 60])  # each machine's milliseconds for the whole job
        >>> split.round(2).tolist(), online.regret < online.bound
        ([0.75, 0.25], True)
    """

    def __init__(
        self,
        game: Game,
        learner: Any = "ftrl",
        seed: int = 0,
        horizon: int | None = None,
        *,
        scale: float = 1.0,
        costs: bool = False,
        clip: bool = False,
    ) -> None:
        self._learner = learner_for(game, learner)
        with contextlib.suppress(TypeError, RuntimeError, copy.Error):
            self._learner = copy.deepcopy(self._learner)
        self._game = game = copy.copy(game)  # a later assignment to the game changes nothing here
        horizon = None if horizon is None else whole("horizon", horizon, 1, _limits.ROUNDS)
        self._feedback, self._delay = Feedback(game, 1, horizon), delay_of(game)
        self._state, stream = self._feedback.state, stream_of_runs(seed, 1)
        self._units, self.clipped = Units(self._state, scale, costs, clip), 0
        self._about = {**describe_game(game), "learner": describe_learner(learner)}
        self._about |= {"seed": int(seed), "horizon": horizon, **self._units.settings}
        self._choices, self._draws = rules_of(game).actions, stream.child(DRAWS)
        start(self._learner, self._state, stream)
        self._attributes = Attributes(state=self._state, learner=self._learner)
        self._lock, self._saving = threading.Lock(), threading.Lock()

    def act(self) -> Array:
        """Open a round.

        Returns:
            The action to take. If the game draws actions, it is the drawn one.
        """
        return self.act_numbered()[1]

    def act_numbered(self) -> tuple[int, Array]:
        """Open a round, and give its number too, for feedback that comes out of order.

        Returns:
            The number for `update(t=...)`, counted from 0, and the action that `act` would give.
        """
        with self._lock:
            state, feedback = self._state, self._feedback
            if (t := state.t) == state.horizon:
                raise InputError(f"all {t:,} rounds of the horizon have been played")
            feedback.release()
            if state.rounds_seen < t - self._delay:
                raise InputError(
                    f"the round t={state.rounds_seen} is still open: it has had no update(), and "
                    f"the game's delay is {self._delay}. Update it before you act again. If "
                    "its request timed out, report the worst value in range. To keep more rounds "
                    "open, use a game with a longer delay"
                )
            actions = mixed = act(self._learner, state)
            if self._game.sample:
                actions = self._choices.draw(mixed, self._draws, t)
            feedback.record(mixed, actions)
            return t, actions[0].copy()

    def update(self, move: Any, t: int | None = None) -> None:
        """Give an open round its feedback. What is refused changes nothing.

        Args:
            move: The whole move. With bandit feedback, the values of the picked entries in their
                order, or one number for one pick; or the payoff, where actions pick no entries.
            t: The round, which is what `self.t` was before its `act`; by default the oldest open.
        """
        with self._lock:
            played, told = self._feedback.played, self._feedback.told
            if t is None:
                t = self._state.rounds_seen
                while t in told:
                    t += 1
                if t not in played:
                    raise InputError(
                        "no round is open. Call act() first, and then update() once for each act()"
                    )
            elif (t := whole("t", t, 0)) in told or t not in played:
                cause = "has already been updated" if t < self._state.t else "has not been played"
                raise InputError(f"the round t={t} {cause}; rounds count from 0")
            told[t], clipped = self._units.read(move, played[t][1])
            self.clipped += int(clipped)

    @property
    def learner(self) -> Learner:
        """The learner that plays, to read and never to change."""
        return self._learner

    @property
    def t(self) -> int:
        """The rounds so far, open ones included. It is the number of the next."""
        return self._state.t

    @property
    def open_rounds(self) -> list[int]:
        """The rounds that await their update, oldest first."""
        with self._lock:
            return [t for t in self._feedback.played if t not in self._feedback.told]

    @property
    def regret(self) -> float | None:
        """Regret over the rounds before the oldest open one; None if bandit feedback hides it."""
        if hides(self._state, "total_regret"):
            return None
        with self._lock:
            state = self._feedback.up_to_date()
        return float(state.total_regret[0]) / (state.rounds_seen or 1)

    @property
    def bound(self) -> float | None:
        """The regret that the learner guarantees after `t` rounds, if any, once there is one."""
        with self._lock:
            bound = own_bound(self._learner, self.t) if self.t else None
        return None if bound is None else float(np.max(bound))

    def save(self, path: PathLike) -> None:
        """Write all that it needs to go on after a restart.

        Args:
            path: An .npz file. It appears whole or not at all.
        """
        with self._saving:  # so that an older state cannot replace a newer one
            with self._lock:
                encoder, feedback = Encoder(), self._feedback
                header = {**self._about, "clipped": self.clipped}
                header["attributes"] = self._attributes.saved(encoder)
                played, told = dict(feedback.played), dict(feedback.told)
            unknown = np.full((1, self._units.size), np.nan)
            held = {"played": np.array(list(played.values()))}
            held["told"] = np.array([told.get(t, unknown) for t in played])
            _archive.save(path, _KIND, VERSION, header, held | encoder.arrays)

    @classmethod
    def load(cls, path: PathLike, learner: Any = None, game: Game | None = None) -> "Online":
        """Go on from what `save` wrote. No code from the file is run.

        Args:
            path: The file.
            learner, game: Those that it was made with, if they hold code of your own.

        Returns:
            An `Online` that plays on as the saved one would have.
        """

        def build(header: dict[str, Any], arrays: dict[str, Array]) -> "Online":
            online = cls(
                game_described(header["game"], dict(header["settings"]), game),
                learner_described(header["learner"], learner),
                **{name: header[name] for name in ("seed", "horizon", "scale", "costs", "clip")},
            )
            Online._restore(online, header, arrays)
            return online

        return _archive.load(path, _KIND, VERSION, build)

    def _restore(self, header: dict[str, Any], arrays: dict[str, Array]) -> None:
        self._attributes.restore(header["attributes"], arrays)
        self.clipped, rounds = int(header["clipped"]), range(self._state.rounds_seen, self.t)
        played = arrays["played"].astype(float).reshape(len(rounds), 2, 1, self._choices.size)
        told = arrays["told"].astype(float).reshape(len(rounds), 1, self._units.size)
        for t, (mixed, actions), seen in zip(rounds, played, told, strict=True):
            self._feedback.played[t] = mixed, actions
            if not np.isnan(seen).any():
                self._feedback.told[t] = seen

    def __repr__(self) -> str:
        return printable(f"<Online {type(self._learner).__name__} on {self._game!r}, t={self.t:,}>")
