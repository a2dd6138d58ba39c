"""How the ways to score begin and end."""

import attrs

from blindchi._base.errors import notify
from blindchi._results.result import Result
from blindchi._scoring.disclosure import learned
from blindchi._scoring.options import Options
from blindchi._scoring.settings import Settings
from blindchi._tables.readers.detect import Source, path_of
from blindchi.spec import CAROL, FELIX, Role


def remote_settings(role: Role, options: Options) -> Settings:
    settings = Settings(**options)
    settings.check_safety(remote=True)
    peer = FELIX if role is CAROL else CAROL
    notify(f"{peer} will learn {learned(settings, peer)}")
    return settings


def with_files(result: Result, labels: Source, features: Source | None = None) -> Result:
    hers = path_of(labels)
    his = None if features is None else path_of(features)
    occasion = attrs.evolve(
        result.occasion,
        carols_file=hers.name if hers else None,
        felixs_file=his.name if his else None,
    )
    return attrs.evolve(result, occasion=occasion)


def scored(result: Result | None) -> Result:
    if result is None:
        raise RuntimeError("Carol's side always ends with a result or an error")
    return result
