import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from blindchi._tables.pooling import pooled


def groups(sizes, ordered, fewest):
    codes = np.repeat(np.arange(len(sizes), dtype=np.uint8), sizes)
    new = pooled(codes, ordered, fewest)
    return sorted(np.unique(codes[new == code]).tolist() for code in range(new.max() + 1))


@pytest.mark.parametrize(
    ("sizes", "ordered", "expected"),
    [
        ([2, 50, 50, 3], 4, [[0, 1], [2, 3]]),
        ([6, 50, 60, 6], 0, [[0, 3], [1], [2]]),
        ([2, 50, 60, 3], 0, [[0, 2, 3], [1]]),
        ([50, 60, 20, 1], 3, [[0], [1, 3], [2]]),  # The last is for missing values.
        ([6, 6, 6, 6], 0, [[0, 1], [2, 3]]),
    ],
)
def test_where_a_small_level_goes(sizes, ordered, expected):
    assert groups(sizes, ordered, 10) == expected


@given(
    st.lists(st.integers(0, 40), min_size=1, max_size=12), st.integers(0, 12), st.integers(1, 32)
)
def test_no_level_is_split_and_none_is_left_small(sizes, ordered, fewest):
    sizes = [*sizes, fewest]
    found = groups(sizes, min(ordered, len(sizes)), fewest)
    assert sorted(np.concatenate(found)) == np.flatnonzero(sizes).tolist()
    assert min(sum(sizes[level] for level in group) for group in found) >= fewest
