"""Several results on one axes."""

import io
import pickle

import numpy as np
import pytest
from matplotlib.figure import Figure

import approach_envs as ae


def played(learner="ftrl", adversary="chase", d=3, rounds=300, **rest):
    return ae.play(ae.GlobalCost(d), learner, adversary, rounds, **rest)


def plotted(*results):
    ax = Figure().subplots()
    for result in results:
        assert result.plot(ax) is ax
    return ax


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def test_each_learner_has_its_own_colour_and_entry():
    results = [played(name) for name in ("ftrl", "leader", "uniform")]
    ax = plotted(*results)
    assert legend(ax)[:4] == ["ftrl", "leader", "uniform", "bound for ftrl"]
    assert len({line.get_color() for line in ax.lines[:3]}) == 3
    for line, result in zip(ax.lines, results, strict=False):
        np.testing.assert_array_equal(line.get_ydata(), result.regret[0])
    assert ax.get_title().startswith("Regret against chase\nGlobalCost-v0 (d=3")


def test_equal_bounds_are_drawn_and_listed_once():
    one, two = plotted(played()), plotted(played(), played(adversary="random"))
    assert legend(two) == ["against chase", "against random", *legend(one)[1:]]
    assert [line.get_linestyle() for line in two.lines].count("--") == 1
    assert two.get_title().startswith("ftrl\n")


def test_results_still_differ_when_the_colours_run_out():
    ax = plotted(*[played(rounds=5)] * 20)
    assert len({(line.get_color(), line.get_linestyle()) for line in ax.lines[:20]}) == 20


def test_different_games_keep_their_own_bounds_and_share_no_others():
    ax = plotted(played(d=2), played(d=8))
    assert legend(ax) == ["d=2", "d=8", "bound for d=2", "bound for d=8"]
    colours = [line.get_color() for line in ax.lines]
    assert colours[:2] == colours[2:] and "d=" not in ax.get_title()


def test_the_limits_hold_every_result_whichever_comes_last():
    long, short = played("leader", rounds=2000), played("uniform", "random", rounds=10)
    for ax in (plotted(long, short), plotted(short, long)):
        low, high = ax.get_ylim()
        assert ax.get_xlim()[1] > 2000
        assert all(low < each.regret.min() and each.regret.max() < high for each in (long, short))


def test_a_label_is_shown_as_typed_and_twins_are_numbered():
    ax = plotted(played(seed=1), played(seed=2))
    played().plot(ax, label=r"_$\mine$")
    ax.figure.savefig(io.BytesIO())  # mathtext would raise
    assert legend(ax)[:3] == ["ftrl (1)", "ftrl (2)", r"_$\mine$"]
    with pytest.raises(ae.InputError, match="label"):
        played().plot(ax, label=3)


def test_the_users_own_lines_stay_and_cleared_axes_start_again():
    ax = plotted(played())
    (own,) = ax.plot([1, 2], [1, 2])
    played("leader").plot(ax)
    assert own in ax.lines
    pickle.dumps(ax.figure)
    ax.clear()
    assert legend(played("uniform").plot(ax))[0] == "regret"


def test_self_play_has_a_colour_for_each_result_and_a_style_for_each_gap():
    game = ae.NormalForm("shapley")
    ax = plotted(*(ae.self_play(game, name, rounds=50) for name in ("ftrl", "uniform")))
    gaps = ("CE gap", "CCE gap", "Nash gap")
    assert legend(ax)[:6] == [f"{name}: {gap}" for name in ("ftrl", "uniform") for gap in gaps]
    looks = [(line.get_color(), line.get_linestyle()) for line in ax.lines[:6]]
    assert len(set(looks)) == 6 and len({colour for colour, _ in looks}) == 2


def test_a_line_of_the_users_own_stays_in_the_legend():
    ax = Figure().subplots()
    ax.plot([1, 300], [0.1, 0.1], label="mine")
    for learner in ("ftrl", "leader"):
        played(learner).plot(ax)
    assert legend(ax)[:2] == ["ftrl", "leader"] and legend(ax).count("mine") == 1
    assert len(set(legend(ax))) == len(legend(ax))


def test_the_limits_of_a_game_are_not_drawn_over_a_subclass_with_other_rules():
    class Halved(ae.GlobalCost):
        def payoff(self, actions, moves):
            return super().payoff(actions, moves) / 2

    other = ae.play(Halved(2), "uniform", "random", 20)
    assert "minimax regret" in legend(plotted(played("uniform", d=2, rounds=20)))
    assert len(legend(plotted(played("uniform", d=2, rounds=20), other))) == 2
