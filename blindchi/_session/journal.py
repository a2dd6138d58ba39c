"""Work that must happen once, though a session by files is run again at every step.

An entry's name is part of the state file's format.
"""

from collections.abc import Callable, Collection

from blindchi._session.packet import Packet
from blindchi.engine import Party
from blindchi.engine.streaming import ByteStream


class InputChanged(Exception):
    """Not a UsageError, so that it does not end the run: the input can be put back."""


class Journal:
    """For a session that lasts as long as its process. It keeps only what is named in `reused`."""

    def __init__(self, reused: Collection[str] = ()) -> None:
        self._reused = reused
        self._entries: dict[str, Packet] = {}

    def has(self, name: str) -> bool:
        return name in self._entries

    def once(self, name: str, make: Callable[[], Packet]) -> Packet:
        if name not in self._reused:
            return make()
        if name not in self._entries:
            self._entries[name] = make()
        return self._entries[name]

    def blob(self, name: str, stream: ByteStream) -> Packet:
        """The last blob of a packet. It is sent as it is made, unless it must be kept."""
        return Packet(late=[stream])

    def send(self, run: str, party: Party) -> bytes | ByteStream:
        # Round 1 grows with the input. So it is sent as it is made, and never held whole.
        if party.round == 0:
            return party.send_stream()
        return party.send()


class KeptJournal(Journal):
    """Gives back the entries that it has, and adds those that it lacks. It serves one replay."""

    def __init__(self, entries: dict[str, Packet]) -> None:
        super().__init__()
        self._entries = entries
        self._used: set[str] = set()

    def once(self, name: str, make: Callable[[], Packet]) -> Packet:
        if name in self._used:
            raise RuntimeError(f"two draws would share the journal's entry {name!r}")
        self._used.add(name)
        if name not in self._entries:
            self._entries[name] = make()
        return self._entries[name]

    def blob(self, name: str, stream: ByteStream) -> Packet:
        return self.once(name, lambda: Packet(blobs=[b"".join(stream)]))

    def send(self, run: str, party: Party) -> bytes:
        def make() -> Packet:
            message = party.send()
            return Packet(party.snapshot(), [message])

        name = round_entry(run, party.round + 1)
        sent_before = name in self._entries
        entry = self.once(name, make)
        [message] = entry.blobs
        if sent_before:
            party.restore(message, dict(entry.fields))
        return message


def round_entry(run: str, number: int) -> str:
    return f"{run}/round {number}"
