"""What limits a conclusion: its assumptions, the rows it covers, noise, and what was left out."""

from collections.abc import Iterator

from blindchi._base.text import count
from blindchi._results.coverage import Coverage
from blindchi._results.findings import Findings
from blindchi._results.spread import share_true, spread
from blindchi._results.wording import named, several, share
from blindchi._tables.variant import plain

_MOST_CLASSES = 3


def label(found: Findings) -> str:
    return named(found.occasion.label) if found.occasion.label else "Carol's label"


def on_verdicts(found: Findings) -> Iterator[str]:
    if (least := found.totals.assumed_rows) and least > 1:
        yield (
            f"The verdicts assume that every value of every column has at least {least:,} rows. "
            "This run did not disclose that, but Carol can ask Felix."
        )
    if found.is_decided_afterwards:
        yield (
            "This result was saved without verdicts. They were worked out afterwards, and assume "
            "that no value is too rare, unless the result says so. Carol can ask Felix."
        )
    to_buy = {own.column for own in found.to_buy}
    lucky = [own.name for own in found.features if own.significant and own.column not in to_buy]
    if lucky:
        yield (
            f"A yes for {several(lucky)} may be a lucky draw. A column is judged by its copy with "
            "the most rows and the least noise."
        )


def coverage(found: Findings) -> Iterator[str]:
    covered = found.coverage
    if covered is None:
        return
    if covered.matched >= covered.rows:
        yield f"Felix's data covers all of Carol's {count(covered.rows, 'row')}."
        return
    yield (
        f"Felix's data covers {covered.matched:,} of Carol's {count(covered.rows, 'row')} "
        f"({share(covered.matched / covered.rows)}). Scores and worth hold for those rows only."
    )
    if covered.mean_matched is not None and covered.mean_rest is not None:
        yield (
            f"The mean of {label(found)} is {_amount(covered.mean_matched)} in the matched rows, "
            f"against {_amount(covered.mean_rest)} in the rest."
        )
    for name, matched, rest in _rates(covered):
        yield (
            f"The class {named(name)} makes up {share(matched)} of the matched rows, against "
            f"{share(rest)} of the rest."
        )


def _amount(mean: float) -> str:
    return f"{mean:,.0f}" if 1e3 <= abs(mean) < 1e15 else f"{mean:.4g}"


def _rates(covered: Coverage) -> list[tuple[str, float, float]]:
    """Of the classes that differ most. Of two classes, the rarer tells of both."""
    matched = covered.rates_matched or {}
    rest = covered.rates_rest or {}
    rates = [(name, rate, rest[name]) for name, rate in matched.items() if name in rest]
    if len(rates) == 2:
        return [min(rates, key=lambda own: (own[1], own[0]))]
    return sorted(rates, key=lambda own: -abs(own[1] - own[2]))[:_MOST_CLASSES]


def total_epsilon(found: Findings) -> Iterator[str]:
    if spent := found.totals.epsilon:
        at_least = "" if found.overview else "at least "
        yield f"Felix's noised copies spend a total epsilon of {at_least}{plain(spent)} a row."


def noise(found: Findings) -> Iterator[str]:
    if added := found.noise:
        yield (
            f"Felix added noise of about ±{added.variance**0.5:.1f} to each count, for a total "
            f"epsilon of {plain(added.epsilon)}. p, the effect and the worth allow for it. The "
            "noise is on his word."
        )
    if found.totals.epsilon and found.totals.has_clean:
        yield (
            "Epsilon bounds nothing here, as columns were scored without noise too. Felix can "
            "leave those out with --withhold-clean."
        )
    noised = [(copies, own) for copies in found.by_column for own in copies if own.epsilon]
    if not noised:
        return
    shares = sorted(share_true(*own) for own in noised)
    extremes = dict.fromkeys([share(shares[0]), share(shares[-1])])
    yield f"In the noised copies shown, {' to '.join(extremes)} of the values stay true."
    spreads = {
        own.name: ends
        for copies, own in noised
        if (ends := spread(copies, own, classes=found.classes, rows=found.rows))
    }
    if not spreads:
        yield "Each copy is one random draw, so another run may reach other thresholds."
        return
    widest = max(spreads, key=lambda name: spreads[name][1] - spreads[name][0])
    low, high = spreads[widest]
    yield (
        f"Each copy is one random draw. In another run the effect of {named(widest)}, the least "
        f"steady, could be anywhere from {low:.2f} to {high:.2f}."
    )


def left_out(found: Findings) -> Iterator[str]:
    occasion = found.occasion
    if found.is_selection:
        yield f"The filters keep {len(found.features):,} of the {count(found.scored, 'score')}."
    if occasion.not_chosen:
        yield f"Carol did not choose {count(occasion.not_chosen, 'other column')} on offer."
    if occasion.skipped:
        skipped = count(len(occasion.skipped), "other column")
        yield f"{skipped} of Felix's could not be scored: {several(occasion.skipped)}."
