"""Missing values: empty cells, and numbers that may stand for them."""

import re
from typing import Any

import numpy as np

from approach_envs.basics._checks import Array
from approach_envs.files.traces._ambiguity import AmbiguousTraceError, Remedy
from approach_envs.files.traces._series import Series

HOLD: Remedy = {"gaps": "hold"}, "to repeat the value before"
DROP: Remedy = {"gaps": "drop"}, "to leave the round out"
TIMEOUT: Remedy = {"gaps": "timeout"}, "if the machine was down"
_PICKED = 20
_MANY = 20  # beside so many positive values, even a single −1 is suspect
_NINES = re.compile(r"(?:-99|999)9*(?:\.9+)?")


def close_gaps(series: list[Series], gaps: str | None, names: list[str]) -> dict[str, Any] | None:
    """Fill or drop empty cells, in place, as `gaps` says. `names` are the machines'.

    Timeouts stay empty, since their value depends on all the others: see `count_as_timeouts`.
    """
    holes = [np.isnan(one.values) for one in series]
    count = sum(int(hole.sum()) for hole in holes)
    if not count:
        return None
    if gaps == "timeout":
        return {"cells": count, "were": "timeouts"}
    every = np.hstack(holes)
    if gaps not in ("hold", "drop"):
        one, hole = next(pair for pair in zip(series, holes, strict=True) if pair[1].any())
        raise AmbiguousTraceError(
            _first_gap(one, hole, count), HOLD, DROP, TIMEOUT, *_only_whole(names, every)
        )
    # Nothing can be held before a machine's first value, so play starts when all have begun.
    lacking = every if gaps == "drop" else np.logical_and.accumulate(every)
    kept = np.asarray(~lacking.any(axis=1))
    if not kept.any():
        raise AmbiguousTraceError(
            f"{series[0].source.name}: every round has a gap, so --gaps {gaps} leaves none",
            *[HOLD] * (gaps == "drop"),
            *_only_whole(names, lacking),
        )
    for one, hole in zip(series, holes, strict=True):
        if gaps == "hold":
            rows = np.where(hole, 0, np.arange(len(hole))[:, None])
            one.values = np.take_along_axis(one.values, np.maximum.accumulate(rows), axis=0)
        one.keep(kept)
    if gaps == "drop":
        return {"cells": count, "were": "dropped"}
    late = {} if kept[0] else {"first_rounds_dropped": int(kept.argmax())}
    return {"cells": count, "were": "held", **late}


def count_as_timeouts(values: Array, scale: float | str) -> None:
    """Fill empty cells, in place, with the largest value, or with `scale` if that is larger."""
    holes = np.isnan(values)
    least = -np.inf if isinstance(scale, str) else scale
    values[holes] = values.max(where=~holes, initial=least)


def _only_whole(names: list[str], holes: Array) -> list[Remedy]:
    whole = [name for name, hole in zip(names, holes.T, strict=False) if not hole.any()]
    return picking(whole, "no gaps")


def picking(names: list[str], trait: str) -> list[Remedy]:
    """The remedy of playing only these machines, which have `trait`."""
    some = f"{_PICKED} of " * (len(names) > _PICKED)
    effect = f"to play {some}the {len(names):,} with {trait}"
    return [({"machines": names[:_PICKED]}, effect)] * (len(names) > 1)


def _first_gap(one: Series, hole: Array, count: int) -> str:
    row, k = divmod(int(hole.argmax()), len(one.names))
    line, column = int(one.lines[row]), one.columns[k]
    written = one.source.cell(line, column)
    return (
        f"{one.source.place(line, column, one.names[k])}: a value is missing"
        + (f" (the cell reads {written!r})" if written else "")
        + (f", the first of {count:,}" if count > 1 else "")
    )


@np.errstate(over="ignore")
def likely_missing_marks(values: Array) -> list[str]:
    """Values that look like marks for missing ones: they stand apart, and are nines or recur."""
    found = []
    for sign in (1, -1):
        rest = sign * values.ravel()
        for _ in range(2):
            extreme = rest.min()
            count, rest = int((rest == extreme).sum()), rest[rest > extreme]
            if len(rest) < 2:
                break
            value, nearest, farthest = sign * extreme, rest.min(), rest.max()
            nines = _NINES.fullmatch(f"{value:.7g}") and nearest - extreme > abs(value) / 5
            far = nearest - extreme > 20 * (farthest - nearest) or value < 0 < sign * nearest
            error_code = value == -1 and sign * nearest > 0 and len(rest) >= _MANY
            recurs = far and (count > 1 or error_code) and value % 1 == 0 and value not in (0, 1)
            if not (nines or (recurs and _interrupts(values, value))):
                break
            found.append(f"{value:.7g}" if nines else f"{value:.17g}")
    return found


def likely_failure_code(values: Array) -> str | None:
    """A lowest value, such as 0 or −1, that is rare and stands apart from the positive others.

    An idle machine may really have a load of 0, so this is too weak a sign for a warning.
    """
    code = values.min()
    rest = values[values > code]
    if code > 0 or 4 * len(rest) < 3 * values.size or rest.min() <= 0:
        return None
    apart = code < 0 or 10 * rest.min() > np.median(rest)
    return f"{code + 0.0:.15g}" if apart and abs(code - round(code)) < 1e-9 else None


def _interrupts(values: Array, mark: float) -> bool:
    """Whether `mark` stands among values that vary, and not in a column of its own."""
    column = values[:, (values == mark).any(axis=0).argmax()]
    return len(np.unique(column[column != mark][:1000])) > 1
