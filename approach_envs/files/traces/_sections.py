"""Telling apart the tables that one file holds."""

import itertools
from collections.abc import Iterable, Iterator

from approach_envs.files.traces._delimited import Row
from approach_envs.files.traces._layout import trimmed
from approach_envs.files.traces._names import is_total, speaks_of_failure
from approach_envs.files.traces._numbers import is_missing, is_quantity
from approach_envs.files.traces._times import is_time

MOST_TEXT_ROWS = 2000  # rows above, between or below tables
FEW_ROWS = 20  # of details or totals, which have a word where others have a name
_SEEN = 30  # cells of a row

HeadingText = tuple[str, ...]


def heading_text(cells: list[str]) -> HeadingText:
    """What a title or a header says, less a time or a "Total" that it may start with."""
    stamped = len(cells) > 2 and (is_time(cells[0]) or is_total(cells[0]))
    return tuple(cell.strip() for cell in trimmed(cells[1:] if stamped else cells))


class Sections:
    """The rows of a file's tables, one table after another.

    A table ends where a title or a header has new words, and more numbers follow. A header that
    is only repeated starts a table only `at_repeats`, and a row of data with words in it never.
    Tables may take turns, so one whose words have all been met goes on with that earlier one.
    """

    def __init__(self, rows: Iterable[Row], at_repeats: bool = False) -> None:
        self._rows, self._at_repeats = iter(rows), at_repeats
        self._opening: list[Row] = []
        self._met: dict[HeadingText, int] = {}
        self.more = True
        self.place = self._count = 0  # of the next rows' table, and of the last new table

    def after_details(self, head: list[Row]) -> bool:
        """Whether the table just read only gives details of the next, such as "Gain,1,2"."""
        labels, record = [cells[0] for _, cells in head], self._opening[-1][1]
        unlike = not _is_word(record[0]) or all(len(cells) < len(record) for _, cells in head)
        few = len(set(labels)) == len(labels) <= FEW_ROWS
        return few and unlike and all(map(_is_word, labels))

    def next_table(self) -> Iterator[Row]:
        rows, self.more = itertools.chain(self._opening, self._rows), False
        headings: set[HeadingText] = set()
        records = header_width = 0
        for row in itertools.islice(rows, MOST_TEXT_ROWS):
            yield row
            cells = trimmed(row[1])
            if not _is_record(cells):
                headings.add(heading_text(cells))
                self._met.setdefault(heading_text(cells), self.place)
                names = [cell for cell in cells if not cell.endswith(":")]
                header_width = len(names) if cells and _is_word(cells[-1]) else 0
            elif (records := records + 1) > 1 or len(cells) == header_width > 1:
                yield from self._rest(rows, row[1], set() if self._at_repeats else headings)
                return
        yield from rows

    def _rest(
        self, rows: Iterator[Row], model: list[str], headings: set[HeadingText]
    ) -> Iterator[Row]:
        width, has_words = len(model), list(map(_is_word, model[:_SEEN]))
        probe = max(j for j, cell in enumerate(model[:_SEEN]) if is_quantity(cell))
        between: list[Row] = []
        for row in rows:
            cells = row[1]
            if not between and len(cells) == width and cells[probe].lstrip(" -")[:1].isdigit():
                yield row
            elif len(between) < MOST_TEXT_ROWS and _interrupts(cells, has_words):
                between.append(row)
            else:
                new = (c for _, c in between if trimmed(c) and not is_total(c[0]))
                parted = len(between) > 1 or (bool(between) and _is_heading(between[0][1]))
                commented = self._at_repeats and between and row[0] > between[-1][0] + 1
                if commented or (
                    parted and any(heading_text(cells) not in headings for cells in new)
                ):
                    totals = list(
                        itertools.takewhile(lambda x: is_total("".join(x[1][:1])), between)
                    )
                    yield from totals
                    self._open([*between[len(totals) :], row])
                    return
                yield from between
                yield row
                between = []
        yield from between

    def _open(self, opening: list[Row]) -> None:
        self._opening, self.more = opening, True
        met = [
            self._met.get(heading_text(cells), -1) for _, cells in opening[:-1] if trimmed(cells)
        ]
        is_new = self._at_repeats or -1 in met
        self._count += is_new
        self.place = self._count if is_new else max(met)

    def table(self, place: int) -> Iterator[Row]:
        """All the rows of one table."""
        while self.more:
            wanted = self.place == place
            yield from (row for row in self.next_table() if wanted)


def titles(rows: Iterable[Row], at_repeats: bool = False) -> Iterator[tuple[int, str]]:
    """Each table's first line, and what that says."""
    sections, count = Sections(rows, at_repeats), 0
    while sections.more:
        is_new, table = sections.place == count, sections.next_table()
        line, cells = next((row for row in table if trimmed(row[1])), (1, []))
        if is_new:
            count += 1
            yield line, " ".join(" ".join(cells[:_SEEN]).split())
        for _ in table:
            pass


def _is_word(cell: str) -> bool:
    return not (is_quantity(cell) or is_missing(cell) or is_time(cell))


def _is_heading(cells: list[str]) -> bool:
    return len(set(cells)) == len(cells) > 1 and all(map(_is_word, cells[:_SEEN]))


def _is_record(cells: list[str]) -> bool:
    """Whether a row is a table's, and no sentence or detail such as "Interval,300"."""
    numbers, words = (sum(map(test, cells[:_SEEN])) for test in (is_quantity, _is_word))
    return numbers > 0 and 2 * (len(cells[:_SEEN]) - words) >= max(words, 3 * _is_word(cells[0]))


def _interrupts(cells: list[str], has_words: list[bool]) -> bool:
    """Whether a row is empty, a total, or mostly words where the table has numbers and times."""
    cells = trimmed(cells)[:_SEEN]
    words = sum(_is_word(c) and has_words[j : j + 1] != [True] for j, c in enumerate(cells))
    if not cells or is_total(cells[0]):
        return True
    as_wide = len(cells) == len(has_words)  # unlike a dated title that speaks of failures
    return words > sum(map(is_quantity, cells)) and not (as_wide and _is_outage(cells))


def _is_outage(cells: list[str]) -> bool:
    """Whether a row of words is a round in which machines failed. Two of three signs must agree."""
    words = [cell.strip() for cell in cells if _is_word(cell)]
    stamped = is_time(cells[0]) or is_quantity(cells[0])
    return stamped + (len(words) > 1 == len(set(words))) + all(map(speaks_of_failure, words)) >= 2
