"""What an RL policy sees of a run, and how its output becomes an action or a move.

Environments and trained policies share this, so a policy plays the same inside `play`.
"""

import math
from typing import Any

import numpy as np

from approach_envs._checks import Array, InputError
from approach_envs._jit import kernel
from approach_envs.games._game import Game
from approach_envs.games._state import State
from approach_envs.geometry._sets import ROUNDING, Box, ConvexSet, Simplex

_FLOAT32 = np.dtype(np.float32)


class Observer:
    """Rows in [−1, 1]: action, last move, average payoff, summed payoff, total regret, clock."""

    def __init__(self, game: Game) -> None:
        low = np.concatenate([game.actions.low, game.moves.low, game.payoff_low])
        high = np.concatenate([game.actions.high, game.moves.high, game.payoff_high])
        self._scaling = np.array([(low + high) / 2, 2 / np.where(high > low, high - low, np.inf)])
        self._blocks = game._centred_blocks
        self._unit = float(np.abs([game.payoff_low, game.payoff_high]).max()) / 2 or 1.0
        self.size = len(low) + len(game.payoff_low) + 2

    def observe(self, state: State, actions: Array) -> Array:
        t = state.t
        clock = min(t / state.horizon, 1.0) if state.horizon else t / (t + 100)
        return _observe(
            actions, state.last_move, state.total_payoff, state.total_regret,
            self._scaling, self._blocks, self._unit, t, clock,
        )  # fmt: skip


@kernel
def _observe(
    actions: Array,
    moves: Array,
    totals: Array,
    total_regret: Array,
    scaling: Array,
    blocks: int,
    unit: float,
    t: int,
    clock: float,
) -> Array:
    n, m, k = actions.shape[1], moves.shape[1], totals.shape[1]
    rows = np.empty((len(totals), n + m + 2 * k + 2), np.float32)
    # A sound learner keeps its sums near √t, so that is the scale at which they matter.
    per_round, scale, width = 1 / max(t, 1), unit * math.sqrt(max(t, 1)), k // max(blocks, 1)
    for run in range(len(totals)):
        for i in range(n + m + k):
            if i < n:
                value = actions[run, i]
            elif i < n + m:
                value = moves[run, i - n]
            else:
                value = totals[run, i - n - m] * per_round
            rows[run, i] = min(max((value - scaling[0, i]) * scaling[1, i], -1.0), 1.0)
        for start in range(0, k, width):
            mean = 0.0
            if blocks:
                for i in range(start, start + width):
                    mean += totals[run, i]
                mean /= width
            for i in range(start, start + width):
                value = totals[run, i] - mean
                rows[run, n + m + k + i] = value / (scale + abs(value))
        rows[run, -2] = total_regret[run] / (scale + abs(total_regret[run]))
        rows[run, -1] = 2 * clock - 1
    return rows


class Controls:
    """Turns a policy's raw outputs into points of `choices`.

    `kind` is the space that the policy acts in: `"mixed"` or `"scores"` (a box), `"discrete"`
    or `"binary"`.
    """

    def __init__(self, choices: ConvexSet, pure: bool) -> None:
        self.choices, self.pure = choices, pure
        self.kind = "scores" if pure else "mixed"
        if pure and isinstance(choices, Simplex | Box):
            self.kind = "discrete" if isinstance(choices, Simplex) else "binary"
        self.shape = () if self.kind == "discrete" else (choices.size,)
        self.low, self.high = np.minimum(choices.low, -1), np.maximum(choices.high, 1)
        self._box = np.array([self.low, self.high])

    def decode(self, raw: Any, runs: int | None) -> tuple[Array, bool]:
        """The points, and whether any lay outside the box. `runs=None` drops that axis."""
        try:
            values = np.asarray(raw)
            if values.dtype.kind not in "biuf":
                raise TypeError
        except (TypeError, ValueError):
            raise InputError(f"an action must be an array of numbers, not {raw!r}") from None
        shape = self.shape if runs is None else (runs, *self.shape)
        if values.shape != shape:
            raise InputError(f"an action must have the shape {shape}, not {values.shape}")
        if self.kind == "discrete":
            return self._corners(values.reshape(-1)), False
        if values.dtype is not _FLOAT32:
            values = values.astype(np.float64)
        values, outside = _rows_in_box(values.ravel(), self._box)
        if self.kind == "binary":
            if np.count_nonzero(values * (values - 1)):
                raise InputError(f"a pure action must hold only 0 and 1, not {raw!r}")
            return self.choices.best(values), False
        if outside == math.inf:
            raise InputError("an action must be finite, but it holds NaN or infinity")
        if outside > 1e6:  # the same direction, at a size where projections keep their digits
            values /= np.maximum(np.abs(values).max(axis=1, keepdims=True) / 1e6, 1)
        points = self.choices.best(values) if self.pure else self.choices.nearest(values)
        return points, outside > ROUNDING

    def _corners(self, indices: Array) -> Array:
        points, wrong = _one_hot(indices.astype(np.float64), self.choices.size)
        if wrong >= 0:
            raise InputError(
                f"a pure action must be a whole number from 0 to {self.choices.size - 1}, "
                f"not {indices[wrong]}"
            )
        return points


@kernel
def _one_hot(indices: Array, size: int) -> tuple[Array, int]:
    points = np.zeros((len(indices), size))
    for run in range(len(indices)):
        if not 0 <= indices[run] < size or indices[run] != int(indices[run]):
            return points, run
        points[run, int(indices[run])] = 1.0
    return points, -1


@kernel
def _rows_in_box(values: Array, box: Array) -> tuple[Array, float]:
    """A float64 copy in rows, and the most that an entry lies outside: infinite if not finite."""
    size = box.shape[1]
    rows, outside = np.empty((len(values) // size, size)), 0.0
    for run in range(len(rows)):
        for i in range(size):
            value = rows[run, i] = values[run * size + i]
            beyond = max(box[0, i] - value, value - box[1, i])
            outside = max(outside, beyond if math.isfinite(value) else math.inf)
    return rows, outside
