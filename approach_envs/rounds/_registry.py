"""The table from names to games and agents. It holds rows, and `_shipped.py` fills it."""

import dataclasses
import inspect
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from approach_envs.basics._checks import InputError, unknown
from approach_envs.basics._settings import construct
from approach_envs.basics._shipped import is_shipped
from approach_envs.basics._user_code import load_module, source_of
from approach_envs.files.traces._frames import library_of
from approach_envs.files.traces._read import reading_of
from approach_envs.files.traces._trace import Trace
from approach_envs.games._feedback_options import (
    FEEDBACK_DEFAULTS,
    feedback_settings,
    pass_feedback,
)
from approach_envs.games._game import Game

Makers = dict[str, Callable[[], Any]]


@dataclasses.dataclass(frozen=True)
class Entry:
    """A row of the table of games."""

    name: str
    game: type[Game]
    reduction: Callable[[Any], Any] | None
    learners: Makers
    adversaries: Makers

    @property
    def id(self) -> str:
        return f"{self.name}-v0"

    @property
    def adversary_id(self) -> str:
        return f"{self.name}Adversary-v0"


GAMES: dict[str, Entry] = {}
# Shown beside baselines, this is the learner whose breaking is a failure.
REFERENCE = "ftrl"
# The agents that every game has.
LEARNERS: Makers = {}
ADVERSARIES: Makers = {}


def add_row(entry: Entry) -> bool:
    """Put a game in the table, and say whether its name is new."""
    name, game = entry.name, entry.game
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z]\w*", name):
        raise InputError(
            f"a game's name must be letters and digits, with no version such as -v0, not {name!r}"
        )
    if not (inspect.isclass(game) and issubclass(game, Game)):
        raise InputError(f"game must be a subclass of Game, not {game!r}")
    known = GAMES.get(name)
    if known and known.game.__qualname__ != game.__qualname__:
        raise InputError(f"the name {name!r} is taken by {known.game.__qualname__}")
    GAMES[name] = entry
    return known is None


def entry_named(name: str) -> Entry:
    """The row for `GlobalCost`, either of its ids, or `module:ID` or `file.py:ID`."""
    source, _, name = str(name).rpartition(":")
    if source:
        load_module(source)
    for entry in GAMES.values():
        if name in (entry.name, entry.id, entry.adversary_id):
            return entry
    if name in ("NormalForm", "NormalForm-v0"):
        raise InputError(f"{name} has several players and no adversary. Play it with `self-play`")
    raise unknown("game", name, [entry.id for entry in GAMES.values()])


def entry_of(game: Game) -> Entry:
    """The row of the game's class or its nearest parent; a bare one if there is none."""
    if not isinstance(game, Game):
        example = "env.unwrapped.game" if hasattr(game, "unwrapped") else "ae.GlobalCost()"
        raise InputError(f"game must be a Game, such as {example}, not {game!r}")
    by_class = {entry.game: entry for entry in GAMES.values()}
    rows = [by_class[parent] for parent in type(game).__mro__ if parent in by_class]
    return rows[0] if rows else Entry(type(game).__name__, type(game), None, {}, {})


def make_game(game: str | Game, settings: Mapping[str, Any], beside: Iterable[str] = ()) -> Game:
    """`beside` names the caller's own arguments, which an unknown setting may have meant."""
    if isinstance(game, str):
        entry = entry_named(game)
        # A user's game need not take these: they are attributes of every game.
        added = FEEDBACK_DEFAULTS.keys() - inspect.signature(entry.game).parameters.keys()
        own = {name: value for name, value in settings.items() if name not in added}
        made = construct(entry.game, own, entry.id, [*sorted(added), *beside])
        pass_feedback(made, **{name: settings[name] for name in added & settings.keys()})
        feedback_settings(made)
        return made
    if settings:
        raise InputError(f"a game object takes no further settings: {', '.join(settings)}")
    entry_of(game)
    return game


def sized_for(game: str | Game, settings: Mapping[str, Any], moves: Any) -> dict[str, Any]:
    """The settings, with `d` taken from moves to replay unless it is given."""
    replayed = isinstance(moves, Trace | np.ndarray) or library_of(moves)
    if not isinstance(game, str) or not replayed or "d" in settings:
        return dict(settings)
    if "d" not in inspect.signature(entry_named(game).game).parameters:
        return dict(settings)
    shape = np.shape(reading_of(moves).trace() if library_of(moves) else moves)
    return {**({"d": shape[1]} if len(shape) == 2 else {}), **settings}


def command_line_id(game: Game) -> str | None:
    """How the command line finds this game, if it can."""
    entry = entry_of(game)
    if type(game) is not entry.game or entry.name not in GAMES:
        return None
    home = "" if is_shipped(game) else source_of(entry.game)
    return None if home is None else home + entry.id
