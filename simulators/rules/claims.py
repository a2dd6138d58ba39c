"""What a spec says of itself: its claims, that its outputs are right, and that its steps work."""

import operator
from collections.abc import Iterator
from functools import partial
from typing import Any

from blindchi.simulators.clear.run import Run, packed, residues
from blindchi.simulators.clear.witness import brief
from blindchi.simulators.rules.context import FieldInContext
from blindchi.simulators.rules.obligation import Conditions, Failure, Obligation, Rule
from blindchi.simulators.rules.recipes import Claimed, agreement
from blindchi.simulators.symbolic.vectors import (
    all_hold,
    each,
    entries_of,
    flattened,
    is_vector,
    matches,
    nearest_zero,
    parts_of,
    summed,
)
from blindchi.spec import Output, Protocol
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import is_keyed, key_of, walk
from blindchi.spec.ir.nodes import LABELS, Holder, Node
from blindchi.spec.ir.steps import sum_entries


def claims_of(protocol: Protocol, fields: list[FieldInContext]) -> Iterator[Obligation]:
    def about(node: Node, statement: str, failure: Failure, conditions: Conditions) -> Obligation:
        carrier = next((context for context in fields if context.paths[node]), None)
        return Obligation(
            rule=Rule.BOUND,
            statement=statement,
            failure=failure,
            conditions=conditions,
            context=carrier,
            subject=node,
        )

    for node in protocol.graph:
        name = _name_of(node)
        match node:
            case nodes.Within():
                statement = f"{name} lies within its claimed bounds"
                yield about(node, statement, partial(_outside, node), partial(_within, node))
            case nodes.Encodes() | nodes.Follows():
                function = node.function.__name__
                failure = (
                    f"{name} is claimed to be {function} of the output, and is not. So it may tell "
                    "more than the output does. Mend the claim, or send only what the output tells"
                )
                yield about(node, f"{name} is {function}(output)", failure, partial(_follows, node))
            case nodes.Returns():
                function = node.function.__name__
                failure = (
                    f"a called protocol does not give {function} of the values that it is given "
                    "here. Keep them within the levels that it declares, or pass it larger sizes"
                )
                yield about(node, f"a call gives {function}", failure, partial(_equals, node))
            case nodes.Equals():
                function = node.function.__name__
                failure = (
                    f"{name} is claimed to equal {function} of its arguments, and does not. The "
                    "steps after it were judged by that. Mend the steps or the claim"
                )
                yield about(node, f"{name} equals {function}", failure, partial(_equals, node))
            case nodes.Proved():
                failure = (
                    f"{name} is proved to hold bits, with at most one 1 for each row, and does "
                    "not. The other party would refuse it"
                )
                statement = f"{name} holds what it is proved to"
                yield about(node, statement, failure, partial(_at_most_one, node))
            case nodes.Decrypt() if bits := _decrypt_bits(protocol, node):
                statement = f"{name} is below 2^decrypt_bits"
                failure = "a plaintext exceeds the decrypt_bits that the protocol needs. Raise them"
                yield about(node, statement, failure, partial(_below, node, bits))


def misplaced(claim: nodes.Reveals) -> Obligation:
    """Only the rule for r·x + m can check it."""
    return Obligation(
        rule=Rule.BOUND,
        statement=f"{_name_of(claim)} is r·x + m",
        failure=".reveals is for the decryption of a field r·x + m, with r drawn mod N, and "
        "this is none. Use .follows, or leave the claim out",
        conditions=lambda _: [False],
        needs_inputs=False,
        is_structural=True,
        subject=claim,
    )


def right_output(output: Output) -> Obligation:
    holder = output.value.holder
    key = output.value.key
    subject = f"the plaintext of {holder}'s output" if key else f"{holder}'s output"

    def conditions(run: Run) -> Iterator[Any]:
        actual, ideal = run.value(output.value), run.ideal(holder)
        tolerance = run.value(output.tolerance)
        if key is None:
            yield from matches(actual, ideal, tolerance)
            return
        modulus = run.modulus(key)
        if not is_vector(ideal):
            yield False
            return
        yield from agreement(actual, flattened(ideal), modulus, tolerance)
        # A residue stands for no number beyond these.
        yield from (abs(entry) < modulus for entry in entries_of(flattened(ideal)))

    def failure(run: Run) -> str:
        actual = run.value(output.value)
        shown = brief(each(nearest_zero, actual, run.modulus(key)) if key else actual)
        ideal = brief(run.ideal(holder))
        return (
            f"{subject} is not the ideal function's, so it may tell what that does not. On the "
            f"witness it is {shown}, and {output.function.__name__} gives {ideal}"
        )

    return Obligation(
        rule=Rule.CORRECT,
        statement=f"{subject} is {output.function.__name__}'s"
        + ("" if nodes.is_zero(output.tolerance) else ", within its tolerance"),
        failure=failure,
        conditions=conditions,
        subject=output.value,
    )


def no_wrap(node: nodes.Decrypt | nodes.CountZeros, key: nodes.KeyPair) -> Obligation:
    """Under a secret modulus, a value that wraps depends on the secret key."""
    owner = node.holder

    def conditions(run: Run) -> Iterator[Any]:
        limit = 1 << run.spaces[key].bits
        least = 0 if isinstance(node, nodes.Decrypt) else 1 - limit
        return _in_range(run, node.source, least, limit)

    return Obligation(
        rule=Rule.WRAP,
        statement=f"{_name_of(node)} does not wrap around the secret modulus",
        failure=f"{owner} decrypts a value that can wrap, and this backend's modulus is its secret "
        f"key. If {owner.peer} learns the result, the difference is a multiple of that key. Keep "
        "the value from 0 to 2^plaintext_bits − 1, or use a backend with a public modulus",
        conditions=conditions,
        party=owner.peer,
        subject=node,
    )


def within_result_bits(node: nodes.Open) -> Obligation:
    """A packed scheme sizes its plaintexts by that promise, and by nothing wider."""

    def conditions(run: Run) -> Iterator[Any]:
        return _in_range(run, node.source, 0, 1 << run.value(node.sizes[-1]))

    return Obligation(
        rule=Rule.BOUND,
        statement=f"{_name_of(node)} is from 0 to 2^result_bits − 1",
        failure="a dot product is negative or exceeds its result_bits, so on this backend it "
        "wraps. Raise them, or add an offset",
        conditions=conditions,
        subject=node,
    )


def working_step(node: nodes.Compute) -> Obligation:
    name = node.function.__name__
    owner = "the public" if node.holder is Holder.PUBLIC else f"{node.holder}'s"
    return Obligation(
        rule=Rule.PURE,
        statement=f"{owner} step {name} is pure",
        failure=f"the step {name} gives two results for the same arguments, or changes them. "
        "Make each random value a draw of the protocol, and keep no state",
        conditions=lambda run: run.purity(node),
        subject=node,
    )


def finishing(protocol: Protocol) -> Obligation:
    roots = protocol.roots
    return Obligation(
        rule=Rule.CORRECT,
        statement="every run reaches its end",
        failure=lambda run: (
            f"the run fails: {run.first_failure(roots)}. Whether a party stops "
            "is itself a message. Make each step work on every input, "
            "or limit the sizes with most="
        ),
        conditions=lambda run: run.totality(roots),
        find_subject=lambda run: next((n for n in walk(roots) if n not in run.values), None),
    )


def own_steps(protocol: Protocol) -> list[nodes.Compute]:
    """The spec's functions that a party runs. A plan runs the others, before any secret exists."""
    steps = [
        node for node in protocol.find(nodes.Compute) if node.function not in (list, sum_entries)
    ]
    return [node for node in steps if node.holder is not Holder.PUBLIC or is_keyed(node)]


def _in_range(run: Run, vector: Node, least: Any, limit: Any) -> Iterator[Any]:
    for entry in entries_of(run.unordered(vector)):
        yield all_hold([entry >= least, entry < limit])


def _within(claim: nodes.Within, run: Run) -> Iterator[Any]:
    low, high, slots, width = map(run.value, (claim.low, claim.high, claim.slots, claim.width))
    yield slots >= 1
    if isinstance(slots, int) and slots < 1:
        return
    least = packed([low] * slots, width)
    for entry in entries_of(run.unordered(claim)):
        rest = entry - least
        if claim.key is not None:
            rest %= run.modulus(claim.key)
        digits = _digits(rest, operator.index(slots), width)
        yield digits[-1] >= 0
        yield from (digit <= high - low for digit in digits)


def _digits(number: Any, slots: int, width: Any) -> list[Any]:
    """Lowest first, and the last has all the rest. Halving keeps a long term from being reread."""
    if slots == 1:
        return [number]
    half = slots // 2
    lower = _digits(number & (1 << half * width) - 1, half, width)
    return lower + _digits(number >> half * width, slots - half, width)


def _outside(claim: nodes.Within, run: Run) -> str:
    if run.value(claim.slots) < 1:
        return "a value is claimed to have no slots"
    low, high = (brief(run.value(end)) for end in (claim.low, claim.high))
    return (
        f"{_name_of(claim)} is claimed to lie from {low} to {high}, and does not. Its mask "
        "was judged by those bounds. Mend them, and then any mask that is sized by them"
    )


def _follows(claim: nodes.Encodes | nodes.Follows, run: Run) -> Iterator[Any]:
    if isinstance(claim, nodes.Follows) or claim.key is None:
        return agreement(run.value(claim), Claimed(claim).on(run, claim.holder))
    expected = Claimed(claim).on(run, claim.key.owner)
    return agreement(run.value(claim), expected, run.modulus(claim.key), run.value(claim.error))


def _equals(claim: nodes.Equals, run: Run) -> Iterator[Any]:
    return agreement(run.value(claim.source), run.stated(claim), run.modulus(key_of(claim)))


def _at_most_one(node: nodes.Proved, run: Run) -> Iterator[Any]:
    parts = parts_of(run.value(node), run.value(node.parts))
    for vector in (*parts, each(lambda *row: summed(row), *parts)):
        yield from (all_hold([entry >= 0, entry <= 1]) for entry in entries_of(vector))


def _decrypt_bits(protocol: Protocol, node: nodes.Decrypt) -> Node | None:
    return next((n.decrypt_bits for n in protocol.needs if n.key is node.source.key), None)


def _below(node: nodes.Decrypt, bits: Node, run: Run) -> list[Any]:
    return [entry < 1 << run.value(bits) for entry in entries_of(residues(run, node.source))]


def _name_of(node: Node) -> str:
    """By its label or its field, or that of the value that it is about."""
    opened = isinstance(node, nodes.Decrypt)
    while node not in LABELS and isinstance(node, nodes.Claim | nodes.Decrypt):
        node = node.source
    if node in LABELS:
        return f"`{LABELS[node]}`"
    if isinstance(node, nodes.Received | nodes.Input):
        return f"the decryption of `{node.name}`" if opened else f"`{node.name}`"
    return f"a value of {node.holder}'s"
