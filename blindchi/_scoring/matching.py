"""What each way of lining rows up discloses and needs. `alignment.py` carries them out."""

from collections.abc import Callable
from typing import NamedTuple

from blindchi._session.psi import Matches
from blindchi.backends.arithmetic.ristretto.elements import SIZE


class Matching(NamedTuple):
    name: str
    """In the terms."""
    discloses: tuple[str, ...] = ()
    """Besides the numbers of rows."""
    tells_only_carol: bool = False
    may_drop_rows: bool = False
    """Whether the tables may hold different rows, of which only the common ones are scored."""
    felixs_overlap: int = 1
    """His default for --min-overlap."""
    traffic: Callable[[int, int], int] = lambda _hers, _his: 0
    """The bytes that grow with the two numbers of rows."""


def _psi_traffic(her_rows: int, his_rows: int) -> int:
    """His points go both ways, hers one way, and a bit for each of hers comes back."""
    return SIZE * (2 * his_rows + her_rows) + Matches.size(her_rows)


BY_POSITION = Matching("by-position")
SAME = Matching("same", ("whether the IDs match",))
PSI = Matching(
    "psi", ("which IDs both have",), may_drop_rows=True, felixs_overlap=20, traffic=_psi_traffic
)
FOR_CAROL = Matching(
    "carol",
    ("which IDs both have",),
    tells_only_carol=True,
    may_drop_rows=True,
    traffic=lambda her_rows, his_rows: SIZE * (2 * her_rows + his_rows),
)
MATCHINGS = {matching.name: matching for matching in (SAME, PSI, FOR_CAROL)}
"""By the value of --align."""
