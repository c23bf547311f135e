"""Refusals that options may resolve. An option is suggested only after it has been tried."""

import shlex
from collections.abc import Callable, Mapping
from typing import Any

from approach_envs.basics._checks import InputError

Changes = dict[str, Any]  # options of `read_trace`
Remedy = tuple[Changes, str]  # and what they do, as "to leave the round out"

_TRIALS = 6  # for each remedy, since it may lead to further questions
_HOLDS_GAPS = "(where a gap means that a machine was down, replace hold with timeout)"


class AmbiguousTraceError(InputError):
    """Why a file cannot be read as it is, with the options that might help.

    `otherwise` is for when none of them does: advice in words, or a last remedy to try.
    """

    def __init__(self, cause: str, *remedies: Remedy, otherwise: str | Remedy = "") -> None:
        super().__init__(cause)
        self.remedies, self.otherwise = remedies, otherwise

    def with_advice(self, attempt: Callable[[Changes], object]) -> InputError:
        """The refusal for users, with those remedies under which `attempt` succeeds."""
        offers = []
        for changes, effect in self.remedies:
            if (complete := _completed(changes, attempt)) is not None:
                if complete.get("gaps") == "hold" and "gaps" not in changes:
                    effect = f"{effect or 'to read it'} {_HOLDS_GAPS}"
                offers.append(f"{shlex.join(as_flags(complete))} {effect}".rstrip())
        if not offers and not isinstance(self.otherwise, str):
            return AmbiguousTraceError(str(self), self.otherwise).with_advice(attempt)
        advice = f"Give {', or '.join(offers)}" if offers else self.otherwise
        return InputError(f"{self}. {advice}" if advice else str(self))


def _completed(changes: Changes, attempt: Callable[[Changes], object]) -> Changes | None:
    """`changes`, with whatever else the file then needs; or None if it still cannot be read."""
    waiting = [changes]
    for _ in range(_TRIALS):
        if not waiting:
            break
        trial = waiting.pop()
        try:
            attempt(trial)
        except AmbiguousTraceError as error:
            further = [trial | more for more, _ in reversed(error.remedies)]
            waiting += [each for each in further if each != trial and _keeps(each, changes)]
        except InputError:
            continue
        else:
            return trial
    return None


def _keeps(trial: Changes, changes: Changes) -> bool:
    """Whether `trial` still does what `changes` were said to do. Lists may be mended."""
    return all(isinstance(value, list) or trial[name] == value for name, value in changes.items())


def as_flags(options: Mapping[str, Any]) -> list[str]:
    """Options of `read_trace` as the words of a command line."""
    words = []
    for name, value in options.items():
        texts = [str(each) for each in (value if isinstance(value, list) else [value])]
        if isinstance(value, bool):
            words.append(f"--{name}" if value else f"--no-{name}")
        elif any(text.startswith("-") for text in texts):
            words.append(f"--{name}={','.join(texts)}")
        else:
            words += [f"--{name}", *texts]
    return words
