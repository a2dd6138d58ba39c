"""How a data frame labels its columns and its rows."""

from collections.abc import Sequence
from typing import Any

from blindchi._tables.table import clean


def as_one_label(frame: Any, names: Sequence[str]) -> Sequence[str]:
    """A tuple is several columns, unless the frame has a column that is labelled by it."""
    for label in frame.keys() if hasattr(frame, "keys") and names else ():
        if isinstance(label, tuple) and [clean(str(part)) for part in label] == list(names):
            return [clean(str(label))]
    return names


def indexes_differ(first: Any, second: Any) -> bool:
    """Whether both tables are from pandas, and label their rows differently."""
    both_pandas = hasattr(first, "iloc") and hasattr(second, "iloc")
    return both_pandas and not first.index.equals(second.index)
