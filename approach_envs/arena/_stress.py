"""The stress test: every kind of attack, at horizons that rise until the bound bites."""

import math
import sys
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from approach_envs import _limits
from approach_envs._catalog import GAMES, adversary_for, entry_of, learner_for, name_of
from approach_envs._checks import InputError, whole
from approach_envs._progress import progress_bar
from approach_envs._random import Stream
from approach_envs.agents._base import Adversary
from approach_envs.agents.adversaries._scripted import SCRIPTS, Panel
from approach_envs.agents.adversaries._search import SHORT, Evolution, Plans
from approach_envs.agents.adversaries._trained import shipped_for
from approach_envs.agents.rl._train import train_adversary
from approach_envs.arena._play import labelled
from approach_envs.arena._report import Attack, Counterexample, Report
from approach_envs.arena._result import RECORDS, Result
from approach_envs.arena._runs import noted_rounds, round_size, run
from approach_envs.arena._shrink import burden, shrink
from approach_envs.arena._yardstick import FALSE_ALARM, MOST_LOOKS, Yardstick, violates
from approach_envs.games._game import Game
from approach_envs.games._state import DEFAULT_HORIZON, State, check_batch

_LEAST_ROUNDS, _MOST_ROUNDS = 10_000, 500_000
_RECORDED = 20_000_000  # numbers; past this, the worst attack keeps only its moves


def stress(
    game: Game,
    learner: Any = "ftrl",
    *,
    bound: Callable[[int], float] | None = None,
    rounds: int | None = None,
    runs: int = 3,
    seed: int = 0,
    adversaries: Iterable[Any] = (),
    train: bool | int = False,
) -> Report:
    """Try to make a learner exceed its bound.

    Args:
        game: The game.
        learner: Anything that `play` takes as a learner.
        bound: The regret that you claim after `T` rounds, as a function of `T`. By default it is
            the learner's own bound, or else the paper's for the game.
        rounds: The longest horizon. By default it is long enough for the bound to bite.
        runs: The runs of each adversary at each horizon.
        seed: Fixes the whole test.
        adversaries: Your own, to attack beside the scripts, `search` and a `ppo` that fits.
        train: Also train a new PPO adversary against this learner; a number sets its steps.

    Raises:
        AgentError: The learner raised or gave a bad action. The message has the round.
    """
    test = _StressTest(game, learner, bound, whole("runs", runs, 1, 1000), whole("seed", seed, 0))
    longest = None if rounds is None else whole("rounds", rounds, 1)
    if longest:
        _limits.within("rounds × d", longest * game.moves.size, _limits.RECORDED_NUMBERS)
    for spec in adversaries:
        test.enlist(name_of(spec), adversary_for(game, spec))
    if train is not False:
        steps = 1_000_000 if train is True else train
        test.enlist("trained", train_adversary(game, learner, steps=steps, seed=seed))
    test.attack(longest)
    return test.report()


class _StressTest:
    def __init__(self, game: Game, spec: Any, claim: Any, runs: int, seed: int) -> None:
        self.game, self.spec, self.runs, self.seed = game, spec, runs, seed
        self.learner = learner_for(game, spec)
        check_batch(game, 64)
        self.yardstick = Yardstick(game, self.learner, claim)
        self.evolution = Evolution(game, self.learner, seed)
        self.adversaries = {
            name: adversary_for(game, name) for name in [*SCRIPTS, *entry_of(game).adversaries]
        }
        shipped = shipped_for(game)
        if shipped and shipped._fits(game):
            self.adversaries["ppo"] = shipped
        self.attacks: list[Attack] = []
        self.notes: list[str] = []
        self._origins: list[tuple[Adversary, int]] = []  # of each attack's worst run, and its seed
        self._rng, self._looks = np.random.default_rng(seed), 0

    def enlist(self, name: str, adversary: Adversary) -> None:
        while name in self.adversaries or name == "search":
            name += "'"
        self.adversaries[name] = adversary

    def attack(self, longest: int | None) -> None:
        most = min(_MOST_ROUNDS, _limits.RECORDED_NUMBERS // self.game.moves.size)
        last = longest or self._biting_horizon(most)
        horizons = sorted({min(DEFAULT_HORIZON, last), min(2000, last), last})
        with progress_bar(f"attacking {name_of(self.spec)}", sum(horizons)) as report:
            for horizon in {each._length() for each in self.adversaries.values()} - {None}:
                self._play(
                    {n: a for n, a in self.adversaries.items() if a._length() == horizon}, horizon
                )
            shares: list[float] = []
            for horizon in horizons:  # the list grows while the learner looks ever worse
                if self._violated() and shares:
                    break
                seats = {n: a for n, a in self.adversaries.items() if a._length() is None}
                shares.append(self._play(seats | {"search": self._search(horizon)}, horizon))
                report(sum(horizons[: len(shares)]))
                if horizon == horizons[-1] and not longest and _worth_more(horizons, shares, most):
                    horizons.append(min(5 * horizon, most))

    def _biting_horizon(self, most: int) -> int:
        """Where the bound is a third of the regret of a learner that learns nothing."""
        if self.yardstick.source is None:
            return _LEAST_ROUNDS
        idle = self.yardstick.regret_of_standing(self.game.actions.center[None])
        idle = idle if idle > 1e-9 else self.yardstick.most_regret
        wanted = self.yardstick.last_above(idle / 3, most) if idle > 1e-9 else 0
        return min(max(wanted, _LEAST_ROUNDS), most)

    def _search(self, horizon: int) -> Adversary:
        """Long horizons cost more for each try, but start from the best of the shorter ones."""
        generations, population = (12, 48) if horizon <= SHORT else (5, 32)
        if horizon > 10 * SHORT:
            generations, population = 1, 12
        phases = self.evolution.phases(horizon, generations, population)
        if horizon > SHORT:
            return Plans([phases])
        kept = self.evolution.best
        sequence = self.evolution.sequences(horizon, generations=15, population=48)
        self.evolution.best = kept
        return Plans([sequence])

    def _play(self, adversaries: dict[str, Adversary], horizon: Any) -> float:
        """Play them side by side, and give the highest share of the bound."""
        places = [slice(i * self.runs, (i + 1) * self.runs) for i in range(len(adversaries))]
        # Each run has a seed of its own, so that `play` can replay it alone.
        seeds = self._rng.integers(2**31, size=places[-1].stop).tolist()
        self._looks += len(seeds) * len(noted_rounds(horizon))
        if self.yardstick.lucky and self._looks > MOST_LOOKS:
            raise InputError("with drawn actions, that many runs would let luck decide; use fewer")
        for adversary in adversaries.values():
            adversary._prepare(State(self.game, 1, horizon), self.learner, self.seed)
        panel = Panel(list(zip(adversaries.values(), places, strict=True)))
        fields = run(self.game, self.learner, panel, Stream._of_seeds(seeds), horizon)
        bound, top = self.yardstick.over(fields["rounds"]), 0.0
        for (name, adversary), place in zip(adversaries.items(), places, strict=True):
            regret = fields["regret"][place]
            shares = np.where(violates(regret, bound), 1e6, 0.0)  # for a bound that is not positive
            np.divide(regret, bound, out=shares, where=bound > 0)
            worst, noted = divmod(int(shares.argmax()), shares.shape[1])
            share: float | None = float(shares.max())
            if self.yardstick.source is None:
                worst, noted, share = int(regret[:, -1].argmax()), -1, None
            part = {
                "rounds": fields["rounds"],
                "regret": regret,
                "bound": None if share is None else bound,
            }
            result = labelled(self.game, name_of(self.spec), name, self.seed, part)
            self.attacks.append(Attack(result=result, share=share, round=int(result.rounds[noted])))
            self._origins.append((adversary, seeds[place][worst]))
            top = max(top, share or 0.0)
        return top

    def _violated(self) -> bool:
        return any(_violating(attack) for attack in self.attacks)

    def _replayed(self, index: int) -> Result:
        """An attack's worst run, alone and recorded."""
        (adversary, seed), attacked = self._origins[index], self.attacks[index].result
        horizon = int(attacked.rounds[-1])
        kept = RECORDS if horizon * round_size(self.game) <= _RECORDED else ("moves",)
        adversary._prepare(State(self.game, 1, horizon), self.learner, self.seed)
        panel = Panel([(adversary, slice(None))])
        fields = run(self.game, self.learner, panel, Stream._of_runs(seed, 1), horizon, kept)
        fields["bound"] = attacked.bound
        return labelled(self.game, attacked.learner, attacked.adversary, seed, fields)

    def _counterexample(self, worst_index: int, worst: Result) -> Counterexample | None:
        """The plainest violation, from the worst attack and from those made of long phases."""
        phased = {
            attack.result.adversary: index
            for index, attack in enumerate(self.attacks)
            if attack.result.adversary in ("switching", "search") and _violating(attack)
        }
        found = []
        for index in sorted({worst_index, *phased.values()}):
            result = worst if index == worst_index else self._replayed(index)
            assert result.moves is not None
            for moves in (result.moves[0, : self.attacks[index].round], result.moves[0]):
                if shrunk := shrink(self.game, self.learner, self.yardstick, moves, result.seed):
                    found.append((*shrunk, result.seed))
                    break
        if not found:
            self.notes.append(
                "One run exceeded the bound, but its moves did not do so again. The learner may "
                "use chance of its own, share state between runs, or depend on the horizon."
            )
            return None
        moves, regret, seed = min(found, key=lambda each: burden(each[0]))
        return Counterexample(
            game=worst.game, settings=worst.settings, learner=worst.learner, seed=seed,
            moves=moves, regret=regret, bound=self.yardstick.at(len(moves)),
            _specs=_command_line_specs(self.game, self.spec),
        )  # fmt: skip

    def report(self) -> Report:
        def damage(index: int) -> tuple[float, ...]:
            attack = self.attacks[index]
            return attack.share or 0, attack.result.rounds[-1], attack.result.regret[:, -1].max()

        index = max(range(len(self.attacks)), key=damage)
        attack, worst, yardstick = self.attacks[index], self._replayed(index), self.yardstick
        found = self._counterexample(index, worst) if _violating(attack) else None
        if found:
            worst = worst._until(attack.round)
        report = Report(
            game=worst.game, settings=worst.settings, learner=worst.learner, seed=self.seed,
            bound_source=yardstick.source, attacks=self.attacks, worst=worst, share=attack.share,
            growth=_growth(self.attacks), loose_until=0, counterexample=found, notes=self.notes,
        )  # fmt: skip
        if yardstick.source is None:
            reason = "the target cannot be approached" if worst.proof else "none was claimed"
            self.notes.append(f"No bound applies, because {reason}.")
            return report
        if yardstick.most_regret > 0:
            report.loose_until = yardstick.last_above(yardstick.most_regret, _limits.ROUNDS)
        idle = yardstick.regret_of_standing(self.game.actions.center[None])
        if not found and yardstick.at(report.rounds) > idle > 0:
            self.notes.append(
                "This says little: at the longest horizon, even uniform play is within the bound."
            )
        if yardstick.lucky:
            self.notes.append(
                "Actions are drawn, so the bound allows for luck: a sound learner exceeds it "
                f"anywhere in this test with a chance of at most {FALSE_ALARM:.1%}."
            )
        return report


def _violating(attack: Attack) -> bool:
    result = attack.result
    return result.bound is not None and bool(violates(result.regret, result.bound).any())


def _worth_more(horizons: list[int], shares: list[float], most: int) -> bool:
    """Whether the share of the bound rises fast enough to reach 1 within `most` rounds."""
    if len(shares) < 2 or horizons[-1] >= most or min(shares[-2:]) <= 0:
        return False
    slope = math.log(shares[-1] / shares[-2]) / math.log(horizons[-1] / horizons[-2])
    # A rise that has just begun is steeper than these two points show.
    return slope > 0.1 and shares[-1] * (most / horizons[-1]) ** 0.5 > 1


def _growth(attacks: list[Attack]) -> float | None:
    """The slope of the highest total regret against T, on log scales, over the last tenfold."""
    longest = max(int(attack.result.rounds[-1]) for attack in attacks)
    earlier = [t for a in attacks if (t := int(a.result.rounds[-1])) * 4 <= longest]
    shorter = max(earlier, default=longest // 8)

    def highest(limit: int) -> float:
        totals = [(a.result.regret * a.result.rounds)[:, a.result.rounds <= limit] for a in attacks]
        return max(total.max(initial=0.0) for total in totals)

    if highest(shorter) <= 1e-9:
        return None
    return math.log(highest(longest) / highest(shorter)) / math.log(longest / shorter)


def _command_line_specs(game: Game, learner: Any) -> tuple[str, str] | None:
    """How `approach-envs play` finds this game and learner, if it can."""
    entry = entry_of(game)
    if type(game) is not entry.game or entry.name not in GAMES:
        return None
    shipped = entry.game.__module__.startswith("approach_envs.")
    home = "" if shipped else _source_of(entry.game)
    if not isinstance(learner, str):
        source = _source_of(learner)
        learner = source and source + learner.__name__
    return (home + entry.id, learner) if home is not None and learner else None


def _source_of(thing: Any) -> str | None:
    """`file.py:` for a function or class at the top of a file."""
    module = sys.modules.get(getattr(thing, "__module__", ""))
    path = getattr(module, "__file__", None) or ""
    at_top = getattr(module, getattr(thing, "__name__", ""), None) is thing
    return f"{path}:" if at_top and path.endswith(".py") else None
