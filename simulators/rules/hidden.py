"""A ciphertext under the sender's key."""

from collections.abc import Iterable, Sequence

import attrs

from blindchi.simulators.rules.obligation import Obligation
from blindchi.simulators.rules.reason import Reason, SimulatorTools
from blindchi.spec.ir import nodes


@attrs.frozen(eq=False)
class Hidden(Reason):
    def obligations(self) -> Iterable[Obligation]:
        return []

    @property
    def is_proved(self) -> bool:
        return isinstance(self.context.field.source, nodes.Proved)

    def simulated(self, tools: SimulatorTools) -> Sequence[int] | None:
        return [0] * tools.count if self.is_proved else None

    def replacement(self) -> str:
        return "zeros" if self.is_proved else "random plaintexts"

    def gist(self) -> str:
        return (
            f"Encrypt junk in place of {self.context.sender}'s numbers. {self.context.receiver} "
            "lacks that key, so to notice would be to break the encryption."
        )

    def justification(self) -> str:
        return f"it is under {self.context.sender}'s key, and the scheme is CPA-secure"
