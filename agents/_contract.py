"""What every agent must do, as a test that users can run on theirs."""

import copy
from typing import Any

import numpy as np

from approach_envs.agents._functions import FunctionLearner
from approach_envs.agents._per_run import PerRun
from approach_envs.agents._pool_players import PoolLearner
from approach_envs.agents.adversaries._lookup import adversary_for
from approach_envs.agents.adversaries._scripted import Random
from approach_envs.agents.learners._lookup import learner_for
from approach_envs.agents.learners._shield import unshielded
from approach_envs.basics._checks import Array
from approach_envs.basics._random import stream_of_runs
from approach_envs.basics._tolerances import ROUNDING
from approach_envs.games._game import Game, rules_of
from approach_envs.games._state import DRAWS, Batch
from approach_envs.rounds._feedback import feedback_for, known_to_learner
from approach_envs.rounds._players import AgentError, Learner, prepare
from approach_envs.rounds._round import act, checked, move, play_rounds, shown_to_adversary, start


def check_agent(
    game: Game, *, learner: Any = "uniform", adversary: Any = "random", rounds: int = 20
) -> None:
    """Check that your agents keep the rules that every shipped agent keeps.

    They must play legally, leave the state unchanged, forget everything at a reset, play on alike
    when copied, and keep the runs of a batch independent.

    Args:
        game: The game to try them in.
        learner, adversary: Anything that `play` takes for that side.
        rounds: The length of each trial.

    Raises:
        AgentError: An agent broke a rule, which the message names.

    Example:
        >>> import approach_envs as ae
        >>> class Repeat(ae.agents.Learner):
        ...     def act(self, state):
        ...         return state.game.best_response(state.last_move)
        >>> ae.agents.check_agent(ae.PhiRegret(d=2, phi="external"), learner=Repeat())
    """
    agents = learner_for(game, learner), adversary_for(game, adversary)

    def begin(runs: int) -> Any:
        state, stream = Batch(game, runs, rounds), stream_of_runs(0, runs)
        prepare(agents[1], state, agents[0], 0)
        feedback = feedback_for(state)
        start(agents[0], known_to_learner(state, feedback), stream)
        start(agents[1], state, stream, "adversary")
        return state, feedback, *agents, stream.child(DRAWS)

    def carry_on(table: Any, until: int) -> Array:
        state, feedback, one, other, draws = table
        known = known_to_learner(state, feedback)
        while state.t < until:
            before = state.total_payoff.copy(), state.total_move.copy()
            actions = checked(
                act(one, known), rules_of(game).actions, state.runs, "learner", state.t
            )
            moves = move(other, state, shown_to_adversary(state, actions, one.pure))
            moves = checked(moves, rules_of(game).moves, state.runs, "adversary", state.t)
            _same(before[0], state.total_payoff, _CHANGES)
            _same(before[1], state.total_move, _CHANGES)
            state.advance(actions, moves, draws)
            if feedback:
                feedback.follow(state)
        return state.total_payoff

    table = begin(3)
    carry_on(table, rounds // 2)
    twin = copy.deepcopy(table)
    first = carry_on(table, rounds)
    if not any(isinstance(agent, PerRun) for agent in agents):  # it need not be copyable
        _same(
            first,
            carry_on(twin, rounds),
            "a copy made in the middle of a run then plays differently from the original",
        )
    _same(first, carry_on(begin(3), rounds), "play differs after a reset with the same seed")
    _same(
        first[:1],
        carry_on(begin(1), rounds),
        "the play in one run depends on how many runs are in the batch",
    )


def check_function_keeps_no_state(game: Game, learner: Learner, longest: int | None) -> None:
    """One function serves every run in turn, so any state in it would mix them up.

    `learner` must have been reset. Functions inside shields and pools are checked too.
    """
    learner = unshielded(learner)
    if isinstance(learner, PoolLearner):
        for member in learner.members:
            check_function_keeps_no_state(game, member, longest)
    if not isinstance(learner, FunctionLearner):
        return

    def first_run(runs: int) -> Array:
        state, stream = Batch(game, runs, min(8, longest or 8)), stream_of_runs(0, runs)
        return np.array([actions[0] for actions in play_rounds(state, learner, Random(), stream)])

    _same(
        first_run(1),
        first_run(3),
        "the learner's function plays the same run differently the second time, so no "
        "counterexample would replay. Keep state in a subclass of agents.Learner or in "
        "agents.PerRun, and take random numbers from view.rng",
    )


_CHANGES = "an agent changes the state that it is shown"


def _same(one: Array, other: Array, complaint: str) -> None:
    if not np.allclose(one, other, rtol=0, atol=ROUNDING * np.abs(one).max()):
        raise AgentError(complaint)
