import json

import pytest
from harness import SAMPLES, parties, plan_of
from hypothesis import given
from hypothesis import strategies as st

from blindchi import engine
from blindchi.backends import BackendError, InvalidCiphertextError, InvalidKeyError
from blindchi.engine import exchange

PLAN = plan_of("additive-fixed", n=4)
C, F = {"c": [0, 0, 1, 1]}, {"f": [0, 1, 1, 1]}
TRANSCRIPT = exchange(*parties(PLAN, C, F))
HEADER, KEY = 40, 16


def awaiting(index):
    """The party to which TRANSCRIPT[index] is due."""
    sender, receiver = parties(PLAN, C, F)
    for _ in range(index):
        receiver.receive(sender.send())
        sender, receiver = receiver, sender
    return receiver


def changed(message, start, replacement):
    return message[:start] + replacement + message[start + len(replacement) :]


@pytest.mark.parametrize("index", range(4))
@pytest.mark.parametrize(
    ("damage", "error"),
    [
        (lambda m: b"", engine.TruncatedMessageError),
        (lambda m: m[:20], engine.TruncatedMessageError),
        (lambda m: m[:-1], engine.TruncatedMessageError),
        (lambda m: m + b"\0", engine.OversizedMessageError),
        (lambda m: m + m, engine.OversizedMessageError),
        (lambda m: b"GET / HTTP/1.1", engine.MalformedMessageError),
        (lambda m: changed(m, 4, b"\0\2"), engine.MalformedMessageError),
        (lambda m: changed(m, 6, b"\0\x09"), engine.ReorderedMessageError),
        (lambda m: changed(m, 8, bytes(32)), engine.ForeignMessageError),
        (lambda m: m[:-32] + bytes(32), InvalidCiphertextError),
        (lambda m: m[:-32] + b"\xff" * 32, InvalidCiphertextError),
    ],
)
def test_a_damaged_message_raises_a_named_error_and_ends_the_run(index, damage, error):
    party = awaiting(index)
    assert party.expected_size == len(TRANSCRIPT[index])
    with pytest.raises(error):
        party.receive(damage(TRANSCRIPT[index]))
    with pytest.raises(engine.StateError):
        party.receive(TRANSCRIPT[index])


@pytest.mark.parametrize(("due", "sent"), [(d, s) for d in range(4) for s in range(4) if d != s])
def test_a_message_out_of_turn(due, sent):
    error = engine.ReplayedMessageError if sent < due else engine.ReorderedMessageError
    with pytest.raises(error):
        awaiting(due).receive(TRANSCRIPT[sent])


def test_a_replay_after_the_end_does_not_cost_the_result():
    carol = awaiting(3)
    carol.receive(TRANSCRIPT[3])
    with pytest.raises(engine.ReplayedMessageError):
        carol.receive(TRANSCRIPT[3])
    assert carol.output() == pytest.approx(4 / 3)


@pytest.mark.parametrize("index", [1, 2, 3])
def test_a_message_from_another_run(index):
    with pytest.raises(engine.ForeignMessageError):
        awaiting(index).receive(exchange(*parties(PLAN, C, F, seed=1))[index])


@pytest.mark.parametrize(
    ("plan", "session"),
    [(PLAN, b"other"), (plan_of("multiplicative-fixed", n=4), b"")],
)
def test_a_first_message_for_another_session_or_protocol(plan, session):
    with pytest.raises(engine.ForeignMessageError):
        parties(plan, C, F, session=session)[1].receive(TRANSCRIPT[0])


def test_an_invalid_key():
    with pytest.raises(InvalidKeyError):
        awaiting(0).receive(changed(TRANSCRIPT[0], HEADER, b"\xff" * KEY))


@given(st.integers(0, 2), st.integers(0, 300), st.integers(1, 255))
def test_any_change_before_the_last_round_is_noticed(index, position, flip):
    def finish():
        sender, receiver = parties(PLAN, C, F)
        for number in range(4):
            message = bytearray(sender.send())
            message[position % len(message)] ^= flip if number == index else 0
            receiver.receive(message)
            sender, receiver = receiver, sender

    with pytest.raises((engine.MessageError, BackendError)):
        finish()


def test_a_message_over_4_mb_is_delivered():
    n = 17_000
    bits = [0, 1] * (n // 2)
    carol, felix = parties(plan_of("additive-fixed", "ideal", 2048, n=n), {"c": bits}, {"f": bits})
    assert len(exchange(carol, felix)[0]) > 4 << 20
    assert carol.output() == n


@pytest.mark.parametrize(
    "sample", json.loads((SAMPLES / "wire-1.json").read_text()), ids=lambda s: s["protocol"]
)
def test_version_1_transcripts_are_unchanged(sample):
    plan = plan_of(sample["protocol"], "paillier", sample["key_bits"], **sample["parameters"])
    transcript = exchange(*parties(plan, {"c": sample["c"]}, {"f": sample["f"]}))
    assert [message.hex() for message in transcript] == sample["messages"]
