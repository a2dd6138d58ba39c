"""Every command and option."""

from argparse import Action, ArgumentParser, Namespace, _ActionsContainer
from collections.abc import Callable
from pathlib import Path

from blindchi import __version__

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
    _add_crypto_options(demo)
    _add_offer_options(demo)
    _add_worker_options(demo)
    _add_output_options(demo)


@_command("run", "scoring.run", "score two files, with both parties on this machine")
def _run(run: ArgumentParser) -> None:
    _add_party_options(run, carol=True, felix=True)
    _add_output_options(run)


# One party each, over TLS.


@_command("serve", "link.serve", "Felix: wait for Carol, over TLS")
def _serve(serve: ArgumentParser) -> None:
    _add_party_options(serve, felix=True)
    add = _link_group(serve).add_argument
    add("--listen", metavar="HOST:PORT", default="127.0.0.1:0", help="default: loopback, any port")
    add("--advertise", metavar="HOST[:PORT]", help="the address to put in the invite")
    add("--invite-file", metavar="FILE", type=Path, help="write the invite here instead")
    _add_output_options(serve)


@_command("score", "link.score", "Carol: score the columns that Felix serves")
def _score(score: ArgumentParser) -> None:
    _add_party_options(score, carol=True)
    invite = _link_group(score).add_mutually_exclusive_group(required=True)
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
    _add_worker_options(step)
    _add_output_options(step)


# Explaining, teaching and auditing.


@_command("inspect", "inspection.inspect", "show how a file is read, and what would leave")
def _inspect(inspect: ArgumentParser) -> None:
    inspect.add_argument("table", metavar="FILE", type=Path, help="with --label, it is Carol's")
    _add_table_options(inspect, carol=True, felix=True, required=False)
    _add_offer_options(inspect)
    _add_session_options(inspect)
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
    _add_key_bits_option(play)
    add("--json", action="store_true", help="print JSON")
    add = _link_group(play).add_argument
    text = "play Felix alone, and wait for Carol (default: loopback, any port)"
    add("--listen", metavar="HOST:PORT", nargs="?", const="127.0.0.1:0", help=text)
    add("--advertise", metavar="HOST[:PORT]", help="the address to put in the invite")
    add("--invite", metavar="TEXT", help="play Carol alone, with Felix's invite")
    add("--invite-file", metavar="FILE", type=Path, help="Felix writes it, and Carol reads it")
    add("--insecure", action="store_true", help="allow short keys, no encryption, known leaks")


@_command("course", "teaching.course", "write every lesson, as linked offline pages")
def _course(course: ArgumentParser) -> None:
    course.add_argument("folder", metavar="DIR", type=Path, help="it is made if need be")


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
    add("protocol", metavar="PROTOCOL", help="a name, or FILE.py:NAME")
    add("--backend", default="paillier", help="the scheme to sample on (default paillier)")
    add("--key-bits", metavar="N", type=int, help="its key size (default: short keys for sampling)")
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
    add("--proof", action="store_true", help="print the argument, game by game")
    add("--format", choices=["text", "latex"], default="text", help="latex: the argument alone")
    add("--require-proof", action="store_true", help="exit 1 unless the protocol is proved")
    add("--json", action="store_true", help="print JSON")


@_command("attack", "auditing.attack", "demonstrate known attacks, on made-up data")
def _attack(attack: ArgumentParser) -> None:
    attack.add_argument(
        "finding", nargs="?", choices=["2", "3", "5", "8", "10"], help="default: all"
    )
    _add_key_bits_option(attack)


@_command("leakage", "leakage.leakage", "list the 2×2 tables that fit a result")
def _leakage(leakage: ArgumentParser) -> None:
    leakage.add_argument("--totals", metavar="A,B", required=True, help="the size of each class")
    leakage.add_argument("--chi2", metavar="X", required=True, help="a decimal, or as in 16/3")
    _add_ladder_option(leakage)
    leakage.add_argument("--json", action="store_true", help="print JSON")


# Backends.


@_command("list", "listing.show", "list the protocols and backends, and which fit which")
def _list(_: ArgumentParser) -> None:
    """It has no options."""


@_command("check-backend", "listing.check", "run the conformance suite on a backend")
def _check(check: ArgumentParser) -> None:
    check.add_argument("backend", metavar="NAME", help="a name, or FILE.py:CLASS")
    _add_key_bits_option(check)


# Options that several commands share.


def _add_party_options(parser: ArgumentParser, *, carol: bool = False, felix: bool = False) -> None:
    """All that it takes to play Carol, Felix or both."""
    if carol:
        parser.add_argument("labels", metavar="LABELS", type=Path, help="Carol's file")
    if felix:
        parser.add_argument("features", metavar="FEATURES", type=Path, help="Felix's file")
    _add_table_options(parser, carol=carol, felix=felix)
    if felix:
        _add_offer_options(parser)
    _add_session_options(parser)
    _add_worker_options(parser)


def _add_table_options(
    parser: ArgumentParser, *, carol: bool, felix: bool, required: bool = True
) -> None:
    group = parser.add_argument_group("tables")
    rows = group.add_mutually_exclusive_group(required=required)
    text = "the column that identifies a row; repeat it for a key of several"
    rows.add_argument("--id", metavar="COL", action="append", help=text)
    rows.add_argument("--by-position", action="store_true", help="match rows by their order")
    add = group.add_argument
    if carol and felix and required:
        text = "the same in Felix's file, if it has another name there"
        add("--features-id", metavar="COL", action="append", help=text)
    add("--fold-ids", action="store_true", help="count 08, 8.0 and 8, or AB and ab, as one ID")
    add("--drop-duplicates", action="store_true", help="keep one of identical rows")
    if carol:
        add("--label", metavar="COL", required=required, help="Carol's column of classes")
        add("--numeric-label", action="store_true", help="it is an amount: score it by ANOVA")
        text = "score what Felix's columns add to these of Carol's own"
        add("--given", metavar="A,B", action=_CommaList, help=text)
        text = "or to her model's predictions: for more than two classes, a column for each"
        add("--baseline", metavar="COL", action=_CommaList, help=text)
        add("--drop-missing-labels", action="store_true", help="leave out rows with no label")
    add("--columns", metavar="A,B", action=_CommaList, help="only these of Felix's columns")
    if felix:
        add("--bins", metavar="N", type=int, help="cut numbers into N bins (default 10)")
        add("--ordered", metavar="A,B", action=_CommaList, help="cut these, as numbers or dates")
    add("--categorical", metavar="A,B", action=_CommaList, help="never cut these: they are codes")
    text = "values that mean missing, as in --missing=-999, or age=99 for one column"
    add("--missing", metavar="V,V", action=_CommaList, help=text)
    add("--not-missing", metavar="V,V", action=_CommaList, help="values such as NA that do not")
    add("--keep-case", action="store_true", help="count Yes and yes as different values")
    add("--no-header", action="store_true", help="the first row is data; columns are 1, 2, ...")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--encoding", metavar="NAME", help="the code page of a file that is not Unicode")
    add("--decimal", choices=[".", ","], metavar="MARK", help=". or , where 1.234 could be either")
    add("--dates", choices=["dmy", "mdy", "ymd"], help="where 01/02/24 could be any")


def _add_session_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("terms").add_argument
    add("--align", choices=["same", "psi"], help="need the same IDs (default), or find the common")
    add("--min-overlap", metavar="N", type=int, help="the fewest common IDs (Felix's default: 20)")
    add("--share", action="store_true", help="Carol tells Felix the results")
    add("--two-stream", action="store_true", help="both compute the results, and compare them")
    _add_crypto_options(parser)


def _add_offer_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("what Felix offers").add_argument
    add("--epsilon", metavar="E,E", action=_CommaList, help="also each column, noised at each E")
    add(
        "--fraction",
        metavar="F,F",
        action=_CommaList,
        help="also each column, in this share of rows",
    )
    add("--withhold-clean", action="store_true", help="offer only those copies")
    text = "refuse a label that is a number for each row, which can read more of his rows"
    add("--plain-labels", action="store_true", help=text)
    add("--cross", metavar="A,B", action="append", help="also these columns as one; may repeat")
    add("--levels", metavar="FILE", type=Path, help="levels and cuts fixed in advance, in TOML")


def _add_ladder_option(parser: _ActionsContainer) -> None:
    text = "for level: values of Cramer's V, in place of confidence levels"
    parser.add_argument("--ladder", metavar="V,V", action=_CommaList, help=text)


def _add_worker_options(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("work").add_argument
    add("--jobs", metavar="N", type=int, help="how many cores to use (default: all)")
    add("--dask", metavar="ADDRESS", help="your own Dask cluster, which will see your secrets")


def _link_group(parser: ArgumentParser) -> _ActionsContainer:
    group = parser.add_argument_group("link")
    group.add_argument("--timeout", metavar="S", type=float, help="seconds of silence (default 30)")
    return group


def _files_group(parser: ArgumentParser) -> _ActionsContainer:
    group = parser.add_argument_group("files")
    text = "where to keep your secrets between steps; messages are written beside it"
    group.add_argument("--state", metavar="FILE", type=Path, required=True, help=text)
    return group


def _add_crypto_options(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("cryptography")
    add = group.add_argument
    add("--protocol", help="a name or FILE.py:NAME (default contingency, or shares where needed)")
    _add_ladder_option(group)
    add("--backend", help="the encryption scheme (default paillier; rlwe is the fastest)")
    _add_key_bits_option(group)
    add("--insecure", action="store_true", help="allow short keys, no encryption, known leaks")


def _add_key_bits_option(parser: _ActionsContainer) -> None:
    parser.add_argument(
        "--key-bits", metavar="N", type=int, help="the key size (default 2048 for paillier)"
    )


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
