"""Scores as text, CSV and HTML. Column names come from the other party, and stay text in each."""

import csv
import io
import re
from collections.abc import Sequence
from decimal import MIN_EMIN, Context, Decimal

import attrs

from blindchi._base.text import columns, printable, size
from blindchi._results.feature import Feature, log_p
from blindchi._results.tradeoffs import PLOTTED, tradeoffs, worth

_FIGURES = ["chi2", "dof", "p", "adjusted p", "confidence", "Cramer's V"]


def as_text(features: Sequence[Feature]) -> str:
    header = _header(features)
    texts = [columns([header, *_rows(features)], "><".ljust(len(header), ">"))]
    for table in tradeoffs(features):
        rows = [[name, *(w.text if w else "" for w in row)] for name, row in table.rows.items()]
        body = columns([["column", *table.steps], *rows], "<" + ">" * len(table.steps))
        texts.append(f"{table.heading} ({table.measure})\n\n{body}")
    return "\n".join(texts).rstrip("\n")


def as_csv(features: Sequence[Feature]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(attrs.fields_dict(Feature))
    for feature in features:
        texts = {"name": _inert(feature.name), "column": _inert(feature.column)}
        writer.writerow((attrs.asdict(feature) | texts).values())
    # Without a byte-order mark, Excel reads anything beyond ASCII in the local code page.
    return ("" if text.getvalue().isascii() else "\ufeff") + text.getvalue()


def as_html(template: str, result: object, features: Sequence[Feature]) -> str:
    from blindchi._pages import render

    header = [name.replace("chi2", "χ²").replace("Cramer", "Cramér") for name in _header(features)]
    return render(
        template,
        result=result,
        header=header,
        rows=_rows(features),
        size=size,
        tradeoffs=tradeoffs(features),
        plotted=PLOTTED,
    )


def _header(features: Sequence[Feature]) -> list[str]:
    figures = _FIGURES
    if features and features[0].chi2 is None:
        figures = [
            "dof",
            "confidence" if features[0].cramers_v_at_least is None else "Cramer's V, at least",
        ]
    return ["#", "column", "levels", *figures]


def _rows(features: Sequence[Feature]) -> list[list[str]]:
    return [
        [str(rank), printable(f.name), str(f.levels), *_figures(f)]
        for rank, f in enumerate(features, 1)
    ]


def _figures(feature: Feature) -> list[str]:
    if feature.chi2 is None:
        return [str(feature.dof), worth(feature).text]
    return [
        f"{feature.chi2:.3f}",
        str(feature.dof),
        _p_value(feature.p_value or 0, feature.chi2, feature.dof),
        _probability(feature.p_adjusted or 0),
        "-" if feature.confidence is None else f"{100 * feature.confidence:g}%",
        worth(feature).text,
    ]


def _inert(name: str) -> str:
    """Keep a spreadsheet from running a name as a formula, whichever separator it splits on."""
    return re.sub(r"(^|[;,])(?=[\s\"]*[=+\-@])", r"\1'", printable(name))


def _probability(p: float) -> str:
    return f"{p:.3f}" if p >= 0.001 else f"{p:.1e}" if p >= 1e-300 else "<1e-300"


def _p_value(p: float, chi2: float, dof: int) -> str:
    if p >= 1e-300:
        return _probability(p)
    return f"{Context(Emin=MIN_EMIN).exp(Decimal(log_p(chi2, dof))):.1e}"
