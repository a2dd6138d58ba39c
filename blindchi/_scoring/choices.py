"""Each option of a scoring, declared once. The parser, the checks and the saved form follow.

`--help` reads this, so it imports nothing slow.
"""

from collections.abc import Mapping, Sequence
from enum import Enum, auto
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import attrs

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from blindchi._tables.coding.options import DeclaredLevels
    from blindchi.backends import Backend
    from blindchi.spec import Protocol

DEFAULT_PROTOCOL = "contingency"
DEFAULT_BACKEND = "paillier"


class Kind(Enum):
    """What an option takes. That settles how it is parsed and checked."""

    FLAG = auto()
    TEXT = auto()
    WHOLE = auto()
    COUNT = auto()
    """A whole number on the command line, and any number in Python."""
    NUMBER = auto()
    SECONDS = auto()
    COLUMN = auto()
    COLUMNS = auto()
    PREDICTIONS = auto()
    """Columns in order or, in Python, an array."""
    KEY = auto()
    """Columns in order, for which the option is repeated."""
    CROSSES = auto()
    VALUES = auto()
    AMOUNTS = auto()
    LEVELS = auto()
    SEPARATOR = auto()
    PATH = auto()
    PROTOCOL = auto()
    BACKEND = auto()
    EXECUTOR = auto()


TableGroup = Literal["rows", "tables", "her table", "his table", "both tables", "matches"]
Group = TableGroup | Literal["offer", "terms", "link", "cryptography", "work", "Python alone"]


class Option(NamedTuple):
    kind: Kind
    group: Group
    """A command takes whole groups."""
    help: str
    metavar: str | None
    among: tuple[str, ...] | None


def _option(
    kind: Kind,
    group: Group,
    text: str,
    metavar: str | None = None,
    *,
    default: object = None,
    among: tuple[str, ...] | None = None,
) -> Any:
    option = Option(kind, group, text, metavar, among)
    return attrs.field(default=default, metadata={Option: option})


def _flag(group: Group, text: str) -> Any:
    return _option(Kind.FLAG, group, text, default=False)


def _list(kind: Kind, group: Group, text: str, metavar: str = "A,B") -> Any:
    return _option(kind, group, text, metavar, default=())


@attrs.frozen(kw_only=True, slots=False, init=False)
class Choices:
    """The order is that of the state file's format."""

    id: tuple[str, ...] = _list(
        Kind.KEY, "rows", "the column that identifies a row; repeat it for a key of several", "COL"
    )
    features_id: tuple[str, ...] = _list(
        Kind.KEY, "both tables", "the same in Felix's file, if it has another name there", "COL"
    )
    fold_ids: bool = _flag("tables", "count 08, 8.0 and 8, or AB and ab, as one ID")
    drop_duplicates: bool = _flag("tables", "keep one of identical rows")
    by_position: bool = _flag("rows", "match rows by their order")
    label: str | None = _option(Kind.COLUMN, "her table", "Carol's column of classes", "COL")
    numeric_label: bool = _flag("her table", "it is an amount: score it by ANOVA")
    given: tuple[str, ...] = _list(
        Kind.COLUMNS, "her table", "score what Felix's columns add to these of Carol's own"
    )
    baseline: Sequence[str] | Mapping[str, Sequence[float]] = _list(
        Kind.PREDICTIONS,
        "her table",
        "and to her model's predictions: for more than two classes, a column for each",
        "COL",
    )
    drop_missing_labels: bool = _flag("her table", "leave out rows with no label")
    columns: tuple[str, ...] = _list(Kind.COLUMNS, "tables", "only these of Felix's columns")
    bins: int = _option(
        Kind.WHOLE, "his table", "cut numbers into N bins (default 10)", "N", default=10
    )
    categorical: tuple[str, ...] = _list(Kind.COLUMNS, "tables", "never cut these: they are codes")
    ordered: tuple[str, ...] = _list(Kind.COLUMNS, "his table", "cut these, as numbers or dates")
    missing: tuple[str, ...] = _list(
        Kind.VALUES,
        "tables",
        "values that mean missing, as in --missing=-999, or age=99 for one column",
        "V,V",
    )
    not_missing: tuple[str, ...] = _list(Kind.VALUES, "tables", "those that do not, as NA", "V,V")
    keep_case: bool = _flag("tables", "count Yes and yes as different values")
    no_header: bool = _flag("tables", "the first row is data; columns are 1, 2, ...")
    sheet: str | None = _option(Kind.TEXT, "tables", "the sheet of a workbook", "NAME")
    encoding: str | None = _option(Kind.TEXT, "tables", "the code page, if not Unicode", "NAME")
    separator: str | None = _option(
        Kind.SEPARATOR, "tables", "what parts the values, if not guessed; or space, or tab", "TEXT"
    )
    decimal: str | None = _option(
        Kind.TEXT, "tables", ". or , where 1.234 could be either", "MARK", among=(".", ",")
    )
    dates: str | None = _option(
        Kind.TEXT, "tables", "where 01/02/24 could be any", among=("dmy", "mdy", "ymd")
    )

    levels: "dict[str, DeclaredLevels]" = _option(
        Kind.LEVELS,
        "offer",
        "levels and cuts fixed in advance, in TOML",
        "FILE",
        default=attrs.Factory(dict),
    )
    cross: tuple[tuple[str, ...], ...] = _list(
        Kind.CROSSES, "offer", "also these columns as one; may repeat"
    )
    epsilon: tuple[float, ...] = _list(
        Kind.AMOUNTS, "offer", "also each column, noised at each E", "E,E"
    )
    fraction: tuple[float, ...] = _list(
        Kind.AMOUNTS, "offer", "also each column, in this share of rows", "F,F"
    )
    withhold_clean: bool = _flag("offer", "offer only those copies")
    spend: float | None = _option(
        Kind.NUMBER, "offer", "add noise to the counts, for this total ε; needs --levels", "EPSILON"
    )
    ledger: str | None = _option(
        Kind.PATH, "offer", "charge the run to this ledger, or refuse it", "FILE"
    )
    plain_labels: bool = _flag("offer", "refuse a wide label, which can read more of his rows")

    ladder: tuple[float, ...] = _list(
        Kind.AMOUNTS, "cryptography", "for level: values of Cramer's V, not confidences", "V,V"
    )
    align: Literal["same", "psi", "carol"] = _option(
        Kind.TEXT,
        "terms",
        "need the same IDs (default), or find the common, for both or for Carol alone",
        default="same",
        among=("same", "psi", "carol"),
    )
    min_overlap: float | None = _option(
        Kind.COUNT, "terms", "the fewest common IDs (Felix's default: 20)", "N"
    )
    share: bool = _flag("terms", "Carol tells Felix the results")
    two_stream: bool = _flag("terms", "both compute the results, and compare them")
    timeout: float = _option(
        Kind.SECONDS, "link", "seconds of silence (default 30)", "S", default=30
    )

    protocol: "str | Protocol" = _option(
        Kind.PROTOCOL,
        "cryptography",
        "a name or FILE.py:NAME (default contingency, or shares or private where needed)",
        default=DEFAULT_PROTOCOL,
    )
    backend: "str | Backend[Any]" = _option(
        Kind.BACKEND,
        "cryptography",
        "the encryption scheme (default paillier; rlwe is the fastest)",
        default=DEFAULT_BACKEND,
    )
    key_bits: int | None = _option(
        Kind.WHOLE, "cryptography", "the key size (default 2048 for paillier)", "N"
    )
    insecure: bool = _flag("cryptography", "allow short keys, no encryption, known leaks")

    jobs: int | None = _option(Kind.WHOLE, "work", "how many cores to use (default: all)", "N")
    dask: str | None = _option(
        Kind.TEXT, "work", "your own Dask cluster, which will see your secrets", "ADDRESS"
    )
    matched: str | None = _option(
        Kind.PATH, "matches", "with --align psi, write the common IDs here, as CSV", "FILE"
    )
    executor: "Executor | None" = _option(Kind.EXECUTOR, "Python alone", "your own workers")


OPTIONS: dict[str, Option] = {field.name: field.metadata[Option] for field in attrs.fields(Choices)}
DEFAULTS: dict[str, object] = {field.name: field.default for field in attrs.fields(Choices)}


def spelt(name: str) -> str:
    """As the command line and the state file have it."""
    return name.replace("_", "-")
