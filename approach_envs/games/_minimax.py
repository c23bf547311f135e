"""The least regret that any learner can guarantee, in the games that are small enough to solve."""

import functools
import math
from pathlib import Path

import numpy as np

from approach_envs.basics import _archive, _limits
from approach_envs.basics._checks import Array, InputError, whole
from approach_envs.games._feedback_options import feedback_settings
from approach_envs.games._game import Game, rules_of
from approach_envs.games._global_cost import GlobalCostRules
from approach_envs.games._minimax_external import (
    MOST_ACTIONS,
    ExternalTable,
    most_rounds,
    two_action_value,
)
from approach_envs.games._minimax_makespan import MakespanTable, makespan_values
from approach_envs.games._minimax_table import Table
from approach_envs.games._phi_regret import PhiRegretRules

_MAKESPAN_ROUNDS = 200
_MAKESPAN_TABLE_ROUNDS = 128  # to play, every layer has to be kept: 190 MB
_STORED = Path(__file__).with_name("floors.npz")
# A solved game is a kind and a size.
Solved = tuple[str, int]
_MAKESPAN, _TWO_ACTIONS = ("makespan", 2), ("external", 2)
_latest_tables: dict[Solved, Table] = {}


def minimax_regret(game: Game, rounds: int) -> float:
    """Compute the least total regret that any learner can guarantee, in a small game.

    The learner `"optimal"` achieves this value, and the adversary `"optimal"` forces it. It can
    take some seconds, and is known for two games:

    - Makespan on two machines, up to 200 rounds. A grid makes it too high, by less than 0.3%.
    - External regret, exactly: on two actions at any horizon, and on up to 8 at short ones.

    Args:
        game: `GlobalCost(d=2)` or `PhiRegret(phi="external")`, with full feedback and no delay.
        rounds: The horizon.

    Returns:
        The total regret. If the game draws actions, it is an expectation.

    Example:
        >>> import approach_envs as ae
        >>> ae.minimax_regret(ae.PhiRegret(d=2, phi="external"), rounds=10)
        2.4609375
    """
    solved, rounds = _required(game, "minimax_regret"), whole("rounds", rounds, 1, _limits.ROUNDS)
    if solved == _TWO_ACTIONS:
        return two_action_value(rounds)
    _within(game, "minimax_regret", rounds, _most_rounds(solved))
    return float(_values(solved, rounds)[-1])


def table_for(game: Game, horizon: int | None) -> Table:
    """The game solved to at least this horizon. The latest table is kept for the next call."""
    solved = _required(game, "optimal")
    if horizon is None:
        raise InputError(
            "optimal plans for a horizon, so the number of rounds must be fixed. Do not use "
            "horizon=None"
        )
    _within(game, "optimal", horizon, longest_table(game))
    table = _latest_tables.get(solved)
    if table is None or table.horizon < horizon:
        _latest_tables.clear()
        table = MakespanTable(horizon) if solved == _MAKESPAN else ExternalTable(solved[1], horizon)
        _latest_tables[solved] = table
    return table


def longest_table(game: Game) -> int:
    """The most rounds that `optimal` can play."""
    solved = _required(game, "optimal")
    return _MAKESPAN_TABLE_ROUNDS if solved == _MAKESPAN else _most_rounds(solved)


def floor_of(game: Game, rounds: Array) -> Array | None:
    """The minimax regret at each of `rounds`: NaN where it is not known, and None if at none.

    It solves nothing, so any picture can afford it.
    """
    solved = _solved(game)
    if solved is None:
        return None
    if solved == _TWO_ACTIONS:
        return np.array([two_action_value(t) / t for t in rounds.tolist()])
    values = np.append(_stored()[_name(solved)], math.nan)
    floor = values[np.minimum(rounds, len(values) - 1)] / rounds
    return None if np.isnan(floor).all() else floor


def store_floors() -> None:
    """Solve every game to its limit, and write the values that `floor_of` reads."""
    games = [_MAKESPAN, *(("external", d) for d in range(3, MOST_ACTIONS + 1))]
    arrays = {_name(solved): _values(solved, _most_rounds(solved)) for solved in games}
    _archive.save(_STORED, "floors", 1, {}, arrays)


@functools.cache
def _stored() -> dict[str, Array]:
    return _archive.load(_STORED, "floors", 1, lambda _, arrays: arrays)


def _name(solved: Solved) -> str:
    return "{}-{}".format(*solved)


def _solved(game: Game) -> Solved | None:
    rules = rules_of(game)
    base = rules.base
    solved = None
    if isinstance(base, GlobalCostRules) and (base.d, base.p) == (2, math.inf) and not game.sample:
        solved = _MAKESPAN
    elif isinstance(base, PhiRegretRules) and base.phi == "external" and base.d <= MOST_ACTIONS:
        solved = "external", base.d
    return solved if solved and rules.equals_base and not feedback_settings(game) else None


def _required(game: Game, who: str) -> Solved:
    if not isinstance(game, Game):
        raise InputError(f"game must be a Game, such as ae.GlobalCost(d=2), not {game!r}")
    solved = _solved(game)
    if solved is None:
        raise InputError(
            f"{who} is not available for {game!r}. The solved games are makespan on two machines, "
            f"GlobalCost(d=2), and PhiRegret(phi='external') with d up to {MOST_ACTIONS}, both "
            "with full feedback and no delay"
        )
    return solved


def _most_rounds(solved: Solved) -> int:
    return _MAKESPAN_ROUNDS if solved == _MAKESPAN else most_rounds(solved[1])


def _within(game: Game, who: str, rounds: int, most: int) -> None:
    advice = f"`{who}` cannot solve {game!r} for a longer run, so use fewer rounds."
    _limits.within("rounds", rounds, most, advice)


@functools.lru_cache(maxsize=256)
def _values(solved: Solved, rounds: int) -> Array:
    if solved == _MAKESPAN:
        return makespan_values(rounds)
    return ExternalTable(solved[1], rounds).values
