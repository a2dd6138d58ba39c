"""Felix's budget, and all that has been charged to it. docs/formats.md has the file's format."""

import json
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, datetime
from fractions import Fraction
from pathlib import Path
from typing import Any

import attrs

from blindchi._base.errors import UsageError
from blindchi._base.files import LEDGER, as_text, read_start, save
from blindchi._base.locks import locked
from blindchi._base.text import columns, listing, printable
from blindchi._privacy.accounting import DELTA, epsilon_of, rho_allowed
from blindchi._tables.variant import LEAST_EPSILON, MOST_EPSILON, plain

FORMAT = 1
_MOST_BYTES = 1 << 28
_WAIT_SECONDS = 20
_FRACTION = re.compile("[1-9][0-9]{0,99}(/[1-9][0-9]{0,99})?")


@attrs.frozen(kw_only=True)
class Charge:
    time: str
    """In UTC."""
    what: str
    columns: tuple[str, ...]
    rho: Fraction
    mark: str
    """A hash of what left, by which the same answer is not charged twice."""


@attrs.frozen(kw_only=True, repr=False)
class Ledger:
    """A budget of differential privacy, and what has been charged to it."""

    budget: float
    """An ε, at δ = 10⁻⁶."""
    charges: tuple[Charge, ...] = ()

    @property
    def spent(self) -> float:
        """The ε of all the charges together, rounded up. It is less than the sum of their own."""
        return min(self.budget, float(epsilon_of(_total(self))))

    def __repr__(self) -> str:
        head = f"Spent: ε = {plain(self.spent)} of {plain(self.budget)}, at δ = {DELTA:g}."
        rows = [
            [own.time, own.what, plain(epsilon_of(own.rho)), listing(own.columns, len(own.columns))]
            for own in self.charges
        ]
        rows = [[*map(printable, row)] for row in [["when", "what", "its own ε", "columns"], *rows]]
        table = f"\n\n{columns(rows, '<<><')}\n" if self.charges else " "
        return f"{head}{table}{_what_is_left(self)}"


def create(path: Path, budget: float) -> Ledger:
    with _locked(path):
        if path.exists():
            raise UsageError(
                f"{path} exists, and a new ledger would forget what was spent. Choose another name."
            )
        ledger = Ledger(budget=budget)
        _save(path, ledger)
    return ledger


def load(path: Path) -> Ledger:
    if not path.exists():
        raise UsageError(
            f"there is no ledger {path}. Make it: blindchi ledger FILE --budget EPSILON"
        )
    try:
        fields = json.loads(as_text(read_start(path, _MOST_BYTES)), object_pairs_hook=_once_each)
    except (ValueError, RecursionError):
        fields = None
    if not isinstance(fields, dict) or fields.get("kind") != LEDGER:
        raise UsageError(f"{path} is not a ledger, or is damaged. Check the path, or restore it.")
    if type(fields.get("format")) is int and fields["format"] > FORMAT:
        raise UsageError(f"{path} is in a later format. Upgrade blindchi.")
    try:
        return _decoded(fields)
    except (KeyError, TypeError, ValueError):
        raise UsageError(f"the ledger {path} is damaged. Restore it from a copy.") from None


def check_room(path: Path, rho: Fraction) -> None:
    """Before an invite. It holds nothing back, so `charge` may still refuse."""
    ledger = load(path)
    with _locked(path):
        _check_room(path, ledger, rho)


def charge(path: Path, what: str, names: Sequence[str], rho: Fraction, mark: str) -> None:
    """When this returns the charge is on disk, and only then may the answer leave."""
    with _locked(path):
        ledger = load(path)
        if any(own.mark == mark for own in ledger.charges):
            return
        _check_room(path, ledger, rho)
        time = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        new = Charge(time=time, what=what, columns=tuple(names), rho=rho, mark=mark)
        _save(path, attrs.evolve(ledger, charges=(*ledger.charges, new)))


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    with locked(path, _WAIT_SECONDS):
        if path.is_file() and path.stat().st_nlink > 1:  # A save would part it from its twin.
            raise UsageError(f"{path} has a second name, by a hard link. Remove that one.")
        yield


def _total(ledger: Ledger) -> Fraction:
    return sum((own.rho for own in ledger.charges), Fraction(0))


def _left(ledger: Ledger) -> Fraction:
    return rho_allowed(ledger.budget) - _total(ledger)


def _check_room(path: Path, ledger: Ledger, rho: Fraction) -> None:
    if rho > _left(ledger):
        raise UsageError(
            f"this would take {path} to ε = {plain(epsilon_of(_total(ledger) + rho))}, over its "
            f"budget of {plain(ledger.budget)}. {_what_is_left(ledger)} Noise on rows is counted "
            "in the same measure, in which it can cost more than the sum of its columns' ε."
        )


def _what_is_left(ledger: Ledger) -> str:
    if not ledger.charges:
        return f"There is room for a --spend of {plain(ledger.budget)}."
    left = max(Fraction(0), _left(ledger))
    thousandths = math.floor(1000 * epsilon_of(left))
    while thousandths and rho_allowed(thousandths / 1000) > left:
        thousandths -= 1
    if not thousandths:
        return "Nothing is left."
    return f"There is room for a --spend of {plain(thousandths / 1000)}."


def _save(path: Path, ledger: Ledger) -> None:
    charges = [attrs.asdict(own) | {"rho": str(own.rho)} for own in ledger.charges]
    head = {"kind": LEDGER, "format": FORMAT, "budget": ledger.budget, "delta": DELTA}
    save(path, f"{json.dumps(head | {'charges': charges}, indent=2)}\n".encode())


def _once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Of two lists of charges, JSON would keep one in silence."""
    fields = dict(pairs)
    _require(len(fields) == len(pairs))
    return fields


def _decoded(fields: dict[str, Any]) -> Ledger:
    budget, charges = fields["budget"], fields["charges"]
    _require(
        type(fields["format"]) is int and (fields["format"], fields["delta"]) == (FORMAT, DELTA)
    )
    _require(type(budget) in (int, float) and LEAST_EPSILON <= budget <= MOST_EPSILON)
    _require(isinstance(charges, list))
    return Ledger(budget=float(budget), charges=tuple(map(_decoded_charge, charges)))


def _decoded_charge(fields: dict[str, Any]) -> Charge:
    texts = {name: fields[name] for name in ("time", "what", "mark")}
    names = fields["columns"]
    _require(isinstance(names, list) and all(type(own) is str for own in [*names, *texts.values()]))
    _require(bool(_FRACTION.fullmatch(fields["rho"])))
    return Charge(**texts, columns=tuple(names), rho=Fraction(fields["rho"]))


def _require(condition: bool) -> None:
    if not condition:
        raise ValueError
