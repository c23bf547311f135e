"""What FTRL plays on where it sees only the entries that it picked."""

import math

import numpy as np

from approach_envs.basics._checks import Array
from approach_envs.basics._jit import kernel
from approach_envs.games._combinatorial import CombinatorialRules
from approach_envs.games._feedback_options import delay_of, is_bandit
from approach_envs.games._game import Game
from approach_envs.games._global_cost import GlobalCostRules
from approach_envs.games._phi_regret import PhiRegretRules
from approach_envs.games._state import State, rules_in
from approach_envs.geometry._subsets import SubsetsPolytope
from approach_envs.rounds._partial_states import BanditState, importance_weighted


class Estimates(State):
    """A state whose sums are importance-weighted estimates of the hidden ones.

    Attributes:
        variance: `d / m`, by which estimating multiplies the squared size of a payoff.
        bounded: Whether FTRL's pseudo-regret on them has a proved bound.
    """

    variance: float
    bounded: bool

    def update(self, state: BanditState) -> None:
        """Take in the round that `state` has just been told of, if any."""
        raise NotImplementedError

    def explored(self, actions: Array) -> Array:
        """The actions to play in place of the oracle's."""
        return actions


class EstimatedGains(Estimates):
    """Gains of `−2ℓ̂`. They differ from an estimate of `v` by a shift that the entropy ignores."""

    def __init__(self, state: State) -> None:
        super().__init__(state.game, state.runs, state.horizon)
        self._base = rules = self._rules.base
        choices = rules.actions
        self._lengths = getattr(choices, "lengths", np.ones(choices.size))
        self.variance = float(self._lengths.sum() / getattr(choices, "m", 1))
        # The proof for a delay needs that no weight falls by more than its own losses explain.
        monotone = isinstance(rules, PhiRegretRules) or isinstance(choices, SubsetsPolytope)
        self.bounded = monotone or not delay_of(state.game)

    def update(self, state: BanditState) -> None:
        self.t, rules = state.t, self._base
        if not state.rounds_seen:
            return
        last = state.last_mixed, state.last_action, state.last_seen
        if rules.separable:
            subtract_losses(self.total_payoff, *last, self._lengths, 0.0)
            return
        gains = np.zeros_like(state.last_seen)
        subtract_losses(gains, *last, self._lengths, 0.0)
        # The payoff is linear in the move, and its kernel takes only moves within their range.
        self.total_payoff += gains.sum(1, keepdims=True) * rules.payoff(*last[:2])


class EstimatedLosses(Estimates):
    """Global cost: the loads are seen exactly, and only the summed losses are estimated."""

    def __init__(self, state: State) -> None:
        super().__init__(state.game, state.runs, state.horizon)
        self.variance, self.bounded = self._rules.actions.size, False

    def update(self, state: BanditState) -> None:
        self.t, self.total_move = state.t, state.tallies[2].copy()
        self.total_payoff = np.concatenate([state.total_seen, self.total_move], axis=1)

    def explored(self, actions: Array) -> Array:
        # The oracle can starve a machine, whose losses would then never be known.
        share = (self.t + 1) ** (-1 / 3)
        return (1 - share) * actions + share / actions.shape[1]


def estimates_for(state: State) -> Estimates | None:
    """None where the learner sees its payoffs, which are all that FTRL needs."""
    rules = rules_in(state)
    if not is_bandit(state.game) or not rules.picks_entries:
        return None
    if isinstance(rules.base, GlobalCostRules):
        return EstimatedLosses(state)
    assert isinstance(rules.base, PhiRegretRules | CombinatorialRules)
    return EstimatedGains(state)


def slowdown(game: Game, variance: float = 1.0) -> float:
    """What FTRL's rate is divided by for this game's feedback, and so its bound multiplied by."""
    return math.sqrt(variance + 2 * delay_of(game))


@kernel
def subtract_losses(
    totals: Array, mixed: Array, actions: Array, seen: Array, best: Array, bias: float
) -> None:
    """Subtract `(best − v) / (a + bias)` on the picked entries: twice the estimated loss."""
    for run in range(seen.shape[0]):
        for i in range(seen.shape[1]):
            if actions[run, i] > 0:
                totals[run, i] -= importance_weighted(best[i] - seen[run, i], mixed[run, i] + bias)
