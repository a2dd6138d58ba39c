"""A short document, as plain text, HTML or LaTeX. It quotes the spec, so all of it is escaped."""

import html
import re
import textwrap
import unicodedata
from collections.abc import Sequence
from itertools import groupby

import attrs

_WIDTH = 100


@attrs.frozen
class Block:
    kind: str
    """ "title", "heading", "paragraph" or "item". For HTML, any key of `_HTML_BLOCKS`."""
    text: str
    label: str = ""
    gist: str = ""
    """For a game: the same in plain words, which lessons show."""


@attrs.frozen(repr=False)
class Document:
    blocks: tuple[Block, ...] = ()

    def __repr__(self) -> str:
        title = next((block.text for block in self.blocks if block.kind == "title"), "no title")
        return f"<document: {title}>"

    def _repr_html_(self) -> str:
        return self.to_html()

    def to_html(self) -> str:
        """A part of a page. The classes keep a notebook from reading a $ as mathematics."""
        parts = []
        for is_listed, blocks in groupby(self.blocks, lambda own: own.kind in _LISTED):
            body = "\n".join(map(_html, blocks))
            parts.append(f"<ul>{body}</ul>" if is_listed else body)
        return '<div class="tex2jax_ignore mathjax_ignore">' + "\n".join(parts) + "</div>"

    def __str__(self) -> str:
        lines: list[str] = []
        for block in self.blocks:
            text = f"{block.label} {block.text}".strip()
            if block.kind == "item":
                lines += wrapped(text, "    - ")
            elif block.kind == "paragraph":
                lines += ["", *wrapped(text, "  ")]
            else:
                lines += [
                    "",
                    text,
                    ("=" if block.kind == "title" else "-") * min(len(text), _WIDTH),
                ]
        return "\n".join(lines[1:])

    def with_before(self, place: Block, added: Sequence[Block]) -> "Document":
        blocks: list[Block] = []
        for block in self.blocks:
            blocks += [*added, block] if block == place else [block]
        return Document(tuple(blocks))

    def to_latex(self) -> str:
        lines = [
            r"\documentclass{article}",
            r"\usepackage[T1]{fontenc}",
            r"\begin{document}",
            r"\sloppy",
        ]
        in_list = False
        for block in self.blocks:
            if in_list != (block.kind == "item"):
                in_list = not in_list
                lines.append(r"\begin{itemize}" if in_list else r"\end{itemize}")
            label = rf"\textbf{{{_latex(block.label)}}} " if block.label else ""
            lines.append(_LATEX_BLOCKS[block.kind] % f"{label}{_latex(block.text)}")
        return "\n".join([*lines, *[r"\end{itemize}"] * in_list, r"\end{document}"])


def wrapped(text: str, first: str) -> list[str]:
    indent = " " * len(first)
    # A hyphen may be in an option or a name.
    return textwrap.wrap(
        text, _WIDTH, initial_indent=first, subsequent_indent=indent, break_on_hyphens=False
    )


def _html(block: Block) -> str:
    text = html.escape(block.text)
    if block.kind != "code":
        text = re.sub("`([^`]+)`", r"<code>\1</code>", text)
    label = f"<b>{html.escape(block.label)}</b> " if block.label else ""
    return _HTML_BLOCKS[block.kind] % f"{label}{text}"


def _latex(text: str) -> str:
    def markup(match: re.Match[str]) -> str:
        if match["name"]:
            return rf"\texttt{{{''.join(map(_character, match['name']))}}}"
        if match["exponent"]:
            return f"$2^{{{match['exponent']}}}$"
        if match["against"]:
            return rf"$\mathrm{{Adv}}_{{\mathrm{{{match['against']}}}}}$"
        return _character(match[0])

    pattern = r"`(?P<name>[^`]+)`|2\^(?P<exponent>-?\d+(?:\.\d+)?)|Adv_(?P<against>[A-Za-z-]+)|."
    return re.sub(pattern, markup, text, flags=re.DOTALL)


def _character(char: str) -> str:
    if char in _SPECIAL:
        return _SPECIAL[char]
    if char in "αβγδεζηθικλμνξπρστυφχψω":
        return f"$\\{unicodedata.name(char).split()[-1].lower().replace('lamda', 'lambda')}$"
    return char if char.isascii() and char.isprintable() else "?"


_LISTED = ("item", "finding", "witness")
_HTML_BLOCKS = {
    "title": "<h3>%s</h3>",
    "heading": "<h4>%s</h4>",
    "paragraph": "<p>%s</p>",
    "note": "<p><i>%s</i></p>",
    "code": '<pre style="white-space: pre-wrap">%s</pre>',
    "item": "<li>%s</li>",
    "finding": "<li><b>%s</b></li>",
    "witness": '<li style="list-style: none; overflow-wrap: anywhere">%s</li>',
}
_LATEX_BLOCKS = {
    "title": r"\section*{%s}",
    "heading": r"\subsection*{%s}",
    "paragraph": "\n" + r"\medskip\noindent %s",
    "item": r"\item{} %s",
}
_SPECIAL = {
    **{char: f"\\{char}" for char in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "·": r"$\cdot$",
    "−": "$-$",
    "≤": r"$\le$",
    "²": "$^2$",
    "…": r"\dots{}",
}
