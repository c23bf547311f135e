"""What does the README's picture show? `learned` against the baselines, and against FTRL."""

import sys
from pathlib import Path

from matplotlib.figure import Figure

import approach_envs as ae

sys.path.append(str(Path(__file__).parent / "benchmarks"))
from attacks import best_rule

ROUNDS = 100_000
game = ae.GlobalCost()
figure = Figure(figsize=(10, 3.6), layout="constrained")
learners, adversaries = figure.subplots(1, 2)


def draw(axes, learner, adversary, label):
    result = ae.play(game, learner, adversary, rounds=ROUNDS)
    axes.plot(result.rounds, result.total_regret[0], label=label)
    return result


for learner in ("uniform", "least-loaded", "leader", "ftrl"):
    result = draw(learners, learner, "learned", learner)
learners.plot(result.rounds, result.rounds * result.bound, "k--", label="FTRL's proved bound")
learners.set(title="Under attack, simple schedulers exceed FTRL's bound", xlabel="round")
learners.set(ylabel="total makespan regret, 5 machines")

draw(adversaries, "ftrl", "learned", "learned (evolved from hand-written rules)")
draw(adversaries, "ftrl", best_rule(game, ROUNDS), "the best of those rules, untrained")
for adversary in ("search", "chase", "greedy", "random"):
    draw(adversaries, "ftrl", adversary, adversary)
bound = ROUNDS * result.bound[-1]
adversaries.set(title=f"FTRL under six attacks; its bound ends at {bound:,.0f}", xlabel="round")

for axes in (learners, adversaries):
    axes.legend(frameon=False, fontsize=9)
    axes.spines[["top", "right"]].set_visible(False)
    axes.xaxis.set_major_formatter("{x:,.0f}")
figure.savefig(Path(__file__).parents[1] / "docs" / "images" / "overview.png", dpi=110)
