"""A ciphertext under the sender's key."""

from collections.abc import Iterable

import attrs

from blindchi.simulators.rules.obligation import Obligation
from blindchi.simulators.rules.reason import Reason, SimulatorTools


@attrs.frozen(eq=False)
class Hidden(Reason):
    def obligations(self) -> Iterable[Obligation]:
        return []

    def simulated(self, tools: SimulatorTools) -> None:
        return None

    def replacement(self) -> str:
        return "random plaintexts"

    def gist(self) -> str:
        return (
            f"Encrypt junk in place of {self.context.sender}'s numbers. {self.context.receiver} "
            "lacks that key, so to notice would be to break the encryption."
        )

    def justification(self) -> str:
        return f"it is under {self.context.sender}'s key, and the scheme is CPA-secure"
