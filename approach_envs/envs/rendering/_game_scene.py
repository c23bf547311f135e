"""A game of a learner against an adversary, as text and as frames."""

import numpy as np

from approach_envs.basics._checks import Array
from approach_envs.envs.rendering._bars import BarChart, limits_of, limits_of_shares
from approach_envs.envs.rendering._canvas import BLUE, GREEN, GREY, ORANGE, PURPLE, Canvas, tint
from approach_envs.envs.rendering._graph import GraphPanels, has_drawable_graph
from approach_envs.envs.rendering._layout import (
    LEFT,
    LEFT_AND_MIDDLE,
    MIDDLE,
    RIGHT,
    heading,
    new_frame,
)
from approach_envs.envs.rendering._regret_chart import Regret, draw_regrets, first_bound_of
from approach_envs.envs.rendering._scene import Scene, round_text
from approach_envs.envs.rendering._target_plane import TargetPlane
from approach_envs.games._combinatorial import CombinatorialRules
from approach_envs.games._feedback_options import delay_of, is_bandit
from approach_envs.games._game import Game, rules_of
from approach_envs.games._global_cost import GlobalCostRules
from approach_envs.games._phi_regret import PhiRegretRules
from approach_envs.games._rules import Rules
from approach_envs.games._state import State, rules_in
from approach_envs.games._vector_payoff import VectorPayoffRules
from approach_envs.geometry._polytopes import BoxPolytope, Polytope

_MOST_LINES = 24  # of text
_TITLES: dict[type, tuple[str, str]] = {
    GlobalCostRules: ("Learner's split of the job", "Each machine's slowness (loss)"),
    CombinatorialRules: ("Learner's choice of items", "Adversary's gain for each item"),
    PhiRegretRules: ("Learner's action", "Adversary's gain for each action"),
    VectorPayoffRules: ("Learner's row", "Adversary's column"),
}


class _Prepared:
    def __init__(self, game: Game, rules: Rules) -> None:
        self.made_for = _identity(game, rules)
        self.title = repr(game)
        # An assignment to the game takes effect at the next reset, and its bound does too.
        self.first_bound = first_bound_of(game) if rules_of(game) is rules else None
        self.graph = GraphPanels(rules, LEFT_AND_MIDDLE) if has_drawable_graph(rules) else None
        in_plane = rules.region is not None and len(rules.payoff_low) == 2
        self.plane = TargetPlane(rules, MIDDLE.inset(top=22)) if in_plane else None


def _identity(game: Game, rules: Rules) -> tuple[object, ...]:
    return rules, game.sample, is_bandit(game), delay_of(game)


class GameScene(Scene):
    """This round's action and move, the average payoff, and the regret beside its bound."""

    def __init__(self, game: Game) -> None:
        super().__init__()
        self._game = game

    def _totals(self, state: State) -> Array:
        return np.concatenate([state.total_regret[:, None], state.total_payoff[:, :2]], axis=1)

    def text(self, state: State, run: int) -> str:
        t = state.t or 1
        title, values = rules_in(state).gauges(state.total_payoff[run] / t)
        headline = f"{round_text(state)}, regret {state.total_regret[run] / t:.4f}"
        lines, scale = [repr(self._game), headline, title], np.abs(values).max()
        for index, value in enumerate(values[:_MOST_LINES]):
            bar = ("#" if value > 0 else "-") * round(30 * abs(value) / (scale or 1))
            lines.append(f"{index:>4} {value:8.4f} {bar}".rstrip())
        if len(values) > _MOST_LINES:
            lines.append(f"     and {len(values) - _MOST_LINES} more")
        return "\n".join(lines) + "\n"

    def pixels(self, state: State, run: int) -> Array:
        rules = rules_in(state)
        if self._prepared is None or self._prepared.made_for != _identity(self._game, rules):
            self._prepared = _Prepared(self._game, rules)
        prepared, (rounds, averages) = self._prepared, self._averages(state, run)
        canvas = new_frame(prepared.title, state.t, state.horizon)
        if prepared.graph:
            prepared.graph.draw(canvas, state, run)
        else:
            self._draw_round(canvas, state, run)
            if prepared.plane:
                heading(canvas, MIDDLE, "Average payoff and target")
                prepared.plane.draw(canvas, averages[:, 1:], state.last_payoff[run])
            else:
                self._draw_average_payoff(canvas, state, run)
        regret = Regret("learner's regret", PURPLE, averages[:, 0], prepared.first_bound)
        draw_regrets(canvas, RIGHT, rounds, state.horizon, [regret], rules.unit)
        return canvas.pixels()

    def _draw_round(self, canvas: Canvas, state: State, run: int) -> None:
        rules, (above, below) = rules_in(state), LEFT.rows(2)
        titles = _TITLES.get(type(rules.base), ("Learner's action", "Adversary's move"))
        mixed, move = state.last_mixed[run], state.last_move[run]
        note = "bars: probabilities, dots: drawn" if self._game.sample else "in this round"
        area, names = heading(canvas, above, titles[0], note), self._names_of_entries(rules)
        actions = BarChart(canvas, area, len(mixed), _limits(rules.actions, mixed), names)
        area = heading(canvas, below, titles[1], "in this round")
        moves = BarChart(canvas, area, len(move), _limits(rules.moves, move), self.names)
        if state.t:
            actions.action(mixed, state.last_action[run], BLUE)
            moves.bars(move, ORANGE)

    def _draw_average_payoff(self, canvas: Canvas, state: State, run: int) -> None:
        rules, mean = rules_in(state), state.total_payoff[run] / (state.t or 1)
        title, values = rules.gauges(mean)
        title, _, rest = title.partition(" over ")
        note, nearest = f"over {rest or 'all rounds so far'}", []
        if rules.region is not None and values.shape == mean.shape:
            note, nearest = "green: the target's nearest point", [*rules.region.project(mean[None])]
        area, limits = heading(canvas, MIDDLE, title, note), limits_of(values, *nearest)
        chart = BarChart(canvas, area, len(values), limits, self._names_of_entries(rules))
        chart.bars(values, tint(GREY, 0.8))
        for point in nearest:
            chart.marks(point, GREEN)

    def _names_of_entries(self, rules: Rules) -> tuple[str, ...] | None:
        """The move's names also fit the action, where that picks entries of the move."""
        return self.names if rules.picks_entries else None


def _limits(choices: Polytope, chosen: Array) -> tuple[float, float]:
    if isinstance(choices, BoxPolytope):
        return choices.low.min(), choices.high.max()
    return limits_of_shares(chosen)
