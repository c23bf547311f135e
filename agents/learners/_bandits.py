"""Multi-armed bandit algorithms. They read only the gain of the action that they picked.

Their equations use the loss `ℓ = (1 − v) / 2`, so a bound on regret in gains is twice the
published one.
"""

import math

import numpy as np

from approach_envs.agents.learners._approach import check_delta
from approach_envs.agents.learners._estimates import subtract_losses
from approach_envs.agents.learners._steps import softmax
from approach_envs.basics._checks import Array, InputError, whole
from approach_envs.basics._jit import kernel
from approach_envs.basics._random import Stream, keys_of, uniform_at
from approach_envs.basics._shipped import shipped
from approach_envs.games._feedback_options import delay_of
from approach_envs.games._phi_regret import PhiRegretRules
from approach_envs.games._state import State, rules_in
from approach_envs.rounds._players import Learner


class _OnEstimates(Learner):
    """Plays a distribution that follows from each action's summed, estimated gain `−2 L̂`."""

    def reset(self, state: State, stream: Stream) -> None:
        rules = rules_in(state)
        if not state.game.sample:
            raise InputError(
                f"{type(self).__name__} learns from the action that is drawn, and {state.game!r} "
                "does not draw actions. Set sample=True"
            )
        external = isinstance(rules.base, PhiRegretRules) and rules.base.phi == "external"
        self._bounded = external and not rules.departs and not delay_of(state.game)
        self._gains, self._best = np.zeros_like(state.last_action), np.ones(rules.actions.size)

    def _learn(self, state: State, bias: float) -> None:
        if state.rounds_seen:
            last = state.last_mixed, state.last_action, state.last_seen
            subtract_losses(self._gains, *last, self._best, bias)


@shipped
class Exp3IX(_OnEstimates):
    """Exp3 with implicit exploration (Neu, NeurIPS 2015).

        a_t ∝ exp(−η_t L̂),    ℓ̂_t = ℓ_t / (a_t + η_t / 2) if picked,    η_t = √(log d / (d t))

    With probability `1 − δ`, total external regret in losses is at most
    `4√(dT log d) + (2√(dT / log d) + 1) log(2/δ)`.
    """

    def _rate(self, t: int) -> float:
        d = len(self._best)
        return math.sqrt(math.log(d) / (d * t))

    def act(self, state: State) -> Array:
        self._learn(state, self._rate(state.rounds_seen or 1) / 2)
        return softmax(self._gains, self._rate(state.t + 1) / 2, 1)

    def bound(self, t: int, delta: float | None = None) -> float | None:
        t, d = whole("t", t, 1), len(self._best)
        check_delta(delta)
        # The rate does not depend on δ, so the mean over δ bounds the expectation.
        tail = 1 + math.log(2) if delta is None else math.log(2 / delta)
        total = 4 * math.sqrt(d * t * math.log(d)) + (2 * math.sqrt(d * t / math.log(d)) + 1) * tail
        return 2 * total / t if self._bounded else None


@shipped
class TsallisINF(_OnEstimates):
    """FTRL with the Tsallis entropy (Zimmert and Seldin, JMLR 2021).

        a_t = 4 / (η_t (L̂ − x))²,    ℓ̂_t = ℓ_t / a_t if picked,    η_t = 2 / √t

    where `x` makes the sum 1. Total external pseudo-regret in losses is at most `4√(dT) + 1`.
    """

    def act(self, state: State) -> Array:
        self._learn(state, 0.0)
        shares = np.empty(self._gains.shape)
        _fill_inverse_squares(shares, self._gains, 0.5 / math.sqrt(state.t + 1))
        return shares

    def bound(self, t: int, delta: float | None = None) -> float | None:
        t = whole("t", t, 1)
        check_delta(delta)
        proved = self._bounded and delta is None
        return 2 * (4 * math.sqrt(len(self._best) * t) + 1) / t if proved else None


@kernel
def _fill_inverse_squares(shares: Array, gains: Array, rate: float) -> None:
    """`1 / (z + rate · (max gains − gains))²`, with the `z` that makes each row sum to 1."""
    runs, d = gains.shape
    gaps = np.empty(d)
    for run in range(runs):
        best, mean_gap = -math.inf, 0.0
        for i in range(d):
            best = max(best, gains[run, i])
        for i in range(d):
            gaps[i] = rate * (best - gains[run, i])
            mean_gap += gaps[i] / d
        z, total = max(math.sqrt(d) - mean_gap, 1.0), 1.0  # both are at most the answer
        for _ in range(64):  # Newton on `total^(−1/2)`, which is concave and nearly linear in z
            total = slope = 0.0
            for i in range(d):
                root = 1 / (z + gaps[i])
                shares[run, i] = root * root
                total, slope = total + root * root, slope + root * root * root
            if total - 1 < 1e-11:
                break
            z += total * (math.sqrt(total) - 1) / slope
        for i in range(d):
            shares[run, i] *= 1 / total


class _OnCounts(Learner):
    """Picks an action from how often each was picked, and its summed reward in [0, 1]."""

    def reset(self, state: State, stream: Stream) -> None:
        self._picks, self._rewards = np.zeros((2, *state.last_action.shape))
        self._stream = stream


@shipped
class UCB(_OnCounts):
    """UCB1: the action with the highest `mean + √(2 log t / n)`, after trying each once."""

    def act(self, state: State) -> Array:
        if state.rounds_seen:
            self._picks += state.last_action
            self._rewards += state.last_action * (1 + state.last_seen) / 2
        return _most_optimistic(self._picks, self._rewards, math.log(state.t + 1))


@kernel
def _most_optimistic(picks: Array, rewards: Array, log_t: float) -> Array:
    actions = np.zeros(picks.shape)
    for run in range(len(picks)):
        chosen, highest = 0, -math.inf
        for i in range(picks.shape[1]):
            n = picks[run, i]
            index = rewards[run, i] / n + math.sqrt(2 * log_t / n) if n else math.inf
            if index > highest:
                chosen, highest = i, index
        actions[run, chosen] = 1.0
    return actions


@shipped
class Thompson(_OnCounts):
    """Thompson sampling: the action with the highest draw from `Beta(1 + wins, 1 + losses)`.

    A reward in [0, 1] counts as a win with that probability.
    """

    pure = True

    def act(self, state: State) -> Array:
        if state.rounds_seen:
            won = self._stream.uniform(state.t, 1) < (1 + state.last_seen) / 2
            self._picks += state.last_action
            self._rewards += state.last_action * won
        return _highest_draw(self._picks, self._rewards, keys_of(self._stream), state.t)


@kernel
def _highest_draw(picks: Array, wins: Array, keys: Array, t: int) -> Array:
    actions = np.zeros(picks.shape)
    for run in range(len(picks)):
        chosen, highest, used = 0, -1.0, 1  # the round's first number decided the last win
        for i in range(picks.shape[1]):
            won, used = _gamma(1 + wins[run, i], keys[run], t, used)
            lost, used = _gamma(1 + picks[run, i] - wins[run, i], keys[run], t, used)
            if won / (won + lost) > highest:
                chosen, highest = i, won / (won + lost)
        actions[run, chosen] = 1.0
    return actions


@kernel
def _gamma(shape: float, key: np.uint64, t: int, used: int) -> tuple[float, int]:
    """A Gamma variate for `shape ≥ 1` (Marsaglia and Tsang), and the count of numbers used."""
    mode = shape - 1 / 3
    while True:
        radius = math.sqrt(-2 * math.log(1 - uniform_at(key, t, used)))
        normal = radius * math.cos(2 * math.pi * uniform_at(key, t, used + 1))
        cube, chance = (1 + normal / math.sqrt(9 * mode)) ** 3, 1 - uniform_at(key, t, used + 2)
        used += 3
        if cube > 0 and math.log(chance) < normal**2 / 2 + mode * (1 - cube + math.log(cube)):
            return mode * cube, used
