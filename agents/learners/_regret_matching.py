"""Regret matching, its form with a floor, and that form's predictive one: for external regret."""

import math

import numpy as np

from approach_envs.agents.learners.reductions._phi_regret import fill_normalized
from approach_envs.basics._checks import Array
from approach_envs.basics._jit import kernel
from approach_envs.basics._random import Stream
from approach_envs.basics._shipped import shipped
from approach_envs.games._feedback_options import delay_of
from approach_envs.games._phi_regret import PhiRegretRules
from approach_envs.games._state import State, rules_in
from approach_envs.rounds._players import Learner


@shipped
class RegretMatching(Learner):
    """Each action in proportion to its positive external regret, whatever the game's Φ.

    Attributes:
        regrets: Each run's summed regret for each action.
        floor: The least that those sums may be.
        trust: The weight of the last round's regrets, as a prediction of the next.
    """

    floor, trust = -math.inf, 0.0
    _needs_of_state = "last_move"

    def reset(self, state: State, stream: Stream) -> None:
        self.regrets = np.zeros_like(state.last_action)

    def act(self, state: State) -> Array:
        return match(self.regrets, state.last_action, state.last_move, self.floor, self.trust)


@shipped
class RegretMatchingPlus(RegretMatching):
    """Regret matching that forgets negative regret.

        r_t = v_t − ⟨a_t, v_t⟩,    z_t = (z_{t−1} + r_t)₊,    a_{t+1} ∝ z_t

    As `⟨z_{t−1}, r_t⟩ = 0`, total external regret is at most `‖z_T‖ ≤ √(Σ ‖r_t‖²)`, which is at
    most `2√((d − 1) T)`. Here `a_t` is the mixed action, also where one is drawn from it.
    """

    floor = 0.0

    def reset(self, state: State, stream: Stream) -> None:
        super().reset(state, stream)
        rules = rules_in(state)
        external = isinstance(rules.base, PhiRegretRules) and rules.base.phi == "external"
        self._bounded = external and not rules.departs and not delay_of(state.game)
        self._draws, self._delayed = state.game.sample, bool(delay_of(state.game))
        self._mixed: Array | None = None

    def act(self, state: State) -> Array:
        # A shield may have played another action than its own.
        last = state.last_mixed if self._mixed is None or self._delayed else self._mixed
        self._mixed = match(self.regrets, last, state.last_move, self.floor, self.trust)
        return self._mixed

    def bound(self, t: int, delta: float | None = None) -> float | None:
        if not self._bounded:
            return None
        # Draws change only the learner's own gain, which has the range 2 (Azuma–Hoeffding).
        deviation = math.sqrt(2 * math.log(1 / delta)) if delta and self._draws else 0.0
        surprise = 2 * (1 + self.trust) * math.sqrt(self.regrets.shape[1] - 1)
        return (surprise + deviation) / math.sqrt(t)


@shipped
class PredictiveRegretMatchingPlus(RegretMatchingPlus):
    """Regret matching+ that expects the last round again (Farina, Kroer and Sandholm, AAAI 2021).

        a_{t+1} ∝ (z_t + r_t)₊

    That is optimistic gradient ascent on the orthant, at any rate. So total external regret is at
    most `√(Σ ‖r_t − r_{t−1}‖²)`, which is at most `4√((d − 1) T)`.
    """

    trust = 1.0


@kernel
def match(regrets: Array, actions: Array, gains: Array, floor: float, trust: float) -> Array:
    """Add the last round to `regrets`, and give the next actions."""
    weights = np.empty_like(regrets)
    for run in range(len(gains)):
        gained = 0.0
        for i in range(gains.shape[1]):
            gained += actions[run, i] * gains[run, i]
        for i in range(gains.shape[1]):
            regret = gains[run, i] - gained
            regrets[run, i] = max(regrets[run, i] + regret, floor)
            weights[run, i] = regrets[run, i] + trust * regret
    shares = np.empty_like(weights)
    fill_normalized(shares, weights)
    return shares
