"""Everything that a user can choose about a scoring, checked once."""

import operator
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from functools import cached_property
from os import PathLike
from typing import Any, Literal, TypedDict

import attrs

from blindchi._base.errors import UsageError, notify, refuse
from blindchi._base.limits import MAX_BINS
from blindchi._base.loading import named_backend, named_protocol
from blindchi._results.thresholds import Thresholds
from blindchi._scoring.compatibility import gives_verdicts
from blindchi._tables.coding.dates import ORDERS
from blindchi._tables.coding.declared import Fixed, fixed_levels
from blindchi._tables.coding.inferred import Coding
from blindchi._tables.offering import Offering
from blindchi._tables.table import clean
from blindchi._workers.pool import WorkerPool, cores
from blindchi.backends import Backend
from blindchi.spec import Protocol


class Resources(TypedDict, total=False):
    """Where the work runs. It is no part of a run, so each step by files may choose again."""

    jobs: int
    dask: str
    executor: Executor


class Options(Resources, total=False):
    """The keyword arguments of the API. Each is the command-line option of the same name."""

    id: str | int
    by_position: bool
    label: str | int
    drop_missing_labels: bool
    columns: Iterable[str | int]
    bins: int
    keep_case: bool
    no_header: bool
    sheet: str
    encoding: str
    decimal: Literal[".", ","]
    dates: Literal["dmy", "mdy", "ymd"]
    levels: str | PathLike[str] | Mapping[str, Any]
    cross: Iterable[Sequence[str | int]]
    epsilon: float | Iterable[float]
    fraction: float | Iterable[float]
    withhold_clean: bool
    ladder: float | Iterable[float]
    align: Literal["same", "psi"]
    min_overlap: int
    share: bool
    two_stream: bool
    timeout: float
    protocol: str | Protocol
    backend: str | Backend[Any]
    key_bits: int
    insecure: bool


def _name(value: object) -> str | None:
    return None if value is None else clean(str(value))


def _several(values: object) -> Iterable[Any]:
    """A lone value stands for a list of one, and None for an empty one."""
    if isinstance(values, Iterable) and not isinstance(values, str):
        return values
    return () if values is None else [values]


def _names(values: object) -> tuple[str, ...]:
    return tuple(clean(str(value)) for value in _several(values))


def _crosses(crosses: object) -> tuple[tuple[str, ...], ...]:
    return tuple(map(_names, _several(crosses)))


def _whole(value: Any) -> int:
    try:
        return operator.index(value)
    except TypeError:
        raise UsageError("--bins and --jobs take whole numbers.") from None


def _amounts(values: object) -> tuple[float, ...]:
    try:
        return tuple(sorted({*map(float, _several(values))}))
    except (TypeError, ValueError, OverflowError):
        raise UsageError(
            "--epsilon, --fraction and --ladder take numbers, as in 0.1,0.5."
        ) from None


@attrs.frozen(kw_only=True, slots=False)
class Settings:
    """The options, with their defaults."""

    id: str | None = attrs.field(default=None, converter=_name)
    by_position: bool = False
    label: str | None = attrs.field(default=None, converter=_name)
    drop_missing_labels: bool = False
    columns: tuple[str, ...] = attrs.field(default=(), converter=_names)
    bins: int = attrs.field(default=10, converter=_whole)
    keep_case: bool = False
    no_header: bool = False
    sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    dates: str | None = None

    levels: dict[str, Fixed] = attrs.field(default=None, converter=fixed_levels)
    cross: tuple[tuple[str, ...], ...] = attrs.field(default=(), converter=_crosses)
    epsilon: tuple[float, ...] = attrs.field(default=(), converter=_amounts)
    fraction: tuple[float, ...] = attrs.field(default=(), converter=_amounts)
    withhold_clean: bool = False

    ladder: tuple[float, ...] = attrs.field(default=(), converter=_amounts)
    align: Literal["same", "psi"] = "same"
    min_overlap: int | None = None
    share: bool = False
    two_stream: bool = False
    timeout: float = 30

    protocol: str | Protocol = "contingency"
    backend: str | Backend[Any] = "paillier"
    key_bits: int | None = None
    insecure: bool = False

    jobs: int | None = attrs.field(default=None, converter=attrs.converters.optional(_whole))
    dask: str | None = None
    executor: Executor | None = None

    def __attrs_post_init__(self) -> None:
        refuse(
            (
                (self.id is None) != self.by_position,
                "Match rows with either --id or --by-position.",
            ),
            (
                self.id is not None and self.id == self.label,
                "--id and --label name the same column. Give each its own.",
            ),
            (not 2 <= self.bins <= MAX_BINS, f"--bins must be from 2 to the limit of {MAX_BINS}."),
            (self.decimal not in (None, ".", ","), "--decimal is a point or a comma."),
            (self.dates not in (None, *ORDERS), "--dates is dmy, mdy or ymd."),
            (self.align not in ("same", "psi"), "--align is same or psi."),
            (self.align == "psi" and self.by_position, "--align psi needs --id."),
            (
                self.min_overlap is not None and self.min_overlap < 1,
                "--min-overlap must be 1 or more.",
            ),
            (not 2 <= self.timeout <= 86_400, "--timeout must be from 2 to 86,400 seconds."),
            (
                bool(self.rungs.strengths) and not gives_verdicts(self.spec),
                "--ladder needs --protocol level.",
            ),
        )
        self.offering.check()

    @cached_property
    def rungs(self) -> Thresholds:
        return Thresholds(self.ladder)

    @cached_property
    def coding(self) -> Coding:
        return Coding(
            bins=self.bins,
            keep_case=self.keep_case,
            decimal=self.decimal,
            dates=self.dates,
            threads=min(self.jobs or cores(), cores()),
        )

    @property
    def offering(self) -> Offering:
        return Offering(
            epsilons=self.epsilon,
            fractions=self.fraction,
            crosses=self.cross,
            withhold_clean=self.withhold_clean,
            fixed=self.levels,
        )

    @cached_property
    def spec(self) -> Protocol:
        return named_protocol(self.protocol) if isinstance(self.protocol, str) else self.protocol

    @cached_property
    def scheme(self) -> Backend[Any]:
        given = self.backend
        return named_backend(given, self.key_bits) if isinstance(given, str) else given

    def pool(self) -> WorkerPool:
        return WorkerPool(self.jobs, self.dask, self.executor)

    def check_safety(self, *, remote: bool) -> None:
        """Between two machines what is known to be unsafe is refused. On one it gets a note."""
        spec, scheme = self.spec, self.scheme
        if not scheme.parallelism and (self.dask or self.executor):
            notify(f"{scheme.name} does its work in this process, and not on your workers")
        if (self.share or self.two_stream) and not scheme.offers.withstands_oracle:
            raise UsageError(
                "--share and --two-stream hand back decryptions, from which the other side could "
                f"work out a key of {scheme.name}. Use --backend paillier."
            )
        if self.insecure:
            return
        if remote and (danger := scheme.weakness or (spec.leaks and f"{spec.name} leaks")):
            raise UsageError(f"{danger}. To go ahead, both sides must pass --insecure.")
        if scheme.weakness:
            notify(f"{scheme.weakness} (--insecure hides this note)")
