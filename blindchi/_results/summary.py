"""The conclusion in words, for the report, the terminal and a notebook alike."""

from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

from blindchi._base.text import count, printable
from blindchi._results import caveats, terms
from blindchi._results.feature import Feature
from blindchi._results.findings import Findings
from blindchi._results.overview import fullest
from blindchi._results.wording import named, several
from blindchi._tables.variant import plain

_MOST_NAMED = 3
_MOST_VALUED = 5


class Section(NamedTuple):
    title: str
    sentences: list[str]
    explanation: str = ""
    """Of its terms, for a reader who is new to them."""


class Summary(NamedTuple):
    headline: str
    lead: str
    sections: list[Section]

    @property
    def in_brief(self) -> list[str]:
        rest = [sentence for section in self.sections for sentence in section.sentences]
        return [f"{self.headline} {self.lead}", *rest]


def summary(found: Findings) -> Summary:
    sections = [
        Section("What that is worth", [*_worth(found)], terms.of_worth(found)),
        Section("How sure that is", [*_sureness(found)]),
        Section("What cannot be told", [*_unsettled(found)]),
        Section("Whom it covers", [*caveats.coverage(found)]),
        Section("Noise and privacy", [*caveats.noise(found)], terms.of_noise(found)),
        Section("What was left out", [*caveats.left_out(found)]),
    ]
    lead = " ".join([_tally(found), *caveats.total_epsilon(found)])
    return Summary(_headline(found), lead, [own for own in sections if own.sentences])


def _headline(found: Findings) -> str:
    if found.to_buy:
        return f"Consider buying {several([own.name for own in found.to_buy], _MOST_NAMED)}."
    if not found.features:
        return "No column passes the filters that were set."
    if found.totals.significant:
        return "The filters that were set leave out the columns to consider buying."
    if found.totals.cannot_tell:
        return "This run cannot tell whether there is a column to buy."
    if found.overview is None:
        return "The columns shown give no reason to buy."
    return "This run finds no column to buy."


def _tally(found: Findings) -> str:
    totals = found.totals
    if not totals.columns:
        return f"There were {count(found.scored, 'score')}."
    which = "scored" if found.overview else "shown"
    number = f"{totals.significant:,}" if totals.significant else "none"
    verb = "are" if totals.significant > 1 else "is"
    claim = "reach the agreed strength for" if found.has_ladder else "predict"
    beyond = " beyond what Carol already has" if found.has_model else ""
    finding = f"found to {claim} {caveats.label(found)}{beyond}"
    if totals.columns == totals.cannot_tell == 1:
        return f"The one column {which} cannot be judged."
    if totals.columns == 1:
        return f"The one column {which} is {'' if totals.significant else 'not '}{finding}."
    unsettled = f", and {totals.cannot_tell:,} cannot be judged" if totals.cannot_tell else ""
    return f"Of the {totals.columns:,} columns {which}, {number} {verb} {finding}{unsettled}."


def _worth(found: Findings) -> Iterator[str]:
    to_buy = found.to_buy
    if found.has_worth and (to_buy or found.has_model):
        yield _her_start(found)
    if not to_buy:
        return
    if not (found.has_p or found.has_ladder):
        yield "This protocol reveals no strength, and so no worth. For a strength, try --ladder."
        return
    valued = to_buy[:_MOST_VALUED]
    yield from (f"{named(own.name)} {_worth_of(found, own)}." for own in valued)
    best = max(to_buy, key=lambda own: _size(found, own))
    if all(_size(found, own) < _size(found, best) for own in valued):
        yield f"{named(best.name)} is less sure, but stronger, and {_worth_of(found, best)}."
    if thin := [own.name for own in to_buy if own.unreliable and not own.pooled_levels]:
        yield f"The figures for {several(thin)} may rest on a few rows, and could be far off."
    if len(to_buy) > 1:
        yield "These do not add up, as two columns may carry the same information."


def _size(found: Findings, feature: Feature) -> float:
    if found.has_worth:
        return found.worth(feature) or 0
    return feature.effect_size or feature.cramers_v_at_least or 0


def _her_start(found: Findings) -> str:
    if found.is_numeric and found.has_model:
        explained = found.worth_text(found.variance_share)
        return f"Carol's own model explains an estimated {explained} of the label's variance."
    if found.is_numeric:
        return "With no model, Carol explains none of the label's variance."
    if found.has_model:
        return f"Carol's own model has an estimated AUC of {found.worth_text(found.auc)}."
    return "With no model, Carol's AUC is 0.5."


def _worth_of(found: Findings, feature: Feature) -> str:
    if found.has_ladder:
        return f"has a strength of at least {plain(feature.cramers_v_at_least or 0)}"
    worth = found.worth(feature)
    if not found.has_worth or worth is None:
        effect = feature.effect_size or 0
        return f"has an effect of {effect:.3f}, which is {terms.strength(effect)}"
    amount = found.worth_text(worth)
    if feature.worth_range:
        low, high = map(found.worth_text, feature.worth_range)
        amount += f" (range {low} to {high})"
    slight = ", which is slight" if worth < terms.SLIGHT else ""
    if found.is_numeric:
        return f"would explain an estimated {amount}{' more' * found.has_model} of it{slight}"
    raised = (found.auc or 0) + worth
    return f"would raise it to about {raised:.3f}, an estimated gain of {amount}{slight}"


def _sureness(found: Findings) -> Iterator[str]:
    to_buy = found.to_buy
    allowing = f", allowing for the {found.scored:,} scores" if found.scored > 1 else ""
    if to_buy and found.has_p:
        last = to_buy[-1]
        subject = named(last.name) + ", the least sure of these," * (len(to_buy) > 1)
        how_often = _how_often(last.p_deciding or 0)
        yield f"Chance alone would do as well as {subject} {how_often}{allowing}."
    elif to_buy:
        yield f"On average at most 1 in 20 of the columns found in this way is a fluke{allowing}."
    elif found.features and not found.has_ladder and not found.totals.significant:
        yield f"That is no proof: a weak link can hide in {count(found.rows, 'row')}."
    if any(own.cramers_v_at_least == 0 for own in fullest(found.features)):
        yield "A column that is below the agreed strength may still predict the label, more weakly."
    yield from caveats.on_verdicts(found)


def _how_often(p: float) -> str:
    if p < 1e-6:
        return "less than once in a million tries"
    times = int(round(1 / p, 6))
    leading = 10 ** (len(str(times)) - 1)
    return f"at most once in {times // leading * leading:,} tries"


def _unsettled(found: Findings) -> Iterator[str]:
    by_reason: dict[str, dict[str, str]] = {}
    for copy in chain.from_iterable(found.by_column):
        if copy.cannot_tell:  # Only a column's fullest such copy is named.
            by_reason.setdefault(copy.cannot_tell, {}).setdefault(copy.column, copy.name)
    for reason, by_column in by_reason.items():
        names = list(by_column.values())
        each = "for each, " if len(names) > 1 else ""
        yield f"Cannot tell for {several(names)}: {each}{printable(reason)}."
    shown = sum(bool(own.cannot_tell) for own in fullest(found.features))
    if (hidden := found.totals.cannot_tell - shown) > 0:
        yield f"Cannot tell for {count(hidden, 'column')} not shown. Drop the filters to see why."
