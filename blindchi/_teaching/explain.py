"""`explain`: check the arguments, and hand the protocol to the writer of a format."""

from collections.abc import Mapping
from typing import Any, Literal

from blindchi._base.errors import UsageError, translated
from blindchi._base.loading import named_protocol
from blindchi._teaching.diagrams import WRITERS, diagram
from blindchi.spec import Protocol

Format = Literal["text", "mermaid", "latex", "html"]


@translated(remote=False)
def explain(
    protocol: str | Protocol, to: Format = "text", parameters: Mapping[str, Any] | None = None
) -> str:
    """Write out a protocol, costed at 1,000 rows unless `parameters` say otherwise.

    "html" is a lesson: a page that steps through a recorded run.
    """
    spec = _checked_protocol(protocol)
    fixed = _checked_parameters(parameters)
    if not isinstance(to, str) or to not in (*WRITERS, "html"):
        raise UsageError("the formats are text, mermaid, latex and html.")
    if to == "html":
        from blindchi._teaching.lesson import lesson  # Only a lesson needs the template engine.

        return lesson(spec, fixed)
    return diagram(spec, to, fixed)


def _checked_protocol(protocol: object) -> Protocol:
    if isinstance(protocol, str):
        return named_protocol(protocol)
    if not isinstance(protocol, Protocol):
        raise UsageError(f"protocol must be a name or a Protocol, not {type(protocol).__name__}.")
    return protocol


def _checked_parameters(parameters: object) -> Mapping[str, Any]:
    if parameters is None:
        return {}
    if not isinstance(parameters, Mapping) or not all(isinstance(key, str) for key in parameters):
        raise UsageError('parameters must map names to sizes, as in {"n": 100}.')
    return parameters
