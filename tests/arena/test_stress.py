import math
import shlex

import numpy as np
import pytest
from scipy.special import softmax

import approach_envs as ae
from approach_envs.agents import FTRL, Shield
from approach_envs.cli import main
from support import NAMES, make_game, sampled

EXTERNAL = ae.PhiRegret(3, "external")


def assert_broken(game, learner, **more):
    report = ae.stress(game, learner, **more)
    found = report.counterexample
    assert report.broken and report.verdict == "broken" and report.share > 1
    replay = ae.play(game, learner, found.moves, seed=found.seed, runs=found.runs)
    assert replay.regret[:, -1].mean() == found.regret > found.bound
    assert report.conclusive and (found.runs > 1) == game.sample
    assert game.sample or (report.worst.regret[0] > report.worst.bound).any()
    return report


@pytest.mark.slow
@pytest.mark.parametrize(
    ("game", "learner"),
    [
        *((make_game(name), "uniform") for name in NAMES),
        (ae.GlobalCost(), "leader"),
        (EXTERNAL, "leader"),
        (ae.PhiRegret(3, "swap"), "hedge"),
    ],
    ids=str,
)
def test_it_breaks_unsound_learners_and_the_command_replays(game, learner, tmp_path, capsys):
    import json

    report = assert_broken(game, learner)
    assert report.bound_source == "paper's" and report.times_ftrl > 1
    assert report.growth is None or report.growth > 0.6
    found = report.counterexample
    found.save(tmp_path / "with space")
    assert found.command in repr(report)
    assert main([*shlex.split(found.command)[1:], "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["regret"] == found.regret
    if learner == "uniform":
        assert len(np.unique(found.moves, axis=0)) == 1


def test_the_counterexample_is_the_shortest_there_is():
    """Uniform has regret ½ at most, so it first passes 4/√(KT) with K = ½ after 128 rounds."""
    report = assert_broken(ae.GlobalCost(2), "uniform")
    assert len(report.counterexample.moves) == 129
    assert report.loose_until in (31, 32)  # regret is at most 1, and the bound is 1 at 32


@pytest.mark.slow
@pytest.mark.parametrize("sample", sampled([True, False], False))
@pytest.mark.parametrize(
    "rate",
    [lambda t: 0.5 / t, lambda t: 0.1, lambda t: 0.02 / math.sqrt(t), lambda t: 0.5 / t**0.25],
    ids=["1/t", "constant", "too small", "too slow a fall"],
)
def test_it_breaks_a_wrong_rate(rate, sample):
    game = ae.PhiRegret(3, "external", sample=sample)
    report = ae.stress(game, FTRL(rate=rate), runs=1)
    found = report.counterexample
    replay = ae.play(game, FTRL(rate=rate), found.moves, seed=found.seed, runs=found.runs)
    assert replay.regret[:, -1].mean() == found.regret > found.bound


@pytest.mark.slow
@pytest.mark.parametrize("learner", sampled(["ftrl", "shield"], "ftrl"))
@pytest.mark.parametrize("name", sampled(NAMES, "Combinatorial"))
def test_it_does_not_break_sound_learners(name, learner):
    report = ae.stress(
        make_game(name), Shield("uniform") if learner == "shield" else learner, seed=1
    )
    assert report.verdict == "no violation found" and report.counterexample is None
    assert report.bound_source == "learner's own" and 0 < report.share < 1
    assert report.growth < 0.75 and report.rounds >= 10_000
    assert "ppo" in report.to_table()["adversary"] and report.worst.moves is not None


def hedge(view):
    return softmax(view.total_move * math.sqrt(math.log(3) / (4 * max(view.t, 1))))


@pytest.mark.slow
@pytest.mark.parametrize("effort", sampled([0.2, 1], 0.2))
def test_a_claimed_bound_comes_first(effort, tmp_path):
    game = ae.PhiRegret(3, "external", sample=False)
    report = assert_broken(game, hedge, bound=lambda t: 2 / math.sqrt(t), rounds=100, effort=effort)
    assert report.bound_source == "claimed"
    report.counterexample.save(tmp_path)
    assert "test_stress.py:hedge" in report.counterexample.command
    ae.stress(game, hedge, bound=lambda t: 2.5 / math.sqrt(t), rounds=100, effort=effort).check()


def test_sampling_noise_alone_does_not_condemn():
    """A claim that holds in expectation, and that single runs often pass."""
    game, claim = ae.PhiRegret(phi=[[1, 0]]), lambda t: 0.0
    assert ae.play(game, "ftrl", "random", 1000, runs=20).regret[:, -1].max() > 0
    assert not ae.stress(game, "ftrl", bound=claim, rounds=1000).broken


def test_it_says_when_the_horizon_is_too_short_to_tell():
    report = ae.stress(ae.GlobalCost(10), "uniform", rounds=1000)
    assert report.verdict == "no violation found" and not report.conclusive
    assert repr(report).splitlines()[0].endswith(": inconclusive")
    assert "uniformly stays within the bound. Run the test again with rounds=141_" in repr(report)
    with pytest.warns(UserWarning, match="inconclusive"):
        report.check()


@pytest.mark.parametrize(("last", "broken"), [(0.2, True), (9.0, False)])
def test_a_bound_may_end_at_the_last_round(last, broken):
    game, table = ae.PhiRegret(3, "external", sample=False), [9.0] * 50 + [last]
    report = ae.stress(game, "uniform", bound=lambda T: table[T], rounds=50, effort=0.02)
    assert (report.broken, report.rounds) == (broken, 50)


def test_one_adversary_needs_no_list():
    report = ae.stress(ae.GlobalCost(2), "uniform", rounds=20, adversaries="mixed", effort=0.02)
    assert "mixed" in report.summary()["shares"]


def test_no_bound_applies_to_a_target_out_of_reach():
    report = ae.stress(ae.VectorPayoff("unapproachable"), rounds=200)
    assert (report.broken, report.share, report.bound_source) == (False, None, None)
    assert report.worst.proof is not None and "cannot be approached" in repr(report)


def test_a_violation_that_does_not_replay_is_not_a_verdict():
    class OnlyInCompany(ae.agents.Learner):
        def reset(self, state, stream):
            self.inner = FTRL()
            self.inner.reset(state, stream)

        def act(self, state):
            return self.inner.act(state) if state.runs == 1 else np.full((state.runs, 2), 0.5)

    report = ae.stress(ae.GlobalCost(2), OnlyInCompany(), rounds=500)
    assert not (report.broken or report.conclusive)
    assert "did not when they were played alone" in repr(report)


def test_own_and_newly_trained_adversaries_join_in():
    extra = [lambda view: [1, 0], np.ones((7, 2))]
    report = ae.stress(ae.GlobalCost(2), rounds=50, adversaries=extra, train=6400)
    table = report.to_table()
    horizons = dict(zip(table["adversary"], table["rounds"], strict=True))
    assert (horizons["<lambda>"], horizons["replay"], horizons["trained"]) == (50, 7, 50)


def test_long_settings_replay_from_their_file(tmp_path, capsys):
    game = ae.VectorPayoff(ae.VectorPayoff().payoffs * math.pi, sample=False)
    found = assert_broken(game, "uniform").counterexample
    found.save(tmp_path)
    assert "--settings" in found.command and main(shlex.split(found.command)[1:]) == 0
    assert f"{found.regret:.9g}" in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize("effort", sampled([0.1, 1], 0.1))
def test_a_learner_tuned_to_the_horizon_is_judged_at_final_rounds(effort):
    def tuned(view):
        return softmax(view.total_move * math.sqrt(2 * math.log(2) / view.horizon))

    def giving_up(view):
        return tuned(view) if view.t < 150 else [1, 0]

    game = ae.PhiRegret(2, "external", sample=False)
    test = {"bound": lambda t: math.sqrt(2 * math.log(2) / t), "rounds": 400, "runs": 1}
    test["effort"] = effort
    sound = ae.stress(game, tuned, **test)
    assert not sound.broken and sound.share <= 1 and sound.rounds == 400
    assert "tuned to the horizon" in repr(sound) and "share state" not in repr(sound)
    assert_broken(game, giving_up, **test)


@pytest.mark.slow
@pytest.mark.parametrize("effort", sampled([0.1, 1], 0.1))
def test_a_function_that_draws_its_own_member_is_not_condemned(effort):
    def perturbed(view):
        scores = view.total_move + 2 * math.sqrt(view.t + 1) * view.rng.random(4)
        return view.game.actions.best(scores[None])[0]

    assert not ae.stress(
        ae.Combinatorial(4, 1), perturbed, rounds=300, runs=1, effort=effort
    ).broken


def test_the_leader_is_broken_even_as_a_hidden_index():
    assert_broken(EXTERNAL, lambda view: int(view.total_move.argmax()), runs=1)


@pytest.mark.parametrize("bound", [lambda: math.nan, lambda: "1", lambda: 1 / 0])
def test_a_bound_that_is_no_number_is_reported(bound):
    class Vague(FTRL):
        def bound(self, t, delta=None):
            return bound()

    for job in (ae.play, ae.stress):
        with pytest.raises(ae.AgentError, match="learner's bound"):
            job(EXTERNAL, Vague())


def test_a_function_with_state_is_refused():
    average = np.ones(2)

    def smoothed(view):
        average[:] = 0.9 * average + 0.1 * view.last_move
        return view.game.best_response(average[None])[0]

    for learner in (smoothed, Shield(smoothed)):
        with pytest.raises(ae.AgentError, match="Keep state in a subclass"):
            ae.stress(ae.GlobalCost(2), learner)


@pytest.mark.parametrize("rounds", [1, 2, 5, 12])
@pytest.mark.parametrize("claim", ["final", "anytime"])
def test_a_learner_made_for_a_few_rounds_is_never_played_for_more(rounds, claim):
    plan = np.full((rounds, 2), 0.5)

    def learner(view):
        return plan[view.horizon - view.t - 1]

    game = ae.GlobalCost(2)
    report = ae.stress(game, learner, bound=lambda T: 1, rounds=rounds, claim=claim, effort=0.05)
    assert report.verdict == "no violation found"
