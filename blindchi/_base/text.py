"""Plain text, for errors and for a terminal."""

import io
import unicodedata
from collections.abc import Iterable, Sequence

_BYTE_ORDER_MARK = "\ufeff"
_JOINERS = "\u200c\u200d"  # Some scripts cannot be spelt without them.


def printable(text: str) -> str:
    """Spell out whatever could move the cursor, recolour or reorder the text around it."""
    if text.isprintable():
        return text
    return "".join(ascii(char)[1:-1] if _is_control(char) else char for char in text)


def _is_control(char: str) -> bool:
    return unicodedata.category(char) in ("Cc", "Cf", "Cs", "Zl", "Zp") and char not in _JOINERS


def columns(rows: Sequence[Sequence[str]], sides: str) -> str:
    """Line cells up. `sides` has a < or a > for each column."""
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]

    def pad(cell: str, width: int, side: str) -> str:
        space = " " * (width - _width(cell))
        return cell + space if side == "<" else space + cell

    return "".join("  ".join(map(pad, row, widths, sides)).rstrip() + "\n" for row in rows)


def _width(text: str) -> int:
    """In a terminal's cells."""
    if text.isascii() and text.isprintable():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    import csv

    buffer = io.StringIO()
    csv.writer(buffer).writerows(rows)
    text = buffer.getvalue()
    # Without a byte-order mark, Excel reads anything beyond ASCII in the local code page.
    return text if text.isascii() else _BYTE_ORDER_MARK + text


def has_a_letter(text: str) -> bool:
    return any(char.isalpha() for char in text)


def size(count: int) -> str:
    if count < 1000:
        return f"{count} bytes"
    if count < 999_950:  # Any more would round to 1000.0 kB.
        return f"{count / 1e3:.1f} kB"
    return f"{count / 1e6:,.1f} MB"


def suggestion(name: str, known: Iterable[str]) -> str:
    """A hint at the nearest known name, or nothing."""
    import difflib

    folded = {other.casefold(): other for other in known}
    nearest = difflib.get_close_matches(name.casefold(), folded, 1)
    return f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""


def listing(names: Iterable[str], most: int = 5) -> str:
    quoted = [repr(name) for name in names]
    rest = f" and {len(quoted) - most:,} more" if len(quoted) > most else ""
    return ", ".join(quoted[:most]) + rest


def count(number: int, noun: str) -> str:
    if number == 1:
        return f"1 {noun}"
    ending = "es" if noun.endswith(("s", "sh")) else "s"
    return f"{number:,} {noun}{ending}"
