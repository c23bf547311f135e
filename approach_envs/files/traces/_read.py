"""Reading a trace."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from approach_envs.basics._checks import InputError, numeric
from approach_envs.files.traces._inputs import Inputs
from approach_envs.files.traces._options import Options
from approach_envs.files.traces._reading import Reading
from approach_envs.files.traces._trace import Trace

_WARNINGS = 12
_FLAGS_IN_PYTHON = 'In Python, each flag is an argument of read_trace: --gaps hold is gaps="hold".'


def read_trace(
    paths: Any,
    *,
    columns: str | int | Iterable[str | int] | None = None,
    scale: float | str | None = None,
    costs: bool = False,
    time: str | int | None = None,
    machine: str | int | None = None,
    gaps: str | None = None,
    header: bool | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    table: str | int | None = None,
    machines: str | int | Iterable[str | int] | None = None,
    missing: str | float | Iterable[str | float] | None = None,
    truth: Any = None,
    where: str | Iterable[str] | Mapping[Any, Any] | None = None,
    clip: bool = False,
) -> Trace:
    """Read recorded loads, latencies or prices, to replay as an adversary's moves.

    A file is delimited text, .xlsx, .npy, Parquet, .mat or JSON, gzipped or not. Load any other
    format into a pandas or Polars frame. The layout is detected, and `describe()` on the result
    says what was found.

    Args:
        paths: A file or frame, or one for each machine, aligned by time. Patterns expand.
        columns: The columns of values, by name, group, pattern, or position from 1.
        scale: A positive number that divides the values; `"max"` for their largest size; or
            `"range"`, which maps the least and the largest to 0 and 1, and in play to the ends of
            the game's range.
        costs: Negate the values, for games that maximise.
        time: The column of times or row numbers.
        machine: The column that names each row's machine, if a row holds only one machine's value.
        gaps: `"hold"` the last value, `"drop"` the round, or `"refuse"`. With `"timeout"`, a gap
            counts as the largest value, or as `scale` (1 by default) if that is larger. By default
            an empty cell is refused, and a few samples missing from an aligned series are held.
        header: Whether a row names the columns.
        delimiter: `"comma"`, `"semicolon"`, `"tab"`, `"space"`, or the character itself.
        decimal: The decimal mark, `"point"` or `"comma"`.
        dates: The order in dates such as 01/02/2024: `"dmy"`, `"mdy"` or `"ymd"`.
        encoding: The text encoding, such as `"cp1251"`.
        sheet: The sheet of a workbook, by name or by position from 1.
        table: One of several tables in a file, by position or title; or a .mat file's variable.
        machines: The machines to play, by their names in the trace, pattern or position.
        missing: Numbers or words that stand for a missing value, such as -99.99.
        truth: A file, column, series or array of what the columns forecast. The values are then
            absolute errors, which are played as costs.
        where: The rows to read, such as one metric's: `"metric=cpu"` or `{"metric": "cpu"}`.
        clip: Cap the size of the values at `scale`, so that a long timeout counts as that number.

    Returns:
        A `Trace`, which `play` takes as an adversary.

    Raises:
        InputError: The file is damaged, or can be read in two ways. The message then names the
            option that decides.

    Example:
        >>> from pathlib import Path
        >>> import approach_envs as ae
        >>> _ = Path("cpu.csv").write_text("east,west\\n20,60\\n30,50\\n")
        >>> ae.read_trace("cpu.csv", scale=100).values
        array([[0.2, 0.6],
               [0.3, 0.5]])
    """
    given = locals()
    try:
        trace = reading_of(given.pop("paths"), **given).trace()
    except InputError as error:
        if " --" in str(error):
            error.add_note(_FLAGS_IN_PYTHON)
        raise
    for warning in trace.warnings[:_WARNINGS]:
        warnings.warn(warning, stacklevel=2)
    return trace


def replayed_frame(frame: Any, width: int) -> Trace:
    """A frame as the moves of a game that has `width` entries in a move.

    One that is all numbers and has that width is played as it stands, like an array.
    """
    shape = getattr(frame, "shape", ())
    plain = numeric(frame) if shape[1:] == (width,) else None
    if plain is None:
        return read_trace(frame)
    trace = reading_of(frame, columns=range(1, width + 1), gaps="refuse").trace()
    if np.array_equal(trace.values, plain):
        return trace
    warnings.warn(
        "the frame has its newest row first, and is played in that order. "
        "Pass read_trace(frame) to play the oldest first",
        stacklevel=2,
    )
    return trace[::-1]


def reading_of(paths: Any, **options: Any) -> Reading:
    """What `read_trace` would do, for callers who show its findings themselves."""
    checked = Options(**options)
    return Reading(Inputs(paths, checked.truth), checked)
