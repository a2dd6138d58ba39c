"""Nothing leaves Felix's machine that he did not offer, and no invite that cannot be used."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import attrs
import numpy as np
import pytest
from harness import check_against_scipy, csv_of, scipy_test

import blindchi
from blindchi import UsageError
from blindchi._scoring.carol import CarolsEndpoint

pytestmark = pytest.mark.filterwarnings("ignore::blindchi.Notice")

QUICK = {"id": "id", "backend": "ideal", "insecure": True}
ROWS = range(600)
LABELS = {"id": ROWS, "y": [k % 3 % 2 for k in ROWS]}
FIRST_60 = {name: column[:60] for name, column in LABELS.items()}
FEATURES = {"id": ROWS, "a": [k % 2 for k in ROWS], "b": [k % 3 for k in ROWS]}


def linked(labels, features, hers=None, his=None, **both):
    """Each side's result or error, and all their notes."""
    options = QUICK | {"timeout": 2} | both
    with (
        warnings.catch_warnings(record=True, action="always") as notes,
        blindchi.serve(features, **options | (his or {})) as server,
        ThreadPoolExecutor() as pool,
    ):
        carol = pool.submit(blindchi.score, labels, server.invite, **options | (hers or {}))
        outcomes = [side.exception() or side.result() for side in (carol, pool.submit(server.wait))]
    return *outcomes, "\n".join(str(note.message) for note in notes)


def scores(result):
    return {feature.name: attrs.asdict(feature) for feature in result.features}


@pytest.mark.heavy
def test_what_is_withheld_does_not_depend_on_the_rows_that_carol_brings():
    features = FEATURES | {
        "diagnosis": [f"illness {k % 200}" for k in ROWS],
        "phone": ["unknown" if k % 50 == 1 else str(7_700_900_000 + k) for k in ROWS],
        "postcode": [str(20_000 + k) if k < 60 else f"{k:05}" for k in ROWS],
    }
    shown = blindchi.inspect(features, id="id", align="psi").columns
    offered = {own.name for own in shown if own.kind != "skipped" and not own.needs_naming}
    result, _, _ = linked(FIRST_60, features, align="psi")
    assert scores(result).keys() == offered == {"a", "b"}


@pytest.mark.heavy
def test_values_that_inspect_pools_stay_pooled_on_any_rows():
    rare_first = [f"rare {k}" if k < 50 else f"common {k % 63}" for k in ROWS]
    features = {"id": ROWS, "x": rare_first}
    result, _, _ = linked(FIRST_60, features, his={"columns": "x"}, align="psi")
    pooled = ["rare"] * 50 + rare_first[50:60]
    check_against_scipy(scores(result), FIRST_60["y"], {"x": pooled})


@pytest.mark.heavy
@pytest.mark.parametrize("rows", [600, 3000])
def test_a_column_is_read_on_the_whole_table_and_cut_on_the_common_rows(rows):
    """Only a late row shows that the day comes first. A long column is read as floats."""
    days = [(k % 11 + 1, k % 7 + 1) if k < 500 else (25, 1) for k in range(rows)]
    amounts = [f"{value:.4f}" for value in np.random.default_rng(0).random(rows) * range(rows)]
    features = {
        "id": range(rows),
        "day": [f"{day:02}/{month:02}/2024" for day, month in days],
        "amount": amounts,
        "gap": ["" if k >= 60 else "pq"[k % 2] for k in range(rows)],
        "late": ["" if k < 60 else amount for k, amount in enumerate(amounts)],
    }
    result, _, _ = linked(FIRST_60, features, align="psi")
    plain = features | {"day": [100 * month + day for day, month in days]}
    expected = {name: column[:60] for name, column in plain.items() if name != "id"}
    check_against_scipy(scores(result), FIRST_60["y"], expected)


@pytest.mark.parametrize("empty", [[], (), np.array([], str)])
def test_an_empty_choice_of_columns_offers_none(empty, tmp_path):
    (tmp_path / "f.csv").write_text(csv_of(a=[0, 1]))
    calls = [blindchi.serve, blindchi.inspect, partial(blindchi.offer, state=tmp_path / "state")]
    for call in calls:
        with pytest.raises(UsageError, match="columns is empty"):
            call(tmp_path / "f.csv", columns=empty, **QUICK)


def test_naming_a_cross_offers_no_other():
    features = FEATURES | {"c": [k % 5 for k in ROWS]}
    his = {"cross": [("a", "b"), ("a", "c")], "columns": ["a × b"]}
    result, _, notes = linked(LABELS, features, his=his)
    assert list(scores(result)) == ["a × b"]
    assert "'a × c' is not offered" in notes


def test_a_minimum_overlap_holds_without_psi_too(score):
    table = csv_of(y=[0, 1] * 5, x=[0, 1] * 5)
    score(table, None, "--min-overlap", 11).refused("10 rows, and --min-overlap is 11")
    outcome = score(table, None, "--min-overlap", 10)
    assert (outcome.json["rows"], "without --align psi" in outcome.err) == (10, True)


RLWE = {"backend": "rlwe", "key_bits": 64}
WIDE = {"numeric_label": True}


@pytest.mark.heavy
def test_felix_is_told_of_a_wide_label_and_only_of_that():
    assert "label in this run is wide" in linked(LABELS, FEATURES, WIDE, **RLWE)[2]
    assert "label in this run is wide" not in linked(LABELS, FEATURES, **RLWE)[2]


@pytest.mark.heavy
def test_plain_labels_refuses_a_wide_one_before_the_invite_is_spent():
    options = QUICK | RLWE | {"align": "psi"}
    server = blindchi.serve(FEATURES, plain_labels=True, **options)
    with ThreadPoolExecutor() as pool, server:
        pool.submit(server.wait)
        with pytest.raises(UsageError, match=r"--plain-labels.*try the same invite"):
            blindchi.score(LABELS, server.invite, **WIDE, **options)
        result = blindchi.score(LABELS, server.invite, **options)
    assert result.features[0].chi2 == pytest.approx(scipy_test(LABELS["y"], FEATURES["b"])[0])


@pytest.mark.heavy
def test_felix_refuses_it_himself_if_carol_does_not_heed_him(monkeypatch):
    monkeypatch.delattr(CarolsEndpoint, "check_greeting")
    carol, felix, _ = linked(LABELS, FEATURES, WIDE, {"plain_labels": True}, **RLWE)
    assert "cannot score" in str(carol)
    assert "--plain-labels" in str(felix)


def test_plain_labels_by_files_and_on_one_machine(cli):
    Path("t.csv").write_text(csv_of(y=[0, 1] * 5, x=[0, 1] * 5))
    flags = ["t.csv", "--id", "id", "--backend", "rlwe"]
    offered = cli("offer", *flags, "--plain-labels", "--state", "felix")
    assert "16-bit" not in offered.err
    assert "16-bit" in cli("inspect", *flags).out
    code, file = offered.out.split()[1::2]
    hers = ["--label", "y", "--numeric-label"]
    cli("accept", *flags, file, *hers, "--code", code, "--state", "c").refused("--plain-labels")
    cli("run", "t.csv", *flags, *hers, "--plain-labels").refused("--plain-labels refuses")


@pytest.mark.heavy
@pytest.mark.parametrize("align", ["same", "psi"])
@pytest.mark.parametrize("command", ["serve --invite-file out", "offer --state out"])
@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--backend rlwe --protocol contingency", "--protocol shares"),
        ("--backend elgamal", "--protocol counts"),
        ("--key-bits 64 --insecure", "--key-bits 2048"),
        ("--two-stream", "two levels"),
        ("--protocol additive-fixed", "two levels"),
        ("--min-overlap 31", "30 rows, and --min-overlap is 31"),
    ],
)
def test_no_invite_is_issued_for_a_run_that_cannot_be(cli, command, align, flags, words):
    Path("f.csv").write_text(csv_of(x=[0, 1, 2] * 10))
    line = f"{command} f.csv --id id --align {align} {flags}"
    cli(*line.split()).refused(words)
    assert not Path("out").exists()
    assert not list(Path().glob("*.msg"))


@pytest.mark.heavy
def test_a_column_that_only_other_rows_lack_may_still_be_binary():
    features = {"id": ROWS, "x": [k % 2 if k < 60 else None for k in ROWS]}
    result, _, _ = linked(FIRST_60, features, align="psi", two_stream=True)
    assert result.features[0].levels == 2


def test_no_invite_is_issued_for_a_play_that_cannot_be(cli):
    line = "play set-intersection --felix 1,2 --backend rlwe --invite-file invite"
    cli(*line.split()).refused("cannot run on rlwe")


@pytest.mark.heavy
def test_long_names_in_any_script_reach_carol():
    """At six bytes a letter, these would be over the limit on a packet's fields."""
    names = [f"{k:03}{'ж' * 14_000}" for k in range(100)]
    features = {"id": range(6)} | {name: [0, 1] * 3 for name in names}
    result, _, _ = linked({"id": range(6), "y": [0, 1] * 3}, features)
    assert list(scores(result)) == names
    with pytest.raises(UsageError, match="names of the offered columns are over the limit"):
        blindchi.serve({name * 3: [0, 1] for name in names}, by_position=True)


@pytest.mark.heavy
def test_a_state_with_long_options_opens_again(tmp_path):
    (tmp_path / "f.csv").write_text(csv_of(x=["a", "b"]))
    levels = {"x": {"levels": ["a", "b", "c" * 9_000_000]}}
    offer = partial(blindchi.offer, tmp_path / "f.csv", state=tmp_path / "s", levels=levels)
    assert offer(**QUICK) == offer(**QUICK)
