"""The exact distribution of a random ideal output, where its coins are few enough to list."""

from collections import Counter
from collections.abc import Hashable
from functools import lru_cache
from itertools import islice, product

from blindchi.simulators.clear.concrete import ConcreteRun, snapshot
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import is_uniform_number
from blindchi.spec.ir.nodes import Holder

MOST_TAPES = 1 << 16


def tapes_behind(run: ConcreteRun, holder: Holder) -> int:
    """In how many ways the coins of that party's output can fall, or just over `MOST_TAPES`."""
    tapes = 1
    for coin in _coins(run, holder):
        if not is_uniform_number(coin):
            return MOST_TAPES + 1
        for _ in range(min(run.length(coin), MOST_TAPES.bit_length())):
            tapes = min(tapes * run.value(coin.support.below), MOST_TAPES + 1)
    return tapes


@lru_cache(maxsize=2)
def distribution(run: ConcreteRun, holder: Holder) -> Counter[Hashable]:
    """How many of those tapes give each output."""
    output = run.protocol.readable_output_of(holder)
    if output is None:
        return Counter()
    coins = _coins(run, holder)
    ranges = [
        range(run.value(coin.support.below)) for coin in coins for _ in range(run.length(coin))
    ]
    values = {node: run.value(node) for node in output.arguments}
    outputs = Counter[Hashable]()
    for tape in map(iter, product(*ranges)):
        values |= {coin: list(islice(tape, len(values[coin]))) for coin in coins}
        outputs[snapshot(run.call(output.function, *map(values.get, output.arguments)))] += 1
    return outputs


def _coins(run: ConcreteRun, holder: Holder) -> list[nodes.Draw]:
    output = run.protocol.readable_output_of(holder)
    return [coin for coin in run.protocol.coins if output and coin in output.arguments]
