"""Latency logs, in which a gap or a huge value means that a machine failed."""

import json

import numpy as np
import pytest
from traces.advice import readings

import approach_envs as ae

WIDE = "a,b\n20,60\n,50\n30,900\n"
LONG = "time,host,ms\n" + "".join(
    f"10:0{t},{host},{value + t}\n"
    for t in range(8)
    for host, value in (("a", 20), ("b", 40))
    if host == "b" or not 2 <= t <= 6
)


@pytest.mark.parametrize(
    ("options", "wanted"),
    [
        ({}, [[20, 60], [900, 50], [30, 900]]),
        ({"scale": "max"}, np.array([[20, 60], [900, 50], [30, 900]]) / 900),
        ({"scale": 1000}, [[0.02, 0.06], [1, 0.05], [0.03, 0.9]]),
        ({"scale": 100, "clip": True}, [[0.2, 0.6], [1, 0.5], [0.3, 1]]),
        ({"scale": 100, "clip": True, "costs": True}, [[-0.2, -0.6], [-1, -0.5], [-0.3, -1]]),
    ],
)
def test_a_gap_counts_as_the_largest_value(file, options, wanted):
    trace = ae.read_trace(file(WIDE), gaps="timeout", **options)
    assert np.allclose(trace.values, wanted) and trace.names == ("a", "b")
    assert "1 missing value; counted as timeouts" in trace.describe()
    assert ("Clipped: 2 values" in trace.describe()) == ("clip" in options)


def test_so_does_a_missing_row_and_the_refusal_offers_it(file):
    trace = ae.read_trace(file(LONG), gaps="timeout", scale=100)
    assert np.allclose(100 * trace.values[:, 0], [20, 21, 100, 100, 100, 100, 100, 27])
    assert "a is missing 5 samples" in trace.describe() and "held" not in trace.describe()
    assert [20, 21, *[47] * 5, 27] in [one.values[:, 0].tolist() for one in readings(file(LONG))]


@pytest.mark.parametrize("word", ["timeout", "Timed out", "DOWN", "failed"])
def test_a_word_for_a_failure_is_not_offered_to_be_held(file, word):
    trace, other_column = readings(file(f"a,b\n20,60\n25,55\n{word},50\n30,70\n"))
    assert other_column.names == ("b",)
    assert trace.values[:, 0].tolist() == [20, 25, 70, 30]


def test_clipping_needs_a_number_and_leaves_a_wrong_sign_to_be_refused(file, command):
    for scale in ("max", None):
        with pytest.raises(ae.InputError, match="--clip needs a number"):
            ae.read_trace(file(WIDE), scale=scale, clip=True)
    with pytest.raises(ae.InputError, match="--truth"):
        ae.read_trace(file(WIDE), gaps="timeout", truth="b")
    flags = "play", "GlobalCost-v0", "--scale", 100, "--trace"
    assert "--clip" in command(*flags, file("a,b\n20,60\n30,900\n"))[2]
    status, output, _ = command(*flags, file("a,b\n20,60\n30,900\n"), "--clip")
    assert status == 0 and "Clipped: 1 value" in output
    assert command(*flags, file("a,b\n20,60\n-30,900\n"), "--clip")[0] == 2


def test_one_error_code_among_latencies_is_warned_of(file):
    rows = [f"{20 + t},{60 - t}" for t in range(20)]
    with pytest.warns(UserWarning, match="--missing=-1"):
        ae.read_trace(file("\n".join(["a,b", *rows, "-1,50"])))


def test_a_load_balancers_summary_row_is_warned_of(file):
    with pytest.warns(UserWarning, match="'BACKEND' may be a total or a summary"):
        ae.read_trace(file("a,b,BACKEND\n20,60,41\n30,50,38\n"))


def test_a_nested_field_is_named_as_left_out(file):
    records = [{"a": t + 0.5, "b": 9.5 - t, "more": {"c": t}} for t in (3, 1, 4)]
    trace = ae.read_trace(file(json.dumps(records)))
    assert trace.names == ("a", "b") and trace.summary()["left_out"] == {"more": "text"}


def test_inspect_offers_to_cap_a_long_timeout(file, command):
    rows = ["a,b", *(f"{20 + t},{60 - t}" for t in range(5))]
    assert "--clip" not in command("inspect", file("\n".join(rows)))[1]
    assert "--scale 230 --clip" in command("inspect", file("\n".join([*rows, "30000,57"])))[1]


def test_a_refusal_in_python_says_how_to_write_its_flags(file):
    with pytest.raises(ae.InputError, match="In Python, each flag is an argument"):
        ae.read_trace(file(WIDE))


@pytest.mark.parametrize("up", [range(6), range(4, 10), range(3, 7)])
def test_a_machine_that_is_down_at_either_end_times_out_there(file, up):
    spans = {"a": range(9), "b": range(1, 10), "c": up}
    rows = [f"10:0{t},{host},{20 + t}" for t in range(10) for host in spans if t in spans[host]]
    trace = ae.read_trace(file("\n".join(["time,host,ms", *rows])), gaps="timeout", scale=100)
    columns = dict(zip(trace.names, (100 * trace.values.T).round().tolist(), strict=True))
    assert columns == {k: [20 + t if t in v else 100 for t in range(10)] for k, v in spans.items()}


def test_a_machine_that_never_answered_is_warned_of(file):
    with pytest.warns(UserWarning, match="left out, not timed out: c"):
        ae.read_trace(file("a,b,c\n20,60,\n30,50,\n"), gaps="timeout")


def test_a_timeout_is_never_the_best_gain(file):
    game, options = ae.PhiRegret(2, "external"), {"gaps": "timeout", "scale": 1000}
    with pytest.raises(ae.InputError, match="give --costs"):
        ae.play(game, "ftrl", ae.read_trace(file(WIDE), **options))
    result = ae.play(game, "ftrl", ae.read_trace(file(WIDE), costs=True, **options), record=True)
    assert result.moves[0, 1, 0] == -1


def test_play_gives_a_factor_for_regret_only_where_the_values_were_not_shifted(file, command):
    flags = "play", "GlobalCost-v0", "--trace", file("a,b\n20,60\n25,10\n90,50\n"), "--scale"
    assert "multiplied by 90" in command(*flags, "max")[1]
    assert "multiplied by" not in command(*flags, "range")[1]


@pytest.mark.parametrize("word", ["timeout", "DOWN", "error"])
@pytest.mark.parametrize("down", [range(4, 7), range(7, 10)], ids=["inside", "at the end"])
@pytest.mark.parametrize("clock", ["2025-03-03 10:0{}:00", "10:0{}", "{}"])
def test_rounds_in_which_every_machine_failed_are_not_another_table(file, clock, down, word):
    rows = [[word] * 3 if t in down else [20 + t, 40 - t, 30 + t % 3] for t in range(10)]
    lines = [",".join(map(str, [clock.format(t), *row])) for t, row in enumerate(rows)]
    path = file("\n".join(["time,a,b,c", *lines]))
    with pytest.raises(ae.InputError, match=f"replace hold with timeout|{word} --gaps timeout"):
        ae.read_trace(path)
    whole, *others = readings(path)
    assert whole.values.shape == (10, 3) and all(len(each.values) == 10 for each in others)


def test_advice_that_holds_gaps_says_so(file):
    path = file("time,host,ms,conns\n10:00,a,20,3\n10:00,b,30,5\n10:01,a,,0\n10:01,b,31,9\n")
    with pytest.raises(ae.InputError, match=r"--gaps hold to .* replace hold with timeout"):
        ae.read_trace(path)


@pytest.mark.parametrize("code", [0, -1, -2])
def test_inspect_points_out_a_code_that_would_look_fastest(file, command, code):
    path = file(f"a,b\n20,30\n21,31\n{code},29\n22,32\n")
    assert f"--missing={code} --gaps timeout" in command("inspect", path)[1]
    trace = ae.read_trace(path, missing=code, gaps="timeout")
    assert trace.values[2].tolist() == [32, 29]
    assert "failed probe" not in command("inspect", file("a,b\n0,1\n0.01,0.6\n0.5,0.7\n"))[1]


def test_a_negative_code_is_not_only_met_with_advice_to_shift_the_values(file):
    trace = ae.read_trace(file("a,b\n20,30\n21,31\n-1,29\n22,32\n"), scale=70)
    with pytest.raises(ae.InputError, match="give --missing=-1 --gaps timeout"):
        ae.play(ae.GlobalCost(2), "ftrl", trace)


def test_the_cap_for_a_timeout_is_added_where_the_command_has_no_scale(file, command):
    printed = command("inspect", file("a,b\n0.02,0.03\n0.021,0.9\n0.022,0.031\n"))[1]
    assert "--scale max" not in printed and "add --scale 0.12 --clip" in printed


def test_a_scale_in_the_wrong_unit_is_warned_of(file):
    with pytest.warns(UserWarning, match=r"were clipped \(4 of 4\)"):
        ae.read_trace(file("a,b\n20,60\n30,50\n"), scale=0.25, clip=True)


def test_a_dated_title_about_failures_still_ends_the_table_above(file):
    first, second = "time,a,b\n10:00,1,2\n10:01,3,4\n", "time,c,d\n10:00,9,8\n10:01,7,6\n"
    path = file(f"{first}\n2025-03-03,Failed requests\n{second}")
    assert ae.read_trace(path, table=1).values.tolist() == [[1, 2], [3, 4]]


def test_a_zero_does_not_displace_the_advice_to_negate(file):
    trace = ae.read_trace(file("a,b\n0.5,0.6\n0,0.7\n0.6,0.5\n0.7,0.6\n"))
    with pytest.raises(ae.InputError, match="Give --costs"):
        trace.check_range(-1, 0)
