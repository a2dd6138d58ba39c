"""Which encoding a text file is in, and whether it is too long to be worth parsing."""

import codecs
import re
from typing import BinaryIO

import numpy as np

from blindchi._base.errors import UsageError, notify
from blindchi._tables.table import ReadOptions, check_size

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_SAMPLE = 1 << 16


def encoding_of(source: str, file: BinaryIO, request: ReadOptions) -> str:
    """Reads the whole file once, which is far quicker than parsing it."""
    given, start = request.encoding, file.read(_SAMPLE)
    beyond_ascii, feeds, returns, block = b"", 0, 0, start
    marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), None)
    while block:
        octets = np.frombuffer(block, np.uint8)
        feeds += int(np.count_nonzero(octets == ord("\n")))
        returns += int(np.count_nonzero(octets == ord("\r")))
        check_size(source, max(feeds, returns) - 1, 1)
        if len(beyond_ascii) < _SAMPLE and not block.isascii():
            beyond_ascii += b"".join(ln for ln in block.splitlines(True) if not ln.isascii())
        block = file.read(1 << 22) + file.readline(_SAMPLE)
    file.seek(0)
    if given is not None:
        try:
            "".encode(given)
        except (LookupError, ValueError):
            raise UsageError(f"{given!r} is no encoding. Try cp1252, cp1251 or gbk.") from None
    if marked:
        return marked
    if 4 * start.count(0) > len(start):
        return given or ("utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be")
    # A legacy code page is hardly ever valid UTF-8, so a file that mostly is, is a damaged one.
    text = beyond_ascii.decode(errors="replace")
    if len(re.findall("[^\0-\x7f\ufffd]", text)) >= text.count("\ufffd"):
        return "utf-8"
    if given is None:
        given = _guess(beyond_ascii[:_SAMPLE].rpartition(b"\n")[0] or beyond_ascii[:_SAMPLE])
        if not request.may_guess:
            raise UsageError(
                f"{source} is not UTF-8, and ε does not cover a guess made from its rows. "
                f"Pass --encoding: it may be {given}."
            )
        notify(f"{source} is not UTF-8, and is read as {given}. If it is not, pass --encoding")
    return given


def _guess(sample: bytes) -> str:
    runs = re.findall(rb"[\x80-\xff]+", sample)
    # Accents come singly, and other scripts in runs. Detectors do badly on a few accents.
    if sum(map(len, runs)) < 1.5 * len(runs) and not re.search(rb"[\x81\x8d\x8f\x90\x9d]", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    usual = ["cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"]
    usual += ["cp874", "cp932", "cp949", "gb18030", "big5", "mac_roman", "cp850"]
    best = from_bytes(sample, cp_isolation=usual).best()
    return best.encoding if best else "latin-1"
