"""Putting series that have their own clocks on common rounds."""

from typing import Any

import numpy as np

from approach_envs.basics import _limits
from approach_envs.basics._checks import Array, InputError
from approach_envs.basics._limits import within
from approach_envs.files.traces._ambiguity import AmbiguousTraceError, Remedy
from approach_envs.files.traces._gaps import DROP, HOLD, TIMEOUT, picking
from approach_envs.files.traces._options import ACCEPTING_GAPS
from approach_envs.files.traces._series import Series
from approach_envs.files.traces._times import Times, show_span, show_time

HELD_IN_A_ROW = 3  # without --gaps, at most so many missing samples in a row are held,
HELD_SHARE = 0.1  # and at most this share of a series
_LISTED = 20
_ONE_A_ROUND: Remedy = HOLD[0], "to use one sample a round"


def align(series: list[Series], gaps: str | None, warnings: list[str]) -> dict[str, Any]:
    """Cut or fill each series, in place, to one sample a round. Returns what was done."""
    untimed = [one for one in series if one.times is None]
    if untimed:
        return _by_position(series, untimed, gaps)
    kind = _common_kind(series)
    lengths = [len(one.lines) for one in series]
    clocks = [_in_order(one, gaps, warnings) for one in series]
    reference = max(clocks, key=lambda clock: (len(clock), clock[0]))
    steps = np.sort(np.diff(reference))
    step = float(steps[(len(steps) - 1) // 2]) if len(steps) else 1.0
    offsets = [_offset(clock, reference, step) for clock in clocks]
    clocks = [clock - offset for clock, offset in zip(clocks, offsets, strict=True)]
    reference = _without_extras(reference, clocks, step)
    rounds = _rounds(series, clocks, reference, step, kind, gaps == "timeout")
    picks, missing, unused = [], [], {}
    complete = np.ones(len(rounds), dtype=bool)
    for one, clock in zip(series, clocks, strict=True):
        rows, found = _match(one, clock, rounds, step, gaps)
        if not found.all():
            missing.append(_missing(one, rows, found, rounds, kind, gaps))
        complete &= found
        picks.append((rows, found))
    kept = complete if gaps == "drop" else np.ones(len(rounds), dtype=bool)
    if not kept.any():
        raise AmbiguousTraceError("no round has a sample from every machine", HOLD)
    for one, (rows, found), length in zip(series, picks, lengths, strict=True):
        if spare := length - len(np.unique(rows[kept])):
            unused[one.label] = spare
        one.keep(rows[kept])
        if gaps == "timeout":
            one.values[~found] = np.nan
    return {
        "by": "time",
        "series": len(series),
        "start": show_time(rounds[kept][0], kind),
        "end": show_time(rounds[kept][-1], kind),
        "step": show_span(step, kind),
        "long_steps": int((np.diff(rounds) > 1.5 * step).sum()),
        "offsets": {
            one.label: f"{show_span(abs(offset), kind)} {'later' if offset > 0 else 'earlier'}"
            for one, offset in zip(series, offsets, strict=True)
            if abs(offset) > step / 1000
        },
        "missing": missing,
        "missing_were": {"drop": "dropped", "timeout": "timeouts"}.get(gaps or "", "held"),
        "unused": unused,
    }


def _by_position(series: list[Series], untimed: list[Series], gaps: str | None) -> dict[str, Any]:
    first, lengths = series[0], [len(one.lines) for one in series]
    # A log that was cut short lacks the last machines of its last round.
    in_turn = all(one.source is first.source for one in series) and np.ptp(lengths) == 1
    if in_turn:
        lines = np.concatenate([one.lines for one in series])
        turns = np.repeat(np.arange(len(series)), lengths)[np.argsort(lines)]
        in_turn = bool((turns == np.arange(len(turns)) % len(series)).all())
    for one in series if in_turn and gaps == "drop" else ():
        one.keep(slice(min(lengths)))
    for one in series:
        if len(one.lines) != len(first.lines):
            clocks = [clock] if (clock := untimed[0].possible_clock) else []
            raise AmbiguousTraceError(
                f"{first.label} has {len(first.lines):,} samples and {one.label} has "
                f"{len(one.lines):,}, and {untimed[0].source.name} has no times to align them by",
                *(({"time": clock}, "if that column holds times") for clock in clocks),
                *[(DROP[0], "to leave out the last round")] * bool(in_turn),
                otherwise="Make them equally long",
            )
    return {"by": "position", "series": len(series)}


def _common_kind(series: list[Series]) -> str:
    kinds = {one.times.kind: one for one in series if one.times is not None}
    if len(kinds) > 1 and not set(kinds) <= {"zoned", "local"}:
        words = {"clock": "times of day", "count": "plain numbers"}
        found = [f"{one.source.name} has {words.get(k, 'dates')}" for k, one in kinds.items()]
        raise InputError(f"the files' times cannot be compared: {' and '.join(found)}")
    return max(kinds)


def _in_order(one: Series, gaps: str | None, warnings: list[str]) -> Array:
    """Sort `one` by time, keep its first sample at each time, and give those times."""
    assert one.times is not None
    one.times = Times(one.times.unwrapped(), one.times.kind)
    one.keep(np.argsort(one.times.seconds, kind="stable"))
    repeats = np.diff(one.times.seconds) == 0
    differs = (np.nan_to_num(one.values[1:]) != np.nan_to_num(one.values[:-1])).any(axis=1)
    conflicts = np.flatnonzero(repeats & (differs | (gaps == "refuse")))
    if len(conflicts):
        row = int(conflicts[0])
        cause = (
            f"{one.place(row + 1)}: {one.label} already has a sample at "
            f"{show_time(one.times.seconds[row], one.times.kind)}, on {one.source.unit} "
            f"{one.lines[row]}"
        )
        if gaps not in ACCEPTING_GAPS:
            rare = len(conflicts) <= max(1, HELD_SHARE * len(repeats))  # or else another series
            raise AmbiguousTraceError(
                cause, *[_ONE_A_ROUND] * rare, otherwise="Pick one series' rows with --where"
            )
        warnings.append(f"{cause}. The first sample at each time is played")
    one.keep(np.append(True, ~repeats))
    return one.times.seconds


def _without_extras(reference: Array, clocks: list[Array], step: float) -> Array:
    """A sample that is close to another, and that no other series shares, makes no round."""
    sharing = sum(
        np.bincount(np.unique(_nearest(reference, x)), None, len(reference)) for x in clocks
    )
    shared, close = np.asarray(sharing) > 1, np.diff(reference) < 0.4 * step
    extra = np.append(False, close) | np.append(close & shared[1:], False)
    return np.asarray(reference[shared | ~extra])


def _nearest(clock: Array, times: Array) -> Array:
    return np.searchsorted((clock[1:] + clock[:-1]) / 2, times)


def _offset(clock: Array, reference: Array, step: float) -> float:
    """How much later than the reference a series takes its samples."""
    apart = clock - reference[_nearest(reference, clock)]
    apart = apart[np.abs(apart) < step]
    if not len(apart) or np.median(np.abs(apart)) == 0:
        return 0.0
    # A mean on the circle, since offsets near half a step come out with either sign.
    offset = np.angle(np.exp(2j * np.pi * apart / step).mean()) / (2 * np.pi) * step
    lead = clock[0] - reference[0]
    if abs(lead) < 0.75 * step:  # series that start together are paired from their first samples
        offset += step * round((lead - offset) / step)
    return float(f"{offset:.9g}")


def _rounds(
    series: list[Series], clocks: list[Array], reference: Array, step: float, kind: str, whole: bool
) -> Array:
    """The times at which some series has a sample: all if `whole`, or while every series runs."""
    rounds = reference
    for clock in clocks:
        inner = clock[whole | (clock > reference[0]) & (clock < reference[-1])]
        new = inner[np.abs(inner - rounds[_nearest(rounds, inner)]) > 0.6 * step]
        if len(new):
            rounds = np.union1d(rounds, new)
    late = max(range(len(series)), key=lambda i: clocks[i][0])
    early = min(range(len(series)), key=lambda i: clocks[i][-1])
    start, end = clocks[late][0], clocks[early][-1]
    shared = (rounds > start - step / 2) & (rounds < end + step / 2)
    rounds = rounds[whole | shared]
    if not shared.any():
        raise AmbiguousTraceError(
            f"{series[early].place(-1)}: {series[early].label} ends at {show_time(end, kind)}, "
            f"before {series[late].label} starts at {show_time(start, kind)}",
            *_overlapping(series, clocks),
            otherwise="Machines must run at the same time; join parts of one trace into one file",
        )
    width = sum(len(one.names) for one in series)
    within("the number of values after alignment", len(rounds) * width, _limits.TRACE_VALUES)
    return rounds


def _overlapping(series: list[Series], clocks: list[Array]) -> list[Remedy]:
    """The remedy of picking as many machines as run at one time, for as long as may be."""
    starts, ends = np.array([(clock[0], clock[-1]) for clock in clocks]).T
    running = np.searchsorted(np.sort(starts), starts, "right")
    running -= np.searchsorted(np.sort(ends), starts, "right")
    groups = [(starts <= start) & (ends > start) for start in starts[running == running.max()][:20]]
    if running.max() < 2:
        return []
    group = max(groups, key=lambda group: ends[group].min() - starts[group].max())
    kept = [name for one, runs in zip(series, group, strict=True) if runs for name in one.names]
    return picking(kept, "time in common")


def _match(
    one: Series, clock: Array, rounds: Array, step: float, gaps: str | None
) -> tuple[Array, Array]:
    """Each round's sample, and whether it is the round's own rather than an earlier one."""
    slots = _nearest(rounds, clock)
    own = np.flatnonzero(np.abs(clock - rounds[slots]) <= 0.6 * step)
    crowded = np.flatnonzero(np.diff(slots[own]) == 0)
    if len(crowded) and gaps not in ACCEPTING_GAPS:
        first, second = own[crowded[0]], own[crowded[0] + 1]
        raise AmbiguousTraceError(
            f"{one.place(second)}: this sample of {one.label} falls in the same round as the "
            f"one on {one.source.unit} {one.lines[first]}",
            _ONE_A_ROUND,
        )
    found = np.zeros(len(rounds), dtype=bool)
    found[slots[own]] = True
    latest = np.maximum(np.searchsorted(clock, rounds) - 1, 0)
    return np.where(found, _nearest(clock, rounds), latest), found


def _missing(
    one: Series, rows: Array, found: Array, rounds: Array, kind: str, gaps: str | None
) -> dict[str, Any]:
    absent = np.flatnonzero(~found)
    runs = np.split(absent, np.flatnonzero(np.diff(absent) > 1) + 1)
    longest = max(runs, key=len)
    many = len(absent) > max(HELD_IN_A_ROW, HELD_SHARE * len(rounds))
    if gaps == "refuse" or (gaps is None and (many or len(longest) > HELD_IN_A_ROW)):
        raise AmbiguousTraceError(
            f"{one.place(rows[longest[0]])}: after this sample, {one.label} has none at "
            f"{show_time(rounds[longest[0]], kind)}. It lacks {len(absent):,} of {len(rounds):,} "
            f"rounds, up to {len(longest):,} in a row",
            HOLD,
            DROP,
            TIMEOUT,
        )
    times = [show_time(time, kind) for time in rounds[absent[:_LISTED]]]
    return {"series": one.label, "count": len(absent), "times": times}
