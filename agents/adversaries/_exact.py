"""The exact worst sequence of corner moves against a deterministic learner."""

import math

import numpy as np

from approach_envs.agents.adversaries.search._plans import Sequences
from approach_envs.basics import _limits
from approach_envs.basics._checks import Array, InputError
from approach_envs.basics._jit import kernel
from approach_envs.basics._random import Stream, stream_of_runs
from approach_envs.basics._shipped import shipped
from approach_envs.basics._tolerances import NEGLIGIBLE
from approach_envs.games._feedback_options import feedback_settings, is_bandit
from approach_envs.games._game import Game, on_expected_payoffs, rules_of
from approach_envs.games._state import Batch, State, SubBatch
from approach_envs.geometry._families import FamilyPolytope
from approach_envs.rounds._players import Adversary, Learner, follows_total_move
from approach_envs.rounds._round import act, play_rounds, start

_BATCH_NUMBERS = 2**21
_LONG, _LONGEST = 500, 20_000  # rounds, for two actions


@shipped
class Exact(Adversary):
    """Plays the sequence of corners that forces the most final regret, on expected payoffs.

    Where regret and the learner depend only on the summed gains (external regret and
    `Combinatorial`, against `ftrl`, `hedge`, `leader` or `uniform`), it merges sequences with the
    same sums, which is dynamic programming. Otherwise it tries every sequence.
    """

    def _prepare(self, state: State, learner: Learner, seed: int) -> None:
        game, rounds = on_expected_payoffs(state.game), state.horizon
        corners = game.moves.corners(4096)
        if rounds is None or corners is None:
            raise InputError(
                "the adversary `exact` tries every sequence of moves, so it needs a horizon and a "
                "set of moves with at most 4,096 vertices. Use `search` instead"
            )
        start(learner, Batch(game, 1, rounds), stream_of_runs(seed, 1))
        if is_bandit(game) and game.sample:
            raise InputError(
                "the adversary `exact` cannot average over the random draws of bandit feedback. "
                "Use `search` instead"
            )
        if rules_of(game).separable and follows_total_move(learner) and not feedback_settings(game):
            two_actions = game.moves.size == 2 and math.isclose(game.actions.center.sum(), 1)
            plan = _by_difference if two_actions and rounds > _LONG else _by_summed_gains
            picks = plan(game, learner, corners, rounds)
        elif state.game.sample:
            raise InputError("exact needs a deterministic learner here: set sample=False")
        else:
            picks = _by_exhaustion(game, learner, corners, rounds)
        self._player = Sequences([corners[picks]])

    def reset(self, state: State, stream: Stream) -> None:
        self._player.reset(state, stream)

    def move(self, state: State, actions: Array) -> Array:
        return self._player.move(state, actions)


def _refuse_above(log_work: float, what: str) -> None:
    if log_work > math.log10(_limits.EXACT_STEPS):
        raise InputError(
            f"exact would play about 10^{log_work:.1f} rounds ({what}), past the limit of "
            f"{_limits.EXACT_STEPS:,}. Use fewer rounds or a smaller game, or use search"
        )


def _by_summed_gains(game: Game, learner: Learner, corners: Array, rounds: int) -> Array:
    d, count = game.moves.size, len(corners)
    # A shift of all gains changes nothing, unless members differ in size.
    choices = rules_of(game).actions
    shifts = not (isinstance(choices, FamilyPolytope) and choices.lengths.max() > 1)
    # After t rounds there are (t + 1)^d − t^d sums up to a shift; that adds up to rounds^d.
    log_sums = (d if shifts else d + 1) * math.log10(rounds)
    _refuse_above(math.log10(count) + log_sums, "one for each sum and corner")
    state, history = Batch(game, 1, rounds), []
    digits = (rounds + 1) ** np.arange(d)
    for _ in range(rounds):
        start(learner, state, stream_of_runs(0, state.runs))
        actions, parents = act(learner, state), np.arange(state.runs).repeat(count)
        _limits.within("exact's sums × corners", len(parents) * d, _limits.BATCH_ENTRIES)
        state = SubBatch(state, parents)
        state.advance(actions[parents], np.tile(corners, (len(actions), 1)), None)
        least = state.total_move.min(axis=1, keepdims=True) if shifts else -state.t
        sums = np.rint((state.total_move - least) / 2)
        worst_first = np.argsort(-state.total_regret)
        _, firsts = np.unique((sums.astype(int) @ digits)[worst_first], return_index=True)
        history.append(worst_first[firsts])
        state = SubBatch(state, history[-1])
    run, picks = int(state.total_regret.argmax()), []
    for kept in reversed(history):
        run, corner = divmod(int(kept[run]), count)
        picks.append(corner)
    return np.array(picks[::-1])


def _by_difference(game: Game, learner: Learner, corners: Array, rounds: int) -> Array:
    """With two actions, the state is one number: half the first's summed gain less the second's.

    A corner with equal gains leaves it as it is, and adds no regret.
    """
    _limits.within("the horizon of exact with two actions", rounds, _LONGEST, "Use search.")
    sums = np.arange(-rounds, rounds + 1.0)[:, None] * [1.0, -1.0]
    lost, steps = np.zeros(1), []  # the most that the learner can have lost, at each difference
    for t in range(rounds):
        state = Batch(game, 2 * t + 1, rounds)
        state.t, state.total_move = t, sums[rounds - t : rounds + t + 1]
        state.total_payoff = state.total_move  # they differ by a shift, which changes nothing
        start(learner, state, stream_of_runs(0, state.runs))
        lost, step = _one_more_round(lost, act(learner, state))
        steps.append(np.packbits(step, axis=1))
    difference, picks = int((lost + np.abs(sums[:, 0])).argmax()) - rounds, []
    for t in range(rounds, 0, -1):
        up, down = np.unpackbits(steps[t - 1], axis=1)[:, difference + t].tolist()
        picks.append(2 * up + down)  # the corners are (−, −), (−, +), (+, −) and (+, +)
        difference -= up - down
    return np.array(picks[::-1])


@kernel
def _one_more_round(lost: Array, actions: Array) -> tuple[Array, Array]:
    """The best ways to each difference, and whether their last step was up, and down."""
    best, step = np.full(len(lost) + 2, -math.inf), np.zeros((2, len(lost) + 2), np.bool_)
    for k in range(len(lost)):
        for move in range(-1, 2):
            value, reached = lost[k] - move * (actions[k, 0] - actions[k, 1]), k + 1 + move
            if value > best[reached]:
                best[reached], step[0, reached], step[1, reached] = value, move > 0, move < 0
    return best, step


@shipped
class _Numbered(Adversary):
    """Run `n` plays the digits of `numbers[n]`."""

    def __init__(self, corners: Array, numbers: Array) -> None:
        self._corners, self._numbers = corners, numbers

    def move(self, state: State, actions: Array) -> Array:
        return self._corners[self._numbers // len(self._corners) ** state.t % len(self._corners)]


def _by_exhaustion(game: Game, learner: Learner, corners: Array, rounds: int) -> Array:
    count = len(corners)
    _refuse_above(rounds * math.log10(count) + math.log10(rounds), "every sequence")

    def regret_of(numbers: Array) -> Array:
        state, stream = Batch(game, len(numbers), rounds), stream_of_runs(0, len(numbers))
        for _ in play_rounds(state, learner, _Numbered(corners, numbers), stream):
            pass
        return state.total_regret

    total, batch = count**rounds, min(max(_BATCH_NUMBERS // len(game.payoff_low), 1), 2**14)
    twice = regret_of(np.tile(np.linspace(0, total - 1, 32).astype(int), 2)).reshape(2, -1)
    if not np.allclose(twice[0], twice[1], atol=NEGLIGIBLE * rules_of(game).unit):
        raise InputError(
            "exact needs a deterministic learner, but this one uses random numbers. Use the "
            "adversary `search` instead"
        )
    regret = [regret_of(np.arange(i, min(i + batch, total))) for i in range(0, total, batch)]
    return np.concatenate(regret).argmax() // count ** np.arange(rounds) % count
