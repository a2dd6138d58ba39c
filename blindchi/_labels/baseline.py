"""Carol's own predictions, checked for the usual slips."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

from blindchi._base.errors import UsageError, Weight, notify
from blindchi._base.text import count, listing
from blindchi._labels.model import standardised
from blindchi._tables.coding.amounts import complete_amounts
from blindchi._tables.coding.column import Floats
from blindchi._tables.party_table import PartyTable

_SUM_TOLERANCE = 0.006
"""For each class, so that probabilities may be rounded to two decimals."""
_BEYOND_CHANCE = 3
"""In standard errors."""


def predicted_numbers(party: PartyTable, names: Sequence[str], label: Floats) -> Floats:
    if len(names) > 1:
        raise UsageError("with --numeric-label, --baseline takes one column of predictions.")
    predicted = _read(party, names[0])
    scale = np.abs(label).max()
    if np.var(label / scale - predicted / scale) > (1 + 1e-9) * np.var(label / scale):
        notify(
            f"--baseline {names[0]!r} predicts the label worse than its mean does. Check that it "
            "is in the label's units",
            Weight.MAY_BE_WRONG,
        )
    return predicted


def probabilities(
    party: PartyTable, names: Sequence[str], classes: Sequence[str], indicators: Floats
) -> Floats:
    """With a column for each of `classes`, in their order."""
    if len(names) != len(classes) and (len(names), len(classes)) != (1, 2):
        raise UsageError(
            f"--baseline names {count(len(names), 'column')}, and the label has {len(classes)} "
            f"classes. Give one for each, in the order {listing(classes, most=10)}."
        )
    names = _in_class_order(names, classes)
    given = np.column_stack([_read(party, name) for name in names])
    _check_are_probabilities(party, names, given)
    if len(names) == 1:
        return _for_two_classes(given[:, 0], names[0], classes, indicators)
    _check_order(given, names, indicators)
    return given


def _read(party: PartyTable, name: str) -> Floats:
    fix = "--baseline needs a prediction in every row. Fill it in, or remove the row."
    return complete_amounts(party.sheet, name, party.rows, party.coding, fix=fix)


def _in_class_order(names: Sequence[str], classes: Sequence[str]) -> Sequence[str]:
    """By their names, if each ends in that of one class, as p_cat does. Otherwise as given."""
    by_class = {_class_named_in(name, classes): name for name in names}
    return [by_class[spelling] for spelling in classes] if by_class.keys() == {*classes} else names


def _class_named_in(name: str, classes: Sequence[str]) -> str | None:
    """The longest that it ends in, so that p_not_spam is not taken for spam."""
    found = [
        spelling for spelling in classes if re.search(rf"(?i)(^|[\W_]){re.escape(spelling)}$", name)
    ]
    return max(found, key=len, default=None)


def _check_are_probabilities(party: PartyTable, names: Sequence[str], given: Floats) -> None:
    def first(is_wrong: NDArray[np.bool_]) -> str:
        return party.sheet.at(party.rows[is_wrong].min())

    for name, column in zip(names, given.T, strict=True):
        if (outside := (column < 0) | (column > 1)).any():
            raise UsageError(
                f"{first(outside)}: {name!r} is not from 0 to 1. --baseline takes probabilities, "
                "not percentages, log-odds or scores. For any other column, use --given."
            )
    if np.isin(given, (0, 1)).all():
        raise UsageError(
            f"{listing(names)} holds only 0 and 1. --baseline takes probabilities, as from "
            "predict_proba, not predicted classes. For those, use --given."
        )
    is_off = np.abs(given.sum(axis=1) - 1) > _SUM_TOLERANCE * len(names)
    if len(names) > 1 and is_off.any():
        raise UsageError(
            f"{first(is_off)}: {listing(names)} do not add up to 1. --baseline takes each class's "
            "probability. Divide them by their sum."
        )


def _for_two_classes(p: Floats, name: str, classes: Sequence[str], indicators: Floats) -> Floats:
    meant = 0 if _class_named_in(name, classes) == classes[0] else 1
    both = np.column_stack([1 - p, p] if meant else [p, 1 - p])
    if _agreement(indicators, both)[1, 1] > -_BEYOND_CHANCE:
        return both
    notify(
        f"--baseline {name!r} is lower where the label is {classes[meant]!r}, so it is read as the "
        f"probability of the other class, {classes[1 - meant]!r}",
        Weight.MAY_BE_WRONG,
    )
    return both[:, ::-1]


def _check_order(given: Floats, names: Sequence[str], indicators: Floats) -> None:
    agreement = _agreement(indicators, given)
    own, best = optimize.linear_sum_assignment(agreement, maximize=True)
    moved = int(np.count_nonzero(own != best))
    if agreement[own, best].sum() - agreement.trace() > 2 * _BEYOND_CHANCE * max(moved, 1):
        order = listing((names[k] for k in best.tolist()), most=10)
        raise UsageError(
            "the columns of --baseline seem to be for the wrong classes. They fit far better in "
            f"the order {order}. Give them so, or end each one's name in that of its class."
        )


def _agreement(indicators: Floats, given: Floats) -> Floats:
    """The correlation of each class with each column, in standard errors."""
    classes, columns = (np.array([*map(standardised, array.T)]) for array in (indicators, given))
    return np.asarray(classes @ columns.T / np.sqrt(len(given)))
