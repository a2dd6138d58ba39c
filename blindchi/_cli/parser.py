"""Every command and option."""

from argparse import Action, ArgumentParser, Namespace, _ActionsContainer
from collections.abc import Callable
from pathlib import Path
from typing import Any

from blindchi import __version__
from blindchi._scoring.choices import OPTIONS, Group, Kind, spelt

_AddOptions = Callable[[ArgumentParser], None]

_COMMANDS: dict[str, tuple[str, str, _AddOptions]] = {}
"""By name: the command's handler as "module.function", its summary, and what adds its options."""


class _CommaList(Action):
    """A list with commas. Given again, it grows."""

    def __call__(
        self, parser: ArgumentParser, options: Namespace, text: object, flag: str | None = None
    ) -> None:
        earlier = getattr(options, self.dest)
        setattr(options, self.dest, text if earlier is None else f"{earlier},{text}")


class _NamedBackend(Action):
    """Tells a backend that was asked for from the default."""

    def __call__(
        self, parser: ArgumentParser, options: Namespace, text: object, flag: str | None = None
    ) -> None:
        options.backend = options.named_backend = text


_PARSING: dict[Kind, dict[str, Any]] = {
    Kind.FLAG: {"action": "store_true"},
    Kind.WHOLE: {"type": int},
    Kind.COUNT: {"type": int},
    Kind.NUMBER: {"type": float},
    Kind.SECONDS: {"type": float},
    Kind.COLUMNS: {"action": _CommaList},
    Kind.PREDICTIONS: {"action": _CommaList},
    Kind.VALUES: {"action": _CommaList},
    Kind.AMOUNTS: {"action": _CommaList},
    Kind.KEY: {"action": "append"},
    Kind.CROSSES: {"action": "append"},
    Kind.LEVELS: {"type": Path},
    Kind.PATH: {"type": Path},
}
"""Any other kind is one piece of text."""


def build_parser(only: str = "") -> ArgumentParser:
    """If `only` names a command, the others are left out, which saves most of the time."""
    parser = ArgumentParser(
        prog="blindchi",
        description="Find which of Felix's columns predict Carol's labels, by χ² under "
        "homomorphic encryption, with neither seeing the other's rows.",
        epilog="Start with: blindchi demo",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"blindchi {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in [only] if only in _COMMANDS else _COMMANDS:
        handler, summary, add_options = _COMMANDS[name]
        # An abbreviation that works today would break when a later option shares its start.
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        sub.set_defaults(handler=handler)
        add_options(sub)
    return parser


def _command(name: str, handler: str, summary: str) -> Callable[[_AddOptions], _AddOptions]:
    def register(add_options: _AddOptions) -> _AddOptions:
        _COMMANDS[name] = handler, summary, add_options
        return add_options

    return register


# Both parties on this machine.


@_command("demo", "scoring.demo", "score made-up data, with two real parties")
def _demo(demo: ArgumentParser) -> None:
    _add_groups(demo, "cryptography", "offer", "work")
    _add_output_options(demo)


@_command("run", "scoring.run", "score two files, with both parties on this machine")
def _run(run: ArgumentParser) -> None:
    _add_party_options(run, carol=True, felix=True)
    _add_output_options(run)


# One party each, over TLS.


@_command("serve", "link.serve", "Felix: wait for Carol, over TLS")
def _serve(serve: ArgumentParser) -> None:
    _add_party_options(serve, felix=True)
    add = _add_groups(serve, "link").add_argument
    add("--listen", metavar="HOST:PORT", default="127.0.0.1:0", help="default: loopback, any port")
    add("--advertise", metavar="HOST[:PORT]", help="the address to put in the invite")
    add("--invite-file", metavar="FILE", type=Path, help="write the invite here instead")
    _add_output_options(serve)


@_command("score", "link.score", "Carol: score the columns that Felix serves")
def _score(score: ArgumentParser) -> None:
    _add_party_options(score, carol=True)
    invite = _add_groups(score, "link").add_mutually_exclusive_group(required=True)
    invite.add_argument("--invite", metavar="TEXT", help="Felix's invite")
    invite.add_argument("--invite-file", metavar="FILE", type=Path, help="a file that holds it")
    _add_output_options(score)


# One party each, by message files.


@_command("offer", "by_files.offer", "Felix: begin a run by message files")
def _offer(offer: ArgumentParser) -> None:
    _add_party_options(offer, felix=True)
    _files_group(offer)


@_command("accept", "by_files.accept", "Carol: answer Felix's offer file")
def _accept(accept: ArgumentParser) -> None:
    _add_party_options(accept, carol=True)
    accept.add_argument("message", metavar="OFFER", type=Path, help="the file that Felix sent")
    code = _files_group(accept).add_mutually_exclusive_group(required=True)
    code.add_argument("--code", help="the code that Felix gave you")
    code.add_argument("--code-file", metavar="FILE", type=Path, help="a file that holds it")


@_command("step", "by_files.step", "either: answer the next message file")
def _step(step: ArgumentParser) -> None:
    step.add_argument("state", metavar="STATE", type=Path, help="your state file")
    step.add_argument("message", metavar="MESSAGE", type=Path, help="the other side's latest file")
    _add_option(step, "matched")
    _add_groups(step, "work")
    _add_output_options(step)


# Felix's privacy budget.


@_command("ledger", "privacy.ledger", "Felix: make a privacy budget, or show what was spent")
def _ledger(ledger: ArgumentParser) -> None:
    ledger.add_argument("file", metavar="FILE", type=Path, help="the ledger")
    ledger.add_argument("--budget", metavar="EPSILON", type=float, help="make it, with this total")


@_command("noise", "privacy.noise", "Felix: write one noised copy of a table, to offer and sell")
def _noise(noise: ArgumentParser) -> None:
    noise.add_argument("features", metavar="FEATURES", type=Path, help="Felix's file")
    _add_option(noise, "id", required=True)
    add = noise.add_argument
    add("--epsilon", metavar="E", required=True, help="the ε of each column")
    _add_option(noise, "levels", required=True)
    add("--out", metavar="COPY", type=Path, required=True, help="a new .csv file")
    _add_option(noise, "ledger")
    _add_groups(noise, "tables")


# Explaining, teaching and auditing.


@_command("inspect", "inspection.inspect", "show how a file is read, and what would leave")
def _inspect(inspect: ArgumentParser) -> None:
    inspect.add_argument("table", metavar="FILE", type=Path, help="with --label, it is Carol's")
    _add_table_options(inspect, ["tables", "her table", "his table"], required=False)
    _add_groups(inspect, "offer", "terms", "cryptography")
    text = "write a first draft of a --levels file, to edit"
    inspect.add_argument("--write-levels", metavar="FILE", type=Path, help=text)
    inspect.add_argument("--json", action="store_true", help="print JSON")


@_command("explain", "explaining.explain", "show a protocol's rounds and their costs")
def _explain(explain: ArgumentParser) -> None:
    add = explain.add_argument
    add("protocol", metavar="PROTOCOL", help="a name, or FILE.py:NAME")
    add("--format", choices=["text", "mermaid", "latex"], help="default: text")
    add("--set", metavar="NAME=N", action="append", default=[], help="a size to cost it at")
    add("--out", metavar="FILE", type=Path, help="write .txt, .mmd, .tex, or a lesson as .html")


@_command("play", "teaching.play", "run any protocol on your inputs, and show its rounds")
def _play(play: ArgumentParser) -> None:
    add = play.add_argument
    add("protocol", metavar="PROTOCOL", help="a name, or FILE.py:NAME")
    for party, example in [("carol", "c=1,0,1"), ("felix", "f=0,1,1")]:
        text = f"an input of {party.title()}'s, as in {example}. A / parts a table's columns"
        add(f"--{party}", metavar="NAME=N,N", action="append", default=[], help=text)
    add("--set", metavar="NAME=N", action="append", default=[], help="a size, as in bits=8")
    add("--backend", default="paillier", help="the encryption scheme (default paillier)")
    _add_option(play, "key_bits")
    _add_option(play, "insecure")
    add("--json", action="store_true", help="print JSON")
    add = _add_groups(play, "link").add_argument
    text = "play Felix alone, and wait for Carol (default: loopback, any port)"
    add("--listen", metavar="HOST:PORT", nargs="?", const="127.0.0.1:0", help=text)
    add("--advertise", metavar="HOST[:PORT]", help="the address to put in the invite")
    add("--invite", metavar="TEXT", help="play Carol alone, with Felix's invite")
    add("--invite-file", metavar="FILE", type=Path, help="Felix writes it, and Carol reads it")


@_command("course", "teaching.course", "write every lesson, as linked offline pages")
def _course(course: ArgumentParser) -> None:
    course.add_argument("folder", metavar="DIR", type=Path, help="it is made if need be")
    course.add_argument(
        "--serve", action="store_true", help="also serve it on this machine, to try your own inputs"
    )
    course.add_argument("--port", type=int, metavar="N", help="for --serve (default: any free one)")


@_command(
    "examples",
    "teaching.examples",
    "write the tutorial, exercises with solutions, and the demo's data",
)
def _examples(examples: ArgumentParser) -> None:
    examples.add_argument("folder", metavar="DIR", type=Path, help="it is made if need be")


@_command("audit", "auditing.audit", "prove a protocol private, or find its leak")
def _audit(audit: ArgumentParser) -> None:
    add = audit.add_argument
    text = "a name, or FILE.py:NAME. With --like, only one of your own is needed"
    add("protocol", metavar="PROTOCOL", help=text).required = False
    add("--like", metavar="RESULT.json", type=Path, help="prove the run that gave this result")
    audit.set_defaults(named_backend=None)
    text = "the encryption scheme (default paillier)"
    add("--backend", default="paillier", action=_NamedBackend, help=text)
    add("--key-bits", metavar="N", type=int, help="its key size (default: full-size for proofs)")
    add(
        "--set",
        metavar="NAME=N",
        action="append",
        default=[],
        help="fix parameters, as in levels=2,5",
    )
    add("--simulator", metavar="FILE.py:CLASS", help="use your own simulator")
    add(
        "--methods", metavar="A,B", action=_CommaList, help="some of static, claims, exact, sampled"
    )
    add("--inputs", metavar="N", type=int, help="inputs for the search to try (default 16)")
    add("--samples", metavar="N", type=int, help="views a side to compare closely (default 200)")
    add("--seed", metavar="N", type=int, help="the same seed gives the same report (default 0)")
    add("--time-limit", metavar="S", type=float, help="CPU seconds for each method (default 120)")
    add("--cheating", action="store_true", help="also show what a party gains by cheating")
    add("--proof", action="store_true", help="print the argument, game by game")
    add("--format", choices=["text", "latex"], default="text", help="latex: the argument alone")
    add("--require-proof", action="store_true", help="exit 1 unless the protocol is proved")
    add("--json", action="store_true", help="print JSON")


@_command("attack", "auditing.attack", "demonstrate known attacks, on made-up data")
def _attack(attack: ArgumentParser) -> None:
    attack.add_argument(
        "finding", nargs="?", choices=["2", "3", "5", "8", "10"], help="default: all"
    )
    _add_option(attack, "key_bits")


@_command("leakage", "leakage.leakage", "list the 2×2 tables that fit a result")
def _leakage(leakage: ArgumentParser) -> None:
    leakage.add_argument("--totals", metavar="A,B", required=True, help="the size of each class")
    leakage.add_argument("--chi2", metavar="X", required=True, help="a decimal, or as in 16/3")
    _add_option(leakage, "ladder")
    leakage.add_argument("--json", action="store_true", help="print JSON")


# Backends.


@_command("list", "listing.show", "list the protocols and backends, and which fit which")
def _list(_: ArgumentParser) -> None:
    """It has no options."""


@_command("check-backend", "listing.check", "run the conformance suite on a backend")
def _check(check: ArgumentParser) -> None:
    check.add_argument("backend", metavar="NAME", help="a name, or FILE.py:CLASS")
    _add_option(check, "key_bits")


# Options that several commands share.


def _add_party_options(parser: ArgumentParser, *, carol: bool = False, felix: bool = False) -> None:
    """All that it takes to play Carol, Felix or both."""
    groups: list[Group] = ["tables"]
    if carol:
        parser.add_argument("labels", metavar="LABELS", type=Path, help="Carol's file")
        groups += ["her table", "matches"]
    if felix:
        parser.add_argument("features", metavar="FEATURES", type=Path, help="Felix's file")
        groups.append("his table")
    if carol and felix:
        groups.append("both tables")
    _add_table_options(parser, groups, required=True)
    if felix:
        _add_groups(parser, "offer")
    _add_groups(parser, "terms", "cryptography", "work")


def _add_table_options(parser: ArgumentParser, groups: list[Group], *, required: bool) -> None:
    section = parser.add_argument_group("tables")
    rows = section.add_mutually_exclusive_group(required=required)
    for name, option in OPTIONS.items():
        if option.group == "rows":
            _add_option(rows, name)
    for name, option in OPTIONS.items():
        if option.group in groups:
            _add_option(section, name, required=required and name == "label")


def _add_groups(parser: ArgumentParser, *groups: Group) -> _ActionsContainer:
    """Gives the last one's section of the help."""
    for group in groups:
        section = parser.add_argument_group("what Felix offers" if group == "offer" else group)
        for name, option in OPTIONS.items():
            if option.group == group:
                _add_option(section, name)
    return section


def _add_option(parser: _ActionsContainer, name: str, *, required: bool = False) -> None:
    option = OPTIONS[name]
    how = dict(_PARSING.get(option.kind, {}))
    if option.kind is not Kind.FLAG:
        how |= {"metavar": option.metavar, "choices": option.among}
    parser.add_argument(f"--{spelt(name)}", help=option.help, required=required, **how)


def _files_group(parser: ArgumentParser) -> _ActionsContainer:
    group = parser.add_argument_group("files")
    text = "where to keep your secrets between steps; messages are written beside it"
    group.add_argument("--state", metavar="FILE", type=Path, required=True, help=text)
    return group


def _add_output_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON instead of a table")
    add(
        "--out",
        metavar="FILE",
        type=Path,
        help="also write the result to a .csv, .json or .html file",
    )
    add("--top", metavar="K", type=int, help="only the K best columns")
    add("--min-confidence", metavar="C", type=float, help="only those with p at most 1 - C")
    add("--min-effect", metavar="E", type=float, help="only those with an effect of at least E")
