"""Carol's vectors before rounding, from her table. No message has been sent yet."""

from collections.abc import Sequence

import attrs
import numpy as np

from blindchi._base.errors import UsageError, Weight, notify
from blindchi._base.limits import MAX_VALUES
from blindchi._base.text import listing
from blindchi._labels import baseline, model, residuals
from blindchi._tables.coding import doubts
from blindchi._tables.coding.amounts import amounts, complete_amounts
from blindchi._tables.coding.column import Column, Floats, Kind
from blindchi._tables.coding.inferred import code
from blindchi._tables.coding.text import trimmed
from blindchi._tables.party_table import PartyTable
from blindchi._tables.series import column_text

_BINS = 10
_SUSPICIOUS_FIT = 0.999
"""Of the area under the ROC curve, or of the variance explained."""
_NOTHING_LEFT = 1e-6
"""Of the variance. The ridge alone may leave this much."""
_LEAST_PROBABILITY = 1e-9
_LEAST_ROWS_A_TERM = 5
_LEAST_ROWS_IN_A_TOTAL = 5
_FLOATS_A_CELL = 4


@attrs.frozen
class Known:
    """What Carol has already: columns to fit a model to, or her own model's predictions."""

    given: Sequence[str] = ()
    baseline: Sequence[str] = ()

    def __str__(self) -> str:
        return f"--{'given' if self.given else 'baseline'} {listing(self.given or self.baseline)}"


def of_a_number(party: PartyTable, name: str, known: Known) -> Floats:
    fix = "Correct it, or for classes leave out --numeric-label."
    label = complete_amounts(party.sheet, name, party.rows, party.coding, fix=fix)
    if label.min() == label.max():
        raise UsageError(
            f"{party.sheet.source}: the label {name!r} has one value, so nothing can predict it. "
            "Name another with --label."
        )
    _note_sentinels(party, name)
    _note_a_total(party, name, label)
    if known.given:
        label = model.standardised(label)
        predicted = model.fitted_numbers(_design(party, known.given), label)
    elif known.baseline:
        predicted = baseline.predicted_numbers(party, known.baseline)
    else:
        return label[np.newaxis]

    scale = np.abs(label).max()
    left = label / scale - predicted / scale
    unexplained = np.var(left) / np.var(label / scale)
    if known.baseline and unexplained > 1 + 1e-9:
        notify(
            f"{known} predicts the label worse than its mean does. Check that it is in the "
            "label's units",
            Weight.MAY_BE_WRONG,
        )
    if unexplained < _NOTHING_LEFT:
        raise UsageError(
            f"{known} gives the label exactly, or all but, so nothing is left to predict."
        )
    if unexplained < 1 - _SUSPICIOUS_FIT:
        _note_a_suspicious_fit(known)
    return np.asarray(left[np.newaxis])


def of_classes(party: PartyTable, label: Column, known: Known) -> Floats:
    rows = len(label.codes)
    if rows * label.levels * _FLOATS_A_CELL > MAX_VALUES:
        raise UsageError(f"there are too many rows × classes for {known}. Use fewer classes.")
    indicators = np.eye(label.levels)[label.codes]
    if known.given:
        fitted = model.fitted_probabilities(_design(party, known.given), indicators)
    else:
        own = baseline.probabilities(party, known.baseline, _class_names(party, label), indicators)
        # Only the intercepts are fitted, which undoes any weighting of the classes in training.
        offsets = np.log(np.maximum(own, _LEAST_PROBABILITY))
        fitted = model.fitted_probabilities(model.design(rows, [], []), indicators, offsets)
    if min(map(_area_under_roc, indicators.T, fitted.T)) >= _SUSPICIOUS_FIT:
        _note_a_suspicious_fit(known)
    return residuals.of_classes(indicators, fitted)


def _note_sentinels(party: PartyTable, name: str) -> None:
    coding = attrs.evolve(party.coding, bins=_BINS, categorical=(), ordered=[name])
    found = code(party.sheet, name, party.rows, coding).doubts
    doubts.report(party.sheet, [doubt for doubt in found if doubt.cause is doubts.Cause.SENTINEL])


def _note_a_total(party: PartyTable, name: str, label: Floats) -> None:
    """A spreadsheet's row of totals would outweigh all the others."""
    place = np.abs(label).argmax()
    others = np.delete(label, place) / label[place]
    if np.count_nonzero(others) >= _LEAST_ROWS_IN_A_TOTAL and np.isclose(others.sum(), 1, 1e-4):
        notify(
            f"{party.sheet.at(party.rows[place])}: {name!r} is the sum of all the other rows. If "
            "that row is a total, delete it",
            Weight.MAY_BE_WRONG,
        )


def _design(party: PartyTable, names: Sequence[str]) -> model.Design:
    table, rows = party.sheet, party.rows
    coding = attrs.evolve(party.coding, bins=_BINS, pooled=names)
    coded = [code(table, name, rows, coding) for name in names]
    doubts.report(table, [doubt for column in coded for doubt in column.doubts])
    columns = [column for column in coded if isinstance(column, Column)]  # Pooled, so all are.
    if constant := listing(column.name for column in columns if column.levels == 1):
        notify(f"--given names {constant}, with one value or none", Weight.MAY_BE_WRONG)
    cut = [column.name for column in columns if column.kind == Kind.NUMBERS.value and column.cuts]
    terms = model.design(len(rows), columns, [amounts(table, name, rows, coding) for name in cut])
    if len(rows) < _LEAST_ROWS_A_TERM * terms.shape[1]:
        notify(
            f"--given makes a model of {terms.shape[1]:,} terms for {len(rows):,} rows. It will "
            "fit noise, and Felix's columns will score too low. Give fewer columns",
            Weight.MAY_BE_WRONG,
        )
    return terms


def _class_names(party: PartyTable, label: Column) -> list[str]:
    _, firsts = np.unique(label.codes, return_index=True)
    return trimmed(column_text(party.sheet, label.name, party.rows[firsts])).to_list()


def _area_under_roc(indicator: Floats, p: Floats) -> float:
    """How often a row of the class has a higher p than one outside it. A tie counts as half."""
    inside, outside = p[indicator == 1], np.sort(p[indicator == 0])
    below = np.searchsorted(outside, inside, "left") + np.searchsorted(outside, inside, "right")
    return float(below.mean() / (2 * len(outside)))


def _note_a_suspicious_fit(known: Known) -> None:
    notify(
        f"{known} fits the label suspiciously well, so little is left to score. Check that it was "
        "not made from the label, and that any predictions are for rows not trained on",
        Weight.MAY_BE_WRONG,
    )
