"""The paper's algorithm, and what it shares with every learner that plays an oracle."""

from abc import abstractmethod
from collections.abc import Callable

from approach_envs.agents.learners._approach import Approach, check_delta, used
from approach_envs.agents.learners._estimates import Estimates, estimates_for, slowdown
from approach_envs.agents.learners._steps import Step, linear_regret_bound, rate_at
from approach_envs.agents.learners.reductions._base import RegularizerSpec
from approach_envs.agents.learners.reductions._own import OwnReduction, reduction_for
from approach_envs.basics._checks import Array, InputError, number, whole
from approach_envs.basics._random import Stream, stream_of_runs
from approach_envs.basics._shipped import shipped
from approach_envs.games._conic import Proof
from approach_envs.games._game import Game, playable_by_ftrl
from approach_envs.games._state import Batch, State
from approach_envs.rounds._feedback import needs_pure_actions
from approach_envs.rounds._partial_states import BanditState
from approach_envs.rounds._players import Learner


class OracleLearner(Learner):
    """Picks a dual point `x`, and plays an action with `⟨r(a, b), x⟩ ≤ 0` for every move `b`."""

    _needs_of_state = "total_payoff"
    _estimates: Estimates | None = None

    def __init__(self, regularizer: RegularizerSpec) -> None:
        self._regularizer = regularizer
        self._approach: Approach | None = None

    @abstractmethod
    def _point(self, approach: Approach, state: State) -> Array: ...

    def _linear_regret(self, step: Step, t: int) -> float | None:
        """A bound on `σ_X(Σ r) − Σ ⟨r, x⟩` after `t` rounds."""
        return linear_regret_bound(step, t) * self._slowdown

    def _begin(self, approach: Approach, state: State) -> None:
        """What a subclass adds to `reset`."""

    def reset(self, state: State, stream: Stream) -> None:
        if self._approach is None or not self._approach.fits(state):
            self._approach = Approach(state, self._regularizer)
        self._approach.reset(state.runs)
        self.dual_point, self._slowdown = None, slowdown(state.game)
        self._begin(self._approach, state)

    def act(self, state: State) -> Array:
        approach = self._approach
        if approach is None or state.game is not approach.game:
            raise InputError("the learner must be reset for this game before it acts")
        if (estimates := self._estimates) is not None:
            assert isinstance(state, BanditState)
            estimates.update(state)
            state = estimates
        self.dual_point = points = self._point(approach, state)
        self._actions = approach.actions(points, state)
        if estimates is not None:
            self._actions = estimates.explored(self._actions)
        return self._actions

    @property
    def oracle_gap(self) -> Array:
        """How far each run's latest action misses the guarantee, which needs at most 0.

        It is the largest inner product of `dual_point` with a payoff that any move could give.
        """
        if self.dual_point is None:
            raise InputError("the learner has no oracle gap before it has acted")
        return used(self._approach).reduction.gaps(self._actions, self.dual_point)

    def bound(self, t: int, delta: float | None = None) -> float | None:
        approach, t = used(self._approach), whole("t", t, 1)
        if self._estimates is not None and (delta is not None or not self._estimates.bounded):
            check_delta(delta)
            return None  # one run on estimates can be far above the bound on the mean
        return approach.bound(self._linear_regret(approach.step, t), t, delta)

    def _proof(self) -> Proof | None:
        return used(self._approach).proof()


@shipped
class FTRL(OracleLearner):
    """Follow the regularized leader (FTRL), for approachability (Kwon, JMLR 2021).

    In round `t` it picks a dual point `x_t`: a direction in which the payoffs so far, `r_s`, have
    left the target. It then asks the game's oracle for an action `a_t` whose payoff has an inner
    product of at most 0 with `x_t`, whatever the adversary does.

        x_t = argmax_{x ∈ X} ⟨η_{t−1} Σ_{s<t} r_s, x⟩ − h(x)
        a_t = oracle(x_t)

    `X` is the game's set of directions, and regret is the largest inner product of the average
    payoff with one of them. The regularizer `h` keeps `x_t` from jumping. It is `K`-strongly convex
    for some norm and varies by at most `Δ` on `X`, and `M` bounds the dual norm of a payoff. With
    the learning rate `η_t = √(ΔK / (M² t))`, regret after any `T` rounds is at most
    `2M √(Δ / (KT))`.

    A delay of `k` rounds divides the rate by `√(1 + 2k)`, and multiplies the bound by it. With
    bandit feedback on `m` of `d` entries, the sums are importance-weighted estimates, that factor
    is `√(d/m + 2k)`, and the bound is on the regret of the mean payoff over runs. No bandit bound
    is proved for `GlobalCost`, nor with a delay for other families than subsets.

    Args:
        regularizer: `"entropic"`, `"euclidean"`, an `LpRegularizer` or a `Regularizer`. The default
            is the paper's for the game.
        rate: Another `η`, as a number or a function of the round `t ≥ 1`. It then claims no bound.

    Example:
        >>> import approach_envs as ae
        >>> result = ae.play(ae.GlobalCost(d=3), ae.agents.FTRL(), "chase", rounds=1000)
        >>> bool(result.regret[0, -1] < 0.01 < result.bound[-1])
        True
    """

    _needs_of_state = "t"

    def __init__(
        self,
        regularizer: RegularizerSpec = None,
        rate: float | Callable[[int], float] | None = None,
    ) -> None:
        super().__init__(regularizer)
        self._rate = rate if rate is None or callable(rate) else number("rate", rate, 0)

    def _begin(self, approach: Approach, state: State) -> None:
        self._estimates = estimates = estimates_for(state)
        if estimates is None:
            return
        if not state.game.sample:
            raise needs_pure_actions(state.game, "as ftrl needs")
        if self._regularizer not in (None, "entropic"):
            raise InputError("with bandit feedback, FTRL takes only the game's own regularizer")
        if isinstance(approach.reduction, OwnReduction):
            if approach.rules.departs:
                raise InputError(
                    f"ftrl is not available for {state.game!r}: it can estimate only the payoffs "
                    "of the game that this one inherits from. Use full feedback"
                )
            estimates.bounded = False  # the proof needs the shipped game's step and oracle
        self._slowdown = slowdown(state.game, estimates.variance)

    def _point(self, approach: Approach, state: State) -> Array:
        t, rate = (state.t or 1) if self._estimates is None else state.t + 1, self._rate
        if rate is None:
            rate = rate_at(approach.step, t) / self._slowdown
        elif callable(rate):
            rate = number(f"rate({t})", rate(t), 0)
        return approach.regularized_leader(state, rate)

    def _linear_regret(self, step: Step, t: int) -> float | None:
        return linear_regret_bound(step, t) * self._slowdown if self._rate is None else None

    def _follows_total_move(self) -> bool:
        # The entropy does not notice a shift of all gains.
        return used(self._approach).rules.separable and self._regularizer in (None, "entropic")


@shipped
class Blackwell(OracleLearner):
    """Blackwell's algorithm: `FTRL`, with the direction from the target to the average payoff.

    It plays as `FTRL("euclidean")` does. After `T` rounds the Euclidean distance to the target cone
    is at most `M √(2/T)`, where `M` bounds the length of a payoff. It is not available for
    `Combinatorial`, or for norms other than ℓp.

    Example:
        >>> import approach_envs as ae
        >>> game = ae.PhiRegret(d=2, phi="external", sample=False)
        >>> result = ae.play(game, ae.agents.Blackwell(), "chase")
        >>> bool(result.regret[0, -1] < result.bound[-1])
        True
    """

    def __init__(self) -> None:
        super().__init__("euclidean")

    def reset(self, state: State, stream: Stream) -> None:
        known = self._approach is not None and self._approach.fits(state)
        if not known and reduction_for(state.game).form.cone is None:
            raise InputError(
                f"blackwell is not available for {state.game!r}: it needs the projection on the "
                "target cone. Use FTRL('euclidean')"
            )
        super().reset(state, stream)

    def _point(self, approach: Approach, state: State) -> Array:
        form = approach.form
        assert form.cone is not None
        return form.cone.polar_in_ball(form.lift(state.total_payoff, state.rounds_seen), 0.0)


def approach_of(learner: OracleLearner) -> Approach:
    return used(learner._approach)  # noqa: SLF001 (users have no need of it)


def reference_for(game: Game) -> FTRL:
    """The paper's agent, ready to be asked for its bounds."""
    agent = FTRL()
    agent.reset(Batch(playable_by_ftrl(game), 1, None), stream_of_runs(0, 1))
    return agent


def paper_bound(game: Game, t: int, delta: float | None = None) -> float | None:
    """Give the regret that `FTRL` guarantees in a game (Kwon, JMLR 2021), without playing.

    Args:
        game: The game.
        t: The number of rounds.
        delta: Ask for a bound that holds with probability `1 − delta`. Without it, a bound for
            drawn actions holds in expectation.

    Returns:
        A bound on the average regret, or None where none is proved.

    Example:
        >>> import approach_envs as ae
        >>> round(ae.agents.paper_bound(ae.GlobalCost(d=10), 100_000), 4)
        0.0396
    """
    return reference_for(game).bound(t, delta)
