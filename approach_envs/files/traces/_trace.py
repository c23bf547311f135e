"""A sequence of moves read from files, with the story of how it was read."""

import copy
import shlex
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, overload

import numpy as np

from approach_envs.basics._checks import Array, InputError
from approach_envs.basics._console import counted, printable
from approach_envs.files.traces._ambiguity import as_flags
from approach_envs.files.traces._gaps import likely_failure_code
from approach_envs.files.traces._names import listed
from approach_envs.files.traces._table import Source

_NAMED = 12
_DONE = {"dropped": "dropped those rounds", "timeouts": "counted as timeouts"}


@dataclass(frozen=True)
class Origin:
    """Where one column of a trace came from."""

    source: Source
    column: int
    lines: Array  # one for each round that was read

    def __deepcopy__(self, memo: dict[int, Any]) -> "Origin":
        return self  # never changed, and every environment copies its opponent


class Trace:
    """Recorded moves, as `read_trace` gives them. `trace[:3000]` is the first 3,000 rounds.

    Attributes:
        values: An array with a row for each round, already scaled, and negated if they are costs.
        names: The name of each column.
        notes: What was skipped, converted or guessed.
        warnings: Where the reading may not be what was meant.

    Example:
        >>> from pathlib import Path
        >>> import approach_envs as ae
        >>> _ = Path("cpu.csv").write_text("east,west\\n20,60\\n30,50\\n")
        >>> trace = ae.read_trace("cpu.csv", scale=100)
        >>> trace.names, len(trace)
        (('east', 'west'), 2)
    """

    def __init__(
        self,
        values: Array,
        names: Iterable[str],
        origins: Iterable[Origin],
        facts: dict[str, Any],
        notes: Iterable[str],
        warnings: Iterable[str] = (),
    ) -> None:
        self.values = values
        self.names = tuple(names)
        self._origins = tuple(origins)
        self._facts = facts
        self.notes, self.warnings = tuple(notes), tuple(warnings)
        self._rounds_read = len(values)
        self._part = range(len(values))

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        return printable(f"<Trace of {counted(len(self), 'round')}: {listed(self.names)}>")

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype=dtype, copy=copy)

    @overload
    def __getitem__(self, rounds: slice) -> "Trace": ...
    @overload
    def __getitem__(self, rounds: int) -> Array: ...
    def __getitem__(self, rounds: Any) -> Any:
        """A slice of rounds is a trace. Any other index is applied to `values`."""
        if not isinstance(rounds, slice):
            return self.values[rounds]
        part = self._with(np.ascontiguousarray(self.values[rounds]), _part=self._part[rounds])
        if not len(part):
            raise InputError(f"this slice holds none of the trace's {counted(len(self), 'round')}")
        return part

    def _with(self, values: Array, **changes: Any) -> "Trace":
        twin = copy.copy(self)
        vars(twin).update(changes, values=values)
        return twin

    def as_moves(self, low: float, high: float, gains: bool = False) -> "Trace":
        """Convert the values to a game's range, as `play` does. Any value outside it is refused.

        Args:
            low, high: The range of the game's moves. `scale="range"` is stretched to it.
            gains: Whether the game's moves are gains. Errors against a truth are then negated.

        Returns:
            A trace with the values that the game would play.
        """
        values, facts = self.values, dict(self._facts)
        if gains and not facts["costs"] and (facts["gaps"] or {}).get("were") == "timeouts":
            raise InputError(
                "this game maximises, so a timeout, as the largest value, would be the best. "
                "If low values are good, give --costs"
            )
        if gains and "truth" in facts and not facts["costs"]:
            values, facts["costs"] = 0.0 - values, True
        if "range" in facts and (gains or not facts["costs"]):
            # Costs were negated last of all, so their range is seen in a mirror.
            sign = -1 if facts["costs"] else 1
            (start, end), wanted = facts["range"], sorted([sign * low + 0.0, sign * high + 0.0])
            stretch = (wanted[1] - wanted[0]) / (end - start)
            if facts["range"] != wanted and stretch > 0:
                stretched = (sign * values - start) * stretch + wanted[0]
                values = sign * stretched.clip(*wanted) + 0.0  # rounding must not leave the range
                facts["offset"] += facts["scale"] * (start - wanted[0] / stretch)
                facts |= {"scale": facts["scale"] / stretch, "range": wanted}
        fault = self._fault(values, facts, low, high, may_negate=gains)
        if fault is not None:
            raise fault
        return self._with(values, _facts=facts)

    def summary(self) -> dict[str, Any]:
        """Say what was read, as plain data.

        Returns:
            A dict that JSON can hold. It does not depend on how the files were formatted.
        """
        summary = {"rounds": len(self), "columns": list(self.names), **copy.deepcopy(self._facts)}
        if self._part != range(self._rounds_read):
            first, last = self._part[0] + 1, self._part[-1] + 1
            summary["part"] = {"first": first, "last": last, "of": self._rounds_read}
        return summary

    def describe(self) -> str:
        """Say what was read, what was left out, and each guess that was made.

        Returns:
            A few lines to print.
        """
        facts = self.summary()
        files = list(dict.fromkeys(origin.source.name for origin in self._origins))
        lines = [
            f"Read {counted(self._rounds_read, 'round')} of {counted(len(self.names), 'column')} "
            f"from {files[0] if len(files) == 1 else counted(len(files), 'file')}.",
            f"Columns: {listed(self.names)}.",
        ]
        if facts["left_out"]:
            reasons = (f"{name} ({why})" for name, why in facts["left_out"].items())
            lines.append(f"Left out: {listed(reasons)}.")
        scale = "none" if facts["scale"] == 1 else f"divided by {facts['scale']:.15g}"
        if "truth" in facts:
            lines.append(f"Values: absolute errors against {facts['truth']}.")
        if "range" in facts:
            ends = [end * facts["scale"] + facts["offset"] for end in facts["range"]]
            onto = [0.0 - end if facts["costs"] else end for end in facts["range"]]
            scale = f"{ends[0]:.10g} becomes {onto[0]:g}, and {ends[1]:.10g} becomes {onto[1]:g}"
        if "unit" in facts:
            lines.append(f"Unit: {facts['unit']}.")
        lines.append(f"Scale: {scale}{'; negated, as costs' * facts['costs']}.")
        if "clipped" in facts:
            lines.append(f"Clipped: {counted(facts['clipped'], 'value')} beyond the scale.")
        if facts["alignment"]:
            lines += _alignment(facts["alignment"])
        if gaps := facts["gaps"]:
            done = _DONE.get(gaps["were"], "took the value before")
            if late := gaps.get("first_rounds_dropped"):
                done += f", and left out {counted(late, 'round')} before all had begun"
            lines.append(f"Gaps: {counted(gaps['cells'], 'missing value')}; {done}.")
        if part := facts.get("part"):
            span = f"from round {part['first']:,} to {part['last']:,}"
            lines.append(f"This part has {counted(len(self), 'round')}, {span}.")
        for kind, remarks in (("note", self.notes), ("warning", self.warnings)):
            lines += [f"{kind.title()}: {remark}." for remark in remarks[:_NAMED]]
            if len(remarks) > _NAMED:
                lines.append(f"And {counted(len(remarks) - _NAMED, f'more {kind}')}.")
        return "\n".join(lines)

    def check_range(self, low: float, high: float) -> None:
        """Check that every value is in a range.

        Args:
            low, high: The ends of the range.

        Raises:
            InputError: A value is outside it.
        """
        fault = self._fault(self.values, self._facts, low, high, may_negate=True)
        if fault is not None:
            raise fault

    def _fault(
        self, values: Array, facts: dict[str, Any], low: float, high: float, may_negate: bool
    ) -> InputError | None:
        outside = ~((values >= low) & (values <= high))
        if not outside.any():
            return None
        row, column = divmod(int(outside.argmax()), len(self.names))
        origin, value = self._origins[column], float(values[row, column])
        line = int(origin.lines[self._part[row]])
        scale, costs = facts["scale"], facts["costs"]
        unscaled = f"{value * (-scale if costs else scale) + facts.get('offset', 0):.15g}"
        if "truth" in facts:
            written = f"the error {unscaled}"
        else:
            written = origin.source.cell(line, origin.column) or unscaled
        scaled = ["--scale range"] if "range" in facts else [f"--scale {scale:.15g}"] * (scale != 1)
        steps = scaled + ["--costs"] * self._facts["costs"]
        became = f" becomes {value!r} after {' and '.join(steps)}, which" if steps else ""
        count = int(outside.sum())
        others = f" ({count:,} values are)" if count > 1 else ""
        remedy = _remedy(values, facts, low, high, may_negate)
        if len(self.names) > 2 and outside.any(axis=0).sum() == 1 and "truth" not in facts:
            rest = [name for k, name in enumerate(self.names) if k != column]
            flags = shlex.join(as_flags({"machines": rest})) if len(rest) <= _NAMED else "--columns"
            remedy = (
                f"No other column is out of range. If this column is not a machine, give {flags}. "
                f"Otherwise: {remedy}"
            )
        return InputError(
            f"{origin.source.place(line, origin.column, self.names[column])}: {written}{became} "
            f"is outside the allowed range [{low:g}, {high:g}]{others}. {remedy}"
        )


def _remedy(values: Array, facts: dict[str, Any], low: float, high: float, may_negate: bool) -> str:
    least, most = float(values.min()), float(values.max())
    size = max(-least, most) * facts["scale"]
    rescale = (
        f'--scale max (in Python, scale="max") to divide the values by their largest size, '
        f"{size:.15g}, or a larger number in place of max"
    )
    if not (least < 0 <= low or high <= 0 < most):
        caps = ". If the largest are timeouts, give a smaller number and --clip to cap them at it"
        return f"Give {rescale}{caps}"
    if least < 0 and not facts["costs"] and (code := likely_failure_code(values * facts["scale"])):
        return (
            f"If {code} marks a failure, give --missing={code} --gaps timeout. If it is a real "
            'value, give --scale range (in Python, scale="range")'
        )
    if least < 0 < most or not (may_negate or facts["costs"]):
        signs = "have both signs" if least < 0 < most else "have the wrong sign"
        uncost = "Leave out --costs, and give" if facts["costs"] and not may_negate else "Give"
        return (
            f'The values {signs}. {uncost} --scale range (in Python, scale="range") to map the '
            "least and the largest to the ends of that range"
        )
    negate = "Leave out" if facts["costs"] else "Give"
    remedy = f"{negate} --costs (in Python, costs=True), which negates the values"
    return remedy if low <= -most and -least <= high else f"{remedy}, and give {rescale}"


def _alignment(facts: dict[str, Any]) -> list[str]:
    if facts["by"] == "position":
        return [f"Aligned {facts['series']} series row by row, since not all have times."]
    lines = [
        f"Aligned {facts['series']} series by time: a round every {facts['step']}, "
        f"from {facts['start']} to {facts['end']}."
    ]
    if facts["offsets"]:
        offsets = (f"{name} ({offset})" for name, offset in facts["offsets"].items())
        lines.append(
            "  These series were sampled a little before or after each round's time: "
            f"{listed(offsets)}."
        )
    done = _DONE.get(facts["missing_were"], "held its last value")
    for gap in facts["missing"][:_NAMED]:
        times = ", ".join(gap["times"][:3]) + ", ..." * (gap["count"] > 3)
        lacks = counted(gap["count"], "sample")
        lines.append(f"  {gap['series']} is missing {lacks}, at {times}: {done}.")
    if len(facts["missing"]) > _NAMED:
        lines.append(f"  {len(facts['missing']) - _NAMED:,} more series are missing samples.")
    if facts["long_steps"]:
        lines.append(
            f"  Pauses in all series at once, which add no rounds: {facts['long_steps']:,}."
        )
    if facts["unused"]:
        unused = (f"{count:,} of {name}" for name, count in facts["unused"].items())
        lines.append(
            f"  Samples not used, as they repeat or lie outside the rounds: {listed(unused)}."
        )
    return lines
