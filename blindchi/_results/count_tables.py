"""The tables of counts, laid out for the report."""

from collections.abc import Iterator
from typing import NamedTuple

from blindchi._base.text import printable
from blindchi._results.evidence import classes_present, weights_of_evidence
from blindchi._results.feature import Counts, Feature
from blindchi._results.findings import Findings
from blindchi._results.verdicts import verdict
from blindchi._results.wording import named, share

_MOST_IN_HALF_A_PAGE = 3
_CLASSES_ABREAST = 5
"""Any more go in another block, as paper does not scroll."""


class CountTable(NamedTuple):
    name: str
    facts: str
    is_wide: bool
    blocks: list[list[tuple[str, ...]]]
    """Each has its headings, and then a row for each level."""


def count_tables(found: Findings) -> list[CountTable]:
    features = (own for copies in found.by_column for own in copies)
    return [
        _table(found, own, counts) for own in features if (counts := own.counts or own.noisy_counts)
    ]


def explanations(found: Findings) -> Iterator[str]:
    if found.noise:
        yield (
            "Each table counts a column's rows by level and by class of the label, with noise of "
            f"about ±{found.noise.variance**0.5:.1f} on each count, so some may be negative. The "
            "levels are numbered in the order of Felix's --levels file."
        )
        return
    yield (
        "Each table counts a column's rows by level and by class of the label. The names of the "
        "levels are never sent, so they are numbered. Bins come first, in rising order, and then "
        "any number so common that it has a level to itself, such as 0. Text follows in sorted "
        "order, and missing values are last. Felix can say which is which."
    )
    weighed = (own.counts for own in found.features if own.information_value is not None)
    if counts := next(filter(None, weighed), None):
        first, second = (named(_class_names(found, counts)[k]) for k in classes_present(counts))
        yield (
            f"A level's weight of evidence is above 0 if it points to the class {second}, and "
            f"below 0 if it points to {first}. At 0.7 the odds are twice the usual, and at −0.7 "
            "half. The information value sums this up for a column. As a rough guide, below 0.02 "
            "is useless, 0.1 is moderate and 0.3 is strong. Chance alone gives some, above all "
            "where levels have few rows, so go by whether the column is significant."
        )


def _table(found: Findings, feature: Feature, counts: Counts) -> CountTable:
    names = _class_names(found, counts)
    levels = ["level", *(str(k + 1) for k in range(len(counts)))]
    columns = [
        [printable(name), *(f"{level[k]:,}" for level in counts)] for k, name in enumerate(names)
    ]
    facts = f"Significant: {verdict(feature)}."
    if feature.information_value is not None:
        facts += f" Information value: {feature.information_value:.3f}."
        second = classes_present(counts)[1]
        rates = (share(level[second] / sum(level)) if any(level) else "-" for level in counts)
        weights = ("-" if own is None else f"{own:+z.2f}" for own in weights_of_evidence(counts))
        columns.append([f"share of {printable(names[second])}", *rates])
        columns.append(["weight of evidence", *weights])
    blocks = [
        list(zip(levels, *columns[start : start + _CLASSES_ABREAST], strict=True))
        for start in range(0, len(columns), _CLASSES_ABREAST)
    ]
    return CountTable(printable(feature.name), facts, len(names) > _MOST_IN_HALF_A_PAGE, blocks)


def _class_names(found: Findings, counts: Counts) -> list[str]:
    """Felix does not know them."""
    names = found.occasion.class_names
    classes = len(counts[0])
    return list(names) if len(names) == classes else [f"class {k + 1}" for k in range(classes)]
