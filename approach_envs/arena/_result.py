"""What `play` gives back."""

import dataclasses
from typing import Any

import numpy as np

from approach_envs.agents.learners._potential import proved_bounds
from approach_envs.basics import _archive
from approach_envs.basics._atomic import PathLike
from approach_envs.basics._checks import Array
from approach_envs.basics._console import printable
from approach_envs.basics._settings import brief, plain
from approach_envs.games._conic import Proof
from approach_envs.reports._plots import plot_result
from approach_envs.reports._result_page import result_fragment
from approach_envs.rounds._registry import make_game

VERSION = 2
RECORDS = ("actions", "moves", "payoffs", "dual_points")
_CURVES = ("rounds", "bound", "floor")
_ARRAYS = (*_CURVES, "regret", "interventions", *RECORDS)


@dataclasses.dataclass(eq=False, repr=False, kw_only=True)
class Result:
    """The outcome of `play`: each run's regret over time, and the learner's bound.

    Regret is noted at `n` rounds, which are all the early ones and then fewer and fewer.

    Attributes:
        game, settings: The game's id, and its arguments as plain data.
        learner, adversary: The agents' names.
        seed: The random seed.
        rounds: The `n` rounds at which regret was noted. The last round is among them.
        regret: The average regret at those rounds, as `(runs, n)`.
        bound: The learner's own guarantee at those rounds, or None. If actions are drawn, it holds
            in expectation.
        floor: The least regret that any learner can guarantee at those rounds, with NaN where it is
            not known; or None.
        actions, moves, payoffs, dual_points: Those of every round, as `(runs, rounds, ...)`, if
            they were recorded. Actions are the mixed ones, before any draw.
        interventions: For each run, the number of rounds in which a shield changed the action.
        proof: Why the target cannot be approached, if that is known.
        names: The names of the moves' entries, if they came from a trace.
        in_file_units: On a trace, `learner_cost` and `best_fixed_cost` (or `_gain`) for a round,
            before any scaling, and their `unit` if the file writes one. `summary` has them too.

    Example:
        >>> import approach_envs as ae
        >>> result = ae.play(ae.GlobalCost(d=2), "uniform", "chase", rounds=3, runs=2)
        >>> result.rounds.tolist(), result.regret.shape, result.summary()["regret"]
        ([1, 2, 3], (2, 3), 0.5)
    """

    game: str
    settings: dict[str, Any]
    learner: str
    adversary: str
    seed: int
    rounds: Array
    regret: Array
    bound: Array | None = None
    actions: Array | None = None
    moves: Array | None = None
    payoffs: Array | None = None
    dual_points: Array | None = None
    interventions: Array | None = None
    proof: Proof | None = None
    names: tuple[str, ...] | None = None
    in_file_units: dict[str, Any] | None = None
    floor: Array | None = None
    # The id and settings do not show whether a subclass changed the rules, so `play` notes this.
    _has_proved_bounds: bool = False

    @property
    def total_regret(self) -> Array:
        """`regret` times `rounds`, as `(runs, n)`. At the end, that is the adversary's return."""
        return self.regret * self.rounds

    @property
    def proved_bounds(self) -> dict[str, Array]:
        """For makespan and ℓp cost, the `"paper"` bound at `rounds`, and the `"best"` one proved.

        They belong to the game, whichever learner played. It is empty for other games and norms,
        and with draws, a delay, weights or `p = 1`.
        """
        if not self._has_proved_bounds:
            return {}
        return proved_bounds(make_game("GlobalCost", self.settings), self.rounds)

    def summary(self) -> dict[str, Any]:
        """Give the final figures as plain data.

        Returns:
            A dict that JSON can hold. Its `regret` is the mean over runs, and `worst_regret` is the
            highest.
        """
        final = self.regret[:, -1]
        facts = {
            "regret": final.mean(),
            "worst_regret": final.max(),
            "bound": None if self.bound is None else self.bound[-1],
            "rounds": self.rounds[-1],
            "runs": len(final),
        }
        facts |= {f"{name}_bound": bound[-1] for name, bound in self.proved_bounds.items()}
        if self.interventions is not None:
            facts["interventions"] = self.interventions.mean()
        if self.proof is not None:
            facts["proof"] = self.proof._asdict()
        return {**self._labels(), **plain(facts), **(self.in_file_units or {})}

    def _labels(self) -> dict[str, Any]:
        return {k: getattr(self, k) for k in ("game", "settings", "learner", "adversary", "seed")}

    def to_table(self) -> dict[str, Array]:
        """Give a row for each run and noted round, as in `pandas.DataFrame(result.to_table())`.

        Returns:
            The columns `run`, `round`, `regret` and `bound`, as arrays by name.
        """
        runs, noted = self.regret.shape
        bound = np.full(noted, np.nan) if self.bound is None else self.bound
        return {
            "run": np.arange(runs).repeat(noted),
            "round": np.tile(self.rounds, runs),
            "regret": self.regret.flatten(),
            "bound": np.tile(bound, runs),
        }

    def plot(self, ax: Any = None, *, label: str | None = None) -> Any:
        """Draw regret over time beside the bound.

        The line is the mean over runs, and the band spans them. To compare results, plot them on
        the same axes: each gets its own colour and legend entry, and equal bounds are drawn once.

        Args:
            ax: The Matplotlib axes to draw on. By default, those of a new figure.
            label: This result's name in the legend. By default, whatever tells it from the other
                results on the axes: its learner, its adversary or its game's settings.

        Returns:
            The axes.
        """
        return plot_result(self, ax, label)

    def _repr_html_(self) -> str:

        return result_fragment(self, self.summary())

    def __repr__(self) -> str:
        facts = self.summary()
        bound = "no bound" if self.bound is None else f"bound {facts['bound']:.6g}"
        return printable(
            f"<Result of {self.learner} against {self.adversary} on {self.game} "
            f"({brief(self.settings)}): regret {facts['regret']:.6g}, {bound}, "
            f"rounds {facts['rounds']:,}, runs {facts['runs']:,}>"
        )

    def save(self, path: PathLike) -> None:
        """Write the whole result.

        Args:
            path: An .npz file.
        """
        proof = self.proof and plain(self.proof._asdict())
        arrays = {k: getattr(self, k) for k in _ARRAYS if getattr(self, k) is not None}
        header = {**self._labels(), "proof": proof, "names": self.names}
        header["in_file_units"] = self.in_file_units
        header["has_proved_bounds"] = self._has_proved_bounds  # earlier readers pass over it
        _archive.save(path, "result", VERSION, header, arrays)

    @classmethod
    def load(cls, path: PathLike) -> "Result":
        """Read a saved result. No code from the file is run.

        Args:
            path: A file that `save` wrote.

        Returns:
            The result.
        """
        return _archive.load(path, "result", VERSION, cls._of_archive)

    @classmethod
    def _of_archive(cls, header: dict[str, Any], arrays: dict[str, Any]) -> "Result":
        (noted,), (_, columns) = arrays["rounds"].shape, arrays["regret"].shape
        curves = {arrays[k].shape for k in _CURVES if k in arrays}
        if not noted or noted != columns or curves != {(noted,)}:
            raise ValueError("its arrays do not fit each other")
        proof, names = header["proof"], header["names"]
        units = list(dict(header.get("in_file_units") or {}).items())  # not in version 1
        if proof:
            vectors = np.array(proof["direction"], float), np.array(proof["mix"], float)
            proof = Proof(*vectors, float(proof["offset"]), float(proof["margin"]))
        return cls(
            game=str(header["game"]),
            settings=dict(header["settings"]),
            learner=str(header["learner"]),
            adversary=str(header["adversary"]),
            seed=int(header["seed"]),
            proof=proof,
            in_file_units={k: str(v) if k == "unit" else float(v) for k, v in units} or None,
            names=names and tuple(map(str, names)),
            _has_proved_bounds=header.get("has_proved_bounds") is True,
            **arrays,
        )


def until(result: Result, last: int) -> Result:
    """The same runs, up to one of the noted rounds."""
    noted = result.rounds <= last
    records = {k: getattr(result, k)[:, :last] for k in RECORDS if getattr(result, k) is not None}
    cut = {k: getattr(result, k)[noted] for k in _CURVES if getattr(result, k) is not None}
    cut["regret"] = result.regret[:, noted]
    changes: dict[str, Any] = {**cut, **records, "interventions": None, "in_file_units": None}
    return dataclasses.replace(result, **changes)
