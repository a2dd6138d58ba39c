"""Values such as -999, which files often hold in place of a missing one."""

import re
from collections.abc import Callable, Iterator
from functools import cache
from itertools import accumulate, product
from typing import Any

from blindchi._tables.coding.binning import Tally

_NINES = re.compile(r"9+(\.9+)?")
_MOST_AT_AN_END = 8


def sentinel_numbers(
    tally: Tally, spelt: Callable[[Any], str], as_number: Callable[[str], float]
) -> list[str]:
    """The repeated values of all nines that are far outside the rest. `spelt` takes a key."""

    @cache
    def number(place: int) -> float:
        return as_number(spelt(tally.keys[place]))

    def is_suspect(place: int) -> bool:
        return tally.rows[place] > 1 and bool(_NINES.fullmatch(f"{abs(number(place)):.15g}"))

    def as_an_option(place: int) -> str:
        text = spelt(tally.keys[place])
        return f"{number(place):.15g}" if "," in text else text

    places = range(len(tally.keys))
    ends = sorted({*places[:_MOST_AT_AN_END], *places[-_MOST_AT_AN_END:]})
    suspects = [place for place in ends if is_suspect(place)]
    cores = list(_cores(tally, number)) if suspects else []

    def is_outside(place: int, core: range) -> bool:
        # A 9 beside just one other value is too common to remark on.
        return place not in core and (len(core) > 1 or abs(number(place)) > 9)

    return [
        as_an_option(suspect)
        for suspect in suspects
        if any(is_outside(suspect, core) for core in cores)
    ]


def sentinel_integers(tally: Tally) -> list[str]:
    """`sentinel_numbers` where the keys are the values. Most columns are cleared at a glance."""
    values, rows = tally.keys.tolist(), tally.rows.tolist()
    least, greatest = values[0], values[-1]
    if least > -9 and greatest < 9:
        return []
    # With no gaps, only a bulk of one or two values can be far from the others.
    has_no_gaps = least >= 0 and greatest - least < len(values)
    if has_no_gaps and 4 * max(rows) <= sum(rows):
        return []
    return sentinel_numbers(tally, str, float)


def _cores(tally: Tally, number: Callable[[int], float]) -> Iterator[range]:
    """Each run of values that holds the bulk of the column, and is far from any others."""
    count = len(tally.keys)
    rows = int(tally.rows.sum())
    rows_below = [0, *accumulate(tally.rows[:_MOST_AT_AN_END].tolist())]
    rows_above = [0, *accumulate(tally.rows[::-1][:_MOST_AT_AN_END].tolist())]
    for below, above in product(range(_MOST_AT_AN_END + 1), repeat=2):
        core = range(below, count - above)
        if not core:
            continue
        rows_outside = rows_below[below] + rows_above[above]
        if 2 * len(core) <= count and 2 * rows_outside >= rows:
            continue
        least, greatest = number(core[0]), number(core[-1])
        far = (greatest - least) / 2
        is_apart_below = (
            not below or least - number(below - 1) > far or number(below - 1) < 0 <= least
        )
        is_apart_above = not above or number(core.stop) - greatest > far
        if is_apart_below and is_apart_above and (len(core) > 1 or count <= 3):
            yield core


def sentinel_dates(tally: Tally, spelt: Callable[[Any], str]) -> list[str]:
    """A repeated last day in the year 9999."""
    last = spelt(tally.keys[-1])
    has_the_year = re.search(r"(?<![\d.])9999(?!\d)|\d\.9999$", last)
    return [last] if has_the_year and tally.rows[-1] > 1 and len(tally.keys) > 1 else []
