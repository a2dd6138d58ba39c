"""`audit` and `attack`."""

import inspect
import json
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from tempfile import TemporaryDirectory
from typing import Any

from hypothesis.configuration import set_hypothesis_home_dir

from blindchi import simulators
from blindchi._base.errors import UsageError
from blindchi._base.loading import load, named_backend, named_protocol
from blindchi._base.text import columns, printable
from blindchi._cli.terminal import working
from blindchi.backends import get_backend
from blindchi.simulators.attacks.known import ATTACKS


def audit(options: Namespace) -> int:
    protocol = named_protocol(options.protocol)
    backend = named_backend(options.backend, options.key_bits)
    given = {name: getattr(options, name) for name in ("inputs", "samples", "seed")}
    if options.methods is not None:
        given["methods"] = [method.strip() for method in options.methods.split(",")]
    if options.simulator is not None:
        given["simulator"] = kind = load(options.simulator)
        if not isinstance(kind, type) or not issubclass(kind, simulators.Simulator):
            raise UsageError(f"{options.simulator} is not a subclass of Simulator.")
    try:
        with working(f"auditing {protocol.name}"), _scratch_folder():
            report = simulators.audit(
                protocol,
                backend,
                parameters=parameters(options.set),
                short_keys=options.key_bits is None,
                **{name: value for name, value in given.items() if value is not None},
            )
    except simulators.AuditError as error:
        raise UsageError(f"{error}.") from None
    text = report.to_json() if options.json else str(report)
    print(*map(printable, text.splitlines()), sep="\n")
    return int(not report.passed)


@contextmanager
def _scratch_folder() -> Iterator[None]:
    """Hypothesis would leave its cache in the user's folder."""
    with TemporaryDirectory() as folder:
        set_hypothesis_home_dir(folder)
        try:
            yield
        finally:
            set_hypothesis_home_dir(None)


def parameters(texts: list[str]) -> dict[str, Any]:
    try:
        return {text.partition("=")[0]: json.loads(text.partition("=")[2]) for text in texts}
    except ValueError:
        raise UsageError("--set takes NAME=VALUE, as in n=3 or levels=[2,3].") from None


def attack(options: Namespace) -> None:
    backend = get_backend("paillier", options.key_bits)
    print(f"Paillier, {backend.key_bits}-bit keys, made-up data")
    for number in [int(options.finding)] if options.finding else ATTACKS:
        print(f"\nFinding {number}. {inspect.getdoc(ATTACKS[number])}", flush=True)
        rows = [
            ["", t.protocol, t.attack, f"right in {t.successes} of {t.attempts} {t.unit}"]
            for t in simulators.attack(number, backend.key_bits)
        ]
        print(columns(rows, "<<<<"), end="")
