"""The ways in which files spell one ID differently, each with its mend."""

from contextlib import suppress
from datetime import UTC, datetime
from decimal import Decimal

import polars as pl

from blindchi._tables.keys import Mangling

WITH_AN_EXPONENT = r"(?i)^\d(?:[.,]\d+e\+?|e\+)\d{1,2}$"
_UUID = r"^\{?[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}\}?$"
_DAY = r"\d{4}-\d\d-\d\d"
_BETWEEN = r"[-\s‐-―/.]"
_PHONE = (
    rf"^(\+|\(\+?)\d([\d()]|{_BETWEEN})*\d$"
    r"|^0\d+([-/]\d{3,}){1,3}$|^\d+(\s+(\(\d+\)|[\d-]+))+$"
    rf"|^(1{_BETWEEN})?\d{{3}}{_BETWEEN}\d{{3}}{_BETWEEN}\d{{4}}$"
)
_LEAST_DIGITS = {True: 7, False: 10}
"""By whether it has a plus or a bracket."""
_MOST_DIGITS = 15
_SPREADSHEET_ROUNDS_FROM = 10**11


def _without_point(ids: pl.Series) -> pl.Series:
    return ids.str.replace(r"^(-?\d+)(?:\.0+|,00?)$", "$1")


def _without_trailing_zeros(ids: pl.Series) -> pl.Series:
    return _without_point(ids).str.replace(r"^(-?\d+\.\d*[1-9])0+$", "$1")


def _without_leading_zeros(ids: pl.Series) -> pl.Series:
    return ids.str.replace(r"^0+(\d+(?:\.0+)?)$", "$1")


def _without_separators(ids: pl.Series) -> pl.Series:
    is_grouped = ids.str.contains(rf"^[1-9]\d{{0,2}}(,\d{{3}})+$|{_UUID}")
    return ids.str.replace_all("[-,{}]", "").zip_with(is_grouped, ids)


def _without_punctuation(ids: pl.Series) -> pl.Series:
    """Not in any digits with a dash, as 101-23456 and 1012-3456 may be two accounts."""
    is_punctuated = ids.str.contains(_PHONE)
    if not is_punctuated.any():
        return ids
    bare = ids.str.replace_all(r"[^\d+]", "")
    digits = bare.str.count_matches(r"\d")
    least = ids.str.contains("[+(]").replace_strict(_LEAST_DIGITS, return_dtype=pl.UInt32)
    return bare.zip_with(is_punctuated & (digits >= least) & (digits <= _MOST_DIGITS), ids)


def _as_in_a_cell(ids: pl.Series) -> pl.Series:
    """Which has no zone, and whose date is never just eight digits. No other zone is dropped."""
    ids = ids.str.replace(r"^(\d{4})(0[1-9]|1[0-2])([0-3]\d)$", "$1-$2-$3")
    return _with_a_short_time(ids.str.replace(r"([Tt ][\d:.]+)([Zz]|\+00:?00)$", "$1"))


def _in_utc(text: str) -> str:
    with suppress(ValueError, OverflowError):
        return datetime.fromisoformat(text.upper()).astimezone(UTC).isoformat(" ")
    return text


def _with_a_short_time(ids: pl.Series) -> pl.Series:
    ids = ids.str.replace(r"^(\d{4})(\d\d)(\d\d)[Tt](\d\d)(\d\d)(\d\d)\b", "$1-$2-$3 $4:$5:$6")
    zoned = ids.filter(ids.str.contains(rf"^{_DAY}[Tt ][\d:.]+([Zz]|[-+][\d:]+)$")).unique()
    if len(zoned):
        ids = ids.replace({text: _in_utc(text) for text in zoned})
    ids = ids.str.replace(rf"^({_DAY}[Tt ]\d\d:\d\d)$", "$1:00")
    ids = ids.str.replace(rf"^({_DAY})[Tt ](\d\d:\d\d:\d\d)(?:(\.\d*[1-9])0*|\.0+)?$", "$1 $2$3")
    return ids.str.replace(rf"^({_DAY}) 00:00:00$", "$1")


def _without_exponent(ids: pl.Series) -> pl.Series:
    """Only where every digit is still there."""
    found = ids.filter(ids.str.contains(WITH_AN_EXPONENT)).unique()
    whole = {}
    for text in found:
        number = Decimal(text.replace(",", "."))
        digits = sum(map(str.isdigit, text.lower().partition("e")[0]))
        has_all = digits > number.adjusted() or (digits <= 2 and number < _SPREADSHEET_ROUNDS_FROM)
        if has_all and number == int(number):
            whole[text] = str(int(number))
    return ids.replace(whole) if whole else ids


POINT = Mangling("end in .0", _without_point)
EXPONENT = Mangling("are in scientific notation", _without_exponent)
ZEROS = Mangling("have leading zeros", _without_leading_zeros)
TIME = Mangling("spell out a time, as in T00:00:00", _with_a_short_time)
CAPITALS = Mangling("have capital letters", lambda ids: ids.str.to_lowercase())
SEPARATORS = Mangling("have commas or dashes between their digits", _without_separators)
PUNCTUATION = Mangling("have spaces, brackets or dashes, as phone numbers do", _without_punctuation)
APOSTROPHE = Mangling("start with an apostrophe", lambda ids: ids.str.replace(r"^'([-+\d])", "$1"))
FOLDS = (APOSTROPHE, POINT, EXPONENT, SEPARATORS, PUNCTUATION, ZEROS, TIME, CAPITALS)
"""What --fold-ids mends."""

_TRAILING_ZEROS = Mangling("have trailing zeros", _without_trailing_zeros)
SPELLINGS_OF_A_TYPE = (
    (_TRAILING_ZEROS, TIME),
    (_TRAILING_ZEROS, Mangling(TIME.ids_that, _as_in_a_cell)),
)
"""A typed number or date has no spelling of its own, so it equals what either of these mends."""
