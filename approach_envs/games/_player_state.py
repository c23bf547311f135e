"""One player of a normal-form game, as the game of Φ-regret that its learner meets."""

from typing import Any

import numpy as np

from approach_envs.basics._checks import Array, InputError, flag
from approach_envs.basics._jit import kernel
from approach_envs.basics._shipped import shipped
from approach_envs.games._feedback_options import checked_feedback
from approach_envs.games._game import Game, ShippedGame
from approach_envs.games._phi_regret import PhiRegret, PhiRegretRules
from approach_envs.games._state import State
from approach_envs.geometry.parts._sets import Box, Simplex

_LISTS = (list, tuple, np.ndarray)


@shipped
class NoChoice(ShippedGame):
    """The game of a player with one action, which `PhiRegret` does not allow."""

    phi = "external"

    def __init__(self) -> None:
        super().__init__(PhiRegretRules(1, self.phi), actions=Simplex(1), moves=Box(-1, 1, 1))


def games_of_players(
    sizes: tuple[int, ...], phi: Any, sample: bool, feedback: str = "full", delay: int = 0
) -> list[Game]:
    """Each player's game. `phi` is one Φ for all, or a list with one for each."""
    play: dict[str, Any] = {"sample": flag("sample", sample)}
    play |= {"feedback": checked_feedback("feedback", feedback)}
    play |= {"delay": checked_feedback("delay", delay)}
    one_each = isinstance(phi, list | tuple) and any(map(_is_a_phi, phi))
    if one_each and len(phi) != len(sizes):
        raise InputError(f"phi has {len(phi)} entries, but the game has {len(sizes)} players")
    games: list[Game] = []
    for player, size in enumerate(sizes):
        try:
            own = phi[player] if one_each else phi
            games.append(PhiRegret(size, own, **play) if size > 1 else NoChoice())
        except InputError as error:
            raise InputError(f"player {player}: {error}") from None
    return games


def _is_a_phi(entry: Any) -> bool:
    """Whether it is a name or a list of maps, and not one map."""
    if isinstance(entry, _LISTS):
        return any(isinstance(item, _LISTS) for item in entry)
    return isinstance(entry, str)


class PlayerState(State):
    """What one player knows of a batch of runs.

    The table keeps `swaps`, `R_ij = Σ_t a_ti (v_tj − v_ti)`, since the gaps need it whatever Φ is.
    Every Φ's payoffs follow from it, so they are worked out only for a learner that reads them.
    """

    _rules: PhiRegretRules

    def __init__(self, game: Game, runs: int, horizon: int | None, player: int) -> None:
        self.player = player
        self._is_swap = True  # until the zeros are in place
        super().__init__(game, runs, horizon)
        self._is_swap, self._is_read = self._rules.phi == "swap", False
        self.swaps = self._total_payoff if self._is_swap else np.zeros((runs, self._rules.d**2))

    def record(self, mixed: Array, actions: Array, gains: Array, rounds: int = 1) -> None:
        """End rounds that have been added to `swaps` and `total_move`."""
        self.last_mixed, self.last_action, self.last_move = mixed, actions, gains
        self._last_payoff: Array | None = None
        self._total_regret = None
        self.t += rounds
        if self._is_read:  # in place, as the reader may have kept the array
            self._sum_by_map()

    def _sum_by_map(self) -> None:
        _sum_switches(self._total_payoff, self.swaps, self._rules.d, *self._rules.switches)

    @property
    def total_payoff(self) -> Array:
        if not (self._is_swap or self._is_read):
            self._is_read = True
            self._sum_by_map()
        return self._total_payoff

    @total_payoff.setter
    def total_payoff(self, zeros: Array) -> None:
        self._total_payoff = zeros

    @property
    def last_payoff(self) -> Array:
        if self._last_payoff is None:
            self._last_payoff = self._rules.payoff(self.last_action, self.last_move)
        return self._last_payoff

    @last_payoff.setter
    def last_payoff(self, zeros: Array) -> None:
        self._last_payoff = zeros

    @property
    def total_regret(self) -> Array:
        if self._total_regret is None:
            if not (self._is_swap or self._is_read):
                self._sum_by_map()
            self._total_regret = self._rules.total_regret(self._total_payoff, self.t)
        return self._total_regret


@kernel
def _sum_switches(
    totals: Array, swaps: Array, d: int, entries: Array, sources: Array, images: Array
) -> None:
    for run in range(len(totals)):
        for entry in range(totals.shape[1]):
            totals[run, entry] = 0.0
        for n in range(len(entries)):
            totals[run, entries[n]] += swaps[run, sources[n] * d + images[n]]
