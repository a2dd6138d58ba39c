"""Scores as text, CSV and HTML. Column names come from the other party, and stay text in each."""

import csv
import io
import re
from collections.abc import Sequence
from decimal import MIN_EMIN, Context, Decimal

import attrs

from blindchi._features import Feature, log_p
from blindchi._text import columns, printable, size

_HEADER = ["#", "column", "levels", "chi2", "dof", "p", "adjusted p", "confidence", "Cramer's V"]


def as_text(features: Sequence[Feature]) -> str:
    return columns([_HEADER, *_rows(features)], "><>>>>>>>").rstrip("\n")


def as_csv(features: Sequence[Feature]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(attrs.fields_dict(Feature))
    for feature in features:
        writer.writerow(attrs.astuple(attrs.evolve(feature, name=_inert(feature.name))))
    # Without a byte-order mark, Excel reads anything beyond ASCII in the local code page.
    return ("" if text.getvalue().isascii() else "\ufeff") + text.getvalue()


def as_html(template: str, result: object, features: Sequence[Feature]) -> str:
    from blindchi._pages import render

    header = [{"chi2": "χ²", "Cramer's V": "Cramér's V"}.get(name, name) for name in _HEADER]
    return render(template, result=result, header=header, rows=_rows(features), size=size)


def _rows(features: Sequence[Feature]) -> list[list[str]]:
    return [
        [
            str(rank),
            printable(feature.name),
            str(feature.levels),
            f"{feature.chi2:.3f}",
            str(feature.dof),
            _p_value(feature),
            _probability(feature.p_adjusted),
            "-" if feature.confidence is None else f"{100 * feature.confidence:g}%",
            f"{feature.cramers_v:.3f}",
        ]
        for rank, feature in enumerate(features, 1)
    ]


def _inert(name: str) -> str:
    """Keep a spreadsheet from running a name as a formula, whichever separator it splits on."""
    return re.sub(r"(^|[;,])(?=[\s\"]*[=+\-@])", r"\1'", printable(name))


def _probability(p: float) -> str:
    return f"{p:.3f}" if p >= 0.001 else f"{p:.1e}" if p >= 1e-300 else "<1e-300"


def _p_value(feature: Feature) -> str:
    if feature.p_value >= 1e-300:
        return _probability(feature.p_value)
    return f"{Context(Emin=MIN_EMIN).exp(Decimal(log_p(feature.chi2, feature.dof))):.1e}"
