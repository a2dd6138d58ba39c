"""How a play and an explanation show in a notebook."""

import html
from typing import Self

from blindchi.simulators.report.document import Block, Document

_LESSON_HEIGHT = 700


def as_html(text: str) -> str:
    """The first line as a title, and the rest as it prints."""
    title, _, rest = text.partition("\n")
    return Document((Block("title", title), Block("code", rest.strip("\n")))).to_html()


class Explanation(str):
    """The text of an explanation, which also knows how to display itself."""

    __slots__ = ("_format", "_protocol")
    _protocol: str
    _format: str

    def __new__(cls, text: str, protocol: str = "", to: str = "text") -> Self:
        explanation = super().__new__(cls, text)
        explanation._protocol = protocol
        explanation._format = to
        return explanation

    def __repr__(self) -> str:
        return f"<explanation of {self._protocol} as {self._format}: print it to see it>"

    def _repr_html_(self) -> str | None:
        if self._format == "html":
            # The frame keeps the lesson's styles and scripts apart from the notebook's.
            style = f"width: 100%; height: {_LESSON_HEIGHT}px; border: 0"
            page = html.escape(self)
            return f'<iframe sandbox="allow-scripts" style="{style}" srcdoc="{page}"></iframe>'
        if self._format == "latex":
            return Document((Block("code", str(self)),)).to_html()
        return as_html(self) if self._format == "text" else None

    def _repr_markdown_(self) -> str | None:
        return f"```mermaid\n{self}```" if self._format == "mermaid" else None
