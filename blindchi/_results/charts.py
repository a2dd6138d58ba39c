"""The report's bar charts. Each axis runs over all that is possible, so a short bar is weak."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from blindchi._base.text import printable
from blindchi._results import terms
from blindchi._results.feature import CONFIDENCE_LEVELS, Feature
from blindchi._results.findings import Findings
from blindchi._results.overview import fullest
from blindchi._results.render import typeset
from blindchi._results.spread import share_true, spread
from blindchi._results.tradeoffs import Tradeoff, Utility, confidence_utility, tradeoffs, utility
from blindchi._results.verdicts import verdict
from blindchi._results.wording import share

_MOST_BARS = 40
_MOST_GROUPS = 12
_FIFTHS = [k / 5 for k in range(6)]


class Bar(NamedTuple):
    name: str
    size: Utility
    verdict: str
    ends: tuple[float, float] | None = None
    """Of its whisker, on the scale of its length."""
    note: str = ""
    """Beside its name."""
    ends_text: str = ""


class Chart(NamedTuple):
    heading: str
    caption: str
    measure: str
    ticks: list[Utility]
    groups: Mapping[str, list[Bar]]
    """Under their titles. A chart of one group gives it none."""
    whisker: str
    """What one stands for, if there are any."""
    rest: int
    """How many columns it has no room for."""


def legend(found: Findings) -> dict[str, str]:
    """By verdict."""
    return {
        "yes": "significant: too strong to be chance",
        "no": "below the agreed strength" if found.has_ladder else "could be chance",
        "cannot tell": "cannot tell",
    }


def charts(found: Findings) -> Iterator[Chart]:
    if found.features and (found.has_p or found.has_ladder):
        yield _of_columns(found)
    for tradeoff in tradeoffs(found):
        yield _of_copies(found, tradeoff)


def _of_columns(found: Findings) -> Chart:
    columns = fullest(found.features)
    charted = columns[:_MOST_BARS]
    rest = len(columns) - len(charted)
    if not found.has_worth:
        bars = [Bar(printable(own.name), utility(own), verdict(own)) for own in charted]
        caption = "" if found.to_buy else terms.of_strength(found)
        measure = typeset(found.measure)
        return Chart(
            "How strong each column is", caption, measure, _ticks(found), {"": bars}, "", rest
        )
    if found.is_numeric:
        most = 1.0
        measure = "estimated share of the variance added"
        ticks = [Utility(tick, f"{tick:.0%}") for tick in _FIFTHS]
    else:
        tenths = max(1, math.ceil(round(10 * (1 - (found.auc or 0)), 6)))
        most = tenths / 10
        measure = "estimated gain in AUC"
        ticks = [Utility(k / tenths, f"{k / 10:g}") for k in range(tenths + 1)]
    bars = [_worth_bar(found, own, most) for own in charted]
    caption = "The axis runs as far as a perfect prediction."
    if not (found.to_buy or found.has_model):
        caption = f"{terms.of_worth(found)} {caption}"
    whisker = "range" if any(bar.ends for bar in bars) else ""
    return Chart("What each column would add", caption, measure, ticks, {"": bars}, whisker, rest)


def _worth_bar(found: Findings, feature: Feature, most: float) -> Bar:
    def scaled(worth: float) -> float:
        return min(1, max(0, worth / most))

    worth = found.worth(feature)
    size = Utility(scaled(worth or 0), found.worth_text(worth))
    ends = feature.worth_range and (scaled(feature.worth_range[0]), scaled(feature.worth_range[1]))
    return Bar(printable(feature.name), size, verdict(feature), ends)


def _of_copies(found: Findings, tradeoff: Tradeoff) -> Chart:
    by_column = {copies[0].column: copies for copies in found.by_column}
    groups = {
        name: [
            _copy_bar(found, step, by_column[copy.column], copy)
            for step, copy in zip(tradeoff.steps, row, strict=True)
            if copy
        ]
        for name, row in list(tradeoff.rows.items())[:_MOST_GROUPS]
    }
    caption = "Rows not sold count as missing."
    if tradeoff.is_of_noise:
        caption = "A smaller ε is more private."
    caption += " Each copy is one random draw."
    if found.has_p:
        caption += (
            " Another run on the same tables would fall in its range about 19 times in 20, or less "
            "often if some values are much rarer than others."
        )
    if found.has_worth and not found.totals.epsilon:
        caption += f" {terms.of_strength(found)}"
    whisker = "range in another run" if found.has_p else ""
    rest = len(tradeoff.rows) - len(groups)
    measure = typeset(tradeoff.measure)
    return Chart(tradeoff.heading, caption, measure, _ticks(found), groups, whisker, rest)


def _copy_bar(found: Findings, step: str, copies: Sequence[Feature], copy: Feature) -> Bar:
    ends = spread(copies, copy, classes=found.classes, rows=found.rows)
    about = "about " if all(own.fraction for own in copies) else ""
    note = f"{about}{share(share_true(copies, copy))} stay true" if copy.epsilon else ""
    ends_text = f"{ends[0]:.2f} to {ends[1]:.2f}" if ends else ""
    return Bar(step.replace("epsilon", "ε"), utility(copy), verdict(copy), ends, note, ends_text)


def _ticks(found: Findings) -> list[Utility]:
    if found.has_p or found.has_ladder:
        return [Utility(tick, f"{tick:g}") for tick in _FIFTHS]
    return [confidence_utility(level) for level in (None, *CONFIDENCE_LEVELS)]
