"""Each mistake gets an error that names its cause."""

import itertools
import subprocess
import sys

import gymnasium as gym
import networkx as nx
import numpy as np
import pettingzoo
import pytest

import approach_envs as ae
from approach_envs import families, norms, targets

GAME = ae.GlobalCost(2)
MISTAKES = {
    "d must be a whole number of at least 2, not 1": lambda: ae.GlobalCost(1),
    "at least 2, not 2.5": lambda: ae.GlobalCost(2.5),
    "p must be a number from 1 to inf, not 0.5": lambda: ae.GlobalCost(p=0.5),
    "from 1 to inf, not nan": lambda: ae.GlobalCost(p=np.nan),
    "p or norm": lambda: ae.GlobalCost(p=2, norm=norms.TopK(2)),
    "on 2 machines, but d is 3": lambda: ae.GlobalCost(3, norm=norms.Lp(2, [1, 2])),
    r"weights\[1\] is 0": lambda: norms.Lp(2, [1, 0]),
    "positive definite": lambda: norms.Quadratic([[1, 2], [2, 1]]),
    "k must be from 1 to d": lambda: ae.GlobalCost(2, norm=norms.TopK(3)),
    "m must be from 1 to d = 3": lambda: ae.Combinatorial(3, 4),
    r"member 1 of the family, \(2,\), has 1 items": lambda: ae.Combinatorial(family=[(0, 1), (2,)]),
    r"member 1 .* has the item 4": lambda: ae.Combinatorial(4, family=[(0, 1), (2, 4)]),
    "has the item -1": lambda: ae.Combinatorial(family=[(0, -1)]),
    "none twice": lambda: ae.Combinatorial(family=[(1, 1)]),
    "the family is empty": lambda: ae.Combinatorial(4, family=[]),
    "the family has m = 2": lambda: ae.Combinatorial(4, 3, family=[(0, 1)]),
    "cycle 1 → 2 → 1": lambda: families.Paths([(0, 1), (1, 2), (2, 1), (2, 3)]),
    "no path leads": lambda: families.Paths([(0, 1), (2, 3)], 0, 3),
    "name it with source=": lambda: families.Paths([(0, 2), (1, 2)]),
    "directed graph": lambda: families.Paths(nx.path_graph(3)),
    "disconnected: no path joins 0 and 2": lambda: families.SpanningTrees([(0, 1), (2, 3)]),
    "no path joins 0 and 9": lambda: families.SpanningTrees(nx.Graph({0: [1], 9: []})),
    "edge 1 is": lambda: families.SpanningTrees([(0, 1), (1, 2, 3)]),
    "odd cycle": lambda: families.Matchings(nx.complete_graph(4)),
    "differ in size": lambda: families.Matchings([(0, 1), (1, 2)]),
    "left unmatched": lambda: families.Matchings(
        [(0, "a"), (1, "a"), (2, "a"), (2, "b"), (2, "c")]
    ),
    "twice": lambda: families.Matchings([(0, 1), (1, 0)]),
    "all members must have one size": lambda: ae.play(
        ae.Combinatorial(3, family=lambda scores: [0, *np.flatnonzero(scores[1:] > 0) + 1])
    ),
    r"map 1, \[0, 3, 1\], sends 1 to 3": lambda: ae.PhiRegret(3, [[0, 1, 2], [0, 3, 1]]),
    "has 2 images, but d is 3": lambda: ae.PhiRegret(3, [[0, 1]]),
    "phi is empty": lambda: ae.PhiRegret(3, []),
    "Did you mean 'swap'": lambda: ae.PhiRegret(phi="swp"),
    "sample must be true or false": lambda: ae.PhiRegret(sample="false"),
    "must have 3 axes": lambda: ae.VectorPayoff(np.ones((2, 2))),
    "ragged": lambda: ae.VectorPayoff([[[1], [1, 2]]]),
    r"\[0, 1, 0\] is inf": lambda: ae.VectorPayoff([[[1], [np.inf]]]),
    "Did you mean 'budget'": lambda: ae.VectorPayoff("budgets"),
    "target has 3 dimensions": lambda: ae.VectorPayoff(target=targets.Point([0, 0, 0])),
    "distance must be 1, 2 or inf": lambda: ae.VectorPayoff(distance=3),
    "Did you mean 'radius'": lambda: ae.VectorPayoff(target={"kind": "ball", "radios": 1}),
    "give it alone": lambda: ae.VectorPayoff(generator=np.eye(2), distance=1),
    "the box is empty": lambda: targets.Box([1], [0]),
    "not empty": lambda: targets.Ball([0], -1),
    "polyhedron is empty": lambda: targets.Polyhedron([[1, 0], [-1, 0]], [0, -1e-3]),
    "not a projection": lambda: ae.VectorPayoff(target=targets.Custom(lambda y: y / 2)),
    "Did you mean 'ftrl'.*least-loaded": lambda: ae.play(GAME, "ftlr"),
    "unknown adversary 'minimax'": lambda: ae.play(GAME, "ftrl", "minimax"),
    "must be a Game": lambda: ae.play("GlobalCost-v0"),
    "rounds must be": lambda: ae.play(GAME, rounds=0),
    "seed must be": lambda: ae.play(GAME, seed=-1),
    r"move 2 of the replay.*\[0, 1\]": lambda: ae.play(GAME, "ftrl", [[0, 1], [0, 1.5]]),
    r"\[0, 1\] is nan": lambda: ae.play(GAME, "ftrl", [[0, np.nan]]),
    "have 3 columns": lambda: ae.play(GAME, "ftrl", np.ones((4, 3))),
    "4 moves to replay": lambda: ae.play(GAME, "ftrl", np.ones((4, 2)), rounds=5),
    "sum to 1": lambda: ae.play(ae.VectorPayoff(), "ftrl", np.ones((4, 3))),
    "slack must be": lambda: ae.agents.Shield("uniform", -1),
    "delta must": lambda: ae.agents.paper_bound(ae.PhiRegret(), 10, delta=1),
    "function of the rounds": lambda: ae.stress(GAME, bound=0.1),
    "unknown setting of GlobalCost-v0: 'machines'": lambda: gym.make("GlobalCost-v0", machines=3),
    "Did you mean 'horizon'": lambda: gym.make("GlobalCost-v0", horizn=3),
    "unknown reward": lambda: gym.make_vec("GlobalCost-v0", reward="vectors"),
    "horizon must be": lambda: gym.make("GlobalCost-v0", horizon=0),
    "unknown agent 'learner'": lambda: pettingzoo.make(
        "aec", "GlobalCost-v0", actions={"learner": "pure"}
    ),
    "is taken": lambda: ae.register("GlobalCost", ae.PhiRegret),
    "number of edges.*past the limit": lambda: families.Paths(
        itertools.pairwise(itertools.count())
    ),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_the_error_names_the_cause(message):
    with pytest.raises(ae.InputError, match=message):
        MISTAKES[message]()


PAST_THE_LIMITS = """
import itertools, resource
resource.setrlimit(resource.RLIMIT_AS, (2 * 2**30, 2 * 2**30))
import gymnasium as gym, numpy as np, approach_envs as ae
for make in [
    lambda: ae.GlobalCost(10**9),
    lambda: ae.Combinatorial(10**9, 3),
    lambda: ae.Combinatorial(family=itertools.combinations(range(100), 10)),
    lambda: ae.Combinatorial(10**6, family=lambda scores: [0]),
    lambda: ae.families.Matchings(10**5),
    lambda: ae.families.SpanningTrees(itertools.combinations(range(10**5), 2)),
    lambda: ae.PhiRegret(10**5),
    lambda: ae.PhiRegret(20, itertools.product(range(20), repeat=20)),
    lambda: ae.VectorPayoff(np.broadcast_to(0.0, (2000, 2000, 2000))),
    lambda: ae.play(ae.GlobalCost(), rounds=10**9, record=True),
    lambda: ae.play(ae.GlobalCost(), rounds=10**13),
    lambda: ae.play(ae.GlobalCost(), runs=10**9),
    lambda: ae.play(ae.PhiRegret(1000), runs=1000),
    lambda: ae.stress(ae.GlobalCost(), rounds=10**10),
    lambda: gym.make_vec("GlobalCost-v0", num_envs=10**9),
]:
    try:
        make()
    except ae.InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap is Linux's")
def test_inputs_past_a_limit_are_refused_before_memory_is_taken():
    done = subprocess.run([sys.executable, "-c", PAST_THE_LIMITS], capture_output=True, text=True)
    assert done.stdout.count("past the limit") == PAST_THE_LIMITS.count("    lambda"), done.stderr


@pytest.mark.parametrize(
    "game",
    [
        ae.GlobalCost(),
        ae.Combinatorial(),
        ae.VectorPayoff(),
        ae.PhiRegret(),
        ae.PhiRegret(phi="internal"),
    ],
    ids=repr,
)
def test_the_rules_take_whole_numbers_and_refuse_wrong_shapes(game):
    action = game.actions.center[None]
    move = game.worst_move(action)
    np.testing.assert_array_equal(game.payoff(action, move.astype(int)), game.payoff(action, move))
    for wrong in (move.repeat(2, axis=0), move[:, 1:].copy()):
        with pytest.raises(ae.InputError, match="one row for each run"):
            game.payoff(action, wrong)


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ({"target": None}, "must set `target`"),
        ({"moves": gym.spaces.Box(0, 1)}, "must set `moves`"),
        ({"payoff_low": np.zeros(3)}, "one length"),
        ({"target": targets.Point([0])}, "target has 1 dimensions"),
        ({"payoff": lambda a, b: (a - b)[:, :1]}, "gave the shape"),
        ({"payoff": lambda a, b: a - b + 9}, "left the range"),
        ({"payoff": lambda a, b: a * np.nan}, "nan"),
    ],
)
def test_a_users_game_is_checked(fault, message):
    class Own(ae.Game):
        actions = moves = ae.sets.Box(0, 1, 2)
        payoff_low, payoff_high, target = -np.ones(2), np.ones(2), targets.Orthant()

        def payoff(self, actions, moves):
            return actions - moves

    game = Own()
    ae.play(game, "uniform", "random", rounds=2)
    vars(game).update(fault)
    with pytest.raises(ae.InputError, match=message):
        ae.play(game, "uniform", "random", rounds=2)
