"""Carrying a session by files, one step to a command. Felix's files are even, and Carol's odd.

A step replays the session from the saved state, then goes one turn further. The state is
saved before the reply is written, so nothing leaves that a crash could make it forget.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Generic, TypeVar

import attrs
from filelock import FileLock, Timeout

from blindchi._base.errors import PeerError, UsageError, translated
from blindchi._base.files import write_atomically
from blindchi._session.drivers import ScriptRunner
from blindchi._session.endpoint import Endpoint
from blindchi._session.journal import InputChanged, KeptJournal
from blindchi._session.state import State
from blindchi._transport import envelope
from blindchi._transport.errors import EnvelopeError
from blindchi.spec import CAROL

T = TypeVar("T")


@attrs.frozen(kw_only=True)
class Outcome(Generic[T]):
    send: Path | None
    """The file to pass to the other side, if there is one."""
    finished: bool
    result: T | None = attrs.field(repr=False)


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold this from loading a state until `advance` is over, or two steps could both answer."""
    try:
        with FileLock(f"{path.resolve()}.lock", timeout=0, mode=0o600):
            yield
    except Timeout:
        raise UsageError(f"another step is using {path}. Wait for it to end.") from None
    except InputChanged as error:
        raise UsageError(str(error)) from None
    except OSError as error:
        raise UsageError(f"cannot use {error.filename or path}: {error.strerror}.") from None


def advance(endpoint: Endpoint[T], state: State, path: Path, message: Path | None) -> Outcome[T]:
    """Answer `message` with a new endpoint, and save the state. Felix's first step has none."""
    answered = -1 if message is None else _take(state, message)
    endpoint.journal = KeptJournal(state.journal)
    with translated(remote=True):
        runner = ScriptRunner(endpoint)

    reply = b""
    failure = None
    try:
        with translated(remote=True):
            for data in state.received[: _count_up_to(answered)]:
                runner.receive([data])
            reply = b"".join(runner.outgoing or ())
            if runner.at_last_turn:
                runner.resume()
    except (UsageError, PeerError) as error:
        if not state.sent and not path.exists():
            raise  # Carol has answered nothing yet, so she may mend her options and try again.
        failure = error  # The message still counts as answered: a retry would be an oracle.

    state.limit = max(state.limit, runner.limit or 0)
    target = _save_and_write(state, path, answered + 1, reply)
    if failure is None:
        return Outcome(send=target, finished=runner.turn is None, result=runner.result)
    advice = f" Send {target} to tell {state.role.holder.peer}." if target else ""
    raise type(failure)(f"{failure}{advice}")


def _save_and_write(state: State, path: Path, number: int, reply: bytes) -> Path | None:
    """Save the state, and then write the reply, if there is one, as the file with this number."""
    place = number // 2
    if reply and place == len(state.sent):
        state.sent.append(envelope.seal(state.code, number, reply))
    state.save(path)
    if not reply:
        return None
    target = path.with_name(f"blindchi-{envelope.tag(state.code)}-{number}.msg")
    write_atomically(target, state.sent[place])
    return target


def _take(state: State, message: Path) -> int:
    """Open a file into the state, if it is one that may be answered. Gives its number."""
    number, content = _open(state, message)
    peers_first = 0 if state.role is CAROL else 1
    if number % 2 != peers_first:
        raise UsageError(f"{message} is one that you wrote. Give the other side's reply to it.")
    place = number // 2
    if place > len(state.received) or _count_up_to(number - 1) > len(state.sent):
        due = 2 * len(state.received) + peers_first
        raise UsageError(f"{message} is file {number} of its run, and file {due} comes first.")
    if place == len(state.received):
        state.received.append(content)
    elif content != state.received[place]:
        raise PeerError(
            f"{message} differs from the file {number} that was already answered. Answering both "
            "would reuse masks. Use the first, or start a new run."
        )
    return number


def _open(state: State, message: Path) -> tuple[int, bytes]:
    try:
        with message.open("rb") as file:
            data = file.read(len(envelope.MAGIC))
            if data == envelope.MAGIC:
                if message.stat().st_size > state.limit + envelope.OVERHEAD:
                    raise EnvelopeError("it is larger than any message of this run can be")
                data += file.read()
        return envelope.unseal(state.code, data)
    except EnvelopeError as error:
        raise UsageError(f"cannot open {message}: {error}.") from None


def _count_up_to(number: int) -> int:
    """How many files the writer of this one has written, with it. File −1 stands for none."""
    return number // 2 + 1
