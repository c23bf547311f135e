"""`exact` and `search`, against known worst cases."""

import itertools

import numpy as np
import pytest

import approach_envs as ae
from support import SCRIPTS


def total_regret(game, learner, adversary, rounds, **more):
    return ae.play(game, learner, adversary, rounds, **more).regret[:, -1].mean() * rounds


def external(d):
    return ae.PhiRegret(d, "external", sample=False)


@pytest.mark.parametrize(
    ("d", "rounds", "worst"),
    [
        (2, 10, 4.552192),
        (2, 20, 7.089479),
        (2, 100, 17.922852),
        (3, 10, 6.090651),
        (3, 20, 9.270641),
        (3, 100, 22.902071),
    ],
)
def test_exact_worst_cases_of_ftrl(d, rounds, worst):
    assert total_regret(external(d), "ftrl", "exact", rounds) == pytest.approx(worst, abs=1e-6)


def test_exhaustion_agrees_with_dynamic_programming():
    by_sums = total_regret(external(2), "ftrl", "exact", 8)
    opaque = ae.agents.Converted(ae.agents.MirrorDescent())  # the same play, with its state hidden
    assert total_regret(external(2), opaque, "exact", 8) == pytest.approx(by_sums)


@pytest.mark.parametrize("learner", ["ftrl", "leader"])
@pytest.mark.parametrize(
    "game",
    [ae.GlobalCost(2), ae.Combinatorial(3, 2, sample=False), ae.VectorPayoff(sample=False)],
    ids=repr,
)
def test_exact_is_the_best_of_all_sequences(game, learner):
    sequences = itertools.product(game.moves.corners(8), repeat=3)
    best = max(total_regret(game, learner, np.array(moves), 3) for moves in sequences)
    assert total_regret(game, learner, "exact", 3) == pytest.approx(best)


@pytest.mark.parametrize("learner", ["ftrl", "blackwell", "optimistic", "regret-matching"])
def test_no_learner_beats_covers_minimax_value(learner):
    assert total_regret(external(2), learner, "exact", 10) >= 2.460937


@pytest.mark.parametrize(
    ("game", "learner", "rounds", "message"),
    [
        (ae.GlobalCost(), "ftrl", 100, "past the limit"),
        (external(8), "ftrl", 100, "past the limit"),
        (ae.GlobalCost(100), "ftrl", 1, "corner moves"),
        (ae.PhiRegret(2), "ftrl", 3, "sample=False"),
        (ae.Combinatorial(3, 1, sample=False), "perturbed-leader", 4, "uses chance"),
    ],
)
def test_exact_refuses_what_it_cannot_do(game, learner, rounds, message):
    with pytest.raises(ae.InputError, match=message):
        ae.play(game, learner, "exact", rounds)


def test_search_comes_close_to_exact_and_far_past_the_scripts():
    found = total_regret(external(3), "ftrl", "search", 100)
    assert 0.97 * 22.902071 < found < 41.93
    assert found > 1.3 * max(total_regret(external(3), "ftrl", s, 100, runs=50) for s in SCRIPTS)


def test_search_finds_hedges_linear_swap_regret():
    game = ae.PhiRegret(3, "swap", sample=False)
    result = ae.play(game, "hedge", "search", rounds=5000, record=True)
    assert result.regret[0, -1] > 2 * ae.agents.paper_bound(game, 5000)
    assert len(np.unique(result.moves[0], axis=0)) <= 6


@pytest.mark.parametrize("game", [ae.GlobalCost(4), ae.PhiRegret(4, sample=False)], ids=repr)
def test_greedy_takes_the_best_next_corner(game):
    result, corners = ae.play(game, "ftrl", "greedy", 30, record=True), game.moves.corners(16)
    for t in range(30):
        options = game.payoff(result.actions[:, t].repeat(16, axis=0), corners)
        best = game.total_regret(result.payoffs[0, :t].sum(axis=0) + options, t + 1).max()
        assert result.regret[0, t] * (t + 1) == pytest.approx(best)


def test_exact_on_paths_of_unequal_length():
    game = ae.Combinatorial(family=ae.families.Paths([(0, 1), (1, 2), (0, 2)]), sample=False)

    class Opaque(ae.agents.FTRL):
        """A subclass may play anyhow, so every sequence is tried."""

    assert total_regret(game, "ftrl", "exact", 5) == pytest.approx(
        total_regret(game, Opaque, "exact", 5)
    )
    assert total_regret(game, "ftrl", "exact", 20) > 12.2  # merging shifted sums gives 11.64
