"""A ciphertext under the sender's key."""

from collections.abc import Iterable

import attrs

from blindchi.simulators.rules.obligation import Obligation
from blindchi.simulators.rules.reason import Forger, Form


@attrs.frozen(eq=False)
class Hidden(Form):
    def obligations(self) -> Iterable[Obligation]:
        return []

    def simulated(self, forger: Forger) -> None:
        return None

    def replacement(self) -> str:
        return "random plaintexts"

    def gist(self) -> str:
        return (
            f"Encrypt junk in place of {self.arrival.sender}'s numbers. {self.arrival.receiver} "
            "lacks that key, so to notice would be to break the encryption."
        )

    def reason(self) -> str:
        return f"it is under {self.arrival.sender}'s key, and the scheme is CPA-secure"
