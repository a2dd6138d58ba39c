"""Noised, partial and crossed columns, and levels fixed in advance."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from conversations import LABELS, side_of
from harness import check_against_scipy, csv_of, scipy_test

import blindchi
from blindchi._scoring.felix import FelixsEndpoint
from blindchi._scoring.inputs import load_table
from blindchi._scoring.settings import Settings
from blindchi._session.drivers import ScriptRunner
from blindchi._session.packet import Packet
from blindchi.spec import FELIX

pytestmark = [
    pytest.mark.filterwarnings("ignore::blindchi.Notice"),
    pytest.mark.usefixtures("seeded_noise"),
]

Y = [0, 1] * 1000
TABLE = csv_of(y=Y, x=Y, z=[0, 0, 1, 1] * 500)


def offered(columns, **options):
    settings = Settings(by_position=True, **options)
    return {str(column.title): column for column in load_table(columns, settings, FELIX).code()}


def test_noise_costs_the_association_that_theory_says(score):
    found = score(TABLE, None, "--epsilon", "2,0.5,1", "--columns", "x").features
    assert list(found) == ["x", "x (epsilon 2)", "x (epsilon 1)", "x (epsilon 0.5)"]
    for feature in found.values():
        kept = math.tanh((feature["epsilon"] or math.inf) / 2)
        assert feature["cramers_v"] == pytest.approx(kept, abs=3 / math.sqrt(len(Y)))
        assert feature["column"] == "x"


def test_felix_is_told_what_he_spends_and_what_that_leaves_open(score):
    both = score(TABLE, None, "--epsilon", "0.1,0.2", "--fraction", "0.5", "--cross", "x,z")
    for words in ["ε = 0.9 on each row", "adds up over runs", "bounds nothing", "of 'x', 'z'"]:
        assert words in both.err
    Path("l.toml").write_text("x.levels = [0, 1]\nz.levels = [0, 1]")
    safe = score(TABLE, None, "--epsilon", "1", "--withhold-clean", "--levels", "l.toml")
    assert "note: Felix spends ε = 2 on each row, and ε adds up over runs\n" in safe.err
    assert "all under randomised response (ε = 2 a row in all)" in safe.json["learned"]["Carol"]


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ({"epsilon": 1}, ["x (epsilon 1)"]),
        ({"fraction": 0.5}, ["x (fraction 0.5)"]),
        ({"epsilon": 1, "fraction": 0.5}, ["x (epsilon 1, fraction 0.5)"]),
    ],
)
def test_what_is_left_when_the_clean_column_is_withheld(options, names):
    assert list(offered({"x": Y}, withhold_clean=True, **options)) == names


def test_felix_is_told_that_withheld_rows_shape_the_levels(score):
    Path("l.toml").write_text("x.levels = [0, 1]")
    part = score(TABLE, None, "--fraction", "0.5", "--withhold-clean", "--levels", "l.toml")
    assert "the levels of 'z' come from all rows" in part.err


def test_no_encoding_is_guessed_where_noise_should_cover_everything(tmp_path):
    """One row could tip the guess, and so move all the others to another level."""
    path = tmp_path / "f.csv"
    path.write_bytes("town\nBrno\nPlzeň\n".encode("cp1250"))
    options = {"levels": {"town": {"levels": ["Brno", "Plzeň"], "other": True}}, "epsilon": 1}
    with pytest.raises(blindchi.UsageError, match="Pass --encoding"):
        offered(path, **options)
    assert offered(path, encoding="cp1250", **options)["town"].codes.tolist() == [0, 1]


def test_a_withheld_column_is_not_in_the_offer_for_a_cheat_to_choose():
    felix = ScriptRunner(side_of(FelixsEndpoint, epsilon=[1], withhold_clean=True))
    fields = Packet.decode(b"".join(felix.outgoing)).fields
    assert (fields["names"], fields["epsilons"]) == (["a", "b"], [1, 1])


def test_a_partial_copy_is_cut_from_the_noised_column_and_so_spends_nothing_more():
    columns = offered({"x": Y}, epsilon=1, fraction=0.5)
    part = columns["x (epsilon 1, fraction 0.5)"].codes
    noised = columns["x (epsilon 1)"].codes
    assert (part == noised).sum() == (part == 2).sum() == 1000


def test_the_same_rows_are_sold_of_each_column_and_the_rest_are_missing():
    gappy = [*"ab" * 45, *[""] * 10]
    columns = offered({"x": Y[:100], "gappy": gappy}, fraction=[0.07, 0.5])
    few = columns["x (fraction 0.07)"].codes < 2
    half = columns["x (fraction 0.5)"].codes < 2
    assert few.sum() == 7  # 0.07 · 100 > 7 in floats.
    assert half.sum() == 50
    assert (few & half).sum() == 7
    assert half[:50].any()
    assert half[50:].any()
    sold = columns["gappy (fraction 0.5)"]
    assert sold.levels == 3
    assert (sold.codes == np.where(half, columns["gappy"].codes, 2)).all()


def test_a_share_of_the_rows_is_worth_that_share_of_chi2(score):
    found = score(TABLE, None, "--fraction", "0.1,0.5", "--columns", "x").features
    assert [f["chi2"] for f in found.values()] == pytest.approx([2000, 1000, 200], rel=0.02)


@pytest.mark.parametrize("protocol", ["contingency", "level"])
def test_a_signal_that_only_a_cross_reveals_ranks_first(score, protocol):
    a, b, hint = ((np.arange(400) >> bit) & 1 for bit in range(3))
    hint[:50] = (a ^ b)[:50]
    table = csv_of(y=a ^ b, a=a, b=b, hint=hint)
    found = score(table, None, "--cross", "a,b", "--protocol", protocol).features
    assert list(found)[:2] == ["a × b", "hint"]
    assert (found["a"]["confidence"], found["b"]["confidence"]) == (None, None)
    columns = {"a": a, "b": b, "hint": hint, "a × b": 2 * a + b}
    check_against_scipy(found, a ^ b, columns, exact=protocol != "level")


def test_a_cross_has_the_combinations_that_occur_and_its_parts_need_not_be_offered(score):
    a = ["p", "q", "q", ""] * 5
    b = [1, 1, 2, 2] * 5
    c = [0] * 10 + [1] * 10
    table = csv_of(y=[*Y[:19], 0], a=a, b=b, c=c)
    found = score(table, None, "--columns", "c", "--cross", "a,b,c", "--cross", "a,b").features
    assert {name: f["levels"] for name, f in found.items()} == {"c": 2, "a × b": 4, "a × b × c": 8}
    joined = [*map(str, zip(a, b, c, strict=True))]
    expected = scipy_test([*Y[:19], 0], joined).statistic
    assert found["a × b × c"]["chi2"] == pytest.approx(expected)


def test_by_files_the_noise_is_drawn_once_and_carol_chooses_by_column(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("c.csv").write_text(csv_of(y=LABELS["y"]))
    Path("f.csv").write_text(csv_of(a=LABELS["y"], b=[0, 1] * 3))
    Path("l.toml").write_text("a.cuts = [0.5]")
    terms = {"id": "id", "backend": "ideal", "insecure": True}
    offer = {"epsilon": [1, 50], "cross": [["a", "b"]], "levels": "l.toml", "state": "felix"}
    step = blindchi.offer("f.csv", **offer, **terms)
    codes = Path("felix").read_bytes()
    assert blindchi.offer("f.csv", **offer, **terms) == step
    assert Path("felix").read_bytes() == codes
    Path("l.toml").unlink()
    step = blindchi.accept("c.csv", step.send, code=step.code, columns="a", state="carol", **terms)
    for state in ["felix", "carol"] * 2:
        step = blindchi.step(state, step.send)
    found = {feature.epsilon: feature for feature in step.result.features}
    assert found.keys() == {1, 50, None}
    assert found[50].chi2 == 6


def test_the_table_of_utility_against_privacy(cli):
    Path("t.csv").write_text(TABLE)
    options = ["--id", "id", "--label", "y", "--backend", "ideal", "--epsilon", "50,1"]
    _, below_heading = cli("run", "t.csv", "t.csv", *options).out.split("Utility against privacy")
    lines = below_heading.splitlines()[2:]
    assert lines[0].split() == ["column", "epsilon", "1", "epsilon", "50", "clean"]
    assert lines[1].split()[::2] == ["x", "1.000"]


@pytest.mark.parametrize(
    ("entry", "values", "codes"),
    [
        ({"levels": ["b", "A", "never"]}, ["a", " B", "a"], [1, 0, 1]),
        ({"levels": [1, 2.5, ""]}, ["1.0", "2.50", "NA"], [0, 1, 2]),
        ({"levels": ["a"], "other": True}, ["a", "z", ""], [0, 1, 1]),
        ({"cuts": [0.1, 30]}, ["0.1", "0.10000000000000001", "$30", "1,000"], [0, 1, 1, 2]),
        ({"cuts": ["2020-01-31"]}, ["31 Jan 2020", "2020-02-01", "13/01/2020"], [0, 1, 0]),
        ({"cuts": [5], "other": True}, ["5", "6", "?", "n/k"], [0, 1, 2, 2]),
    ],
)
def test_a_fixed_code_follows_from_its_own_value_alone(entry, values, codes):
    together = offered({"x": values}, levels={"x": entry})["x"]
    assert together.codes.tolist() == codes
    for value, code in zip(values, codes, strict=True):
        alone = offered({"x": [value], "filler": [1]}, levels={"x": entry})["x"]
        assert (alone.codes.tolist(), alone.levels) == ([code], together.levels)


def test_a_cross_of_fixed_columns_has_every_combination():
    levels = {"a": {"levels": [0, 1, 2]}, "b": {"cuts": [0]}}
    assert offered({"a": [0], "b": [0]}, levels=levels, cross=[["a", "b"]])["a × b"].levels == 6


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_inspect_shows_fixed_levels_from_a_windows_file(cli, encoding):
    Path("f.csv").write_text(csv_of(größe=[1, 2, 3]))
    Path("l.toml").write_bytes('["größe"]\r\ncuts = [1.5, 9]\r\n'.encode(encoding))
    found = json.loads(cli("inspect", "f.csv", "--id", "id", "--levels", "l.toml", "--json").out)
    assert [(c["levels"], c["cuts"]) for c in found["columns"]] == [(3, ["1.5", "9"])]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "fixes no column"),
        ("x = ", "not TOML"),
        ("x = 3", "either levels or cuts"),
        ("x.levels = []", "list of values"),
        ("x.levels = [[0]]", "each value is"),
        ("x.levels = [0, 0.0, 1]", "twice"),
        ("x.levels = [0]", "line 3"),
        ("x.cuts = [2, 1]", "rising order"),
        ("x.cuts = ['low']", "numbers or all be dates"),
        ("xx.cuts = [1]", "Did you mean 'x'?"),
    ],
)
def test_bad_levels(score, text, words):
    Path("l.toml").write_text(text)
    score(TABLE, None, "--levels", "l.toml").refused(words)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--epsilon", "0"], "from 0.001 to 50"),
        (["--epsilon", "nan"], "from 0.001 to 50"),
        (["--epsilon", "1,"], "take numbers"),
        (["--fraction", "50"], "below 1"),
        (["--withhold-clean"], "nothing to offer"),
        (["--cross", "x"], "two or more"),
        (["--cross", "x,x"], "two or more"),
        (["--cross", "x,y"], "ID or the label"),
        (["--cross", "x,zz"], "Did you mean 'z'?"),
        (["--cross", "x,z", "--cross", "x,z"], "two columns would be called"),
        (["--levels", "absent.toml"], "cannot read absent.toml"),
    ],
)
def test_bad_options(score, options, words):
    score(TABLE, None, *options).refused(words)


@pytest.mark.parametrize(
    "options",
    [{"jobs": "2"}, {"cross": 3}, {"levels": 3}, {"epsilon": [10**400]}, {"executor": 3}],
)
def test_bad_arguments(options):
    with pytest.raises(blindchi.UsageError):
        blindchi.run(Y, {"x": Y}, by_position=True, **options)


def test_none_is_an_empty_list():
    found = blindchi.inspect({"x": Y}, columns=None, cross=None, epsilon=None)
    assert [column.name for column in found.columns] == ["x"]


def test_a_repeated_option_adds_to_the_first(score):
    options = ["--epsilon", "1", "--epsilon", "2", "--columns", "x", "--columns", "z"]
    found = score(TABLE, None, *options, "--withhold-clean").features
    assert set(found) == {f"{name} (epsilon {e})" for name in "xz" for e in (1, 2)}


def test_a_cross_can_be_offered_alone(score):
    assert list(score(TABLE, None, "--cross", "x,z", "--columns", "x × z").features) == ["x × z"]


def test_a_fixed_level_that_no_row_has_counts_and_is_pointed_out(score):
    Path("l.toml").write_text("x.levels = [0, 1, 2]\nz.levels = [0, 1]")
    outcome = score(TABLE, None, "--levels", "l.toml")
    assert (outcome.features["x"]["dof"], outcome.features["z"]["dof"]) == (2, 1)
    assert "--levels gives 'x' a level that no row has" in outcome.err


def test_levels_that_go_unused_are_pointed_out(score):
    Path("l.toml").write_text("xx.levels = [0, 1]")
    assert "--levels fixes 'xx'" in score(TABLE, None, "--levels", "l.toml", "--columns", "x").err


def test_inspect_counts_unsold_rows_as_missing():
    found = blindchi.inspect({"x": Y}, fraction=0.1, withhold_clean=True)
    assert [column.missing for column in found.columns] == [1800]
    assert "all on a share of the rows" in found.reveals


def test_a_tie_that_top_cuts_is_pointed_out(score):
    table = csv_of(y=Y[:40], a=Y[:40], b=Y[:40], c=[0, 0, 1, 1] * 10)
    level = ["--protocol", "level"]
    assert "a tie" in score(table, None, *level, "--top", 1).err
    assert "a tie" not in score(table, None, *level, "--top", 2).err


def test_a_cross_of_too_many_levels(score):
    table = csv_of(y=Y[:400], a=[k % 20 for k in range(400)], b=[k // 20 for k in range(400)])
    score(table, None, "--bins", 20, "--cross", "a,b").refused("256 levels", "--bins")
