"""What Carol has already, as arrays, and what fitting a model to it gives."""

from collections.abc import Sequence
from typing import NamedTuple

import attrs

from blindchi._tables.coding.column import Floats
from blindchi._tables.table import Rows


@attrs.frozen(eq=False, repr=False)
class Known:
    """Every array has an entry for each row."""

    label: Floats
    """An amount, or the code of a class."""
    categories: Sequence[Floats] = ()
    """The codes of each of her columns. In one of numbers, they tell the rows that have none."""
    numbers: Sequence[Floats] = ()
    """Those of her columns that are cut into bins, with NaN where there is none."""
    predictions: Sequence[Floats] = ()
    """Her model's: a probability for each class, or one amount."""

    def at(self, places: Rows) -> "Known":
        parts = (self.categories, self.numbers, self.predictions)
        return Known(self.label[places], *([array[places] for array in own] for own in parts))


class Fit(NamedTuple):
    vectors: Floats
    """What is left to predict, with a row for each vector."""
    terms: int = 0
    """How many rows' worth the model has used up."""
    quality: float | None = None
    """Its AUC for two classes, or the share of an amount's variance that it explains."""
    closeness: float = 0
    """The like, on the rows that it was fitted to, and for the class that it fits worst."""
