"""Carrying a conversation by files, one step to a command.

A step replays the conversation from the saved state, then goes one turn further. The state is
saved before the reply is written, so nothing leaves that a crash could make it forget.
"""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import attrs
from filelock import FileLock, Timeout

from blindchi._base.errors import PeerError, UsageError, translated
from blindchi._base.files import check_writable, write_atomically
from blindchi._base.limits import MAX_ROWS
from blindchi._base.loading import absolute
from blindchi._results.result import Result
from blindchi._scoring.drivers import ScriptRunner
from blindchi._scoring.inputs import held
from blindchi._scoring.scripts import CarolsSide, FelixsSide
from blindchi._scoring.settings import Resources, Settings
from blindchi._scoring.state import State
from blindchi._session.journal import KeptJournal
from blindchi._session.packet import MAX_FIELDS
from blindchi._tables.party_table import PartyTable
from blindchi._transport import envelope
from blindchi._transport.errors import EnvelopeError
from blindchi._workers.pool import WorkerPool
from blindchi.backends.arithmetic.ristretto import SIZE
from blindchi.engine import Progress
from blindchi.spec import CAROL, FELIX, Role

ProgressCallback = Callable[[Progress], None] | None


@attrs.frozen(kw_only=True)
class Step:
    """What one step by files gave."""

    send: Path | None
    """The file to pass to the other side, if there is one."""
    finished: bool
    """Whether this side has no more steps to take."""
    result: Result | None
    peer: str
    code: str = attrs.field(repr=False)


def begin(
    role: Role,
    table: Path,
    settings: Settings,
    path: Path,
    offer: tuple[Path, str] | None,
    progress: ProgressCallback,
) -> Step:
    """Felix's first step, or with his `offer` and its code, Carol's."""
    if not isinstance(settings.protocol, str) or not isinstance(settings.backend, str):
        raise UsageError(
            "a run by files needs its protocol and backend by name, or as FILE.py:NAME."
        )
    check_writable(path, [table, *(offer[:1] if offer else ())])
    options = attrs.asdict(
        settings, filter=lambda field, _: field.name not in Resources.__annotations__
    )
    options |= {"protocol": absolute(settings.protocol), "backend": absolute(settings.backend)}
    with settings.pool() as pool, _locked(path):
        state = State(
            role=str(role),
            code=offer[1].strip() if offer else envelope.new_code(),
            options=options,
            table=str(table.resolve()),
            table_digest=_digest(table),
            limit=MAX_FIELDS + SIZE * MAX_ROWS,
        )
        if path.exists():
            new, state = state, State.load(path)
            same = (state.role, state.table_digest) == (new.role, new.table_digest)
            if not same or Settings(**state.options) != Settings(**new.options):
                raise UsageError(f"{path} belongs to another run. Choose another name for --state.")
        return _advance(path, state, offer[0] if offer else None, progress, pool)


def step(path: Path, message: Path, progress: ProgressCallback, pool: WorkerPool) -> Step:
    if not path.is_file():
        raise UsageError(f"there is no state file {path}. Check the path.")
    with _locked(path):
        return _advance(path, State.load(path), message, progress, pool)


def _advance(
    path: Path, state: State, message: Path | None, progress: ProgressCallback, pool: WorkerPool
) -> Step:
    carols = state.role == str(CAROL)
    heard = 0 if message is None else _take(state, message, first=0 if carols else 1)
    settings = Settings(**state.options)
    side = (CarolsSide if carols else FelixsSide)(
        settings,
        lambda: _table(state, settings),
        journal=KeptJournal(state.journal),
        progress=progress,
        pool=pool,
    )
    with translated(remote=True):
        speaker, outgoing, failure = ScriptRunner(side), None, None
    try:
        with translated(remote=True):
            for data in state.received[:heard]:
                speaker.hear([data])
            outgoing = b"".join(speaker.outgoing or ()) or None
            if speaker.turn and speaker.turn.limit is None:
                speaker.hear(None)
    except (UsageError, PeerError) as error:
        if not state.sent and not path.exists():
            raise  # Carol has answered nothing yet, so she may mend her options and try again.
        failure = error  # The message still counts as answered: a retry would be an oracle.

    target, turn = None, heard - carols
    if outgoing is not None and turn == len(state.sent):
        state.sent.append(envelope.seal(state.code, 2 * turn + carols, outgoing))
    state.limit = max(state.limit, (speaker.turn and speaker.turn.limit) or 0)
    state.save(path)
    if outgoing is not None:
        target = path.with_name(f"blindchi-{envelope.tag(state.code)}-{2 * turn + carols}.msg")
        write_atomically(target, state.sent[turn])
    peer = str(FELIX if carols else CAROL)
    if failure:
        raise type(failure)(f"{failure} Send {target} to tell {peer}." if target else str(failure))
    if speaker.turn is None:
        side.check_expected()
    return Step(
        send=target,
        finished=speaker.turn is None,
        result=speaker.result,
        peer=peer,
        code=state.code,
    )


def _take(state: State, message: Path, first: int) -> int:
    """Open a file into the state. Gives how many letters have been heard, up to and with it."""
    try:
        with message.open("rb") as file:
            data = file.read(len(envelope.MAGIC))
            if data == envelope.MAGIC:
                if message.stat().st_size > state.limit + envelope.OVERHEAD:
                    raise EnvelopeError("it is larger than any message of this run can be")
                data += file.read()
        number, letter = envelope.unseal(state.code, data)
    except EnvelopeError as error:
        raise UsageError(f"cannot open {message}: {error}.") from None
    turn, own = divmod(number - first, 2)
    if own:
        raise UsageError(f"{message} is one that you wrote. Give the other side's reply to it.")
    if turn > len(state.received) or turn + first > len(state.sent):
        due = 2 * len(state.received) + first
        raise UsageError(f"{message} is file {number} of its run, and file {due} comes first.")
    if turn == len(state.received):
        state.received.append(letter)
    elif letter != state.received[turn]:
        raise PeerError(
            f"{message} differs from the file {number} that was already answered. Answering both "
            "would reuse masks. Use the first, or start a new run."
        )
    return turn + 1


class _TableChanged(Exception):
    """Not a UsageError, so that it does not end the run: the file can be put back."""


def _table(state: State, settings: Settings) -> PartyTable:
    path = Path(state.table)
    if not path.is_file() or _digest(path) != state.table_digest:
        raise _TableChanged(f"{path} has moved or changed since this run began. Put it back.")
    return held(path, settings, CAROL if state.role == str(CAROL) else FELIX)


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Two steps at once could answer two different messages."""
    try:
        with FileLock(f"{path.resolve()}.lock", timeout=0, mode=0o600):
            yield
    except Timeout:
        raise UsageError(f"another step is using {path}. Wait for it to end.") from None
    except _TableChanged as error:
        raise UsageError(str(error)) from None
    except OSError as error:
        raise UsageError(f"cannot use {error.filename or path}: {error.strerror}.") from None
