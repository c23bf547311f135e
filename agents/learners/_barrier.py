"""A scheduler that keeps the machines' loads in a narrow band. docs/floor.md has the reasons."""

import math

import numpy as np

from approach_envs.agents.learners._lp_potential import match_slopes
from approach_envs.agents.learners._potential import required_exponent
from approach_envs.agents.learners._shield import Shield
from approach_envs.basics._checks import Array
from approach_envs.basics._jit import kernel
from approach_envs.basics._random import Stream
from approach_envs.basics._shipped import shipped
from approach_envs.games._state import State
from approach_envs.geometry._costs import lp_split, power
from approach_envs.geometry._generators import dual_exponent
from approach_envs.rounds._players import Learner

_SLACK = 0.1
_MARGIN = (
    2.0  # of the ceiling over the mean load: a multiple of the most that corrections have cost
)
_LEAST_MARGIN = 0.1  # in typical steps of a load
_DEPTH = 4.0  # of the band below the mean load, in margins
# The distances from the edges, in largest losses, at which a share halves and doubles. With less,
# an adversary that lingers at an edge gains in every round.
_HALVES, _DOUBLES = 0.5, 1.0
_SMALLEST = 1e-100  # a machine's losses count as at least this share of the largest


@shipped
class UnderCeiling(Learner):
    """`Barrier` without its shield."""

    def reset(self, state: State, stream: Stream) -> None:
        p = required_exponent(state.game, "barrier")
        self._exponents = p, dual_exponent(p)
        self._largest_losses = np.zeros_like(state.total_move)
        self._most_spent = np.zeros(state.runs)

    def act(self, state: State) -> Array:
        memory = self._largest_losses, self._most_spent
        return _splits(state.total_payoff, state.last_move, *memory, *self._exponents)


@shipped
class Barrier(Shield):
    """The best fixed split so far, bent to keep each machine's load under a common ceiling.

    With `v` that split, `y` the summed loads, `L` the summed losses and `σ` the largest ones,
    the mean load is `m = ⟨v, y⟩`, and corrections have cost `D = m − ⟨v, v ⊙ L⟩`. For makespan,

        a_i ∝ v_i · (1 + σ_i / (y_i − m + 4B)) / (1 + ½ σ_i / (m + B − y_i)),    B = 2 max D.

    The worst total regret found grows about like `T^(1/3)`. That is measured; what is proved is
    the bound of its shield, 1.1 times FTRL's.

    >>> import approach_envs as ae
    >>> game = ae.GlobalCost(d=2)
    >>> ftrl, barrier = (ae.play(game, name, "chase", 5000) for name in ("ftrl", "barrier"))
    >>> bool(barrier.regret[0, -1] < ftrl.regret[0, -1] / 2)
    True
    """

    _called = "barrier"

    def __init__(self) -> None:
        super().__init__(UnderCeiling(), _SLACK)


@shipped
class PotentialBarrier(Shield):
    """`Barrier`'s rule, shielded with the bound of `potential`: of order `T^(1/3)` for makespan."""

    _called = "potential-barrier"

    def __init__(self) -> None:
        super().__init__(UnderCeiling(), guarantee="potential")


@kernel
def _splits(
    totals: Array, last_losses: Array, largest: Array, spent: Array, p: float, q: float
) -> Array:
    """Each run's split. It updates `largest` and `spent`, and counts in largest losses."""
    runs, d = largest.shape
    splits, sizes, loads, losses = np.empty((runs, d)), np.empty(d), np.empty(d), np.empty(d)
    for run in range(runs):
        unit = 0.0
        for i in range(d):
            largest[run, i] = max(largest[run, i], last_losses[run, i])
            unit = max(unit, largest[run, i])
        unit = unit or 1.0
        for i in range(d):  # each machine starts with one loss, so that none seems free
            sizes[i] = max(largest[run, i] / unit, _SMALLEST) if largest[run, i] else 1.0
            loads[i], losses[i] = totals[run, i] / unit, totals[run, d + i] / unit + sizes[i]
        split = splits[run]
        cost, step = lp_split(losses, q, split), 0.0
        for i in range(d):
            step += split[i] * sizes[i] * cost / losses[i]
        # A curved norm needs no band, once its own pull is the gentler of the two.
        if p <= 2 or (p - 1) ** 3 * step <= cost:
            for i in range(d):  # an infinite load keeps a share of 0
                loads[i] = max(loads[i] + split[i] * sizes[i], 5e-324) if split[i] > 0 else math.inf
            match_slopes(split, loads, losses, p, q)
        else:
            mean = _level(split, loads, losses, sizes, cost, q)
            # It never falls: a ceiling that moves with each round's cost can be rocked for gain.
            spent[run] = max(spent[run], (mean - (cost - step)) * unit)
            margin = _MARGIN * (spent[run] / unit) + _LEAST_MARGIN * step
            _keep_in_band(split, loads, sizes, mean, margin)
    return splits


@kernel
def _level(split: Array, loads: Array, losses: Array, sizes: Array, cost: float, q: float) -> float:
    """The mean load, once `loads` and `sizes` are in units that make the best loads all equal."""
    mean = 0.0
    for i in range(len(split)):
        if q != 1:
            stretch = power(losses[i] / cost, q - 1)
            loads[i], sizes[i] = loads[i] * stretch, sizes[i] * stretch
        mean += split[i] * loads[i]
    return mean


@kernel
def _keep_in_band(split: Array, loads: Array, sizes: Array, mean: float, margin: float) -> None:
    """Bend the best `split` away from machines near the ceiling, and to those far below it."""
    total = 0.0
    for i in range(len(split)):
        above = max(margin + (mean - loads[i]), 0.0)
        below = max(_DEPTH * margin - (mean - loads[i]), min(margin, sizes[i]) / 100)
        split[i] *= above / (above + _HALVES * sizes[i]) * (1 + _DOUBLES * sizes[i] / below)
        total += split[i]
    for i in range(len(split)):
        split[i] /= total
