"""A table from JSON that holds a list of records, each one sample or one series of samples."""

import re
from typing import Any

import numpy as np

from approach_envs.basics._checks import InputError
from approach_envs.files._documents import parse_json
from approach_envs.files.traces._delimited import AS_FRAME
from approach_envs.files.traces._frames import check_shape, typed_table
from approach_envs.files.traces._names import distinct
from approach_envs.files.traces._table import Source, Table

Record = dict[str, Any]


def json_table(source: Source, text: bytes) -> Table:
    name, source.unit = source.name, "sample"
    if re.match(rb"\s*\{.*\} *\n\{", text[:100_000]):
        raise InputError(f"{name} holds a JSON record on each line. {AS_FRAME}")
    records = _records(name, parse_json(name, text))
    if all(isinstance(record.get("metric"), dict) for record in records):
        records = _prometheus_records(name, records)
    # A record with lists of times and values is a series. Its other fields apply to each sample.
    sizes = [[len(x) for x in record.values() if x and type(x) is list] for record in records]
    are_series = any(len(size) > 1 for size in sizes)
    if any(len(set(size)) > 1 or len(size) == 1 for size in sizes):
        raise InputError(f"{name} has lists that are not a series of times and values. {AS_FRAME}")
    counts = [max(size, default=0 if are_series else 1) for size in sizes]
    keys = list(dict.fromkeys(key for record in records for key in record))
    check_shape(name, sum(counts), len(keys))
    columns = (_column([record.get(key) for record in records], counts) for key in keys)
    table = typed_table(source, keys, columns, len(keys))
    table.unordered = True
    if are_series:
        texts = (j for j, kind in enumerate(table.kinds) if kind == "text")
        series = np.count_nonzero(counts)
        table.long_form = next((j for j in texts if len(table.labels(j).names) == series), None)
    return table


def _records(name: str, found: Any) -> list[Record]:
    """The only list of objects in a document, which may be wrapped as an API's reply is."""
    if isinstance(found, dict) and found.get("status") == "error":
        raise InputError(f"{name} holds the answer to a failed query: {found.get('error')!s:.200}")
    for key in ("data", "result"):
        found = found.get(key, found) if isinstance(found, dict) else found
    if isinstance(found, dict) and isinstance(found.get("metric"), dict):
        return [found]
    members = found.values() if isinstance(found, dict) else [found]
    lists = [x for x in members if isinstance(x, list) and all(isinstance(y, dict) for y in x)]
    if lists and not any(lists):
        raise InputError(f"{name} holds no records: the query matched nothing")
    if sum(map(bool, lists)) != 1:
        raise InputError(f"{name} holds JSON, but not one list of records. {AS_FRAME}")
    return max(lists, key=len)


def _column(fields: list[Any], counts: list[int]) -> np.ndarray:
    parts = (x if x and type(x) is list else [x] * n for x, n in zip(fields, counts, strict=True))
    cells = (x for part in parts for x in part)
    # As words, so that the column is reported as left out, and is not taken for an empty one.
    return np.array([_nested(x) if type(x) in (list, dict) else x for x in cells], object)


def _nested(field: Any) -> str | None:
    return "nested" if field else None


def _prometheus_records(name: str, series: list[Record]) -> list[Record]:
    """A range query's series, each named by the labels in which they differ."""
    if not all(isinstance(one.get("values"), list) for one in series):
        raise InputError(f"{name} has a series with no 'values'. A trace needs a range query")
    for i, sample in enumerate(sample for one in series for sample in one["values"]):
        if type(sample) is not list or len(sample) != 2 or type(sample[0]) not in (int, float):
            raise InputError(f"{name}, sample {i + 1}: {sample!s:.60} is not a time and a value")
    labels, first = [one["metric"] for one in series], series[0]["metric"]
    keys = {key for one in labels for key in (*one, *first) if first.get(key) != one.get(key)}
    words = (
        [str(one[key]) for key in sorted(one.keys() & (keys or {"instance"}))] for one in labels
    )
    names = distinct([" ".join(each) or "series" for each in words])
    return [
        {
            "time": [t for t, _ in one["values"]],
            "series": own,
            "value": [x for _, x in one["values"]],
        }
        | ({"metric": one["metric"].get("__name__")} if "__name__" in keys else {})
        for one, own in zip(series, names, strict=True)
        if one["values"]
    ]
