"""The options of `read_trace`, checked."""

import math
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from approach_envs.basics._checks import InputError, choice, flag, real_array

Column = str | int
_PARSING = ("header", "delimiter", "decimal", "encoding", "sheet", "table", "missing")
ACCEPTING_GAPS = ("hold", "drop", "timeout")
_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@dataclass
class Options:
    columns: Any = None
    time: Column | None = None
    machine: Column | None = None
    gaps: str | None = None
    header: bool | None = None
    delimiter: str | None = None
    decimal: str | None = None
    dates: str | None = None
    encoding: str | None = None
    sheet: Column | None = None
    table: Column | None = None
    machines: Any = None
    missing: Any = None
    truth: Any = None
    scale: Any = None  # a positive number, "max" or "range"
    costs: bool = False
    where: Any = None  # conditions, each written as COLUMN=VALUE
    clip: bool = False

    def __post_init__(self) -> None:
        given = self.scale
        self.scale, self.costs = _checked_scale(self.scale), flag("costs", self.costs)
        self.clip = flag("clip", self.clip)
        if self.clip and (given is None or isinstance(self.scale, str)):
            raise InputError("--clip needs a number for --scale, at which to cap the values")
        self.missing = [_mark(each) for each in _listed(self.missing)]
        if isinstance(self.where, Mapping):
            self.where = [f"{column}={value}" for column, value in self.where.items()]
        self.where = _listed(self.where)
        if not all(isinstance(each, str) and "=" in each for each in self.where):
            raise InputError(f"--where takes COLUMN=VALUE, as in metric=cpu, not {self.where!r}")
        if isinstance(self.truth, list | tuple):
            self.truth = real_array("truth", self.truth, 1)
        elif isinstance(self.truth, numbers.Number):
            self.truth = _name_or_position("truth", self.truth)
        for option in ("columns", "machines"):
            if getattr(self, option) is not None:
                picks = [_name_or_position(option, x) for x in _listed(getattr(self, option))]
                setattr(self, option, picks)
                if not picks:
                    raise InputError(f"{option} is empty: name at least one")
        for option in ("time", "machine", "sheet", "table"):
            if getattr(self, option) is not None:
                setattr(self, option, _name_or_position(option, getattr(self, option)))
        if self.gaps is not None:
            choice("--gaps", self.gaps, (*ACCEPTING_GAPS, "refuse"))
        if self.gaps == "timeout" and self.truth is not None:
            raise InputError("--gaps timeout is for latencies or loads. With --truth, hold or drop")
        if self.dates is not None:
            choice("--dates", self.dates, ("dmy", "mdy", "ymd"))
        if self.header is not None:
            self.header = flag("header", self.header)
        if self.decimal is not None:
            self.decimal = {"comma": ",", "point": "."}.get(str(self.decimal), self.decimal)
            if self.decimal not in (".", ","):
                raise InputError(f"--decimal must be 'point' or 'comma', not {self.decimal!r}")
        if self.delimiter is not None:
            mark = _DELIMITERS.get(str(self.delimiter), self.delimiter)
            if not isinstance(mark, str) or len(mark) != 1 or mark.isalnum() or mark in '"\r\n\0':
                raise InputError(
                    "--delimiter must be 'comma', 'semicolon', 'tab', 'space' or one "
                    f"punctuation mark, not {self.delimiter!r}"
                )
            self.delimiter = mark
        if self.encoding is not None:
            try:
                "a".encode(self.encoding)
            except (LookupError, TypeError, ValueError):
                raise InputError(
                    f"unknown --encoding {self.encoding!r}. Examples: utf-8, utf-16, cp1252, gbk"
                ) from None

    def for_parsing(self) -> "Options":
        """Only the options that decide how a file becomes a table."""
        return Options(**{name: getattr(self, name) for name in _PARSING})

    def marks(self, decimal: str | None = None) -> set[str]:
        """What stands for a missing value. Commas part several, unless they are decimal."""
        parts = [part.strip() for mark in self.missing for part in mark.split(",")]
        return {*self.missing, *(parts if decimal != "," else ())}


def _listed(value: Any) -> list[Any]:
    several = isinstance(value, Iterable) and not isinstance(value, str)
    return list(value) if several else [] if value is None else [value]


def _mark(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
        raise InputError(f"missing takes numbers or words, not {value!r}")
    return str(value).strip()


def _checked_scale(scale: Any) -> float | str:
    """The command line gives numbers as text."""
    if isinstance(scale, str) and scale.strip().lower() in ("max", "range"):
        return scale.strip().lower()
    value = 1.0 if scale is None else math.nan
    if isinstance(scale, str | numbers.Real) and not isinstance(scale, bool):
        try:
            value = float(scale)
        except (ValueError, OverflowError):
            value = math.nan
    if not 0 < value < math.inf:
        raise InputError(f"--scale must be a positive number, 'max' or 'range', not {scale!r}")
    return value


def _name_or_position(option: str, value: Any) -> Column:
    if isinstance(value, str):
        return value
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{option} takes a name or a position counted from 1, not {value!r}")
    return int(value)
