"""Scoring with `private`, on every transport, and what a cheat gets."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from conversations import converse, pair, with_fields, with_table
from harness import SAMPLES, csv_of
from scipy.stats.contingency import crosstab

import blindchi
from blindchi._base.errors import PeerError, UsageError, translated
from blindchi._scoring.alignment import ForCarol
from blindchi._session.drivers import ScriptRunner
from blindchi._session.packet import Packet
from blindchi.backends import Randomness
from blindchi.spec.protocols import PROTOCOLS, private

pytestmark = pytest.mark.filterwarnings("ignore::blindchi.Notice")

DICE = np.random.default_rng(0)
Y = DICE.integers(0, 3, 90).tolist()
X = {"a": [int(y > 0) for y in Y], "b": DICE.integers(0, 3, 90).tolist()}
LEVELS = {"a": {"levels": [0, 1]}, "b": {"cuts": [0, 1], "other": True}}
HIS = {"spend": 20, "levels": LEVELS}
LABELS, FEATURES = {"id": range(90), "y": Y}, {"id": range(90), **X}


@pytest.fixture
def noise_of_seven(monkeypatch):
    monkeypatch.setattr(Randomness, "gaussian", lambda *_: -7)


def check_tables(result, rows=slice(None)):
    assert {own.name for own in result.features} == set(X)
    for feature in result.features:
        levels = range(feature.levels), range(3)
        table = crosstab(X[feature.name][rows], Y[rows], levels=levels).count
        assert np.array_equal(feature.noisy_counts, table - 7)
    assert (result.protocol, result.backend, result.rows) == ("private", "elgamal", len(Y[rows]))


def written(first=0, last=90):
    """Felix lacks Carol's first rows, and she lacks his last."""
    header, *hers = csv_of(y=Y).splitlines(keepends=True)
    Path("c.csv").write_text("".join([header, *hers[:last]]))
    header, *his = csv_of(**X).splitlines(keepends=True)
    Path("f.csv").write_text("".join([header, *his[first:]]))
    return slice(first, last)


def on_one_machine(**options):
    return blindchi.run("c.csv", "f.csv", id="id", **HIS, **options)


def over_a_link(**options):
    with blindchi.serve("f.csv", id="id", **HIS, **options) as felix, ThreadPoolExecutor() as pool:
        served = pool.submit(felix.wait)
        result = blindchi.score("c.csv", felix.invite, id="id", protocol="private", **options)
        assert served.result() is None
    return result


def by_files(**options):
    first = blindchi.offer("f.csv", id="id", state="his", **HIS, **options)
    last = blindchi.accept("c.csv", first.send, code=first.code, id="id", state="hers", **options)
    while last.result is None:
        last = blindchi.step("hers", blindchi.step("his", last.send).send)
    return last.result


@pytest.mark.heavy
@pytest.mark.usefixtures("cli", "noise_of_seven")
@pytest.mark.parametrize("align", ["same", "psi", "carol"])
@pytest.mark.parametrize("way", [on_one_machine, over_a_link, by_files])
def test_every_way_to_run_gives_the_true_counts_plus_the_noise(way, align):
    rows = written() if align == "same" else written(20, 75)
    result = way(align=align)
    check_tables(result, rows)
    assert (result.noise.epsilon, result.noise.variance) == (20, 1)
    assert ("which IDs both have" in result.learned["Felix"]) == (align == "psi")
    assert (result.coverage and result.coverage.matched) == (None if align == "same" else 55)


@pytest.mark.heavy
def test_the_noise_is_as_large_as_is_said_and_new_in_each_run():
    columns = {str(k): [0] * 4 for k in range(100)}
    levels = {name: {"levels": [0, 1]} for name in columns}
    options = {"by_position": True, "spend": 1, "levels": levels}
    results = [blindchi.run([0, 0, 1, 1], columns, **options) for _ in range(2)]
    noise = [np.array([own.noisy_counts for own in run.features]) - [[2], [0]] for run in results]
    assert results[0].noise.variance == 4106
    assert np.var(noise) == pytest.approx(4106, rel=0.3)  # Six standard errors.
    assert sorted(noise[0].flat) != sorted(noise[1].flat)
    assert all(own.significant or own.cannot_tell for own in results[0].features)


@pytest.mark.heavy
def test_it_uses_workers_and_shows_progress(noise_of_seven, monkeypatch):
    monkeypatch.setattr("blindchi.engine.proofs._TASK_BYTES", 10_000)
    steps, tasks = [], []

    class Counting(ThreadPoolExecutor):
        def submit(self, task):
            tasks.append(task.work.args[0].func.__name__)
            return super().submit(task)

    with Counting(2) as pool:
        check_tables(
            blindchi.run(LABELS, FEATURES, id="id", **HIS, executor=pool, progress=steps.append)
        )
    assert min(tasks.count("prove_rows"), tasks.count("_verified")) > 3
    ended = {(str(step.role), step.activity) for step in steps if step.done == step.total > 3}
    assert ended >= {("Carol", "proving"), ("Felix", "checking proofs")}


def sides(**options):
    both = {"backend": "elgamal", "key_bits": None, "protocol": "private"} | options
    carol, felix = pair(his={"spend": 1, "levels": {n: {"levels": [0, 1]} for n in "ab"}}, **both)
    return carol, felix


def test_the_noise_is_drawn_before_felix_first_speaks(monkeypatch):
    carol, felix = sides()
    drawn, real = [], Randomness.gaussian
    monkeypatch.setattr(Randomness, "gaussian", lambda *own: drawn.append(1) or real(*own))
    counts = []
    result, _ = converse(carol, felix, lambda *_: counts.append(len(drawn)))
    assert len(result.features) == 2
    assert set(counts) == {len(drawn)} != {0}


def felixs_reply(change):
    carol, felix = sides()
    hers, his = ScriptRunner(carol), ScriptRunner(felix)
    hers.receive(his.outgoing)
    with translated(remote=True):
        his.receive([change(b"".join(hers.outgoing))])
    reply = b"".join(his.outgoing)
    with pytest.raises(PeerError, match="sent no answer"):
        his.resume()
    with pytest.raises(PeerError, match="Felix refused"):
        hers.receive([reply])
    return Packet.decode(reply)


@pytest.mark.parametrize("row", [(2, 0), (-1, 0), (1, 1)])
def test_a_cheat_is_sent_nothing_but_a_refusal(row, monkeypatch):
    real = private.indicators

    def cheating(c, classes):
        bits = real(c, classes)
        bits[:: len(c)] = row
        return bits if len(c) == 6 else real(c, classes)  # Not in the trials of the protocol.

    [step] = (own for own in PROTOCOLS["private"].graph if vars(own).get("function") is real)
    monkeypatch.setitem(vars(step), "function", cheating)
    reply = felixs_reply(lambda data: data)
    assert (reply.fields.keys(), reply.fields["stop"]) == ({"stop", "terms"}, "proof")
    assert not reply.blobs
    assert not reply.streams


@pytest.mark.parametrize("place", [-1, -700, -(6 * 672 + 1), -(6 * 672 + 64 + 12 * 64 + 1)])
def test_so_is_one_who_changes_a_proof_a_ciphertext_or_the_key(place):
    def changed(data):
        altered = bytearray(data)
        altered[place] ^= 1
        return bytes(altered)

    assert felixs_reply(changed).fields["stop"] == "proof"


def heard_by_felix(his_ids):
    """The sizes and the fields of Carol's packets, and how she ends."""
    carol, felix = sides(align="carol")
    with_table(felix, id=his_ids, a=[0, 1, 1], b=[0, 0, 1])
    heard = []

    def wire(sender, data):
        if sender == 0:
            heard.append((len(data), Packet.decode(data).fields.keys()))

    hers, his = converse(carol, felix, wire)
    assert his is None
    return heard, hers


def test_under_align_carol_felix_hears_the_same_whatever_matches():
    both_classes, result = heard_by_felix([0, 5, 77])
    assert (result.rows, result.noise.rows) == (2, 3)
    for ids, words in [([0, 1, 77], "one class"), ([66, 77, 88], "no ID in common")]:
        heard, error = heard_by_felix(ids)
        assert heard == both_classes
        assert isinstance(error, UsageError)
        assert words in str(error)


@pytest.mark.parametrize("his_ids", [[0, 0, 77], [66, 66, 77]])
def test_a_repeated_id_is_refused_whether_or_not_she_has_it(his_ids, monkeypatch):
    carol, felix = sides(align="carol")
    with_table(felix, id=range(3), a=[0, 1, 1], b=[0, 0, 1])
    real = ForCarol._compared

    def cheating(own):
        return [*map(str, his_ids)] if own._endpoint is felix else real(own)

    monkeypatch.setattr(ForCarol, "_compared", cheating)
    assert "same ID twice" in str(converse(carol, felix)[0])


@pytest.mark.parametrize("align", ["same", "psi", "carol"])
def test_two_tables_that_differ_in_one_row_look_alike_but_for_the_counts(align):
    def heard_by_carol(a):
        carol, felix = sides(align=align)
        with_table(felix, id=range(6), a=a, b=[0] * 6)
        heard = []

        def wire(sender, data):
            if sender == 1:
                fields = Packet.decode(data).fields | {"nonce": None}
                heard.append((len(data), fields))

        result, _ = converse(carol, felix, wire)
        return heard, [(own.levels, own.dof) for own in result.features]

    assert heard_by_carol([0] * 6) == heard_by_carol([1] + [0] * 5)


@pytest.mark.parametrize("fields", [{"variance": 0}, {"variance": 2**41}, {"spend": -1.0}])
def test_felixs_terms_are_checked(fields):
    hers, _ = converse(*sides(), lambda sender, data: sender and with_fields(**fields)(data))
    assert isinstance(hers, PeerError)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"protocol": "private"}, "needs Felix's --spend"),
        ({"spend": 1}, "--write-levels"),
        (HIS | {"spend": 0}, "from 0.001 to 50"),
        (HIS | {"spend": float("nan")}, "from 0.001 to 50"),
        (HIS | {"protocol": "counts"}, "goes with --protocol private"),
        ({"align": "carol", "protocol": "level"}, "goes with --protocol private"),
        (HIS | {"share": True}, "could have put Carol's labels"),
        (HIS | {"two_stream": True}, "could have put Carol's labels"),
        (HIS | {"epsilon": 1}, "its own noise"),
        (HIS | {"backend": "paillier"}, "--backend elgamal"),
        (HIS | {"numeric_label": True}, "--numeric-label"),
        (HIS | {"levels": {"a": LEVELS["a"]}, "columns": ["a", "b"]}, "does not fix 'b'"),
        (HIS | {"levels": {"a": LEVELS["a"]}, "cross": [["a", "b"]]}, "leaves out 'a × b'"),
    ],
)
def test_what_would_spoil_the_guarantee_is_refused(options, words):
    with pytest.raises(UsageError, match=words):
        blindchi.run(LABELS, FEATURES, id="id", **options)


def test_a_column_with_no_fixed_levels_is_not_offered():
    with pytest.warns(blindchi.Notice) as notes:
        result = blindchi.run(LABELS, FEATURES, id="id", spend=1, levels={"a": LEVELS["a"]})
    assert [own.name for own in result.features] == ["a"]
    assert any("does not fix 'b'" in str(note.message) for note in notes)


def test_too_many_classes():
    with pytest.raises(UsageError, match="at most 16 classes"):
        blindchi.run({"id": range(90), "y": [k % 17 for k in range(90)]}, FEATURES, id="id", **HIS)


@pytest.mark.heavy
@pytest.mark.usefixtures("noise_of_seven")
def test_a_saved_result_keeps_its_noise_and_can_be_audited(cli):
    written(20, 75)
    result = on_one_machine(align="carol")
    for name in ("r.json", "r.csv", "r.html"):
        result.save(name)
    loaded = blindchi.Result.load("r.json")
    assert (loaded.to_json(), repr(loaded)) == (result.to_json(), repr(result))
    assert "[-7, -7, -7]" in Path("r.csv").read_text()
    assert "with noise of about ±1.0 on each count" in Path("r.html").read_text()
    assert result.to_polars()["noisy_counts"].len() == 2
    report = cli("audit", "--like", "r.json", "--cheating", "--json").json
    assert report["cheating"]["carol"] == "proved"
    assert "n = 70; levels = 2,4; variance = 1" in report["proof"]["scope"]


def test_the_sample_of_a_result_opens_whole():
    path = SAMPLES / "result-1-private.json"
    assert json.loads(blindchi.Result.load(path).to_json()) == json.loads(path.read_text())


def test_inspect_gives_the_weakest_effect(cli):
    Path("f.csv").write_text(csv_of(x=[0, 1] * 5000))
    Path("levels.toml").write_text("[x]\nlevels = [0, 1]")
    arguments = ["inspect", "f.csv", "--id", "id", "--spend", 1, "--levels", "levels.toml"]
    found = cli(*arguments, "--json").json
    # (1.96 + 0.84) / √n, for a signal of 2,500 / (2,500 + 42).
    assert found["columns"][0]["weakest_effect"] == pytest.approx(0.02825, abs=1e-4)
    assert (
        "about ±6.5. The weakest effect that would show 4 times in 5 is 0.028"
        in cli(*arguments).out
    )


def test_a_draft_of_the_levels_gives_the_levels_that_were_found(cli):
    columns = {
        "amount": [k * 1.5 for k in range(60)],
        '"a ""town"""': ["Leeds", "São Paulo", "", "a\\b"] * 15,
        "day": [f"2024-01-{k % 28 + 1:02}" for k in range(60)],
        "flag": ["yes", "no"] * 30,
    }
    Path("f.csv").write_text(csv_of(**columns))
    outcome = cli("inspect", "f.csv", "--id", "id", "--write-levels", "levels.toml", "--json")
    assert "not private" in outcome.err
    assert "not private" in Path("levels.toml").read_text()
    fixed = cli("inspect", "f.csv", "--id", "id", "--levels", "levels.toml", "--json").json
    assert all(own["kind"].endswith("fixed") for own in fixed["columns"])
    shapes = [
        [(own["levels"], own["missing"]) for own in found["columns"]]
        for found in (fixed, outcome.json)
    ]
    assert shapes[0] == shapes[1]
    cli("inspect", "f.csv", "--write-levels", "levels.toml").refused("may have your edits")
    cli("inspect", "f.csv", "--label", "flag", "--write-levels", "new").refused("Felix's table")


@pytest.mark.parametrize("last", ["yes", '""', ""])
def test_his_count_of_rows_does_not_show_that_the_last_is_blank(tmp_path, last):
    (tmp_path / "f.csv").write_text("a\n" + "yes\n" * 39 + f"{last}\n")
    levels = {"a": {"levels": ["yes"], "other": True}}
    assert blindchi.inspect(tmp_path / "f.csv", spend=1, levels=levels).rows == 40


def test_levels_that_are_still_a_draft_get_a_note(cli):
    cli("examples", ".")
    cli("inspect", "features.csv", "--id", "id", "--write-levels", "draft.toml")
    outcome = cli("inspect", "features.csv", "--id", "id", "--spend", 1, "--levels", "draft.toml")
    assert "No ε covers what they show" in outcome.out + outcome.err
