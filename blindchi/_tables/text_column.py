"""A column of text, gathered a chunk at a time. Values that repeat are held once."""

from typing import NamedTuple

import numpy as np
import polars as pl

from blindchi._tables.distinct import Indices, distinct
from blindchi._tables.table import Integers

_SAMPLE_ROWS = 1024


class Factorised(NamedTuple):
    """Text as its distinct values, and the index of each row's value."""

    spellings: pl.Series
    spelling_of: Indices


class TextColumn(NamedTuple):
    """Each row's value is spellings[codes[row]]. Without codes, it is spellings[row]."""

    spellings: pl.Series
    codes: Indices | None = None

    @property
    def rows(self) -> int:
        return len(self.spellings if self.codes is None else self.codes)

    def expanded(self) -> pl.Series:
        """A value for each row."""
        return self.spellings if self.codes is None else self.spellings.gather(self.codes)


def factorise(values: pl.Series) -> Factorised:
    spellings = values.unique(maintain_order=True)
    return Factorised(spellings, values.cast(pl.Enum(spellings)).to_physical().to_numpy())


def factorise_integers(array: Integers) -> Factorised:
    """Only the distinct values are spelt out."""
    values, _, value_of = distinct(array)
    return Factorised(pl.Series(values).cast(pl.String), value_of)


def compact(values: pl.Series) -> TextColumn:
    """Hold each value once, if the first rows suggest that most of them repeat."""
    sample = values.head(_SAMPLE_ROWS)
    if len(sample) < _SAMPLE_ROWS or 2 * sample.n_unique() >= _SAMPLE_ROWS:
        return TextColumn(values)
    spellings, codes = factorise(values)
    return TextColumn(spellings, codes)


def from_texts(texts: list[str]) -> TextColumn:
    return compact(pl.Series(texts, dtype=pl.String))


def spelt_out(array: Integers) -> TextColumn:
    """For a chunk of whole numbers in a column that holds text too."""
    return TextColumn(*factorise_integers(array))


def concatenate(chunks: list[TextColumn]) -> pl.Series:
    """Join chunks into an Enum, which takes a byte a row for up to 255 values.

    If few values repeat, an Enum would save nothing, and the result is plain text.
    """
    sizes = [len(chunk.spellings) for chunk in chunks]
    if 2 * sum(sizes) > sum(chunk.rows for chunk in chunks):
        return pl.concat([chunk.expanded() for chunk in chunks])
    spellings, indices = factorise(pl.concat([chunk.spellings for chunk in chunks]))
    # For each chunk, where its own spellings are among the whole column's.
    lookups = np.split(indices, np.cumsum(sizes[:-1], dtype=int))
    codes = [
        lookup if chunk.codes is None else lookup.take(chunk.codes)
        for lookup, chunk in zip(lookups, chunks, strict=True)
    ]
    return spellings.cast(pl.Enum(spellings)).gather(np.concatenate(codes))
