"""A column of text, gathered a chunk at a time. Values that repeat are held once."""

from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

Places = NDArray[np.integer[Any]]

_SAMPLE = 1024


class TextColumn(NamedTuple):
    """Each row's value is spellings[codes[row]]. Without codes, it is spellings[row]."""

    spellings: pl.Series
    codes: Places | None = None

    def compact(self) -> "TextColumn":
        repeats = len(head := self.spellings.head(_SAMPLE)) == _SAMPLE > 2 * head.n_unique()
        return TextColumn(*spelt(self.spellings)) if repeats else self


def spelt(cells: pl.Series) -> tuple[pl.Series, Places]:
    """The distinct values of some text, in order of appearance, and which one each row has."""
    spellings = cells.unique(maintain_order=True)
    return spellings, cells.cast(pl.Enum(spellings)).to_physical().to_numpy()


def joined(chunks: list[TextColumn]) -> pl.Series:
    """An Enum, which takes a byte a row for up to 255 values; or plain text, if few repeat."""
    rows = sum(len(spellings if codes is None else codes) for spellings, codes in chunks)
    if 2 * sum(len(chunk.spellings) for chunk in chunks) > rows:
        return pl.concat([s if codes is None else s.gather(codes) for s, codes in chunks])
    spellings, places = spelt(pl.concat([chunk.spellings for chunk in chunks]))
    own = np.split(places, np.cumsum([len(chunk.spellings) for chunk in chunks[:-1]], dtype=int))
    codes = [p if c.codes is None else p.take(c.codes) for p, c in zip(own, chunks, strict=True)]
    return spellings.cast(pl.Enum(spellings)).gather(np.concatenate(codes))
