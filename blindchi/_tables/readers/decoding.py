"""A delimited file as text, in one pass if it is plain ASCII."""

from typing import BinaryIO, Self, TextIO

from blindchi._base.errors import UsageError
from blindchi._tables.readers.charset import SAMPLE_BYTES, encoding_of
from blindchi._tables.readers.lines import open_text
from blindchi._tables.table import ReadOptions


class Decoded:
    """Finding a file's encoding takes a pass of its own, the *survey*, which also counts lines.

    ASCII reads alike in every encoding that could be guessed. So the survey waits until something
    else turns up.
    """

    def __init__(self, source: str, file: BinaryIO, options: ReadOptions) -> None:
        self._source = source
        self._file = file
        self._options = options
        self._is_surveyed = False
        self._text: TextIO | None = None

    def __enter__(self) -> Self:
        start = self._file.read(SAMPLE_BYTES)
        self._file.seek(0)
        if self._options.encoding is not None or not _is_plain(start):
            self.survey()
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        try:
            if isinstance(error, UsageError):
                self.survey()  # What is wrong with the whole file comes before any one line.
        finally:
            (self._text or self._file).close()

    @property
    def encoding(self) -> str:
        return self._text.encoding if self._text else "utf-8"

    def survey(self) -> None:
        if self._is_surveyed:
            return
        self._is_surveyed = True
        place = self._file.tell()
        self._file.seek(0)
        encoding = encoding_of(self._source, self._file, self._options)
        self._file.seek(place)
        self._text = open_text(self._file, encoding)

    def read(self, size: int) -> str:
        if self._text:
            return self._text.read(size)
        data = self._file.read(size)
        if _is_plain(data):
            return data.decode()
        self._survey_from(data)
        return self.read(size)

    def readline(self, size: int) -> str:
        if self._text:
            return self._text.readline(size)
        data = self._file.readline(size)
        is_one_line = b"\r" not in data.removesuffix(b"\r\n")
        if is_one_line and _is_plain(data):
            return data.decode()
        self._survey_from(data)
        return self.readline(size)

    def _survey_from(self, unread: bytes) -> None:
        self._file.seek(self._file.tell() - len(unread))
        self.survey()


def _is_plain(data: bytes) -> bool:
    return data.isascii() and b"\0" not in data
