"""The PettingZoo adapters: in turn, as in the paper, or all at once."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces
from pettingzoo import AECEnv, ParallelEnv

from approach_envs.basics._checks import Array, InputError
from approach_envs.envs._assignment import Assignable
from approach_envs.envs._episodes import RENDER_MODES, Episodes, next_stream
from approach_envs.envs._game_episodes import BothSides
from approach_envs.envs.rendering._screen import RENDER_FPS
from approach_envs.games._game import Game

ByAgent = dict[str, Any]


class _Players(Assignable):
    """An agent for each seat. A subclass for other episodes replaces `_episodes_of`."""

    metadata = {  # noqa: RUF012
        "name": "approach_envs",
        "render_modes": RENDER_MODES,
        "render_fps": RENDER_FPS,
        "is_parallelizable": True,
    }
    _in_turn: ClassVar[bool]
    _later_attributes = ("agent_selection", "rewards", "infos", "terminations", "truncations")

    def __init__(
        self,
        game: str | Game,
        actions: str | Mapping[str, str] = "mixed",
        reward: str = "vector",
        max_cycles: int | None = None,
        **rest: Any,
    ) -> None:
        episodes = self._episodes_of(game, actions, reward=reward, cutoff=max_cycles, **rest)
        self._episodes, self._seats = episodes, episodes.seats
        self.game, self.render_mode = episodes.game, episodes.render_mode
        self.metadata = {**self.metadata, "name": f"{type(self.game).__name__}-v0"}
        self.possible_agents = list(self._seats)
        self.agents: list[str] = []
        self._unended = dict.fromkeys(self._seats, False)
        seats = self._seats.items()
        self.action_spaces = {agent: seat.action_space for agent, seat in seats}
        self.observation_spaces = {agent: seat.observation_space for agent, seat in seats}
        self.reward_spaces = {agent: seat.reward_space for agent, seat in seats}
        self.reward_dim = self._seats[self.possible_agents[0]].reward_dim
        self.state_space = spaces.Box(-1, 1, self.state().shape, np.float32)
        self._rng = np.random.default_rng()
        self._finish_making()

    def _episodes_of(self, game: Any, actions: Any, **arguments: Any) -> Episodes:
        return BothSides(game, actions, self._in_turn, **arguments)

    @property
    def max_cycles(self) -> int | None:
        return self._episodes.cutoff

    @max_cycles.setter
    def max_cycles(self, cycles: int | None) -> None:
        self._episodes.cutoff = cycles

    def action_space(self, agent: str) -> spaces.Space:
        return self.action_spaces[agent]

    def observation_space(self, agent: str) -> spaces.Space:
        return self.observation_spaces[agent]

    def reward_space(self, agent: str) -> spaces.Space:
        return self.reward_spaces[agent]

    def state(self) -> Array:
        """What the players know between rounds."""
        return self._episodes.overview()[0]

    def render(self) -> Any:
        return self._episodes.render(0)

    def close(self) -> None:
        self._episodes.close()

    def _begin(self, seed: int | None) -> None:
        stream = next_stream(seed, self._rng, 1)
        if seed is not None:
            self._rng = np.random.default_rng(seed)
        self._episodes.reset(stream)
        self.agents = list(self._seats)

    def _outcomes(self) -> tuple[ByAgent, ByAgent]:
        """The last step's rewards and infos."""
        rewards, infos = {}, {}
        for agent, seat in self._seats.items():
            rewards[agent], infos[agent] = seat.outcome()
        return rewards, infos

    def _endings(self) -> tuple[ByAgent, ByAgent]:
        episodes, agents = self._episodes, self._seats
        if episodes.running:  # a copy is several times as quick
            return self._unended.copy(), self._unended.copy()
        return dict.fromkeys(agents, episodes.terminated), dict.fromkeys(agents, episodes.truncated)


class SimultaneousEnv(_Players, ParallelEnv):
    """A repeated game in which `learner_0` and `adversary_0` move at once.

    Spaces: Each agent has those of its side's Gymnasium environment, which `help(gym.make(id))`
    describes. They are float32 boxes in [−1, 1], unless `actions="pure"`. Each agent sees only the
    round before.

    Reward: By default both get the payoff vector. With `reward="scalar"`, which most RL libraries
    need, the adversary gets the increase in total regret and the learner its negative. With bandit
    feedback, the learner instead gets what it saw, or its own gain as the scalar.

    Ending: Both agents are terminated after `horizon` rounds. `max_cycles` truncates.
    """

    _in_turn = False

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[ByAgent, ByAgent]:
        self._take_options(options)
        self._begin(seed)
        return self._episodes.observe_all(), self._outcomes()[1]

    def step(self, actions: ByAgent) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        episodes, seats = self._episodes, self._seats
        if not actions and (episodes.terminated or episodes.truncated):
            return {}, {}, {}, {}, {}
        choices = []
        for agent, seat in seats.items():
            if agent not in actions:
                wanted = tuple(seats)
                raise InputError(f"step needs an action for each of {wanted}, not {tuple(actions)}")
            choices.append(episodes.decode(seat, actions[agent], None))
        episodes.step(choices)
        rewards, infos = self._outcomes()
        if not episodes.running:
            self.agents = []
        terminations, truncations = self._endings()
        return episodes.observe_all(), rewards, terminations, truncations, infos


class TurnEnv(_Players, AECEnv):
    """A repeated game in which `learner_0` acts, and then `adversary_0` moves.

    Spaces: Each agent has those of its side's Gymnasium environment, which `help(gym.make(id))`
    describes. They are float32 boxes in [−1, 1], unless `actions="pure"`. The adversary sees this
    round's mixed action, but never a pure one.

    Reward: By default both get the payoff vector. With `reward="scalar"`, which most RL libraries
    need, the adversary gets the increase in total regret and the learner its negative. With bandit
    feedback, the learner instead gets what it saw, or its own gain as the scalar.

    Ending: Both agents are terminated after `horizon` rounds. `max_cycles` truncates.
    """

    _in_turn = True
    _pending: list[Array]

    def reset(self, seed: int | None = None, options: Any = None) -> None:
        self._take_options(options)
        self._begin(seed)
        self._skip_agent_selection = None
        self._next_round()

    def _next_round(self) -> None:
        own = self.__dict__  # a step does not pay for the check on assignments
        own["_pending"], own["agent_selection"] = [], self.possible_agents[0]
        own["rewards"], own["infos"] = self._outcomes()
        own["_cumulative_rewards"] = self._outcomes()[0]
        own["terminations"], own["truncations"] = self._endings()

    def observe(self, agent: str) -> Array:
        return self._episodes.observe(self._seats[agent], self._pending)[0]

    def step(self, action: Any) -> None:
        if self.agents and not self._episodes.running:
            self._was_dead_step(action)
            return
        agent = self.agent_selection if self.agents else self.possible_agents[0]
        chosen = self._episodes.decode(self._seats[agent], action, None)
        if len(self._pending) + 1 < len(self._seats):
            self._pending.append(chosen)
            self.__dict__["agent_selection"] = self.possible_agents[len(self._pending)]
            self._clear_rewards()
            self._cumulative_rewards[agent] = self._seats[agent].no_reward()
            return
        self._episodes.step([*self._pending, chosen])
        self._next_round()

    def _clear_rewards(self) -> None:
        self.__dict__["rewards"] = {agent: self._seats[agent].no_reward() for agent in self.rewards}
