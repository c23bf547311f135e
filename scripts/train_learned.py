"""Trains the policies that ship as `learned`: all, those of one game, or single ones by name.

    python scripts/train_learned.py --only GlobalCost --policy "barrier, 2 machines"

Each kind of game gets a few specialists. A specialist meets a new game, learner and horizon in
every generation. It starts as the hand-written rules that do best, side by side; the weaker drop
out. If evolution does not beat the best rule, that rule is stored, and its name says so.
Sizes 7 and 13 and sizes above 32 are never drawn, and so can test it.
"""

import argparse
import math
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

import approach_envs as ae
from approach_envs.agents.adversaries._scorer import AttackScorer
from approach_envs.agents.adversaries.learned._evolution import Evolution, simple_policies
from approach_envs.agents.adversaries.learned._network import LONGEST_TRAINED
from approach_envs.agents.adversaries.learned._policies import (
    FOLDER,
    Policies,
    encoder_for,
    load_policies,
    save_policies,
)
from approach_envs.agents.learners._lookup import learner_for

POPULATION = 64
SOUND = ["ftrl", "adaptive", "optimistic"]
BARRIERS = ["barrier", "potential-barrier"]
RULE = " (hand-written rule)"


class Specialist(NamedTuple):
    games: Callable  # draws a game
    learners: list[str]
    generations: int
    shortest: int = 100  # of the horizons in training
    deciding_horizon: int | None = None  # one run this long picks the start and the result


def costs(sizes, powers):
    return lambda rng: ae.GlobalCost(int(rng.choice(sizes)), float(rng.choice(powers)))


def subsets(sizes, share):
    def draw(rng):
        d = int(rng.choice(sizes))
        m = min(max(round(d * rng.uniform(*share)), 1), d - 1)
        return ae.Combinatorial(d, m, sample=False)

    return draw


def graphs(rng):
    side = int(rng.integers(2, 4))
    cells = [(i, j) for i in range(side + 1) for j in range(side)]
    grid = [((i, j), (i, j + 1)) for i, j in cells] + [((j, i), (j + 1, i)) for i, j in cells]
    family = ae.families.Paths(grid) if rng.random() < 0.5 else ae.families.Matchings(side + 1)
    return ae.Combinatorial(family=family, sample=False)


def maps(sizes, kinds, drawn=0.0):
    def draw(rng):
        d, phi = int(rng.choice(sizes)), str(rng.choice(kinds))
        return ae.PhiRegret(d, phi, sample=bool(rng.random() < drawn))

    return draw


def tables(drawn, distances=(2,)):
    """Copying the adversary's mix gives the payoff 0, so every target here can be approached."""

    def draw(rng):
        sample, distance = bool(rng.random() < drawn), float(rng.choice(distances))
        if rng.random() < 0.25:
            return ae.VectorPayoff("plane", distance=distance, sample=sample)
        n, k = int(rng.choice([3, 4, 5, 6, 8])), int(rng.integers(2, 6))
        stakes = rng.normal(size=(n, n, k))
        targets = [ae.targets.Orthant()] * 3
        targets += [ae.targets.Point(np.zeros(k)), ae.targets.Ball(np.zeros(k), 0.01)]
        target = targets[0 if distance == math.inf else rng.integers(5)]
        return ae.VectorPayoff(stakes - stakes.transpose(1, 0, 2), target, distance, sample=sample)

    return draw


def presets(rng):
    name = str(rng.choice(["external-regret", "external-regret", "budget"]))
    return ae.VectorPayoff(name, sample=bool(rng.random() < 0.5))


INF, SMALL = [math.inf], [2, 3, 4, 5, 6, 8, 10]
# Regret that grows like T may show only in long runs, and follow no simple rule.
LONG = 2000
# Regret that grows like T^(1/3) is mostly a constant in short runs, so long ones decide.
SLOW_REGRET = {"shortest": 300, "deciding_horizon": 30_000}
# A specialist's seed is its place in the list, so add new ones at the end.
SPECIALISTS = {
    "GlobalCost": {
        "2 machines": Specialist(costs([2], INF), ["ftrl"], 300),
        "3 machines": Specialist(costs([3], INF), ["ftrl"], 400),
        "4 to 6 machines": Specialist(costs([4, 5, 5, 5, 6], INF), ["ftrl"], 600),
        "8 to 12 machines": Specialist(costs([8, 10, 10, 12], INF), ["ftrl"], 400),
        "16 to 32 machines": Specialist(costs([16, 24, 32, 32], INF), ["ftrl"], 150),
        "p of 2 or more": Specialist(costs(SMALL, [2, 2, 2, 2, 3, 6]), ["ftrl"], 400),
        "p under 2": Specialist(costs(SMALL[:5], [1, 1, 1.25, 1.5]), ["ftrl"], 150),
        "other sound learners": Specialist(costs(SMALL, INF), ["blackwell", "barrier"], 150),
        "leader": Specialist(costs(SMALL[:4], INF), ["leader"], 200),
        "other baselines": Specialist(costs(SMALL, [math.inf, 2]), ["uniform", "least-loaded"], 40),
        "barrier, 2 machines": Specialist(costs([2], INF), BARRIERS, 100, **SLOW_REGRET),
        "barrier, 5 machines": Specialist(costs([5], INF), BARRIERS, 300, **SLOW_REGRET),
        "barrier, 10 machines": Specialist(costs([10], INF), BARRIERS, 300, **SLOW_REGRET),
        "potential": Specialist(costs([2, 3, 4, 5, 6], INF), ["potential"], 300, shortest=300),
    },
    "Combinatorial": {
        "small members": Specialist(subsets([*SMALL, 16], (0, 0.4)), ["ftrl"], 300),
        "large members": Specialist(subsets([4, 6, 8, 10, 16], (0.4, 0.9)), ["ftrl"], 200),
        "graphs": Specialist(graphs, ["ftrl"], 30),
        "other learners": Specialist(
            subsets(SMALL, (0, 0.6)), [*SOUND[1:], "perturbed-leader"], 120
        ),
        "leader": Specialist(subsets(SMALL, (0, 0.6)), ["leader"], 40),
        "uniform": Specialist(subsets(SMALL, (0, 0.6)), ["uniform"], 20),
    },
    "PhiRegret": {
        "external": Specialist(maps([*SMALL, 16], ["external"]), ["ftrl"], 300),
        "swap": Specialist(maps(SMALL[1:], ["swap"]), ["ftrl"], 500),
        "swap, drawn": Specialist(maps([*SMALL[1:], 16], ["swap"], 1), ["ftrl"], 150),
        "internal": Specialist(maps(SMALL[1:], ["internal"]), ["ftrl"], 300),
        "transpositions": Specialist(maps(SMALL[1:], ["transpositions"], 1), ["ftrl"], 100),
        "other sound learners": Specialist(
            maps(SMALL, ["swap", "external"]), [*SOUND[1:], "blackwell"], 200
        ),
        "hedge": Specialist(maps([3, 4, 5, 5, 6], ["swap"], 0.3), ["hedge"], 120, LONG),
        "regret matching": Specialist(
            maps([3, 4, 5, 5, 6], ["swap"], 0.3), ["regret-matching"], 120, LONG
        ),
        "leader": Specialist(maps(SMALL, ["swap", "external"]), ["leader"], 40),
        "uniform": Specialist(maps(SMALL, ["swap", "external"]), ["uniform"], 20),
    },
    "VectorPayoff": {
        "expected payoffs": Specialist(tables(0), ["ftrl"], 600),
        "drawn": Specialist(tables(1), ["ftrl"], 300),
        "largest entry": Specialist(tables(0.3, INF), ["ftrl"], 300),
        "presets": Specialist(presets, ["ftrl"], 150),
        "other sound learners": Specialist(tables(0.2), SOUND[1:], 150),
        "baselines": Specialist(tables(0), ["leader", "uniform"], 100),
    },
}


def train(specialist, rng, effort):
    """The policy, and whether it is still a hand-written rule."""
    games, learners, generations, shortest, deciding_horizon = specialist
    generations = math.ceil(effort * generations)

    def new_task(longest=LONGEST_TRAINED, shortest=shortest):
        game = games(rng)
        learner = learner_for(game, str(rng.choice(learners)))
        scorer = AttackScorer(game, learner, int(rng.integers(2**31)), stochastic_repeats=3)
        horizon = round(shortest * max(longest / shortest, 1) ** rng.random() ** 1.5)
        return lambda policies: scorer.scores(Policies(policies), len(policies), horizon)

    trials = min(24, generations // 4 + 1)

    def best_of(policies, count, tasks=trials, **horizons):
        shares = np.zeros(len(policies))
        for _ in range(tasks):
            scores = new_task(**horizons)(policies)
            shares += scores / max(np.abs(scores).max(), 1e-9)
        return np.unique(-shares.round(6), return_index=True)[1][:count]

    candidates = rules = simple_policies(encoder_for(games(rng)), rng)
    if shortest == LONG:
        unguided = rng.normal(size=(min(4 * generations, 400), rules.shape[1]))
        candidates = np.vstack([unguided[best_of(unguided, 24, 2)], rules])
    if deciding_horizon:
        starts = candidates[best_of(candidates, 1, 1, shortest=deciding_horizon)]
    else:  # the last rule has no preference, which leaves most to evolution
        starts = candidates[[*best_of(candidates, 3), -1]]
    alive, done, history = [Evolution(start, rng, POPULATION) for start in starts], 0.0, []
    for share, survivors in ((0.1, 2), (0.1, 1), (0.4, 1)):
        steps = max(round(share * generations), 1)
        for step in range(steps):
            task = new_task(1000 if survivors > 1 else LONGEST_TRAINED)
            for each in alive:
                each.step(task, (done + share * step / steps) / 0.6)
            history.append(alive[0].policy)
        done += share
        if len(alive) > 1:
            alive = [alive[i] for i in best_of(np.array([x.policy for x in alive]), survivors)]
    if deciding_horizon:  # generations that score alike in short runs can differ in long ones
        finalists = np.array([*history[::-10], starts[0]])
        best = finalists[best_of(finalists, 1, 1, shortest=deciding_horizon)[0]]
    else:
        finalists = np.array([alive[0].policy, starts[0]])
        best = finalists[best_of(finalists, 1)[0]]
    return best, bool((rules == best).all(axis=1).any())


def retrain(kind, wanted, effort, folder):
    """Write the file of this kind. Policies that are not `wanted` stay as they are."""
    path, stored = folder / f"learned-{kind}.npz", {}
    if set(wanted) != set(SPECIALISTS[kind]):
        known = load_policies(path if path.exists() else FOLDER / path.name)
        stored = {name.removesuffix(RULE): (name, policy) for name, policy in known.items()}
    for seed, (name, specialist) in enumerate(SPECIALISTS[kind].items()):
        if name in wanted:
            policy, is_rule = train(specialist, np.random.default_rng(seed), effort)
            stored[name] = (name + RULE * is_rule, policy)
            print(f"{kind}: {stored[name][0]}", flush=True)
    save_policies(path, dict(stored[name] for name in SPECIALISTS[kind] if name in stored))


parser = argparse.ArgumentParser(
    description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
)
parser.add_argument("--only", choices=list(SPECIALISTS), help="one game (default: all)")
parser.add_argument("--policy", action="append", help="one policy of that game; can be repeated")
parser.add_argument("--effort", type=float, default=1, help="a multiple of the generations")
parser.add_argument("--out", type=Path, default=FOLDER)

if __name__ == "__main__":
    options = parser.parse_args()
    if options.policy and not options.only:
        parser.error("--policy needs --only, to say which game")
    options.out.mkdir(parents=True, exist_ok=True)
    for kind in [options.only] if options.only else SPECIALISTS:
        names = list(SPECIALISTS[kind])
        for name in set(options.policy or ()) - set(names):
            parser.error(f"{kind} has no policy {name!r}; choose from {names}")
        retrain(kind, options.policy or names, options.effort, options.out)
