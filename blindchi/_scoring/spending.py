"""What a run costs Felix in privacy: the noise that he draws, and the charge to his ledger."""

import hashlib
from collections.abc import Sequence
from fractions import Fraction
from itertools import filterfalse
from pathlib import Path

from blindchi._base.errors import UsageError, notify
from blindchi._base.limits import MAX_NOISY_CLASSES
from blindchi._base.text import count, listing
from blindchi._privacy import accounting
from blindchi._scoring.messages import NoiseTerms
from blindchi._scoring.settings import Settings
from blindchi._session.packet import Packet
from blindchi._tables.coding.column import Column
from blindchi._tables.variant import ColumnVariant, plain
from blindchi.backends import Randomness, SystemRandomness
from blindchi.spec.protocols import PROTOCOLS

FIX_LEVELS = "`blindchi inspect FEATURES --id COL --write-levels FILE` writes one to start from."


class Spending:
    """Making one refuses a run that cannot be paid for, so it is made before any invite."""

    def __init__(self, settings: Settings, offered: Sequence[Column], *, is_new: bool) -> None:
        self._settings = settings
        self.terms: NoiseTerms | None = None
        self.randomness: Randomness | None = None
        if settings.spend is not None:
            self.terms = noise_terms(settings.spend, len(offered))
            cells = MAX_NOISY_CLASSES * sum(column.levels for column in offered)
            self.randomness = _DrawnBeforehand(self.terms.variance, cells)
        if is_new:
            check_spending(settings, offered)

    def charge(self, chosen: Sequence[ColumnVariant], answer: Packet) -> None:
        """For his first answer, before it leaves."""
        if self._settings.ledger is None:
            return
        from blindchi._privacy import ledger

        what = "noised counts" if self.terms else "noised rows"
        names = list(dict.fromkeys(variant.column for variant in chosen))
        mark = hashlib.sha256(b"".join(answer.blobs)).hexdigest()
        ledger.charge(Path(self._settings.ledger), what, names, _cost(self.terms, chosen), mark)


def noise_terms(epsilon: float, columns: int) -> NoiseTerms:
    return NoiseTerms(epsilon, accounting.variance_for(epsilon, columns))


def check_options(settings: Settings) -> None:
    """Felix's, before his table is read."""
    if settings.signature.adds_noise and settings.spend is None:
        raise UsageError(
            f"{settings.spec.name} needs Felix's --spend EPSILON, the privacy that he gives up."
        )
    if settings.spend is not None and not settings.levels:
        raise UsageError(
            f"--spend needs --levels FILE, as levels from the data are not private. {FIX_LEVELS}"
        )
    if settings.ledger is None:
        return
    has_noised_rows = settings.epsilon and settings.withhold_clean and settings.levels
    if not (has_noised_rows or settings.spec is PROTOCOLS["private"]):
        raise UsageError(
            "no ε bounds this run, so --ledger cannot charge it. Use --spend with --levels, or "
            "--epsilon with --withhold-clean and --levels."
        )


def check_spending(settings: Settings, offered: Sequence[Column]) -> None:
    terms = None if settings.spend is None else noise_terms(settings.spend, len(offered))
    names = dict.fromkeys(column.name for column in offered)
    inferred = listing(filterfalse(settings.offering.is_fixed, names))
    if inferred and (terms or settings.ledger):
        raise UsageError(
            f"{'--spend' if terms else '--ledger'} needs the levels of all that is offered, and "
            f"--levels leaves out {inferred}, or a part of it. Add that, or leave it out."
        )
    if terms:
        notify(
            f"Felix spends ε = {plain(terms.epsilon)} at δ = {accounting.DELTA:g} on "
            f"{count(len(offered), 'column')}, so each count gets noise of about "
            f"±{terms.variance**0.5:.1f}. Each run spends more, which --ledger adds up"
        )
    if settings.ledger is None:
        return
    from blindchi._privacy import ledger

    ledger.check_room(Path(settings.ledger), _cost(terms, [column.title for column in offered]))


def _cost(terms: NoiseTerms | None, variants: Sequence[ColumnVariant]) -> Fraction:
    if terms:
        return accounting.cost_of_counts(terms.variance, len(variants))
    return accounting.cost_of_copies(variants)


class _DrawnBeforehand(SystemRandomness):
    """The sampler's time shows the size of its noise, so it runs before Carol can time it."""

    def __init__(self, variance: int, most: int) -> None:
        self._variance = variance
        self._noise = [SystemRandomness().gaussian(variance) for _ in range(most)]

    def gaussian(self, variance: int) -> int:
        is_ready = variance == self._variance and self._noise
        return self._noise.pop() if is_ready else super().gaussian(variance)
