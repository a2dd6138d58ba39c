"""`explain`: check the arguments, and hand the protocol to the writer of a format."""

from collections.abc import Mapping
from typing import Any, Literal

from blindchi._base.errors import UsageError, translated
from blindchi._base.loading import checked_sizes, family_of
from blindchi._teaching.diagrams import WRITERS, diagram
from blindchi._teaching.notebook import Explanation
from blindchi.spec import Protocol

Format = Literal["text", "mermaid", "latex", "html"]


@translated(remote=False)
def explain(
    protocol: str | Protocol, to: Format = "text", parameters: Mapping[str, Any] | None = None
) -> str:
    """Write out a protocol, costed at 1,000 rows unless `parameters` say otherwise.

    "html" is a lesson: a page that steps through a recorded run. A notebook displays each format.
    """
    spec, fixed = family_of(protocol).at(checked_sizes(parameters))
    if not isinstance(to, str) or to not in (*WRITERS, "html"):
        raise UsageError("the formats are text, mermaid, latex and html.")
    if to == "html":
        from blindchi._teaching.lesson import lesson  # Only a lesson needs the template engine.

        spelt = protocol if isinstance(protocol, str) else None
        return Explanation(lesson(spec, fixed, spelt), spec.name, to)
    return Explanation(diagram(spec, to, fixed), spec.name, to)
