"""Work that must happen once, though a conversation by files is run again at every step."""

from collections.abc import Callable

from blindchi._session.packet import Letter
from blindchi.engine import Party


class Journal:
    """Keeps nothing: for a conversation that lasts as long as its process."""

    def once(self, make: Callable[[], Letter]) -> Letter:
        return make()

    def send(self, party: Party) -> Letter:
        # Round 1 grows with the rows. So it is sent as it is made, and never held whole.
        if party.round == 0:
            return Letter(flows=[party.send_stream()])
        return Letter(parts=[party.send()])


class KeptJournal(Journal):
    """Gives back its entries in order, and adds to them when they run out."""

    def __init__(self, entries: list[Letter]) -> None:
        self._entries, self._read = entries, 0

    def once(self, make: Callable[[], Letter]) -> Letter:
        if self._read == len(self._entries):
            self._entries.append(make())
        self._read += 1
        return self._entries[self._read - 1]

    def send(self, party: Party) -> Letter:
        def make() -> Letter:
            message = party.send()
            return Letter(party.snapshot(), [message])

        known = self._read < len(self._entries)
        entry = self.once(make)
        if known:
            party.restore(entry.parts[0], dict(entry.fields))
        return Letter(parts=entry.parts)
