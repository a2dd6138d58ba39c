"""Agreement, alignment, the two remarks, and packets that are not what they should be."""

import struct
from contextlib import suppress
from fractions import Fraction

import attrs
import pytest
from conversations import (
    DECODERS,
    MODES,
    converse,
    decode,
    deliver,
    pair,
    recording,
    side_of,
    with_fields,
    with_table,
)
from harness import csv_of, parties
from hypothesis import given, settings
from hypothesis import strategies as st
from mutants import mutant

from blindchi._base.errors import PeerError, UsageError
from blindchi._scoring.carol import CarolsEndpoint
from blindchi._scoring.felix import FelixsEndpoint
from blindchi._session.commitment import Commitment
from blindchi._session.drivers import ScriptRunner
from blindchi._session.packet import Packet
from blindchi.backends import SeededRandomness, get_backend
from blindchi.engine import Plan, exchange
from blindchi.simulators import audit
from blindchi.spec.mirror import mirror
from blindchi.spec.protocols import PROTOCOLS

pytestmark = pytest.mark.filterwarnings("ignore::blindchi.Notice")


@pytest.mark.parametrize(
    ("hers", "words"),
    [
        ({"protocol": "counts"}, "protocol is counts here and contingency there"),
        ({"backend": "paillier"}, "backend is paillier here and ideal there"),
        ({"key_bits": 256}, "key-bits is 256 here and 320 there"),
        ({"align": "psi"}, "align is psi here and same there"),
        ({"id": None, "by_position": True}, "align is by-position here and same there"),
        ({"share": True}, "share is True here and False there"),
        ({"two_stream": True}, "two-stream is True here and False there"),
        ({"protocol": mutant("no flooding noise")[0]}, "spec digest is"),
    ],
)
def test_a_mismatch_tells_both_sides_what_differs_and_carol_sends_no_data(hers, words):
    packets = []
    ours, theirs = converse(*pair(hers), lambda k, data: packets.append(Packet.decode(data)))
    assert words in str(ours)
    assert words.split(" is")[0] in str(theirs)
    assert (packets[1].fields.keys(), packets[1].blobs) == ({"stop", "terms"}, [])


def test_felix_checks_the_terms_for_himself():
    class Pushy(CarolsEndpoint):
        def check_greeting(self, packet):
            return None

    _, his = converse(side_of(Pushy, protocol="counts"), side_of(FelixsEndpoint))
    assert "protocol is contingency here and counts there" in str(his)


def test_another_version():
    carol, felix = pair()
    values = felix.parameters.values | {"version": 2, "share": "\x1b"}
    felix.parameters = attrs.evolve(felix.parameters, values=values)
    assert "version is 1 here and 2 there. " in str(converse(carol, felix)[0])


def test_carol_may_choose_only_among_the_columns_offered():
    assert [f.name for f in converse(*pair({"columns": ["b"]}))[0].features] == ["b"]
    hers, his = converse(*pair({"columns": ["a"]}, {"columns": ["b"]}))
    assert "Felix does not offer the column 'a'" in str(hers)
    assert isinstance(his, UsageError)


@pytest.mark.parametrize(
    ("ids", "options", "words"),
    [
        ("012349", {}, ["different IDs", "--align psi"]),
        ("0123", {}, ["different numbers of rows"]),
        ("abcdef", {"align": "psi"}, ["no ID in common"]),
        ("0123ef", {"align": "psi", "min_overlap": 5}, ["--min-overlap"]),
    ],
)
def test_rows_that_do_not_line_up_are_reported_to_both(ids, options, words):
    carol, felix = pair(**options)
    outcomes = converse(with_table(carol, id=list(ids), y=[0, 1] * (len(ids) // 2)), felix)
    assert all(isinstance(o, UsageError) and word in str(o) for o in outcomes for word in words)


def test_below_the_minimum_carol_cannot_tell_one_match_from_none():
    def reply(ids):
        carol, felix, packets = *pair(align="psi", min_overlap=3), []
        converse(with_table(carol, id=ids, y=[0, 1]), felix, lambda _, data: packets.append(data))
        return packets[2]

    assert reply(["0", "x"]) == reply(["w", "x"])


@pytest.mark.heavy
@given(st.sets(st.text("ab7é", min_size=1, max_size=3), min_size=2), st.data())
@settings(max_examples=20)
def test_psi_scores_exactly_the_common_rows(common, data):
    bit = {name: k % 2 for k, name in enumerate(sorted(common))}
    hers = data.draw(st.permutations([*common, "c1", "c2"]))
    his = data.draw(st.permutations([*common, "f1"]))
    carol, felix = pair(align="psi")
    with_table(carol, id=hers, y=[bit.get(name, 2) for name in hers])
    result, _ = converse(carol, with_table(felix, id=his, x=[bit.get(name, 2) for name in his]))
    assert (result.rows, result.classes) == (len(common), 2)
    assert (result.features[0].levels, result.features[0].chi2) == (2, len(common))


def test_felix_cannot_tell_whether_the_common_rows_share_a_label():
    def seen(ids):
        carol, felix, packets = *pair(align="psi"), []
        hers, his = converse(
            carol, with_table(felix, id=ids, x=[0, 1]), lambda _, d: packets.append(d)
        )
        return hers, (his, [*map(len, packets)], Packet.decode(packets[3]).fields)

    (alike, one), (unlike, other) = seen([0, 1]), seen([0, 5])
    assert one == other
    assert ("has one class" in str(alike), unlike.features[0].chi2) == (True, 2)


def test_carol_may_set_a_minimum_overlap_too():
    assert "--min-overlap is 7" in str(converse(*pair({"min_overlap": 7}, align="psi"))[0])


def test_carol_hangs_up_before_she_decrypts_the_result():
    events = []
    carol, felix = pair(protocol="counts")
    carol._progress = lambda step: events.append(step.activity)
    hers, his = ScriptRunner(carol), ScriptRunner(felix)
    hers.hang_up = lambda: events.append("hang up")
    for runner, listener in [(his, hers), (hers, his), (his, hers)]:
        listener.receive(runner.outgoing)
    assert events.index("hang up") < events.index("decrypting")


def test_psi_in_run(score):
    labels, features = csv_of(y=[0, 1] * 15 + [""]), csv_of(x=[0, 1] * 20)
    psi = ["--align", "psi", "--drop-missing-labels"]
    assert score(labels, features, *psi).features["x"]["chi2"] == 30
    score(labels, csv_of(x=[0, 1] * 9), *psi).refused("18 IDs in common", "--min-overlap is 20")


@pytest.mark.parametrize("align", ["same", "psi"])
def test_the_packets_hold_no_id_class_level_or_bin_edge(align):
    ids, edges = [f"person-{k}" for k in range(40)], [f"{k}.123456" for k in range(40)]
    carol, felix = pair(align=align, share=True, backend="paillier")
    with_table(carol, id=ids, y=["stayed", "churned"] * 20)
    with_table(felix, id=ids, town=["Aberdeen", "Bristol"] * 20, income=edges)
    capture = bytearray()
    assert converse(carol, felix, lambda _, data: capture.extend(data))[1].rows == 40
    assert b"income" in capture
    for text in ["person", "stayed", "churned", "aberdeen", "bristol", ".123456"]:
        assert text.encode() not in capture.lower()
    assert not any(struct.pack(f"{order}d", float(e)) in capture for e in edges for order in "<>")


@pytest.mark.parametrize("protocol", ["contingency", "counts", "additive-fixed"])
@pytest.mark.parametrize("remark", ["share", "two_stream"])
def test_felix_gets_the_results_only_by_agreement(protocol, remark):
    alone, nothing = converse(*pair(protocol=protocol))
    hers, his = converse(*pair(protocol=protocol, **{remark: True}))
    assert (nothing, hers, hers.features) == (None, his, alone.features)


@pytest.mark.parametrize("remark", ["--share", "--two-stream"])
def test_the_remarks_are_refused_where_a_decryption_gives_the_key_away(score, remark):
    options = ["--backend", "lightphe:okamoto-uchiyama", remark]
    score(csv_of(y=[0, 1], x=[0, 1]), None, *options).refused("work out a key")


def test_two_streams_take_binary_columns(score):
    score(csv_of(y=[0, 1, 1], x=[0, 1, 2]), None, "--two-stream").refused("two levels", "'x'")


def test_a_mirrored_protocol_gives_felix_the_result_and_mirrors_its_faults():
    plan = Plan(mirror(PROTOCOLS["additive-fixed"]), get_backend("paillier", 64), n=3)
    carol, felix = parties(plan, {"f": [0, 1, 1]}, {"c": [0, 0, 1]})
    exchange(carol, felix)
    assert (carol.output(), felix.output()) == (None, Fraction(3, 4))
    [finding] = audit(mirror(PROTOCOLS["additive"]), methods=["static"]).findings
    assert (finding.party, finding.round) == ("Felix", 4)


TWO = {"two_stream": True, "protocol": "additive-fixed", "columns": ["a"]}


def changing_data(kind):
    class Fickle(kind):
        def start_runs(self, *arguments):
            runs = super().start_runs(*arguments)
            second = runs.lockstep.parties["second stream/0"]._evaluator.values
            [own] = (node for node in second if type(node).__name__ == "Input")
            second[own] = [1 - second[own][0], *second[own][1:]]
            return runs

    return side_of(Fickle, **TWO)


@pytest.mark.parametrize("cheat", [0, 1])
def test_data_changed_between_the_streams_is_caught(cheat):
    sides = list(pair(**TWO))
    sides[cheat] = changing_data(type(sides[cheat]))
    assert all("gave different results" in str(outcome) for outcome in converse(*sides))


def test_an_echoed_commitment_is_caught_before_carol_opens():
    said = {}

    def echo(sender, data):
        packet = Packet.decode(data)
        said.update({} if sender else packet.fields)
        if sender and "commitment" in packet.fields:
            return Packet({"commitment": said["commitment"]}).encode()
        return None

    assert "Felix echoed your commitment" in str(converse(*pair(**TWO), echo)[0])
    assert "scores" not in said


def test_a_commitment_is_bound_to_its_sender_its_run_and_its_value():
    honest = {"values": ["3/1"], "salt": bytes(32), "sender": "Carol", "session": b"run"}
    promise = Commitment.to(**honest)
    promise.check_opening(**honest)
    for forged in [{"sender": "Felix"}, {"session": b"2"}, {"values": ["4/1"]}, {"salt": b"1"}]:
        with pytest.raises(PeerError, match="committed"):
            promise.check_opening(**honest | forged)


def test_a_determined_cheat_is_not_caught():
    """Finding 9: in Felix's stream Carol encrypts a result of her choice, and then reports it."""

    class Cheat(CarolsEndpoint):
        def start_runs(self, *arguments):
            runs = super().start_runs(*arguments)
            second = runs.lockstep.parties["second stream/0"]
            send = second.send

            def send_a_lie():
                if second.round == 3:
                    [key], [field] = (
                        second._evaluator.public_keys.values(),
                        second.plan.protocol.rounds[3].fields,
                    )
                    second._evaluator.values[field.source] = [key.encrypt(1, SeededRandomness(0))]
                return send()

            second.send, runs.scores = send_a_lie, lambda: [Fraction(1)]
            return runs

    _, deceived = converse(side_of(Cheat, **TWO), side_of(FelixsEndpoint, **TWO))
    assert deceived.features[0].chi2 == 1
    assert converse(*pair(**TWO))[1].features[0].chi2 == 3


@pytest.mark.parametrize(
    ("mode", "index", "fields"),
    [
        ("psi", 0, {"rows": 50_000_001}),
        ("psi", 1, {"rows": 10**30}),
        ("same", 0, {"levels": [2, 10**9]}),
        ("same", 0, {"names": [*map(str, range(10_001))], "levels": [2] * 10_001}),
        ("same", 1, {"classes": 257}),
        ("same", 1, {"columns": [0, 2]}),
    ],
)
def test_announced_sizes_beyond_the_limits(mode, index, fields):
    with pytest.raises(PeerError, match="limit"):
        deliver(mode, index, with_fields(**fields))


def test_sizes_that_are_each_allowed_and_together_too_many():
    carol = with_table(side_of(CarolsEndpoint), id=range(6), y=range(6))
    huge = with_fields(
        names=[*map(str, range(10_000))], levels=[257] * 10_000, smallest=[1] * 10_000
    )
    hers, _ = converse(carol, side_of(FelixsEndpoint), lambda sender, data: sender and huge(data))
    assert "limit of 10,000,000 cells" in str(hers)


def test_the_identity_is_no_id():
    def zeroed(data):
        packet = Packet.decode(data)
        return attrs.evolve(packet, blobs=[bytes(len(packet.blobs[0]))]).encode()

    with pytest.raises(PeerError, match="no point"):
        deliver("psi", 0, zeroed)


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers(-2, 300) | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=4,
)


@pytest.mark.heavy
@settings(max_examples=300)
@given(st.sampled_from(list(MODES)), st.data())
def test_any_value_in_any_field_gives_a_named_error_or_is_taken(mode, data):
    index = data.draw(st.integers(0, len(recording(mode)) - 1))
    names = [*Packet.decode(recording(mode)[index][3]).fields, "stop"]
    change = with_fields(**{data.draw(st.sampled_from(names)): data.draw(VALUES)})
    with suppress(PeerError, UsageError):
        deliver(mode, index, change)
    deliver(mode, index, lambda real: real)


@pytest.mark.heavy
@settings(max_examples=400)
@given(st.integers(0, len(DECODERS) - 1), st.binary(max_size=60))
def test_decoders_raise_only_named_errors(decoder, data):
    assert decode(bytes([decoder]) + data) is None


def test_deep_nesting_is_refused():
    with pytest.raises(PeerError):
        Packet.decode((10**6).to_bytes(4) + b"[" * 10**6)
