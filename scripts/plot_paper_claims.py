"""How far below each of the paper's bounds is the worst regret found?

approach-envs tournament scripts/paper_claims.toml --out paper-claims
python scripts/plot_paper_claims.py paper-claims docs/images
"""

import argparse
import math
from collections import defaultdict
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

import approach_envs as ae

COLOURS = ("#c2410c", "#2563a8", "#15803d")


def maps(row):
    d = row["settings.d"]
    return {"external": d, "internal": d * (d - 1), "swap": d**d}[row["settings.phi"]]


# For each game of the tournament: the x axis, a row's place on it, and the setting of each line.
PANELS = {
    "ℓp cost as T varies": ("T", lambda row: row["rounds"], "p"),
    "ℓp cost as d varies": ("d", lambda row: row["settings.d"], "p"),
    "ℓp cost as p varies": ("p", lambda row: row["settings.p"], "d"),
    "Any norm as T varies": ("T", lambda row: row["rounds"], "d"),
    "Blackwell's algorithm as T varies": ("T", lambda row: row["rounds"], "payoffs"),
    "Combinatorial as d varies": ("d", lambda row: row["settings.d"], "m"),
    "Combinatorial as m varies": ("m", lambda row: row["settings.m"], "d"),
    "Φ-regret as |Φ| varies": ("|Φ|", maps, "phi"),
}


def worst_rows(rows, place, setting):
    """For each line and each place on it, the match with the most regret."""
    lines = defaultdict(dict)
    for row in sorted(rows, key=lambda row: row["worst_regret"]):
        lines[row[f"settings.{setting}"]][place(row)] = row
    return {value: dict(sorted(lines[value].items())) for value in sorted(lines)}


def draw(ax, axis, setting, lines):
    for colour, (value, line) in zip(COLOURS, lines.items(), strict=False):
        xs = range(len(line)) if axis == "p" else list(line)  # p reaches infinity
        regret, bound = ([row[key] for row in line.values()] for key in ("worst_regret", "bound"))
        ax.plot(xs, regret, "o-", color=colour, markersize=4, label=f"{setting} = {value}")
        ax.plot(xs, bound, "--", color=colour)
    ax.set(xlabel=axis, ylabel="regret", yscale="log", xscale="linear" if axis == "p" else "log")
    if axis in ("d", "m", "p"):
        ax.set_xticks(xs, ["∞" if x == math.inf else f"{x:g}" for x in line])
        ax.set_xticks([], minor=True)
    low, high = ax.get_ylim()
    ax.set_ylim(10 ** math.floor(math.log10(low)), 10 ** math.ceil(math.log10(high)))
    ax.grid(color="0.92")
    ax.legend(fontsize="small")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", help="the finished tournament")
    parser.add_argument("images", type=Path, help="the folder for paper-claims.png")
    options = parser.parse_args()
    result = ae.TournamentResult.load(options.folder)
    if result.failed:
        parser.error(f"{result.failed} matches failed; the report says why")
    table = result.to_table()
    rows = [dict(zip(table, row, strict=True)) for row in zip(*table.values(), strict=True)]

    figure = Figure(figsize=(9, 11.5), layout="constrained")
    print("| Sweep | Worst regret found, as a share of the bound |\n|---|---|")
    for ax, (name, (axis, place, setting)) in zip(
        figure.subplots(4, 2).flat, PANELS.items(), strict=True
    ):
        lines = worst_rows([row for row in rows if row["name"] == name], place, setting)
        draw(ax, axis, setting, lines)
        ax.set_title(name, fontsize="medium")
        shares = [r["worst_regret"] / r["bound"] for line in lines.values() for r in line.values()]
        cell = name.replace("|", r"\|")
        print(f"| {cell} | {min(shares):.1%} to {max(shares):.1%} |")
    keys = [Line2D([], [], color="black", **style) for style in ({"ls": "--"}, {"marker": "o"})]
    figure.legend(keys, ["bound", "worst regret found"], loc="outside upper center", ncols=2)
    options.images.mkdir(parents=True, exist_ok=True)
    figure.savefig(options.images / "paper-claims.png", dpi=100)


if __name__ == "__main__":
    main()
