"""Reading the values that a user reports, in their own units, as a round's feedback."""

import math
import warnings
from typing import Any

import numpy as np

from approach_envs.basics._checks import Array, InputError, flag, number, numeric
from approach_envs.basics._jit import kernel
from approach_envs.games._state import State, rules_in
from approach_envs.geometry._polytopes import BoxPolytope
from approach_envs.rounds._partial_states import BanditState, OwnPayoffState

_FLOAT64 = np.dtype(np.float64)
_WRONG_LENGTH, _NOT_FINITE = -1, -2


class Units:
    """Divides by `scale`, negates `costs`, and refuses or clips what is then out of range."""

    def __init__(self, state: State, scale: float, costs: bool, clip: bool) -> None:
        if isinstance(scale, str):
            raise InputError(
                f"scale must be a number, not {scale!r}. Online cannot work out a scale, because "
                "later values are not known"
            )
        scale, costs = number("scale", scale, 1e-300), flag("costs", costs)
        self.settings = {"scale": scale, "costs": costs, "clip": flag("clip", clip)}
        rules, self._divisor, self._clip = rules_in(state), -scale if costs else scale, bool(clip)
        self._picked = isinstance(state, BanditState)
        own_payoff = isinstance(state, OwnPayoffState) and not self._picked
        self._what = "entry of the payoff" if own_payoff else "entry of the move"
        ends = (
            (rules.payoff_low, rules.payoff_high)
            if own_payoff
            else (rules.moves.low, rules.moves.high)
        )
        self._range, self.size = np.array(ends), len(ends[0])
        self._set = None if own_payoff or isinstance(rules.moves, BoxPolytope) else rules.moves
        self._low_is_good = costs or self._range.min() >= 0
        if costs and self._range.min() >= 0:
            raise InputError(
                f"costs=True negates values for a game of gains, but those of {state.game!r} "
                "cannot be negative. Leave it out"
            )

    def read(self, given: Any, actions: Array) -> tuple[Array, int]:
        """A row of feedback for the round with these actions, and the count of values clipped."""
        values = given
        if not (type(given) is np.ndarray and given.dtype is _FLOAT64 and given.ndim == 1):
            values = numeric(given)
            if values is None or values.ndim > 1:
                raise InputError(
                    f"feedback must be a number or a list of them, not {given!r:.80}. For a "
                    f"request that timed out, report {self._worst()}"
                )
            values = values.astype(np.float64).reshape(-1)
        row = np.zeros((1, self.size))
        outside = _fill(row, values, actions, self._picked, self._divisor, self._range)
        if outside and (outside < 0 or not self._clip):
            raise InputError(self._fault(values, actions, outside))
        if outside and self._low_is_good and values.min() < (best := self._own_ends()[0]):
            warnings.warn(
                f"a negative value was clipped to {best:.15g}, which is the best that a machine "
                f"can do. If it marks a failure, report {self._worst()} instead",
                stacklevel=3,
            )
        if self._set is not None and not self._set.contains(row)[0]:
            raise InputError(f"the move is {row[0]}; it must be {self._set.description}")
        return row, outside

    def _own_ends(self) -> tuple[float, float]:
        """The least and the largest value, in the user's units."""
        ends = self._range * self._divisor + 0.0
        return float(ends.min()), float(ends.max())

    def _worst(self) -> str:
        return "the worst value in the range from {:.15g} to {:.15g}".format(*self._own_ends())

    def _fault(self, values: Array, actions: Array, outside: int) -> str:
        entries = np.flatnonzero(actions[0]) if self._picked else np.arange(self.size)
        if outside == _WRONG_LENGTH:
            each = f"picked entry ({', '.join(map(str, entries))})" if self._picked else self._what
            return f"give one value for each {each}: {len(entries)}, not {len(values)}"
        if outside == _NOT_FINITE:
            return (
                f"feedback must be finite, but it holds {values[~np.isfinite(values)][0]}. "
                f"For a request that timed out, report {self._worst()}"
            )
        ends, scaled = self._range[:, entries], values / self._divisor
        wrong = ((scaled < ends[0]) | (scaled > ends[1])).argmax()
        low, high = sorted(ends[:, wrong] * self._divisor + 0.0)
        return (
            f"the value for entry {entries[wrong]} is {values[wrong]:.15g}, outside the range from "
            f"{low:.15g} to {high:.15g}. Make the Online with a scale= that covers your values, "
            "or with clip=True"
        )


@kernel
def _fill(
    row: Array, values: Array, actions: Array, picked: bool, divisor: float, ends: Array
) -> int:
    """Put the values in their entries, clipped. Gives how many were outside, or a fault's code."""
    used = outside = 0
    for i in range(row.shape[1]):
        if not picked or actions[0, i] > 0:
            if used == len(values):
                return _WRONG_LENGTH
            if not math.isfinite(values[used]):
                return _NOT_FINITE
            value = values[used] / divisor + 0.0
            row[0, i] = min(max(value, ends[0, i]), ends[1, i])
            used, outside = used + 1, outside + (row[0, i] != value)
    return outside if used == len(values) else _WRONG_LENGTH
