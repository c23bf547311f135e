"""A user's game may use the names `delay` and `feedback` for something of its own."""

import copy
import dataclasses

import gymnasium as gym
import numpy as np
import pytest

import approach_envs as ae
from approach_envs.rounds import _registry


class Queues(ae.Game):
    actions = moves = ae.sets.Simplex(2)
    payoff_low, payoff_high = np.full(2, -9.0), np.full(2, 9.0)
    target = ae.targets.Orthant()

    def payoff(self, actions, moves):
        return moves - actions


class Assigns(Queues):
    def __init__(self, delay=2, feedback=0.5):
        self.delay, self.feedback = delay, feedback

    def settings(self):
        return {"delay": self.delay, "feedback": self.feedback}


class ReadsAConstant(Queues):
    delay = 2

    def payoff(self, actions, moves):
        return np.array([self.delay * row for row in moves - actions])


class HasMethods(Queues):
    def feedback(self):
        return "good"

    @property
    def delay(self):
        return 2


@dataclasses.dataclass(eq=False)
class HasFields(Queues):
    delay: int = 2
    feedback: str = "negative"


class HasAnArray(Queues):
    delay = np.array([1, 2])


class SlowMachines(ae.GlobalCost):
    def __init__(self, lag=0):
        self.delay = 2
        super().__init__(2, delay=lag)


class SetsByName(Queues):
    def __init__(self):
        vars(self).update(delay=2)

    def payoff(self, actions, moves):
        return self.delay * (moves - actions)


class ConstantOverAShippedGame(ae.GlobalCost):
    delay = 2

    def __init__(self):
        super().__init__(2)


class KeepsALog(ae.GlobalCost):
    def __init__(self):
        super().__init__(2, delay=2)
        self.feedback, self.delay = [], 0.25


class OnlyAConstant(Queues):
    delay = 2


class SetsBoth(Queues):
    def __init__(self):
        self.feedback, self.delay = "full", 2


class PassesItOn(ae.GlobalCost):
    def __init__(self):
        super().__init__(2, delay=2)

    def settings(self):
        return {"delay": self.delay}


class HasALink(Queues):
    delay, link = np.int64(2), Assigns(delay=1)

    def payoff(self, actions, moves):
        return self.link.delay * (moves - actions)


class OnlyReads(ae.PhiRegret):
    def label(self):
        return f"{self.feedback} feedback, {self.delay} rounds late"


class Lag(ae.agents.Learner):
    def act(self, state):
        self.rounds = state.t - state.rounds_seen
        return np.full((state.runs, 2), 0.5)


def lag(game):
    ae.play(game, learner := Lag(), "random", 6)
    return learner.rounds


@pytest.mark.parametrize(
    "kind", [Assigns, ReadsAConstant, HasMethods, HasFields, HasAnArray, SlowMachines, SetsByName]
)
def test_a_name_that_the_class_uses_is_not_an_option(kind):
    game = kind()
    assert lag(game) == 0
    assert np.all(game.delay == kind().delay)
    online = ae.Online(game, "uniform")
    online.act()
    with pytest.raises(ae.InputError, match="delay is 0"):
        online.act()


@pytest.mark.parametrize(
    "kind", [OnlyAConstant, SetsBoth, PassesItOn, ConstantOverAShippedGame, KeepsALog, HasALink]
)
def test_a_class_can_still_set_the_option(kind):
    assert lag(kind()) == 2


def test_the_class_keeps_its_value_beside_an_option_that_is_passed(monkeypatch):
    game = SlowMachines(lag=3)
    game.d = 2
    game.p = 2
    assert (game.delay, lag(copy.copy(game))) == (2, 3)

    entry = _registry.Entry("Constant", ReadsAConstant, None, {}, {})
    monkeypatch.setitem(_registry.GAMES, "Constant", entry)
    game = gym.make("PhiRegret-v0", game="Constant", delay=3).unwrapped.game
    assert (game.delay, lag(game)) == (2, 3)


def test_its_own_values_are_recorded_as_they_are():
    result = ae.play(Assigns(0.25, 7), "uniform", "random", 2)
    assert result.settings == {"delay": 0.25, "feedback": 7}


def test_a_misspelt_kind_of_feedback_is_refused():
    with pytest.raises(ae.InputError, match="unknown feedback"):
        ae.play(Assigns(0, "Bandits"), "uniform", "random")


def test_an_argument_wins_over_a_constant_even_if_it_is_the_default():
    class Late(ae.PhiRegret):
        feedback, delay = "bandit", 2

    game = Late(2, feedback="full", delay=0)
    assert (lag(Late(2)), lag(game)) == (2, 0)
    assert "feedback" not in game.settings() and Late(2).settings()["feedback"] == "bandit"


def test_a_class_that_only_reads_the_options_follows_assignments_of_both():
    game = OnlyReads(2)
    game.feedback, game.delay = "bandit", 3
    assert lag(game) == 3 and game.settings()["feedback"] == "bandit"
    game.feedback, game.delay = "full", 0
    assert lag(game) == 0 and "feedback" not in game.settings()
