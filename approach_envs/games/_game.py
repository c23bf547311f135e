"""What every game has. All arrays have a leading axis of runs."""

import copy
from abc import ABC, abstractmethod
from typing import Any

from approach_envs.basics._assembled import Assembled
from approach_envs.basics._checks import Array, flag, number
from approach_envs.basics._console import printable
from approach_envs.basics._rows import not_negative, rows
from approach_envs.basics._settings import brief, plain
from approach_envs.basics._shipped import is_shipped
from approach_envs.games._feedback_options import (
    FEEDBACK_DEFAULTS,
    checked_feedback,
    feedback_settings,
    is_bandit,
)
from approach_envs.games._own_rules import OwnRules
from approach_envs.games._rules import Rules
from approach_envs.geometry.parts._part import Part, solver_of
from approach_envs.geometry.parts._sets import ConvexSet
from approach_envs.geometry.parts._targets import Target

_METHODS = ("payoff", "total_regret", "worst_move", "best_response")


class Game(ABC):
    """The rules of a repeated game with vector payoffs. Subclass it for a game of your own.

    In each round the learner plays an action, the adversary plays a move, and the two decide a
    vector, the payoff. The learner wants the average payoff to approach a target set. A subclass
    sets the attributes below and defines `payoff`. Regret is then the Euclidean distance from the
    average payoff to `target`. Arrays have one row for each run, which is one sequence of rounds.

    Attributes:
        actions: The set that the learner chooses from, such as a `sets.Simplex`.
        moves: The set that the adversary chooses from.
        payoff_low, payoff_high: Bounds on each entry of a payoff.
        target: The set that the average payoff should approach, from `targets`.
        sample: Whether a vertex of `actions` is drawn from each action, and played in its place.
        feedback: `"full"` shows the learner each move. `"bandit"` shows only the entries of the
            move that it picked, or only its payoff if the game's actions pick no entries.
        delay: The further rounds that the learner plays before it gets a round's feedback. A
            subclass whose methods use `delay` must set `feedback` too, or the name is taken to
            mean something else.

    Example:
        >>> import numpy as np
        >>> import approach_envs as ae
        >>> class Queues(ae.Game):  # serve two queues as fast as work arrives
        ...     actions = moves = ae.sets.Simplex(2)
        ...     payoff_low, payoff_high = np.full(2, -1.0), np.full(2, 1.0)
        ...     target = ae.targets.Orthant()
        ...
        ...     def payoff(self, actions, moves):
        ...         return moves - actions
        >>> ae.play(Queues(), "uniform", [[1, 0]] * 10).regret[:, -1]
        array([0.5])
    """

    actions: ConvexSet
    moves: ConvexSet
    payoff_low: Array
    payoff_high: Array
    target: Target
    sample: bool = False
    feedback: str = "full"
    delay: int = 0

    @abstractmethod
    def payoff(self, actions: Array, moves: Array) -> Array:
        """Compute one round's payoffs. They must be affine in the action and in the move.

        Args:
            actions: The learner's action in each run, as `(runs, actions.size)`.
            moves: The adversary's move in each run, as `(runs, moves.size)`.

        Returns:
            A new array with one payoff vector for each run.
        """

    def total_regret(self, total_payoff: Array, t: int) -> Array:
        """Compute the total regret, which is the regret times the number of rounds.

        Args:
            total_payoff: Each run's payoffs, summed over the rounds.
            t: The number of those rounds.

        Returns:
            One number for each run.
        """
        totals = rows("total_payoff", total_payoff, len(self.payoff_low))
        self._current_rules()  # the target must fit the payoffs
        return t * solver_of(self.target).distance(totals / _rounds(t, totals), 2.0)

    def settings(self) -> dict[str, Any]:
        """Describe the game, for results and for the commands that replay them.

        Returns:
            The arguments that make this game again, by name.
        """
        return {}

    def worst_move(self, actions: Array) -> Array:
        """Find the move that gives an action the most regret in a game of one round.

        Args:
            actions: One action in each row.

        Returns:
            One move for each row.
        """
        rules = self._current_rules()
        return Rules.worst_move(rules, rows("actions", actions, rules.actions.size))

    def best_response(self, moves: Array) -> Array:
        """Find the action that does best against a move. By default it is the best vertex.

        Args:
            moves: One move in each row.

        Returns:
            One action for each row.
        """
        rules = self._current_rules()
        return Rules.best_response(rules, rows("moves", moves, rules.moves.size))

    def _current_rules(self, inherited: Rules | None = None) -> Rules:
        known = vars(self).get("_own_rules")
        if known is None or not known.describe(self):
            needs_target = type(self).total_regret is Game.total_regret
            known = vars(self)["_own_rules"] = OwnRules(self, inherited, needs_target)
        return known

    def __repr__(self) -> str:
        return printable(f"{type(self).__name__}({brief(plain(settings_of(self)))})")


class ShippedGame(Assembled, Game):
    """The public face of a `Rules`: it checks arrays, and keeps the two in step."""

    _watches = True

    def __init__(self, rules: Rules, **attributes: Any) -> None:
        self._fix(payoff_low=rules.payoff_low, payoff_high=rules.payoff_high, **attributes)
        self._rules = rules
        self._solvers = {k: solver_of(v) for k, v in attributes.items() if isinstance(v, Part)}

    def __setattr__(self, name: str, value: Any) -> None:
        if name == "sample":  # 0 and 1 pass for truth values; "False" would be true
            value = flag(name, value if isinstance(value, str) else bool(value))
        elif name in FEEDBACK_DEFAULTS and is_shipped(self):
            value = checked_feedback(name, value)
        super().__setattr__(name, value)

    def _change(self, name: str, value: Any) -> None:
        held = vars(self)
        kept = {option: held[option] for option in FEEDBACK_DEFAULTS if option in held}
        super()._change(name, value)
        for option in FEEDBACK_DEFAULTS:
            held.pop(option, None)
        held.update(kept)

    def payoff(self, actions: Array, moves: Array) -> Array:
        rules = self._shipped_rules()
        actions = rows("actions", actions, rules.actions.size)
        return rules.payoff(actions, rows("moves", moves, rules.moves.size, len(actions)))

    def total_regret(self, total_payoff: Array, t: int) -> Array:
        rules = self._shipped_rules()
        totals = rows("total_payoff", total_payoff, len(rules.payoff_low))
        if rules.region is not None and not rules.region.is_cone:  # no other regret depends on `t`
            return rules.total_regret(totals, _rounds(t, totals)) * (t > 0)
        return rules.total_regret(totals if rules.signed else not_negative("a total", totals), t)

    def worst_move(self, actions: Array) -> Array:
        rules = self._shipped_rules()
        actions = rows("actions", actions, rules.actions.size)
        if type(rules).worst_move is Rules.worst_move:  # it goes by `payoff`, a subclass's too
            return super().worst_move(actions)
        return rules.worst_move(actions)

    def best_response(self, moves: Array) -> Array:
        rules = self._shipped_rules()
        moves = rows("moves", moves, rules.moves.size)
        if type(rules).best_response is Rules.best_response:
            return super().best_response(moves)
        return rules.best_response(moves if rules.signed else not_negative("a move", moves))

    def _shipped_rules(self) -> Rules:
        self._catch_up()
        for name, solver in self._solvers.items():
            if solver_of(part := getattr(self, name)) is not solver:  # the part was assigned to
                rules = self._rules
                self._change(name, part)
                if self._rules is not rules:
                    break
        return self._rules

    def _current_rules(self, inherited: Rules | None = None) -> Rules:
        rules = self._shipped_rules()
        untouched = is_shipped(self) and vars(self).keys().isdisjoint(_METHODS)
        return rules if untouched else super()._current_rules(rules)


class GameOfGains(ShippedGame):
    """A game whose moves are gains, so that a trace of costs has to be negated."""


def _rounds(t: int, totals: Array) -> int:
    """What to divide the totals by. Before the first round they are 0, and so is total regret."""
    number("t", t, 1 if totals.any() else 0)
    return t or 1


def rules_of(game: Game) -> Rules:
    """The game as it now is, for the inner loop. A user's game that is not whole is refused."""
    return game._current_rules()  # noqa: SLF001 (users reach the rules only through checks)


def settings_of(game: Game) -> dict[str, Any]:
    """`game.settings()`, with the feedback that a user's own game may leave out of them."""
    return {**game.settings(), **feedback_settings(game)}


def playable_by_ftrl(game: Game) -> Game:
    """The same game, with draws if its feedback needs them: FTRL's actions are mixed."""
    if game.sample or not is_bandit(game):
        return game
    twin = copy.copy(game)
    twin.sample = True
    return twin


def on_expected_payoffs(game: Game) -> Game:
    """The same game with no draws. A bandit game stays as it is: the draws are its feedback."""
    if not game.sample or is_bandit(game):
        return game
    twin = copy.copy(game)
    twin.sample = False
    return twin
