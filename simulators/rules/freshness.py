"""Randomness serves once: a ciphertext's, and a mask."""

from collections.abc import Iterable, Iterator
from typing import Any

from blindchi.simulators.clear.run import Run
from blindchi.simulators.rules.context import FieldInContext
from blindchi.simulators.rules.obligation import Obligation, Rule, broken, holds, on_sizes
from blindchi.simulators.symbolic.vectors import any_holds
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import count_paths, fresh_sources
from blindchi.spec.ir.nodes import Node


def refreshed(context: FieldInContext) -> Iterator[Obligation]:
    """A ciphertext needs randomness of its own, whoever holds the key."""
    field = context.field
    if field.key is None:
        return
    rounds = (round_ for round_ in context.protocol.rounds if round_.sender is context.sender)
    paths = count_paths([sent.source for round_ in rounds for sent in round_.fields], local=True)
    sources = fresh_sources(field.source)
    own = [source for source in sources if paths[source] == 1]
    statement = "each ciphertext has new randomness of its own"
    consequence = (
        f"so {context.receiver} can redo {context.sender}'s work on a guess at the input and see "
        "whether it matches. Call .refresh() on it last"
    )
    shared = f"it shares its randomness with another ciphertext, {consequence}"

    def one_covers(run: Run) -> Any:
        return any_holds(run.same_length(source, field) for source in own)

    if own:
        yield on_sizes(context, Rule.REFRESHED, statement, shared, one_covers)
    else:
        stale = f"it is not refreshed, {consequence}"
        yield broken(context, Rule.REFRESHED, statement, shared if sources else stale)


def serves_once(context: FieldInContext, mask: Node) -> list[Obligation]:
    """In no earlier field, in one place in this one, and for one entry."""
    return [*unused(context, [mask]), *enters_once(context, mask), covers(context, mask)]


def unused(context: FieldInContext, draws: Iterable[Node]) -> Iterator[Obligation]:
    """The simulator draws these anew, so nothing seen before may depend on them."""
    for draw in draws:
        statement = f"nothing that {context.receiver} has read before depends on {name_of(draw)}"
        if earlier := context.earlier_use(draw):
            failure = (
                f"{name_of(draw)} was already used in {earlier}, so {context.receiver} can cancel "
                "it between the two. Make a new draw for this field"
            )
            yield broken(context, Rule.USED_ONCE, statement, failure)
        else:
            yield holds(context, Rule.USED_ONCE, statement)


def enters_once(context: FieldInContext, mask: Node) -> Iterator[Obligation]:
    statement = f"{name_of(mask)} does not enter what it hides"
    if context.paths[mask] > 1:
        failure = (
            f"{name_of(mask)} also enters the value that it masks, and may cancel there. "
            "Mask the value with a draw of its own"
        )
        yield broken(context, Rule.USED_ONCE, statement, failure)
    else:
        yield holds(context, Rule.USED_ONCE, statement)


def covers(context: FieldInContext, mask: Node) -> Obligation:
    failure = (
        f"{name_of(mask)} serves all its entries, so {context.receiver} can cancel it between any "
        "two. Draw one for each, with count="
    )
    return on_sizes(
        context,
        Rule.USED_ONCE,
        f"{name_of(mask)} is new for each entry",
        failure,
        lambda run: run.same_length(mask, context.field),
    )


def name_of(draw: Node) -> str:
    return f"the draw `{draw.name}`" if isinstance(draw, nodes.Draw) else "the shuffle"
