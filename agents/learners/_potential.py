"""The learner and the guarantee with regret below `√T` for global cost, and where they apply."""

import math

import numpy as np

from approach_envs.agents.learners._approach import check_delta, used
from approach_envs.agents.learners._ftrl import paper_bound
from approach_envs.agents.learners._guarantee import Guarantee
from approach_envs.agents.learners._lp_potential import LpPotential
from approach_envs.agents.learners._makespan_potential import MakespanPotential
from approach_envs.basics._checks import Array, InputError, whole
from approach_envs.basics._random import Stream
from approach_envs.basics._shipped import shipped
from approach_envs.games._feedback_options import feedback_settings
from approach_envs.games._game import Game, rules_of
from approach_envs.games._global_cost import GlobalCostRules
from approach_envs.games._state import State
from approach_envs.rounds._players import Learner


def exponent_of(game: Game) -> float | None:
    """`p`, if the game has the rules of `GlobalCost` with an unweighted ℓp cost and `p > 1`."""
    rules = rules_of(game)
    p = rules.base.p if isinstance(rules.base, GlobalCostRules) and not rules.departs else None
    return None if p == 1 else p


def required_exponent(game: Game, who: str) -> float:
    p = exponent_of(game)
    if p is None:
        raise InputError(
            f"{who} is not available for {game!r}: it needs the rules of GlobalCost, "
            "with the makespan or an unweighted lp cost with p above 1. Use ftrl"
        )
    return p


def is_proved_for(game: Game) -> bool:
    """The proofs need each job to be split as the learner says, and every loss seen at once."""
    return exponent_of(game) is not None and not game.sample and not feedback_settings(game)


def _potential_for(game: Game, runs: int) -> MakespanPotential | LpPotential:
    p, d = required_exponent(game, "potential"), rules_of(game).actions.size
    return MakespanPotential(d, runs) if p == math.inf else LpPotential(d, p)


class PotentialGuarantee(Guarantee):
    """Keeps the invariant of the game's potential. Slack excuses that much more regret."""

    potential: MakespanPotential | LpPotential | None = None

    def reset(self, state: State) -> None:
        self.potential = _potential_for(state.game, state.runs)
        self._proved = is_proved_for(state.game)
        self.interventions = np.zeros(state.runs, np.int64)

    def admit(self, state: State, proposals: Array) -> Array:
        potential = used(self.potential)
        # It only grows, so an invariant that held with the last round's holds with this one's.
        extra = self.slack and self.slack * float(potential.total_bound(state.t + 1))
        return potential.admit(state.total_payoff, proposals, extra, self.interventions)

    def bound(self, t: int, delta: float | None) -> float | None:
        total = float(used(self.potential).total_bound(whole("t", t, 1)))
        check_delta(delta)
        return (1 + self.slack) * total / t if self._proved else None


@shipped
class Potential(Learner):
    """Splits jobs so that a potential of the loads and losses stays under a limit.

    After any `T` rounds on `d` machines, total regret is at most

        4.5 f^(1/3) + (7/6) log f + (5/2) log d + 3.6,  f = 1 + T/d,      for makespan;
        d^(1/p) + 1 + ½ (p + q) d (1 + log(1 + T)),  1/p + 1/q = 1,      for an ℓp cost.

    With drawn machines or a delay, it plays but claims no bound. It refuses bandit feedback.

    >>> import approach_envs as ae
    >>> result = ae.play(ae.GlobalCost(d=10), "potential", "chase", rounds=1000)
    >>> round(1000 * result.bound[-1].item(), 1)
    35.7
    """

    _needs_of_state = "total_payoff"

    def __init__(self) -> None:
        self._guarantee = PotentialGuarantee(slack=0.0)

    def reset(self, state: State, stream: Stream) -> None:
        self._guarantee.reset(state)

    def act(self, state: State) -> Array:
        return used(self._guarantee.potential).actions(state.total_payoff)

    def bound(self, t: int, delta: float | None = None) -> float | None:
        return self._guarantee.bound(t, delta)


def proved_bounds(game: Game, rounds: Array) -> dict[str, Array]:
    """The `"paper"` bound on regret at each of `rounds`, and the `"best"` that is proved.

    It is empty unless the potential's bound holds for the game.
    """
    first = paper_bound(game, 1) if is_proved_for(game) else None
    if first is None:
        return {}
    paper = first / np.sqrt(rounds)
    ours = _potential_for(game, 0).total_bound(rounds) / rounds
    return {"paper": paper, "best": np.minimum(paper, ours)}
