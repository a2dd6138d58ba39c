"""Which encoding a text file is in, and whether it is too long to be worth parsing."""

import codecs
import re
from typing import BinaryIO

import numpy as np

from blindchi._base.errors import UsageError, Weight, notify
from blindchi._tables.table import ReadOptions, check_size

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_USUAL_CODE_PAGES = [
    *("cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp874", "cp932", "cp949", "gb18030", "big5", "mac_roman", "cp850"),
]
_UNDEFINED_IN_CP1252 = rb"[\x81\x8d\x8f\x90\x9d]"
SAMPLE_BYTES = 1 << 16
_BLOCK_BYTES = 1 << 22


def encoding_of(source: str, file: BinaryIO, options: ReadOptions) -> str:
    """The encoding that the bytes show, or else the one that the user gave, or else a guess."""
    start = file.read(SAMPLE_BYTES)
    non_ascii = _scan(source, start, file)
    file.seek(0)
    if options.encoding is not None:
        _check_encoding(options.encoding)
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if start.startswith(mark):
            return encoding
    if 4 * start.count(0) > len(start):  # In UTF-16, each ASCII character has a zero byte.
        return options.encoding or _utf16_byte_order(start)
    if _is_mostly_utf8(non_ascii):
        return "utf-8"
    if options.encoding is not None:
        return options.encoding
    guess = _guess_code_page(non_ascii)
    if not options.may_guess:
        raise UsageError(
            f"{source} is not UTF-8, and ε does not cover a guess made from its rows. "
            f"Pass --encoding: it may be {guess}."
        )
    text = f"{source} is not UTF-8, and is read as {guess}. If it is not, pass --encoding"
    notify(text, Weight.DECIDED)
    return guess


def _scan(source: str, start: bytes, file: BinaryIO) -> bytes:
    """Read on from `start` to the end, and give a sample of the lines that are not ASCII.

    Lines are counted on the way, which refuses a file that is too long far sooner than parsing.
    """
    non_ascii = b""
    line_feeds = 0
    carriage_returns = 0
    block = start
    while block:
        octets = np.frombuffer(block, np.uint8)
        line_feeds += int(np.count_nonzero(octets == ord("\n")))
        carriage_returns += int(np.count_nonzero(octets == ord("\r")))
        rows = max(line_feeds, carriage_returns) - 1  # One line is the header.
        check_size(source, rows, columns=1)
        if len(non_ascii) < SAMPLE_BYTES and not block.isascii():
            non_ascii += b"".join(
                line for line in block.splitlines(keepends=True) if not line.isascii()
            )
        block = file.read(_BLOCK_BYTES) + file.readline(SAMPLE_BYTES)
    return non_ascii


def _check_encoding(name: str) -> None:
    try:
        "".encode(name)
    except (LookupError, ValueError):
        raise UsageError(f"{name!r} is no encoding. Try cp1252, cp1251 or gbk.") from None


def _utf16_byte_order(start: bytes) -> str:
    zeros_come_second = start[1::2].count(0) > start[::2].count(0)
    return "utf-16-le" if zeros_come_second else "utf-16-be"


def _is_mostly_utf8(data: bytes) -> bool:
    """A legacy code page is hardly ever valid UTF-8, so such data is UTF-8, perhaps damaged."""
    text = data.decode(errors="replace")
    decoded = len(re.findall("[^\0-\x7f\ufffd]", text))
    failed = text.count("\ufffd")
    return decoded >= failed


def _guess_code_page(non_ascii: bytes) -> str:
    sample = non_ascii[:SAMPLE_BYTES]
    whole_lines, _, _ = sample.rpartition(b"\n")
    sample = whole_lines or sample
    # Accents come singly, and other scripts in runs. Detectors do badly on a few accents.
    runs = re.findall(rb"[\x80-\xff]+", sample)
    mostly_single = sum(map(len, runs)) < 1.5 * len(runs)
    if mostly_single and not re.search(_UNDEFINED_IN_CP1252, sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_USUAL_CODE_PAGES).best()
    return best.encoding if best else "latin-1"
