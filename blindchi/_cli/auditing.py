"""`audit` and `attack`."""

import inspect
import json
from argparse import Namespace
from typing import Any

import attrs

from blindchi import simulators
from blindchi._api.auditing import audited
from blindchi._base.assignments import sizes
from blindchi._base.errors import UsageError
from blindchi._base.loading import load, named_backend
from blindchi._base.text import columns, printable
from blindchi._cli.arguments import configured
from blindchi._cli.terminal import working
from blindchi.backends import Backend, get_backend
from blindchi.simulators.attacks.known import ATTACKS
from blindchi.simulators.report.findings import trusting
from blindchi.spec import Protocol

_PROOF = ["static", "claims"]


def audit(options: Namespace) -> int:
    if options.protocol is None and options.like is None:
        raise UsageError("name a PROTOCOL to audit, or give a saved result with --like.")
    arguments = _arguments(options)
    if options.like is None:
        protocol, parameters = configured(options)
        backend = named_backend(options.backend, options.key_bits)
        short_keys = options.key_bits is None
        report = _audited(protocol, backend, parameters, short_keys=short_keys, **arguments)
    else:
        report = _audited_like(options, {"methods": _PROOF, "short_keys": False} | arguments)
    print(*map(printable, _written(report, options).splitlines()), sep="\n")
    if report.cheating and report.cheating.has_a_gain:
        return 1
    return int(not (report.proof.proved if options.require_proof else report.passed))


def _arguments(options: Namespace) -> dict[str, Any]:
    given = {name: getattr(options, name) for name in ("inputs", "samples", "seed", "time_limit")}
    if options.cheating:
        given["cheating"] = True
    if options.json and options.format != "text":
        raise UsageError("choose one of --json and --format latex.")
    if options.methods is not None:
        given["methods"] = [method.strip() for method in options.methods.split(",")]
    wants_proof = options.proof or options.require_proof or options.format == "latex"
    if wants_proof and not set(_PROOF) <= set(given.get("methods") or _PROOF):
        raise UsageError("a proof needs the methods static and claims. Add them to --methods.")
    if options.simulator is not None:
        given["simulator"] = kind = load(options.simulator)
        if not isinstance(kind, type) or not issubclass(kind, simulators.Simulator):
            raise UsageError(f"{options.simulator} is not a subclass of Simulator.")
    return {name: value for name, value in given.items() if value is not None}


def _audited_like(options: Namespace, arguments: dict[str, Any]) -> simulators.Report:
    """A run with two streams has two shapes. The report is of the one that fares worse."""
    from blindchi._scoring.past_run import PastRun  # It loads the tables' libraries.

    run = PastRun(
        path=options.like,
        named_protocol=options.protocol,
        named_backend=options.named_backend,
        key_bits=options.key_bits,
        set_sizes=sizes(options.set),
    )

    def at(shape: dict[str, Any]) -> simulators.Report:
        # A solver can find a proof for every number of rows easier than one for a given number.
        wider = run.for_any_rows(shape)
        if wider is not None and set(_PROOF) <= set(arguments["methods"]):
            report = _audited(run.protocol, run.backend, wider, **arguments)
            if report.proof.proved:
                return report
        return _audited(run.protocol, run.backend, shape, **arguments)

    reports = [*map(at, run.shapes)]
    report = min(reports, key=lambda own: (own.passed, own.proof.proved))
    remarks = [*run.remarks()]
    for other in reports:
        if other is not report:
            standing = "proved" if other.proof.proved else "not proved"
            remarks.append(f"Its other stream, of another shape: {other.verdict} ({standing}).")
    return attrs.evolve(report, proof=trusting(report.proof, remarks))


def _audited(
    protocol: Protocol, backend: Backend[Any], parameters: dict[str, Any], **arguments: Any
) -> simulators.Report:
    with working(f"auditing {protocol.name}") as show_stage:
        return audited(protocol, backend, parameters, progress=show_stage, **arguments)


def _written(report: simulators.Report, options: Namespace) -> str:
    argument = report.proof.argument
    if options.format == "latex":
        return argument.to_latex()
    if options.json and options.proof:
        return json.dumps(json.loads(report.to_json()) | {"argument": str(argument)}, indent=2)
    if options.json:
        return report.to_json()
    return f"{report}\n\n{argument}" if options.proof else str(report)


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
