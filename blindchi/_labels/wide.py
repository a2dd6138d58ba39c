"""Reading a wide label and what Carol has already, and checking them. Nothing is sent yet."""

from collections.abc import Sequence

import attrs
import numpy as np

from blindchi._base.errors import UsageError, Weight, notify
from blindchi._base.limits import MAX_BINS, MAX_ROWS, MAX_VALUES
from blindchi._base.text import listing
from blindchi._labels import baseline, fitting, model
from blindchi._labels.known import Fit, Known
from blindchi._tables.coding import doubts
from blindchi._tables.coding.amounts import amounts, complete_amounts
from blindchi._tables.coding.column import Column, Floats, Kind
from blindchi._tables.coding.inferred import code
from blindchi._tables.party_table import PartyTable

_SUSPICIOUS_FIT = 0.999
"""Of the area under the ROC curve, or of the variance explained."""
_LIKE_CHANCE = 0.52
_LEAST_ROWS_A_TERM = 4
_LEAST_ROWS_IN_A_TOTAL = 5
_FLOATS_A_CELL = 4


@attrs.frozen
class Named:
    """The columns that hold what Carol has already."""

    given: Sequence[str] = ()
    baseline: Sequence[str] = ()

    def __str__(self) -> str:
        options = attrs.asdict(self).items()
        return " with ".join(f"--{option} {listing(names)}" for option, names in options if names)


def of_a_number(party: PartyTable, name: str, named: Named) -> tuple[Known, Fit]:
    fix = "Correct it, or for classes leave out --numeric-label."
    label = complete_amounts(party.sheet, name, party.rows, party.coding, fix=fix)
    if label.min() == label.max():
        raise UsageError(
            f"{party.sheet.source}: the label {name!r} has one value, so nothing can predict it. "
            "Name another with --label."
        )
    _note_sentinels(party, name)
    _note_a_total(party, name, label)
    if not (named.given or named.baseline):
        return Known(label), Fit(label[np.newaxis], quality=0)

    predictions = []
    if named.baseline:
        predictions = [baseline.predicted_numbers(party, named.baseline, label)]
    known = Known(label, *_her_columns(party, named.given), predictions)
    fit = fitting.of_a_number(known)
    # A baseline that is exact only once it is recalibrated gets the note, and scores of 0.
    if not fit.vectors.any() and (named.given or np.allclose(predictions, label, 1e-3, 0)):
        raise UsageError(
            f"{named} gives the label exactly, or all but, so nothing is left to predict."
        )
    _note_doubts(fit, named)
    return known, fit


def of_classes(
    party: PartyTable, label: Column, named: Named, *, wants_auc: bool
) -> tuple[Known, Fit]:
    if len(label.codes) * label.levels * _FLOATS_A_CELL > MAX_VALUES:
        raise UsageError(f"there are too many rows × classes for {named}. Use fewer classes.")
    predictions = []
    if named.baseline:
        indicators = np.eye(label.levels)[label.codes]
        classes = party.class_names(label)
        predictions = [*baseline.probabilities(party, named.baseline, classes, indicators).T]
        if np.mean([*map(model.area_under_roc, indicators.T, predictions)]) < _LIKE_CHANCE:
            notify(
                "--baseline predicts no better than chance. Check that it is in the order of "
                "her rows",
                Weight.MAY_BE_WRONG,
            )
    known = Known(label.codes.astype(float), *_her_columns(party, named.given), predictions)
    fit = fitting.of_classes(known, label.levels, wants_auc=wants_auc)
    _note_doubts(fit, named)
    return known, fit


def _her_columns(party: PartyTable, names: Sequence[str]) -> tuple[list[Floats], list[Floats]]:
    """Their categories, and their numbers."""
    table, rows = party.sheet, party.rows
    coding = attrs.evolve(party.coding, bins=fitting.BINS, pooled=names, most_levels=MAX_ROWS)
    coded = [code(table, name, rows, coding) for name in names]
    doubts.report(table, [doubt for column in coded for doubt in column.doubts])
    columns = [column for column in coded if isinstance(column, Column)]  # Pooled, so all are.
    if constant := listing(column.name for column in columns if column.levels == 1):
        notify(f"--given names {constant}, with one value or none", Weight.MAY_BE_WRONG)

    categories, numbers = [], []
    for column in columns:
        codes = column.codes.astype(float)
        if column.cuts:
            is_number = column.kind == Kind.NUMBERS.value
            values = (
                amounts(table, column.name, rows, coding) if is_number else _ranks(party, column)
            )
            codes[(codes < column.ordered) & ~np.isnan(values)] = -1  # They are cut again.
            numbers.append(values)
            if is_number and fitting.may_be_codes(values, len(columns)):
                notify(
                    f"--given {column.name!r} has many whole numbers that repeat, and is read as "
                    "an amount. If they are codes, as of stores, name it in --categorical",
                    Weight.MAY_BE_WRONG,
                )
        categories.append(codes)
    return categories, numbers


def _ranks(party: PartyTable, dates: Column) -> Floats:
    """As fine as a column can be cut, and NaN where a row is in no bin."""
    finely = attrs.evolve(party.coding, bins=MAX_BINS)
    coded = code(party.sheet, dates.name, party.rows, finely)
    column = coded if isinstance(coded, Column) else dates
    return np.where(column.codes < column.ordered, column.codes, np.nan)


def _note_doubts(fit: Fit, named: Named) -> None:
    rows = fit.vectors.shape[1]
    if rows < _LEAST_ROWS_A_TERM * fit.terms:
        notify(
            f"{named} makes a model of {fit.terms:,} terms for {rows:,} rows. It will fit noise, "
            "and Felix's columns will score too low. Give fewer columns, or coarser ones",
            Weight.MAY_BE_WRONG,
        )
    if fit.closeness >= _SUSPICIOUS_FIT:
        notify(
            f"{named} fits the label suspiciously well, so little is left to score. Check that it "
            "was not made from the label, and that any predictions are for rows not trained on",
            Weight.MAY_BE_WRONG,
        )


def _note_sentinels(party: PartyTable, name: str) -> None:
    coding = attrs.evolve(party.coding, bins=fitting.BINS, categorical=(), ordered=[name])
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
