"""`ledger` and `noise`."""

from argparse import Namespace

from blindchi._api import privacy
from blindchi._cli.choices import chosen


def ledger(options: Namespace) -> None:
    print(privacy.ledger(options.file, budget=options.budget))


def noise(options: Namespace) -> None:
    privacy.noise(options.features, out=options.out, **chosen(options))
