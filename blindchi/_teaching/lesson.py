"""The lesson page: the problem, recorded runs on a toy key, the audit's verdict, and a game."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from blindchi._base.errors import UsageError
from blindchi._base.loading import named_protocol
from blindchi._pages import render
from blindchi._teaching import charts, game, tells, twins
from blindchi._teaching.commands import Setting, settings_of
from blindchi._teaching.notation import Notation, Term, title
from blindchi._teaching.questions import questions
from blindchi._teaching.toy_runs import example_cases, on_a_toy_key
from blindchi._teaching.verdict import Verdict, verdict_on
from blindchi._teaching.vocabulary import terms_of_the_scope, what_it_gives
from blindchi._teaching.walkthrough import Walkthrough
from blindchi.simulators.runs.cases import ROLES, Case, ProtocolUnderTest
from blindchi.spec import Protocol
from blindchi.spec.ir import nodes
from blindchi.spec.ir.nodes import NOTES, Holder
from blindchi.spec.protocols import PROTOCOLS
from blindchi.spec.protocols.textbook import TEXTBOOK


class Side(NamedTuple):
    party: Holder
    inputs: list[Term]
    gets: str
    """Empty if it has no output."""


class Repair(NamedTuple):
    flawed: Protocol
    before: list[str]
    after: list[str]
    """The lines that only one of the two has, unless they have little in common."""


class Chapter(NamedTuple):
    """All that a page says of one protocol."""

    protocol: Protocol
    sides: list[Side]
    repair: Repair | None
    settings: list[Setting]
    runs: list[Walkthrough]
    charts: list[list[charts.Chart]]
    """For each of the runs' inputs."""
    verdict: Verdict
    rivals: twins.Twins | None
    cards: list[game.Card]
    questions: list[tuple[str, str]]


class Place(NamedTuple):
    """Where a page stands in the course, as the names of its neighbours."""

    before: str | None
    after: str | None


def lesson(protocol: Protocol, parameters: Mapping[str, Any], spelt: str | None) -> str:
    """A protocol that has a repair is shown beside it. `spelt` is its name in a command."""

    def of(other: Protocol, name: str, mends: Protocol | None = None) -> Chapter:
        shared = {node.name for node in other.find(nodes.Parameter)} & parameters.keys()
        return chapter(other, {size: parameters[size] for size in shared}, name, mends)

    shipped = [*PROTOCOLS.values(), *TEXTBOOK.values()]
    is_shipped = protocol in shipped
    spelt = spelt or (protocol.name if is_shipped else "FILE.py:NAME")
    flawed = (own for own in shipped if own.lesson.repaired == protocol.name)
    mends = next(flawed, None) if is_shipped else None
    chapters = [of(protocol, spelt, mends)]
    if repaired := protocol.lesson.repaired:
        chapters.append(of(named_protocol(repaired), repaired, protocol))
    elif mends and mends in PROTOCOLS.values():
        chapters.append(of(mends, mends.name))
    return page(chapters)


def page(chapters: Sequence[Chapter], place: Place | None = None) -> str:
    return render(
        "lesson.html",
        chapters=chapters,
        place=place,
        samples=charts.SAMPLES,
        games_tried=2 * tells.RUNS,
        title=title,
        premises=game.premises,
        evidence=game.evidence,
        terms_of_the_scope=terms_of_the_scope,
    )


def run_alone(run: Walkthrough) -> str:
    """The part of a page that a student's own inputs replace."""
    return render("lesson_run.html", run=run, title=title)


def chapter(
    protocol: Protocol, parameters: Mapping[str, Any], spelt: str, mends: Protocol | None = None
) -> Chapter:
    cases = example_cases(protocol, parameters)
    runs = [Walkthrough(protocol, case, spelt, f"shown/{k}") for k, case in enumerate(cases)]
    under_test = on_a_toy_key(protocol, cases)
    if under_test is None:
        raise UsageError(f"{protocol.name} is not always right. `blindchi audit` shows where.")
    verdict = verdict_on(under_test, parameters, cases)
    rivals = _rivals(under_test, cases, verdict)
    return Chapter(
        protocol=protocol,
        sides=[_side(protocol, holder) for holder in ROLES],
        repair=_repair(mends, protocol) if mends else None,
        settings=settings_of(protocol, cases[0]),
        runs=runs,
        charts=[list(charts.charts(under_test, case, verdict)) for case in cases],
        verdict=verdict,
        rivals=rivals,
        cards=game.cards(rivals, game.stale_rounds(mends or protocol)) if rivals else [],
        questions=questions(under_test, cases, spelt),
    )


def _rivals(
    under_test: ProtocolUnderTest, cases: Sequence[Case], verdict: Verdict
) -> twins.Twins | None:
    """For the game: twins that can be told apart if there are any, or else the likeliest."""
    readers = {node.holder for node in under_test.protocol.graph if node.needs_secret_key}
    viewers = sorted(ROLES, key=lambda holder: holder not in readers)
    others = (twins.near(under_test, cases, viewer) for viewer in viewers)
    return next((own for own in verdict.twins if own.tell), None) or next(
        filter(None, others), None
    )


def _repair(flawed: Protocol, mended: Protocol) -> Repair:
    old, new = (
        [line.text for scene in Notation(own).scenes() for line in scene.lines]
        for own in (flawed, mended)
    )
    before = [line for line in old if line not in new]
    after = [line for line in new if line not in old]
    is_alike = 3 * len(before) <= 2 * len(old)
    return Repair(flawed, before, after) if is_alike else Repair(flawed, [], [])


def _side(protocol: Protocol, holder: Holder) -> Side:
    own = (node for node in protocol.find(nodes.Input) if node.holder is holder)
    output = protocol.output_of(holder)
    gets = what_it_gives(output) if output else ""
    if output and output.value.key:
        gets = f"{gets.rstrip('.')}. It is under {holder.peer}'s key, so {holder} cannot read it."
    return Side(holder, [*map(_input, own)], gets)


def _input(node: nodes.Input) -> Term:
    if not isinstance(node, nodes.Sealed):
        return Term(node.name, NOTES.get(node, "A secret input."), node)
    sealed = f"It is encrypted under {node.holder.peer}'s key, and neither party is told it."
    return Term(f"[{node.name}]", f"{NOTES.get(node, 'An input.')} {sealed}", node)
