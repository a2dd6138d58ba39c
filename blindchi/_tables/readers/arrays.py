"""NumPy arrays of whole numbers, kept as they are. `frames` reads every other table in memory."""

from collections.abc import Mapping
from typing import TypeGuard

import numpy as np

from blindchi._tables.table import Integers, RawTable, ReadOptions, Unit, check_size

_WHOLE_KINDS = "biu"  # NumPy's letters for booleans, and for integers of both kinds.
_BLOCK_BYTES = 1 << 14
_MIN_BLOCK_ROWS = 64


def read_integers(source: str, values: object, options: ReadOptions) -> RawTable | None:
    """None unless it is such an array, or a mapping of them that are all of one length."""
    if isinstance(values, Mapping):
        columns = list(values.values())
        if not all(_is_whole(column) and column.ndim == 1 for column in columns):
            return None
        if len({len(column) for column in columns}) != 1:
            return None
        rows = len(columns[0])
        positions = options.positions(source, [str(name) for name in values])
        check_size(source, rows, len(positions))
        wanted = [np.ascontiguousarray(columns[position]) for position in positions.values()]
    elif _is_whole(values) and values.ndim in (1, 2):
        rows = len(values)
        matrix = values.reshape(rows, -1)
        positions = options.positions(source, [str(k + 1) for k in range(matrix.shape[1])])
        check_size(source, rows, len(positions))
        wanted = _columns_of(matrix, list(positions.values()))
    else:
        return None

    arrays = dict(zip(positions, wanted, strict=True))
    return RawTable(
        source=source,
        columns=arrays,
        lines=np.arange(rows),
        blank=np.zeros(rows, np.bool_),
        unit=Unit.ROW,
        typed={name for name, array in arrays.items() if array.dtype != np.bool_},
    )


def _is_whole(values: object) -> TypeGuard[Integers]:
    """A subclass, such as a masked array, may mean more than its numbers."""
    if type(values) is not np.ndarray:
        return False
    return values.dtype.kind in _WHOLE_KINDS and values.dtype.isnative and values.size > 0


def _columns_of(matrix: Integers, positions: list[int]) -> list[Integers]:
    """Each is contiguous, as a pass over a column that is not would read the whole matrix."""
    if matrix[:, 0].flags.contiguous:
        return [matrix[:, position] for position in positions]
    columns = np.empty((len(positions), len(matrix)), matrix.dtype)
    block_rows = max(_MIN_BLOCK_ROWS, _BLOCK_BYTES // matrix[0].nbytes)  # To stay in the cache.
    chosen = slice(None) if len(positions) == matrix.shape[1] else np.array(positions, np.intp)
    for start in range(0, len(matrix), block_rows):
        block = slice(start, start + block_rows)
        columns[:, block] = matrix[block, chosen].T
    return list(columns)
