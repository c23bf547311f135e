"""How much total regret does each adversary force on FTRL in 100 rounds?"""

from measure import header, row

import approach_envs as ae

ADVERSARIES = ("random", "drift", "switching", "chase", "greedy", "mixed", "search", "ppo")

header("Game", *(f"`{name}`" for name in ADVERSARIES), "Bound")
for game in (ae.GlobalCost(), ae.Combinatorial(), ae.PhiRegret(), ae.VectorPayoff()):
    results = [
        ae.play(game, "ftrl", name, rounds=100, runs=4000, seed=2021) for name in ADVERSARIES
    ]
    totals = [f"{100 * result.regret[:, -1].mean():.2f}" for result in results]
    row(type(game).__name__, *totals, f"{100 * results[0].bound[-1]:.1f}")
