"""What a table of binary columns costs, from counts of products and three measured prices."""

from typing import NamedTuple

from running import Shape

from blindchi.backends.arithmetic.bucket_sums import batches
from blindchi.engine.parallel.chunking import _SUM_BATCHES, _SUM_ROWS
from blindchi.spec.protocols.contingency import layout as _layout

POWER = 2048 * 7 // 6
"""The products in one full exponentiation."""


class Prices(NamedTuple):
    start: float
    half: float
    """A product mod p²."""
    full: float
    """A product mod N²."""
    value: float
    """All else, for each value in Felix's table."""


def layout_of(shape: Shape) -> _layout.Layout:
    sizes = _layout.Shape(shape.rows, 2, [2] * shape.columns)
    return _layout.choose_layout(sizes, _layout.Tuning(40, 68, 0), 2047)


def seconds(shape: Shape, prices: Prices) -> float:
    layout, columns = layout_of(shape), shape.columns
    chunk = layout.blocks // -(-layout.blocks // _SUM_ROWS)
    passes = [*batches(layout.groups, chunk)]
    per_block = (
        sum(1 + 2 * 2 ** len(digits) / chunk for digits in passes) + len(passes) / _SUM_BATCHES
    )
    full = layout.blocks * per_block + columns * (layout.K * layout.w + 2.5 * POWER)
    half = 2 * (104 * (layout.blocks + 6 * columns + 1024) + columns * POWER)
    return (
        prices.start + half * prices.half + full * prices.full + shape.rows * columns * prices.value
    )


def traffic(shape: Shape) -> int:
    return 512 * (layout_of(shape).blocks + 8 * shape.columns)
