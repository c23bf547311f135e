"""Plain functions of one run, as agents."""

import dataclasses
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np

from approach_envs._checks import Array
from approach_envs._random import Stream
from approach_envs.games._game import Game
from approach_envs.games._state import State
from approach_envs.geometry._sets import ConvexSet, Simplex

from ._base import Adversary, AgentError, Learner
from ._rounds import checked, guarded


@dataclasses.dataclass(slots=True)
class View:
    """One run, as a plain function sees it. The arrays are the function's to keep or change.

    Attributes:
        game: The game.
        t: The rounds played.
        horizon: The rounds in all, or None if play is endless.
        last_move, total_move, total_payoff: Zeros at first.
        rng: This run's own generator, for a function that needs chance.
        action: For an adversary, the learner's mixed action in this round.
    """

    game: Game
    t: int
    horizon: int | None
    last_move: Array
    total_move: Array
    total_payoff: Array
    rng: np.random.Generator
    action: Array | None


class _Function:
    def __init__(self, function: Callable[[View], Any]) -> None:
        self.function = function

    def reset(self, state: State, stream: Stream) -> None:
        self._generators = [stream.generator(run) for run in range(state.runs)]

    def _call(
        self, state: State, actions: Array | None, choices: ConvexSet, side: str
    ) -> tuple[Array, bool]:
        """Each run's output, and whether any was the index of a corner."""
        shown = [None] * state.runs if actions is None else actions.copy()
        sums = state.last_move.copy(), state.total_move.copy(), state.total_payoff.copy()
        outputs, any_index = np.zeros((state.runs, choices.size)), False
        for run, seen in enumerate(zip(*sums, self._generators, shown, strict=True)):
            view = View(state.game, state.t, state.horizon, *seen)
            output = guarded(side, state.t, self.function, view)
            if isinstance(output, np.ndarray | list | tuple) and _fits(output, choices.size):
                outputs[run] = output
            elif _is_index(output, choices):
                outputs[run, output], any_index = 1, True
            else:
                raise AgentError(
                    f"round {state.t + 1}: the {side} gave {output!r}; "
                    f"it must give {choices.description}"
                )
        return checked(outputs, choices, state.runs, side, state.t), any_index


def _fits(output: Any, size: int) -> bool:
    try:
        values = np.asarray(output)
    except ValueError:
        return False
    return values.shape == (size,) and values.dtype.kind in "biuf"


def _is_index(output: Any, choices: ConvexSet) -> bool:
    whole = isinstance(output, numbers.Integral) and not isinstance(output, bool)
    return whole and isinstance(choices, Simplex) and 0 <= output < choices.size


class FunctionLearner(_Function, Learner):
    """A whole number from the function is a pure action, which the adversary does not see."""

    def act(self, state: State) -> Array:
        actions, self.pure = self._call(state, None, state.game.actions, "learner")
        return actions


class FunctionAdversary(_Function, Adversary):
    def move(self, state: State, actions: Array) -> Array:
        return self._call(state, actions, state.game.moves, "adversary")[0]
