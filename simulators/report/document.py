"""A short document, as plain text or as LaTeX. It quotes the spec, so all of it is escaped."""

import re
import textwrap
import unicodedata
from collections.abc import Sequence

import attrs

_WIDTH = 100


@attrs.frozen
class Block:
    kind: str
    """ "title", "heading", "paragraph" or "item"."""
    text: str
    label: str = ""
    gist: str = ""
    """For a game: the same in plain words, which lessons show."""


@attrs.frozen
class Document:
    blocks: tuple[Block, ...] = ()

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
