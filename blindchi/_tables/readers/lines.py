"""A text file's lines, checked and counted, so that an error can say which line is at fault."""

import codecs
import io
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from typing import BinaryIO, Protocol, Self, TextIO

from blindchi._base.errors import UsageError

MAX_LINE = 1 << 23
"""In characters."""
_MANY_LINES = 1 << 21

# What cannot be decoded becomes a NUL, which no text has, so that the error can give its line.
codecs.register_error("blindchi", lambda error: ("\0", getattr(error, "end", 0)))


class Text(Protocol):
    @property
    def encoding(self) -> str: ...
    def read(self, size: int, /) -> str: ...
    def readline(self, size: int, /) -> str: ...


def open_text(file: BinaryIO, encoding: str) -> TextIO:
    return io.TextIOWrapper(file, encoding, errors="blindchi", newline="")


class Lines:
    """Iterates over a decoded file. Lines that were put back come before the rest."""

    def __init__(self, source: str, file: Text, if_long: Callable[[], None] | None = None) -> None:
        """`if_long` is called before reading on from many lines, and may refuse the file."""
        self.source = source
        self.taken = 0
        """The number of the last line that was handed out."""
        self.waiting: deque[str] = deque()
        """Lines that were read from the file and put back."""
        self.kept: list[str] | None = None
        """If it is a list, each line that is handed out is added to it."""
        self._file = file
        self._if_long = if_long

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> str:
        line = self.waiting.popleft() if self.waiting else self._read_line()
        if not line:
            raise StopIteration
        self.taken += 1
        if "\0" in line:
            raise UsageError(
                f"{self.source}, line {self.taken} is not {self._file.encoding.upper()} text. "
                "Mend that line, or save the file again as CSV UTF-8."
            )
        if len(line) >= MAX_LINE:
            raise UsageError(
                f"{self.source}, line {self.taken} is over the limit of 8 million characters."
            )
        if self.kept is not None:
            self.kept.append(line)
        return line

    def rewind(self, taken: Sequence[str]) -> None:
        """Go back over the last lines that were taken."""
        self.waiting.extendleft(reversed(taken))
        self.taken -= len(taken)

    def blocks(self, size: int) -> Iterator[str]:
        """The rest of the file, in blocks of about `size` characters that end with a line.

        Their lines are neither checked nor counted. Add them to `taken`, or put the block back.
        """
        while True:
            block = self._read(self._file.read, size) + self._read_line()
            if not block:
                return
            yield block

    def put_back(self, block: str) -> None:
        self.waiting.extend(io.StringIO(block, newline=""))

    def _read_line(self) -> str:
        return self._read(self._file.readline, MAX_LINE)

    def _read(self, read: Callable[[int], str], size: int) -> str:
        if self._if_long and self.taken > _MANY_LINES:
            self._if_long()
        try:
            return read(size)
        except UnicodeError:
            encoding = self._file.encoding
            raise UsageError(f"{self.source} is not {encoding} text. Check --encoding.") from None
