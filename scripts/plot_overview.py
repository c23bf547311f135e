"""What does the README's picture show? Baselines that cross the bound, and PPO's attack on FTRL."""

from pathlib import Path

from matplotlib.figure import Figure

import approach_envs as ae

game = ae.GlobalCost()
figure = Figure(figsize=(10, 3.6), layout="constrained")
long, short = figure.subplots(1, 2)

duels = {"uniform": "chase", "least-loaded": "chase", "leader": "switching", "ftrl": "greedy"}
for learner, adversary in duels.items():
    result = ae.play(game, learner, adversary, rounds=100_000)
    long.plot(
        result.rounds, result.rounds * result.regret[0], label=f"{learner} against {adversary}"
    )
long.plot(result.rounds, result.rounds * result.bound, "k--", label="the paper's bound")
long.set(title="Simple schedulers break the bound; FTRL does not", xlabel="round")
long.set(ylabel="total makespan regret, 5 machines")

for adversary in ("ppo", "chase", "greedy", "switching", "random"):
    result = ae.play(game, "ftrl", adversary, rounds=100, runs=256)
    width = 2.5 if adversary == "ppo" else 1.2
    short.plot(result.rounds, result.rounds * result.regret.mean(axis=0), label=adversary, lw=width)
short.set(title="PPO hurts FTRL more than any script", xlabel="round")

for axes in (long, short):
    axes.legend(frameon=False, fontsize=9)
    axes.spines[["top", "right"]].set_visible(False)
figure.savefig(Path(__file__).parents[1] / "docs" / "images" / "overview.png", dpi=110)
