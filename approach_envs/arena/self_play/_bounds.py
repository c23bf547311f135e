"""What the players' own guarantees say about the gaps."""

import math

import numpy as np

from approach_envs.agents._learner_group import LearnerGroup
from approach_envs.agents.learners._baselines import Hedge
from approach_envs.agents.learners._regret_matching import (
    PredictiveRegretMatchingPlus,
    RegretMatchingPlus,
)
from approach_envs.basics._checks import Array
from approach_envs.games._feedback_options import delay_of
from approach_envs.games._phi_regret import PhiRegret
from approach_envs.games._state import Batch
from approach_envs.games._table import Table

# These play alike whatever Φ is, so their bound on external regret always holds.
_BLIND_TO_PHI = (Hedge, RegretMatchingPlus, PredictiveRegretMatchingPlus)


class Guarantee:
    """One player's bounds on its Φ-regret, swap regret and external regret; infinite if none."""

    def __init__(self, group: LearnerGroup, table: Table, player: int) -> None:
        self._group, self._player, self._unit = group, player, table.packed.units[player]
        game, kind = table.states[player].game, type(group.learners[player])
        self._d, self._phi, self._twin = game.actions.size, getattr(game, "phi", None), None
        if kind in _BLIND_TO_PHI:
            self._twin = kind()
            external = PhiRegret(self._d, "external", sample=game.sample, delay=delay_of(game))
            self._twin.reset(Batch(external, 1, None), table.streams[player])

    def after(self, t: int) -> Array:
        """The three bounds, in the payoffs' units."""
        if self._d == 1 or not self._unit:  # there is nothing to regret
            return np.zeros(3)
        own, swap, external = self._group.bound(self._player, t), math.inf, math.inf
        if self._phi == "swap":
            swap = external = own
        elif self._phi == "internal":  # a map is at most d switches, and a constant one d − 1
            swap, external = self._d * max(own, 0), (self._d - 1) * max(own, 0)
        elif self._phi == "external":
            external = own
        if self._twin is not None:
            external = self._twin.bound(t) or math.inf
        return self._unit * np.array([own, swap, external])
