"""Felix's ledger, and a noised copy of his table."""

import secrets
from os import PathLike
from pathlib import Path
from typing import Unpack

import attrs

from blindchi._api.common import check_columns_were_meant, inputs_of
from blindchi._base import arguments
from blindchi._base.errors import UsageError, Weight, notify, translated, worst_first
from blindchi._base.files import check_writable
from blindchi._base.text import count
from blindchi._privacy import accounting
from blindchi._privacy import ledger as ledgers
from blindchi._privacy.ledger import Ledger
from blindchi._scoring.inputs import load_table, with_fixed_levels
from blindchi._scoring.matched import save_with_ids
from blindchi._scoring.options import Options, checked
from blindchi._scoring.settings import Settings
from blindchi._scoring.spending import FIX_LEVELS
from blindchi._tables.coding.declared import level_names
from blindchi._tables.readers.detect import Source
from blindchi._tables.variant import epsilon_spent, plain
from blindchi.spec import FELIX


@translated(remote=False)
def ledger(path: str | PathLike[str], *, budget: float | None = None) -> Ledger:
    """Read a ledger. With a `budget`, which is an ε, make a new one."""
    where = arguments.path("path", path)
    if budget is None:
        return ledgers.load(where)
    epsilon = accounting.checked_epsilon("budget", arguments.number("budget", budget))
    return ledgers.create(where, epsilon)


@translated(remote=False)
def noise(features: Source, *, out: str | PathLike[str], **options: Unpack[Options]) -> Path:
    """Write one copy of Felix's table as CSV, with each column under randomised response.

    It needs `id`, `epsilon` and `levels`. The copy can be scored and sold at no further cost.
    """
    arguments.table("features", features)
    target = arguments.path("out", out)
    given = checked(options)
    settings = Settings(**given | {"withhold_clean": bool(given.get("epsilon"))})
    _check_options(settings)
    check_columns_were_meant(settings, options)
    inputs = inputs_of(options, features)
    _check_target(target, inputs)
    with worst_first():
        table = load_table(features, settings, FELIX)
        table = attrs.evolve(table, features=with_fixed_levels(table.features, settings))
        columns = table.code()
    variants = [column.title for column in columns]
    values = {}
    for column in columns:
        names = level_names(settings.levels[column.name])
        values[column.name] = [names[code] for code in column.codes.tolist()]
    if settings.ledger:
        cost = accounting.cost_of_copies(variants)
        ledgers.charge(Path(settings.ledger), "a copy", [*values], cost, secrets.token_hex(32))
    # In the order of the IDs, as that of the file may follow a secret.
    save_with_ids(target, table, table.rows, values, inputs)
    notify(
        f"{target} has {count(len(values), 'column')} at ε = {plain(epsilon_spent(variants))} a "
        "row in all. Offer it as it is, with no --epsilon or --levels: to score or sell it "
        "costs no more",
        Weight.DECIDED,
    )
    return target


def _check_options(settings: Settings) -> None:
    if len(settings.epsilon) != 1:
        raise UsageError("noise takes one --epsilon, which each column gets.")
    if not settings.levels:
        raise UsageError(f"noise needs --levels FILE. {FIX_LEVELS}")
    if settings.by_position:
        raise UsageError("noise needs --id, so that the copy can be matched with other tables.")
    if settings.cross or settings.fraction or settings.spend:
        raise UsageError("noise takes no --cross, --fraction or --spend. Give those with the copy.")


def _check_target(target: Path, inputs: list[Path]) -> None:
    check_writable(target, inputs)
    if target.suffix.lower() != ".csv":
        raise UsageError("the copy is written as CSV, so --out must end in .csv.")
    if target.exists():
        raise UsageError(
            f"{target} exists, and its noise cannot be drawn again. Choose another name."
        )
