"""What a party's table would become, and what would leave, before anything is sent."""

from itertools import chain
from typing import Unpack

import attrs

from blindchi._base.errors import translated
from blindchi._base.text import columns, count, printable, size
from blindchi._scoring.compatibility import Sizes, takes_table
from blindchi._scoring.inputs import held
from blindchi._scoring.job import Job
from blindchi._scoring.settings import Options, Settings
from blindchi._scoring.terms import learned
from blindchi._tables.coding.inferred import MAX_TEXT_LEVELS, Column
from blindchi._tables.readers.detect import Source
from blindchi._tables.variant import ColumnVariant
from blindchi.backends.arithmetic.ristretto import SIZE
from blindchi.spec import CAROL, FELIX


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
        for column in self.columns:
            cuts = (
                column.cuts if len(column.cuts) < 12 else (*column.cuts[:9], "...", column.cuts[-1])
            )
            cells = [column.kind, str(column.levels), f"{column.missing:,}", " | ".join(cuts)]
            if column.kind == "skipped":
                cells[1:] = "-", "-", f"(text with more than {MAX_TEXT_LEVELS} levels)"
            rows.append([*map(printable, [column.name, *cells])])
        peer = FELIX if self.party == str(CAROL) else CAROL
        return (
            f"{self.party}'s table: {count(self.rows, 'row')}\n\n{columns(rows, '<<>><')}\n"
            f"{peer} would learn {self.reveals}.\n"
            f"Expected traffic: {size(self.bytes)}, if {self.assuming}."
        )


@translated(remote=False)
def inspect(table: Source, **options: Unpack[Options]) -> Inspection:
    """Read a table as a run would. With `label` it is Carol's, and without it is Felix's."""
    options.setdefault("by_position", "id" not in options)
    settings = Settings(**options)
    settings.check_safety(remote=False)
    role, peer = (FELIX, CAROL) if settings.label is None else (CAROL, FELIX)
    holding = held(table, settings, role)
    coded, rows = holding.code(), len(holding.rows)
    ladder = settings.rungs
    if role is CAROL:
        [label] = coded
        sizes, titles = Sizes(rows, label.levels, ladder=ladder), [ColumnVariant("his column")]
        assuming = "Felix has the same rows and one binary column"
    else:
        sizes = Sizes(rows, 2, [column.levels for column in coded], ladder)
        titles = [column.title for column in coded]
        assuming = "Carol has the same rows and two classes"
    job = Job(
        protocol=settings.spec, backend=settings.scheme, sizes=sizes, titles=titles, learned={}
    )
    traffic = _traffic(job) * (1 if takes_table(job.protocol) else len(titles))
    if settings.two_stream:
        one = attrs.evolve(job, sizes=Sizes(rows, ladder=ladder), titles=titles[:1])
        traffic += len(titles) * _traffic(one)
    if settings.align == "psi":
        traffic += 3 * SIZE * rows + -(-rows // 8)
    copies: dict[str, list[ColumnSummary]] = {name: [] for name in holding.features}
    for column in coded:
        copies.setdefault(column.name, []).append(_summary(column))
    summaries = (own or [ColumnSummary(name=name, kind="skipped")] for name, own in copies.items())
    return Inspection(
        party=str(role),
        rows=rows,
        columns=tuple(chain(*summaries)),
        reveals=learned(settings, peer, titles),
        bytes=traffic,
        assuming=assuming,
    )


def _traffic(job: Job) -> int:
    plan = job.plan()
    return sum(plan.message_size(k + 1) for k in range(len(job.protocol.rounds)))


def _summary(column: Column) -> ColumnSummary:
    return ColumnSummary(
        name=str(column.title),
        kind=column.kind,
        levels=column.levels,
        missing=column.missing,
        cuts=column.cuts,
    )
