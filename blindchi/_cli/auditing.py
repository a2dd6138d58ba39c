"""`audit` and `attack`."""

import inspect
import json
import re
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
from blindchi.spec import Protocol
from blindchi.spec.ir.nodes import Parameter


def audit(options: Namespace) -> int:
    protocol = named_protocol(options.protocol)
    backend = named_backend(options.backend, options.key_bits)
    given = {name: getattr(options, name) for name in ("inputs", "samples", "seed", "time_limit")}
    if options.json and options.format != "text":
        raise UsageError("choose one of --json and --format latex.")
    if options.methods is not None:
        given["methods"] = [method.strip() for method in options.methods.split(",")]
    wants_proof = options.proof or options.require_proof or options.format == "latex"
    if wants_proof and not {"static", "claims"} <= set(
        given.get("methods") or ["static", "claims"]
    ):
        raise UsageError("a proof needs the methods static and claims. Add them to --methods.")
    if options.simulator is not None:
        given["simulator"] = kind = load(options.simulator)
        if not isinstance(kind, type) or not issubclass(kind, simulators.Simulator):
            raise UsageError(f"{options.simulator} is not a subclass of Simulator.")
    try:
        with working(f"auditing {protocol.name}"), _scratch_folder():
            report = simulators.audit(
                protocol,
                backend,
                parameters=parameters(protocol, options.set),
                short_keys=options.key_bits is None,
                **{name: value for name, value in given.items() if value is not None},
            )
    except simulators.AuditError as error:
        raise UsageError(f"{error}.") from None
    print(*map(printable, _written(report, options).splitlines()), sep="\n")
    return int(not (report.proof.proved if options.require_proof else report.passed))


def _written(report: simulators.Report, options: Namespace) -> str:
    argument = report.proof.argument
    if options.format == "latex":
        return argument.to_latex()
    if options.json and options.proof:
        return json.dumps(json.loads(report.to_json()) | {"argument": str(argument)}, indent=2)
    if options.json:
        return report.to_json()
    return f"{report}\n\n{argument}" if options.proof else str(report)


@contextmanager
def _scratch_folder() -> Iterator[None]:
    """Hypothesis would leave its cache in the user's folder."""
    with TemporaryDirectory() as folder:
        set_hypothesis_home_dir(folder)
        try:
            yield
        finally:
            set_hypothesis_home_dir(None)


def parameters(protocol: Protocol, texts: list[str]) -> dict[str, Any]:
    """Each text sets one or more, as in n=1000,levels=2,5. A list may have brackets, or not."""
    lists = {node.name for node in protocol.find(Parameter) if node.many}
    settings = [part for text in texts for part in re.split(r"[,\s]+(?=[^,=\s]+=)", text.strip())]
    values = {}
    for setting in settings:
        name, _, text = setting.partition("=")
        try:
            value = json.loads(text if text.lstrip().startswith("[") else f"[{text}]")
        except (ValueError, RecursionError):
            value = []
        if not value:
            raise UsageError("--set takes NAME=VALUE, as in n=1000 or levels=2,5.")
        values[name] = value if name in lists or len(value) > 1 else value[0]
    return values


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
