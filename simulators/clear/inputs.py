"""Made-up inputs for any protocol, from its declarations."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import islice, product
from random import Random
from typing import Any, NamedTuple, TypeVar

from blindchi.simulators.clear.run import Run
from blindchi.spec import Protocol
from blindchi.spec.ir import nodes
from blindchi.spec.ir.nodes import Holder

Named = TypeVar("Named", bound=Mapping[str, Any])
Inputs = dict[str, Any]
"""By name: a tuple of codes, or for a table a tuple of those."""

Pattern = Callable[[int, int], Sequence[int]]
"""Takes a column's rows and levels, and gives its codes."""

_MANY = 1 << 64


class Column(NamedTuple):
    node: nodes.Input
    rows: int
    levels: int


def columns_of(run: Run, holder: Holder | None = None) -> list[Column]:
    return [
        Column(node, run.value(node.rows), levels)
        for node in run.protocol.find(nodes.Input)
        if holder in (None, node.holder)
        for levels in ([run.value(node.levels)] if node.length else run.value(node.levels))
    ]


def is_known_to(node: nodes.Input, viewer: Holder) -> bool:
    """Nobody knows an encrypted input, not even its holder."""
    return node.holder is viewer and not isinstance(node, nodes.Sealed)


def split_columns(run: Run, viewer: Holder) -> tuple[list[Column], list[Column]]:
    """Those that a party knows, and the rest."""
    columns = columns_of(run)
    known = [column for column in columns if is_known_to(column.node, viewer)]
    return known, [column for column in columns if not is_known_to(column.node, viewer)]


def split_inputs(
    protocol: Protocol, inputs: Mapping[str, Any], viewer: Holder
) -> tuple[Inputs, Inputs]:
    """The same, of inputs by name."""
    names = {node.name for node in protocol.find(nodes.Input) if is_known_to(node, viewer)}
    known = {name: codes for name, codes in inputs.items() if name in names}
    return known, {name: codes for name, codes in inputs.items() if name not in names}


def assembled(columns: Sequence[Column], codes: Sequence[Sequence[int]]) -> Inputs:
    inputs: Inputs = {}
    for column, column_codes in zip(columns, codes, strict=True):
        name = column.node.name
        inputs[name] = (
            tuple(column_codes)
            if column.node.length
            else (*inputs.get(name, ()), tuple(column_codes))
        )
    return inputs


def filled(columns: Sequence[Column], pattern: Pattern) -> Inputs:
    return assembled(columns, [pattern(column.rows, column.levels) for column in columns])


def distinct(choices: Iterable[Named]) -> list[Named]:
    """Inputs or shapes, in order and without repeats."""
    return list({tuple(choice.items()): choice for choice in choices}.values())


def how_many(columns: Sequence[Column]) -> int:
    """The inputs that there are, or a huge number if they are more."""
    total = 1
    for column in columns:
        total = min(total * min(column.levels, _MANY) ** min(column.rows, 64), _MANY)
    return total


def every_input(columns: Sequence[Column], most: int) -> Iterator[Inputs]:
    """Smallest first."""
    choices = [
        islice(product(range(min(column.levels, most)), repeat=column.rows), most)
        for column in columns
    ]
    return (assembled(columns, codes) for codes in islice(product(*choices), most))


def lowest(rows: int, levels: int) -> list[int]:
    return [0] * rows


def highest(rows: int, levels: int) -> list[int]:
    return [levels - 1] * rows


def rising(rows: int, levels: int) -> list[int]:
    """Each level in one stretch."""
    return [row * min(levels, rows) // rows for row in range(rows)]


def falling(rows: int, levels: int) -> list[int]:
    return [levels - 1 - code for code in rising(rows, levels)]


def alternating(rows: int, levels: int) -> list[int]:
    return [row % levels for row in range(rows)]


def one_high(rows: int, levels: int) -> list[int]:
    return [levels - 1 if row == rows - 1 else 0 for row in range(rows)]


def at_random(seed: object) -> Pattern:
    generator = Random(str(seed))  # noqa: S311 (the inputs are made up)
    return lambda rows, levels: [generator.randrange(levels) for _ in range(rows)]


def at_extremes(seed: object) -> Pattern:
    """Each column is all low or all high."""
    generator = Random(str(seed))  # noqa: S311
    return lambda rows, levels: generator.choice([lowest, highest])(rows, levels)


def samples(run: Run, seed: object) -> Iterator[Inputs]:
    """Both parties' inputs: the corners first, then random ones without end."""
    carol, felix = (columns_of(run, holder) for holder in (Holder.CAROL, Holder.FELIX))
    columns = [*carol, *felix]
    if run.protocol.is_dealt and not (carol and felix):  # Set the first input against the rest.
        carol = [column for column in columns if column.node is columns[0].node]
        felix = columns[len(carol) :]
    corners: list[Pattern] = [highest, lowest, rising, falling, alternating, one_high]
    pairs: list[tuple[Pattern, Pattern]] = [
        (highest, highest),
        (lowest, highest),
        (highest, lowest),
        (lowest, lowest),
    ]
    pairs.append((at_random(f"{seed}/Carol"), at_random(f"{seed}/Felix")))
    pairs += [pair for pair in product(corners, corners) if pair not in pairs]
    for hers, his in pairs:
        yield filled(carol, hers) | filled(felix, his)
    patterns = [at_random(seed), at_random(f"{seed}/more"), at_extremes(seed)]
    while True:
        yield from (filled(columns, pattern) for pattern in patterns)
