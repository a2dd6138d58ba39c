"""When an invite is spent, and what a peer who has logged in can make Felix store."""

import socket
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pytest
from conversations import FEATURES, LABELS, QUICK
from harness import csv_of
from processes import QUICK as FLAGS
from processes import ended, started

import blindchi
from blindchi import PeerError, UsageError
from blindchi._cli import invites
from blindchi._session.hosting import ATTEMPTS
from blindchi._session.packet import Packet
from blindchi._transport import link as links
from blindchi._transport.link import FRAME, MESSAGE, Frames, Link
from blindchi._transport.tls import Invite, Listener, connect

pytestmark = pytest.mark.filterwarnings("ignore::blindchi.Notice")

OPTIONS = QUICK | {"insecure": True}
BY_POSITION = {"id": None, "by_position": True}


@contextmanager
def serving(features=FEATURES, **options):
    server = blindchi.serve(features, **OPTIONS | options)
    with ThreadPoolExecutor() as pool, server:
        yield server.invite, pool.submit(server.wait)


def score(invite, labels=LABELS, **options):
    return blindchi.score(labels, invite, **OPTIONS | options)


@pytest.mark.heavy
def test_early_mistakes_leave_the_invite_good_and_felix_sees_each():
    other_ids = LABELS | {"id": [f"x{k}" for k in LABELS["id"]]}
    mistakes = [{"columns": ["typo"]}, {"align": "psi"}, {"labels": other_ids}]
    with (
        warnings.catch_warnings(record=True, action="always") as notes,
        serving() as (invite, felix),
    ):
        for mistake in mistakes:
            with pytest.raises(UsageError, match="try the same invite again"):
                score(invite, **mistake)
        assert score(invite).features[0].chi2 == 3
        assert felix.result() is None
    shown = [str(note.message) for note in notes if "attempt" in str(note.message)]
    for text, cause in zip(shown, ["cannot score", "psi there", "different IDs"], strict=True):
        assert cause in text
        assert "for 30 seconds" in text


@pytest.mark.heavy
def test_a_connection_that_drops_early_leaves_it_good_too():
    with serving(align="psi", min_overlap=1) as (invite, _):
        connect(Invite.parse(invite), 30).close()
        with pytest.raises(UsageError, match="same invite"):
            score(invite)
        assert score(invite, align="psi").rows == 6


@pytest.mark.heavy
def test_attempts_run_out():
    with serving() as (invite, felix):
        for _ in range(ATTEMPTS):
            with pytest.raises(UsageError, match="typo"):
                score(invite, columns=["typo"])
        assert "cannot score" in str(felix.exception())
        with pytest.raises(PeerError, match="invite is unused"):
            score(invite)


@pytest.mark.heavy
def test_with_no_retry_felix_ends_with_the_attempts_error():
    with serving(timeout=2) as (invite, felix):
        with pytest.raises(UsageError):
            score(invite, align="psi")
        with pytest.raises(UsageError, match="psi there"):
            felix.result()


@pytest.mark.heavy
@pytest.mark.parametrize(("least", "columns"), [(1, ["typo"]), (6, [])])
def test_an_intersection_spends_it(least, columns):
    five_in_common = LABELS | {"id": range(1, 7)}
    with serving(align="psi", min_overlap=least) as (invite, felix):
        with pytest.raises(UsageError, match="now used"):
            score(invite, five_in_common, align="psi", columns=columns)
        assert isinstance(felix.exception(), UsageError)
        with pytest.raises(PeerError, match="invite is unused"):
            score(invite, align="psi")


def test_his_first_round_spends_it():
    def leave(step):
        if step.activity == "decrypting":
            raise KeyboardInterrupt

    with serving() as (invite, felix):
        with pytest.raises(KeyboardInterrupt):
            score(invite, progress=leave)
        assert "lost" in str(felix.exception())
        with pytest.raises(PeerError, match="invite is unused"):
            score(invite)


@pytest.mark.heavy
def test_the_file_is_waited_for_and_lasts_as_long_as_the_invite(cli, monkeypatch):
    Path("t.csv").write_text(csv_of(y=[0, 1, 1], a=[0, 1, 1]))
    carol = ["score", "t.csv", "--label", "y", *FLAGS, "--invite-file"]
    with started("serve", "t.csv", *FLAGS, "--invite-file", "invite") as felix:
        cli(*carol, "invite", "--columns", "typo").refused("Waiting up to", "same invite")
        Path("copy").write_text(Path("invite").read_text())
        assert cli(*carol, "copy").status == 0
        status, _, shown = ended(felix)
    assert (status, "attempt 1 of" in shown) == (0, True)
    assert [path.name for path in Path().iterdir()] == ["t.csv"]
    monkeypatch.setattr(invites, "_WAIT_SECONDS", 0.1)
    cli(*carol, "invite").refused("has not come")


@pytest.mark.parametrize("kind", ["parts", "flows"])
def test_a_first_round_of_another_size_is_refused_before_it_comes(kind):
    with (
        serving(**BY_POSITION) as (invite, felix),
        Link(connect(Invite.parse(invite), 30), 30) as link,
    ):
        greeting = Packet.read(link.turn(None, 10**4), 10**4)
        offer = Packet.read(link.turn(greeting.pieces(), 10**4), 10**4)
        fields = {**offer.fields, "classes": 2, "columns": [0], "nonce": "0" * 64}
        head = (
            Packet(fields, [b""])
            .encode()[4:]
            .replace(b'"parts": [0]', b'"parts": [], "%s": [1000000000]' % kind.encode())
        )
        link._queue(links.PIECE, len(head).to_bytes(4) + head)
        with pytest.raises(PeerError, match="announced 1,000,000,000 bytes for round 1, which has"):
            felix.result()


def test_a_long_frame_is_handed_on_as_it_comes():
    frames = Frames()
    frames.limit = 10
    assert frames.feed(FRAME.pack(MESSAGE, 10) + b"1234") == [(links.PIECE, b"1234")]
    assert frames.feed(b"567890" + FRAME.pack(links.BEAT, 0)) == [(MESSAGE, b"567890"), (0, b"")]


@pytest.mark.heavy
def test_a_sender_must_wait_for_a_slow_reader(monkeypatch):
    monkeypatch.setattr(links, "_MOST_UNREAD", 4)
    listener, size = Listener("127.0.0.1", 0), 1 << 25
    with ThreadPoolExecutor() as pool:
        guest = pool.submit(listener.accept)
        with connect(listener.invite, 30) as peer, Link(guest.result(), 30) as link:
            reply = link.turn(None, size)
            sender = threading.Thread(
                target=peer.sendall, args=[FRAME.pack(MESSAGE, size) + bytes(size)]
            )
            sender.start()
            time.sleep(0.5)
            assert sender.is_alive()
            assert link._incoming.qsize() <= 5 + links._READS_BETWEEN_WRITES
            assert sum(map(len, reply)) == size
            sender.join()
    listener.close()


def test_listening_on_every_ipv6_address_takes_ipv4_too():
    if not socket.has_dualstack_ipv6():
        pytest.skip("this machine has no IPv6")
    with serving(listen="[::]:0", advertise="127.0.0.1") as (invite, _):
        assert score(invite).rows == 6


def test_a_table_edited_between_steps_gets_a_note(cli):
    Path("f.csv").write_text(csv_of(a=[0, 1, 1]))
    Path("c.csv").write_text(csv_of(y=[0, 1, 1]))
    first = blindchi.offer("f.csv", state="felix", **OPTIONS)
    last = blindchi.accept("c.csv", first.send, code=first.code, state="carol", **OPTIONS)
    assert "has changed" not in cli("step", "felix", last.send).err
    Path("f.csv").write_text(csv_of(a=[0, 0, 0]))
    with pytest.warns(blindchi.Notice, match="f.csv has changed since this run began"):
        last = blindchi.step("felix", last.send)
    for state in ("carol", "felix", "carol"):
        last = blindchi.step(state, last.send)
    assert last.result.features[0].chi2 == 3
