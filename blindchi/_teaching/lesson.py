"""The lesson page: the problem, recorded runs on a toy key, and the audit's verdict."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from blindchi._base.errors import UsageError
from blindchi._base.loading import named_protocol
from blindchi._pages import render
from blindchi._teaching import charts
from blindchi._teaching.notation import Notation, Scene, Term, modulus_name, title
from blindchi._teaching.toy_runs import example_cases, on_a_toy_key
from blindchi._teaching.verdict import Verdict, verdict_on
from blindchi._teaching.vocabulary import modulus_meaning, what_it_gives
from blindchi._teaching.walkthrough import Walkthrough
from blindchi.simulators.runs.cases import ROLES
from blindchi.spec import Protocol
from blindchi.spec.ir import nodes
from blindchi.spec.ir.nodes import NOTES, Holder
from blindchi.spec.protocols import PROTOCOLS


class Side(NamedTuple):
    party: Holder
    inputs: list[Term]
    gets: str
    """Empty if it has no output."""


class Chapter(NamedTuple):
    """All that a page says of one protocol."""

    protocol: Protocol
    sides: list[Side]
    public: list[Term]
    scenes: list[Scene]
    runs: list[Walkthrough]
    verdict: Verdict


class Place(NamedTuple):
    """Where a page stands in the course, as the names of its neighbours."""

    before: str | None
    after: str | None


def lesson(protocol: Protocol, parameters: Mapping[str, Any]) -> str:
    """A protocol that has a repair is shown beside it."""
    chapters = [chapter(protocol, parameters)]
    for other in _other_versions(protocol):
        shared = {node.name for node in other.find(nodes.Parameter)} & parameters.keys()
        chapters.append(chapter(other, {name: parameters[name] for name in shared}))
    return page(chapters)


def page(chapters: Sequence[Chapter], place: Place | None = None) -> str:
    return render(
        "lesson.html", chapters=chapters, place=place, samples=charts.SAMPLES, title=title
    )


def chapter(protocol: Protocol, parameters: Mapping[str, Any]) -> Chapter:
    cases = example_cases(protocol, parameters)
    under_test = on_a_toy_key(protocol, parameters, cases)
    if under_test is None:
        raise UsageError(
            f"{protocol.name} does not give its ideal output. `blindchi audit` shows where."
        )
    public = _public(protocol)
    defined = {term.name for term in public}
    scenes = [
        scene._replace(terms=[term for term in scene.terms if term.name not in defined])
        for scene in Notation(protocol).scenes()
    ]
    return Chapter(
        protocol=protocol,
        sides=[_side(protocol, holder) for holder in ROLES],
        public=public,
        scenes=scenes,
        runs=[Walkthrough(under_test, case, scenes) for case in cases],
        verdict=verdict_on(protocol, parameters, cases[0]),
    )


def _other_versions(protocol: Protocol) -> list[Protocol]:
    """Its repair, or the paper's protocol that it is a repair of."""
    if protocol.lesson.repaired:
        return [named_protocol(protocol.lesson.repaired)]
    if protocol not in PROTOCOLS.values():
        return []
    return [other for other in PROTOCOLS.values() if other.lesson.repaired == protocol.name]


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


def _public(protocol: Protocol) -> list[Term]:
    sizes = protocol.find(nodes.Parameter)
    terms = [Term(node.name, NOTES.get(node, "An agreed size."), node) for node in sizes]
    for key in protocol.keys:
        terms.append(Term(modulus_name(protocol, key), modulus_meaning(key), nodes.Modulus(key)))
    return terms
