"""What one side can be told of its own IDs, when it cannot see the other's."""

import numpy as np
import polars as pl

from blindchi._tables import id_shapes, ids, manglings
from blindchi._tables.table import Rows

_FOLD = "If the other side writes them otherwise, both should pass --fold-ids"


def beforehand(own: pl.Series) -> list[str]:
    """All that looks wrong with them."""
    advice = [f"some IDs {each.ids_that}. {_FOLD}" for each in ids.look_mangled(own)]
    return [text for text in (ids.rounded(own), *advice) if text]


def if_plainly_mangled(own: pl.Series) -> str:
    return f"the IDs {manglings.POINT.ids_that}. {_FOLD}" if ids.have_a_point(own) else ""


def after_a_mismatch(own: pl.Series, *, are_folded: bool) -> str:
    if damage := ids.rounded(own):
        return f"On this side, {damage}"
    shape = f"On this side they {id_shapes.described(own)}"
    if on_dates := id_shapes.on_dates(own):
        return f"{shape}. {on_dates}"
    if are_folded:
        return shape
    if found := ids.never_matched(own, np.zeros(len(own), np.bool_)):
        return f"{shape}. Some of this side's IDs {ids.in_words(found)}. {_FOLD}"
    return (
        f"{shape}. If the other side's IDs have leading zeros, capitals, punctuation, a .0 or a "
        "shorter time, they can pass --fold-ids"
    )


def after_an_intersection(own: pl.Series, places: Rows) -> str:
    """Nothing, unless the IDs that were left out have something in common."""
    matched = np.zeros(len(own), np.bool_)
    matched[places] = True
    advice = []
    if found := ids.never_matched(own, matched):
        advice.append(f"No IDs that {ids.in_words(found)} are among them. {_FOLD}")
    elif ids.may_lack_zeros(own, matched):
        advice.append(
            "None of the shorter IDs is among them. If the other side's have leading zeros, "
            "both should pass --fold-ids"
        )
    if shapes := id_shapes.never_matched(own, matched):
        advice.append(f"All that {shapes} were left out, so ask how the other side writes those")
    return ". ".join(advice)
