"""A normal-form game, as text and as frames."""

import itertools

import numpy as np

from approach_envs.basics._checks import Array
from approach_envs.basics._console import one_line
from approach_envs.envs.rendering._bars import BarChart, limits_of, limits_of_shares
from approach_envs.envs.rendering._canvas import (
    BLACK,
    BLUE,
    GREEN,
    GREY,
    LIGHT_GREY,
    ORANGE,
    PURPLE,
    SMALL,
    Area,
    Canvas,
    fitted,
    text_width,
    tint,
)
from approach_envs.envs.rendering._layout import LEFT, MIDDLE, RIGHT, heading, new_frame, number
from approach_envs.envs.rendering._regret_chart import Regret, draw_regrets, first_bound_of
from approach_envs.envs.rendering._scene import Scene, round_text
from approach_envs.games._normal_form import NormalForm
from approach_envs.games._player_state import NoChoice
from approach_envs.games._state import State
from approach_envs.games._table import Table

_COLOURS = BLUE, ORANGE, GREEN, PURPLE  # of the players that a frame has room for
_HIGHLIGHT = (250, 204, 21)
_MOST_ACTIONS = 6  # of one player, in text
_MOST_IN_TABLE = 5  # actions of one player
_NAME_WIDTH = 52  # pixels


class TableScene(Scene):
    """Each player's action, average strategy and regret, and the payoffs."""

    def __init__(self, game: NormalForm) -> None:
        super().__init__()
        self._game = game

    def watch(self, table: Table) -> None:
        self._table, self._actions = table, np.zeros_like(table.profiles)
        self._payoffs = np.zeros((len(table.profiles), len(table.states)))

    def add_round(self, payoffs: Array) -> None:
        self._actions += self._table.profiles
        self._payoffs += payoffs

    def _totals(self, state: State) -> Array:
        regrets = np.column_stack([own.total_regret for own in self._table.states])
        return regrets * self._table.packed.units

    def _strategies(self, state: State, run: int) -> list[Array]:
        return np.split(self._actions[run] / (state.t or 1), np.cumsum(self._game.sizes)[:-1])

    def text(self, state: State, run: int) -> str:
        game, t = self._game, state.t or 1
        regrets, payoffs = self._totals(state)[run] / t, self._payoffs[run] / t
        lines = [repr(game), round_text(state)]
        for player, shares in enumerate(self._strategies(state, run)):
            figures = f"payoff {payoffs[player]:.4g}, regret {regrets[player]:.4g}"
            lines.append(f"{_brief(game.player_names[player])}: {figures}")
            for action in sorted(np.argsort(-shares, kind="stable")[:_MOST_ACTIONS]):
                name, share = _brief(game.action_names[player][action]), shares[action]
                lines.append(f"{name:>16} {share:6.3f} {'#' * round(30 * share)}".rstrip())
        return "\n".join(lines) + "\n"

    def pixels(self, state: State, run: int) -> Array:
        game, units = self._game, self._table.packed.units
        canvas = new_frame(repr(game), state.t, state.horizon)
        self._draw_actions(canvas, state, run)
        if self._fits_in_table():
            self._draw_table(canvas, run)
        else:
            self._draw_average_payoffs(canvas, state, run)
        if self._prepared is None:
            games = [own.game for own in self._table.states[: len(_COLOURS)]]
            self._prepared = [None if isinstance(g, NoChoice) else first_bound_of(g) for g in games]
        rounds, averages = self._averages(state, run)
        regrets = [
            Regret(game.player_names[n], _COLOURS[n], averages[:, n], bound and bound * units[n])
            for n, bound in enumerate(self._prepared)
        ]
        draw_regrets(canvas, RIGHT, rounds, state.horizon, regrets, units.max() or 1.0)
        return canvas.pixels()

    def _draw_actions(self, canvas: Canvas, state: State, run: int) -> None:
        game, averages = self._game, self._strategies(state, run)
        shown = min(len(averages), len(_COLOURS))
        title = "Actions" if shown == len(averages) else f"Actions of the first {shown} players"
        panels = heading(canvas, LEFT, title, "bars: this round, lines: average").inset(top=-3)
        for player, panel in enumerate(panels.rows(shown)):
            own, colour = self._table.states[player], _COLOURS[player]
            mixed, average = own.last_mixed[run], averages[player]
            area = heading(canvas, panel, game.player_names[player], colour=colour)
            limits = limits_of_shares(mixed, average)
            chart = BarChart(canvas, area, len(mixed), limits, game.action_names[player])
            if state.t:
                chart.action(mixed, own.last_action[run], colour)
                chart.marks(average, BLACK)

    def _fits_in_table(self) -> bool:
        sizes, payoffs = self._game.sizes, self._game.payoffs
        if len(sizes) != 2 or max(sizes) > _MOST_IN_TABLE:
            return False
        widest = max(text_width(number(payoff), SMALL) for payoff in set(payoffs.ravel().tolist()))
        return (widest + 2) * sizes[1] <= MIDDLE.width - _NAME_WIDTH - 4

    def _draw_table(self, canvas: Canvas, run: int) -> None:
        """Both players' payoffs in each cell, which is shaded as far as it was just played."""
        game, (first, second) = self._game, self._table.states
        area = heading(canvas, MIDDLE, "Payoffs", "yellow: played in this round")
        (rows, columns), names = game.sizes, game.action_names
        margin = 4 + max(text_width(fitted(name, _NAME_WIDTH, SMALL), SMALL) for name in names[0])
        width, height = (area.width - margin) // columns, min((area.height - 24) // rows, 56)
        left, top = area.left + margin, area.top + 18
        for row, name in enumerate(names[0]):
            y = top + (row + 0.5) * height - 6
            canvas.text(left - 4, y, fitted(name, _NAME_WIDTH, SMALL), BLUE, SMALL, align=1)
        for column, name in enumerate(names[1]):
            x = left + (column + 0.5) * width
            canvas.text(x, top - 15, fitted(name, width - 2, SMALL), ORANGE, SMALL, align=0.5)
        canvas.rectangle(left, top, left + columns * width, top + rows * height, LIGHT_GREY)
        shares = np.outer(first.last_action[run], second.last_action[run]) * bool(first.t)
        for row, column in itertools.product(range(rows), range(columns)):
            x, y = left + column * width, top + row * height
            cell = Area(x + 1, y + 1, x + width - 1, y + height - 1)
            canvas.rectangle(*cell, tint(_HIGHLIGHT, 0.7 * shares[row, column]))
            for player, payoff in enumerate(game.payoffs[:, row, column].tolist()):
                text, line = number(payoff), y + height / 2 - 13
                canvas.text(x + width / 2, line + 13 * player, text, _COLOURS[player], SMALL, 0.5)

    def _draw_average_payoffs(self, canvas: Canvas, state: State, run: int) -> None:
        payoffs = self._payoffs[run] / (state.t or 1)
        area = heading(canvas, MIDDLE, "Average payoff of each player", "over all rounds so far")
        names = self._game.player_names if len(payoffs) < len(_COLOURS) else None
        chart = BarChart(canvas, area, len(payoffs), limits_of(payoffs), names)
        chart.bars(payoffs, GREY)
        for player, colour in enumerate(_COLOURS):
            chart.bars(np.where(np.arange(len(payoffs)) == player, payoffs, 0), colour)


def _brief(name: str) -> str:
    return one_line(name[:16])
