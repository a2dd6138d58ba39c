"""A note about a user's own protocol that breaks the audit's rules, before it gets real data."""

from blindchi._base.errors import notify
from blindchi._base.text import listing
from blindchi.engine import Plan
from blindchi.spec.protocols import PROTOCOLS


def note_broken_rules(plan: Plan) -> None:
    protocol = plan.protocol
    if protocol in PROTOCOLS.values():
        return
    from blindchi.simulators.prover.preflight import (
        broken_rules,
    )  # The built-in ones need not load it.

    if broken := broken_rules(plan):
        notify(
            f"{protocol.name} may leak: at these sizes and on this backend it breaks the rules "
            f"{listing(broken)}. `blindchi audit` says what that shows, and how to mend it"
        )
