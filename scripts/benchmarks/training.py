"""How close does one default training run come to the worst case, on each of three seeds?"""

import time

from measure import header, row

import approach_envs as ae

external = ae.PhiRegret(3, "external", sample=False)
exact = 100 * ae.play(external, "ftrl", "exact", rounds=100).regret[0, -1]

header("Game", "Seed 0", "Seed 1", "Seed 2", "Exact", "Longest training, s")
for game, worst in ((external, f"{exact:.3f}"), (ae.GlobalCost(3), "?"), (ae.GlobalCost(5), "?")):
    scores, times = [], []
    for seed in range(3):
        start = time.perf_counter()
        scores.append(f"{ae.agents.train_adversary(game, seed=seed).score:.3f}")
        times.append(time.perf_counter() - start)
    row(f"`{game!r}`", *scores, worst, f"{max(times):.0f}")
