"""How the ways to score begin and end."""

from collections.abc import Sequence
from pathlib import Path

from blindchi._base.errors import UsageError, notify
from blindchi._base.files import check_writable
from blindchi._base.loading import files_among
from blindchi._results.result import Result, with_occasion
from blindchi._scoring.disclosure import learned
from blindchi._scoring.options import Options
from blindchi._scoring.settings import Settings
from blindchi._tables.readers.detect import Source, path_of
from blindchi.spec import CAROL, FELIX, Role


def remote_settings(role: Role, options: Options) -> Settings:
    settings = Settings(**options)
    settings.check_safety(remote=True)
    if role is FELIX:
        check_columns_were_meant(settings, options)
    peer = FELIX if role is CAROL else CAROL
    notify(f"{peer} will learn {learned(settings, peer)}")
    return settings


def check_columns_were_meant(settings: Settings, options: Options) -> None:
    """An empty list may be all that a filter left, and must not give everything away."""
    if options.get("columns") is not None and not settings.columns:
        raise UsageError("columns is empty. Name one or more, or leave it out to offer them all.")


def inputs_of(options: Options, *tables: Source) -> list[Path]:
    """The files that a run reads."""
    paths = map(path_of, [*tables, options.get("levels"), options.get("ledger")])
    return files_among([*paths, options.get("protocol"), options.get("backend")])


def with_files(result: Result, options: Options, labels: Source, features: Source = None) -> Result:
    hers = path_of(labels)
    his = path_of(features)
    return with_occasion(
        result,
        carols_file=hers.name if hers else None,
        felixs_file=his.name if his else None,
        inputs=inputs_of(options, labels, features),
    )


def check_matched(settings: Settings, inputs: Sequence[Path]) -> None:
    if settings.matched:
        check_writable(Path(settings.matched), inputs)


def scored(result: Result | None) -> Result:
    if result is None:
        raise RuntimeError("Carol's side always ends with a result or an error")
    return result
