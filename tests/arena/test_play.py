import numpy as np
import pandas as pd
import pytest

import approach_envs as ae
from approach_envs.agents import Learner, Shield, check_agent
from approach_envs.basics._random import stream_of_runs
from approach_envs.rounds._registry import LEARNERS
from support import NAMES, SCRIPTS, SHIPPED, make_game

UNAVAILABLE = {("GlobalCost", "mirror-descent"), ("Combinatorial", "blackwell")}
UNAVAILABLE |= {(entry.name, "optimal") for entry in SHIPPED}  # no default game is solved


@pytest.mark.parametrize(
    ("name", "learner"),
    [
        (entry.name, learner)
        for entry in SHIPPED
        for learner in [*LEARNERS, *entry.learners, Shield("leader", 0.1)]
        if (entry.name, learner) not in UNAVAILABLE
    ],
)
def test_every_learner_keeps_the_contract(name, learner):
    check_agent(make_game(name), learner=learner)


@pytest.mark.parametrize(
    ("name", "adversary"),
    [
        (e.name, adversary)
        for e in SHIPPED
        for adversary in [*SCRIPTS, "mixed", "ppo", *e.adversaries]
    ],
)
def test_every_adversary_keeps_the_contract(name, adversary):
    check_agent(make_game(name), learner="ftrl", adversary=adversary)


class Forgetful(Learner):
    calls = 0

    def act(self, state):
        self.calls += 1
        return np.tile(np.eye(2)[int(self.calls > 25)], (state.runs, 1))


class Meddling(Learner):
    def act(self, state):
        state.total_move += 1
        return np.full((state.runs, 2), 0.5)


@pytest.mark.parametrize(
    ("learner", "complaint"), [(Forgetful, "after a reset"), (Meddling, "changes")]
)
def test_the_contract_catches_faults(learner, complaint):
    with pytest.raises(ae.AgentError, match=complaint):
        check_agent(ae.GlobalCost(2), learner=learner)


@pytest.mark.parametrize("name", NAMES)
def test_a_run_depends_on_its_seed_and_index_only(name):
    game = make_game(name)
    few, many = (
        ae.play(game, "ftrl", "mixed", 300, runs, seed=2, record=True) for runs in (3, 260)
    )
    for field in ("regret", "actions", "moves", "payoffs", "dual_points"):
        np.testing.assert_array_equal(getattr(few, field), getattr(many, field)[:3])
    assert len(np.unique(many.moves, axis=0)) > 50
    assert not np.array_equal(few.regret, ae.play(game, "ftrl", "mixed", 300, 3, seed=3).regret)


@pytest.mark.parametrize("name", NAMES)
def test_replayed_moves_meet_the_same_draws(name):
    first = ae.play(make_game(name), "ftrl", "greedy", 50, seed=9, record=True)
    np.testing.assert_array_equal(
        ae.play(make_game(name), "ftrl", first.moves[0], seed=9).regret, first.regret
    )


def test_random_numbers_are_uniform_and_independent():
    from scipy import stats

    stream = stream_of_runs(0, 4000)
    columns = [stream.uniform(0, 2), stream.uniform(1, 1), stream.child(0).uniform(0, 1)]
    numbers = np.hstack([*columns, np.roll(columns[1], 1)])
    assert stats.kstest(numbers[:, :4].ravel(), "uniform").pvalue > 0.01
    assert np.abs(np.corrcoef(numbers.T) - np.eye(5)).max() < 0.06


def test_functions_see_their_own_run():
    seen = []

    def learner(view):
        seen.append(
            (view.t, view.last_move.tolist(), view.total_move.tolist(), view.total_payoff.tolist())
        )
        view.total_payoff[:] = 99
        return [0.25, 0.75]

    result = ae.play(ae.GlobalCost(2), learner, lambda view: view.action, rounds=3)
    assert seen[0] == (0, [0, 0], [0, 0], [0] * 4)
    assert seen[2] == (2, [0.25, 0.75], [0.5, 1.5], [0.125, 1.125, 0.5, 1.5])
    assert result.regret[0, -1] == pytest.approx(0.5625 - 0.1875)
    assert (result.learner, result.bound, result.dual_points) == ("learner", None, None)


@pytest.mark.parametrize(
    ("output", "cause"),
    [
        (lambda: 1 / 0, "raised ZeroDivisionError"),
        (lambda: [0.5, 0.6], "sum to 1"),
        (lambda: [np.nan, 1], "nan"),
        (lambda: [1, 0, 0], "2 numbers"),
        (lambda: 0.5, "0.5"),
        (lambda: 2, "gave 2"),
        (lambda: None, "None"),
        (lambda: ["1", "0"], "2 numbers"),
    ],
)
def test_a_failing_learner_is_reported_with_the_round_and_cause(output, cause):
    def learner(view):
        return output() if view.t == 6 else [0.5, 0.5]

    for job in (ae.play, ae.stress):
        with pytest.raises(ae.AgentError, match=f"round 7: the learner.*{cause}"):
            job(ae.GlobalCost(2), learner)


def test_noted_rounds_thin_out_and_keep_the_last():
    result = ae.play(ae.GlobalCost(2), "uniform", "chase", rounds=54_321, runs=2)
    assert result.rounds[:256].tolist() == list(range(1, 257)) and result.rounds[-1] == 54_321
    assert (np.diff(result.rounds) > 0).all() and result.regret.shape == (2, len(result.rounds))
    assert len(result.rounds) < 600
    table = pd.DataFrame(result.to_table())
    assert table.groupby("run").regret.last().tolist() == [0.5, 0.5]


def test_a_result_is_strict_json():
    import json

    result = ae.play(ae.VectorPayoff("budget", ae.targets.Box([9, -np.inf], [np.inf, 0])), rounds=3)
    facts = json.loads(json.dumps(result.summary(), allow_nan=False))
    assert facts["proof"]["margin"] > 0 and facts["bound"] is None
    assert ae.play(ae.VectorPayoff(**facts["settings"]), rounds=3).summary() == facts


@pytest.mark.parametrize(
    "game",
    [
        ae.GlobalCost(3, norm=ae.norms.Lp(np.inf, [1, 2, 3])),
        ae.GlobalCost(norm=ae.norms.Quadratic(np.eye(3) + 0.2)),
        ae.GlobalCost(norm=ae.norms.TopK(2)),
        ae.Combinatorial(
            family=ae.families.Paths([((0, 0), (0, 1)), ((0, 1), "t"), ((0, 0), "t")])
        ),
        ae.Combinatorial(family=ae.families.Matchings(2)),
        ae.Combinatorial(family=ae.families.SpanningTrees([(0, 1), (1, 2), (0, 2)])),
        ae.Combinatorial(5, family=[(0, 1), (1, 2)]),
        ae.PhiRegret(phi=[[1, 0], [0, 0]]),
        ae.VectorPayoff(generator=[[1, 2], [2, 1]]),
        ae.VectorPayoff(target=ae.targets.PolyhedralCone(rays=[[-1, 0.1], [0, -1]]), distance=1),
        ae.VectorPayoff(target=ae.targets.Orthant([1, -1])),
        ae.VectorPayoff("calibration"),
    ],
    ids=repr,
)
def test_plain_settings_make_the_same_game_again(game):
    first = ae.play(game, "leader", "random", rounds=9)
    again = ae.play(type(game)(**first.settings), "leader", "random", rounds=9)
    assert again.summary() == first.summary()


def test_total_regret_is_for_the_rounds_at_which_regret_was_noted():
    result = ae.play(ae.GlobalCost(2), "uniform", [[0.2, 0.6]] * 1000, runs=2)
    assert len(result.rounds) < 1000
    np.testing.assert_allclose(result.total_regret, [0.15 * result.rounds] * 2)
