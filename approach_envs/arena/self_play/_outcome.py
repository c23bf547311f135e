"""What `self_play` gives back."""

import dataclasses
from typing import Any

import numpy as np

from approach_envs.basics import _archive
from approach_envs.basics._atomic import PathLike, write_text
from approach_envs.basics._checks import Array, InputError, whole
from approach_envs.basics._settings import plain
from approach_envs.games._feedback_options import (
    FEEDBACK_DEFAULTS,
    checked_feedback,
    feedback_settings,
)
from approach_envs.games._normal_form import NormalForm, names_of
from approach_envs.reports import _self_play_plots as plots
from approach_envs.reports._self_play_page import self_play_html

VERSION = 1
_KIND = "self-play result"
_GAPS = ("ce", "cce", "nash")
_MOST_LISTED = 10


@dataclasses.dataclass(eq=False, repr=False, kw_only=True)
class SelfPlayResult:
    """The outcome of `self_play`. Gaps, regrets and bounds are in the payoffs' own units.

    A gap is the most that one player could gain by deviating, so it is at most 0 at an equilibrium.
    There is one for correlated equilibrium (`ce`), one for coarse correlated equilibrium (`cce`)
    and one for Nash equilibrium. Curves are noted at `n` rounds, and player `i` has `n_i` actions.

    Attributes:
        game, sample, seed, feedback, delay: As given.
        learners, phi: Each player's learner, by name, and its kind of regret.
        joint: The joint play averaged over the rounds, as `(runs, n_1, ..., n_players)`.
        rounds: The `n` rounds at which the curves were noted.
        ce_curve, cce_curve, nash_curve: The gaps over time, as `(runs, n)`.
        regret_curve: Each player's regret over time, as `(runs, n, players)`.
        bound: Each learner's own bound on its final regret, or NaN.
        ce_bound, cce_bound: What the learners' bounds say of the gaps at those rounds, or None.
            With draws they bound each player's gain in expectation, not the largest in one run.
            With bandit feedback they bound the gaps of the mean joint play over all runs.
        average_path, action_path: The first run's average strategies, and its actions as played.
            Each has a row for each noted round, with the players side by side.

    Example:
        >>> import approach_envs as ae
        >>> outcome = ae.self_play("prisoners-dilemma", "regret-matching+", rounds=1000)
        >>> outcome.payoff.round(1).tolist(), bool(outcome.nash_gap[0] < 0.01)
        ([[1.0, 1.0]], True)
    """

    game: NormalForm
    learners: tuple[str, ...]
    phi: tuple[Any, ...]
    sample: bool
    seed: int
    joint: Array
    rounds: Array
    ce_curve: Array
    cce_curve: Array
    nash_curve: Array
    regret_curve: Array
    bound: Array
    average_path: Array
    action_path: Array
    ce_bound: Array | None = None
    cce_bound: Array | None = None
    feedback: str = "full"
    delay: int = 0

    @property
    def ce_gap(self) -> Array:
        """For each run, the most that a player gains under `joint` by any map of its actions."""
        return self.ce_curve[:, -1]

    @property
    def cce_gap(self) -> Array:
        """For each run, the most that a player gains by one fixed action. It can be negative."""
        return self.cce_curve[:, -1]

    @property
    def nash_gap(self) -> Array:
        """For each run, the most that a player gains by leaving `strategies` if the rest stay."""
        return self.nash_curve[:, -1]

    @property
    def regret(self) -> Array:
        """Each player's final regret, as `(runs, players)`."""
        return self.regret_curve[:, -1]

    @property
    def payoff(self) -> Array:
        """Each player's average payoff, as `(runs, players)`."""
        tables = self.game.payoffs.reshape(len(self.game.sizes), -1)
        return np.einsum("rc,pc->rp", self.joint.reshape(len(self.joint), -1), tables)

    @property
    def strategies(self) -> tuple[Array, ...]:
        """Each player's average strategy, as `(runs, n_i)`. These are the marginals of `joint`."""
        axes = range(1, self.joint.ndim)
        return tuple(self.joint.sum(tuple(k for k in axes if k != own)) for own in axes)

    def summary(self) -> dict[str, Any]:
        """Give the final figures as plain data.

        Returns:
            A dict that JSON can hold, with means over the runs.
        """
        game, payoff, regret = self.game, self.payoff.mean(0), self.regret.mean(0)
        players = [
            {
                "name": game.player_names[i],
                "learner": self.learners[i],
                "phi": self.phi[i],
                "payoff": payoff[i],
                "regret": regret[i],
                "bound": None if np.isnan(self.bound[i]) else self.bound[i],
                "actions": game.action_names[i],
                "strategy": strategy.mean(0),
            }
            for i, strategy in enumerate(self.strategies)
        ]
        facts = {"game": game.title, "sizes": game.sizes, "sample": self.sample, "seed": self.seed}
        facts |= {"rounds": self.rounds[-1], "runs": len(self.joint), **feedback_settings(self)}
        facts |= {f"{gap}_gap": getattr(self, f"{gap}_gap").mean() for gap in _GAPS}
        for name in ("ce_bound", "cce_bound"):
            facts[name] = None if getattr(self, name) is None else getattr(self, name)[-1]
        return plain(facts | {"players": players, "most_played": self._most_played()})

    def _most_played(self) -> list[dict[str, Any]]:
        shares, listed = self.joint.mean(0), []
        for cell in np.argsort(-shares, axis=None, kind="stable")[:_MOST_LISTED]:
            picks = np.unravel_index(cell, shares.shape)
            names = [own[pick] for own, pick in zip(self.game.action_names, picks, strict=True)]
            if shares[picks] > 0:
                listed.append({"actions": names, "share": shares[picks]})
        return listed

    def to_table(self) -> dict[str, Array]:
        """Give a row for each run and noted round, as in `pandas.DataFrame(result.to_table())`.

        Returns:
            The gaps, bounds and regrets, as arrays by name.
        """
        runs, noted = self.ce_curve.shape
        table = {"run": np.arange(runs).repeat(noted), "round": np.tile(self.rounds, runs)}
        table |= {f"{gap}_gap": getattr(self, f"{gap}_curve").flatten() for gap in _GAPS}
        for name, bound in (("ce_bound", self.ce_bound), ("cce_bound", self.cce_bound)):
            table[name] = np.tile(np.full(noted, np.nan) if bound is None else bound, runs)
        return table | {f"regret_{i}": own.T.flatten() for i, own in enumerate(self.regret_curve.T)}

    def plot(self, ax: Any = None, *, label: str | None = None) -> Any:
        """Draw the three equilibrium gaps over time, beside their bounds.

        To compare results, plot them on the same axes. Each then gets its own colour, and each
        kind of gap its own style of line.

        Args:
            ax: The Matplotlib axes to draw on. By default, those of a new figure.
            label: This result's name in the legend. By default, whatever tells it from the other
                results on the axes: its learners or its game.

        Returns:
            The axes.
        """
        return plots.plot_gaps(self, ax, label)

    def plot_joint(self, ax: Any = None, players: tuple[int, int] | None = None) -> Any:
        """Draw two players' joint play, as a mean over the runs.

        Args:
            ax: The Matplotlib axes to draw on. By default, those of a new figure.
            players: The indices of the two. By default they are the first two.

        Returns:
            The axes.
        """
        if players is None:
            return plots.plot_joint(self, ax, range(len(self.game.sizes))[:2])
        if not isinstance(players, tuple | list) or len(players) != 2 or players[0] == players[1]:
            raise InputError(f"players must be two different players' indices, not {players!r}")
        return plots.plot_joint(self, ax, [self._player(player) for player in players])

    def plot_path(self, ax: Any = None, player: int = 0) -> Any:
        """Draw how a player's strategy moved in the first run.

        The path is drawn on a simplex, or over time if the player has two actions.

        Args:
            ax: The Matplotlib axes to draw on. By default, those of a new figure.
            player: The player's index.

        Returns:
            The axes.
        """
        return plots.plot_path(self, ax, self._player(player))

    def _player(self, player: Any) -> int:
        return whole("player", player, 0, len(self.game.sizes) - 1)

    def save_html(self, path: PathLike) -> None:
        """Write the result as one self-contained page.

        Args:
            path: The file.
        """
        write_text(path, self_play_html(self, self.summary(), whole_page=True))

    def _repr_html_(self) -> str:
        return self_play_html(self, self.summary(), whole_page=False)

    def __repr__(self) -> str:
        return (
            f"<SelfPlayResult of {', '.join(self.learners)} on {self.game!r}: "
            f"CE gap {self.ce_gap.mean():.6g}, CCE gap {self.cce_gap.mean():.6g}, Nash gap "
            f"{self.nash_gap.mean():.6g}, rounds {self.rounds[-1]:,}, runs {len(self.joint):,}>"
        )

    def save(self, path: PathLike) -> None:
        """Write the whole result, with its game.

        Args:
            path: An .npz file.
        """
        fields = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        arrays = {name: value for name, value in fields.items() if isinstance(value, np.ndarray)}
        header = {name: fields[name] for name in ("learners", "phi", "sample", "seed")}
        header["names"] = names_of(self.game)
        header |= feedback_settings(self)
        _archive.save(path, _KIND, VERSION, header, {"payoffs": self.game.payoffs, **arrays})

    @classmethod
    def load(cls, path: PathLike) -> "SelfPlayResult":
        """Read a saved result. No code from the file is run.

        Args:
            path: A file that `save` wrote.

        Returns:
            The result.
        """
        return _archive.load(path, _KIND, VERSION, cls._of_archive)

    @classmethod
    def _of_archive(cls, header: dict[str, Any], arrays: dict[str, Any]) -> "SelfPlayResult":
        try:
            game = NormalForm(arrays.pop("payoffs"), **header["names"])
        except InputError as error:
            raise ValueError(error) from None
        learners, phi = tuple(map(str, header["learners"])), tuple(header["phi"])
        (runs, noted), players = arrays["ce_curve"].shape, len(game.sizes)
        shapes = {
            "joint": (runs, *game.sizes),
            "regret_curve": (runs, noted, players),
            "bound": (players,),
            **dict.fromkeys(("rounds", "ce_bound", "cce_bound"), (noted,)),
            **dict.fromkeys(("ce_curve", "cce_curve", "nash_curve"), (runs, noted)),
            **dict.fromkeys(("average_path", "action_path"), (noted, sum(game.sizes))),
        }
        fits = all(array.shape == shapes[name] for name, array in arrays.items())
        if not (fits and runs and noted and len(learners) == len(phi) == players):
            raise ValueError("its arrays do not fit each other")
        about: dict[str, Any] = {"sample": bool(header["sample"]), "seed": int(header["seed"])}
        for name in FEEDBACK_DEFAULTS.keys() & header.keys():
            about[name] = checked_feedback(name, header[name])
        return cls(game=game, learners=learners, phi=phi, **about, **arrays)
