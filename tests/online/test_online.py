"""`Online` plays as `play` does, and refuses what it cannot take."""

import contextlib
import threading
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import approach_envs as ae
from approach_envs.agents import FTRL, Converted, LpRegularizer, Optimistic, Shield
from approach_envs.rounds._registry import LEARNERS, entry_of
from support import NAMES, make_game

ROUNDS = 12
BANDIT = {"feedback": "bandit", "sample": True}
KINDS = {"full": {}, "bandit": BANDIT, "delay": {"delay": 3}, "both": {**BANDIT, "delay": 2}}
SMALL = {"GlobalCost": {"d": 2}, "PhiRegret": {"d": 3, "phi": "external"}}


def feedback_of(game, action, move):
    if game.feedback == "full":
        return move
    if isinstance(game, ae.VectorPayoff):
        return game.payoff(action[None], move[None])[0]
    return move[action > 0]


def check_equals_play(game, learner, seed, path, horizon=None, give_back=False):
    """Updates come in a random order, and it is saved and loaded at random moments."""
    rng, drawn = np.random.default_rng(seed), []
    corners = game.moves.best(rng.normal(size=(ROUNDS, game.moves.size)))
    moves = corners + rng.random((ROUNDS, 1)) * (game.moves.center - corners) / 2

    class Noting(ae.agents.Replay):
        def move(self, state, actions):
            drawn.append(state.last_action[0])
            return super().move(state, actions)

    expected = ae.play(game, learner, Noting(moves), seed=seed)
    online, actions = ae.Online(game, learner, seed, horizon), []
    while online.t < ROUNDS or online.open_rounds:
        waiting = online.open_rounds
        blocked = online.t == ROUNDS or (waiting and waiting[0] < online.t - game.delay)
        if waiting and (blocked or rng.random() < 0.3):
            t = rng.choice(waiting)
            online.update(feedback_of(game, actions[t], moves[t]), t=t)
        else:
            actions.append(online.act())
        if rng.random() < 0.12:
            online.save(path)
            online = ae.Online.load(path, learner if give_back else None)
    np.testing.assert_array_equal(actions[:-1], drawn[1:])
    hidden = game.feedback == "bandit" and not isinstance(game, ae.VectorPayoff)
    assert online.regret == (None if hidden else expected.regret[0, -1])
    assert online.bound == (None if expected.bound is None else expected.bound[-1])


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("online") / "state.npz"


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=3)
@given(seed=st.integers(0, 999))
def test_every_shipped_learner_equals_play(name, kind, path, seed):
    game, checked = make_game(name, **SMALL.get(name, {}), **KINDS[kind]), 0
    for learner in [*LEARNERS, *entry_of(game).learners]:
        try:
            ae.play(game, learner, "random", 1)
        except ae.InputError:
            with pytest.raises(ae.InputError):
                ae.Online(game, learner, horizon=ROUNDS)
            continue
        check_equals_play(game, learner, seed, path, ROUNDS if learner == "optimal" else None)
        checked += 1
    assert checked >= 2


TRIANGLE = [(0, 1), (1, 2), (0, 2)]
OTHERS = {
    "swap": (ae.PhiRegret(**KINDS["both"]), "ftrl"),
    "paths": (ae.Combinatorial(family=ae.families.Paths(TRIANGLE), **BANDIT), "ftrl"),
    "matchings": (ae.Combinatorial(family=ae.families.Matchings(3)), "adaptive"),
    "trees": (ae.Combinatorial(family=ae.families.SpanningTrees(TRIANGLE)), "ftrl"),
    "unapproachable": (ae.VectorPayoff("unapproachable"), "ftrl"),
    "ball": (ae.VectorPayoff(target=ae.targets.Ball([0.1, 0], 0.2), delay=1), "blackwell"),
    "top-k": (ae.GlobalCost(3, norm=ae.norms.TopK(2)), "ftrl"),
    "lp": (ae.GlobalCost(3, p=2), "potential-barrier"),
    "rate": (ae.PhiRegret(), FTRL("euclidean", rate=0.1)),
    "converted": (ae.PhiRegret(), Converted(Optimistic())),
    "shield": (ae.PhiRegret(), Shield("regret-matching+", 0.01)),
    "potential": (ae.GlobalCost(2), Shield("least-loaded", 0.001, guarantee="potential")),
}


@pytest.mark.parametrize("case", OTHERS)
def test_other_games_and_learners_given_as_objects_equal_play(case, path):
    for seed in (1, 2):
        check_equals_play(*OTHERS[case], seed, path)


def test_functions_and_policies_equal_play_when_given_back(path):
    import gymnasium as gym

    def with_memory(rows, memory):
        memory = rows[:, :3] + (0 if memory is None else memory / 2)
        return np.tanh(memory), memory

    game = ae.GlobalCost(3)
    policy = ae.agents.Policy(
        with_memory, gym.make("GlobalCost-v0", d=3, horizon=None, frameskip=2)
    )
    learners = [lambda view: view.rng.dirichlet(np.ones(3)), policy, Shield(policy)]
    for learner in [*learners, FTRL(LpRegularizer(1.5)), FTRL(rate=lambda t: 1 / t)]:
        check_equals_play(game, learner, 1, path, give_back=True)


def test_units_mean_what_they_do_for_a_trace(tmp_path):
    latencies = np.random.default_rng(0).integers(1, 250, (50, 3))
    np.savetxt(tmp_path / "ms.csv", latencies, "%d", ",", header="a,b,c", comments="")
    game, units = ae.PhiRegret(3), {"scale": 250, "costs": True}
    online = ae.Online(game, **units)
    for row in latencies.tolist():
        online.act()
        online.update(row)
    assert (
        online.regret
        == ae.play(game, "ftrl", ae.read_trace(tmp_path / "ms.csv", **units)).regret[0, -1]
    )


@pytest.mark.parametrize(
    ("game", "good", "bad"),
    [
        (
            ae.GlobalCost(2, delay=1),
            [10, 100],
            {
                "entry 1 is 101, outside the range from 0 to 100": [5, 101],
                "entry 0 is -1": [-1, 5],
                "finite": [1, np.nan],
                "timed out": [np.inf, 1],
                "2, not 3": [1, 2, 3],
                "2, not 1": 5,
                "a number or a list": ["1", "2"],
                "list of them": [[1, 2]],
                "None": None,
            },
        ),
        (ae.PhiRegret(2, delay=1, **BANDIT), 30, {"picked entry .*1, not 2": [1, 2], "range": 200}),
        (ae.VectorPayoff(delay=1), [0, 100, 0], {"sum to 1": [50, 0, 0]}),
        (ae.VectorPayoff(delay=1, **BANDIT), [0, 0], {"entry of the payoff": [1, 0, 0]}),
    ],
)
def test_bad_feedback_is_refused_and_changes_nothing(game, good, bad):
    online, twin = (ae.Online(game, scale=100) for _ in range(2))
    with pytest.raises(ae.InputError, match="no round is open"):
        online.update(good)
    for each in (online, twin):
        each.act(), each.act(), each.update(good, t=1)
    for message, values in bad.items():
        with pytest.raises(ae.InputError, match=message):
            online.update(values)
    for message, t in {"already been updated": 1, "not been played": 2, "whole": -1}.items():
        with pytest.raises(ae.InputError, match=message):
            online.update(good, t=t)
    with pytest.raises(ae.InputError, match=r"t=0 is still open.*timed out"):
        online.act()
    for each in (online, twin):
        each.update(good)
    np.testing.assert_array_equal([online.act(), online.act()], [twin.act(), twin.act()])
    assert (online.t, online.regret, online.clipped) == (4, twin.regret, 0)
    with pytest.raises(ae.InputError, match="already been updated"):
        online.update(good, t=0)


def test_clipping_is_asked_for_and_counted(path):
    online, exact = ae.Online(ae.GlobalCost(3), scale=10, clip=True), ae.Online(ae.GlobalCost(3))
    online.act(), exact.act(), exact.update([1, 0, 0.5])
    with pytest.warns(UserWarning, match="negative value was clipped to 0"):
        online.update([25, -1, 5])
    online.save(path)
    assert ae.Online.load(path).clipped == 2 and online.regret == exact.regret > 0
    online.act()
    with pytest.raises(ae.InputError, match="finite"):
        online.update([np.nan, 20, 20])
    assert online.clipped == 2


def test_bad_arguments_and_the_horizon():
    for message, arguments in {
        "not known": {"scale": "max"},
        "scale": {"scale": 0},
        "cannot be negative": {"costs": True},
        "horizon": {"learner": "optimal"},
        "seed": {"seed": -1},
    }.items():
        with pytest.raises(ae.InputError, match=message):
            ae.Online(ae.GlobalCost(2), **arguments)
    online = ae.Online(ae.GlobalCost(2), horizon=1)
    assert (online.t, online.regret, online.bound) == (0, 0.0, None)
    online.act(), online.update([0, 1])
    with pytest.raises(ae.InputError, match="horizon"):
        online.act()


def test_it_shares_nothing_with_its_caller():
    game, learner, move = ae.GlobalCost(2), FTRL(), np.array([0.2, 0.9])
    online, twin = ae.Online(game, learner), ae.Online(game, learner)
    game.sample, game.delay = True, 4
    for _ in range(5):
        action, given = online.act(), move.copy()
        np.testing.assert_array_equal(action, twin.act())
        online.update(given), twin.update(move)
        action[:] = given[:] = 0
    assert 0 < twin.act().min() < 0.5


def test_threads_give_what_one_thread_does(path):
    game, rounds = ae.PhiRegret(3, "external", feedback="bandit", delay=3), 1500
    gains = np.random.default_rng(0).uniform(-1, 1, (rounds, 3))
    online, picks = ae.Online(game, horizon=rounds), {}

    def serve():
        while online.t < rounds:
            with contextlib.suppress(ae.InputError):  # an older round is still open
                t, action = online.act_numbered()
                picks[t] = action.argmax()
                online.update(gains[t, picks[t]], t=t)
                if t % 300 == 0:
                    online.save(path)

    threads = [threading.Thread(target=serve) for _ in range(4)]
    for step in (threading.Thread.start, threading.Thread.join):
        list(map(step, threads))
    for alone in (ae.Online(game), ae.Online.load(path)):
        for t in alone.open_rounds:
            alone.update(gains[t, picks[t]], t=t)
        for t in range(alone.t, rounds):
            assert alone.act().argmax() == picks[t]
            alone.update(gains[t, picks[t]])


def test_memory_does_not_grow():
    online, held = ae.Online(ae.PhiRegret(**KINDS["both"])), []
    online.act(), online.update(0.5), online.act(), online.update(0.5)
    tracemalloc.start()
    for rounds in (500, 3000):
        for _ in range(rounds):
            online.act(), online.update(0.5)
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert held[1] - held[0] < 3000


def test_a_failure_code_among_costs_is_warned_of_and_the_advice_names_the_range():
    game = ae.PhiRegret(2, "external", feedback="bandit")
    online = ae.Online(game, scale=12, costs=True, clip=True)
    online.act()
    with pytest.raises(ae.InputError, match="worst value in the range from -12 to 12"):
        online.update(None)
    with pytest.warns(UserWarning, match="clipped to -12, which is the best"):
        online.update(-999)
