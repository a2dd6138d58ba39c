"""Recorded conversations to tamper with, and every decoder behind one call."""

import copy
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

import curve_cases
from harness import ON_SINGLE_NUMBERS, SAMPLES, parties, plan_of, quick_backend

from blindchi._base.errors import PeerError, UsageError, translated
from blindchi._privacy import ledger
from blindchi._scoring.by_files import load_state
from blindchi._scoring.carol import CarolsEndpoint
from blindchi._scoring.felix import FelixsEndpoint
from blindchi._scoring.inputs import load_table
from blindchi._scoring.settings import Settings
from blindchi._session.drivers import ScriptRunner
from blindchi._session.journal import KeptJournal
from blindchi._session.packet import Packet
from blindchi._transport.envelope import unseal
from blindchi._transport.link import Frames
from blindchi._transport.tls import Invite
from blindchi.backends import SeededRandomness

LABELS = {"id": range(6), "y": [0, 0, 0, 1, 1, 1]}
FEATURES = {"id": range(6), "a": [0, 0, 1, 1, 1, 1], "b": [0, 1, 0, 1, 0, 1]}
QUICK = {"id": "id", "label": "y", "backend": "ideal", "key_bits": 320, "min_overlap": 1}
MODES = {
    "same": {},
    "psi": {"align": "psi", "share": True, "protocol": "counts"},
    "two-stream": {"two_stream": True, "protocol": "additive-fixed"},
    "rlwe": {"backend": "rlwe", "key_bits": 64},
    "private": {
        "align": "carol",
        "backend": "elgamal",
        "key_bits": 256,
        "spend": 1,
        "levels": {"a": {"levels": [0, 1]}, "b": {"levels": [0, 1]}},
    },
}


def side_of(kind, journal=None, **options):
    settings = Settings(**QUICK | options)
    table = LABELS if issubclass(kind, CarolsEndpoint) else FEATURES
    return kind(settings, lambda: load_table(table, settings, kind.plays), journal=journal)


def converse(carol, felix, wire=None):
    """Each side's result or error. `wire` may watch or change each packet."""
    runners = [ScriptRunner(carol), ScriptRunner(felix)]
    outcomes = {}

    def attempt(who, step, *arguments):
        try:
            step(*arguments)
        except (UsageError, PeerError) as error:
            outcomes[who] = error

    k = 1
    while k not in outcomes and (data := b"".join(runners[k].outgoing or ())):
        data = (wire and wire(k, data)) or data
        if runners[k].at_last_turn:
            attempt(k, runners[k].resume)
        attempt(1 - k, runners[1 - k].receive, [data])
        k = 1 - k
    return [outcomes.get(k, runners[k].result) for k in (0, 1)]


def pair(hers=None, his=None, **both):
    return side_of(CarolsEndpoint, **both | (hers or {})), side_of(
        FelixsEndpoint, **both | (his or {})
    )


def with_table(side, **columns):
    side.table = lambda: load_table(columns, side.settings, side.role)
    return side


def with_fields(**fields):
    return lambda data: (Packet.decode(data) | Packet(fields)).encode()


@cache
def recording(mode):
    """For each packet: its receiver's class, journal and earlier packets, then the packet."""
    journals = ({}, {})
    heard = ([], [])
    turns = []
    kinds = CarolsEndpoint, FelixsEndpoint
    runners = [
        ScriptRunner(side_of(kinds[k], KeptJournal(journals[k]), **MODES[mode])) for k in (0, 1)
    ]
    k = 0
    while runners[1 - k].turn and (data := b"".join(runners[1 - k].outgoing or ())):
        turns.append((kinds[k], copy.copy(journals[k]), copy.copy(heard[k]), data))
        if runners[1 - k].at_last_turn:
            runners[1 - k].resume()
        heard[k].append(data)
        runners[k].receive([data])
        k = 1 - k
    return turns


def deliver(mode, index, change):
    """Give a changed packet to a side that is waiting for the real one."""
    kind, journal, earlier, data = recording(mode)[index % len(recording(mode))]
    runner = ScriptRunner(side_of(kind, KeptJournal(dict(journal)), **MODES[mode]))
    for packet in earlier:
        runner.receive([packet])
    with translated(remote=True):
        runner.receive([change(data)])
        b"".join(runner.outgoing or ())  # Some of a reply is worked out only as it is sent.
        if runner.at_last_turn:
            runner.resume()


def spliced(original, data):
    """The first bytes say where to cut the original, and the rest go in."""
    start = int.from_bytes(data[:2]) % (len(original) + 1)
    inserted = data[3:]
    dropped = int.from_bytes(data[2:3])
    if dropped >= 128:
        dropped = len(inserted)
    return original[:start] + inserted + original[start + dropped :]


@cache
def _key(name):
    backend = quick_backend(name)
    return backend, backend.generate(SeededRandomness(0)).public


def _scheme(data):
    backend, key = _key(ON_SINGLE_NUMBERS[int.from_bytes(data[:1]) % len(ON_SINGLE_NUMBERS)])
    with suppress(PeerError), translated(remote=True):
        key.decode(data[1:].ljust(backend.ciphertext_size, b"\1"))
    backend.decode_key(data[1:].ljust(backend.key_size, b"\1"))


def _frames(data):
    frames = Frames()
    frames.limit = 100
    frames.feed(data[:5])
    frames.feed(data[5:])


def _state(data):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "state").write_bytes(data)
        load_state(Path(folder, "state"))


def _ledger(data):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "ledger").write_bytes(spliced((SAMPLES / "ledger-1.json").read_bytes(), data))
        repr(ledger.load(Path(folder, "ledger")))


def _proofs(data):
    plan = plan_of("private", "elgamal", 256, n=1, classes=2, levels=[2])
    carol, felix = parties(plan, {"c": [1]}, {"f": [[1]]})
    felix.receive(spliced(carol.send(), data))


def _wire(data):
    carol, felix = parties(plan_of("additive-fixed", bits=64, n=1), {"c": [1]}, {"f": [1]})
    felix.receive(spliced(carol.send(), data))
    felix.send()


def _packet_in(mode):
    return lambda data: deliver(
        mode, int.from_bytes(data[:1]), lambda real: spliced(real, data[1:])
    )


DECODERS = [
    _scheme,
    _frames,
    _state,
    _wire,
    _ledger,
    _proofs,
    Packet.decode,
    curve_cases.check_decoding,
    lambda data: Invite.parse(data.decode(errors="replace")),
    lambda data: unseal("A" * 32, data),
    *map(_packet_in, MODES),
]


def decode(data):
    """Raises only if a decoder fails with something other than a named error."""
    with suppress(PeerError, UsageError), translated(remote=True):
        DECODERS[int.from_bytes(data[:1]) % len(DECODERS)](data[1:])
