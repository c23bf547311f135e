"""Timing and tables for the benchmarks."""

import statistics
import time

REPEATS = 5


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def header(*names):
    print("\n| " + " | ".join(names) + " |\n|" + "---|" * len(names))


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def figure(value):
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}" if value >= 10 else f"{value:.2g}"


def spread(values, unit="×"):
    low, middle, high = min(values), statistics.median(values), max(values)
    return f"{figure(middle)} {unit} ({figure(low)}–{figure(high)})"


def side_by_side(ours, theirs):
    """Each gives its seconds for one unit of work. They take turns, so both meet the same noise."""
    ours(), theirs()  # compile and warm up
    return tuple(zip(*[(ours(), theirs()) for _ in range(REPEATS)], strict=True))
