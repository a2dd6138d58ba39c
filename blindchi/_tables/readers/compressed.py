"""Compressed files. Each is measured before it is read, and nothing is unpacked to disk."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import BinaryIO, cast

from blindchi._base.errors import UsageError
from blindchi._base.text import listing
from blindchi._tables.readers.formats import Format

MAX_UNPACKED_BYTES = 1 << 30
MAX_RATIO = 100
ANY_RATIO_BYTES = 1 << 27
_BLOCK_BYTES = 1 << 20

_STREAMS: Mapping[Format, Callable[[BinaryIO], io.BufferedIOBase]] = {
    Format.GZIP: lambda file: gzip.GzipFile(fileobj=file),
    Format.BZIP2: bz2.BZ2File,
    Format.XZ: lzma.LZMAFile,
}
_DAMAGE = (EOFError, OSError, lzma.LZMAError, zlib.error, zipfile.BadZipFile)
_OTHER_WORKBOOKS = {
    "xl/workbook.bin": "a binary workbook (xlsb)",
    "content.xml": "an OpenDocument file",
    "Index/Document.iwa": "a Numbers file",
}


def most_unpacked(file: BinaryIO, at_any_ratio: int) -> int:
    packed = file.seek(0, io.SEEK_END)
    file.seek(0)
    return min(MAX_UNPACKED_BYTES, max(at_any_ratio, MAX_RATIO * packed))


def is_a_workbook(source: str, file: BinaryIO) -> bool:
    try:
        with zipfile.ZipFile(file) as archive:
            names = archive.namelist()
    except (*_DAMAGE, ValueError, NotImplementedError):
        raise UsageError(
            f"{source} is not a readable xlsx workbook or zip file. Save or copy it again."
        ) from None
    for name, description in _OTHER_WORKBOOKS.items():
        if name in names:
            raise UsageError(f"{source} is {description}. Save it as xlsx or CSV.")
    return "[Content_Types].xml" in names


@contextmanager
def unpacked(source: str, file: BinaryIO, kind: Format) -> Iterator[BinaryIO]:
    """The content, as a file that unpacks as it is read."""
    limit = most_unpacked(file, ANY_RATIO_BYTES)
    try:
        stream = _only_member(source, file) if kind is Format.ZIP else _STREAMS[kind](file)
        _check_size(source, stream, limit)
    except _DAMAGE:
        raise UsageError(
            f"{source} is a damaged or incomplete {kind.name.lower()} file. Copy it again."
        ) from None
    with stream:
        stream.seek(0)
        yield cast("BinaryIO", stream)


def _check_size(source: str, stream: io.BufferedIOBase, limit: int) -> None:
    """By unpacking it, as a size that a file declares may be false."""
    size = 0
    while block := stream.read(_BLOCK_BYTES):
        size += len(block)
        if size > limit:
            raise UsageError(
                f"{source} unpacks to more than {limit / 1e6:,.0f} MB, over the limit of 1 GiB or "
                f"{MAX_RATIO} times its size. If you trust it, unpack it first."
            )


def _only_member(source: str, file: BinaryIO) -> io.BufferedIOBase:
    archive = zipfile.ZipFile(file)
    members = [
        member for member in archive.infolist() if not member.is_dir() and not _is_litter(member)
    ]
    if len(members) != 1:
        held = listing(member.filename for member in members) or "no file"
        raise UsageError(f"{source} holds {held}, and not one table. Unpack it first.")
    [member] = members
    is_encrypted = member.flag_bits & 1
    # zipfile bounds the memory of no other method.
    if is_encrypted or member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise UsageError(
            f"{source} has a password, or a rare kind of compression. Unpack it first."
        )
    return cast("io.BufferedIOBase", archive.open(member))


def _is_litter(member: zipfile.ZipInfo) -> bool:
    """Such as macOS adds."""
    return member.filename.startswith("__MACOSX/") or member.filename.endswith(".DS_Store")
