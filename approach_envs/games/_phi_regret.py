"""Φ-regret: external, internal and swap regret, and any list of maps."""

import functools
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from approach_envs.basics import _limits
from approach_envs.basics._checks import Array, InputError, choice, flag, whole
from approach_envs.basics._jit import in_place_kernel, kernel
from approach_envs.basics._shipped import shipped
from approach_envs.games._conic import ConicForm
from approach_envs.games._feedback_options import FULL, NO_DELAY, feedback_settings, init_feedback
from approach_envs.games._game import GameOfGains
from approach_envs.games._rules import Rules
from approach_envs.geometry._generators import Simplices, sum_of_maxima
from approach_envs.geometry._polytopes import BoxPolytope, SimplexPolytope
from approach_envs.geometry._regions import OrthantRegion
from approach_envs.geometry.parts._sets import Box, Simplex


class Switches(NamedTuple):
    """A set of maps, sparsely: payoff entry `entries[n]` turns `sources[n]` into `images[n]`."""

    entries: Array
    sources: Array
    images: Array


@shipped
class PhiRegret(GameOfGains):
    """Pick one of `d` actions, so that no map in Φ would have gained by changing the picks.

    The action `a` is a distribution, and the move `v`, in `[−1, 1]^d`, is each action's gain. A map
    `φ` replaces each pick `i` by `φ(i)`, and Φ is a set of maps. The payoff has the entry
    `Σ_i a_i (v_φ(i) − v_i)` for each map, and regret is the largest average entry. For `"swap"` the
    payoff is the `d × d` table `a_i (v_j − v_i)`, and regret sums each row's largest average.

    Args:
        d: The number of actions. It is 5, unless a list of maps fixes it.
        phi: `"external"` for the constant maps, `"internal"` for those that replace one action,
            `"transpositions"` for those that exchange two, or `"swap"` for all. Or a list of maps,
            each given as the images of `0, …, d − 1`.
        sample: Draw an action from the distribution, or else play expected payoffs.
        feedback, delay: What the learner sees of a round, and how many rounds late; see `Game`.

    Example:
        >>> import approach_envs as ae
        >>> game = ae.PhiRegret(d=3, phi="external")
        >>> game.payoff([[1, 0, 0]], [[0.0, 0.5, -1.0]])  # what each action would have gained
        array([[ 0. ,  0.5, -1. ]])
    """

    d: int
    phi: str | list[list[int]]

    def __init__(
        self,
        d: int | None = None,
        phi: Any = "swap",
        *,
        sample: bool = True,
        feedback: str = FULL,
        delay: int = NO_DELAY,
    ) -> None:
        init_feedback(self, feedback=feedback, delay=delay)
        self.sample = flag("sample", sample)
        if isinstance(phi, str):
            d = whole("d", 5 if d is None else d, 2, _limits.PHI_ACTIONS)
            choice("phi", phi, ("external", "internal", "transpositions", "swap"))
        else:
            phi = _checked_maps(phi, d)
            d = len(phi[0])
        sets = {"actions": Simplex(d), "moves": Box(-1, 1, d)}
        super().__init__(PhiRegretRules(d, phi), d=d, phi=phi, **sets)

    def settings(self) -> dict[str, Any]:
        return {"d": self.d, "phi": self.phi, "sample": self.sample, **feedback_settings(self)}

    def _arguments_beside(self, name: str) -> dict[str, Any]:
        return PhiRegret.settings(self)


class PhiRegretRules(Rules):
    """A payoff has `size` entries, and regret sums the largest of each of `blocks` equal parts."""

    picks_entries = True

    def __init__(self, d: int, phi: str | list[list[int]]) -> None:
        self.d, self.phi, self.blocks = d, phi, d if phi == "swap" else 1
        if isinstance(phi, str):
            self.switches, self.size = _named_switches(phi, d)
        else:
            maps = np.array(phi)
            entries, sources = (axis.copy() for axis in np.nonzero(maps != np.arange(d)))
            self.switches, self.size = Switches(entries, sources, maps[entries, sources]), len(phi)
        self.separable = phi == "external"
        self.centred_blocks = int(self.separable)
        self.actions, self.moves = SimplexPolytope(d), BoxPolytope(-np.ones(d), np.ones(d))
        self.payoff_low, self.payoff_high = np.full(self.size, -2.0), np.full(self.size, 2.0)

    def payoff(self, actions: Array, moves: Array) -> Array:
        if not (self.separable or self.blocks > 1):
            return _switch_gains(actions, moves, *self.switches, self.size)
        payoffs = np.empty((len(moves), self.size))
        (fill_external_gains if self.separable else fill_swap_gains)(payoffs, actions, moves)
        return payoffs

    def total_regret(self, total_payoff: Array, t: int) -> Array:
        return sum_of_maxima(total_payoff, self.blocks)

    def best_response(self, moves: Array) -> Array:
        return self.actions.best(moves)

    def worst_move(self, actions: Array) -> Array:
        if self.phi in ("external", "swap"):
            _reward_neglected(gains := np.empty(actions.shape), actions)
            return gains
        return _reward_best_map(actions, *self.switches, self.size)

    @functools.cached_property
    def conic(self) -> ConicForm:
        return ConicForm(Simplices(self.size, self.blocks), OrthantRegion())

    def gauges(self, mean_payoff: Array) -> tuple[str, Array]:
        if self.blocks > 1:
            return "Gain from swapping each action", mean_payoff.reshape(self.d, -1).max(axis=1)
        return "Average gain from each map", mean_payoff


def _named_switches(phi: str, d: int) -> tuple[Switches, int]:
    sources, images = np.divmod(np.arange(d * d), d)
    if phi == "external":
        return Switches(images, sources, images), d
    if phi == "transpositions":
        one, other = np.triu_indices(d, 1)
        pairs = np.column_stack([one, other])
        return Switches(
            np.arange(len(one)).repeat(2), pairs.ravel(), pairs[:, ::-1].flatten()
        ), len(one)
    kept = (sources != images) | (phi == "swap")
    return Switches(np.arange(kept.sum()), sources[kept], images[kept]), int(kept.sum())


def _checked_maps(phi: Any, d: Any) -> list[list[int]]:
    if not isinstance(phi, Iterable):
        raise InputError(f"phi must be a name or a list of maps, not {phi!r}")
    maps: list[list[int]] = []
    for index, given in enumerate(phi):
        if not isinstance(given, Iterable) or isinstance(given, str | Mapping | set):
            raise InputError(
                f"map {index} is {given!r}; a map is the list of the actions that replace action "
                "0, action 1 and so on"
            )
        images = [image.item() if isinstance(image, np.generic) else image for image in given]
        d = whole("d", len(images) if d is None else d, 2, _limits.PHI_ACTIONS)
        _limits.within("maps × actions", (index + 1) * d, _limits.PHI_ENTRIES)
        if len(images) != d:
            raise InputError(f"map {index}, {images}, has {len(images)} images, but d is {d}")
        for action, image in enumerate(images):
            if type(image) is not int or not 0 <= image < d:
                raise InputError(
                    f"map {index}, {images}, sends {action} to {image!r}; "
                    f"actions are whole numbers from 0 to {d - 1}"
                )
        maps.append(images)
    if not maps:
        raise InputError("phi is empty; it needs at least one map")
    return maps


@kernel
def _switch_gains(
    actions: Array, gains: Array, entries: Array, sources: Array, images: Array, size: int
) -> Array:
    payoffs = np.zeros((len(gains), size))
    for run in range(len(gains)):
        for n in range(len(entries)):
            change = gains[run, images[n]] - gains[run, sources[n]]
            payoffs[run, entries[n]] += actions[run, sources[n]] * change
        for entry in range(size):  # rounding must not leave the declared range
            payoffs[run, entry] = min(max(payoffs[run, entry], -2.0), 2.0)
    return payoffs


@in_place_kernel
def fill_external_gains(payoffs: Array, actions: Array, gains: Array) -> None:
    """`_switch_gains` for the constant maps, to the last bit, in linear time for a pure action."""
    runs, d = gains.shape
    for run in range(runs):
        for j in range(d):
            payoffs[run, j] = 0.0
        for i in range(d):
            weight, own = actions[run, i], gains[run, i]
            if weight != 0:
                for j in range(d):
                    payoffs[run, j] += weight * (gains[run, j] - own)
        for j in range(d):
            payoffs[run, j] = min(max(payoffs[run, j], -2.0), 2.0)


@in_place_kernel
def fill_swap_gains(payoffs: Array, actions: Array, gains: Array) -> None:
    runs, d = gains.shape
    for run in range(runs):
        for i in range(d):
            weight, own = min(actions[run, i], 1.0), gains[run, i]
            for j in range(d):
                payoffs[run, np.uint64(i * d + j)] = weight * (gains[run, j] - own)


@in_place_kernel
def _reward_neglected(gains: Array, actions: Array) -> None:
    """Gain 1 for the least likely action and any that is never played; −1 for the rest."""
    for run in range(len(actions)):
        least = 0
        for i in range(actions.shape[1]):
            least = i if actions[run, i] < actions[run, least] else least
            gains[run, i] = 1.0 if actions[run, i] <= 0 else -1.0
        gains[run, least] = 1.0


@kernel
def _reward_best_map(
    actions: Array, entries: Array, sources: Array, images: Array, size: int
) -> Array:
    """Gain 1 wherever the map that moves the most probability would add some; else −1.

    The switches of one map must be next to each other.
    """
    gains, shift = np.full(actions.shape, -1.0), np.zeros(actions.shape[1])
    for run in range(len(actions)):
        most, best_start, best_end, start = -1.0, 0, 0, 0
        for end in range(1, len(entries) + 1):
            if end == len(entries) or entries[end] != entries[start]:
                for n in range(start, end):
                    shift[images[n]] += actions[run, sources[n]]
                    shift[sources[n]] -= actions[run, sources[n]]
                moved = 0.0
                for n in range(start, end):
                    moved += abs(shift[images[n]])
                    shift[images[n]] = 0.0
                    moved += abs(shift[sources[n]])
                    shift[sources[n]] = 0.0
                if moved > most:
                    most, best_start, best_end = moved, start, end
                start = end
        for n in range(best_start, best_end):
            shift[images[n]] += actions[run, sources[n]]
            shift[sources[n]] -= actions[run, sources[n]]
        for i in range(len(shift)):
            gains[run, i], shift[i] = 1.0 if shift[i] > 0 else -1.0, 0.0
    return gains
