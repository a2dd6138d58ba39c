"""The values of the language, and how they enter and leave it.

Numbers, None, text, tuples, ranges, records and plain lists never change. A `Made` list, a `Stream`
and a variable can, and each asks `paths.may_change` first.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any, NoReturn, Self

from blindchi.simulators.symbolic import paths
from blindchi.simulators.symbolic.interpreter import records
from blindchi.simulators.symbolic.numbers import Symbol
from blindchi.simulators.symbolic.vectors import Inert, Maybe, Record, Rows
from blindchi.simulators.symbolic.workspace import Untraceable, workspace

NUMBERS = (int, bool, Fraction, Symbol)
SCALARS = (*NUMBERS, type(None), str)


class Made(list[Any]):
    """A list that the step made. It may change until it is sealed."""

    def __init__(self, items: Iterable[Any] = ()) -> None:
        super().__init__(items)
        workspace().spend(len(self))
        self.born = paths.now()
        self.is_sealed = False


class Named(tuple[Any, ...]):
    """A named tuple."""

    record: Record


class Stream(Inert):
    """An iterator. As in Python, it works out each item when that is asked for."""

    refusal = "it uses an iterator as a list. Call list on it first"

    def __init__(self, items: Iterator[Any]) -> None:
        self._items = items
        self._born = paths.now()
        self._is_lent = False

    def __iter__(self) -> Self:
        return self

    def __len__(self) -> NoReturn:
        raise TypeError("an iterator has no length")  # Python's `list` asks, and expects this.

    def __next__(self) -> Any:
        paths.may_change(self._born)
        if self._is_lent:
            raise Untraceable("it uses an iterator that a `yield from` has begun. Use a for loop")
        workspace().spend(1)
        return next(self._items)

    def lent(self) -> Iterator[Any]:
        """For `yield from`. Python closes it if the generator that borrows it is dropped."""
        for item in self:
            self._is_lent = True
            yield item
            paths.may_change(self._born)
            self._is_lent = False


class RowStream(Inert):
    """An iterator over rows. They are taken all at once, and once only."""

    refusal = Rows.refusal

    def __init__(self, rows: Callable[[], Rows]) -> None:
        self._rows: Callable[[], Rows] | None = rows
        self._born = paths.now()

    def take(self) -> Rows:
        paths.may_change(self._born)
        if self._rows is None:
            raise Untraceable("it goes through an iterator twice. Call list on it first")
        rows, self._rows = self._rows, None
        return rows()


class Range(Rows):
    """`range` of a number of rows."""


class Function(Inert):
    """One that the step defines, or a method with its owner."""

    refusal = "it uses a function as a value. Call it"

    def __init__(self, run: Callable[..., Any]) -> None:
        self.run = run


class Foreign(Inert):
    """Any other object from outside. Only a known function, class or module is of any use."""

    def __init__(self, value: object) -> None:
        self.value = value
        kind = f"{type(value).__module__}.{type(value).__name__}".removeprefix("builtins.")
        self.refusal = f"it uses a value of the type {kind}. Use an int, a Fraction or a list"


class Column(Inert):
    """A column of a table. Its arithmetic is NumPy's, which wraps, so only its list is given."""

    refusal = "it works on a NumPy array. Loop over the table, and call .tolist() on each column"

    def __init__(self, codes: Any, *, is_wide: bool = False) -> None:
        self.codes = codes
        self.is_wide = is_wide
        """Whether its table may need more than 32 bits for a code, where NumPy does less."""


class Table(Inert):
    refusal = Column.refusal

    def __init__(self, columns: list[Column]) -> None:
        self.columns = columns


def admitted(value: Any) -> Any:
    """A value from outside, as one of the language's. Types must be exact."""
    kind = type(value)
    if is_a(value, *SCALARS, range, Named) or issubclass(kind, Inert):
        return value
    if is_a(value, list, tuple):
        workspace().spend(len(value))
        return kind(map(admitted, value))
    if kind is dict and all(is_a(key, int, str) for key in value):
        return Record(dict, {key: admitted(entry) for key, entry in value.items()})
    names = records.field_names(kind)
    if names is None or not all(hasattr(value, name) for name in names):
        return Foreign(value)
    fields = {name: getattr(value, name) for name in names} | getattr(value, "__dict__", {})
    return record(kind, {name: admitted(field) for name, field in fields.items()})


def record(kind: type, fields: Mapping[Any, Any]) -> Record | Named:
    plain = Record(kind, fields)
    if not issubclass(kind, tuple):
        return plain
    named = Named(fields.values())
    named.record = plain
    return named


def settled(value: Any) -> Any:
    """For what may be None, each case is followed in turn."""
    if isinstance(value, Maybe):
        return settled(value.value) if value.present else None
    return value


def sealed(value: Any) -> Any:
    """A copy to keep. The lists in it may not change again, as the copy would miss that."""
    for own in lists_in(value):
        own.is_sealed = True
    return copied(value)


def copied(value: Any) -> Any:
    """As it is now, in values that never change."""
    if is_a(value, Made, list, tuple):
        workspace().spend(len(value))
        return (tuple if is_a(value, tuple) else list)(map(copied, value))
    if isinstance(value, Stream | RowStream | Range):
        raise Untraceable("it gives or keeps an iterator or a range. Call list on it")
    if isinstance(value, Function):
        raise Untraceable("it gives or keeps a function. Give its result")
    return Maybe(value.present, copied(value.value)) if isinstance(value, Maybe) else value


def lists_in(value: Any) -> Iterator[Made]:
    """Those that may still change."""
    if isinstance(value, Made) and not value.is_sealed:
        yield value
    if is_a(value, Made, list, tuple):
        workspace().spend(len(value))
        for item in value:
            yield from lists_in(item)
    elif isinstance(value, Maybe):
        yield from lists_in(value.value)


def has_foreign(value: Any) -> bool:
    if isinstance(value, Record):
        value = list(value.fields.values())
    if isinstance(value, list | tuple):
        return any(map(has_foreign, value))
    return isinstance(value, Foreign)


def writable(value: Any) -> Made:
    if isinstance(value, Rows):
        raise Untraceable("it changes a vector of rows. Build a new one with a comprehension")
    if not isinstance(value, Made) or value.is_sealed:
        raise Untraceable(
            "it changes a list that it did not make, or has put in a record or a row. Copy it first"
        )
    paths.may_change(value.born)
    return value


def is_a(value: object, *kinds: type) -> bool:
    """Exactly, and by no test that a class could answer for itself."""
    own = type(value)
    return any(own is kind for kind in kinds)


def refusal(value: object, wanted: str) -> Untraceable:
    """For a value that is not of the sort wanted."""
    if isinstance(value, Inert):
        return Untraceable(value.refusal)
    return Untraceable(f"it uses something else where Python takes {wanted}. Give it that")
