"""The HTML report: the conclusion, and then the figures behind it."""

from collections.abc import Iterator
from typing import NamedTuple

from blindchi._base.text import count, printable, size
from blindchi._pages import render as page
from blindchi._results import caveats, count_tables, render, terms, wording
from blindchi._results.charts import charts, legend
from blindchi._results.findings import Findings
from blindchi._results.run_record import audit_command
from blindchi._results.summary import summary
from blindchi._results.wording import named, several

_STATISTICS = {"anova": "One-way ANOVA", "residual": "χ² of the residuals of Carol's model"}


class Line(NamedTuple):
    cells: list[str]
    is_significant: bool
    is_copy: bool
    """Whether it sits under another line of the same column."""


def report(found: Findings, result: object) -> str:
    header, *rows = render.table(found)
    return page(
        "report.html",
        result=result,
        summary=summary(found),
        charts=[*charts(found)],
        legend=legend(found),
        header=[*map(render.typeset, header)],
        styles=[_style(found, name) for name in header],
        lines=[*_lines(found, rows)],
        score_notes=[*_score_notes(found)],
        count_tables=count_tables.count_tables(found),
        count_notes=[*count_tables.explanations(found)],
        occasion=[*_occasion(found)],
        method=_method(found),
        audit_command=audit_command,
        size=size,
        printable=printable,
        parts=wording.parts,
    )


def _style(found: Findings, heading: str) -> str:
    kept_on_a_phone = ["column", "significant", "AUC gain", "variance"]
    if found.has_p:
        kept_on_a_phone.append("deciding p")
    if not found.has_worth:
        kept_on_a_phone.append(found.measure)
    side = "words" if heading in render.WORDS else "figure"
    return side if heading in kept_on_a_phone else f"{side} minor"


def _lines(found: Findings, rows: list[list[str]]) -> Iterator[Line]:
    cells = {id(feature): row for feature, row in zip(found.features, rows, strict=True)}
    for copies in found.by_column:
        for place, copy in enumerate(copies):
            yield Line(cells[id(copy)], bool(copy.significant), is_copy=place > 0)


def _score_notes(found: Findings) -> Iterator[str]:
    yield from terms.of_scores(found)
    if found.has_worth:
        worth = "variance added" if found.is_numeric else "AUC gain"
        yield f"{terms.of_strength(found)} The {worth} is an estimate."
    order = "Significant columns come first, and then the surest."
    if len(found.by_column) < len(found.features):
        order += " Under each column come its more restricted copies. # is the rank of each score."
    yield order


def _occasion(found: Findings) -> Iterator[tuple[str, str]]:
    occasion = found.occasion
    kind = "a number" if found.is_numeric else count(found.classes, "class")
    if occasion.day:
        yield "Date", str(occasion.day)
    yield "Label", f"{caveats.label(found)}: {kind}, in {count(found.rows, 'row')}"
    if occasion.given:
        yield "Given", f"Her own {several(occasion.given, len(occasion.given))}"
    if occasion.baseline:
        yield (
            "Given",
            f"Her own predictions, in {several(occasion.baseline, len(occasion.baseline))}",
        )
    yield "Carol", f"The buyer, who has the label{_in_file(occasion.carols_file)}"
    yield "Felix", f"The seller, who has the columns{_in_file(occasion.felixs_file)}"


def _in_file(name: str | None) -> str:
    return f", in {named(name)}" if name else ""


def _method(found: Findings) -> str:
    statistic = _STATISTICS.get(
        found.statistic or "", "Pearson's χ², with no continuity correction"
    )
    if found.noise:
        statistic = "χ² by least squares, allowing for the noise on each count"
    if not found.features:
        return statistic
    adjustment = "Holm's" if found.has_p else "Benjamini and Hochberg's"
    return f"{statistic}; deciding p by {adjustment} method"
