"""IDs, labels, and matching rows."""

import pytest
from harness import csv_of
from hypothesis import given, settings
from hypothesis import strategies as st

BY_POSITION = {"rows": ["--by-position"]}


@pytest.mark.heavy
@settings(max_examples=15)
@given(st.permutations(range(12)), st.permutations("abc"), st.permutations("xyz"))
def test_row_order_and_names_of_levels_do_not_matter(score, order, classes, levels):
    c = [0, 0, 0, 0, 1, 1, 1, 2, 2, 2, 2, 2]
    f = [0, 0, 0, 1, 1, 1, 2, 2, 2, 2, 0, 1]
    labels = "y,id\n" + "".join(f"{classes[c[k]]},{k}\n" for k in reversed(range(12)))
    features = "id,x\n" + "".join(f"{k},{levels[f[k]]}\n" for k in order)
    assert score(labels, features).features == score(csv_of(y=c, x=f)).features


def test_ids_are_trimmed_and_normalised(score):
    assert score("id,y\n\u00e9,0\n b ,1\n", "id,x\nb,1\ne\u0301,0\n").features["x"]["chi2"] == 2


@pytest.mark.parametrize(("ours", "theirs"), [("007", "7"), ("a", "A"), ("1", "1.0")])
def test_ids_are_text(score, ours, theirs):
    outcome = score(f"id,y\nz,0\n{ours},1\n", f"id,x\n{theirs},1\nz,0\n")
    outcome.refused("c.csv has 1 ID that the other lacks, from line 3", "f.csv has 1 ID")


def test_a_repeated_id_is_named_with_its_lines(score):
    score("id,y,x\na,0,0\na,1,1\nb,0,1\n").refused("'a'", "lines 2 and 3")


def test_an_empty_id_is_named_by_its_line(score):
    score('id,y,x\na,0,"two\nlines"\n\n ,1,1\n').refused("line 5 has no ID")


def test_a_label_with_one_class(score):
    score(csv_of(y=[1, "1.0"], x=[0, 1])).refused("'y'", "one class")


def test_a_missing_label_is_refused_or_dropped_before_binning(score):
    text = csv_of(y=[0, "NA", "", 0, 1, 1], x=[1, 0, 0, 2, 3, 4])
    score(text).refused("line 3", "2 rows", "--drop-missing-labels")
    outcome = score(text, None, "--drop-missing-labels", "--bins", 2)
    assert outcome.json["rows"] == 4
    assert outcome.features["x"]["chi2"] == 4
    assert "left out 2 rows" in outcome.err
    score(csv_of(y=["", ""], x=[0, 1]), None, "--drop-missing-labels").refused("no values")


def test_position_is_never_guessed(score):
    score("y,x\n0,0\n1,1\n", rows=[]).refused("--id", "--by-position")


def test_by_position_needs_as_many_rows(score):
    score("y\n0\n1\n", "x\n0\n1\n1\n", **BY_POSITION).refused("2 rows", "has 3")


@pytest.mark.parametrize("features", ["x\n1\n2\nNaN\n\n", "x\n1\n2\n\n\n\n\n", 'x\n1\n2\n""\n""'])
def test_by_position_a_blank_line_in_one_column_is_a_missing_value(score, features):
    x = score("y\n0\n0\n1\n1\n\n", features, **BY_POSITION).features["x"]
    assert (x["levels"], x["chi2"]) == (3, 4)


def test_one_file_twice_does_not_score_its_label(score):
    text = csv_of(y=[0, 1], x=[0, 1])
    assert list(score(text).features) == ["x"]
    assert list(score(text, text).features) == ["y", "x"]
    score(text, None, "--columns", "y").refused("ID or the label")
    score(text, label="id").refused("same column")
