"""`leakage`."""

import json
import re
from argparse import Namespace
from decimal import Decimal
from fractions import Fraction
from itertools import islice

from blindchi._base.errors import UsageError
from blindchi._base.limits import MAX_ROWS
from blindchi._base.text import columns, count
from blindchi._cli.scoring import chosen
from blindchi._results.thresholds import UNIT, Thresholds
from blindchi._scoring.settings import Settings
from blindchi.simulators.attacks.output_leakage import count_between, tables_between

_MOST_LISTED = 40


def leakage(options: Namespace) -> None:
    sizes = re.fullmatch(r" *([0-9]{1,9}) *, *([0-9]{1,9}) *", options.totals)
    totals = (int(sizes[1]), int(sizes[2])) if sizes else (0, 0)
    if min(totals) < 1 or sum(totals) > MAX_ROWS:
        raise UsageError(
            "--totals takes the rows in each of two classes, as in 60,40. "
            f"Each needs one or more, and the limit is {MAX_ROWS:,} in all."
        )
    low, high = _interval(options.chi2)
    found = count_between(totals, low, high)
    possible = (totals[0] + 1) * (totals[1] + 1) - 2
    tables = list(islice(tables_between(totals, low, high), _MOST_LISTED))
    ladder = Settings(by_position=True, protocol="level", **chosen(options)).rungs
    rungs, left = _under_level(totals, (low + high) / 2, ladder)
    if options.json:
        level = {"thresholds": len(ladder), "reached": rungs, "count": left}
        exact = {"format": 1, "possible": possible, "count": found, "tables": tables}
        print(json.dumps(exact | {"level": level}))
        return
    print(f"{count(found, 'table')} of the {possible:,} with these totals can give that result.")
    print(f"Under level, {left:,} can: it reaches {rungs} of the thresholds at {ladder}.")
    if tables:
        header = ["f=0,c=0", "f=0,c=1", "f=1,c=0", "f=1,c=1"]
        rows = [[str(cell) for row in table for cell in row] for table in tables]
        print(f"\n{columns([header, *rows], '>>>>')}", end="")
        print(f"and {found - len(tables):,} more\n" * (found > len(tables)), end="")
        print("\nTables come in pairs that differ only by swapping the feature's two values.")


def _under_level(totals: tuple[int, int], chi2: Fraction, ladder: Thresholds) -> tuple[int, int]:
    """How many thresholds χ² reaches, and how many tables reach just as many."""
    rows = sum(totals)
    least = [Fraction(k, UNIT) for k in [0, *ladder.thresholds(levels=2, classes=2, rows=rows)]]
    rungs = sum(chi2 >= threshold for threshold in least[1:])
    this, *higher = (count_between(totals, low, Fraction(rows)) for low in least[rungs:][:2])
    return rungs, this - sum(higher)


def _interval(text: str) -> tuple[Fraction, Fraction]:
    """A fraction or a whole number is exact. A decimal stands for all that rounds to it."""
    if re.fullmatch(r"[0-9]{1,80}(/0*[1-9][0-9]{0,80})?", text):
        return Fraction(text), Fraction(text)
    if not re.fullmatch(r"[0-9]{0,20}\.?[0-9]{1,80}(e-?[0-9]{1,2})?", text):
        raise UsageError("--chi2 takes a number that is not negative, as in 5.333 or 16/3.")
    value, last_digit = Fraction(text), Fraction(10) ** int(Decimal(text).as_tuple().exponent)
    # The last digits of a result in JSON are those of a rounding to 2^-48, and then to a float.
    margin = last_digit / 2 + (1 + value / 16) / 2**48
    return value - margin, value + margin
