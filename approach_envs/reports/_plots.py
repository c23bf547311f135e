"""Regret over time, and what an attack does, drawn on Matplotlib's axes."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from approach_envs.basics._checks import Array
from approach_envs.basics._console import one_line
from approach_envs.basics._settings import brief
from approach_envs.basics._tolerances import NEGLIGIBLE
from approach_envs.reports._shared_axes import Entry, add_entry, distinct_labels, shared_facts

COLOURS = ("#c2410c", "#2563a8", "#15803d", "#9333ea", "#ca8a04", "#0891b2", "#db2777", "#78716c")
DASHES = ("-", "-.", ":")  # for curves that share a colour; "--" is for bounds
# Users' names are text, though they hold dollar signs or underscores.
AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}
_MOST_COLUMNS, _MOST_ROWS, _MOST_NAMES = 300, 100, 12
_CLOSE_UP = 40  # rounds
_MOST_BOUNDS, _LONGEST_LABEL = 3, 44  # in a legend
# The name and the line style of each bound that is proved for the game, whichever learner played.
_PROVED = {"paper": ("FTRL's", "-"), "best": ("best proved", "-.")}


class Played(Protocol):
    """The plain data of a batch of runs, as `ae.Result` describes it."""

    game: str
    settings: dict[str, Any]
    learner: str
    adversary: str
    rounds: Array
    regret: Array
    bound: Array | None
    floor: Array | None
    actions: Array | None
    moves: Array | None
    names: tuple[str, ...] | None

    @property
    def proved_bounds(self) -> dict[str, Array]: ...


@dataclasses.dataclass
class Curve:
    """Regret at some rounds: its mean over runs, and its extremes."""

    label: str
    rounds: Array
    mean: Array
    low: Array
    high: Array
    bound: Array | None
    colour: int | None = None  # an index; by default, its place among the curves
    floor: Array | None = None  # the minimax regret; NaN where it is not known
    proved: dict[str, Array] = dataclasses.field(default_factory=dict)  # the game's own bounds
    dashes: Any = "-"

    @classmethod
    def of(cls, label: str, result: Played) -> "Curve":
        regret = result.regret
        spread = regret.mean(0), regret.min(0), regret.max(0)
        lines: dict[str, Any] = {"floor": result.floor, "proved": result.proved_bounds}
        return cls(label, result.rounds, *spread, result.bound, **lines)


def short(text: str, most: int) -> str:
    """`text` on one line, without its middle if it is long. SVG cannot hold control codes."""
    text = one_line(text)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-(most - 1) // 2 :]}"


def listed(names: Sequence[str], most: int, width: int) -> str:
    """The first names that fit in `width` characters, and the count of the others."""
    shown: list[str] = []
    for name in names:
        if shown and len(", ".join([*shown, short(name, most)])) > width:
            break
        shown.append(short(name, most))
    rest = len(names) - len(shown)
    return ", ".join(shown) + (f" and {rest:,} more" if rest else "")


def plot_result(result: Played, ax: Any, label: str | None) -> Any:
    """Draw regret over time beside the bound, with the results that `ax` already shows."""
    facts = {
        "learner": short(result.learner, 30),
        "adversary": f"against {short(result.adversary, 30)}",
        "game": result.game,
        **{f"setting {name}": brief({name: value}) for name, value in result.settings.items()},
    }
    if result.names:
        facts["trace"] = f"Trace: {listed(result.names, 28, 60)}"
    return add_entry(ax, Entry([result_curve(result)], label, facts), _draw_results)


def _draw_results(ax: Any, entries: Sequence[Entry]) -> None:
    shared = shared_facts(entries)
    curves = [entry.curves[0] for entry in entries]
    if len(entries) > 1 or entries[0].label:
        labels = distinct_labels(entries, "learner")
        curves = [
            dataclasses.replace(curve, label=label, dashes=DASHES[n // len(COLOURS) % len(DASHES)])
            for n, (curve, label) in enumerate(zip(curves, labels, strict=True))
        ]
    of_game = {name for entry in entries for name in entry.facts if name.startswith("setting ")}
    # One game's limits say nothing of another's. A subclass with other rules has no proved bounds.
    if not {"game", *of_game} <= shared.keys() or len({not x.proved for x in curves}) > 1:
        curves = [dataclasses.replace(curve, floor=None, proved={}) for curve in curves]
    settings = ", ".join(fact for name, fact in shared.items() if name in of_game)
    lines = [
        f"{shared.get('learner', 'Regret')} {shared.get('adversary', '')}".strip(),
        short(shared["game"] + f" ({settings})" * bool(settings), 70) if "game" in shared else "",
        shared.get("trace", ""),
    ]
    ax.set_title("\n".join(filter(None, lines)), fontsize="medium", **AS_TEXT)
    draw_regret(ax, curves)


def result_curve(result: Played) -> Curve:
    runs = len(result.regret)
    return Curve.of("regret" if runs == 1 else f"mean and range of {runs:,} runs", result)


def draw_regret(ax: Any, curves: Sequence[Curve], crop: bool = False, **legend: Any) -> None:
    """Curves, bounds and the floor. The first is on top; `crop` hides most of what is below 0."""
    curves = [
        dataclasses.replace(curve, colour=index) if curve.colour is None else curve
        for index, curve in enumerate(curves)
    ]
    users, handles = ax.get_legend_handles_labels()[0], []  # what the user drew stays listed
    for index, curve in enumerate(curves):
        style = {"color": _colour(curve), "zorder": 2.5 - index / 1000}
        width = 1.1 if index else 1.8
        marker = "o" if len(curve.rounds) == 1 else ""
        line = {"linewidth": width, "linestyle": curve.dashes, "marker": marker, **style}
        handles += ax.plot(curve.rounds, curve.mean, label=curve.label, **line)
        if (curve.high > curve.low).any():
            shade = 0.08 if index else 0.18
            ax.fill_between(curve.rounds, curve.low, curve.high, alpha=shade, linewidth=0, **style)
    handles += _draw_bounds(ax, curves)
    floored = [curve for curve in curves if curve.floor is not None]
    if floored:
        curve = max(floored, key=lambda curve: curve.rounds[-1])
        handles.append(_draw_limit(ax, curve.rounds, curve.floor, ":", "black", "minimax regret"))
    _scale(ax, curves, crop)
    handles += users
    ax.set(xlabel="round", ylabel="regret")
    ax.grid(color="0.92", linewidth=0.6)
    # Matplotlib would leave out a label that starts with an underscore.
    box = ax.legend(handles, ["label"] * len(handles), **{"fontsize": "small", **legend})
    for text, handle in zip(box.get_texts(), handles, strict=True):
        text.set(text=short(handle.get_label(), _LONGEST_LABEL), **AS_TEXT)


def _colour(curve: Curve) -> str:
    return COLOURS[(curve.colour or 0) % len(COLOURS)]


def _draw_limit(ax: Any, rounds: Array, values: Any, dashes: str, colour: str, label: str) -> Any:
    marker = "_" if len(rounds) == 1 else ""
    return ax.plot(rounds, values, dashes, marker=marker, color=colour, zorder=3, label=label)[0]


def _draw_bounds(ax: Any, curves: Sequence[Curve]) -> list[Any]:
    """Draw each different bound once, and give the lines that the legend lists."""
    groups = _with_equal_bounds(curves)
    of_game = max(curves, key=lambda curve: curve.rounds[-1] * bool(curve.proved))
    proved, lines = dict(_distinct(of_game.proved)), []
    for group in groups:
        longest = max(group, key=lambda curve: curve.rounds[-1])
        label = "bound"
        if len(group) < len(curves):
            label += f" for {listed([curve.label for curve in group], 24, 34)}"
        for name in sorted(_proved_alike(longest) & proved.keys()):
            if longest.rounds[-1] == of_game.rounds[-1] and len(groups) <= _MOST_BOUNDS:
                if not (name == "paper" and "ftrl" in label.lower()):
                    label += f" ({_PROVED[name][0]})"
                del proved[name]
        colour = "black" if len(groups) == 1 else _colour(group[0])
        lines.append(_draw_limit(ax, longest.rounds, longest.bound, "--", colour, label))
    if len(groups) > _MOST_BOUNDS:
        lines = [type(lines[0])([], [], linestyle="--", color="0.3", label="bound, in its colour")]
    for name, values in proved.items():
        label, dashes = _PROVED[name]
        lines.append(_draw_limit(ax, of_game.rounds, values, dashes, "0.5", f"{label} bound"))
        lines[-1].set(linewidth=1, zorder=2)
    return lines


def _with_equal_bounds(curves: Sequence[Curve]) -> list[list[Curve]]:
    groups: list[list[Curve]] = []
    for curve in curves:
        if curve.bound is not None:
            group = next((group for group in groups if _same_bound(curve, group[0])), None)
            if group is None:
                groups.append([curve])
            else:
                group.append(curve)
    return groups


def _proved_alike(curve: Curve) -> set[str]:
    """The names of the game's proved bounds that are the learner's own."""
    assert curve.bound is not None
    own, ends = curve.bound[-1], {name: line[-1] for name, line in curve.proved.items()}
    return {name for name, end in ends.items() if math.isclose(own, end, rel_tol=NEGLIGIBLE)}


def _distinct(proved: dict[str, Array]) -> dict[str, Array]:
    """The proved bounds, without the best if that is the paper's throughout."""
    same = proved and np.array_equal(proved["best"], proved["paper"])
    return {"paper": proved["paper"]} if same else proved


def _same_bound(curve: Curve, other: Curve) -> bool:
    assert curve.bound is not None and other.bound is not None
    _, here, there = np.intersect1d(curve.rounds, other.rounds, return_indices=True)
    return bool(np.allclose(curve.bound[here], other.bound[there], rtol=0.01, atol=0))


def _scale(ax: Any, curves: Sequence[Curve], crop: bool) -> None:
    """Logarithmic, so that a power of T is a straight line, but linear near 0 if regret is."""
    lines = [line for curve in curves for line in (curve.bound, curve.floor) if line is not None]
    lines += [line for curve in curves for line in curve.proved.values()]
    bounds = [line[np.isfinite(line)] for line in lines]
    values = np.concatenate([*bounds, *(c.low for c in curves), *(c.high for c in curves)])
    ax.set_xscale("log")
    ax.set_xlim(0.9, max(2, *(1.1 * curve.rounds[-1] for curve in curves)))
    top, bottom, size = values.max(), values.min(), np.abs(values).max()
    if size > 0:
        finals = [max(abs(c.high[-1]) for c in curves), *(abs(b[-1]) for b in bounds if len(b))]
        least = min((final for final in finals if final > NEGLIGIBLE * size), default=size / 10)
        near_zero = 10.0 ** math.floor(math.log10(max(least / 3, size / 1e6)))
        if bottom >= near_zero:
            ax.set_yscale("log")
            ax.set_ylim(10.0 ** math.floor(math.log10(bottom)) / 1.2, max(1.5 * top, 10 * bottom))
        else:
            ax.set_yscale("symlog", linthresh=near_zero, linscale=0.7)
            cropped = crop and max(curve.high[-1] for curve in curves) > 0
            lowest = max(bottom, -near_zero) if cropped else bottom
            ax.set_ylim(min(1.3 * lowest, -0.2 * near_zero), max(1.5 * top, near_zero))
            ax.axhline(0, color="0.6", linewidth=0.8, zorder=1.8)
    else:
        ax.set_ylim(-1, 1)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(_tick)
        axis.set_ticks([], minor=True)


def _tick(value: float, _: Any = None) -> str:
    for unit, suffix in ((1e6, "M"), (1e3, "k")):
        if unit <= abs(value) < 1e10:
            return f"{value / unit:g}{suffix}"
    text = f"{value:.0e}" if 0 < abs(value) < 9e-4 else f"{value:g}"
    return text.replace("e-0", "e-").replace("e+", "e").replace("-", "−")


def draw_play(figure: Any, result: Played, until: int | None = None) -> None:
    """The first run's moves and actions: whole, and close up in the rounds before `until`."""
    sides = [("Adversary's moves", result.moves), ("Learner's actions", result.actions)]
    shown = [(title, values[0]) for title, values in sides if values is not None]
    rounds, names = len(shown[0][1]), result.names or ()
    last = min(max(until or rounds, _CLOSE_UP), rounds)
    # Thinning blurs a quick alternation into one shade, so a long run gets a close-up too.
    spans = [(0, rounds)] + [(last - _CLOSE_UP, last)] * (rounds > 3 * _CLOSE_UP)
    grid = figure.add_gridspec(
        len(shown), len(spans) + 1, width_ratios=[*(14, 8)[: len(spans)], 0.6],
        left=0.31 if names else 0.09, right=0.89, bottom=0.13, top=0.92, wspace=0.1, hspace=0.32,
    )  # fmt: skip
    for row, (title, values) in enumerate(shown):
        # An even split should not look like full weight on every entry.
        low, high = min(values.min(), 0.0), max(values.max(), min(2 * values.mean(), 1.0))
        low, high = (-max(high, -low), max(high, -low)) if low < 0 else (0.0, high or 1.0)
        shades = "RdBu_r" if low < 0 else ("Oranges", "Blues")[row]
        for column, (start, stop) in enumerate(spans):
            ax = figure.add_subplot(grid[row, column])
            image = ax.imshow(
                thinned(thinned(values[start:stop], _MOST_COLUMNS).T, _MOST_ROWS),
                extent=(start + 0.5, stop + 0.5, values.shape[1] - 0.5, -0.5),
                cmap=shades, vmin=low, vmax=high, aspect="auto", interpolation="nearest",
            )  # fmt: skip
            ax.set_title("Close up" if column else title, loc="left", fontsize="medium")
            _label_rounds(ax, start, stop, bool(column), row == len(shown) - 1)
            if column:
                ax.set_yticks([])
            else:
                # The rows of a table of payoffs are not its columns, however many there are.
                alike = row == 0 or not result.game.startswith("VectorPayoff")
                _label_entries(ax, values.shape[1], names if alike else ())
        figure.colorbar(image, figure.add_subplot(grid[row, -1]), ticks=[low, high], format="%.2g")


def thinned(values: Array, most: int) -> Array:
    """At most `most` rows, each the mean of a stretch."""
    if len(values) <= most:
        return values
    edges = np.linspace(0, len(values), most + 1).astype(int)
    return np.add.reduceat(values, edges[:-1]) / np.diff(edges)[:, None]


def _label_rounds(ax: Any, start: int, stop: int, close_up: bool, lowest: bool) -> None:
    from matplotlib.ticker import MaxNLocator

    if not lowest:
        ax.set_xticks([])
    elif close_up:
        ax.set_xticks([])
        ax.set_xlabel(f"rounds {start + 1:,}\nto {stop:,}")
    else:
        ax.xaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
        ax.xaxis.set_major_formatter(_tick)
        ax.set_xlabel("round")


def _label_entries(ax: Any, size: int, names: Sequence[str]) -> None:
    if len(names) == size:
        places = range(0, size, math.ceil(size / _MOST_NAMES))
        ax.set_yticks(places, [short(names[i], 18) for i in places], fontsize=8, **AS_TEXT)
    else:
        ax.set_yticks(range(0, size, math.ceil(size / 5)))
