"""Pools of opponents, and changing the opponent of an environment that is already made."""

import copy
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env as stock_vec_env
from stable_baselines3.common.vec_env import VecNormalize

import approach_envs as ae
from approach_envs.agents import Pool, make_vec_env

pytestmark = pytest.mark.filterwarnings("error")
EVEN = np.full(2, 0.5, np.float32)
IDLE = np.zeros((4, 2))  # against it, an even split has no regret; against `chase` it has 2
SMALL = {"d": 2, "horizon": 4}


def finals(game, learner, adversary, runs=60):
    return ae.play(game, learner, adversary, rounds=12, runs=runs, seed=3).regret[:, -1]


def member_of_each_run(pooled, alone):
    matches = np.isclose(pooled, alone, rtol=0, atol=1e-12)
    assert matches.any(axis=0).all(), "a run was played as no member would play it"
    return matches.argmax(axis=0)


def episode(env, **arguments):
    env.reset(**arguments)
    return -sum(env.step(EVEN)[1] for _ in range(4))


def batch_episode(envs):
    envs.reset()
    return -sum(envs.step(np.tile(EVEN, (envs.num_envs, 1)))[1] for _ in range(4))


def test_each_run_is_played_by_one_adversary_as_it_would_be_alone():
    game, members = ae.GlobalCost(d=3), ["drift", "greedy", "mixed", lambda view: view.action]
    alone = [finals(game, "ftrl", each) for each in members]
    pooled = finals(game, "ftrl", members)
    assert set(member_of_each_run(pooled, alone)) == {0, 1, 2, 3}
    assert np.array_equal(finals(game, "ftrl", members, runs=1), pooled[:1])


@pytest.mark.parametrize(
    "settings", [{}, {"delay": 2}, {"feedback": "bandit"}, {"feedback": "bandit", "delay": 1}]
)
def test_each_run_is_played_by_one_learner_as_it_would_be_alone(settings):
    game = ae.PhiRegret(d=3, phi="external", **settings)
    members = ["ftrl", "exp3-ix", lambda view: int(view.rng.integers(3))]  # the last is hidden
    alone = [finals(game, each, "greedy") for each in members]
    assert set(member_of_each_run(finals(game, members, "greedy"), alone)) == {0, 1, 2}
    ae.agents.check_agent(game, learner=members, adversary=["chase", "random"])


def test_members_are_drawn_by_weight_also_in_a_pool_inside_a_pool():
    constant = [np.tile([loss, 0.0], (4, 1)) for loss in (0.2, 0.4, 0.6, 0.8)]
    pool = Pool([Pool(constant[:2]), *constant[2:]], weights=[1e308, 0, 1e308])
    regrets = batch_episode(gym.make_vec("GlobalCost-v0", 4000, opponent=pool, **SMALL))
    shares = [np.isclose(regrets, 2 * loss).mean() for loss in (0.2, 0.4, 0.6, 0.8)]
    assert shares == pytest.approx([0.25, 0.25, 0, 0.5], abs=0.04)


def test_a_single_environment_draws_again_in_every_episode_and_follows_its_seed():
    env = gym.make("GlobalCost-v0", opponent=["chase", IDLE], **SMALL)
    first, again = ([episode(env, seed=1)] + [episode(env) for _ in range(15)] for _ in range(2))
    assert first == again and set(first) == {0, 2}


def test_a_pool_has_a_bound_only_if_its_members_have():
    game = ae.GlobalCost()
    bounds = [ae.play(game, x, rounds=5, runs=20).bound for x in ("ftrl", ["ftrl", "ftrl"])]
    assert np.array_equal(*bounds)
    assert ae.play(game, ["ftrl", "uniform"], rounds=5, runs=20).bound is None


def test_a_list_of_numbers_is_still_a_replay():
    for moves in ([[1, 0], [1, 0]], [np.array([1.0, 0])] * 2):
        assert ae.play(ae.GlobalCost(d=2), "uniform", moves).adversary == "replay"
    assert ae.play(ae.GlobalCost(d=2), "uniform", ["chase"], rounds=2).adversary == "Pool"


def test_members_are_snapshots_that_survive_pickle():
    game, losses = ae.GlobalCost(d=2), np.array([1.0, 0.0])
    model = PPO("MlpPolicy", make_vec_env(game, num_envs=2), n_steps=4, batch_size=8, seed=0)
    model.policy.action_net.bias.data[0] = 0.5
    members = [model, lambda view: losses]
    pool = Pool(members)
    before = finals(game, "ftrl", pool)
    model.policy.action_net.bias.data[1], losses[1] = 0.9, 0.3
    assert not np.isclose(finals(game, "ftrl", members), before).any()
    for same in (pool, Pool([*pool.members]), pickle.loads(pickle.dumps(pool))):
        assert np.array_equal(finals(game, "ftrl", same), before)
    model.learn(8)  # Gymnasium copies the arguments of a wrapped environment
    assert gym.wrappers.TimeLimit(gym.make("GlobalCost-v0", d=2, opponent=members), 3).spec


@pytest.mark.parametrize("env_id", ["GlobalCostAdversary-v0", "NormalForm-v0"])
def test_a_copy_of_a_batch_with_a_pool_of_learners_goes_on_as_the_original(env_id):
    name = "opponents" if env_id == "NormalForm-v0" else "opponent"
    envs = gym.make_vec(env_id, 8, **{name: Pool(["ftrl", "uniform", "leader"])})
    envs.reset(seed=0)
    envs.action_space.seed(0)
    actions = [envs.action_space.sample() for _ in range(4)]
    envs.step(actions[0])
    twins = envs, copy.deepcopy(envs), pickle.loads(pickle.dumps(envs))
    seen = [np.array([each.step(action)[0] for action in actions]) for each in twins]
    assert np.array_equal(seen[0], seen[1]) and np.array_equal(seen[0], seen[2])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([],), "one or more"),
        (("chase",), "a list"),
        ((["chase"], [1, 2]), "2 weights for 1"),
        ((["chase", "drift"], [1, -1]), "at least 0"),
        ((["chase"], [0]), "not all 0"),
        ((["chase"], [np.nan]), "finite"),
        ((["chase", "chaze"], [1, 0]), "Did you mean 'chase'"),
        ((["chase", np.zeros((4, 3))], [1, 1e-9]), "3 columns"),
    ],
)
def test_a_bad_pool_is_refused_when_the_environment_is_made(arguments, message):
    with pytest.raises(ae.InputError, match=message):
        gym.make("GlobalCost-v0", opponent=Pool(*arguments), **SMALL)


def test_a_new_opponent_plays_from_the_next_reset():
    env = gym.wrappers.RecordEpisodeStatistics(gym.make("GlobalCost-v0", opponent=IDLE, **SMALL))
    env.reset()
    env.unwrapped.opponent = "chase"
    assert [env.step(EVEN)[1] for _ in range(4)] == [0] * 4
    assert episode(env) == 2 and env.unwrapped.opponent == "chase"
    env.set_wrapper_attr("opponent", IDLE)
    assert episode(env) == 0
    assert episode(env, options={"opponent": "chase"}) == episode(env) == 2
    with pytest.raises(ae.InputError, match="unknown adversary"):
        env.unwrapped.opponent = "nobody"
    assert episode(env) == 2


@pytest.mark.parametrize(
    "make",
    [
        lambda: gym.make_vec("GlobalCost-v0", 2, opponent=IDLE, **SMALL),
        lambda: gym.make_vec("GlobalCost-v0", 2, "sync", opponent=IDLE, **SMALL),
        lambda: make_vec_env(ae.GlobalCost(d=2), IDLE, side="learner", num_envs=2, horizon=4),
        lambda: VecNormalize(
            stock_vec_env(lambda: gym.make("GlobalCost-v0", opponent=IDLE, **SMALL), 2),
            norm_reward=False,
        ),
    ],
    ids=["native", "stock", "native VecEnv", "stock VecEnv with monitors"],
)
def test_set_attr_changes_the_opponent_of_every_kind_of_batch(make):
    envs = make()
    assert batch_episode(envs).tolist() == [0, 0]
    envs.set_attr("opponent", "chase")
    assert batch_episode(envs).tolist() == [2, 2]
    assert list(envs.get_attr("opponent")) == ["chase"] * 2


def test_a_native_batch_refuses_an_opponent_for_only_some_environments():
    with pytest.raises(ae.InputError, match="Pool"):
        gym.make_vec("GlobalCost-v0", 2).set_attr("opponent", ["chase", "drift"])
    with pytest.raises(ae.InputError, match="Pool"):
        make_vec_env(ae.GlobalCost(), num_envs=2).set_attr("opponent", "uniform", indices=0)


def test_the_opponents_of_a_normal_form_game_can_be_changed():
    def rewards(env):
        env.reset(seed=0)
        return [env.step(np.eye(3, dtype=np.float32)[0])[1] for _ in range(5)]

    env = gym.make("NormalForm-v0", payoffs="rock-paper-scissors")
    assert min(rewards(env)) < 0
    env.unwrapped.opponents = "uniform"
    assert rewards(env) == pytest.approx([0] * 5)


@pytest.mark.parametrize(
    "make",
    [
        lambda: gym.make("GlobalCost-v0"),
        lambda: gym.make_vec("GlobalCostAdversary-v0", 2),
        lambda: gym.make("NormalForm-v0"),
        lambda: ae.aec_env("GlobalCost-v0"),
        lambda: ae.parallel_env("GlobalCost-v0"),
    ],
)
def test_what_has_no_effect_warns(make):
    env = make()
    wrong = "opponents" if hasattr(env, "opponent") else "opponent"
    for name in ("horizon", "horizon", "d", "oponent", "game", "render_mode", wrong):
        with pytest.warns(UserWarning, match=f"`{name}` has no effect"):
            setattr(env, name, "ansi")
    with pytest.warns(UserWarning, match="'horizon' has no effect"):
        env.reset(options={"horizon": 5})
    env.metadata = dict(env.metadata)


def test_set_attr_warns_through_a_monitor_and_leaves_a_users_wrapper_alone():
    envs = stock_vec_env(lambda: gym.make("GlobalCost-v0"))
    envs.set_attr("horizon", 5)
    with pytest.warns(UserWarning, match="`horizon` has no effect"):
        envs.reset()

    class Own(gym.Wrapper):
        pass

    env = Own(gym.make("GlobalCost-v0", opponent=IDLE, **SMALL))
    env.opponent = "chase"
    assert episode(env) == 0 and env.opponent == "chase"


def test_the_native_vec_env_renders():
    def picture(mode):
        envs = make_vec_env(ae.GlobalCost(d=2), num_envs=2, render_mode=mode)
        envs.reset()
        return envs.render()

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # of Matplotlib's own imports
        single = gym.make("GlobalCostAdversary-v0", d=2, render_mode="rgb_array")
        single.reset()
        assert picture("rgb_array").size == 2 * single.render().size
    assert "regret" in picture("ansi")


@pytest.mark.parametrize(
    ("name", "value"), [("delay", 3), ("sample", True), ("actions", "pure"), ("reward", "vector")]
)
def test_any_argument_that_is_assigned_to_a_monitor_warns(name, value):
    envs = stock_vec_env("GlobalCost-v0", 1)
    envs.set_attr(name, value)
    with pytest.warns(UserWarning, match=f"assigning `{name}` has no effect"):
        envs.reset()


@pytest.mark.filterwarnings("error")
def test_a_wrapper_keeps_an_argument_of_its_own_with_the_same_name():
    env = gym.wrappers.DelayObservation(gym.make("GlobalCost-v0"), delay=2)
    env.reset(seed=0)
    assert env.delay == 2


def test_an_opponent_of_the_wrong_side_and_an_environment_for_a_game_are_named():
    with pytest.raises(ae.InputError, match="'drift' is an adversary, so check which side"):
        make_vec_env(ae.GlobalCost(3), "drift")
    with pytest.raises(ae.InputError, match=r"env\.unwrapped\.game"):
        ae.play(gym.make("GlobalCost-v0"), "ftrl", "chase")
