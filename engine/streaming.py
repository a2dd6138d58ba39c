"""Bytes that come a piece at a time, so that a long message is used while it is still made."""

from collections.abc import Iterable, Iterator

PIECE = 1 << 18
"""About how many bytes are made, or read, at a time."""


class ByteStream:
    """A known number of bytes, to be gone through once."""

    def __init__(self, size: int, pieces: Iterable[bytes]) -> None:
        self._size = size
        self._pieces = iter(pieces)

    def __len__(self) -> int:
        return self._size

    def __iter__(self) -> Iterator[bytes]:
        return self._pieces


class Reader:
    """Cuts pieces again, to the sizes asked for."""

    def __init__(self, pieces: Iterable[bytes]) -> None:
        self._pieces = iter(pieces)
        self._rest = memoryview(b"")

    def pieces(self, size: int) -> Iterator[bytes]:
        """The next `size` bytes as they come, or fewer if the pieces end."""
        while size:
            if not self._rest:
                piece = next(self._pieces, None)
                if piece is None:
                    return
                self._rest = memoryview(piece)
            taken = self._rest[:size]
            self._rest = self._rest[size:]
            size -= len(taken)
            yield bytes(taken)

    def read(self, size: int) -> bytes:
        return b"".join(self.pieces(size))
