"""Carrying a session by files, one step to a command. Felix's files are even, and Carol's odd.

A step replays the session from the saved state, then goes one turn further. The state is
saved before the reply is written, so nothing leaves that a crash could make it forget.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Generic, TypeVar

import attrs

from blindchi._base import locks
from blindchi._base.errors import PeerError, UsageError, Weight, notify, translated
from blindchi._base.files import save
from blindchi._session.drivers import ScriptRunner
from blindchi._session.endpoint import Endpoint
from blindchi._session.handshake import Greeting, Stop
from blindchi._session.journal import InputChanged, KeptJournal
from blindchi._session.packet import Packet
from blindchi._session.state import State
from blindchi._transport import envelope
from blindchi._transport.errors import EnvelopeError
from blindchi.spec import CAROL

T = TypeVar("T")


@attrs.frozen(kw_only=True)
class StepResult(Generic[T]):
    send: Path | None
    """The file to pass to the other side, if there is one."""
    finished: bool
    result: T | None = attrs.field(repr=False)


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold this from loading a state until `advance` is over, or two steps could both answer."""
    try:
        with locks.locked(path):
            yield
    except InputChanged as error:
        raise UsageError(str(error)) from None


def advance(
    endpoint: Endpoint[T],
    state: State,
    path: Path,
    message: Path | None,
    inputs: Sequence[Path] = (),
) -> StepResult[T]:
    """Answer `message` with a new endpoint, and save the state. Felix's first step has none."""
    answered = -1 if message is None else _take(state, message)
    _check_terms_are_unchanged(endpoint, state)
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
    target = _save_and_write(state, path, answered + 1, reply, inputs)
    if failure is None:
        return StepResult(send=target, finished=runner.turn is None, result=runner.result)
    advice = f" Send {target} to tell {state.role.holder.peer}." if target else ""
    raise type(failure)(f"{failure}{advice}")


def terms_in(packet: bytes) -> Mapping[str, Any]:
    return Greeting.decode(_fields_of(packet)).parameters


def _fields_of(packet: bytes) -> Packet:
    return Packet.read([packet], len(packet), defer=True)


def _check_terms_are_unchanged(endpoint: Endpoint[T], state: State) -> None:
    """A side that has sent anything once agreed with file 0. It can be made to agree again."""
    if not state.sent:
        return
    offer = state.received[0] if state.role is CAROL else _sent(state, 0)
    parameters = endpoint.parameters
    if changed := [*map(parameters.title, parameters.differing(terms_in(offer)))]:
        raise InputChanged(
            f"the protocol or the backend has changed since this run began ({', '.join(changed)}). "
            "Put its file back as it was, and repeat this step."
        )


def _save_and_write(
    state: State, path: Path, number: int, reply: bytes, inputs: Sequence[Path]
) -> Path | None:
    """Save the state, and then write the reply, if there is one, as the file with this number."""
    target = path.with_name(f"blindchi-{envelope.tag(state.code)}-{number}.msg")
    has_file = bool(reply) and _keep(state, number, reply, target)
    state.save(path, inputs)
    if not has_file:
        return None
    save(target, state.sent[number // 2], inputs=[*inputs, path])
    return target


def _keep(state: State, number: int, reply: bytes, target: Path) -> bool:
    """Seal a reply, unless an earlier attempt has. Says whether that file stands for this reply.

    A stop holds no mask, so an answer may take its place. Nothing may take an answer's.
    """
    place = number // 2
    if place < len(state.sent):
        stops = Stop.is_in(_fields_of(reply))
        stopped = Stop.is_in(_fields_of(_sent(state, place)))
        if not stopped:
            return not stops
        if _sent(state, place) == reply:
            return True
        notify(
            f"an earlier attempt wrote {target} to stop the run, and it is now replaced. If "
            f"{state.role.holder.peer} has taken a step with that one, start a new run",
            Weight.MAY_BE_WRONG,
        )
    state.sent[place:] = [envelope.seal(state.code, number, reply)]
    return True


def _sent(state: State, place: int) -> bytes:
    _, packet = envelope.unseal(state.code, state.sent[place])
    return packet


def _take(state: State, message: Path) -> int:
    """Open a file into the state, if it is one that may be answered. Gives its number."""
    number, content = open_message(message, state.code, state.limit)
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


def open_message(message: Path, code: str, limit: int) -> tuple[int, bytes]:
    """The file's number in its run, and its packet."""
    try:
        with message.open("rb") as file:
            data = file.read(len(envelope.MAGIC))
            if data == envelope.MAGIC:
                if message.stat().st_size > limit + envelope.OVERHEAD:
                    raise EnvelopeError("it is larger than any message of this run can be")
                data += file.read()
        return envelope.unseal(code, data)
    except OSError as error:
        raise UsageError(f"cannot use {message}: {error.strerror}.") from None
    except EnvelopeError as error:
        raise UsageError(f"cannot open {message}: {error}.") from None


def _count_up_to(number: int) -> int:
    """How many files the writer of this one has written, with it. File −1 stands for none."""
    return number // 2 + 1
