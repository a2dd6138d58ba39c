"""What a state file keeps so that a later step can make its scoring endpoint again."""

import hashlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import attrs

from blindchi._base.errors import UsageError, Weight, notify
from blindchi._base.loading import absolute, files_among
from blindchi._scoring.choices import DEFAULTS, OPTIONS, spelt
from blindchi._scoring.inputs import load_table
from blindchi._scoring.options import Resources
from blindchi._scoring.settings import Settings
from blindchi._session.handshake import UNKNOWN_SOURCE
from blindchi._session.journal import InputChanged
from blindchi._session.source import source_digest
from blindchi._tables.party_table import PartyTable
from blindchi._tables.readers.folders import parts_in
from blindchi.spec import Role

CLIENT = "scoring"

STORED_OPTIONS = {spelt(name): name for name in OPTIONS if name not in Resources.__annotations__}
"""The field of Settings for each stored key. The keys are part of the state file's format."""

_ALWAYS_STORED = {
    *("id", "by-position", "label", "drop-missing-labels", "columns", "bins", "keep-case"),
    *("no-header", "sheet", "encoding", "decimal", "dates", "levels", "cross", "epsilon"),
    *("fraction", "withhold-clean", "ladder", "align", "min-overlap", "share", "two-stream"),
    *("timeout", "protocol", "backend", "key-bits", "insecure"),
}
"""Those of the format's first version. Any later one is stored only if it is given."""


@attrs.frozen(kw_only=True)
class Setup:
    settings: Settings
    table: Path
    table_digest: str
    protocol_digests: Sequence[str | None] = ()
    """Of a user's protocol: its file's, and its source's."""

    @classmethod
    def of(cls, settings: Settings, table: Path) -> Self:
        """In a form that holds from any folder, and says nothing of where the work runs."""
        protocol, backend = names_in(settings)
        stored = _stored(settings) | {"protocol": absolute(protocol), "backend": absolute(backend)}
        return cls(
            settings=_settings(stored),
            table=table.resolve(),
            table_digest=_digest(table),
            protocol_digests=_protocol_digests(settings),
        )

    def same_run_as(self, other: "Setup") -> bool:
        return self.settings == other.settings and self.table_digest == other.table_digest

    def load_table(self, role: Role) -> PartyTable:
        path = self.table
        if not path.exists() or _digest(path) != self.table_digest:
            raise InputChanged(f"{path} has moved or changed since this run began. Put it back.")
        return load_table(path, self.settings, role)

    def check_protocol(self) -> None:
        """Its file alone may change with a comment, and its source alone with an upgrade."""
        if not self.protocol_digests:
            return
        old_file, old_source = self.protocol_digests
        file, source = _protocol_digests(self.settings)
        if file != old_file and (source != old_source or source == UNKNOWN_SOURCE):
            raise UsageError(
                f"{self.settings.protocol} has changed since this run began. Put its file back as "
                "it was, and repeat this step."
            )

    def note_any_edit(self) -> None:
        with suppress(OSError, UsageError):  # It may be moved away, once no step needs it.
            if _digest(self.table) != self.table_digest:
                notify(
                    f"{self.table} has changed since this run began. The run goes on with the "
                    "rows as they were. To score the new ones, start another",
                    Weight.MAY_BE_WRONG,
                )

    def encode(self) -> dict[str, Any]:
        return {
            "options": _stored(self.settings),
            "table": str(self.table),
            "table-digest": self.table_digest,
            **({"protocol-digests": self.protocol_digests} if self.protocol_digests else {}),
        }

    @classmethod
    def decode(cls, stored: Mapping[str, Any]) -> Self:
        return cls(
            settings=_settings(stored["options"]),
            table=Path(stored["table"]),
            table_digest=stored["table-digest"],
            protocol_digests=stored.get("protocol-digests", ()),
        )


def files_in(stored: Mapping[str, Any]) -> list[Path]:
    """Those that a stored setup names. None is opened or run."""
    options = stored["options"]
    paths = map(Path, filter(None, [stored["table"], options.get("ledger")]))
    return files_among([*paths, *options.values()])


def names_in(settings: Settings) -> tuple[str, str]:
    """Of the protocol and the backend. An object could not be stored."""
    if not isinstance(settings.protocol, str) or not isinstance(settings.backend, str):
        raise UsageError(
            "a run by files needs its protocol and backend by name, or as FILE.py:NAME."
        )
    return settings.protocol, settings.backend


def _stored(settings: Settings) -> dict[str, Any]:
    stored = {
        key: getattr(settings, name)
        for key, name in STORED_OPTIONS.items()
        if key in _ALWAYS_STORED or getattr(settings, name) != DEFAULTS[name]
    }
    if len(settings.id) < 2:
        stored["id"] = next(iter(settings.id), None)
    return stored


def _settings(stored: Mapping[str, Any]) -> Settings:
    """An option that is not stored has its default."""
    return Settings(**{STORED_OPTIONS[key]: value for key, value in stored.items()})


def _protocol_digests(settings: Settings) -> list[str | None]:
    if files := files_among([settings.protocol]):
        source = source_digest(settings.spec)  # First, as it says what is wrong with the file.
        return [_digest(files[0]), source]
    return []


def _digest(path: Path) -> str:
    if path.is_dir():
        parts = [f"{part.relative_to(path).as_posix()} {_digest(part)}" for part in parts_in(path)]
        return hashlib.sha256("\n".join(parts).encode(errors="surrogateescape")).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
