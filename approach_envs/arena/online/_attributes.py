"""Saving any learner: by its attributes, and those of the objects that it plays with.

To load, a new learner is reset and then given the saved values. So of the package's own objects
only what play has changed is saved, and what follows from the game never is.
"""

import functools
import hashlib
import inspect
import itertools
import json
from collections.abc import Iterator
from types import CellType
from typing import Any

import numpy as np

from approach_envs.agents._functions import FunctionLearner
from approach_envs.agents._per_run import PerRun
from approach_envs.agents._policy import Caller
from approach_envs.agents._pool_players import PoolLearner
from approach_envs.agents._wrapping import Wrapping
from approach_envs.agents.learners._optimizers import Optimizer
from approach_envs.agents.learners.reductions._any_norm import CostGenerator
from approach_envs.agents.learners.reductions._own import Reduction
from approach_envs.arena.online._plain_values import Encoder, NotPlainError, decode
from approach_envs.basics._checks import Array, InputError
from approach_envs.games._game import Game
from approach_envs.games._state import State
from approach_envs.rounds._players import Learner

# Whoever loads gives these, or makes them anew.
_GIVEN = (Game, Reduction, CostGenerator, Caller, Wrapping)
_ADVICE = (
    "Keep state in a Learner's attributes, as numbers, text, NumPy arrays and generators, or lists "
    "and dicts of those; or give it state_dict() and load_state_dict(values)"
)


class Attributes:
    """The state of some objects, by name. They must have just been reset."""

    def __init__(self, **roots: Any) -> None:
        self._roots = roots
        self._digests: dict[tuple[str, str], bytes | None] = {}
        self._remade: dict[tuple[str, str], Any] = {}
        self._functions = {path: _kept_by_function(holder) for path, holder in self._holders()}
        for path, holder in self._holders():
            for name, value in vars(holder).items():
                if _is_ours(holder):
                    self._digests[path, name] = _digest(value)
                elif _has_no_state_to_lose(value):
                    self._remade[path, name] = value

    def _holders(self) -> Iterator[tuple[str, Any]]:
        """Each object whose attributes can change in play, once, with the path to it."""
        queue, met = list(self._roots.items()), set()
        for path, holder in queue:
            if id(holder) not in met:
                met.add(id(holder))
                yield path, holder
                inner = {} if _saves_itself(holder) else vars(holder)
                if isinstance(holder, PoolLearner):
                    inner = inner | {f"_members.{i}": x for i, x in enumerate(inner["_members"])}
                queue += [(f"{path}.{k}", inner[k]) for k in sorted(inner) if _holds(inner[k])]

    def saved(self, encoder: Encoder) -> dict[str, Any]:
        """JSON with each holder's values. What would be lost is refused."""
        found: dict[str, dict[str, Any]] = {}
        for path, holder in self._holders():
            if isinstance(holder, PerRun):
                raise InputError(f"a PerRun cannot be saved: its state is in a closure. {_ADVICE}")
            if (kept := _kept_by_function(holder)) != self._functions.get(path, kept):
                raise InputError(
                    "the learner cannot be saved: it is a function or other callable, and has "
                    f"changed its own variables, which would be lost. {_ADVICE}"
                )
            found[path] = values = {}
            for name, value in _values_of(holder).items():
                key = path, name
                if key in self._digests and _digest(value) == self._digests[key]:
                    continue
                if key in self._remade and value is self._remade[key]:
                    continue
                try:
                    values[name] = encoder.encode(value)
                except NotPlainError as error:
                    raise InputError(
                        f"{type(holder).__name__} cannot be saved: `{name}` holds a {error}, "
                        f"whose state would be lost. {_ADVICE}"
                    ) from None
        return {path: values for path, values in found.items() if values}

    def restore(self, saved: dict[str, Any], arrays: dict[str, Array]) -> None:
        holders = dict(self._holders())
        for path, data in dict(saved).items():
            if path not in holders:
                raise InputError(f"the saved learner has a part that this one lacks: {path}")
            holder = holders[path]
            values = {name: decode(value, arrays) for name, value in dict(data).items()}
            if _saves_itself(holder):
                holder.load_state_dict(values["state_dict"])
                continue
            for name, value in values.items():
                if _is_ours(holder) and not _fits(value, vars(holder).get(name)):
                    raise ValueError(f"{path}.{name} does not fit the game")
            vars(holder).update(values)


def _is_ours(value: Any) -> bool:
    return type(value).__module__.startswith("approach_envs.")


def _saves_itself(holder: Any) -> bool:
    return hasattr(holder, "state_dict") and hasattr(holder, "load_state_dict")


def _holds(value: Any) -> bool:
    of_agents = type(value).__module__.startswith("approach_envs.agents.")
    is_part = of_agents and hasattr(value, "__dict__") and not isinstance(value, _GIVEN)
    return is_part or isinstance(value, Learner | Optimizer | State)


def _has_no_state_to_lose(value: Any) -> bool:
    """Whether it is code, or follows from the game, or is saved as a holder of its own."""
    stateless = inspect.isclass(value) or (inspect.isfunction(value) and not value.__closure__)
    return stateless or _holds(value) or _is_ours(value) or isinstance(value, _GIVEN)


def _kept_by_function(holder: Any) -> list[bytes | None]:
    """Digests of the plain values in a user's closure, or in an object that is called like one."""
    if not isinstance(holder, FunctionLearner):
        return []
    function = getattr(holder.function, "__self__", holder.function)
    if isinstance(function, functools.partial):
        return [_digest(function.args), _digest(function.keywords)]
    cells = [cell for cell in getattr(function, "__closure__", None) or () if cell != CellType()]
    values = [*getattr(function, "__dict__", {}).values(), *(cell.cell_contents for cell in cells)]
    return [_digest(value) for value in values]


def _values_of(holder: Any) -> dict[str, Any]:
    if _saves_itself(holder):
        return {"state_dict": holder.state_dict()}
    if not _is_ours(holder):
        arrays = [value for value in vars(holder).values() if isinstance(value, np.ndarray)]
        pairs = itertools.combinations(arrays, 2)
        linked = any(one is not other and np.shares_memory(one, other) for one, other in pairs)
        if linked or any(vars(kind).get("__slots__") for kind in type(holder).__mro__):
            cause = "one of its arrays is a view of another" if linked else "it has __slots__"
            raise InputError(f"{type(holder).__name__} cannot be saved: {cause}. {_ADVICE}")
    return vars(holder)


def _digest(value: Any) -> bytes | None:
    """The same for equal plain values, and None for all that are not plain."""
    encoder = Encoder()
    try:
        digest = hashlib.sha256(json.dumps(encoder.encode(value)).encode())
    except NotPlainError:
        return None
    for array in encoder.arrays.values():
        digest.update(array.tobytes())
    return digest.digest()


def _fits(value: Any, at_reset: Any) -> bool:
    """Kernels do not check their indices, so an array must come back as it was made."""
    if not isinstance(at_reset, np.ndarray) or value is None:
        return True
    same_kind = isinstance(value, np.ndarray) and value.dtype == at_reset.dtype
    return same_kind and value.shape == at_reset.shape
