"""An opponent is a snapshot, and a copy of an environment shares nothing with the original."""

import copy
import pickle
import threading

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import approach_envs as ae
from approach_envs.agents import PerRun, Policy, Shield, make_vec_env

GAME = ae.GlobalCost(2)
NETWORK = torch.nn.Linear(14, 2)


def steps(env, count, first=0):
    choices = np.random.default_rng(0).random((first + count, 2), np.float32)[first:]
    return np.array([env.step(choice)[0] for choice in choices])


def episode(env):
    env.reset(seed=0)
    return steps(env, 12)


def in_an_array(game, horizon, rng):
    total = np.ones(2)

    def play(view):
        total[:] += view.last_move + rng.random(2)
        return total / total.sum()

    return play


def in_a_shared_variable(game, horizon, rng):
    count = 0

    def advance():
        nonlocal count
        count += 1

    def play(view):
        advance()
        return [1 / (count + 1), 1 - 1 / (count + 1)]

    return play


def in_a_default_and_an_object(game, horizon, rng):
    class Holder:
        inner = None

    holder = Holder()
    holder.inner = in_a_shared_variable(game, horizon, rng)

    def play(view, seen=[]):  # noqa: B006
        seen.append(view.t)
        return np.roll(holder.inner(view), len(seen))

    return play


@pytest.mark.parametrize("make", [in_an_array, in_a_shared_variable, in_a_default_and_an_object])
@pytest.mark.parametrize("env_id", ["GlobalCost-v0", "GlobalCostAdversary-v0"])
def test_a_copy_and_its_original_both_go_on_as_if_alone(env_id, make):
    env = gym.make(env_id, d=2, opponent=PerRun(make))
    alone = episode(env)
    env.reset(seed=0)
    steps(env, 5)
    twin = copy.deepcopy(env)
    np.testing.assert_array_equal(steps(twin, 7, first=5), alone[5:])
    np.testing.assert_array_equal(steps(env, 7, first=5), alone[5:])


def test_state_that_cannot_be_copied_is_refused():
    def make(game, horizon, rng):
        rounds = (t % 2 for t in range(horizon))
        return lambda view: [next(rounds), 0]

    opponent = PerRun(make, name="alternating")
    ae.play(GAME, "ftrl", opponent, 3)
    env = gym.make("GlobalCost-v0", d=2, opponent=opponent)
    episode(env)
    with pytest.raises(ae.InputError, match="alternating cannot be copied"):
        copy.deepcopy(env)


def test_each_side_has_its_own_random_numbers():
    def mixing(game, horizon, rng):
        return lambda view: rng.dirichlet([1, 1])

    both = PerRun(mixing)
    played = ae.play(GAME, both, both, 5, seed=3, record=True)
    plain = ae.play(GAME, *[lambda view: view.rng.dirichlet([1, 1])] * 2, 5, seed=3, record=True)
    np.testing.assert_array_equal([played.actions, played.moves], [plain.actions, plain.moves])
    env = gym.make("GlobalCost-v0", d=2, opponent=both)
    np.testing.assert_allclose(
        (env.reset(seed=3), steps(env, 5))[1][:, 2:4], 2 * played.moves[0] - 1, atol=1e-6
    )


def test_a_violation_by_a_per_run_adversary_replays():
    def noisy(game, horizon, rng):
        size = 0.4 + rng.random() / 2
        return lambda view: [size, size / 7 * rng.random()]

    def trap(view):  # only this adversary's moves set it off
        odd = 0.4 < view.last_move[0] < 0.9 and 0 < view.last_move[1] < view.last_move[0] / 7
        return [1, 0] if odd else [0.5, 0.5]

    report = ae.stress(
        GAME, trap, bound=lambda T: 0.5, rounds=50, adversaries=[PerRun(noisy)], effort=0.01
    )
    found = report.counterexample
    assert ae.play(GAME, trap, found.moves, seed=found.seed).regret[0, -1] == found.regret > 0.5


def test_per_run_is_named_after_what_makes_it():
    def wrap_river():
        def make(game, horizon, rng): ...

        return make

    made = wrap_river()
    assert PerRun(made).__name__ == "wrap_river" and PerRun(in_an_array).__name__ == "in_an_array"
    made.__qualname__ = "make"
    assert PerRun(made).__name__ == "test_snapshots"


def disturb(module):
    with torch.no_grad():
        for weights in module.parameters():
            weights.add_(torch.randn_like(weights))


@pytest.mark.parametrize("given", ["model", "policy", "shielded"])
def test_a_model_and_its_statistics_are_taken_as_they_are(given):
    envs = VecNormalize(make_vec_env(GAME, side="learner", num_envs=2))
    model = PPO("MlpPolicy", envs, n_steps=32, seed=0)
    opponent = {"model": model, "policy": Policy(model, envs), "shielded": Shield(model, 9)}[given]
    model.learn(64)

    def made():
        return gym.make("GlobalCostAdversary-v0", d=2, opponent=opponent)

    env, table = made(), make_vec_env(GAME, opponent, num_envs=1, seed=0)
    before, first = episode(env), table.reset()
    model.learn(128)
    disturb(model.policy)
    np.testing.assert_array_equal(episode(env), before)
    np.testing.assert_array_equal(episode(copy.deepcopy(env.unwrapped)), before)
    np.testing.assert_array_equal(table.reset(), first)
    assert not np.array_equal(episode(made()), before)


def through_a_global(observations):
    return NETWORK(torch.as_tensor(observations))


@pytest.mark.parametrize("kind", ["module", "closure", "global", "array", "model in a closure"])
def test_so_are_the_weights_behind_any_policy(kind, monkeypatch):
    # A network that an earlier case disturbed may already give only clipped actions.
    torch.manual_seed(0)
    monkeypatch.setitem(globals(), "NETWORK", torch.nn.Linear(14, 2))
    own, network, array = gym.make("GlobalCost-v0", d=2), torch.nn.Linear(14, 2), np.zeros((14, 2))
    model = PPO("MlpPolicy", own, seed=0)
    function = {
        "module": network,
        "closure": lambda observations: network(torch.as_tensor(observations)),
        "global": through_a_global,
        "array": lambda observations: observations @ array,
        "model in a closure": lambda seen: model.predict(seen, deterministic=True)[0],
    }[kind]

    def made():
        return gym.make("GlobalCostAdversary-v0", d=2, opponent=Policy(function, own))

    env = made()
    before = episode(env)
    for module in (network, NETWORK, model.policy):
        disturb(module)
    array[:, 0] += 1
    np.testing.assert_array_equal(episode(env), before)
    assert not np.array_equal(episode(made()), before)
    if kind in ("module", "global"):
        np.testing.assert_array_equal(episode(pickle.loads(pickle.dumps(env))), before)


def test_a_policy_that_cannot_be_copied_plays_with_a_warning():
    parts = [np.zeros((14, 2)), threading.Lock()]
    policy = Policy(lambda seen: seen @ parts[0], gym.make("GlobalCost-v0", d=2))
    with pytest.warns(UserWarning, match="trained further"):
        env = gym.make("GlobalCostAdversary-v0", d=2, opponent=policy)
    assert not episode(env)[:, :2].any()
