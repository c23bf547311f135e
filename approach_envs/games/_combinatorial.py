"""Online combinatorial optimisation."""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np

from approach_envs.basics._checks import Array, InputError, flag
from approach_envs.basics._jit import in_place_kernel
from approach_envs.basics._settings import rebuild
from approach_envs.basics._shipped import shipped
from approach_envs.games._conic import ConicForm
from approach_envs.games._feedback_options import FULL, NO_DELAY, feedback_settings, init_feedback
from approach_envs.games._game import GameOfGains
from approach_envs.games._rules import Rules
from approach_envs.geometry._families import FamilyPolytope
from approach_envs.geometry._polytopes import BoxPolytope
from approach_envs.geometry.parts._families import FAMILIES, Custom, Family, Listed, Subsets
from approach_envs.geometry.parts._sets import Box, polytope_of


@shipped
class Combinatorial(GameOfGains):
    """Pick a member of a family of subsets, to gain as much as the best fixed member.

    The action `x` holds the probability that each of `d` items is in the picked subset. The move
    `v`, in `[−1, 1]^d`, holds each item's gain. Entry `i` of the payoff is `v_i − ⟨v, x⟩ / m`,
    where `⟨v, x⟩` is the learner's gain and `m` is the size of a member. Regret is the average gain
    of the best fixed member, less the learner's. If paths differ in length, extra edges that gain 0
    make them all as long as the longest. Entry `i` then also sums the entries of the extra edges
    that were added beside edge `i`.

    Args:
        d: The number of items. It is 10, unless the family fixes it.
        m: The size of a member. With no family, all subsets of this size (3) are members.
        family: A list of members, an object from `approach_envs.families`, or a function that gives
            the member with the largest total of `d` scores.
        sample: Draw a member in each round, or else play expected payoffs.
        feedback, delay: What the learner sees of a round, and how many rounds late; see `Game`.

    Example:
        >>> import approach_envs as ae
        >>> ae.Combinatorial(d=4, m=2).best_response([[0.5, -1.0, 1.0, 0.0]])
        array([[1., 0., 1., 0.]])
    """

    d: int
    m: int
    family: Family

    def __init__(
        self,
        d: int | None = None,
        m: int | None = None,
        *,
        family: Any = None,
        sample: bool = True,
        feedback: str = FULL,
        delay: int = NO_DELAY,
    ) -> None:
        init_feedback(self, feedback=feedback, delay=delay)
        family, self.sample = _as_family(family, d, m), flag("sample", sample)
        for name, given, actual in (("d", d, family.size), ("m", m, family.m)):
            if given not in (None, actual):
                raise InputError(f"{name} is {given!r}, but the family has {name} = {actual}")
        hull, d = polytope_of(family), family.size
        assert isinstance(hull, FamilyPolytope)
        sets = {"family": family, "actions": family, "moves": Box(-1, 1, d)}
        super().__init__(CombinatorialRules(hull), d=d, m=family.m, **sets)

    def settings(self) -> dict[str, Any]:
        sizes = {"d": self.d, "m": self.m}
        members = sizes if isinstance(self.family, Subsets) else {"family": self.family}
        return {**members, "sample": self.sample, **feedback_settings(self)}

    def _arguments_beside(self, name: str) -> dict[str, Any]:
        return {"sample": self.sample} if name == "family" else Combinatorial.settings(self)


class CombinatorialRules(Rules):
    actions: FamilyPolytope
    separable, centred_blocks, picks_entries = True, 1, True

    def __init__(self, family: FamilyPolytope) -> None:
        self.actions, self.moves = family, BoxPolytope(-np.ones(family.size), np.ones(family.size))
        self.payoff_low, self.payoff_high = -1 - family.lengths, 1 + family.lengths

    def payoff(self, actions: Array, moves: Array) -> Array:
        payoffs = np.empty(moves.shape)
        fill_gains_over_own(payoffs, actions, moves, self.actions.lengths, self.actions.m)
        return payoffs

    def total_regret(self, total_payoff: Array, t: int) -> Array:
        return self.actions.support(total_payoff)

    def best_response(self, moves: Array) -> Array:
        return self.actions.best(moves)

    def worst_move(self, actions: Array) -> Array:
        return self.moves.best(self.actions.best(-actions) + (actions <= 0))

    @functools.cached_property
    def conic(self) -> ConicForm:
        return ConicForm(self.actions)

    def gauges(self, mean_payoff: Array) -> tuple[str, Array]:
        return "Each item's average gain over the learner's", mean_payoff


def _as_family(family: Any, d: Any, m: Any) -> Family:
    if family is None:
        d = 10 if d is None else d
        return Subsets(d, (d if d in (1, 2) else 3) if m is None else m)
    if isinstance(family, Mapping):
        return rebuild("family", family, FAMILIES)
    if isinstance(family, Family):
        return family
    return Custom(d, family) if callable(family) else Listed(family, d)


@in_place_kernel
def fill_gains_over_own(
    payoffs: Array, marginals: Array, gains: Array, lengths: Array, m: int
) -> None:
    for run in range(len(gains)):
        own = 0.0
        for i in range(len(lengths)):
            own += marginals[run, i] * gains[run, i]
        own = min(max(own / m, -1.0), 1.0)  # rounding must not leave the declared range
        for i in range(len(lengths)):
            payoffs[run, i] = gains[run, i] - own * lengths[i]
