"""What a learner sees of the rounds, and when. Every way to play a game goes through this."""

import copy

import numpy as np

from approach_envs.basics import _limits
from approach_envs.basics._checks import Array, InputError
from approach_envs.basics._jit import kernel
from approach_envs.games._feedback_options import feedback_settings
from approach_envs.games._game import Game, rules_of
from approach_envs.games._state import State, rules_in
from approach_envs.rounds._partial_states import BanditState, LateState, OwnPayoffState


class Feedback:
    """Keeps a learner's state from its own actions and what it is told. It never has the truth.

    Rounds count from 0. Round `t` enters the state once round `t + delay` has been played, however
    early its feedback came, so the order in which feedback comes changes nothing.

    Attributes:
        state: What the learner knows.
        played: The mixed and the drawn actions of each round that is not yet in the state.
        told: What was seen of those rounds, where it has come.
    """

    def __init__(self, game: Game, runs: int, horizon: int | None) -> None:
        rules, settings = rules_of(game), feedback_settings(game)
        self._delay, bandit = settings.get("delay", 0), "feedback" in settings
        held = runs * min(self._delay, horizon or self._delay) * sum(rules.sizes)
        what, advice = (
            ("the size of the delayed feedback (runs × delay × numbers in a round)"),
            "Use fewer runs or a shorter delay.",
        )
        _limits.within(what, held, _limits.RECORDED_NUMBERS, advice)
        partial = BanditState if rules.picks_entries else OwnPayoffState
        self.state: LateState = (partial if bandit else LateState)(game, runs, horizon)
        self.played: dict[int, tuple[Array, Array]] = {}
        self.told: dict[int, Array] = {}
        self._must_be_pure = bandit and not game.sample

    def record(self, mixed: Array, actions: Array) -> None:
        """Note the learner's actions in the next round."""
        state = self.state
        if self._must_be_pure:
            choices = rules_in(state).actions
            if not _are_pure(actions, choices.low, choices.high):
                raise needs_pure_actions(state.game, "or use a learner that picks one itself")
        self.played[state.t] = mixed, actions
        state.t += 1

    def release(self, delay: int | None = None) -> None:
        """Put into the state, in order, the rounds that are `delay` old and have been told."""
        state = self.state
        due = state.t - (self._delay if delay is None else delay)
        while (t := state.rounds_seen) < due and t in self.told:
            state.receive(*self.played.pop(t), self.told.pop(t))

    def up_to_date(self) -> LateState:
        """A copy of the state with every round before the first whose feedback has not come."""
        state = copy.copy(self.state)
        vars(state).update(
            {k: v.copy() for k, v in vars(state).items() if isinstance(v, np.ndarray)}
        )
        while (t := state.rounds_seen) in self.told:
            state.receive(*self.played[t], self.told[t])
        return state

    def follow(self, truth: State) -> None:
        """Take in the round that the true state has just played."""
        state, seen = self.state, self.state.revealed_by(truth)
        if self._delay or self._must_be_pure:
            self.record(truth.last_mixed, truth.last_action)
            self.told[truth.t - 1] = seen
            self.release()
        else:  # the same, with nothing to hold or to check
            state.t += 1
            state.receive(truth.last_mixed, truth.last_action, seen)


def feedback_for(truth: State) -> Feedback | None:
    """The feedback of new runs. It is None if the learner sees `truth` itself, as by default."""
    if not feedback_settings(truth.game):
        return None
    feedback = Feedback(truth.game, truth.runs, truth.horizon)
    feedback.state.player = getattr(truth, "player", 0)
    return feedback


def known_to_learner(truth: State, feedback: Feedback | None) -> State:
    return truth if feedback is None else feedback.state


def needs_pure_actions(game: Game, advice: str) -> InputError:
    return InputError(
        "bandit feedback needs drawn or pure actions, because it shows only the result of what "
        f"was picked. But {game!r} is played with mixed actions (probabilities). Set sample=True "
        f"to draw an action, {advice}"
    )


def require_full_feedback(game: Game, who: str) -> None:
    """Refuse a game in which the learner does not see each whole move at once."""
    if feedback_settings(game):
        raise InputError(
            f"{who} is not available for {game!r}: to keep its guarantee it needs full feedback "
            "with no delay. Use ftrl"
        )


@kernel
def _are_pure(actions: Array, low: Array, high: Array) -> bool:
    for run in range(len(actions)):
        for i in range(len(low)):
            if min(actions[run, i] - low[i], high[i] - actions[run, i]) > 0:
                return False
    return True
