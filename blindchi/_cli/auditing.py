"""`audit`, `attack` and `leakage`."""

import inspect
import json
import re
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from itertools import islice
from tempfile import TemporaryDirectory
from typing import Any

from hypothesis.configuration import set_hypothesis_home_dir

from blindchi import simulators
from blindchi._cli.terminal import working
from blindchi._errors import UsageError, count
from blindchi._loading import load, named_backend, named_protocol
from blindchi._tables.sheet import MAX_ROWS
from blindchi._text import columns, printable
from blindchi.backends import get_backend
from blindchi.simulators._attacks import ATTACKS
from blindchi.simulators._leakage import count_between, tables_between

_MOST_LISTED = 40


def audit(options: Namespace) -> int:
    protocol = named_protocol(options.protocol)
    backend = named_backend(options.backend, options.key_bits)
    given = {name: getattr(options, name) for name in ("inputs", "samples", "seed")}
    if options.methods is not None:
        given["methods"] = [method.strip() for method in options.methods.split(",")]
    if options.simulator is not None:
        given["simulator"] = kind = load(options.simulator)
        if not isinstance(kind, type) or not issubclass(kind, simulators.Simulator):
            raise UsageError(f"{options.simulator} is not a subclass of Simulator.")
    try:
        with working(f"auditing {protocol.name}"), _scratch_folder():
            report = simulators.audit(
                protocol,
                backend,
                parameters=parameters(options.set),
                short_keys=options.key_bits is None,
                **{name: value for name, value in given.items() if value is not None},
            )
    except simulators.AuditError as error:
        raise UsageError(f"{error}.") from None
    text = report.to_json() if options.json else str(report)
    print(*map(printable, text.splitlines()), sep="\n")
    return int(not report.passed)


@contextmanager
def _scratch_folder() -> Iterator[None]:
    """Hypothesis would leave its cache in the user's folder."""
    with TemporaryDirectory() as folder:
        set_hypothesis_home_dir(folder)
        try:
            yield
        finally:
            set_hypothesis_home_dir(None)


def parameters(texts: list[str]) -> dict[str, Any]:
    try:
        return {text.partition("=")[0]: json.loads(text.partition("=")[2]) for text in texts}
    except ValueError:
        raise UsageError("--set takes NAME=VALUE, as in n=3 or levels=[2,3].") from None


def attack(options: Namespace) -> None:
    backend = get_backend("paillier", options.key_bits)
    print(f"Paillier, {backend.key_bits}-bit keys, made-up data")
    for number in [int(options.finding)] if options.finding else ATTACKS:
        print(f"\nFinding {number}. {inspect.getdoc(ATTACKS[number])}", flush=True)
        rows = [
            ["", t.protocol, t.attack, f"right in {t.successes} of {t.attempts} {t.unit}"]
            for t in simulators.attack(number, backend.key_bits)
        ]
        print(columns(rows, "<<<<"), end="")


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
    if options.json:
        print(json.dumps({"format": 1, "possible": possible, "count": found, "tables": tables}))
        return
    print(f"{count(found, 'table')} of the {possible:,} with these totals can give that result.")
    if tables:
        header = ["f=0,c=0", "f=0,c=1", "f=1,c=0", "f=1,c=1"]
        rows = [[str(cell) for row in table for cell in row] for table in tables]
        print(f"\n{columns([header, *rows], '>>>>')}", end="")
        print(f"and {found - len(tables):,} more\n" * (found > len(tables)), end="")
        print("\nTables come in pairs that differ only by swapping the feature's two values.")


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
