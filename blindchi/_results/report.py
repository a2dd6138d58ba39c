"""The HTML report: what it concludes, and in what order it shows the columns."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import attrs

from blindchi._base.text import count, printable, size
from blindchi._pages import render as page
from blindchi._results import render
from blindchi._results.feature import (
    Feature,
    Statistic,
    chi2_by_chance,
    effect_size,
    largest_chi2,
)
from blindchi._results.occasion import Occasion
from blindchi._results.run_record import audit_command
from blindchi._results.tradeoffs import PLOTTED, tradeoffs

SIGNIFICANCE = 0.05
_ON_A_PHONE = ("column", "remark", "significant", "effect", "confidence", "Cramer's V, at least")


class Line(NamedTuple):
    feature: Feature
    name: str
    cells: list[str]
    is_copy: bool
    """Whether it sits under another line of the same column."""


@attrs.frozen
class Report:
    features: Sequence[Feature]
    rows: int
    classes: int
    statistic: Statistic | None
    occasion: Occasion

    def html(self, result: object) -> str:
        header = render.header(self.features, self.statistic)
        if self.has_p:
            header[header.index("confidence")] = "significant"
        chances = map(self.effect_by_chance, self.features if self.has_p else ())
        return page(
            "report.html",
            result=result,
            report=self,
            occasion=self.occasion,
            header=[*map(render.typeset, header)],
            is_minor=[name not in _ON_A_PHONE for name in header],
            lines=self._lines(header),
            audit_command=audit_command,
            size=size,
            count=count,
            printable=printable,
            tradeoffs=tradeoffs(self.features, least_height=max(chances, default=0)),
            plotted=PLOTTED,
        )

    @property
    def has_p(self) -> bool:
        return bool(self.features) and self.features[0].chi2 is not None

    @property
    def is_conditional(self) -> bool:
        return self.statistic == "residual" or bool(self.occasion.given or self.occasion.baseline)

    @property
    def columns(self) -> int:
        return len({feature.column for feature in self.features})

    @property
    def useful(self) -> list[Feature]:
        """The significant columns, the strongest first. A lucky copy does not speak for one."""
        fullest: dict[str, Feature] = {}
        for feature in sorted(self.features, key=_how_much_is_given, reverse=True):
            fullest.setdefault(feature.column, feature)
        significant = filter(self.is_significant, fullest.values())
        return sorted(significant, key=lambda own: -(own.effect_size or 0))

    def is_significant(self, feature: Feature) -> bool:
        """The one test that the conclusion, the charts and the table all use."""
        if feature.unreliable:
            return False
        if feature.p_adjusted is not None and feature.chi2 is not None:
            return feature.p_adjusted <= SIGNIFICANCE
        return bool(feature.cramers_v_at_least) or feature.reaches(1 - SIGNIFICANCE)

    def v_by_chance(self, feature: Feature) -> float:
        """The V of a column of noise with as many levels, whose χ² is its dof on average."""
        most = largest_chi2(feature.levels, self.classes, self.rows)
        return min(1, math.sqrt(feature.dof / most)) if most else 0

    def effect_by_chance(self, feature: Feature) -> float:
        """What such a column exceeds one time in twenty."""
        chi2 = chi2_by_chance(feature, 1 - SIGNIFICANCE)
        return effect_size(chi2, levels=feature.levels, classes=self.classes, rows=self.rows)

    def _lines(self, header: list[str]) -> list[Line]:
        """Columns go by their best copy. Under each come its copies, the least restricted first."""
        by_column: dict[str, list[Line]] = {}
        for feature, cells in zip(self.features, render.rows(self.features), strict=True):
            if self.has_p:
                cells[header.index("significant")] = "yes" if self.is_significant(feature) else "no"
            line = Line(feature, printable(feature.name), cells, is_copy=True)
            by_column.setdefault(feature.column, []).append(line)
        lines = []
        for column_lines in by_column.values():
            first, *copies = sorted(
                column_lines, key=lambda line: _how_much_is_given(line.feature), reverse=True
            )
            lines += [first._replace(is_copy=False), *copies]
        return lines


def _how_much_is_given(feature: Feature) -> tuple[float, float]:
    return feature.fraction or math.inf, feature.epsilon or math.inf
