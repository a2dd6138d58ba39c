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
from blindchi._cli.choices import chosen
from blindchi._results.thresholds import UNIT, Thresholds
from blindchi._scoring.settings import Settings
from blindchi.simulators.attacks.output_leakage import count_between, tables_between

_MOST_LISTED = 40


def leakage(options: Namespace) -> None:
    totals = _totals(options.totals)
    low, high = _interval(options.chi2)
    found = count_between(totals, low, high)
    possible = (totals[0] + 1) * (totals[1] + 1) - 2
    tables = list(islice(tables_between(totals, low, high), _MOST_LISTED))
    thresholds = Settings(by_position=True, protocol="level", **chosen(options)).thresholds
    reached, left = _under_level(totals, (low + high) / 2, thresholds)
    if options.json:
        level = {"thresholds": len(thresholds), "reached": reached, "count": left}
        exact = {"format": 1, "possible": possible, "count": found, "tables": tables}
        print(json.dumps(exact | {"level": level}))
        return
    print(f"{count(found, 'table')} of the {possible:,} with these totals can give that result.")
    print(f"Under level, {left:,} can: it reaches {reached} of the thresholds at {thresholds}.")
    if tables:
        header = ["f=0,c=0", "f=0,c=1", "f=1,c=0", "f=1,c=1"]
        rows = [[str(cell) for row in table for cell in row] for table in tables]
        print(f"\n{columns([header, *rows], '>>>>')}", end="")
        if found > len(tables):
            print(f"and {found - len(tables):,} more")
        print("\nTables come in pairs that differ only by swapping the feature's two values.")


def _totals(text: str) -> tuple[int, int]:
    match = re.fullmatch(r" *([0-9]{1,9}) *, *([0-9]{1,9}) *", text)
    totals = (int(match[1]), int(match[2])) if match else (0, 0)
    if min(totals) < 1 or sum(totals) > MAX_ROWS:
        raise UsageError(
            "--totals takes the rows in each of two classes, as in 60,40. "
            f"Each needs one or more, and the limit is {MAX_ROWS:,} in all."
        )
    return totals


def _under_level(
    totals: tuple[int, int], chi2: Fraction, thresholds: Thresholds
) -> tuple[int, int]:
    """How many thresholds χ² reaches, and how many tables reach just as many."""
    rows = sum(totals)
    least = [Fraction(k, UNIT) for k in thresholds.thresholds(levels=2, classes=2, rows=rows)]
    reached = sum(chi2 >= threshold for threshold in least)

    def tables_from(low: Fraction) -> int:
        return count_between(totals, low, Fraction(rows))

    tables = tables_from(least[reached - 1] if reached else Fraction(0))
    if reached < len(least):
        tables -= tables_from(least[reached])
    return reached, tables


def _interval(text: str) -> tuple[Fraction, Fraction]:
    """A fraction or a whole number is exact. A decimal stands for all that rounds to it."""
    if re.fullmatch(r"[0-9]{1,80}(/0*[1-9][0-9]{0,80})?", text):
        return Fraction(text), Fraction(text)
    if not re.fullmatch(r"[0-9]{0,20}\.?[0-9]{1,80}(e-?[0-9]{1,2})?", text):
        raise UsageError("--chi2 takes a number that is not negative, as in 5.333 or 16/3.")
    value = Fraction(text)
    last_digit = Fraction(10) ** int(Decimal(text).as_tuple().exponent)
    # The last digits of a result in JSON are those of a rounding to 2^-48, and then to a float.
    margin = last_digit / 2 + (1 + value / 16) / 2**48
    return value - margin, value + margin
