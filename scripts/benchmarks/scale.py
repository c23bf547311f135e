"""How do time and memory grow with the size of a game and the length of a run?"""

import concurrent.futures
import itertools
import math
import multiprocessing
import resource

import numpy as np
from measure import figure, header, row, seconds

import approach_envs as ae
from approach_envs import families


def grid(side):
    cells = itertools.product(range(side), repeat=2)
    steps = [((i, j), after) for i, j in cells for after in ((i + 1, j), (i, j + 1))]
    return [(cell, after) for cell, after in steps if max(after) < side]


LARGE = {
    "100 of 10,000 items": lambda: ae.Combinatorial(10_000, 100),
    "30 × 30 matchings": lambda: ae.Combinatorial(family=families.Matchings(30)),
    "paths across a 20 × 20 grid": lambda: ae.Combinatorial(family=families.Paths(grid(20))),
    "spanning trees of K15": lambda: ae.Combinatorial(
        family=families.SpanningTrees(itertools.combinations(range(15), 2))
    ),
    "swap regret, 200 actions": lambda: ae.PhiRegret(200),
    "makespan, 5 machines": ae.GlobalCost,
}


def seconds_and_megabytes(name, adversary, rounds):
    game = LARGE[name]()
    ae.play(game, "ftrl", adversary, rounds=2)
    spent = seconds(lambda: ae.play(game, "ftrl", adversary, rounds))
    return spent, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def in_a_new_process(*arguments):
    with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(seconds_and_megabytes, *arguments).result()


def nanoseconds_per_d_log_d(game, d):
    runs, moves = (
        max(20_000 // d, 1),
        game.moves.nearest(np.random.default_rng(0).normal(size=(200, d))),
    )
    spent = min(seconds(lambda: ae.play(game, "ftrl", moves, runs=runs)) for _ in range(3))
    return figure(1e9 * spent / 200 / runs / (d * math.log2(d)))


if __name__ == "__main__":
    header("1,000 rounds of FTRL, drawn", "Against `random`, s", "Against `drift`, s", "Peak MB")
    for name in list(LARGE)[:-1]:
        times, sizes = zip(
            *(in_a_new_process(name, a, 1000) for a in ("random", "drift")), strict=True
        )
        row(name, *map(figure, times), figure(max(sizes)))

    header("Rounds of makespan FTRL against `chase`", "µs a round", "Peak MB")
    for rounds in (10**5, 10**6, 10**7):
        spent, megabytes = in_a_new_process("makespan, 5 machines", "chase", rounds)
        row(f"{rounds:,}", figure(1e6 * spent / rounds), figure(megabytes))

    # Last, because a new process inherits this one's peak memory.
    sizes = (10, 100, 1000, 10_000)
    header("ns a round, over d·log₂d", *(f"d = {d:,}" for d in sizes))
    for name, make in {
        "makespan": ae.GlobalCost,
        "ℓ1.5 cost": lambda d: ae.GlobalCost(d, 1.5),
        "subsets, m = d/5": lambda d: ae.Combinatorial(d, d // 5),
    }.items():
        row(name, *(nanoseconds_per_d_log_d(make(d), d) for d in sizes))
