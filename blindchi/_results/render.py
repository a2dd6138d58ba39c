"""Scores as text, CSV and HTML. Column names come from the other party, and stay text in each."""

import json
import re
import textwrap
from collections.abc import Callable
from decimal import MIN_EMIN, Context, Decimal

import attrs

from blindchi._base.text import columns, csv_text, printable
from blindchi._results import wording
from blindchi._results.feature import ANOVA_FIELDS, Feature, log_p_of
from blindchi._results.findings import Findings
from blindchi._results.summary import summary
from blindchi._results.tails import SMALLEST_P
from blindchi._results.tradeoffs import Tradeoff, tradeoffs, utility
from blindchi._results.verdicts import verdict

WORDS = ("column", "significant", "remark")
"""The headings of cells that are set to the left."""

_WIDTH = 100
_BEFORE_A_FORMULA = re.compile(r"(^|[;,])(?=[\s\"]*[=+\-@])")


def as_text(found: Findings) -> str:
    header, *rows = table(found)
    sides = "".join("<" if name in WORDS else ">" for name in header)
    scores = columns([header, *rows], sides)
    conclusion = "\n".join(map(_wrapped, summary(found).in_brief))
    return "\n".join([scores, *map(_tradeoff_as_text, tradeoffs(found)), conclusion])


def as_csv(found: Findings) -> str:
    fields = attrs.fields_dict(Feature)
    names = [name for name in fields if found.is_numeric or name not in ANOVA_FIELDS]
    names = [name for name in names if found.noise or name != "noisy_counts"]
    rows = ([_csv_cell(getattr(own, name)) for name in names] for own in found.features)
    return csv_text([names, *rows])


def as_html(found: Findings) -> str:
    """A table and the conclusion, for a notebook."""
    from blindchi._pages import render

    header, *rows = table(found)
    conclusion = [wording.parts(sentence) for sentence in summary(found).in_brief]
    return render("table.html", header=[*map(typeset, header)], rows=rows, conclusion=conclusion)


def typeset(heading: str) -> str:
    return {"chi2": "χ²", "eta": "η"}.get(heading, heading.replace("Cramer", "Cramér"))


def table(found: Findings) -> list[list[str]]:
    """The headings, and then a row for each feature."""
    cells = _cells(found)
    rows = [
        [str(rank), *(cell(feature) for cell in cells.values())]
        for rank, feature in enumerate(found.features, 1)
    ]
    return [["#", *cells], *rows]


def _cells(found: Findings) -> dict[str, Callable[[Feature], str]]:
    """By heading. The protocol reveals the same of every column."""
    cells: dict[str, Callable[[Feature], str]] = {}
    cells["column"] = lambda own: printable(own.name)
    cells["levels"] = lambda own: str(own.levels)
    if found.has_p:
        cells["F" if found.is_numeric else "chi2"] = _statistic
    cells["dof"] = lambda own: str(own.dof)
    if found.has_p:
        cells["p"] = _own_p
    else:
        cells[found.measure] = lambda own: utility(own).text
    cells["deciding p"] = lambda own: _probability(own.p_deciding or 0)
    if found.has_p:
        cells["eta" if found.is_numeric else "Cramer's V"] = lambda own: f"{own.cramers_v:.3f}"
        cells["effect"] = lambda own: utility(own).text
    if found.has_worth:
        heading = "variance" if found.is_numeric else "AUC gain"
        cells[heading] = lambda own: found.worth_text(found.worth(own))
    cells["significant"] = verdict
    if any(map(_remark, found.features)):
        cells["remark"] = _remark
    return cells


def _statistic(feature: Feature) -> str:
    return f"{feature.chi2 if feature.f_statistic is None else feature.f_statistic:.3f}"


def _remark(feature: Feature) -> str:
    if feature.pooled_levels:
        return "pooled"
    if feature.cramers_v_at_least == 0:
        return "below the agreed strength"
    return "few rows" if feature.unreliable and not feature.cannot_tell else ""


def _wrapped(sentence: str) -> str:
    text = "".join(wording.parts(sentence))
    return textwrap.fill(
        text, _WIDTH, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )


def _tradeoff_as_text(tradeoff: Tradeoff) -> str:
    lines = [["column", *tradeoff.steps]]
    for name, copies in tradeoff.rows.items():
        lines.append([name, *(utility(own).text if own else "" for own in copies)])
    sides = "<" + ">" * len(tradeoff.steps)
    return f"{tradeoff.heading} ({tradeoff.measure})\n\n{columns(lines, sides)}"


def _csv_cell(value: object) -> object:
    if isinstance(value, tuple):
        return json.dumps(value)
    return _inert(value) if isinstance(value, str) else value


def _inert(name: str) -> str:
    """Keep a spreadsheet from running a name as a formula, whichever separator it splits on."""
    return _BEFORE_A_FORMULA.sub(r"\1'", printable(name))


def _probability(p: float) -> str:
    if p >= 0.001:
        return f"{p:.3f}"
    if p >= SMALLEST_P:
        return f"{p:.1e}"
    return f"<{SMALLEST_P}"


def _own_p(feature: Feature) -> str:
    """The one that can be trusted. If too small for a float, it is worked out again."""
    p = feature.p_cautious or 0
    if p >= SMALLEST_P or feature.pooled_levels or feature.unreliable:
        return _probability(p)
    tiny_p = Context(Emin=MIN_EMIN).exp(Decimal(log_p_of(feature)))
    return f"{tiny_p:.1e}"
