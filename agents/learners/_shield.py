"""Any policy, with a proved bound on its regret."""

from collections.abc import Callable
from typing import Any

from approach_envs.agents._models import ModelLearner, is_model
from approach_envs.agents.learners._ftrl_guarantee import FTRLGuarantee
from approach_envs.agents.learners._guarantee import Guarantee
from approach_envs.agents.learners._lookup import learner_for
from approach_envs.agents.learners._potential import PotentialGuarantee
from approach_envs.basics._checks import Array, choice
from approach_envs.basics._random import Stream
from approach_envs.basics._shipped import shipped
from approach_envs.games._conic import Proof
from approach_envs.games._state import State
from approach_envs.rounds._feedback import require_full_feedback
from approach_envs.rounds._players import Learner
from approach_envs.rounds._round import act, guarded

_GUARANTEES: dict[str, Callable[[float], Guarantee]] = {
    "ftrl": FTRLGuarantee,
    "potential": PotentialGuarantee,
}


def guarantee_named(name: str, slack: float) -> Guarantee:
    return _GUARANTEES[choice("guarantee", name, _GUARANTEES)](slack)


@shipped
class Shield(Learner):
    """Give any policy a proved bound on its regret, by correcting its actions when need be.

    The shield plays the policy's action whenever the bound can afford it, and otherwise mixes in a
    safe action. Rounds that go well earn room for later ones. It needs full feedback and no delay.

    Args:
        policy: Anything that `play` takes as a learner.
        slack: Extra room. The bound is the guarantee's times `1 + slack`. As the bounds are loose,
            even 0.1 can remove most of the protection in a short run.
        guarantee: The learner whose bound it keeps, and whose action it mixes in. It is `"ftrl"`,
            or `"potential"` for makespan and ℓp cost, whose bound grows more slowly. That one
            claims no bound if the game draws a machine.

    Example:
        >>> import approach_envs as ae
        >>> shield = ae.agents.Shield("uniform")
        >>> result = ae.play(ae.GlobalCost(d=2), shield, "chase", rounds=1000)
        >>> bool(result.regret[0, -1] < 0.01 and shield.interventions[0] > 0)
        True
    """

    _called = "a shielded learner"  # in messages

    def __init__(self, policy: Any, slack: float = 0.0, guarantee: str = "ftrl") -> None:
        self._policy = ModelLearner(policy) if is_model(policy) else policy
        self._guarantee, self._guarantee_name = guarantee_named(guarantee, slack), guarantee

    @property
    def interventions(self) -> Array:
        """For each run, the number of rounds in which the shield changed the policy's action."""
        return self._guarantee.interventions.copy()

    def reset(self, state: State, stream: Stream) -> None:
        require_full_feedback(state.game, self._called)
        self._inner = learner_for(state.game, self._policy)
        guarded("learner", 0, self._inner.reset, state, stream)
        self._guarantee.reset(state)
        self.dual_point = None

    def act(self, state: State) -> Array:
        actions = self._guarantee.admit(state, act(self._inner, state))
        self.pure, self.dual_point = self._inner.pure, self._guarantee.points
        return actions

    def bound(self, t: int, delta: float | None = None) -> float | None:
        return self._guarantee.bound(t, delta)

    def _proof(self) -> Proof | None:
        return self._guarantee.proof()


def unshielded(learner: Learner) -> Learner:
    """The policy inside any shields that have been reset, or else the learner itself."""
    while isinstance(learner, Shield):
        learner = learner._inner  # noqa: SLF001 (users hold the policy that they passed)
    return learner
