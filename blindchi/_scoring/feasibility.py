"""Refusing at once what could not run, whatever the other party's table held."""

import warnings
from collections.abc import Iterator, Sequence
from itertools import product

from blindchi._base.errors import UsageError, Weight, notify
from blindchi._base.text import count
from blindchi._scoring.job import Job
from blindchi._scoring.settings import Settings
from blindchi._scoring.signature import Sizes
from blindchi._tables.coding.column import Column
from blindchi._tables.variant import ColumnVariant
from blindchi.engine import EngineError, LeakWarning
from blindchi.spec import FELIX, Role


def check_overlap(settings: Settings, role: Role, rows: int) -> None:
    """`rows` are all that this side has."""
    fewest = settings.fewest_rows(role)
    if rows < fewest:
        raise UsageError(
            f"{role}'s table has {count(rows, 'row')}, and --min-overlap is {fewest:,}, so no run "
            "could have enough. Lower --min-overlap."
        )
    if settings.min_overlap and role is FELIX and settings.matching.tells_only_carol:
        notify(
            "Felix is not told how many IDs match, so his --min-overlap does nothing",
            Weight.DECIDED,
        )
    if settings.min_overlap and not settings.matching.may_drop_rows:
        notify(
            "without --align psi every row must match, so --min-overlap is only compared with "
            "the number of rows",
            Weight.DECIDED,
        )


def check_offer(settings: Settings, columns: Sequence[Column]) -> None:
    """Carol must be able to score some column. `columns` are coded on Felix's whole table."""
    errors: list[Exception] = []
    for job in _smallest_jobs(settings, columns):
        try:
            with warnings.catch_warnings(action="ignore", category=LeakWarning):
                job.plan()
                if settings.two_stream:
                    job.mirrored_plan()
        except (UsageError, EngineError) as error:
            errors.append(error)
        else:
            return
    raise errors[0]


def _smallest_jobs(settings: Settings, columns: Sequence[Column]) -> Iterator[Job]:
    """One column of each size, with the fewest classes, on the most rows and on the fewest."""
    may_lose_rows = settings.matching.may_drop_rows
    rows = [len(columns[0].codes)]
    if may_lose_rows:
        rows.append(settings.fewest_rows(FELIX))
    by_levels: dict[int, ColumnVariant] = {}
    for column in columns:
        by_levels.setdefault(column.levels, column.title)
        if may_lose_rows and column.last_is_missing and not column.fixed:
            by_levels.setdefault(max(1, column.levels - 1), column.title)
    signature = settings.signature
    for levels, row_count in product(sorted(by_levels), rows):
        sizes = Sizes(row_count, signature.fewest_classes, [levels], settings.thresholds)
        variants = [by_levels[levels]]
        yield Job(signature=signature, backend=settings.scheme, sizes=sizes, variants=variants)
