"""Coins: the draws that an ideal function takes.

In the ideal world the third party draws them, and a simulator gets only its party's output. Yet a
party's own coins are on its tape. So its output must tell each of them, or tell all of it that the
ideal functions use: its residue mod some period.
"""

import operator
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import attrs

from blindchi.simulators.clear.run import Run
from blindchi.simulators.rules.context import is_given
from blindchi.simulators.rules.inference import likely_moduli, readings, seems_true
from blindchi.simulators.rules.obligation import Obligation, Rule
from blindchi.simulators.rules.recipes import Claimed, Recipe, agreement
from blindchi.simulators.symbolic.vectors import each, matches
from blindchi.spec import Protocol
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import is_uniform, unclaimed, walk
from blindchi.spec.ir.nodes import Holder, Node


@attrs.frozen(eq=False)
class Coin:
    draw: nodes.Draw
    recipe: Recipe | None = None
    """None if no way is known to tell it from the output."""
    period: Node | None = None
    """Only a uniform draw has one."""

    def obligation(self) -> Obligation:
        owner, name = self.draw.holder, self.draw.name
        part = f"all that the ideal functions use of `{name}`" if self.period else f"`{name}`"
        return Obligation(
            rule=Rule.COINS,
            statement=f"{owner}'s output tells {part}",
            failure=f"the ideal function draws `{name}`, yet {owner} has it on the tape, and so "
            f"knows more of the outputs than the ideal function gives. Put it in {owner}'s output. "
            "If it is there, claim so with .follows on the draw, or on the draw % q",
            conditions=self.conditions,
            needs_inputs=self.recipe is not None,
            party=owner,
            subject=self.draw,
        )

    def conditions(self, run: Run) -> Iterator[Any]:
        if self.recipe is None:
            yield run.length(self.draw) == 0
            return
        drawn = run.value(self.draw)
        told = self.recipe.on(run, self.draw.holder)
        if self.period is None:
            yield from agreement(drawn, told)
            return
        q = run.value(self.period)
        yield q >= 1
        yield run.value(self.draw.support.below) % q == 0
        yield from agreement(drawn, told, q)
        for output in run.protocol.outputs:
            reduced = each(operator.mod, drawn, q)
            arguments = [reduced if n is self.draw else run.value(n) for n in output.arguments]
            yield from matches(
                run.call(output.function, *arguments), run.ideal(output.value.holder)
            )


@lru_cache(maxsize=32)
def coins_of(protocol: Protocol, holder: Holder) -> tuple[Coin, ...]:
    """A party's coins, in an order in which each can be told from the output and those before."""
    pending = [draw for draw in protocol.coins if draw.holder is holder]
    told: list[Coin] = []
    while True:
        known = [coin.draw for coin in told]
        found = (coin for draw in pending for coin in _ways_to_tell(protocol, draw, known))
        if (coin := next(found, None)) is None:
            return (*told, *map(Coin, pending))
        told.append(coin)
        pending.remove(coin.draw)


def period_of(protocol: Protocol, draw: nodes.Draw) -> Node | None:
    return next(
        (coin.period for coin in coins_of(protocol, draw.holder) if coin.draw is draw), None
    )


def _ways_to_tell(protocol: Protocol, draw: nodes.Draw, known: list[nodes.Draw]) -> Iterator[Coin]:
    if draw.support.slots is not nodes.ONE:
        return
    for claim in protocol.find(nodes.Follows):
        behind = walk(Claimed(claim).arguments, local=True)
        if any(is_given(node) and node not in known for node in behind):
            continue
        match unclaimed(claim):
            case subject if subject is draw:
                yield Coin(draw, Claimed(claim))
            case nodes.Arithmetic("%", dividend, q) if unclaimed(dividend) is draw:
                if q.holder is Holder.PUBLIC and is_uniform(draw):
                    yield Coin(draw, Claimed(claim), q)
    recipes = list(readings(protocol, draw, known, [None, *likely_moduli(protocol)]))
    guesses = [Coin(draw, recipe) for recipe in recipes]
    if is_uniform(draw):
        guesses += [Coin(draw, recipe, recipe.modulus) for recipe in recipes if recipe.modulus]
    yield from (coin for coin in guesses if seems_true(protocol, coin.conditions))
