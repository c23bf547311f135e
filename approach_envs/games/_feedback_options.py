"""The options `feedback` and `delay`, which every game has.

They are plain attributes. But a user's class may use either name for something else, such as the
latency of a link. It then keeps that attribute, and the option can only be passed as an argument.
"""

import dis
import functools
import inspect
import itertools
import numbers
from typing import Any

from approach_envs.basics import _limits
from approach_envs.basics._checks import choice, whole

FEEDBACK_DEFAULTS = {"feedback": "full", "delay": 0}
_TYPES = {"feedback": str, "delay": numbers.Integral}


class _DefaultFeedback(str): ...


class _DefaultDelay(int): ...


# Defaults for constructors, which can be told from the same values passed as arguments.
FULL, NO_DELAY = _DefaultFeedback("full"), _DefaultDelay(0)


def checked_feedback(name: str, value: Any) -> Any:
    if name == "delay":
        return whole(name, value, 0, _limits.DELAY)
    return choice(name, value, ("full", "bandit"))


def pass_feedback(game: Any, **options: Any) -> None:
    """Give a game the options that were passed as arguments."""
    kind: type = type(game)
    defined, used = _names_in(kind)
    for name, value in options.items():
        value = checked_feedback(name, value)
        if name not in defined & _names_taken(game):
            vars(game)[name] = value
        if name in used:  # the class may overwrite the attribute later
            vars(game)[f"_passed_{name}"] = value


def init_feedback(game: Any, **options: Any) -> None:
    """The same for a constructor, whose defaults must not hide the constants of a subclass."""
    for name, value in options.items():
        if not isinstance(value, _DefaultFeedback | _DefaultDelay):
            pass_feedback(game, **{name: value})


def feedback_settings(game: Any) -> dict[str, Any]:
    """The options of a game or result, checked, unless they are the defaults."""
    taken, settings = _names_taken(game), {}
    for name, default in FEEDBACK_DEFAULTS.items():
        value = getattr(game, f"_passed_{name}" if name in taken else name, default)
        if value is not default and (value := checked_feedback(name, value)) != default:
            settings[name] = value
    return settings


def is_bandit(game: Any) -> bool:
    return "feedback" in feedback_settings(game)


def delay_of(game: Any) -> int:
    return int(feedback_settings(game).get("delay", 0))


def _names_taken(game: Any) -> frozenset[str]:
    """The names that the game's class uses for something else."""
    kind: type = type(game)
    defined, used = _names_in(kind)
    if not used:
        return used
    by_class = "feedback" in defined
    value = getattr(game, "feedback", None) if by_class else vars(game).get("feedback")
    if isinstance(value, str) and (value == "full" or "bandit" in value.lower()):
        return frozenset() if by_class else used & defined  # whoever set that knows the options
    return used


@functools.lru_cache(maxsize=256)
def _names_in(kind: type) -> tuple[frozenset[str], frozenset[str]]:
    """The names that a user's class defines, and those that it makes use of.

    A constant such as `delay = 3` that no method reads can only be meant as the option. So can a
    name that the class does not define, and reads only to report its settings.
    """
    defined: set[str] = set()
    used, reported = set[str](), set[str]()
    for base in kind.__mro__:
        if base.__module__.partition(".")[0] in ("approach_envs", "abc", "builtins"):
            continue
        defined |= vars(base).keys() | inspect.get_annotations(base).keys()
        for name, member in vars(base).items():
            if not isinstance(member, _TYPES.get(name, object)):
                used.add(name)
            for before, step in itertools.pairwise(_instructions(member)):
                if before.opname == "LOAD_ATTR" and before.argval != "__class__":
                    continue  # it is another object's, as in `self.link.delay`
                if step.opname in ("LOAD_ATTR", "STORE_ATTR"):
                    (reported if name == "settings" else used).add(step.argval)
                if step.opname == "STORE_ATTR":
                    defined.add(step.argval)
    defined &= FEEDBACK_DEFAULTS.keys()
    return frozenset(defined), frozenset(used & FEEDBACK_DEFAULTS.keys() | reported & defined)


def _instructions(member: Any) -> list[dis.Instruction]:
    """The bytecode of a method or property, with that of the functions inside it."""
    if isinstance(member, property | functools.cached_property):
        member = member.fget if isinstance(member, property) else member.func
    code = getattr(inspect.unwrap(member), "__code__", member)
    if not inspect.iscode(code):
        return []
    inner = [step for each in code.co_consts for step in _instructions(each)]
    return [*dis.get_instructions(code), *inner]
