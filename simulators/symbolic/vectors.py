"""Vectors and choices, written once for plain numbers and for symbols.

A vector is a list, or `Rows`: one entry that stands for each of any number of rows.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any, NoReturn

import attrs
import gmpy2
import numpy as np
from gmpy2 import gcd

from blindchi.simulators.symbolic import counts, division, logic, paths, terms
from blindchi.simulators.symbolic.numbers import Sort, Symbol, number, symbol, truth
from blindchi.simulators.symbolic.terms import Term
from blindchi.simulators.symbolic.workspace import Untraceable

_NUMBERS = (Symbol, int, Fraction)
_SEQUENCES = (list, tuple, np.ndarray)


class Inert:
    """A value that Python's own operations must not look into."""

    refusal: str

    def _refuse(self, *_: object) -> NoReturn:
        raise Untraceable(self.refusal)

    def __getitem__(self, position: object) -> Any:
        raise Untraceable(self.refusal)

    def __iter__(self) -> Iterator[Any]:
        raise Untraceable(self.refusal)

    def __len__(self) -> int:
        raise Untraceable(self.refusal)

    __bool__ = __contains__ = __repr__ = _refuse
    __eq__ = __ne__ = __lt__ = __le__ = __gt__ = __ge__ = __hash__ = __index__ = _refuse
    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __floordiv__ = _refuse


class Rows(Inert):
    refusal = (
        "it takes the rows one by one, and the prover takes them all at once. Use a comprehension "
        "over them, or fix their number at 200 or less"
    )

    def __init__(self, rows: Term, entry: Any, weight: Any = 1) -> None:
        self.rows = rows
        self.entry = entry
        self.weight = weight
        """Whether a row passes a comprehension's filter."""

    def __getitem__(self, position: object) -> Any:
        if not is_whole(self) or isinstance(position, slice):
            raise Untraceable(self.refusal)
        index = symbol(position).whole
        if index.value is None and index == counts.row_index(self.rows).term:
            return self.entry  # Only a loop over these rows has that index.
        if any(isinstance(variable, counts.RowVariable) for variable in index.variables):
            raise Untraceable("a row looks at another row. Index by the loop's own index")
        if index.bounds.high < 0:
            index += self.rows
        paths.require(logic.all_of([logic.non_negative(index), logic.less(index, self.rows)]))
        entry = symbol(self.entry)
        return number(counts.entry_at(entry.term, self.rows, index), entry.sort)


class Maybe(Inert):
    refusal = "it uses a value that may be None. Give it a name, and test that"

    def __init__(self, present: Any, value: Any) -> None:
        self.present = present
        self.value = value


@attrs.frozen(eq=False)
class Segments(Inert):
    """Vectors of rows, end to end."""

    refusal = Rows.refusal

    parts: Sequence[Rows]


@attrs.frozen(eq=False)
class Record(Inert):
    """An instance of a class that only holds fields, or a dict."""

    refusal = "it uses a record or a dict as a whole. Use its fields"

    kind: type
    fields: Mapping[Any, Any]


def select(condition: Any, then: Any, otherwise: Any) -> Any:
    """`then if condition else otherwise`, with no test."""
    if isinstance(condition, Symbol):
        return merge(truth(condition), then, otherwise)
    return then if condition else otherwise


def merge(condition: Term, then: Any, otherwise: Any) -> Any:
    if condition.value is not None:
        return then if condition.value else otherwise
    if then is otherwise or otherwise is paths.Raised:
        return then
    if then is paths.Raised:
        return otherwise
    if isinstance(then, _NUMBERS) and isinstance(otherwise, _NUMBERS):
        a, b = symbol(then), symbol(otherwise)
        return number(logic.choice(condition, a.term, b.term), a.sort | b.sort)
    if any(value is None or isinstance(value, Maybe) for value in (then, otherwise)):
        first, second = optional(then), optional(otherwise)
        present = merge(condition, first.present, second.present)
        if then is None or otherwise is None:
            return Maybe(present, second.value if then is None else first.value)
        return Maybe(present, merge(condition, first.value, second.value))
    are_lists = isinstance(then, list) and isinstance(otherwise, list)
    if (are_lists or type(then) is type(otherwise) is tuple) and len(then) == len(otherwise):
        entries = [merge(condition, *pair) for pair in zip(then, otherwise, strict=True)]
        return entries if are_lists else tuple(entries)
    raise paths.Entangled("the shape of its result depends on a value. Pad it to one length")


def optional(value: Any) -> Maybe:
    if isinstance(value, Maybe):
        return value
    return Maybe(0, 0) if value is None else Maybe(1, value)


def all_hold(conditions: Iterable[Any]) -> Any:
    unsettled = []
    for condition in conditions:
        if isinstance(condition, Symbol):
            unsettled.append(truth(condition))
        elif not condition:
            return False
    if len(unsettled) < 2:
        return number(unsettled[0], Sort.TRUTH) if unsettled else True
    return number(logic.all_of(unsettled), Sort.TRUTH)


def any_holds(conditions: Iterable[Any]) -> Any:
    return negated(all_hold(map(negated, conditions)))


def negated(condition: Any) -> Any:
    if isinstance(condition, Symbol):
        return number(logic.negation(truth(condition)), Sort.TRUTH)
    return not condition


def implies(premise: Any, conclusion: Any) -> Any:
    return select(premise, conclusion, True)


def larger(first: Any, *others: Any) -> Any:
    for other in others:
        if isinstance(first, Symbol) or isinstance(other, Symbol):
            a, b = symbol(first), symbol(other)
            first = number(logic.greatest(a.term, b.term), a.sort | b.sort)
        else:
            first = max(first, other)
    return first


def ratio(top: Any, bottom: Any) -> Any:
    """An exact quotient."""
    return top * Fraction(1) / bottom


def inverse(value: Any, modulus: Any) -> Any:
    """Mod the modulus, or 0 where there is none."""
    if isinstance(value, Symbol) or isinstance(modulus, Symbol):
        return number(division.inverse(symbol(value).whole, symbol(modulus).whole))
    try:
        return int(gmpy2.invert(value, modulus))
    except ZeroDivisionError:
        return 0


def centred(value: Any, modulus: Any) -> Any:
    """A number congruent to this one, and as near 0 as can be found."""
    if isinstance(value, Symbol) or isinstance(modulus, Symbol):
        return number(division.congruent(symbol(value).whole, symbol(modulus).whole))
    return (value + modulus // 2) % modulus - modulus // 2


def nearest_zero(value: Any, modulus: Any) -> Any:
    """As `centred`, but for a symbol too it is the very nearest."""
    near = centred(value, modulus)
    if not isinstance(value, Symbol) and not isinstance(modulus, Symbol):
        return near
    if 2 * symbol(near).whole.bounds.reach < symbol(modulus).whole.bounds.low:
        return near
    return (near + modulus // 2) % modulus - modulus // 2


def is_unit_or_zero(value: Any, modulus: Any) -> Any:
    """For a symbol, a condition that is enough."""
    if not (isinstance(value, Symbol) or isinstance(modulus, Symbol)):
        return gcd(value, modulus) in (1, modulus)
    return number(division.unit_or_zero(symbol(value).whole, symbol(modulus).whole))


def length(vector: Any) -> Any:
    if isinstance(vector, Segments):
        return summed([length(part) for part in vector.parts])
    if isinstance(vector, Rows):
        return summed(Rows(vector.rows, 1, vector.weight))
    return len(vector)


def summed(vector: Any) -> Any:
    if isinstance(vector, Segments):
        return summed([summed(part) for part in vector.parts])
    if isinstance(vector, Rows):
        return number(counts.row_sum(symbol(vector.entry * vector.weight).whole, vector.rows))
    entries = list(vector)
    if not any(isinstance(entry, Symbol) for entry in entries):
        return sum(entries)
    sort = Sort.INTEGER
    for entry in entries:
        sort = sort.joined(symbol(entry).sort)
    return number(terms.total(symbol(entry).term for entry in entries), sort)


def each(function: Callable[..., Any], *vectors: Any) -> Any:
    """Apply a function entry by entry. A scalar, or a list of one entry, stands for any length."""
    long = [vector for vector in vectors if not _is_single(vector)]
    if not long:
        return [function(*map(_single, vectors))]
    lead = long[0]
    if isinstance(lead, Segments):
        if len(long) > 1:
            raise Untraceable(lead.refusal)
        return Segments(
            [each(function, *(part if v is lead else v for v in vectors)) for part in lead.parts]
        )
    if isinstance(lead, Rows):
        if not all(isinstance(v, Rows) and v.rows == lead.rows and is_whole(v) for v in long):
            raise Untraceable(lead.refusal)
        return Rows(
            lead.rows, function(*(_single(v) if _is_single(v) else v.entry for v in vectors))
        )
    spread = ([_single(v)] * len(lead) if _is_single(v) else v for v in vectors)
    return [function(*entries) for entries in zip(*spread, strict=True)]


def entries_of(vector: Any) -> list[Any]:
    """Enough entries that what is true of each is true of the whole vector."""
    if isinstance(vector, Segments):
        return [part.entry for part in vector.parts]
    return [vector.entry] if isinstance(vector, Rows) else list(vector)


def joined(parts: Sequence[Any]) -> Any:
    """Vectors, end to end."""
    if parts and all(isinstance(part, Rows) for part in parts):
        return Segments(parts)
    return [entry for part in parts for entry in part]


def parts_of(vector: Any, count: Any) -> list[Any]:
    """The vector cut into so many equal parts."""
    if isinstance(vector, list):
        size = len(vector) // count
        return [vector[k * size : (k + 1) * size] for k in range(count)]
    parts = list(vector.parts) if isinstance(vector, Segments) else [vector]
    if isinstance(count, Symbol) or len(parts) != count or len({own.rows for own in parts}) > 1:
        raise Untraceable("its parts are not each a comprehension over the same rows")
    return parts


def is_whole(rows: Rows) -> bool:
    """Whether no filter has dropped any."""
    return not isinstance(rows.weight, Symbol) and rows.weight == 1


def is_vector(value: Any) -> bool:
    """Whether it is a list of single values."""
    is_a_list = isinstance(value, (*_SEQUENCES, Rows, Segments))
    return is_a_list and not any(isinstance(entry, _SEQUENCES) for entry in entries_of(value))


def flattened(value: Any) -> Any:
    """The numbers in nested lists, in order."""
    if isinstance(value, Rows):
        return value
    if isinstance(value, _SEQUENCES):
        return [entry for part in value for entry in flattened(part)]
    return [value.item() if isinstance(value, np.generic) else value]


def matches(actual: Any, expected: Any, tolerance: Any = 0) -> list[Any]:
    """Conditions for two nested values to be the same, but for so much in each number."""
    if _is_plain(actual) and _is_plain(expected) and actual == expected:
        return []
    if isinstance(actual, Rows) and isinstance(expected, Rows) and actual.rows == expected.rows:
        ours, theirs = each(_pair, actual, expected).entry
        return matches(ours, theirs, tolerance)
    if isinstance(actual, Record) and isinstance(expected, Record) and _are_alike(actual, expected):
        ours, theirs = ([own.fields[name] for name in actual.fields] for own in (actual, expected))
        if _nesting(ours) == _nesting(theirs):  # A record tells a list from a tuple.
            return matches(ours, theirs)
    if isinstance(actual, Inert) or isinstance(expected, Inert):
        raise Untraceable("it compares values whose shapes may differ. Give lists of numbers")
    if isinstance(actual, _SEQUENCES) and isinstance(expected, _SEQUENCES):
        if len(actual) != len(expected):
            return [False]
        pairs = zip(actual, expected, strict=True)
        return [condition for a, b in pairs for condition in matches(a, b, tolerance)]
    measurable = all(isinstance(value, (*_NUMBERS, float)) for value in (actual, expected))
    if measurable and (isinstance(tolerance, Symbol) or tolerance):
        gap = _exact(actual) - _exact(expected)
        return [gap <= tolerance, -gap <= tolerance]
    if isinstance(actual, np.ndarray) or isinstance(expected, np.ndarray):
        return [False]
    return [actual == expected]


def _are_alike(first: Record, second: Record) -> bool:
    """Whether they are equal if their fields are."""
    by_fields = any("__eq__" in vars(base) for base in first.kind.__mro__[:-1])
    return by_fields and first.kind is second.kind and first.fields.keys() == second.fields.keys()


def _nesting(value: Any) -> object:
    if isinstance(value, Rows | Segments):
        raise Untraceable("it compares records that hold rows. Give a tuple of lists")
    if isinstance(value, list | tuple):
        return isinstance(value, list), [*map(_nesting, value)]
    return None


def _is_plain(value: Any) -> bool:
    """Whether it is nothing but lists and numbers, which Python can compare at once."""
    if type(value) is not list:
        return type(value) in (int, Fraction)
    return set(map(type, value)) <= {int, Fraction} or all(map(_is_plain, value))


def _pair(first: Any, second: Any) -> tuple[Any, Any]:
    return first, second


def _exact(value: Any) -> Any:
    return Fraction(value) if isinstance(value, float) else value


def _is_single(vector: Any) -> bool:
    if isinstance(vector, Inert):
        return False
    return not isinstance(vector, _SEQUENCES) or len(vector) == 1


def _single(vector: Any) -> Any:
    return vector[0] if isinstance(vector, _SEQUENCES) else vector
