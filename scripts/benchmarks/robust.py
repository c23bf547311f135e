"""How exploitable is what `train_learner` gives, under fresh attacks at four times the effort?"""

import argparse
import time
from pathlib import Path

from measure import header, row

import approach_envs as ae

ROUNDS, FRESH_SEED, EFFORT = 100, 1, 4
# Each row's game, and the arguments of `train_learner` that are not its defaults.
ROWS = {
    "makespan-2": (ae.GlobalCost(2), {}),
    "makespan-5": (ae.GlobalCost(5), {}),
    "makespan-10": (ae.GlobalCost(10), {}),
    "external": (ae.PhiRegret(3, "external", sample=False), {}),
    "combinatorial": (ae.Combinatorial(), {}),
    "swap": (ae.PhiRegret(), {}),
    "plane": (ae.VectorPayoff(), {}),
    "bandit": (ae.PhiRegret(3, "external", feedback="bandit"), {}),
    "ppo": (ae.GlobalCost(2), {"algorithm": "PPO"}),
}


def worst(game, learner):
    return ae.exploitability(game, learner, ROUNDS, FRESH_SEED, effort=EFFORT)


def untrained(game, settings):
    """For other games than global cost, the untrained policy of evolution is FTRL."""
    if not settings and not isinstance(game, ae.GlobalCost):
        return "as FTRL"
    policy = ae.agents.train_learner(game, steps=1, effort=0.01, learning_rate=0, **settings)
    return f"{worst(game, policy).total_regret:.2f}"


def minimax(game):
    try:
        return f"{ae.minimax_regret(game, ROUNDS):.2f}"
    except ae.InputError:  # it is not known
        return ""


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--only", nargs="+", choices=list(ROWS), default=list(ROWS))
parser.add_argument("--out", type=Path, help="a folder in which to keep the trained learners")
options = parser.parse_args()
if options.out:
    options.out.mkdir(parents=True, exist_ok=True)

header("Game", "Algorithm", "Untrained", "Trained", "FTRL", "Ratio", "Minimax", "Training, CPU s")
for name in options.only:
    game, settings = ROWS[name]
    start = time.process_time()
    learner = ae.agents.train_learner(game, ROUNDS, **settings)
    seconds = time.process_time() - start
    if options.out:
        learner.save(options.out / f"{name}.npz")
    found = worst(game, learner)
    figures = (f"{x:.2f}" for x in (found.total_regret, found.ftrl_total_regret, found.times_ftrl))
    algorithm = learner.training["algorithm"]
    row(
        f"`{game!r}`",
        algorithm,
        untrained(game, settings),
        *figures,
        minimax(game),
        f"{seconds:.0f}",
    )
