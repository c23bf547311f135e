"""What can PPO force on FTRL in each game's default settings? Retrains the shipped `ppo`."""

import argparse
from pathlib import Path

import approach_envs as ae
from approach_envs.agents import train_adversary

FOLDER = Path(__file__).parents[1] / "agents" / "adversaries" / "trained"

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--steps", type=int, default=3_000_000)
parser.add_argument("--out", type=Path, default=FOLDER)
options = parser.parse_args()

for game in (ae.GlobalCost(), ae.Combinatorial(), ae.PhiRegret(), ae.VectorPayoff()):
    adversary = train_adversary(game, "ftrl", steps=options.steps, seed=0)
    if adversary.training["interrupted"]:
        raise SystemExit("interrupted; the file of this game is unchanged")
    adversary.save(options.out / f"{adversary.game}.npz")
    print(adversary, flush=True)
