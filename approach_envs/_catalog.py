"""The one lookup from names to games and agents. `_shipped.py` fills it."""

import dataclasses
import importlib
import importlib.util
import inspect
import os
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import gymnasium
import numpy as np
import pettingzoo

from approach_envs._checks import InputError, unknown
from approach_envs._settings import construct
from approach_envs.games._game import Game
from approach_envs.traces._trace import Trace

if TYPE_CHECKING:
    from approach_envs.agents._base import Adversary, Learner
    from approach_envs.agents.learners.reductions._base import BaseReduction

Makers = dict[str, Callable[[], Any]]


@dataclasses.dataclass(frozen=True)
class Entry:
    """A row of the table of games."""

    name: str
    game: type[Game]
    reduction: Callable[[Any], "BaseReduction"] | None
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


def register(
    name: str,
    game: type[Game],
    reduction: Callable[[Any], "BaseReduction"] | None = None,
    *,
    learners: Mapping[str, Callable[[], Any]] | None = None,
    adversaries: Mapping[str, Callable[[], Any]] | None = None,
) -> None:
    """Give a game the environments `NAME-v0` and `NAMEAdversary-v0`, agents and commands.

    Args:
        name: Letters and digits, such as `"Tracking"`.
        game: A subclass of `Game`. Its arguments become those of the environments.
        reduction: A subclass of `agents.Reduction`, without which the game has no FTRL.
        learners, adversaries: More agents for this game alone, as classes by name.
    """
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z]\w*", name):
        raise InputError(f"a game's name is letters and digits with no version, not {name!r}")
    if not (inspect.isclass(game) and issubclass(game, Game)):
        raise InputError(f"game must be a subclass of Game, not {game!r}")
    known = GAMES.get(name)
    if known and known.game.__qualname__ != game.__qualname__:
        raise InputError(f"the name {name!r} is taken by {known.game.__qualname__}")
    entry = Entry(name, game, reduction, dict(learners or {}), dict(adversaries or {}))
    GAMES[name] = entry
    if known:  # a module that ran twice, as in a notebook; the ids find the new row
        return
    for env_id, side in ((entry.id, "learner"), (entry.adversary_id, "adversary")):
        gymnasium.register(
            env_id,
            entry_point="approach_envs.envs._gymnasium:SingleEnv",
            vector_entry_point="approach_envs.envs._gymnasium:BatchEnv",
            disable_env_checker=True,  # it warns of every vector reward
            order_enforce=False,  # the environment does that itself
            kwargs={"game": name, "side": side},
        )
    for kind, adapter in (("aec", "TurnEnv"), ("parallel", "SimultaneousEnv")):
        path = f"approach_envs.envs._pettingzoo:{adapter}"
        pettingzoo.register(kind, entry.id, path, kwargs={"game": name})


def entry_named(name: str) -> Entry:
    """The row for `GlobalCost`, either of its ids, or `module:ID` or `file.py:ID`."""
    source, _, name = str(name).rpartition(":")
    if source:
        load_module(source)
    for entry in GAMES.values():
        if name in (entry.name, entry.id, entry.adversary_id):
            return entry
    raise unknown("game", name, [entry.id for entry in GAMES.values()])


def entry_of(game: Game) -> Entry:
    """The row of the game's class or its nearest parent; a bare one if there is none."""
    if not isinstance(game, Game):
        raise InputError(f"game must be a Game, such as ae.GlobalCost(), not {game!r}")
    by_class = {entry.game: entry for entry in GAMES.values()}
    rows = [by_class[parent] for parent in type(game).__mro__ if parent in by_class]
    return rows[0] if rows else Entry(type(game).__name__, type(game), None, {}, {})


def make_game(game: str | Game, settings: Mapping[str, Any], beside: Iterable[str] = ()) -> Game:
    """`beside` names the caller's own arguments, which an unknown setting may have meant."""
    if isinstance(game, str):
        entry = entry_named(game)
        return construct(entry.game, settings, entry.id, beside)
    if settings:
        raise InputError(f"a game object takes no further settings: {', '.join(settings)}")
    entry_of(game)
    return game


def sized_for(game: str | Game, settings: Mapping[str, Any], moves: Any) -> dict[str, Any]:
    """The settings, with `d` taken from moves to replay unless it is given."""
    if isinstance(game, str) and isinstance(moves, Trace | np.ndarray) and np.ndim(moves) == 2:
        takes_d = "d" in inspect.signature(entry_named(game).game).parameters
        return {**({"d": np.shape(moves)[1]} if takes_d else {}), **settings}
    return dict(settings)


def reduction_for(game: Game) -> "BaseReduction":
    reduction = entry_of(game).reduction
    if reduction is None:
        raise InputError(
            f"{game!r} has no oracle, so no FTRL: call ae.register(name, game, reduction)"
        )
    return reduction(game)


def load_module(source: str) -> Any:
    """A module by its name, or by the path of its file. The current folder is searched too."""
    path = Path(source).resolve()
    is_file = source.endswith(".py")
    if is_file and not path.is_file():
        raise InputError(f"there is no file {source}")
    folder = str(path.parent) if is_file else os.getcwd()
    if folder not in sys.path:
        sys.path.append(folder)
    try:
        return _run_file(path) if is_file else importlib.import_module(source)
    except Exception as error:
        raise InputError(f"cannot import {source}: {type(error).__name__}: {error}") from error


def _run_file(path: Path) -> Any:
    name = "_user_" + re.sub(r"\W", "_", str(path))
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec is not None and spec.loader is not None
        module = sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(module)
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def load_object(spec: str) -> Any:
    """What `module:name` or `file.py:name` names."""
    source, _, name = spec.rpartition(":")
    module = load_module(source)
    if not hasattr(module, name):
        raise unknown(f"name in {source}:", name, [n for n in vars(module) if n[0] != "_"])
    return getattr(module, name)


def _resolved(spec: Any, side: str, makers: Makers) -> Any:
    if isinstance(spec, str):
        if spec not in makers and ":" not in spec:
            raise unknown(side, spec, makers)
        spec = makers[spec]() if spec in makers else load_object(spec)
    if inspect.isclass(spec):
        from approach_envs.agents._rounds import guarded

        return guarded(side, 0, construct, spec, {}, f"the {side} {spec.__name__}")
    return spec


def is_model(spec: Any) -> bool:
    return all(hasattr(spec, name) for name in ("predict", "observation_space", "action_space"))


def learner_for(game: Game, spec: Any) -> "Learner":
    from approach_envs.agents import _base, _functions
    from approach_envs.agents.rl._models import ModelLearner

    spec = _resolved(spec, "learner", LEARNERS | entry_of(game).learners)
    if isinstance(spec, _base.Learner):
        return spec
    if is_model(spec):
        return ModelLearner(spec)
    if callable(spec):
        return _functions.FunctionLearner(spec)
    raise InputError(
        "a learner must be a name, a Learner, a Stable-Baselines3 model or a function of a view, "
        f"not {type(spec).__name__}"
    )


def adversary_for(game: Game, spec: Any, windows: bool = False) -> "Adversary":
    """`windows` makes a trace replay from a random round."""
    from approach_envs.agents import Replay, TrainedAdversary, _base, _functions
    from approach_envs.agents.rl._models import ModelAdversary

    makers = ADVERSARIES | entry_of(game).adversaries
    is_path = isinstance(spec, str) and spec not in makers and "." in spec and ":" not in spec[2:]
    if is_path or isinstance(spec, os.PathLike):
        from approach_envs.traces._read import read_trace

        spec = TrainedAdversary.load(spec) if Path(spec).suffix == ".npz" else read_trace(spec)
    spec = _resolved(spec, "adversary", makers)
    if isinstance(spec, _base.Adversary):
        return spec
    if is_model(spec):
        return ModelAdversary(spec)
    if callable(spec):
        return _functions.FunctionAdversary(spec)
    if isinstance(spec, list | tuple | np.ndarray) or hasattr(spec, "__array__"):
        return Replay(spec, windows=windows and isinstance(spec, Trace))
    raise InputError(
        "an adversary must be a name, an Adversary, a Stable-Baselines3 model, a function of a "
        f"view, an array or a trace, not {type(spec).__name__}"
    )


def name_of(spec: Any) -> str:
    """What results call an agent."""
    if isinstance(spec, str | os.PathLike):
        return os.fspath(spec)
    if isinstance(spec, list | tuple | np.ndarray | Trace):
        return "replay"
    return getattr(spec, "__name__", type(spec).__name__)


def source_of(thing: Any) -> str | None:
    """`file.py:` for a function or class at the top of a file."""
    module = sys.modules.get(getattr(thing, "__module__", ""))
    path = getattr(module, "__file__", None) or ""
    at_top = getattr(module, getattr(thing, "__name__", ""), None) is thing
    return f"{path}:" if at_top and path.endswith(".py") else None


def command_line_id(game: Game) -> str | None:
    """How the command line finds this game, if it can."""
    entry = entry_of(game)
    if type(game) is not entry.game or entry.name not in GAMES:
        return None
    home = "" if game._trusted else source_of(entry.game)
    return None if home is None else home + entry.id
