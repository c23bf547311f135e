"""Changing an environment that is already made: the opponent changes, and all else warns."""

import inspect
import sys
import warnings
from collections.abc import Mapping
from typing import Any, ClassVar

import gymnasium

from approach_envs.basics._checks import InputError
from approach_envs.envs._episodes import OWN_ARGUMENTS, Episodes

# PettingZoo's own checkers pass the first, to see that options are accepted.
_CHECKERS_OPTIONS = ("options",)
_FIXED = ("game", "render_mode", "reward_dim")
_ARGUMENTS = {"opponent", "opponents", "feedback", "delay", "sample", "d", "p", "m", "phi"}
_ARGUMENTS |= {"norm", "family", "payoffs", "target", "distance", "player", *OWN_ARGUMENTS}
_LIBRARIES = ("gymnasium.", "stable_baselines3.")


class Assignable:
    """An adapter on which no assignment and no option of `reset` is silently ignored."""

    _episodes: Episodes
    _attributes: frozenset[str] | None = None  # those that it reads, once it is made
    _later_attributes: ClassVar[tuple[str, ...]] = ()  # others, which may be set after that

    def _finish_making(self) -> None:
        self._attributes = frozenset([*dir(self), *self._later_attributes])

    @property
    def opponent(self) -> Any:
        """Who plays the other side from the next reset: a name, a `Pool` or a snapshot."""
        return self._opponent_named("opponent")

    @property
    def opponents(self) -> Any:
        """The same in a normal-form game."""
        return self._opponent_named("opponents")

    def _opponent_named(self, name: str) -> Any:
        if name != self._episodes.opponent_argument:
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        return self._episodes.opponent

    def __setattr__(self, name: str, value: Any) -> None:
        if name[0] != "_" and self._attributes is not None:
            if name == self._episodes.opponent_argument:
                self._episodes.set_opponent(value)
                return
            fixed = name in _FIXED and value != getattr(self, name, value)
            opposing = name in ("opponent", "opponents")
            if fixed or opposing or name not in self._attributes:
                warnings.warn(f"assigning `{name}` has no effect. {self._advice()}", stacklevel=2)
            if opposing:
                return
        super().__setattr__(name, value)

    def _advice(self) -> str:
        argument = self._episodes.opponent_argument
        only = f"Only `{argument}` can be changed; for" if argument else "For"
        return f"{only} other arguments, make a new environment"

    def _take_options(self, options: Any, handled: tuple[str, ...] = ()) -> None:
        """Act on the options of a `reset`, but for those that the caller has `handled`."""
        if options is None:
            return
        if not isinstance(options, Mapping):
            raise InputError(f"options must be a dict, not {options!r}")
        for name, value in options.items():
            if name == self._episodes.opponent_argument:
                self._episodes.set_opponent(value)
            elif name not in (*handled, *_CHECKERS_OPTIONS):
                warnings.warn(f"the option {name!r} has no effect. {self._advice()}", stacklevel=3)

    def _take_from_wrappers(self) -> None:
        """Take over what was assigned to the libraries' wrappers through which `reset` came.

        Stable-Baselines3's `set_attr` assigns to the outermost wrapper, which is usually its
        `Monitor`. An environment has no link to its wrappers, but they are the callers of `reset`.
        """
        frame = sys._getframe(2)  # noqa: SLF001 (Python's own function)
        while frame.f_back and frame.f_code.co_name in ("reset", "step"):
            caller, frame = frame.f_locals.get("self"), frame.f_back
            foreign = type(caller).__module__.startswith(_LIBRARIES)  # a user's may use the names
            if foreign and isinstance(caller, gymnasium.Wrapper) and caller.unwrapped is self:
                for name in vars(caller).keys() & _ARGUMENTS:
                    if not _belongs_to(type(caller), name):
                        setattr(self, name, vars(caller).pop(name))


def _belongs_to(wrapper: type, name: str) -> bool:
    """Whether the wrapper has its own use for the name, as `DelayObservation` has for `delay`."""
    return hasattr(wrapper, name) or name in inspect.signature(wrapper).parameters


def episodes_of(env: Assignable) -> Episodes:
    return vars(env)["_episodes"]
