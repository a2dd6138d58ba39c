"""A result as text, JSON and CSV. Column names come from the other party, and stay text in each."""

import csv
import io
import json
import re
from collections.abc import Callable, Mapping
from decimal import MIN_EMIN, Context, Decimal

import attrs

from blindchi._results import Feature, Result, log_p
from blindchi._text import columns, printable

FORMAT = 1


def as_text(result: Result) -> str:
    rows = [
        [
            str(rank),
            printable(feature.name),
            str(feature.levels),
            f"{feature.chi2:.3f}",
            str(feature.dof),
            _p_value(feature),
            "-" if feature.confidence is None else f"{100 * feature.confidence:g}%",
            f"{feature.cramers_v:.3f}",
        ]
        for rank, feature in enumerate(result.features, 1)
    ]
    header = ["#", "column", "levels", "chi2", "dof", "p", "confidence", "Cramer's V"]
    return columns([header, *rows], "><>>>>>>")


def as_json(result: Result) -> str:
    return json.dumps({"format": FORMAT, **attrs.asdict(result)}, indent=2) + "\n"


def as_csv(result: Result) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(field.name for field in attrs.fields(Feature))
    for feature in result.features:
        writer.writerow(attrs.astuple(attrs.evolve(feature, name=_inert(feature.name))))
    # Without a byte-order mark, Excel reads anything beyond ASCII in the local code page.
    return ("" if text.getvalue().isascii() else "\ufeff") + text.getvalue()


WRITERS: Mapping[str, Callable[[Result], str]] = {".csv": as_csv, ".json": as_json}


def _inert(name: str) -> str:
    """Keep a spreadsheet from running a name as a formula, whichever separator it splits on."""
    return re.sub(r"(^|[;,])(?=[\s\"]*[=+\-@])", r"\1'", printable(name))


def _p_value(feature: Feature) -> str:
    if feature.p_value >= 1e-300:
        return f"{feature.p_value:.3f}" if feature.p_value >= 0.001 else f"{feature.p_value:.1e}"
    return f"{Context(Emin=MIN_EMIN).exp(Decimal(log_p(feature.chi2, feature.dof))):.1e}"
