"""Everything that a user can choose about a scoring, checked once."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import attrs

from blindchi._base.errors import UsageError, notify, refuse
from blindchi._base.limits import MAX_BINS, MAX_ROWS
from blindchi._base.loading import named_backend, named_protocol
from blindchi._base.text import listing
from blindchi._privacy.accounting import checked_epsilon
from blindchi._results.feature import Statistic
from blindchi._results.thresholds import Thresholds
from blindchi._scoring.choices import Choices, spelt
from blindchi._scoring.matching import BY_POSITION, MATCHINGS, Matching
from blindchi._scoring.options import checked
from blindchi._scoring.signature import ScoringSignature
from blindchi._tables.coding.options import CodingOptions, Missing
from blindchi._tables.offering import Offering, cross_name
from blindchi._workers.cores import cores
from blindchi._workers.pool import WorkerPool
from blindchi.backends import Backend
from blindchi.spec import FELIX, Protocol, Role
from blindchi.spec.ir.nodes import Proved
from blindchi.spec.protocols import PROTOCOLS

WIDE_OPTIONS = ("given", "baseline", "numeric_label")


def asks_for_a_wide_label(options: Mapping[str, Any]) -> bool:
    return any(options.get(name) for name in WIDE_OPTIONS)


class Settings(Choices):
    def __init__(self, **options: Any) -> None:
        options = checked(options)
        if options.get("spend") is not None or options.get("align") == "carol":
            options.setdefault("protocol", "private")
        if asks_for_a_wide_label(options):
            options.setdefault("protocol", "shares")
        self.__attrs_init__(**options)
        if "backend" not in options and self.spec.find(Proved):
            self.__attrs_init__(**options, backend="elgamal")
        if "protocol" not in options and self.scheme.offers.packing:
            self.__attrs_init__(**options, protocol="shares")
        self._check_rows()
        self._check_label()
        if self.spend is not None:
            checked_epsilon("spend", self.spend)
        self._check_ranges()
        self._check_values()
        if self.thresholds.strengths and not self.signature.uses_thresholds:
            raise UsageError("--ladder needs --protocol level.")
        self.offering.check()

    @property
    def statistic(self) -> Statistic:
        if self.numeric_label:
            return "anova"
        return "residual" if self.given or self.baseline else "pearson"

    @property
    def admits_wide_labels(self) -> bool:
        """Whether Felix would answer a label that is a number for each row."""
        return self.signature.takes_wide_labels and not (self.two_stream or self.plain_labels)

    @property
    def protects_rows(self) -> bool:
        """Whether nothing that Carol sees may depend on one row, but through noise."""
        return bool((self.epsilon or self.spend) and self.levels)

    @property
    def discloses_sizes(self) -> bool:
        """Of the smallest levels. Never where a protocol or noise is meant to give away less."""
        is_all_noised = self.signature.adds_noise or (bool(self.epsilon) and self.withhold_clean)
        is_ours = self.spec in PROTOCOLS.values()
        return is_ours and not (self.signature.uses_thresholds or is_all_noised)

    @property
    def pools(self) -> bool:
        """Whether a column may be scored again, with its small levels pooled."""
        return self.discloses_sizes and self.signature.takes_table and not self.two_stream

    @property
    def matching(self) -> Matching:
        return BY_POSITION if self.by_position else MATCHINGS[self.align]

    def fewest_rows(self, role: Role) -> int:
        """That this side agrees to score."""
        if self.min_overlap is not None:
            return math.ceil(min(self.min_overlap, MAX_ROWS + 1))
        return self.matching.felixs_overlap if role is FELIX else 1

    @cached_property
    def thresholds(self) -> Thresholds:
        return Thresholds(self.ladder)

    @cached_property
    def coding(self) -> CodingOptions:
        return CodingOptions(
            bins=self.bins,
            keep_case=self.keep_case,
            decimal=self.decimal,
            dates=self.dates,
            missing=Missing(self.missing, self.not_missing),
            categorical=frozenset(self.categorical),
            ordered=frozenset(self.ordered),
            pooled=frozenset({*self.categorical, *self.columns}),
            threads=min(self.jobs or cores(), cores()),
        )

    @property
    def crosses(self) -> tuple[tuple[str, ...], ...]:
        """Those that are offered: all, unless --columns names some."""
        named = tuple(cross for cross in self.cross if cross_name(cross) in self.columns)
        return named or self.cross

    @property
    def offering(self) -> Offering:
        return Offering(
            epsilons=self.epsilon,
            fractions=self.fraction,
            crosses=self.crosses,
            withhold_clean=self.withhold_clean,
            fixed=self.levels,
        )

    @cached_property
    def spec(self) -> Protocol:
        if not isinstance(self.protocol, str):
            return self.protocol
        protocol = named_protocol(self.protocol)
        if self.protocol == protocol.name and protocol not in PROTOCOLS.values():
            raise UsageError(
                f"{protocol.name} is from the textbook, and scores no columns. "
                f"Run it with `blindchi play {protocol.name}`."
            )
        return protocol

    @cached_property
    def signature(self) -> ScoringSignature:
        return ScoringSignature.of(self.spec)

    @cached_property
    def scheme(self) -> Backend[Any]:
        if isinstance(self.backend, str):
            return named_backend(self.backend, self.key_bits)
        return self.backend

    @property
    def dangers(self) -> list[str]:
        """What is known to be unsafe in the scheme and the protocol."""
        dangers = []
        if self.scheme.weakness:
            dangers.append(self.scheme.weakness)
        if self.spec.leaks:
            dangers.append(f"{self.spec.name} leaks")
        return dangers

    def for_local_carol(self) -> "Settings":
        """On one machine, --columns narrows Felix's offer, and a user's file is run only once."""
        changes: dict[str, Any] = {"columns": (), "protocol": self.spec, "backend": self.scheme}
        return attrs.evolve(self, **changes)

    def pool(self) -> WorkerPool:
        return WorkerPool(self.jobs, self.dask, self.executor)

    def check_safety(self, *, remote: bool) -> None:
        """Between two machines what is known to be unsafe is refused. On one it gets a note."""
        self._check_noise()
        self.signature.check()
        scheme = self.scheme
        if not scheme.parallelism and (self.dask or self.executor):
            notify(f"{scheme.name} does its work in this process, and not on your workers")
        if (self.share or self.two_stream) and not scheme.offers.withstands_oracle:
            raise UsageError(
                "--share and --two-stream hand back decryptions, from which the other side could "
                f"work out a key of {scheme.name}. Use --backend paillier."
            )
        if self.insecure:
            return
        if remote and self.dangers:
            raise UsageError(f"{self.dangers[0]}. To go ahead, both sides must pass --insecure.")
        if scheme.weakness:
            notify(f"{scheme.weakness} (--insecure hides this note)")

    def _check_rows(self) -> None:
        if bool(self.id) == self.by_position:
            raise UsageError("Match rows with either --id or --by-position.")
        if self.label in self.id:
            raise UsageError("--id and --label name the same column. Give each its own.")
        if self.features_id and len(self.features_id) != len(self.id):
            raise UsageError("--features-id must be given as many times as --id.")
        if self.by_position and (self.fold_ids or self.drop_duplicates):
            raise UsageError("--fold-ids and --drop-duplicates need --id.")
        if self.by_position and MATCHINGS[self.align].may_drop_rows:
            raise UsageError(f"--align {self.align} needs --id.")
        if self.matched and not self.matching.may_drop_rows:
            raise UsageError("--matched needs --align psi. Without that, every row must match.")

    def _check_label(self) -> None:
        if self.statistic == "pearson":
            return
        option = next(f"--{spelt(name)}" for name in WIDE_OPTIONS if getattr(self, name))
        own = [*self.given, *self.baseline]
        if taken := listing(name for name in own if name == self.label or name in self.id):
            raise UsageError(f"{taken} is the ID or the label. Take it out of {option}.")
        if len(set(own)) < len(own):
            raise UsageError(f"{option} names a column twice. Name each once.")
        if self.plain_labels:
            raise UsageError(
                f"{option} makes the label a number for each row, which --plain-labels refuses. "
                "Leave out one of them."
            )
        if self.ladder:
            raise UsageError(f"--ladder is for level, which counts classes, so not for {option}.")
        if self.signature.adds_noise:
            raise UsageError(
                f"{option} makes the label a number for each row, and {self.spec.name} can only "
                "count classes. Cut the label into classes, and leave that out."
            )
        if not self.signature.takes_wide_labels:
            raise UsageError(
                f"{option} makes the label a number for each row, and {self.spec.name} can only "
                "count classes. Leave out --protocol, and shares is used."
            )
        if self.two_stream:
            raise UsageError(
                f"--two-stream swaps the label with a column, which cannot be done with {option}: "
                "a column has levels, and this label is a number. --share tells Felix the results."
            )

    def _check_noise(self) -> None:
        if self.spend is None and self.align != "carol" and not self.signature.adds_noise:
            return
        name = self.spec.name
        refuse(
            (
                not self.signature.adds_noise,
                f"{'--spend' if self.spend else '--align carol'} goes with --protocol private, and "
                f"not with {name}. Leave out --protocol.",
            ),
            (
                self.share or self.two_stream,
                f"{name} takes neither --share nor --two-stream, as Felix could have put Carol's "
                "labels in what she hands back. Leave it out.",
            ),
            (
                bool(self.epsilon or self.fraction),
                f"{name} adds its own noise, so leave out --epsilon and --fraction.",
            ),
        )

    def _check_values(self) -> None:
        if both := listing(name for name in self.categorical if name in self.ordered):
            raise UsageError(f"--categorical and --ordered both name {both}. Choose one.")
        added = {value.lower() for value in self.missing}
        if both := listing(value for value in self.not_missing if value.lower() in added):
            raise UsageError(f"--missing and --not-missing both name {both}. Choose one.")

    def _check_ranges(self) -> None:
        if not 2 <= self.bins <= MAX_BINS:
            raise UsageError(f"--bins must be from 2 to the limit of {MAX_BINS}.")
        if self.min_overlap is not None and not self.min_overlap >= 1:
            raise UsageError("--min-overlap must be 1 or more.")
