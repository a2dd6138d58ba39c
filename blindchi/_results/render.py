"""Scores as text, CSV and HTML. Column names come from the other party, and stay text in each."""

import csv
import io
import re
from collections.abc import Sequence
from decimal import MIN_EMIN, Context, Decimal

import attrs

from blindchi._base.text import columns, printable
from blindchi._results.feature import ANOVA_FIELDS, Feature, Statistic, log_p_of, percent
from blindchi._results.tails import SMALLEST_P
from blindchi._results.tradeoffs import Tradeoff, tradeoffs, utility

_BYTE_ORDER_MARK = "\ufeff"
_BEFORE_A_FORMULA = re.compile(r"(^|[;,])(?=[\s\"]*[=+\-@])")


def as_text(features: Sequence[Feature], statistic: Statistic | None) -> str:
    headings = header(features, statistic)
    sides = "".join("<" if name in ("column", "remark") else ">" for name in headings)
    scores = columns([headings, *rows(features)], sides)
    tables = [scores, *map(_tradeoff_as_text, tradeoffs(features))]
    return "\n".join(tables).rstrip("\n")


def as_csv(features: Sequence[Feature], statistic: Statistic | None) -> str:
    buffer = io.StringIO()
    writer = csv.writer(buffer)
    is_anova = statistic == "anova"
    names = [name for name in attrs.fields_dict(Feature) if is_anova or name not in ANOVA_FIELDS]
    writer.writerow(names)
    for feature in features:
        safe = attrs.evolve(feature, name=_inert(feature.name), column=_inert(feature.column))
        writer.writerow(getattr(safe, name) for name in names)
    text = buffer.getvalue()
    # Without a byte-order mark, Excel reads anything beyond ASCII in the local code page.
    return text if text.isascii() else _BYTE_ORDER_MARK + text


def as_html(features: Sequence[Feature], statistic: Statistic | None) -> str:
    """A table, for a notebook."""
    from blindchi._pages import render

    headings = header(features, statistic)
    return render("table.html", header=[*map(typeset, headings)], rows=rows(features))


def typeset(heading: str) -> str:
    return {"chi2": "χ²", "eta": "η"}.get(heading, heading.replace("Cramer", "Cramér"))


def _tradeoff_as_text(tradeoff: Tradeoff) -> str:
    lines = [["column", *tradeoff.steps]]
    for name, utilities in tradeoff.rows.items():
        cells = [utility.text if utility else "" for utility in utilities]
        lines.append([name, *cells])
    sides = "<" + ">" * len(tradeoff.steps)
    return f"{tradeoff.heading} ({tradeoff.measure})\n\n{columns(lines, sides)}"


def header(features: Sequence[Feature], statistic: Statistic | None) -> list[str]:
    """The headings of what the protocol reveals, which is the same for every column."""
    if statistic == "anova":
        figures = ["F", "dof", "p", "adjusted p", "confidence", "eta", "effect"]
    elif not features or features[0].chi2 is not None:
        figures = ["chi2", "dof", "p", "adjusted p", "confidence", "Cramer's V", "effect"]
    elif features[0].cramers_v_at_least is not None:
        figures = ["dof", "Cramer's V, at least"]
    else:
        figures = ["dof", "confidence"]
    has_remarks = any(feature.unreliable for feature in features)
    return ["#", "column", "levels", *figures, *["remark"] * has_remarks]


def rows(features: Sequence[Feature]) -> list[list[str]]:
    has_remarks = any(feature.unreliable for feature in features)
    lines = []
    for rank, feature in enumerate(features, 1):
        row = [str(rank), printable(feature.name), str(feature.levels), *_figures(feature)]
        if has_remarks:
            row.append("unreliable" if feature.unreliable else "")
        lines.append(row)
    return lines


def _figures(feature: Feature) -> list[str]:
    if feature.chi2 is None:
        return [str(feature.dof), utility(feature).text]
    return [
        f"{feature.chi2 if feature.f_statistic is None else feature.f_statistic:.3f}",
        str(feature.dof),
        _p_value(feature),
        _probability(feature.p_adjusted or 0),
        "-" if feature.confidence is None else percent(feature.confidence),
        f"{feature.cramers_v:.3f}",
        "-" if feature.effect_size is None else f"{feature.effect_size:.3f}",
    ]


def _inert(name: str) -> str:
    """Keep a spreadsheet from running a name as a formula, whichever separator it splits on."""
    return _BEFORE_A_FORMULA.sub(r"\1'", printable(name))


def _probability(p: float) -> str:
    if p >= 0.001:
        return f"{p:.3f}"
    if p >= SMALLEST_P:
        return f"{p:.1e}"
    return f"<{SMALLEST_P}"


def _p_value(feature: Feature) -> str:
    """A p-value too small for a float is worked out again, as a Decimal."""
    p = feature.p_value or 0
    if p >= SMALLEST_P:
        return _probability(p)
    tiny_p = Context(Emin=MIN_EMIN).exp(Decimal(log_p_of(feature)))
    return f"{tiny_p:.1e}"
