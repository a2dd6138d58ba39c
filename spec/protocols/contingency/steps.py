"""Each party's plaintext steps in `contingency`. A table is a list of rows, levels × classes."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import islice

import numpy as np

from blindchi.spec import Ints, Table
from blindchi.spec.protocols.chi_squared import Tables, totals
from blindchi.spec.protocols.contingency.layout import Layout

RESULT_BITS = 48


def indicator_blocks(layout: Layout, c: Ints) -> Ints:
    """For each class but the last: a 1 for each row in that class, and a 0 for the others. Each K
    rows are packed into a block, with the first of them in slot 0, the next in slot 1 and so on.
    """
    K, w, last = layout.K, layout.w, layout.shape.classes - 1
    rows = np.pad(c, (0, -len(c) % K), constant_values=last).reshape(-1, K)
    blocks: list[int] = []
    for j in range(last):
        octets = np.zeros((len(rows), K * w // 8 + 1), np.uint8)
        for s in range(K):
            octets[:, s * w // 8] |= (rows[:, s] == j).astype(np.uint8) << s * w % 8
        blocks += [int.from_bytes(block.tobytes(), "little") for block in octets]
    return blocks


def levels_by_position(layout: Layout, f: Table) -> Table:
    """Felix's values, arranged to match the packing. For each column there are K lists: the first
    has the first row of every block, the second has the second row, and so on.

    The padding's level is of no account, as Carol's slots there are empty.
    """
    by_position = np.empty((len(f), layout.K, layout.blocks), f.dtype)
    padded = np.zeros(layout.blocks * layout.K, f.dtype)
    for positions, column in zip(by_position, f, strict=True):
        padded[: len(column)] = column
        positions[:] = padded.reshape(-1, layout.K).T
    return by_position.reshape(-1, layout.blocks)


def carols_tables(layout: Layout, c: Ints, replies: Ints) -> Tables:
    """Reads each masked count from slot K − 1, and any more from every K-th slot after it. Those
    leave out the last value and the last class. For each class j but the last, she fills in the
    last value so that the class adds up to C_j. Then she fills in the last class so that each value
    adds up to 0.

    With `felixs_tables`, this keeps O = y − m in those too.
    """
    C = totals(c, layout.shape.classes)
    return [_complete(inner, [0] * (len(inner) + 1), C) for inner in _inner(layout, replies)]


def felixs_tables(layout: Layout, f: Table, masks: Ints) -> Tables:
    """Reads each mask from the same slot as Carol read its count. For each class but the last, he
    fills in the last value so that the class adds up to 0. Then he fills in the last class so that
    each value i adds up to −R_i. In her table less his, those classes then add up to C_j and the
    values to R_i, which leaves only the true counts to fill the rest.
    """
    return [
        _complete(inner, [-R for R in totals(column, len(inner) + 1)], [0] * layout.shape.classes)
        for column, inner in zip(f, _inner(layout, masks), strict=True)
    ]


def class_weights(layout: Layout, c: Ints) -> Ints:
    """For each class j, 2^b / C_j, rounded to the nearest whole number."""
    return _weights(layout, c, layout.shape.classes)


def level_weights(layout: Layout, f: Table) -> Ints:
    """For each value i of each column, 2^b / R_i, rounded to the nearest whole number."""
    columns = zip(f, layout.shape.levels, strict=True)
    return [u for column, levels in columns for u in _weights(layout, column, levels)]


def weighted_squares(v: Ints, y: Tables) -> Ints:
    """For each value i, the sum of v_j·y_ij² over the classes j."""
    return [sum(v[j] * cell**2 for j, cell in enumerate(row)) for table in y for row in table]


def weighted_cells(v: Ints, y: Tables) -> Ints:
    """v_j·y_ij for each value i, and in it for each class j."""
    return [v[j] * cell for table in y for row in table for j, cell in enumerate(row)]


def masks_by_cell(u: Ints, m: Tables) -> Ints:
    """u_i·m_ij for each value i, and in it for each class j."""
    rows = (row for table in m for row in table)
    return [u_i * cell for u_i, row in zip(u, rows, strict=True) for cell in row]


def squares_by_class(u: Ints, m: Tables) -> Ints:
    """For each column and class j, the sum of u_i·m_ij² over the values i."""
    weights, sums = iter(u), list[int]()
    for table in m:
        own = list(islice(weights, len(table)))
        for cells in zip(*table, strict=True):
            sums.append(sum(u_i * cell**2 for u_i, cell in zip(own, cells, strict=True)))
    return sums


def to_fixed_point(chi2: list[Fraction], layout: Layout) -> Ints:
    """The X that exact weights would give."""
    return [round((1 + value / layout.shape.n) * (1 << 2 * layout.b)) for value in chi2]


def from_fixed_point(X: Ints, layout: Layout) -> list[Fraction]:
    """χ² = n·(X / 2^(2·b) − 1), from X with its noise. It is rounded to 48 binary places, which at
    the usual precision takes the noise away.
    """
    exact = (layout.shape.n * (Fraction(x, 1 << 2 * layout.b) - 1) for x in X)
    return [Fraction(round(value * 2**RESULT_BITS), 2**RESULT_BITS) for value in exact]


def tolerance(layout: Layout) -> Fraction:
    """How far the rounding of weights, the noise and the last rounding can move χ²."""
    inexact = Fraction(layout.shape.n << layout.noise_bits + 1, 1 << 2 * layout.b)
    return inexact + Fraction(1, 2 << RESULT_BITS)


def weight(b: int, total: int) -> int:
    """2^b over a total, rounded, and 0 for an empty one."""
    return total and ((2 << b) + total) // (2 * total)


def _weights(layout: Layout, codes: Ints | Table, size: int) -> list[int]:
    return [weight(layout.b, total) for total in totals(codes, size)]


def _inner(layout: Layout, replies: Ints) -> Iterator[list[list[int]]]:
    cells = iter(layout.cells(replies))
    for levels in layout.shape.levels:
        yield [list(islice(cells, layout.shape.classes - 1)) for _ in range(levels - 1)]


def _complete(inner: list[list[int]], by_level: Ints, by_class: Ints) -> list[list[int]]:
    """Add the last level, then the last class, so that rows and columns have these totals."""
    last = [total - sum(row[j] for row in inner) for j, total in enumerate(by_class[:-1])]
    return [[*row, total - sum(row)] for row, total in zip([*inner, last], by_level, strict=True)]
