"""What a benchmark's scores mean, and what it shows of them."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import approach_envs as ae
from approach_envs.arena.benchmark import _jobs, _scoring
from approach_envs.arena.benchmark._statistics import aggregate
from approach_envs.arena.benchmark._task import description_of
from approach_envs.cli import main
from approach_envs.reports._html import picture

pytestmark = pytest.mark.usefixtures("quick")
LEARN = ae.Task("learn", "GlobalCost-v0", {"d": 2}, horizon=6, steps=100)
ATTACK = ae.Task("attack", "GlobalCostAdversary-v0", {"d": 2}, horizon=6, steps=100)
BOTH = [LEARN, ATTACK]


def plain(task, seed):
    return "uniform" if task.side == "learner" else "chase"


def test_core_v1_is_as_it_was_released():
    tasks = ae.benchmark_tasks("core-v1")
    text = json.dumps([description_of(task) for task in tasks], sort_keys=True)
    assert hashlib.sha256(text.encode()).hexdigest()[:16] == "ac37ccecd2fbb598"
    assert len(tasks) == 12 and len({task.env_id for task in tasks}) == 8


def test_every_task_makes_its_environments_and_counts_their_steps():
    for task in ae.benchmark_tasks():
        env, envs = task.make_env(), task.make_vec(3)
        assert repr(env.unwrapped.game) == repr(envs.unwrapped.game) == repr(task.game)
        for each in (env, envs, env):
            each.reset(seed=0)
            each.step(each.action_space.sample())
        assert task.steps_taken == 5


def test_scores_are_ratios_to_the_attack_on_ftrl():
    table, game = ae.benchmark(plain, BOTH, seeds=1).to_table(), ae.GlobalCost(d=2)
    found = ae.exploitability(game, "uniform", 6, _scoring.SEED, effort=0.01)
    forced = 6 * ae.play(game, "ftrl", "chase", 6).regret[0, -1]
    assert table["total_regret"] == pytest.approx([3, forced])
    assert table["score"] == pytest.approx([1 / found.times_ftrl, forced / found.ftrl_total_regret])
    assert ae.benchmark(lambda task, seed: "ftrl", LEARN, seeds=1).score == 1


@pytest.mark.parametrize("settings", [{}, {"delay": 2}, {"feedback": "bandit", "sample": True}])
def test_the_return_is_that_of_the_environment(settings):
    task = ae.Task("own", "GlobalCost-v0", {"d": 2, **settings}, horizon=6)
    envs = task.make_vec(1000)
    envs.reset(seed=_scoring.SEED)
    expected = sum(envs.step(np.full((1000, 2), 0.5))[1] for _ in range(6)).mean()
    assert ae.benchmark(plain, task, seeds=1).to_table()["return"] == pytest.approx([expected])


def test_the_reference_is_measured_once_for_all_seeds_and_both_sides(monkeypatch):
    calls, original = [], _jobs.measure_reference
    monkeypatch.setattr(_jobs, "measure_reference", lambda *x: calls.append(x) or original(*x))
    ae.benchmark(plain, BOTH, seeds=2, out="out")
    _jobs._references.clear()  # as in a new process
    assert ae.benchmark(plain, BOTH, seeds=3, out="out").trained == 2 and len(calls) == 1


def test_the_aggregate_is_the_interquartile_mean_with_an_interval_over_seeds():
    rng, offsets = np.random.default_rng(0), np.linspace(0, 1, 12)[:, None]
    samples = offsets + rng.normal(0, 0.2, (100, 12, 5))
    found = [aggregate(scores) for scores in samples]
    assert found[0].score == pytest.approx(stats.trim_mean(samples[0].ravel(), 0.25))
    assert 85 <= sum(each.low <= 0.5 <= each.high for each in found) <= 98
    assert aggregate(offsets.repeat(5, axis=1)) == pytest.approx((0.5, 0.5, 0.5))
    assert aggregate(offsets)[1:] == (None, None)


def test_a_failure_is_recorded_and_leaves_no_aggregate_to_flatter_the_entry():
    def train(task, seed):
        return plain(task, seed) if task.side == "adversary" or seed == 0 else 1 / 0

    result = ae.benchmark(train, BOTH, seeds=2, out="out")
    assert (result.failed, result.score) == (1, None)
    assert result.errors == ["learn, seed 1: ZeroDivisionError: division by zero"]
    found = result.summary()["aggregates"]
    assert [name for name in found if found[name]] == ["adversary"]
    assert "ZeroDivisionError" in Path("out/report.html").read_text("utf-8")
    assert ae.benchmark(train, BOTH, seeds=2, out="out").trained == 1


def test_an_entry_cannot_ease_its_task_or_hide_a_mixed_action():
    class Hiding(ae.agents.Learner):
        pure = True

        def act(self, state):
            return np.full((state.runs, 2), 0.5)

    def easing(task, seed):
        task.settings["p"] = 1
        return "uniform"

    assert ae.benchmark(easing, LEARN, seeds=1).to_table()["total_regret"] == [3]
    assert "hides its action" in ae.benchmark(lambda *_: Hiding(), LEARN, seeds=1).errors[0]
    assert "must return" in ae.benchmark(lambda *_: None, ATTACK, seeds=1).errors[0]


def test_a_model_is_scored_and_steps_over_the_budget_are_marked():
    def train(task, seed):
        from stable_baselines3 import PPO

        steps = task.steps * (2 if task.side == "learner" else 1)
        envs = task.make_vec_env(10)
        return PPO("MlpPolicy", envs, n_steps=10, batch_size=50, seed=seed).learn(steps)

    result = ae.benchmark(train, BOTH, seeds=1)
    assert result.to_table()["steps"] == [200, 100] and result.score > 0
    assert ["*" in line for line in str(result).splitlines()[2:4]] == [True, False]


def test_results_are_compared_only_on_the_tasks_that_they_have(monkeypatch):
    monkeypatch.setattr("approach_envs.arena.benchmark._comparison.picture", picture)
    name = "<script>$x$</script>"
    one = ae.benchmark(plain, BOTH, seeds=2, name=name)
    other = ae.benchmark(lambda task, seed: "ftrl", LEARN, seeds=1)
    table, note = one.compare(other, page="page.html").split("\n\n")
    assert "two seeds" in note
    rows = [line.split("|") for line in table.splitlines()]
    cells = {row[1].strip(): row[3].strip() for row in rows}
    assert cells["attack"] == cells["IQM, all [95%]"] == "-"
    assert cells["IQM, learner [95%]"] == "1.00"
    page = Path("page.html").read_text("utf-8")
    assert "<script>" not in page and "&lt;script&gt;" in page and page.count("<img") == 3
    unlike = ae.benchmark(plain, ae.Task("learn", "GlobalCost-v0", {"d": 2}, 3), seeds=1)
    with pytest.raises(ae.InputError, match="different tasks named 'learn'"):
        one.compare(unlike)


def test_the_commands(capsys):
    Path("mine.py").write_text("def train(task, seed):\n    return ['chase', 'nobody'][seed]\n")
    command = ["benchmark", "mine.py:train", "--tasks", "attack-makespan", "--out", "mine"]
    assert main([*command, "--seeds", "2"]) == 1
    assert "unknown adversary 'nobody'" in capsys.readouterr().out
    assert main([*command, "--seeds", "1", "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert facts["trained"] == 0 and facts["score"] == facts["tasks"]["attack-makespan"]["score"]
    assert main(["compare", "mine", "mine", "--out", "page.html"]) == 0
    assert f"{facts['score']:.2f}" in capsys.readouterr().out and Path("page.html").exists()
    assert main(["compare", "."]) == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"train": "ftrl"}, "must be a function"),
        ({"train": lambda task: None}, r"function of \(task, seed\)"),
        ({"train": "none.py:train"}, "no file"),
        ({"tasks": "core"}, "Did you mean 'core-v1'"),
        ({"tasks": []}, "empty"),
        ({"tasks": ["core-v1", "swap"]}, "'swap' twice"),
        ({"tasks": ae.Task("swap", "GlobalCost-v0")}, "another name"),
        ({"tasks": ae.Task("own", "GlobalCost-v0", {"dd": 2})}, "unknown setting"),
        ({"seeds": 0}, "at least 1"),
        ({"seeds": [1, 1]}, "twice"),
        ({"name": 5}, "some text"),
        ({"jobs": 0}, "at least 1"),
        ({"out": ""}, "must be a path"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(arguments, message):
    with pytest.raises(ae.InputError, match=message):
        ae.benchmark(**{"train": plain, "tasks": LEARN, "out": "out"} | arguments)
    assert not list(Path().iterdir())


def test_a_folder_of_format_1_opens():
    result = ae.BenchmarkResult.load(Path(__file__).with_name("format-1"))
    assert (result.name, result.failed, result.to_table()["seed"]) == ("sample", 0, [0, 1, 0, 1])
    assert result.score == pytest.approx(stats.trim_mean(result.to_table()["score"], 0.25))


def test_a_random_table_can_be_approached_but_not_by_uniform_play():
    for rows, columns, dimensions, seed in [(4, 5, 3, 0), (2, 1, 1, 1), (2, 2, 1, 2), (6, 3, 2, 3)]:
        game = ae.VectorPayoff.random(rows, columns, dimensions, seed, sample=False)
        assert game.payoffs.shape == (rows, columns, dimensions) and game.find_proof() is None
        ftrl, uniform = (ae.play(game, x, "chase", 2000).regret[0, -1] for x in ("ftrl", "uniform"))
        assert ftrl < uniform / 4


@pytest.mark.parametrize(
    "wrap",
    [
        lambda function: function,
        ae.agents.Shield,
        lambda function: ae.agents.Pool(["ftrl", function], [99, 1]),
        lambda function: ae.agents.Shield(ae.agents.Pool([ae.agents.Shield(function)])),
    ],
)
def test_a_function_with_state_gets_no_score_in_any_shield_or_pool(wrap, tmp_path):
    def train(task, seed):
        weights = np.ones(2)

        def learner(view):
            weights[:] = weights * np.exp(-view.last_move) if view.t else 1
            return weights / weights.sum()

        return wrap(learner)

    (error,) = ae.benchmark(train, [LEARN], seeds=1, out=tmp_path).errors
    assert "Keep state in a subclass" in error
