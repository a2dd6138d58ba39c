"""Which columns identify a table's rows. `ids` reads them."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from blindchi._tables.table import RawTable

if TYPE_CHECKING:
    import polars as pl


class Mangling(NamedTuple):
    """A way in which two files may spell one ID differently."""

    ids_that: str
    """As in "IDs that end in .0"."""
    mend: Callable[["pl.Series"], "pl.Series"]


class Key(NamedTuple):
    """The columns that identify a row, and how they are read."""

    columns: Sequence[str]
    folds: bool = False
    """Whether --fold-ids is given."""
    mends: Sequence[Mangling] = ()
    """Those that follow any folding."""
    drop_duplicates: bool = False
    not_missing: Sequence[str] = ()


class Keyed(NamedTuple):
    table: RawTable
    key: Key

    def with_mends(self, mends: Sequence[Mangling]) -> "Keyed":
        return Keyed(self.table, self.key._replace(mends=[*self.key.mends, *mends]))
