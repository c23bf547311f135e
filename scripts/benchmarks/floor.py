"""How low can makespan regret go? Attacks FTRL and the potential's learners, for docs/floor.md."""

import itertools
import time
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from measure import figure, header, row, side_by_side, spread

import approach_envs as ae
from approach_envs.agents.learners._makespan_potential import MakespanPotential

PICTURE = Path(__file__).parents[2] / "docs" / "images" / "floor.png"
MACHINES = (2, 5, 10, 32)
HORIZONS = (100, 1000, 10_000, 100_000)
LEARNERS = {"ftrl": "#c2410c", "potential": "#15803d", "potential-barrier": "#2563a8"}
ATTACKS = ("search", "learned", "evolved", "ambush", "corridor")


class Ambush(ae.agents.Adversary):
    """Three phases within a group of machines, while the others always lose. One plan a run.

    The group first loses nothing. Then its machines lose whenever they get more than the best
    split gives them. At the end its most loaded one loses alone, for as long as that adds regret.
    """

    def __init__(self, d, rounds):
        groups = sorted({2, max(d // 2, 2), d})
        waits = [(d, 0), *itertools.product(groups[:-1], (0, 0.7, 0.95))]
        endings = np.geomspace(2 * rounds ** (1 / 3), rounds / 4, 5)
        plans = np.array([(*wait, end) for wait, end in itertools.product(waits, endings)])
        self.runs, self.inside = len(plans), np.arange(d) < plans[:, :1]
        self.wakes, self.ends = plans[:, 1:2] * rounds, (rounds - plans[:, 2:]).round()

    def reset(self, state, stream):
        self.target, self.before = np.zeros_like(self.inside), np.zeros((self.runs, 1))
        self.over = np.zeros((self.runs, 1), bool)

    def move(self, state, actions):
        shares, best = actions * self.inside, self.inside / (state.total_move + 1)
        excess = shares - best * (shares.sum(axis=1) / best.sum(axis=1))[:, None]
        hit = excess > -1e-12
        hit[np.arange(self.runs), np.where(self.inside, excess, 1).argmin(axis=1)] = False
        hit &= state.t >= self.wakes
        if state.t >= self.ends.min():
            loads = np.where(self.inside, state.total_payoff[:, : hit.shape[1]], -1)
            heaviest = np.arange(hit.shape[1]) == loads.argmax(axis=1)[:, None]
            self.target = np.where(state.t == self.ends, heaviest, self.target)
            regret = state.total_regret[:, None]
            self.over |= (state.t > self.ends) & (regret < self.before)
            hit, self.before = np.where(state.t >= self.ends, self.target, hit), regret.copy()
        return (hit | ~self.inside) * ~self.over * 1.0


class AsPlanned(ae.agents.Adversary):
    """Another adversary, which keeps the plan that it made for an earlier horizon."""

    def __init__(self, planner):
        self.reset, self.planner = planner.reset, planner

    def move(self, state, actions):
        return self.planner.move(state, actions)


def attack(d, learner):
    """Each attack's total regret at each horizon, and the rounds that the shield changed."""
    game, found, changed = ae.GlobalCost(d), {}, 0
    evolved = ae.agents.train_adversary(
        game, learner, algorithm="evolution", rounds=2000, steps=400_000
    )
    search = ae.agents.Search()
    for rounds in reversed(HORIZONS):
        attacks = {
            "search": search if rounds in (HORIZONS[0], HORIZONS[-1]) else AsPlanned(search),
            "learned": "learned",
            "evolved": evolved,
            "ambush": Ambush(d, rounds),
            **({} if d % 2 else {"corridor": "corridor"}),
        }
        for name, adversary in attacks.items():
            runs = adversary.runs if name == "ambush" else 1
            result = ae.play(game, learner, adversary, rounds, runs)
            # Losses of 0 change nothing, so an adversary can keep the most that it ever had.
            found.setdefault(name, []).insert(0, result.total_regret.max())
            changed += 0 if result.interventions is None else result.interventions.sum()
    return found, changed


def worst_of(found):
    return np.maximum.accumulate(np.max(list(found.values()), axis=0))


def draw(worst):
    picture = Figure(figsize=(9, 5), layout="constrained")
    for d, ax in zip((2, 10), picture.subplots(1, 2, sharey=True), strict=True):
        game, horizons = ae.GlobalCost(d), np.geomspace(10, HORIZONS[-1]).round().astype(int)
        paper = [t * ae.agents.paper_bound(game, t) for t in horizons.tolist()]
        ours = MakespanPotential(d, 0).total_bound(horizons)
        ax.loglog(horizons, paper, "--", color="black", label="the paper's bound (proved)")
        ax.loglog(horizons, ours, "-.", color="black", label="potential's bound (proved)")
        long = np.geomspace(128, HORIZONS[-1])
        lowest = 2 / d * ((long / 128) ** (1 / 3) / 2 - 1 / 8)
        ax.loglog(long, lowest, color="0.45", label="lower bound for any learner (proved)")
        for learner, colour in LEARNERS.items():
            label = f"{learner}: worst found (measured)"
            ax.loglog(HORIZONS, worst[d, learner], "o-", color=colour, label=label)
        if d == 2:
            result = ae.play(game, "uniform", "random", rounds=200)
            floor = result.rounds[9:], (result.floor * result.rounds)[9:]
            ax.loglog(*floor, ":", color="black", linewidth=2, label="minimax value (computed)")
            ax.set_ylabel("total regret")
            picture.legend(loc="outside upper center", ncols=2, frameon=False)
        ax.set(title=f"Makespan on {d} machines", xlabel="rounds, T")
        ax.grid(color="0.92")
    picture.savefig(PICTURE, dpi=110)


def round_cost(learner, game, runs):
    """Its CPU time over FTRL's, on the same random losses."""
    moves = np.random.default_rng(0).random((20_000 // (runs + 9), game.d))

    def timed(name):
        start = time.process_time()
        ae.play(game, name, moves, runs=runs)
        return time.process_time() - start

    return spread(np.divide(*side_by_side(lambda: timed(learner), lambda: timed("ftrl"))))


def under_attack():
    worst, attacks = {}, {}
    header("d", "Learner", *(f"T = {t:,}" for t in HORIZONS), "Exponent", "Shielded rounds")
    for d, learner in itertools.product(MACHINES, LEARNERS):
        attacks[d, learner], changed = attack(d, learner)
        worst[d, learner] = totals = worst_of(attacks[d, learner])
        exponent = np.polyfit(np.log(HORIZONS[1:]), np.log(totals[1:]), 1)[0]
        row(d, f"`{learner}`", *map(figure, totals), f"{exponent:.2f}", changed)
    header("d", "Learner", *ATTACKS, "Share of FTRL's")
    for (d, learner), found in attacks.items():
        share = worst[d, learner][-1] / worst[d, "ftrl"][-1]
        finals = (figure(found[name][-1]) if name in found else "" for name in ATTACKS)
        row(d, f"`{learner}`", *finals, f"{share:.2f}")
    draw(worst)


def round_costs():
    header("p", "d", "Learner", "A round's cost over FTRL's: 1 run", "100 runs")
    for p, d, learner in itertools.product((np.inf, 2), MACHINES, list(LEARNERS)[1:]):
        game = ae.GlobalCost(d, p)
        row(p, d, f"`{learner}`", round_cost(learner, game, 1), round_cost(learner, game, 100))


if __name__ == "__main__":
    under_attack()
    round_costs()
