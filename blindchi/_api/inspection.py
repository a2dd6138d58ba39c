"""What a party's table would become, and what would leave, before anything is sent."""

from collections.abc import Sequence
from typing import Unpack

import attrs

from blindchi._base import arguments
from blindchi._base.errors import translated
from blindchi._base.text import columns, count, printable, size
from blindchi._scoring.alignment import Psi
from blindchi._scoring.disclosure import learned
from blindchi._scoring.inputs import load_table
from blindchi._scoring.job import Job
from blindchi._scoring.options import Options
from blindchi._scoring.settings import Settings
from blindchi._scoring.signature import Sizes
from blindchi._tables.coding.inferred import MAX_TEXT_LEVELS, Column
from blindchi._tables.readers.detect import Source
from blindchi._tables.variant import ColumnVariant
from blindchi.spec import CAROL, FELIX

_MOST_CUTS_SHOWN = 11


@attrs.frozen(kw_only=True)
class ColumnSummary:
    name: str
    kind: str
    """numbers, dates, text or cross, or "skipped" for text with too many levels."""
    levels: int = 0
    missing: int = 0
    cuts: tuple[str, ...] = ()
    """The largest value in each bin but the last. They never leave this machine."""


@attrs.frozen(kw_only=True, repr=False)
class Inspection:
    party: str
    rows: int
    columns: tuple[ColumnSummary, ...]
    reveals: str
    """What the other side would learn."""
    bytes: int
    """The expected traffic, both ways."""
    assuming: str
    """What the traffic assumes of the other side."""

    def __repr__(self) -> str:
        return f"<inspection of {count(len(self.columns), 'column')}: print it to see them>"

    def __str__(self) -> str:
        rows = [["column", "kind", "levels", "missing", "bins end at"]]
        rows += [[printable(cell) for cell in _cells(column)] for column in self.columns]
        peer = FELIX if self.party == str(CAROL) else CAROL
        return (
            f"{self.party}'s table: {count(self.rows, 'row')}\n\n{columns(rows, '<<>><')}\n"
            f"{peer} would learn {self.reveals}.\n"
            f"Expected traffic: {size(self.bytes)}, if {self.assuming}."
        )


@translated(remote=False)
def inspect(table: Source, **options: Unpack[Options]) -> Inspection:
    """Read a table as a run would. With `label` it is Carol's, and without it is Felix's."""
    arguments.table("table", table)
    options.setdefault("by_position", "id" not in options)
    settings = Settings(**options)
    settings.check_safety(remote=False)
    role = FELIX if settings.label is None else CAROL
    peer = FELIX if role is CAROL else CAROL
    own = load_table(table, settings, role)
    coded = own.code()
    rows = len(own.rows)
    if role is CAROL:
        [label] = coded
        sizes = Sizes(rows, label.levels, thresholds=settings.thresholds)
        variants = [ColumnVariant("his column")]
        assuming = "Felix has the same rows and one binary column"
    else:
        sizes = Sizes(rows, 2, [column.levels for column in coded], settings.thresholds)
        variants = [column.title for column in coded]
        assuming = "Carol has the same rows and two classes"
    return Inspection(
        party=str(role),
        rows=rows,
        columns=_summaries(own.features, coded),
        reveals=learned(settings, peer, variants),
        bytes=_traffic(settings, sizes, variants),
        assuming=assuming,
    )


def _traffic(settings: Settings, sizes: Sizes, variants: Sequence[ColumnVariant]) -> int:
    signature = settings.signature
    job = Job(
        signature=signature, backend=settings.scheme, sizes=sizes, variants=variants, learned={}
    )
    traffic = signature.runs(len(variants)) * _bytes_in_a_run(job)
    if settings.two_stream:
        one = attrs.evolve(job, sizes=sizes.one_binary_column(), variants=variants[:1])
        traffic += len(variants) * _bytes_in_a_run(one)
    if settings.align == "psi":
        traffic += Psi.traffic(sizes.rows, sizes.rows)
    return traffic


def _bytes_in_a_run(job: Job) -> int:
    plan = job.plan()
    return sum(plan.message_size(k + 1) for k in range(len(job.protocol.rounds)))


def _summaries(names: Sequence[str], coded: Sequence[Column]) -> tuple[ColumnSummary, ...]:
    """Each column's copies together, in the table's order. One with none was skipped."""
    copies: dict[str, list[ColumnSummary]] = {name: [] for name in names}
    for column in coded:
        copies.setdefault(column.name, []).append(_summary(column))
    summaries = []
    for name, own in copies.items():
        summaries += own or [ColumnSummary(name=name, kind="skipped")]
    return tuple(summaries)


def _cells(column: ColumnSummary) -> list[str]:
    if column.kind == "skipped":
        why = f"(text with more than {MAX_TEXT_LEVELS} levels)"
        return [column.name, column.kind, "-", "-", why]
    cuts = column.cuts
    if len(cuts) > _MOST_CUTS_SHOWN:
        cuts = (*cuts[: _MOST_CUTS_SHOWN - 2], "...", cuts[-1])
    return [column.name, column.kind, str(column.levels), f"{column.missing:,}", " | ".join(cuts)]


def _summary(column: Column) -> ColumnSummary:
    return ColumnSummary(
        name=str(column.title),
        kind=column.kind,
        levels=column.levels,
        missing=column.missing,
        cuts=column.cuts,
    )
