"""Recorded views of twins: as evidence of a leak, and as cards for a student to guess from."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from blindchi._base.assignments import typed
from blindchi._teaching.names import Names
from blindchi._teaching.tells import is_rebuilt, view_of
from blindchi._teaching.twins import Twins
from blindchi._teaching.values import ON_A_PAGE, abbreviated, signed
from blindchi.backends import SeededRandomness
from blindchi.simulators.clear.inputs import split_inputs
from blindchi.simulators.rules.decomposition import Decomposition, decompose
from blindchi.simulators.rules.obligation import Rule, is_broken
from blindchi.simulators.runs.cases import ROLES
from blindchi.simulators.search.replay import OpenView
from blindchi.spec import Protocol
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import key_of

CARDS = 40
_RUNS_SHOWN = 4
_CIPHERTEXTS_SHOWN = 4


class Row(NamedTuple):
    label: str
    cells: list[list[str]]
    """One for each of the twins, line by line."""
    differs: bool = False


class Card(NamedTuple):
    answer: str
    lines: list[tuple[str, str]]
    hindsight: str
    """What would have told, if anything."""


def premises(protocol: Protocol, twins: Twins) -> Iterator[Row]:
    """The inputs, and the output that they share."""
    viewer, cases = twins.viewer, twins.cases
    known, _ = split_inputs(protocol, cases[0].inputs, viewer)
    for node in sorted(protocol.find(nodes.Input), key=lambda own: own.name not in known):
        is_sealed = isinstance(node, nodes.Sealed)
        label = (
            f"Inside {node.holder}'s `[{node.name}]`"
            if is_sealed
            else f"{node.holder}'s `{node.name}`"
        )
        A, B = (case.inputs[node.name] for case in cases)
        texts = [
            typed(own) if cases[0].rows <= ON_A_PAGE // 4 else abbreviated(own) for own in (A, B)
        ]
        yield Row(label, [[text] for text in texts], differs=A != B)
    output = protocol.output_of(viewer)
    if output is None:
        shown = "nothing"
    elif output.value.key:
        shown = f"ciphertexts that {viewer} cannot open"
    elif any(node.draws for node in output.arguments):
        shown = "random, with the same odds"
    else:
        under_test = twins.under_test
        shown = abbreviated(under_test.ideal(cases[0])[ROLES[viewer]]) if under_test else "the same"
    yield Row(f"{viewer}'s output", [[shown], [shown]])


def evidence(protocol: Protocol, twins: Twins) -> Iterator[Row]:
    """What the viewer reads in a few runs of each, and the quantity that tells them apart."""
    under_test, field, tell = twins.under_test, twins.field, twins.tell
    if under_test is None or field is None or tell is None:
        return
    names = Names(protocol)
    sides = [
        [view_of(under_test, case, twins.viewer, f"shown/{run}") for run in range(_RUNS_SHOWN)]
        for case in twins.cases
    ]
    quantity = tell.quantity.name
    for part in sides[0][0].fields:
        is_involved = part.field is field or names[part.field] in re.findall(r"\w+", quantity)
        if is_involved and part.readable and quantity != names[part.field]:
            label = f"{_heading(part, names)}, in {_RUNS_SHOWN} runs"
            yield Row(label, [[_seen(view, part) for view in side] for side in sides])
        if part.field is field:
            label = f"`{quantity}`, from round {part.round}" if quantity else _redoing(part, names)
            cells = [[*map(tell.shown, side)] for side in sides]
            yield Row(f"{label}, in each of {_RUNS_SHOWN} runs", cells, differs=True)


def cards(twins: Twins, redone_rounds: Sequence[int]) -> list[Card]:
    """A coin picks each one's input. `redone_rounds` are those to try a guess against."""
    under_test, viewer, tell = twins.under_test, twins.viewer, twins.tell
    if under_test is None:
        return []
    names = Names(under_test.protocol)
    guess = twins.cases[0].of(viewer.peer)
    deck = []
    for number, toss in enumerate(SeededRandomness("cards").many_below(2, CARDS)):
        view = view_of(under_test, twins.cases[toss], viewer, f"card/{number}")
        lines = []
        for part in view.fields:
            lines.append((_heading(part, names), _seen(view, part)))
            if part.round in redone_rounds and part.field.key and part.readable:
                is_the_same = is_rebuilt(part.field, guess, view)
                lines.append((_redoing(part, names), "yes" if is_the_same else "no"))
        name = tell and tell.quantity.name
        hindsight = f"`{name}` was {tell.shown(view)}." if tell and name else ""
        deck.append(Card("AB"[toss], lines, hindsight))
    return deck


def is_stale(part: Decomposition) -> bool:
    """Whether its receiver could test a guess against it."""
    broken = (own.rule for own in part.obligations if own.rule == Rule.REFRESHED and is_broken(own))
    return part.readable and any(broken)


def stale_rounds(protocol: Protocol) -> list[int]:
    return [part.round for part in decompose(protocol) if is_stale(part)]


def _heading(part: Decomposition, names: Names) -> str:
    how = "" if part.field.key is None else ", decrypted" if part.readable else ", encrypted"
    return f"`{names[part.field]}` of round {part.round}{how}"


def _redoing(part: Decomposition, names: Names) -> str:
    viewer = part.field.holder
    return (
        f"{viewer} guesses A, and redoes {viewer.peer}'s work. Whether that gives the very "
        f"ciphertext that came as `{names[part.field]}`"
    )


def _seen(view: OpenView, part: Decomposition) -> str:
    field = part.field
    if part.readable:
        numbers = signed(view.plaintexts(field), [view.modulus(field)])
        text = abbreviated(numbers, ON_A_PAGE)
        if text.endswith(" in all)") and 0 not in numbers:
            return f"{text}. None is 0"
        is_cut = len(numbers) == 1 and text.startswith("≈")
        return f"{text}, which ends in {abs(numbers[0]) % 10**6:06}" if is_cut else text
    entries = view.values[field]
    key = view.public_keys[key_of(field)]
    ends = [f"…{key.encode(own).hex()[-6:]}" for own in entries[:_CIPHERTEXTS_SHOWN]]
    return ", ".join(ends) + ", and more" * (len(entries) > _CIPHERTEXTS_SHOWN)
