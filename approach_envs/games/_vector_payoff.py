"""Any finite game with vector payoffs."""

import functools
import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from approach_envs.basics import _limits
from approach_envs.basics._checks import Array, InputError, flag, real_array, unknown
from approach_envs.basics._jit import in_place_kernel
from approach_envs.basics._settings import rebuild
from approach_envs.basics._shipped import shipped
from approach_envs.files._documents import read_tensor
from approach_envs.games._conic import ConicForm, Proof
from approach_envs.games._feedback_options import FULL, NO_DELAY, feedback_settings, init_feedback
from approach_envs.games._game import ShippedGame, rules_of
from approach_envs.games._presets import PRESETS, Preset, random_payoffs
from approach_envs.games._proofs import search_for_proof
from approach_envs.games._rules import Rules
from approach_envs.geometry._polytopes import SimplexPolytope
from approach_envs.geometry._regions import Region
from approach_envs.geometry.parts._sets import Simplex
from approach_envs.geometry.parts._targets import (
    TARGETS,
    Orthant,
    PolyhedralCone,
    Target,
    distance_exponent,
    region_of,
)


@shipped
class VectorPayoff(ShippedGame):
    """Mix the rows of a table of vectors, to bring the average payoff near a target.

    The action `a` is a distribution over the rows `i`, and the move `b` is one over the columns
    `j`. The payoff is `Σ a_i b_j payoffs[i, j]`, and regret is the distance from its average to the
    target.

    Args:
        payoffs: An array `(rows, columns, dimensions)`, a .npy or JSON file with one, or a preset:
            `"plane"`, `"external-regret"`, `"calibration"`, `"budget"` or `"unapproachable"`.
        target: A set from `approach_envs.targets`. The default is the preset's, or else the points
            with no positive entry.
        distance: The exponent of the ℓp distance: 1, 2 or infinity. It is 2, or the preset's.
        generator: Points `(count, dimensions)`, in place of a target and a distance. Regret is then
            the largest inner product of the average payoff with one of them.
        sample: Draw a row from the action, or else play expected payoffs.
        feedback, delay: What the learner sees of a round, and how many rounds late; see `Game`.

    Example:
        >>> import approach_envs as ae
        >>> game = ae.VectorPayoff([[[1, -1], [0, 0]], [[0, 0], [-1, 1]]])
        >>> game.payoff([[0.5, 0.5]], [[1, 0]])
        array([[ 0.5, -0.5]])
    """

    payoffs: Array
    distance: float
    generator: Array | None

    def __init__(
        self,
        payoffs: Any = "plane",
        target: Target | Mapping[str, Any] | None = None,
        distance: float | None = None,
        *,
        generator: Any = None,
        sample: bool = True,
        feedback: str = FULL,
        delay: int = NO_DELAY,
    ) -> None:
        init_feedback(self, feedback=feedback, delay=delay)
        self._preset = payoffs if isinstance(payoffs, str) and payoffs in PRESETS else None
        defaults = PRESETS[payoffs]() if self._preset else Preset(_tensor(payoffs), Orthant(), 2.0)
        tensor, self.sample = defaults.payoffs + 0.0, flag("sample", sample)
        rows, columns, size = tensor.shape
        if generator is not None:
            generator = real_array("generator", generator, 2)
            if target is not None or distance is not None:
                raise InputError(
                    "a generator fixes the target and the distance, so give it alone, without "
                    "`target` or `distance`"
                )
            if generator.shape[1] != size:
                raise InputError(
                    f"each point of the generator needs {size} entries, as many as a payoff has"
                )
            _limits.magnitude("the generator times payoffs", generator * np.abs(tensor).max())
            facing = generator[generator.any(axis=1)]
            target = PolyhedralCone(faces=facing if len(facing) else generator)
        if isinstance(target, Mapping):
            target = rebuild("target", target, TARGETS)
        if not isinstance(target, Target | None):
            raise InputError(f"target must come from approach_envs.targets, but it is {target!r}")
        self._own_target = target is not None
        target = target or defaults.target
        region = region_of(target, size)
        distance = distance_exponent(defaults.distance if distance is None else distance)
        super().__init__(
            VectorPayoffRules(tensor, region, distance, generator),
            payoffs=tensor, target=target, distance=distance, generator=generator,
            actions=Simplex(rows), moves=Simplex(columns),
        )  # fmt: skip

    @classmethod
    def random(
        cls, rows: int = 4, columns: int = 5, dimensions: int = 3, seed: int = 0, **settings: Any
    ) -> "VectorPayoff":
        """Make a random game whose target can be approached, though not by uniform play.

        Args:
            rows, columns, dimensions: The shape of the table, whose entries lie in [−1, 1].
            seed: The random seed.
            settings: The game's other arguments, such as `sample`.

        Returns:
            The game. Its target is the points with no positive entry.
        """
        return cls(random_payoffs(rows, columns, dimensions, seed), **settings)

    def settings(self) -> dict[str, Any]:
        goal: dict[str, Any] = {"generator": self.generator}
        if self.generator is None:
            goal = {"target": self.target} if self._own_target else {}
            goal["distance"] = self.distance
        play = {"sample": self.sample, **feedback_settings(self)}
        return {"payoffs": self._preset or self.payoffs, **goal, **play}

    def find_proof(self) -> Proof | None:
        """Search for a proof that no learner can approach the target.

        Returns:
            A named tuple `(direction, mix, offset, margin)`. Every point `s` of the target has
            `⟨direction, s⟩ ≤ offset`, but against the move `mix`, every action's payoff `r` has
            `⟨direction, r⟩ ≥ offset + margin`. None means only that the search found no proof.
        """
        return rules_of(self).proof()

    def _arguments_beside(self, name: str) -> dict[str, Any]:
        arguments = VectorPayoff.settings(self)
        if name == "payoffs" and self.generator is None:
            return arguments | {"target": self.target}  # a preset's target stays
        rivals = {"generator": ("target", "distance"), "target": ("generator",)}.get(name, ())
        return {key: value for key, value in arguments.items() if key not in rivals}


class VectorPayoffRules(Rules):
    region: Region

    def __init__(
        self, tensor: Array, region: Region, distance: float, generator: Array | None
    ) -> None:
        self.tensor, self.region, self.distance, self.generator = (
            tensor,
            region,
            distance,
            generator,
        )
        self.actions, self.moves = map(SimplexPolytope, tensor.shape[:2])
        self.payoff_low, self.payoff_high = tensor.min((0, 1)), tensor.max((0, 1))

    def payoff(self, actions: Array, moves: Array) -> Array:
        payoffs = np.zeros((len(actions), len(self.payoff_low)))
        add_mixed_payoffs(payoffs, self.tensor, actions, moves, self.payoff_low, self.payoff_high)
        return payoffs

    def total_regret(self, total_payoff: Array, t: int) -> Array:
        if self.generator is not None:
            return self.conic.generator.support(self.conic.lift(total_payoff, t))
        if self.region.is_cone:
            return self.region.distance(total_payoff, self.distance)
        return t * self.region.distance(total_payoff / t, self.distance)

    @functools.cached_property
    def unit(self) -> float:
        if self.generator is None:
            return super().unit
        return float(np.abs(self.layers).max()) or 1.0

    def proof(self) -> Proof | None:
        return self._searched

    @functools.cached_property
    def _searched(self) -> Proof | None:
        return search_for_proof(self.conic, self.layers)

    @functools.cached_property
    def conic(self) -> ConicForm:
        if self.generator is not None:
            return ConicForm.of_points(self.generator)
        return ConicForm.of_target(
            self.region, self.distance, self.farthest_payoffs, self.middle_payoff
        )

    @functools.cached_property
    def layers(self) -> Array:
        """The lifted payoffs, as one matrix for each entry of a dual point."""
        cells = self.conic.lift(self.farthest_payoffs(self.middle_payoff), 1)
        return np.ascontiguousarray(cells.T).reshape(-1, self.actions.size, self.moves.size)

    def farthest_payoffs(self, origin: Array) -> Array:
        return self.tensor.reshape(-1, self.tensor.shape[2])


def _tensor(payoffs: Any) -> Array:
    if isinstance(payoffs, str | os.PathLike):
        if isinstance(payoffs, str) and not os.path.exists(payoffs) and "." not in payoffs:
            raise unknown("preset", payoffs, PRESETS)
        payoffs = read_tensor(payoffs)
    _limits.within("the size of payoffs", getattr(payoffs, "size", 0), _limits.TENSOR_ENTRIES)
    tensor = real_array("payoffs (rows × columns × dimensions)", payoffs, 3)
    _limits.within("the longest side of payoffs", max(tensor.shape), _limits.TENSOR_SIDE)
    if np.abs(tensor).max() > 1e30:
        raise InputError("payoffs must lie between -1e30 and 1e30, to fit float32 rewards")
    _limits.magnitude("payoffs", tensor)
    return tensor


@in_place_kernel
def add_mixed_payoffs(
    payoffs: Array, tensor: Array, actions: Array, moves: Array, low: Array, high: Array
) -> None:
    rows, columns, size = tensor.shape
    for run in range(len(actions)):
        for i in range(rows):
            if actions[run, i] != 0:
                for j in range(columns):
                    weight = actions[run, i] * moves[run, j]
                    if weight != 0:
                        for k in range(size):
                            payoffs[run, k] += weight * tensor[i, j, k]
        for k in range(size):  # rounding must not leave the declared range
            payoffs[run, k] = min(max(payoffs[run, k], low[k]), high[k])
