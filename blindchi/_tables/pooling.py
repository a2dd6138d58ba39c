"""A column with its small levels pooled, so that each has rows enough for p to be trusted."""

from collections.abc import Iterable

import numpy as np

from blindchi._tables.coding.column import Codes
from blindchi._tables.distinct import counts_of

_Group = list[int]


def smallest_level(codes: Codes) -> int:
    """The rows of the smallest level that has any."""
    sizes = counts_of(codes)
    return int(sizes[sizes > 0].min())


def pooled(codes: Codes, ordered: int, fewest: int) -> Codes:
    """New codes from 0, each in `fewest` rows or more. The first `ordered` levels have an order.

    A small one of those joins its neighbours. Any other small ones go together, and then with the
    commonest level if they are still too few.
    """
    sizes = counts_of(codes).tolist()

    def size(group: _Group) -> int:
        return sum(sizes[level] for level in group)

    def in_runs(groups: Iterable[_Group]) -> list[_Group]:
        runs: list[_Group] = []
        for group in groups:
            if runs and size(runs[-1]) < fewest:
                runs[-1] += group
            else:
                runs.append([*group])
        if len(runs) > 1 and size(runs[-1]) < fewest:
            runs[-2:] = [runs[-2] + runs[-1]]
        return runs

    alone = [[level] for level in range(len(sizes))]
    groups = in_runs(alone[:ordered]) + alone[ordered:]
    large = [group for group in groups if size(group) >= fewest]
    small = [group for group in groups if size(group) < fewest]
    rest = [level for group in small for level in group]
    if not large:  # All together would leave nothing to compare.
        large = in_runs(sorted(small, key=size, reverse=True))
    elif size(rest) >= fewest:
        large.append(rest)
    else:
        max(large, key=size).extend(rest)

    new_code = np.zeros(len(sizes), codes.dtype)
    for code, group in enumerate(large):
        new_code[group] = code
    return new_code.take(codes)
