"""Work that must happen once, though a conversation by files is run again at every step."""

from collections.abc import Callable

from blindchi._session.packet import Packet
from blindchi.engine import Party


class Journal:
    """Keeps nothing: for a conversation that lasts as long as its process."""

    def once(self, make: Callable[[], Packet]) -> Packet:
        return make()

    def send(self, party: Party) -> Packet:
        # Round 1 grows with the rows. So it is sent as it is made, and never held whole.
        if party.round == 0:
            return Packet(flows=[party.send_stream()])
        return Packet(parts=[party.send()])


class KeptJournal(Journal):
    """Gives back its entries in order, and adds to them when they run out."""

    def __init__(self, entries: list[Packet]) -> None:
        self._entries, self._read = entries, 0

    def once(self, make: Callable[[], Packet]) -> Packet:
        if self._read == len(self._entries):
            self._entries.append(make())
        self._read += 1
        return self._entries[self._read - 1]

    def send(self, party: Party) -> Packet:
        def make() -> Packet:
            message = party.send()
            return Packet(party.snapshot(), [message])

        known = self._read < len(self._entries)
        entry = self.once(make)
        if known:
            party.restore(entry.parts[0], dict(entry.fields))
        return Packet(parts=entry.parts)
