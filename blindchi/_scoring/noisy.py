"""Carol's verdicts on tables that have noise on every count."""

import math
from collections.abc import Sequence
from fractions import Fraction

from blindchi._results import tails, verdicts
from blindchi._results.feature import Counts, amended, effect_size, feature, largest_chi2
from blindchi._results.noisy_counts import tested
from blindchi._results.verdicts import Evidence
from blindchi._results.worth import share_explained
from blindchi._scoring.judging import Judged, Scored, Totals
from blindchi._tables.variant import ColumnVariant

_WEAK_EFFECT = 0.1
_MOSTLY_NOISE = 0.5
_PARTLY_NOISE = 0.8
"""Each is a share of a table's spread that is signal."""


def judged(
    variants: Sequence[ColumnVariant], tables: Sequence[Counts], class_totals: Totals, variance: int
) -> list[Judged]:
    pairs = zip(variants, tables, strict=True)
    return [_judged(*pair, class_totals, variance, len(tables)) for pair in pairs]


def _judged(
    variant: ColumnVariant, table: Counts, class_totals: Totals, variance: int, columns: int
) -> Judged:
    test = tested(table, class_totals, variance)
    rows = sum(class_totals)
    sizes = {"levels": len(table), "classes": sum(map(bool, class_totals)), "rows": rows}
    own = amended(feature(variant, Fraction(test.chi2), **sizes), noisy_counts=table)
    if own.dof == 0:
        return Judged(Scored(own, None), None, Evidence(0))
    most = largest_chi2(**sizes)
    log_p = tails.log_p(test.discount * test.chi2, own.dof)
    # To allow for that much noise would blow a fluke up into a perfect effect.
    is_a_fluke = test.signal < _MOSTLY_NOISE and math.exp(log_p) * columns > verdicts.SIGNIFICANCE
    own = amended(
        own,
        cramers_v=min(1.0, math.sqrt(test.unnoised / most)),
        effect_size=0.0 if is_a_fluke else effect_size(test.unnoised, **sizes),
        unreliable=False,
    )
    # The upper end of the share explained, before the cost of fitting is taken off it.
    informative_rows = max(rows * test.signal, own.dof + 2)
    at_most = share_explained(test.chi2 + own.dof, own.dof, informative_rows).high
    could_hide_a_link = test.signal < _PARTLY_NOISE and at_most * rows / most >= _WEAK_EFFECT**2
    evidence = Evidence(log_p, own.p_value, verdicts.TOO_FEW_ROWS)
    if could_hide_a_link:
        evidence = Evidence(log_p, 0, verdicts.LOST_IN_NOISE)
    return Judged(Scored(own, None, test.signal), None, evidence)
