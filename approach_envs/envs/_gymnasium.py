"""The Gymnasium adapters: one environment, and a native batch."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.envs.registration import EnvSpec
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from approach_envs.agents._policy import predicts
from approach_envs.agents._pool import lists_agents
from approach_envs.basics._checks import Array, InputError, whole
from approach_envs.basics._random import Stream, stream_of_seeds
from approach_envs.basics._settings import Described, is_opaque, plain
from approach_envs.basics._snapshot import copy_of_weights
from approach_envs.envs._assignment import Assignable
from approach_envs.envs._episodes import RENDER_MODES, Episodes, next_seed, next_stream
from approach_envs.envs._game_episodes import OneSide
from approach_envs.envs.rendering._screen import RENDER_FPS
from approach_envs.games._game import Game
from approach_envs.games._normal_form import NormalForm, names_of

Info = dict[str, Any]
_MOST_LISTED = 100_000  # numbers of one array in a spec, which every wrapper copies


class _OneSeat(Assignable):
    """What the two adapters share. A subclass for other episodes replaces `_episodes_of`."""

    _spec: EnvSpec | None = None

    def _episodes_of(self, runs: int, game: Any, side: Any, **arguments: Any) -> Episodes:
        return OneSide(game, runs, side, **arguments)

    def _open(self, runs: int, game: Any, side: Any, **arguments: Any) -> None:
        self._episodes = episodes = self._episodes_of(runs, game, side, **arguments)
        (self._seat,) = episodes.seats.values()
        self.game, self.render_mode = episodes.game, episodes.render_mode
        self.reward_space, self.reward_dim = self._seat.reward_space, self._seat.reward_dim

    @property
    def spec(self) -> EnvSpec | None:
        """How it was made, with norms, families, targets and arrays as data that JSON holds."""
        return self._spec

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        if spec is not None:
            arguments = {name: _storable(name, value) for name, value in spec.kwargs.items()}
            spec = dataclasses.replace(spec, kwargs=arguments)
        self._spec = spec


def _storable(name: str, value: Any) -> Any:
    """Plain data, if that makes the same environment again. An opponent's array also sets `d`."""
    if isinstance(value, NormalForm) and value.payoffs.size <= _MOST_LISTED:
        return {"payoffs": plain(value.payoffs), **plain(names_of(value))}
    if predicts(value):  # Gymnasium copies a spec, and cannot copy a model that is in training
        return copy_of_weights(value)
    if lists_agents(value):
        return [copy_of_weights(each) if predicts(each) else each for each in value]
    small = isinstance(value, np.ndarray | np.generic) and value.size <= _MOST_LISTED
    if isinstance(value, Described) or (small and name != "opponent"):
        data = plain(value)
        return value if is_opaque(data) else data
    return value


def _same(one: Any, other: Any) -> bool:
    return one is other or (isinstance(one, str) and one == other)


class SingleEnv(_OneSeat, gymnasium.Env):
    """One side of a repeated game, as `gym.make` gives it. `opponent` plays the other side.

    You are the learner in `NAME-v0`, and the adversary in `NAMEAdversary-v0`.
    `help(env.unwrapped.game)` gives the game's own arguments, and defines its payoff and regret.

    Spaces: An action is a float32 `Box(-1, 1)`, and is played as the nearest legal point. With
    `actions="pure"` it names a vertex instead. The legal points are:

        Game           The learner's action             The adversary's move
        GlobalCost     a split over d machines          d losses in [0, 1]
        Combinatorial  each of d items' probability     d gains in [−1, 1]
        PhiRegret      a distribution over d actions    d gains in [−1, 1]
        VectorPayoff   a distribution over the rows     a distribution over the columns

    An observation is a float32 `Box(-1, 1)` with the learner's action, the last move, the average
    and the summed payoff, total regret and the clock. Bandit or delayed feedback shows less.

    Reward: With `reward="scalar"`, the default, the adversary gets the increase in total regret,
    and the learner gets its negative, or its own gain if feedback is bandit. `"objectives"` is a
    vector to maximise, and `"vector"` is the payoff. `info` has `regret` and `vector_reward`.

    Ending: An episode is `terminated` after `horizon` rounds, which is 100 by default and endless
    if None. A step lasts `frameskip` rounds.
    """

    metadata = {"render_modes": RENDER_MODES, "render_fps": RENDER_FPS}  # noqa: RUF012

    def __init__(self, game: str | Game, side: str, **arguments: Any) -> None:
        self._open(1, game, side, **arguments)
        self.action_space = self._seat.action_space
        self.observation_space = self._seat.observation_space
        self._finish_making()

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Array, Info]:
        self._take_from_wrappers()
        self._take_options(options)
        super().reset(seed=seed)
        self._episodes.reset(next_stream(seed, self.np_random, 1))
        return self._episodes.observe(self._seat)[0], self._seat.outcome()[1]

    def step(self, action: Any) -> tuple[Array, Any, bool, bool, Info]:
        episodes, seat = self._episodes, self._seat
        episodes.step([episodes.decode(seat, action, None)])
        reward, info = seat.outcome()
        return episodes.observe(seat)[0], reward, episodes.terminated, False, info

    def render(self) -> Any:
        return self._episodes.render(0)

    def close(self) -> None:
        self._episodes.close()


class BatchEnv(_OneSeat, VectorEnv):
    """`num_envs` episodes in one set of arrays, as `gym.make_vec` gives them.

    Spaces: Actions and observations are float32 boxes in [−1, 1], with a row for each episode,
    unless `actions="pure"`. `help(gym.make(id))` says what a row holds.

    Reward: One number for each episode: the increase in total regret for an adversary, and its
    negative for a learner, which gets its own gain instead if feedback is bandit. With
    `reward="vector"` or `"objectives"` it is `(num_envs, reward_dim)`.

    Ending: All episodes are `terminated` on the same step, after `horizon` rounds, and are then
    reset as `autoreset_mode` says. `max_episode_steps` truncates them.
    """

    def __init__(
        self,
        game: str | Game,
        side: str,
        num_envs: int = 1,
        autoreset_mode: str | AutoresetMode = AutoresetMode.NEXT_STEP,
        max_episode_steps: int | None = None,
        **arguments: Any,
    ) -> None:
        self._open(num_envs, game, side, cutoff=max_episode_steps, **arguments)
        self.num_envs, self.autoreset_mode = self._episodes.runs, AutoresetMode(autoreset_mode)
        self.metadata = {**SingleEnv.metadata, "autoreset_mode": self.autoreset_mode}
        self.single_action_space = self._seat.action_space
        self.single_observation_space = self._seat.observation_space
        self.action_space = batch_space(self.single_action_space, num_envs)
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self._all = np.ones(self.num_envs, bool)
        self._generators: list[np.random.Generator] = []  # one each, after a list of seeds
        self._finish_making()

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: Info | None = None
    ) -> tuple[Array, Info]:
        self._take_options(options, handled=("reset_mask",))
        if not np.all((options or {}).get("reset_mask", True)):
            raise InputError(
                "this vector environment resets all its episodes together. To reset only some, "
                "make it with vectorization_mode='sync'"
            )
        if isinstance(seed, Sequence | np.ndarray):
            stream = self._seed_each(list(seed))
        elif seed is None and self._generators:
            stream = self._seed_each([None] * self.num_envs)
        else:
            super().reset(seed=seed)
            stream, self._generators = next_stream(seed, self.np_random, self.num_envs), []
        self._episodes.reset(stream)
        return self._episodes.observe(self._seat), self._with_masks(self._seat.infos())

    def _seed_each(self, seeds: list[int | None]) -> Stream:
        """Each run goes on as a single environment with its seed does."""
        if len(seeds) != self.num_envs:
            raise InputError(f"there are {len(seeds)} seeds for {self.num_envs} environments")
        known = self._generators or self.np_random.spawn(self.num_envs)
        self._generators = [
            rng if seed is None else np.random.default_rng(whole("seed", seed, 0))
            for seed, rng in zip(seeds, known, strict=True)
        ]
        return stream_of_seeds(list(map(next_seed, seeds, self._generators)))

    def step(self, actions: Any) -> tuple[Array, Array, Array, Array, Info]:
        episodes, seat, count, mode = self._episodes, self._seat, self.num_envs, self.autoreset_mode
        if (episodes.terminated or episodes.truncated) and mode is AutoresetMode.NEXT_STEP:
            observations, info = self.reset()
        else:
            episodes.step([episodes.decode(seat, actions, count)])
            observations, info = episodes.observe(seat), self._with_masks(seat.infos())
        rewards = seat.rewards()
        ends = self._all & episodes.terminated, self._all & episodes.truncated
        if not episodes.running and mode is AutoresetMode.SAME_STEP:
            finals = np.fromiter(observations, object, count)
            ending = self._with_masks({"final_obs": finals, "final_info": info})
            observations, info = self.reset()
            info |= ending
        return observations, rewards, *ends, info

    def _with_masks(self, info: Info) -> Info:
        return info | {f"_{key}": self._all.copy() for key in info}

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """As in the stock vector environments: what each environment would give for `name`."""
        if name == "render":
            return tuple(self._episodes.render(run) for run in range(self.num_envs))
        value = getattr(self, f"single_{name}" if hasattr(self, f"single_{name}") else name)
        if callable(value):
            raise InputError(
                "this vector environment plays all its episodes in one set of arrays, so it has "
                f"no separate environments to call {name} on. For that, make it with "
                "vectorization_mode='sync'"
            )
        return (value,) * self.num_envs

    def get_attr(self, name: str) -> tuple[Any, ...]:
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """As in the stock vector environments, a list or tuple has a value for each environment."""
        if isinstance(values, list | tuple):
            if len(values) != self.num_envs or any(not _same(x, values[0]) for x in values):
                raise InputError(
                    f"this vector environment takes one {name} for all its environments. To draw "
                    "an opponent for each episode, give an agents.Pool"
                )
            values = values[0]
        setattr(self, name, values)

    def render(self) -> Any:
        if self.render_mode in (None, "human"):
            return self._episodes.render(0)
        return self.call("render")

    def close_extras(self, **kwargs: Any) -> None:
        if hasattr(self, "_episodes"):  # Gymnasium also closes a batch that failed to be made
            self._episodes.close()
