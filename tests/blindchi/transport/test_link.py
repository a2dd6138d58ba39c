"""`serve` and `score`."""

import json
import os
import shlex
import shutil
import socket
import ssl
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import attrs
import pytest
from conversations import FEATURES, LABELS
from conversations import QUICK as OPTIONS
from harness import check_against_scipy, csv_of
from processes import COMMAND, QUICK, ended, overlapping, started

import blindchi
from blindchi._base.errors import PeerError, UsageError
from blindchi._scoring.felix import FelixsEndpoint
from blindchi._scoring.inputs import load_table
from blindchi._scoring.settings import Settings
from blindchi._session.drivers import ScriptRunner
from blindchi._session.packet import Packet
from blindchi._transport import tls
from blindchi._transport.link import FRAME, MESSAGE, PIECE, RECEIPT, Frames, Link
from blindchi._transport.tls import Invite, connect
from blindchi.engine import MalformedMessageError, OversizedMessageError, Party
from blindchi.spec import FELIX

pytestmark = pytest.mark.filterwarnings("ignore::blindchi.Notice")

SCORE = ["score", "c.csv", "--label", "y"]


@pytest.fixture(autouse=True)
def _tables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("c.csv").write_text(csv_of(y=[0, 0, 1, 1]))
    Path("f.csv").write_text(csv_of(a=[0, 0, 1, 1], b=[0, 1, 0, 1]))


@contextmanager
def serving(**options):
    """Felix on a thread: his invite, and his outcome to come."""
    server = blindchi.serve(FEATURES, insecure=True, **OPTIONS | {"timeout": 2} | options)
    with ThreadPoolExecutor() as pool, server:
        yield Invite.parse(server.invite), pool.submit(server.wait)


def score(invite, **options):
    return blindchi.score(LABELS, invite.reveal(), insecure=True, **OPTIONS | options)


@pytest.mark.heavy
def test_two_processes_match_scipy_on_partly_overlapping_rows(data, tmp_path):
    c, f = overlapping(data, tmp_path)
    terms = ["--id", "id", "--align", "psi", "--share"]
    with started("serve", "f.csv", *terms, "--out", "felix.json") as felix:
        invite = felix.stdout.readline()
        assert invite.startswith("blindchi://127.0.0.1:")
        with started(*SCORE, *terms, "--invite", invite, "--json") as carol:
            hers, his = ended(carol), ended(felix)
    assert (hers[0], his[0]) == (0, 0)
    result = json.loads(hers[1])
    assert (result["rows"], result["key_bits"]) == (419, 2048)
    check_against_scipy({feature["name"]: feature for feature in result["features"]}, c, f)
    # Felix gets all of it but what docs/security.md says that Carol keeps.
    del result["auc"], result["coverage"]
    for name in ("label", "class_names", "carols_file"):
        del result["occasion"][name]
    for feature in result["features"]:
        del feature["auc_gain"], feature["worth_range"]
    assert json.loads(Path("felix.json").read_text()) == result
    assert "Felix will learn how many rows Carol has, which IDs both have" in hers[2]
    assert "Carol will learn" in his[2]
    assert invite.strip()[-32:] not in hers[2] + his[2]


@pytest.mark.heavy
def test_across_two_network_namespaces():
    probe = [
        "unshare",
        "-rn",
        "ip",
        "link",
        "add",
        "felix0",
        "type",
        "veth",
        "peer",
        "name",
        "carol0",
    ]
    if not shutil.which("unshare") or subprocess.run(probe, capture_output=True).returncode:
        pytest.skip("network namespaces cannot be made here")
    blindchi, quick = shlex.join(COMMAND), shlex.join(QUICK)
    Path("carol.sh").write_text(f"""
        echo $$ > pid; mv pid apart; until [ -e invite ]; do sleep 0.1; done; cp -p invite copy
        ip addr add 10.9.9.2/24 dev carol0 && ip link set carol0 up
        {blindchi} {shlex.join(SCORE)} {quick} --invite-file invite --json""")
    Path("felix.sh").write_text(f"""
        timeout 60 unshare -n sh carol.sh &
        until [ -e apart ]; do sleep 0.1; done
        ip link add felix0 type veth peer name carol0 netns $(cat apart)
        ip addr add 10.9.9.1/24 dev felix0 && ip link set felix0 up
        timeout 60 {blindchi} serve f.csv {quick} --listen 0.0.0.0:0 --advertise 10.9.9.1 \
            --invite-file invite && wait $!""")
    with started(command=["unshare", "-rn", "sh", "felix.sh"]) as both:
        status, out, err = ended(both)
    assert status == 0, err
    assert json.loads(out)["features"][0]["chi2"] == 4
    assert Path("copy").read_text().startswith("blindchi://10.9.9.1:")
    assert Path("copy").stat().st_mode & 0o777 == 0o600


def client(invite, version=ssl.TLSVersion.TLSv1_3):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    context.maximum_version = version
    with socket.create_connection((invite.host, invite.port), 30) as plain:
        return context.wrap_socket(plain)


@pytest.mark.heavy
def test_strangers_get_nothing_and_do_not_block_carol():
    with serving() as (invite, felix), ExitStack() as stack:
        address = invite.host, invite.port
        silent = [stack.enter_context(socket.create_connection(address, 30)) for _ in range(140)]
        slow, rude = stack.enter_context(client(invite)), stack.enter_context(client(invite))
        slow.sendall(invite.token[:-1])
        rude.sendall(os.urandom(16))
        assert rude.recv(100) == b""
        with socket.create_connection(address, 30) as garbage, suppress(ConnectionError):
            garbage.sendall(b"GET / HTTP/1.1\r\n\r\n")
            assert len(garbage.recv(100)) <= 7  # At most a TLS alert.
        with pytest.raises(OSError, match=r"(?i)version|eof|reset"):
            client(invite, ssl.TLSVersion.TLSv1_2)
        with pytest.raises(PeerError, match="token was not accepted"):
            score(attrs.evolve(invite, token=bytes(16)))
        with pytest.raises(PeerError, match="fingerprint, so nothing was sent"):
            score(attrs.evolve(invite, fingerprint=bytes(32)))

        assert score(invite).features[0].chi2 == 3
        assert felix.result() is None
        assert {stranger.recv(100) for stranger in [*silent, slow]} == {b""}


@pytest.mark.heavy
def test_a_dawdling_stranger_is_dropped(monkeypatch):
    monkeypatch.setattr(tls, "LOGIN_SECONDS", 1)
    with serving() as (invite, _):
        with client(invite) as slow, pytest.raises(OSError):  # noqa: PT011, PT012
            for byte in invite.token[:-1]:
                slow.sendall(bytes([byte]))
                time.sleep(0.3)
        score(invite)


def test_an_invite_is_good_for_one_run():
    with serving() as (invite, felix):
        score(invite)
        with pytest.raises(PeerError, match="invite is unused"):
            score(invite)
        assert felix.result() is None


def test_a_huge_announced_message_is_refused_from_its_header():
    with serving() as (invite, felix), connect(invite, 30) as link:
        link.sendall(FRAME.pack(MESSAGE, 2**60))
        with pytest.raises(PeerError, match="announced 1,152,921"):
            felix.result()


@pytest.mark.heavy
def test_only_the_terms_are_sent_until_they_are_agreed():
    with serving() as (invite, felix), Link(connect(invite, 30), 30) as link:
        greeting = Packet.read(link.turn(None, 1000), 1000)
        assert (list(greeting.fields), greeting.blobs) == (["terms"], [])
        other = Packet({"terms": greeting.fields["terms"] | {"protocol": "counts"}})
        assert Packet.read(link.turn(other.pieces(), 1000), 1000).fields["stop"] == "terms"
        with pytest.raises(UsageError, match="counts there"):
            felix.result()


def test_a_receipt_for_nothing_is_refused():
    with pytest.raises(MalformedMessageError, match="out of turn"):
        Frames().feed(FRAME.pack(RECEIPT, 0))


def test_pieces_count_toward_the_limit():
    frames = Frames()
    frames.limit = 10
    assert frames.feed(FRAME.pack(PIECE, 6) + b"123456") == [(PIECE, b"123456")]
    with pytest.raises(OversizedMessageError):
        frames.feed(FRAME.pack(PIECE, 5))


def test_felix_sums_while_carol_still_encrypts():
    rows, summing, waited = {"id": range(40_000), "y": [0, 1] * 20_000}, threading.Event(), []
    options = OPTIONS | {"protocol": "counts", "insecure": True}

    def his(step):
        if step.activity == "summing" and step.done:
            summing.set()

    def hers(step):
        if step.activity == "encrypting" and step.done == 39_000:
            waited.append(summing.wait(60))

    with ThreadPoolExecutor() as pool, blindchi.serve(rows, progress=his, **options) as felix:
        pool.submit(felix.wait)
        result = blindchi.score(rows, felix.invite, progress=hers, **options)
    assert (waited, result.features[0].chi2) == ([True], 40_000)


@pytest.mark.heavy
def test_long_work_is_not_mistaken_for_death(monkeypatch):
    send, delays = Party.send, [3, 3]

    def slow_send(party):
        until = time.monotonic() + (delays.pop() if delays else 0)
        while time.monotonic() < until:
            pass
        return send(party)

    with serving(timeout=2) as (invite, felix):
        monkeypatch.setattr(Party, "send", slow_send)
        assert score(invite, timeout=2).rows == 6
        assert (felix.result(), delays) == (None, [])


@pytest.mark.heavy
def test_work_stops_when_the_other_side_is_gone():
    steps = []

    def leave(step):
        if step.activity == "encrypting":
            time.sleep(0.2)
            link.close()
            steps.append(step.done)
            time.sleep(0.2)

    rows = {"id": range(200), "y": [0, 1] * 100}
    options = OPTIONS | {"protocol": "counts"}
    offer = ScriptRunner(
        FelixsEndpoint(s := Settings(**options), lambda: load_table(rows, s, FELIX))
    )
    listener = tls.Listener("127.0.0.1", 0)
    with ThreadPoolExecutor() as pool:
        invite, labels = listener.invite.reveal(), rows
        carol = pool.submit(
            blindchi.score, labels, invite, insecure=True, progress=leave, **options
        )
        guest = listener.accept()
        listener.close()
        link = Link(guest, 30)
        link.turn(offer.endpoint.greeting().pieces(), 1000)
        link.turn(offer.outgoing, None)
        with pytest.raises(PeerError, match="lost"):
            carol.result()
    assert 0 < len(steps) < 200


# Signals itself just before, or just after, it writes its n-th message.
VICTIM = """
import os, signal, sys
from blindchi._cli import main
from blindchi._transport.link import MESSAGE, Link
name, when, count = sys.argv[1:4]
queue, write, sent = Link._queue, Link._write, []
def counted(link, kind, data=b""):
    if kind == MESSAGE and len(sent) + 1 == int(count) and when == "before":
        os.kill(os.getpid(), getattr(signal, name))
    queue(link, kind, data)
    sent.extend([1] * (kind == MESSAGE))
def watched(link):
    due = len(sent) == int(count) and when == "after"
    write(link)
    if due and not link._outgoing:
        os.kill(os.getpid(), getattr(signal, name))
Link._queue, Link._write = counted, watched
main(sys.argv[4:])
"""
MOMENTS = {
    "carol": [("before", 2), ("after", 2), ("before", 3), ("after", 3)],
    "felix": [("after", 2), ("before", 3), ("after", 3), ("before", 4)],
}


@pytest.mark.heavy
@pytest.mark.parametrize("signal", ["SIGKILL", "SIGSTOP"])
@pytest.mark.parametrize("round_", [1, 2, 3, 4])
@pytest.mark.parametrize("victim", MOMENTS)
def test_a_killed_or_stalled_side_ends_the_other(cli, victim, round_, signal):
    command = [sys.executable, "-c", VICTIM, signal, *map(str, MOMENTS[victim][round_ - 1])]
    terms = [*QUICK, "--timeout", 2]
    if victim == "felix":
        with started("serve", "f.csv", *terms, command=command) as felix:
            outcome = cli(*SCORE, *terms, "--invite", felix.stdout.readline(), "--out", "r.json")
    else:
        waiting = 'until [ -e invite ]; do sleep 0.05; done; exec "$@"'
        with started(
            *SCORE, *terms, "--invite-file", "invite", command=["sh", "-c", waiting, "-", *command]
        ):
            outcome = cli("serve", "f.csv", *terms, "--invite-file", "invite")
    assert (outcome.status, outcome.out, Path("r.json").exists()) == (3, "", False)
    assert ("was lost" if signal == "SIGKILL" else "silent for 2 seconds") in outcome.err


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--key-bits", 1024], "too short"),
        (["--backend", "ideal"], "encrypts nothing"),
        (["--protocol", "additive"], "additive leaks"),
    ],
)
def test_what_is_unsafe_needs_insecure_on_each_side(cli, options, words):
    invite = f"blindchi://127.0.0.1:0/{'0' * 64}/{'0' * 32}"
    cli("serve", "f.csv", "--id", "id", *options).refused(words, "--insecure")
    cli(*SCORE, "--id", "id", "--invite", invite, *options).refused(words, "--insecure")
    cli("offer", "f.csv", "--id", "id", "--state", "s", *options).refused(words, "--insecure")


def test_bad_addresses_and_invites(cli):
    cli("serve", "f.csv", *QUICK, "--listen", "127.0.0.1:70000").refused("HOST:PORT")
    cli("serve", "f.csv", *QUICK, "--json").refused("--share")
    cli("serve", "f.csv", *QUICK, "--invite-file", "f.csv").refused("overwritten")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        cli("serve", "f.csv", *QUICK, "--listen", address).refused("cannot listen")
    outcome = cli(*SCORE, *QUICK, "--invite", "blindchi://127.0.0.1:1/abc/SECRET")
    outcome.refused("copy all of it")
    assert "SECRET" not in outcome.err


def test_carols_own_mistake_does_not_use_the_invite():
    with serving() as (invite, _):
        with pytest.raises(UsageError, match="has one class"):
            blindchi.score(
                LABELS | {"y": [0] * 6},
                invite.reveal(),
                insecure=True,
                **OPTIONS,
            )
        score(invite)


def test_an_invite_survives_mail_and_ipv6():
    invite = Invite("::1", 7000, bytes(range(32)), bytes(range(16)))
    text = invite.reveal()
    assert Invite.parse(f" {text[:50]}\r\n{text[50:]}\n") == invite
    assert "0e0f" not in repr(invite)
