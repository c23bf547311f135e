"""A short recorded episode of each id, so that a change of rules or observations shows in a diff.

Such a change needs a new `-vN` id. To record a new id, run with RECORD_PLAYTHROUGHS=1.
"""

import os
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from support import GAME_IDS, GYM_IDS


def shown(values):
    return " ".join(f"{value + 0.0:g}" for value in np.ravel(values).astype(float).round(4))


@pytest.mark.parametrize("env_id", GYM_IDS)
def test_the_playthrough_is_unchanged(env_id):
    env = gym.make(env_id, horizon=4, render_mode="ansi")
    lines = [f"observation {shown(env.reset(seed=0)[0])}"]
    for t in range(4):
        action = np.sin(1 + t + 2.1 * np.arange(*env.action_space.shape)).round(2)
        observation, reward, _, _, info = env.step(action)
        lines += ["", f"action {shown(action)}", f"payoff {shown(info['vector_reward'])}"]
        lines += [f"reward {shown(reward)}", f"observation {shown(observation)}"]
    text, path = (
        "\n".join([*lines, "", env.render()]),
        Path(__file__).parent / "playthroughs" / f"{env_id}.txt",
    )
    if os.environ.get("RECORD_PLAYTHROUGHS"):
        path.write_text(text, encoding="utf-8")
    assert text == path.read_text(encoding="utf-8")


@pytest.mark.parametrize("env_id", GAME_IDS)
def test_pictures_follow_the_play(env_id):
    env = gym.make(env_id, render_mode="rgb_array", opponent="chase")
    env.reset(seed=0)
    first = env.render()
    env.step(env.action_space.sample())
    second = env.render()
    assert first.shape == second.shape == (320, 640, 3) and first.dtype == np.uint8
    assert (first != second).any()
