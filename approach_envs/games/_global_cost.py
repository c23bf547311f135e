"""Scheduling with a global cost."""

import functools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from approach_envs.basics import _limits
from approach_envs.basics._checks import Array, InputError, flag, whole
from approach_envs.basics._jit import in_place_kernel, kernel
from approach_envs.basics._settings import rebuild
from approach_envs.basics._shipped import shipped
from approach_envs.games._feedback_options import FULL, NO_DELAY, feedback_settings, init_feedback
from approach_envs.games._game import ShippedGame
from approach_envs.games._rules import Rules
from approach_envs.geometry._costs import Cost, LpCost
from approach_envs.geometry._polytopes import BoxPolytope, SimplexPolytope
from approach_envs.geometry.parts._norms import NORMS, Lp, Norm
from approach_envs.geometry.parts._part import solver_of
from approach_envs.geometry.parts._sets import Box, Simplex


@shipped
class GlobalCost(ShippedGame):
    """Split a job over `d` machines, to keep a norm of their loads low.

    The action `a` gives each machine a share of the job. The move `ℓ`, in `[0, 1]^d`, is what the
    whole job would cost on each machine. The payoff is the loads `a ⊙ ℓ`, where `⊙` multiplies
    entry by entry, followed by `ℓ`. With `y` the average loads, `L` the average move and `‖·‖` the
    norm, regret compares the learner with the best fixed split:

        regret = ‖y‖ − min_a ‖a ⊙ L‖

    Args:
        d: The number of machines. It is 5, unless the norm fixes it.
        p: The exponent of an ℓp norm, from 1 to infinity. The default is infinity, which gives the
            makespan: the load of the busiest machine.
        norm: Any other norm, from `approach_envs.norms`.
        sample: Draw one machine from the split, and give it the whole job.
        feedback, delay: What the learner sees of a round, and how many rounds late; see `Game`.

    Example:
        >>> import approach_envs as ae
        >>> game = ae.GlobalCost(d=2)
        >>> game.payoff([[0.5, 0.5]], [[1.0, 0.25]])
        array([[0.5  , 0.125, 1.   , 0.25 ]])
        >>> game.best_response([[1.0, 0.25]])
        array([[0.2, 0.8]])
    """

    d: int
    p: float | None
    norm: Norm

    def __init__(
        self,
        d: int | None = None,
        p: float | None = None,
        *,
        norm: Norm | Mapping[str, Any] | None = None,
        sample: bool = False,
        feedback: str = FULL,
        delay: int = NO_DELAY,
    ) -> None:
        init_feedback(self, feedback=feedback, delay=delay)
        self.sample = flag("sample", sample)
        if norm is not None and p is not None:
            raise InputError("give p or norm, not both")
        if isinstance(norm, Mapping):
            norm = rebuild("norm", norm, NORMS)
        if not isinstance(norm, Norm | None):
            raise InputError(f"norm must come from approach_envs.norms, but it is {norm!r}")
        norm = norm or Lp(math.inf if p is None else p)
        cost = solver_of(norm)
        d = whole("d", (cost.size or 5) if d is None else d, 2, _limits.DIMENSION)
        cost.fit(d)
        rules = GlobalCostRules(d, cost)
        super().__init__(rules, d=d, p=rules.p, norm=norm, actions=Simplex(d), moves=Box(0, 1, d))

    def settings(self) -> dict[str, Any]:
        cost = {"norm": self.norm} if self.p is None else {"p": self.p}
        drawn = {"sample": True} if self.sample else {}
        return {"d": self.d, **cost, **drawn, **feedback_settings(self)}

    def _arguments_beside(self, name: str) -> dict[str, Any]:
        return {"sample": self.sample, **({"norm": self.norm} if name == "d" else {"d": self.d})}


class GlobalCostRules(Rules):
    """`p` is the exponent of a plain ℓp cost, and None for any other."""

    centred_blocks, signed, picks_entries = 2, False, True

    def __init__(self, d: int, cost: Cost) -> None:
        self.d, self.cost = d, cost
        self.p = cost.p if isinstance(cost, LpCost) and cost.weights is None else None
        self.actions, self.moves = SimplexPolytope(d), BoxPolytope(np.zeros(d), np.ones(d))
        self.payoff_low, self.payoff_high = np.zeros(2 * d), np.ones(2 * d)

    def payoff(self, actions: Array, moves: Array) -> Array:
        payoffs = np.empty((len(moves), 2 * self.d))
        fill_loads_and_losses(payoffs, actions, moves)
        return payoffs

    def total_regret(self, total_payoff: Array, t: int) -> Array:
        return self.cost.regret(total_payoff)

    def own_gain(self, total_seen: Array) -> Array:
        return -self.cost.value(total_seen)

    @functools.cached_property
    def unit(self) -> float:
        return float(self.cost.on_axes(self.d).max())

    def best_response(self, moves: Array) -> Array:
        return self.cost.split(moves)

    def worst_move(self, actions: Array) -> Array:
        return _hit_shares(actions, self.p == math.inf)

    def gauges(self, mean_payoff: Array) -> tuple[str, Array]:
        return "Average load of each machine", mean_payoff[: self.d]


@in_place_kernel
def fill_loads_and_losses(payoffs: Array, splits: Array, losses: Array) -> None:
    runs, d = losses.shape
    for run in range(runs):
        for i in range(d):
            payoffs[run, i] = min(splits[run, i], 1.0) * losses[run, i]
            payoffs[run, d + i] = losses[run, i]


@kernel
def _hit_shares(splits: Array, only_largest: bool) -> Array:
    """Loss 1 wherever it raises the cost. One machine is spared, so the best split costs 0."""
    losses = np.zeros_like(splits)
    for run in range(len(splits)):
        largest = smallest = 0
        for i in range(splits.shape[1]):
            largest = i if splits[run, i] > splits[run, largest] else largest
            smallest = i if splits[run, i] <= splits[run, smallest] else smallest
            if not only_largest and splits[run, i] > 0:
                losses[run, i] = 1.0
        losses[run, largest], losses[run, smallest] = 1.0, 0.0
    return losses
