"""The order of a stress test: cheap attacks first, and more work for those that are promising."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from approach_envs.agents.adversaries.attacks._attack import Attack, Target
from approach_envs.arena.stress._runner import Runner
from approach_envs.arena.stress._scorer import ClaimScorer
from approach_envs.arena.stress._trial import Candidate, Trial, play_trials
from approach_envs.rounds._players import length_of

_BEFORE_ANY_SEARCH = 150_000  # attacks that do not search go first, if they cost less than this
_NEAR, _MOST_RETRIES = 0.8, 4  # the share at which a search gets more work, and how often
_ON_COURSE = 1.1  # the share that an adversary must be heading for, to play again for longer


class _Step(NamedTuple):
    """One search, or all attacks that do not search, at one horizon."""

    attacks: list[Attack]
    horizon: int
    retries: int = 0
    stops_early: bool = True

    def cost(self) -> float:
        return max(x.cost(self.horizon) + x.searches * _BEFORE_ANY_SEARCH for x in self.attacks)


class Schedule:
    """Plays each attack at each of its horizons. `runs` is that of an adversary that stands alone.

    Attributes:
        trials: The strongest trial of each attack at each horizon so far, by its name and horizon.
    """

    def __init__(
        self, runner: Runner, attacks: Sequence[Attack], runs: int, effort: float, seed: int
    ) -> None:
        self._runner, self._runs, self._effort = runner, runs, effort
        self._scorer = ClaimScorer(runner, seed)
        self._target = Target(self._scorer, runner.costs)
        steps: dict[tuple[int, str], _Step] = {}
        for attack in attacks:
            for horizon in attack.horizons:
                if attack.searches or runner.claim.only_at in (None, horizon):
                    key = horizon, attack.name * attack.searches
                    steps.setdefault(key, _Step([], horizon)).attacks.append(attack)
        self._steps = sorted(steps.values(), key=_Step.cost)
        self._longest = max(step.horizon for step in self._steps)
        self._rising: list[tuple[float, Trial]] = []
        self.trials: dict[tuple[str, int], Trial] = {}

    def run(self) -> Iterator[float]:
        """Yields its progress after each step, so that the caller can judge the trials, or stop."""
        claim, done = self._runner.claim, 0.0
        while self._steps:
            step, was_final, before = self._steps.pop(0), claim.final, dict(self.trials)
            candidates, runs = self._proposals(step)
            if not candidates or claim.only_at not in (None, step.horizon):
                continue  # a search at another horizon only prepares for the last one
            stops_early = step.stops_early and not was_final
            new = play_trials(self._runner, candidates, step.horizon, runs, stops_early)
            self._keep_strongest(candidates, new)
            done += step.cost()
            yield done / (done + sum(map(_Step.cost, self._steps)))
            if claim.final != was_final or any(x.rounds[-1] < step.horizon for x in new):
                self.trials = before  # it was stopped by what proved to be no violation
                self._steps.insert(0, step._replace(stops_early=False))
                continue
            self._note(new, before)
            if step.attacks[0].searches and self._deserves_more(step, before):
                self._steps.insert(0, step._replace(retries=step.retries + 1))

    def _proposals(self, step: _Step) -> tuple[list[Candidate], int]:
        """The candidates of a step, and the runs that they may share."""
        horizon, costs, rng = step.horizon, self._runner.costs, self._scorer.rng
        candidates, most = list[Candidate](), 0.0
        for attack in step.attacks:
            work = horizon + max(attack.cost(horizon) - horizon, 0) * self._effort
            room = max(costs.runs(horizon, work) // (1 + self._runner.randomness.noisy), 1)
            proposed, most = attack.propose(self._target, horizon, work), max(most, work)
            if len(proposed) == 1 and not attack.searches:
                proposed = proposed * self._runs
                room = self._runs if horizon <= 2000 else room
            for adversary in proposed[:room]:
                candidates.append(Candidate(attack.name, adversary, int(rng.integers(2**31))))
        # A few adversaries of shorter horizons join them, if they are heading for the bound.
        due = sorted((x for x in self._rising if 3 * x[1].horizon <= horizon), key=lambda x: -x[0])
        self._rising = [each for each in self._rising if each not in due]
        room = len(candidates) + max(costs.runs(horizon, 1.25 * horizon), 2)
        for _, trial in due:
            if all(each.adversary is not trial.candidate.adversary for each in candidates):
                candidates.append(trial.candidate)
        return candidates[:room], costs.runs(horizon, min(most, 4 * horizon + 20_000))

    def _keep_strongest(self, candidates: list[Candidate], new: list[Trial]) -> None:
        for name in dict.fromkeys(each.name for each in candidates):
            if own := [each for each in new if each.candidate.name == name]:
                best = max(own, key=Trial.strength)
                alike = (x for x in own if x.candidate.adversary is best.candidate.adversary)
                runs = [x.each_regret for x in alike if len(x.rounds) == len(best.rounds)]
                best = dataclasses.replace(best, each_regret=np.vstack(runs))
                old = self.trials.get((name, best.horizon), best)
                self.trials[name, best.horizon] = max(best, old, key=Trial.strength)

    def _note(self, new: list[Trial], before: dict[tuple[str, int], Trial]) -> None:
        """Tell the attacks the scores, and remember who is on course to pass the bound."""
        results, horizon = self._target.results, new[0].horizon
        scores = results.setdefault(horizon, {})
        for trial in sorted(new, key=lambda each: each.score):
            scores[trial.candidate.adversary] = trial.score
        if horizon < 2000 or not self._runner.claim.applies_at(horizon):
            return
        for trial in new:
            name, adversary, _ = trial.candidate
            earlier = {t: x.score for (own, t), x in before.items() if own == name}
            earlier = {
                t: x[adversary] for t, x in results.items() if adversary in x and t < horizon
            } or earlier
            then = max((t for t in earlier if 2 * t <= horizon), default=0)
            if then and not length_of(adversary):
                # Regret that grows like T makes the share of a usual bound rise like √T.
                slope = (trial.score - earlier[then]) / (horizon**0.5 - then**0.5)
                heading = trial.score + slope * (self._longest**0.5 - horizon**0.5)
                self._rising += [(heading, trial)] * (heading > _ON_COURSE)

    def _deserves_more(self, step: _Step, before: dict[tuple[str, int], Trial]) -> bool:
        """Whether a search is near the bound, and its last gains would take it over."""
        key = step.attacks[0].name, step.horizon
        if step.retries == _MOST_RETRIES or not self._runner.claim.applies_at(step.horizon):
            return False
        score = self.trials[key].score
        if score > _NEAR and step.retries and self._runner.randomness.noisy:
            self._scorer.use_draws()  # play without them has found what it can
        gain = score - before[key].score if step.retries else 1.0
        return score > _NEAR and score + 6 * gain > 1.01 + 0.01 * step.retries
