"""What a party's table would become, and what would leave, before anything is sent."""

from collections.abc import Collection, Iterator, Sequence
from os import PathLike
from pathlib import Path
from typing import NamedTuple, Unpack
from warnings import catch_warnings

import attrs

from blindchi._api.common import check_columns_were_meant, inputs_of
from blindchi._base import arguments
from blindchi._base.errors import Notice, Weight, notify, refuse, translated, worst_first
from blindchi._base.files import save
from blindchi._base.limits import MAX_TEXT_LEVELS
from blindchi._base.text import columns, count, listing, printable, size
from blindchi._results.noisy_counts import weakest_effect
from blindchi._results.skew import Skew
from blindchi._results.verdicts import SIGNIFICANCE
from blindchi._scoring.disclosure import learned
from blindchi._scoring.feasibility import check_overlap
from blindchi._scoring.inputs import load_table
from blindchi._scoring.job import Job
from blindchi._scoring.label import Label
from blindchi._scoring.messages import Catalogue
from blindchi._scoring.options import Options
from blindchi._scoring.rare_levels import Pooling, disclosed_size, rounded_up
from blindchi._scoring.settings import Settings
from blindchi._scoring.signature import Sizes
from blindchi._scoring.spending import FIX_LEVELS, check_options, check_spending, noise_terms
from blindchi._session.journal import Journal
from blindchi._tables.coding.column import Column
from blindchi._tables.coding.doubts import Cause
from blindchi._tables.offering import Offering
from blindchi._tables.party_table import PartyTable
from blindchi._tables.readers.detect import Source
from blindchi._tables.variant import ColumnVariant
from blindchi.spec import CAROL, FELIX

_MOST_CUTS_SHOWN = 11
_MOST_VALUES_SHOWN = 20


@attrs.frozen(kw_only=True)
class ColumnSummary:
    name: str
    kind: str
    """numbers, dates, durations, text, categories or cross, or "skipped" for too many levels."""
    levels: int = 0
    missing: int = 0
    cuts: tuple[str, ...] = ()
    """The largest value in each bin but the last. No value here leaves this machine."""
    alone: tuple[str, ...] = ()
    """Very common values and stray words, each a level by itself beside the bins."""
    missing_as: tuple[str, ...] = ()
    sentinels: tuple[str, ...] = ()
    """Values such as -999 that are taken as they stand, but may mean missing."""
    pooled: int = 0
    """How many rare values share one level."""
    needs_naming: bool = False
    """Whether it is offered to another machine only once an option names it."""
    weakest_effect: float | None = None
    """With `spend`: the Cramér's V that would be found 4 times in 5, or None if none would."""


@attrs.frozen(kw_only=True, repr=False)
class Inspection:
    party: str
    rows: int
    columns: tuple[ColumnSummary, ...]
    ids: tuple[str, ...] = ()
    """What looks wrong with the IDs."""
    reveals: str
    """What the other side would learn."""
    bytes: int
    """The expected traffic, both ways."""
    assuming: str
    """What the traffic assumes of the other side."""
    noise: float | None = None
    """With `spend`: the standard deviation of the noise on each count."""

    def __repr__(self) -> str:
        return f"<inspection of {count(len(self.columns), 'column')}: print it to see them>"

    def __str__(self) -> str:
        details = "".join(f"{remark}\n" for remark in self._remarks) + "\n" * bool(self._remarks)
        closing = "\n".join(self._closing)
        return f"{self._title}\n\n{columns(self._table, '<<>><')}\n{details}{closing}"

    def _repr_html_(self) -> str:
        from blindchi._pages import render  # Only a notebook needs the template engine.

        header, *rows = self._table
        sentences = [*self._remarks, *self._closing]
        return render(
            "inspection.html", title=self._title, header=header, rows=rows, notes=sentences
        )

    @property
    def _title(self) -> str:
        return f"{self.party}'s table: {count(self.rows, 'row')}"

    @property
    def _table(self) -> list[list[str]]:
        rows = [[printable(cell) for cell in _cells(column)] for column in self.columns]
        return [["column", "kind", "levels", "missing", "bins end at"], *rows]

    @property
    def _remarks(self) -> list[str]:
        remarks = [f"{column.name}: {text}" for column in self.columns for text in _remarks(column)]
        remarks += [f"IDs: {text}" for text in self.ids]
        return [f"{printable(remark)}." for remark in remarks]

    @property
    def _on_power(self) -> list[str]:
        if self.noise is None:
            return []
        scored = [column for column in self.columns if column.levels > 1]
        effects = sorted(filter(None, (column.weakest_effect for column in scored)))
        noise = f"Each count would get noise of about ±{self.noise:.1f}."
        if not effects:
            return [f"{noise} No effect could show through it. Spend more, or offer fewer columns."]
        extremes = " to ".join(dict.fromkeys(f"{own:.3f}" for own in (effects[0], effects[-1])))
        hopeless = listing(column.name for column in scored if column.weakest_effect is None)
        return [
            f"{noise} The weakest effect that would show 4 times in 5 is {extremes}, by a column's "
            "levels, if all rows match and classes and levels are even. 0.1 is a weak effect."
            + printable(f" None could show in {hopeless}.")
            * bool(hopeless)
        ]

    @property
    def _closing(self) -> list[str]:
        peer = FELIX if self.party == str(CAROL) else CAROL
        return [
            *self._on_power,
            f"{peer} would learn {self.reveals}.",
            f"Expected traffic: {size(self.bytes)}, if {self.assuming}.",
        ]


@translated(remote=False)
def inspect(
    table: Source, *, write_levels: str | PathLike[str] | None = None, **options: Unpack[Options]
) -> Inspection:
    """Read a table as a run would. With `label` it is Carol's, and without it is Felix's.

    `write_levels` names a new file, for a first draft of his `levels`.
    """
    arguments.table("table", table)
    target = arguments.optional(arguments.path)("write_levels", write_levels)
    options.setdefault("by_position", "id" not in options)
    settings = Settings(**options)
    settings.check_safety(remote=False)
    role = FELIX if settings.label is None else CAROL
    peer = FELIX if role is CAROL else CAROL
    if role is FELIX:
        check_columns_were_meant(settings, options)
    with worst_first():
        own = load_table(table, settings, role)
        check_overlap(settings, role, len(own.rows))
        side = _carols_side(own, settings) if role is CAROL else _felixs_side(own, settings)
    if target is not None:
        _write_levels(target, own, inputs_of(options, table))
    return Inspection(
        party=str(role),
        rows=len(own.rows),
        columns=side.columns,
        ids=_advice_on_ids(own),
        reveals=learned(settings, peer, side.variants),
        bytes=_traffic(settings, side.sizes, side.variants),
        assuming=side.assuming,
        noise=side.sizes.variance**0.5 if role is FELIX and settings.spend else None,
    )


class _Side(NamedTuple):
    """One party's columns, and the scoring that they would make with the simplest other table."""

    columns: tuple[ColumnSummary, ...]
    sizes: Sizes
    variants: Sequence[ColumnVariant]
    assuming: str


def _carols_side(own: PartyTable, settings: Settings) -> _Side:
    label = Label.of(settings, lambda: own, own.code, Journal())
    if label.column is None:
        summary = ColumnSummary(name=str(own.label), kind="numeric label")
    else:
        summary = _summary(label.column, own.named or ())
    return _Side(
        columns=(summary,),
        sizes=Sizes(len(own.rows), label.classes, [2], settings.thresholds, settings.statistic),
        variants=[ColumnVariant("his column")],
        assuming="Felix has the same rows and one binary column",
    )


def _felixs_side(own: PartyTable, settings: Settings) -> _Side:
    coded = attrs.evolve(own, named=None).code()
    catalogue = Catalogue.of(coded, [*map(disclosed_size, coded)])
    rows = len(own.rows)
    needed = Skew.of_classes([1, 1], rows).rows_needed(len(coded))
    fewest = rounded_up(needed) if settings.pools else None
    pooling = Pooling.of(catalogue, fewest, rows=rows, classes=2)
    has_bins = any(column.cuts and not column.fixed for column in coded)
    if has_bins and settings.matching.may_drop_rows:
        notify("under --align psi, bins are cut again on the rows that both have (--levels)")
    summaries = _summaries(own.features, coded, own.named or ())
    sizes = Sizes(rows, 2, pooling.extended(catalogue.levels), settings.thresholds)
    if settings.spend and not settings.levels:
        notify(f"a run with --spend will need --levels FILE. {FIX_LEVELS}".rstrip("."))
    else:
        check_options(settings)
        check_spending(settings, coded)
    if settings.spend:
        sizes = attrs.evolve(sizes, variance=noise_terms(settings.spend, len(coded)).variance)
        summaries = tuple(_with_power(summary, sizes) for summary in summaries)
    return _Side(
        columns=summaries,
        sizes=sizes,
        variants=catalogue.variants,
        assuming="Carol has the same rows and two classes",
    )


def _with_power(column: ColumnSummary, sizes: Sizes) -> ColumnSummary:
    significance = SIGNIFICANCE / len(sizes.levels)  # As Holm's method asks of the best column.
    effect = weakest_effect(
        rows=sizes.rows, levels=column.levels, variance=sizes.variance, significance=significance
    )
    return attrs.evolve(column, weakest_effect=effect)


def _write_levels(path: Path, own: PartyTable, inputs: Sequence[Path]) -> None:
    from blindchi._tables import levels_file  # Polars is slow to import.
    from blindchi._tables.coding.declared import DRAFT_WARNING

    refuse(
        (own.label is not None, "--write-levels is for Felix's table. Leave out --label."),
        (path.exists(), f"{path} exists, and may have your edits. Choose another name."),
    )
    clean = attrs.evolve(own, offering=Offering(fixed=own.offering.fixed), named=None)
    with catch_warnings(action="ignore", category=Notice):  # They have been given.
        text = levels_file.drafted(clean, clean.code())
    save(path, text.encode(errors="replace"), inputs=inputs)
    notify(f"wrote {path}. {DRAFT_WARNING}", Weight.MAY_BE_WRONG)


def _advice_on_ids(own: PartyTable) -> tuple[str, ...]:
    if own.ids is None:
        return ()
    from blindchi._tables import id_advice  # Polars is slow to import.

    return tuple(id_advice.beforehand(own.ids))


def _traffic(settings: Settings, sizes: Sizes, variants: Sequence[ColumnVariant]) -> int:
    signature = settings.signature
    job = Job(signature=signature, backend=settings.scheme, sizes=sizes, variants=variants)
    traffic = signature.runs(len(variants)) * _bytes_in_a_run(job)
    if settings.two_stream:
        one = attrs.evolve(job, sizes=sizes.one_binary_column(), variants=variants[:1])
        traffic += len(variants) * _bytes_in_a_run(one)
    return traffic + settings.matching.traffic(sizes.rows, sizes.rows)


def _bytes_in_a_run(job: Job) -> int:
    plan = job.plan()
    return sum(plan.message_size(k + 1) for k in range(len(job.protocol.rounds)))


def _summaries(
    names: Sequence[str], coded: Sequence[Column], named: Collection[str]
) -> tuple[ColumnSummary, ...]:
    """Each column's copies together, in the table's order. One with none was skipped."""
    copies: dict[str, list[ColumnSummary]] = {name: [] for name in names}
    for column in coded:
        copies.setdefault(column.name, []).append(_summary(column, named))
    summaries = []
    for name, of_the_column in copies.items():
        summaries += of_the_column or [ColumnSummary(name=name, kind="skipped")]
    return tuple(summaries)


def _cells(column: ColumnSummary) -> list[str]:
    if column.kind == "skipped":
        why = f"(text with more than {MAX_TEXT_LEVELS} levels)"
        return [column.name, column.kind, "-", "-", why]
    if column.kind == "numeric label":
        return [column.name, column.kind, "-", "0", ""]
    cuts = column.cuts
    if len(cuts) > _MOST_CUTS_SHOWN:
        cuts = (*cuts[: _MOST_CUTS_SHOWN - 2], "...", cuts[-1])
    return [column.name, column.kind, str(column.levels), f"{column.missing:,}", " | ".join(cuts)]


def _remarks(column: ColumnSummary) -> Iterator[str]:
    if column.alone:
        yield f"a level each for {listing(column.alone, _MOST_VALUES_SHOWN)}"
    if any(column.missing_as):
        yield f"missing is spelt {listing(column.missing_as, _MOST_VALUES_SHOWN)}"
    if column.sentinels:
        yield f"{listing(column.sentinels)} may mean missing (--missing)"
    if column.pooled:
        yield f"its {column.pooled:,} rarest values are pooled into one level"
    if column.needs_naming:
        yield "offered to another machine only if --ordered or --columns names it"


def _summary(column: Column, named: Collection[str]) -> ColumnSummary:
    sentinels = (doubt.values for doubt in column.doubts if doubt.cause is Cause.SENTINEL)
    return ColumnSummary(
        name=str(column.title),
        kind=column.kind,
        levels=column.levels,
        missing=column.missing,
        cuts=column.cuts,
        alone=column.alone,
        missing_as=column.missing_as,
        sentinels=next(sentinels, ()),
        pooled=column.pooled,
        needs_naming=column.needs_naming and column.name not in named,
    )
