"""What a column's name says about it, and finding a column by name."""

import fnmatch
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

from approach_envs.basics._checks import InputError, unknown
from approach_envs.files.traces._options import Column
from approach_envs.files.traces._times import is_time


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_CALENDAR = _words("year month week day hour minute second date")
_TIME = _CALENDAR | _words(
    "time timestamp timestamps ts datetime epoch unix unixtime utc elapsed clock t "
    "days hours minutes seconds sec secs millis "
    "zeit zeitstempel datum uhrzeit temps heure horodatage fecha hora tiempo время дата "
    "时间 日期 時間 時刻 日時 시간"
)
_ROUNDS = _words(
    "row rownum round step sample iteration iter tick seq sequence period frame line record obs"
)
_INDEX = _ROUNDS | _words("index idx slot id no nr num number unnamed i n k")
_HARDWARE = _words("machine host hostname server node instance device pod container vm worker")
_MACHINE = _HARDWARE | _words("sensor series variable name item arm expert link")
_METRIC = _words("metric field measure measurement counter statistic indicator")
_TOTAL = re.compile(
    r"(?:(?:grand|sub)[ _]?)?(?:_?totals?|sum|summe|gesamt|average|avg|mean|min|max)\W*", re.I
)
_FAILURE = re.compile(r"time.?.?out|down(?![a-z])|fail|unreachable|refused|offline", re.I)
_SUMMARIES = _words("all overall aggregate aggregated combined minimum maximum -1")
_FILLERS = _words("s ms us ns min h stamp start end of in local gmt nano")


def clean_name(cell: str) -> str:
    return " ".join(unicodedata.normalize("NFC", cell).split())


def role_of(name: str) -> str | None:
    """Whether all the words of `name` speak of a "time", an "index" or a "machine"."""
    if name in ("#", "№") or name.lower().startswith("unnamed: "):
        return "index"
    words = _words_in(name)
    if words & _MACHINE:
        # node_n and host_i are names of machines, not of a column that lists them.
        return "machine" if words <= _MACHINE | {"id", "no", "nr", "number", "index"} else None
    if not words or not words <= _TIME | _INDEX:
        return None
    return "time" if words & _TIME else "index"


def is_calendar(name: str) -> bool:
    """Whether `name` speaks of a part of a date, which need not rise from row to row."""
    return bool(_words_in(name) & _CALENDAR)


def counts_rounds(name: str) -> bool:
    """Whether `name` is one for row numbers that machines' numbers would not have."""
    return bool(_words_in(name) & _ROUNDS)


def names_metrics(name: str) -> bool:
    """Whether a column of this name says what each row measures."""
    words = _words_in(name)
    return bool(words & _METRIC) and words <= _METRIC | {"name", "id", "type", "key"}


def names_hardware(name: str) -> bool:
    """Whether `name` speaks of machines, in a word that is never used for metrics."""
    return bool(_words_in(name) & _HARDWARE)


def is_total(name: str) -> bool:
    return _TOTAL.fullmatch(name.strip()) is not None


def totals_among(names: Sequence[str]) -> list[str]:
    """The names that speak of a total or a summary of the others."""
    found = [name for name in names if "total" in _words_in(name)]
    found = found * (len(found) == 1)  # if several have the word, it is part of the metric's name
    found += [name for name in names if is_total(name) or name.lower() in _SUMMARIES]
    found += [name for name in names if name in ("BACKEND", "FRONTEND")]  # HAProxy's summary rows
    return found * (len(names) > 1)


def speaks_of_failure(cell: str) -> bool:
    return _FAILURE.search(cell) is not None


def is_id(name: str) -> bool:
    return len(name) > 2 and bool(_words_in(name) & {"id", "pid", "uid"})


def run_like_rounds(cells: Sequence[str]) -> bool:
    """Whether cells along a row are times, or count on as years and minutes do."""
    some = [cell.strip() for cell in cells[:50]]
    numbers = [int(cell) for cell in some if cell.isdecimal() and len(cell) < 10]
    counting = len(numbers) == len(some) and {b - a for a, b in pairwise(numbers)} == {1}
    return len(some) > 4 and ((counting and numbers[0] > 0) or all(map(is_time, some)))


def _words_in(name: str) -> set[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)
    return set(re.findall(r"[^\W_]+", spaced.lower())) - _FILLERS


def distinct(names: Sequence[str]) -> list[str]:
    """`names`, with a number after each repeat."""
    counts: dict[str, int] = {}
    result = []
    for name in names:
        counts[name] = counts.get(name, 0) + 1
        result.append(name if counts[name] == 1 else f"{name} ({counts[name]})")
    return result


def find(
    file: str,
    what: str,
    picks: Sequence[Column],
    names: Sequence[str],
    groups: Mapping[str, list[int]] | None = None,
    positions: bool = True,
) -> list[int]:
    """Where `picks` are in `names`: by name, group or pattern, or else by position from 1."""
    grouped = {loosely(name): members for name, members in (groups or {}).items()}
    exact = {name: i for i, name in enumerate(names)}
    loose: dict[str, list[int]] = {}
    for i, name in enumerate(names):
        loose.setdefault(loosely(name), []).append(i)

    def one(pick: Column) -> list[int]:
        if isinstance(pick, str) or not positions:
            name = clean_name(str(pick))
            if name in exact:
                return [exact[name]]
            if len(loose.get(loosely(name), ())) == 1:
                return loose[loosely(name)]
            if loosely(name) in grouped:
                return grouped[loosely(name)]
            if "," in name:
                return [i for part in name.split(",") for i in one(part)]
            if span := re.fullmatch(r"(\d{1,9})-(\d{1,9})", name):
                first, last = sorted(map(int, span.groups()))
                return [one(number)[0] for number in range(first, last + 1)]
            if "*" in name and (like := fnmatch.filter(exact, name.replace("[", "[[]"))):
                return [exact[each] for each in like]
            if not (positions and re.fullmatch(r"\d{1,9}", name)):
                message = str(unknown(what, name, [*(groups or ()), *names]))
                raise InputError(f"{file}: {message[:400]}{'...' * (len(message) > 400)}")
        if not 1 <= int(pick) <= len(names):
            raise InputError(f"{file} has no {what} {pick}: they count from 1 to {len(names)}")
        return [int(pick) - 1]

    found = [i for pick in picks for i in one(pick)]
    if len(set(found)) < len(found):
        twice = Counter(found).most_common(1)[0][0]
        raise InputError(f"{file}: the {what} {names[twice]!r} is picked twice")
    return found


def loosely(name: str) -> str:
    return re.sub(r"[\s_]+", " ", name.casefold())


def pick_of(places: Sequence[int], names: Sequence[str], by_name: bool = True) -> str:
    """One word for a command line, by which `find` gives `places` again."""
    chosen = [names[i] for i in places]
    if by_name and len(places) <= 4 and all(re.fullmatch(r"[\w%][\w%./:+-]*", x) for x in chosen):
        return ",".join(chosen)
    runs: list[list[int]] = []
    for i in places:
        if runs and runs[-1][1] == i:
            runs[-1][1] = i + 1
        else:
            runs.append([i + 1, i + 1])
    taken = set(names)  # a name such as "2" would hide that position
    return ",".join(str(a) if a == b and str(a) not in taken else f"{a}-{b}" for a, b in runs)


def listed(items: Iterable[str], most: int = 12) -> str:
    every = list(items)
    more = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(every[:most]) + more
