"""Inputs as people give them, and the sizes that follow from those."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from blindchi._base.assignments import how_to_type_bits, typed
from blindchi._base.errors import UsageError, notify
from blindchi._base.loading import Family, with_lists
from blindchi._base.text import listing, suggestion
from blindchi.backends.interface import integer
from blindchi.engine import StepError
from blindchi.engine.plaintext import evaluate_plain
from blindchi.engine.plan import checked_parameters
from blindchi.spec import Protocol
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import walk
from blindchi.spec.ir.nodes import Holder, Node, Parameter

Named = Mapping[str, Any]
Inputs = dict[str, list[Any]]
"""By name: a list of numbers, or for a table a list of columns."""

_SLACK = 64
"""How far past a length a size may be, and still be found from it."""


class Built(NamedTuple):
    protocol: Protocol
    arguments: dict[str, int]
    parameters: dict[str, Any]
    inputs: Inputs


def built_for(family: Family, given: Mapping[Holder, object], sizes: Named) -> Built:
    """The member of the family that takes these inputs. An argument may be the length of one."""
    lengths = dict.fromkeys(length for value in given.values() for length in _lengths_in(value))
    unset = [name for name in family.arguments if name not in sizes]
    misfits: list[Built] = []
    refusals: list[UsageError] = []
    for trial in [{}, *({name: length} for name in unset for length in lengths)]:
        try:
            built = _built(family, given, {**trial, **sizes})
        except UsageError as error:
            refusals.append(error)
            continue
        rows = (
            (node.rows, built.inputs[node.name]) for node in _given(built.protocol, built.inputs)
        )
        if all(
            _parameters_in(size) or _value(size, {}) == _rows(numbers) for size, numbers in rows
        ):
            return built
        misfits.append(built)
    if refusals:
        raise refusals[-1]
    return misfits[0]  # `check_entries` says what is wrong with it.


def from_lengths(protocol: Protocol, inputs: Inputs, known: Named) -> dict[str, Any]:
    """The known sizes, and those that the inputs' lengths settle. Lengths are public anyway."""
    sizes = dict(known)
    for node in _given(protocol, inputs) * 2:  # One size may settle another.
        unknown = [
            parameter for parameter in _parameters_in(node.rows) if parameter.name not in sizes
        ]
        open_ = [parameter for parameter in unknown if parameter.default is None] or unknown
        if len(open_) != 1 or open_[0].many:
            continue
        [size] = open_
        rows = _rows(inputs[node.name])
        if node.rows is size:
            _check_length(protocol, node, size, rows)
        values = (v for v in range(size.least, 2 * rows + _SLACK) if v <= (size.most or v))
        fitting = (v for v in values if _value(node.rows, sizes | {size.name: v}) == rows)
        if _value(node.rows, sizes) != rows and (value := next(fitting, None)) is not None:
            sizes[size.name] = value
    return sizes


def from_values(protocol: Protocol, inputs: Inputs, known: Named) -> dict[str, Any]:
    """The known sizes, and the least others at which the entries fit. These tell of the entries."""
    sizes = dict(known)
    given = _given(protocol, inputs)
    asked = {node for output in protocol.outputs for node in output.arguments}
    for size in protocol.find(Parameter):
        bounded = [node for node in given if size in _parameters_in(node.levels)]
        # To change a default that the output depends on would be to answer another question.
        if size.name in sizes or not bounded or (size in asked and size.default is not None):
            continue
        if size.many:
            tables = [inputs[node.name] for node in bounded if node.levels is size]
            if tables:
                sizes[size.name] = [
                    max(size.least, max(column, default=0) + 1) for column in tables[0]
                ]
        elif (value := _least_that_fits(size, bounded, inputs, sizes)) != size.default:
            sizes[size.name] = value
            if size.default is not None:
                notify(f"{size.name} is {value} in place of {size.default}, to fit the inputs")
    return sizes


def note_likely_bits(protocol: Protocol, inputs: Inputs) -> None:
    """Where a list is wanted, and one number was given that has only 0s and 1s in it."""
    for node in _given(protocol, inputs):
        text = typed(inputs[node.name])
        if _value(node.rows, {}) != 1 and len(text) > 2:
            for advice in how_to_type_bits(node.name, text):
                notify(f"{node.name}={text} is read as one number. {advice.rstrip('.')}")


def check_known(protocol: Protocol, sizes: Named, but: Sequence[Parameter] = ()) -> None:
    for size in protocol.find(Parameter):
        if size.name not in sizes and size.default is None and size not in but:
            example = "2,3" if size.many else "N"
            raise UsageError(
                f"{protocol.name} needs the size {size.name}, which does not follow from the "
                f"inputs at hand. Use --set {size.name}={example}."
            )


def check_entries(protocol: Protocol, inputs: Inputs, sizes: Named) -> None:
    """As the engine will, but in a user's terms, and as far as the sizes are known."""
    for node in _given(protocol, inputs):
        where = f"{node.holder}'s input {node.name}"
        rows, given = _value(node.rows, sizes), _rows(inputs[node.name])
        if rows not in (None, given):
            raise UsageError(
                f"{where} has {given} entries, and must have {rows}{_at(node.rows, sizes)}."
            )
        limit = _value(node.levels, sizes)
        if isinstance(limit, int) and _largest(inputs[node.name]) >= limit:
            lengths = [
                size for node in _given(protocol, inputs) for size in _parameters_in(node.rows)
            ]
            can_rise = [
                size.name
                for size in _parameters_in(node.levels)
                if size not in lengths and size.most != sizes.get(size.name, size.default)
            ]
            fix = f" Use smaller ones, or --set {can_rise[0]}." if can_rise else ""
            raise UsageError(
                f"{where} must hold numbers from 0 to {limit - 1}{_at(node.levels, sizes)}.{fix}"
            )


def counting_rows(protocol: Protocol, holder: Holder) -> list[Parameter]:
    """The sizes that the lengths of a party's inputs settle, and that have no default."""
    own = (node for node in protocol.find(nodes.Input) if node.holder is holder)
    sizes = (size for node in own for size in _parameters_in(node.rows))
    return [size for size in dict.fromkeys(sizes) if size.default is None and not size.many]


def _built(family: Family, given: Mapping[Holder, object], sizes: Named) -> Built:
    protocol, parameters = family.at(sizes)
    arguments = {name: sizes.get(name, default) for name, default in family.arguments.items()}
    inputs: Inputs = {}
    for holder, value in given.items():
        inputs |= _named(protocol, holder, value)
    checked = checked_parameters(protocol, with_lists(protocol, parameters))
    return Built(protocol, arguments, checked, inputs)


def _named(protocol: Protocol, holder: Holder, given: object) -> Inputs:
    """A party with one input need not name it."""
    declared = {node.name: node for node in protocol.find(nodes.Input) if node.holder is holder}
    option = f"--{str(holder).lower()}"
    has = f"{holder} has {listing(declared) or 'no input'} in {protocol.name}."
    if given is None:
        given = {}
    if not isinstance(given, Mapping):
        if len(declared) != 1:
            raise UsageError(f"{has} {'Name each' if declared else f'Leave out {option}'}.")
        given = dict.fromkeys(declared, given)
    for name in given.keys() - declared.keys():
        raise UsageError(f"there is no input {name!r}: {has}{suggestion(str(name), declared)}")
    for name in declared.keys() - given.keys():
        form = "N" if _value(declared[name].rows, {}) == 1 else "N,N,…"
        raise UsageError(f"{holder}'s input {name} is missing. Give it as {option} {name}={form}.")
    return {name: _numbers(node, given[name]) for name, node in declared.items()}


def _numbers(node: nodes.Input, value: object) -> list[Any]:
    """One number will do for a list of one, and one column for a table."""
    depth = 1 if node.length is not None else 2
    kind = "a list" if depth == 1 else "equally long columns"
    with suppress(TypeError, ValueError):
        array = np.array(value, object, ndmin=depth)
        entries = [integer(entry) for entry in array.flat]
        if array.ndim == depth and min(entries, default=0) >= 0:
            numbers: list[Any] = np.array(entries, object).reshape(array.shape).tolist()
            return numbers
    raise UsageError(
        f"{node.holder}'s input {node.name} must be {kind} of whole numbers, 0 or more. A "
        "protocol takes a signed number with an offset added."
    )


def _check_length(protocol: Protocol, node: nodes.Input, size: Parameter, rows: int) -> None:
    if rows < size.least or rows > (size.most or rows):
        allowed = f"from {size.least} to {size.most}" if size.most else f"{size.least} or more"
        raise UsageError(
            f"{node.holder}'s input {node.name} has {rows} entries, and {protocol.name} takes "
            f"{allowed}."
        )


def _least_that_fits(
    size: Parameter, bounded: Sequence[nodes.Input], inputs: Inputs, sizes: Named
) -> int:
    def fits(value: int) -> bool:
        limits = [_value(node.levels, {**sizes, size.name: value}) for node in bounded]
        tops = [_largest(inputs[node.name]) for node in bounded]
        return all(not isinstance(a, int) or b < a for a, b in zip(limits, tops, strict=True))

    largest = max(_largest(inputs[node.name]) for node in bounded)
    start = size.least if size.default is None else size.default
    return _first(fits, start, max(start, size.most or 2 * largest + _SLACK))


def _first(holds: Callable[[int], bool], low: int, high: int) -> int:
    """The least value at which it holds, or else the highest. It gallops, as 2^high may be vast."""
    step = 1
    while not holds(top := min(low + step - 1, high)) and top < high:
        low, step = top + 1, 2 * step
    while low < top:
        middle = (low + top) // 2
        low, top = (low, middle) if holds(middle) else (middle + 1, top)
    return top


def _value(root: Node, sizes: Named) -> Any:
    """A public value, or None if it needs a size that is unknown, or a key."""
    values: dict[Node, Any] = {}
    for node in walk([root]):
        if isinstance(node, Parameter):
            values[node] = sizes.get(node.name, node.default)
        elif not isinstance(node, nodes.PlaintextBits | nodes.Modulus):
            with suppress(StepError):
                values[node] = evaluate_plain(node, values)
        if values.get(node) is None:
            return None
    return values[root]


def _at(root: Node, sizes: Named) -> str:
    values = [
        f"{parameter.name} = {sizes.get(parameter.name, parameter.default)}"
        for parameter in _parameters_in(root)
    ]
    return f", as {' and '.join(values)}" if values else ""


def _given(protocol: Protocol, inputs: Inputs) -> list[nodes.Input]:
    return [node for node in protocol.find(nodes.Input) if node.name in inputs]


def _parameters_in(root: Node) -> list[Parameter]:
    return [node for node in walk([root]) if isinstance(node, Parameter)]


def _lengths_in(given: object) -> list[int]:
    values = given.values() if isinstance(given, Mapping) else [given]
    with suppress(ValueError):
        return [_rows(np.array(value, object, ndmin=1)) for value in values if value is not None]
    return []


def _rows(numbers: Any) -> int:
    return int(np.shape(np.array(numbers, object))[-1])


def _largest(numbers: list[Any]) -> int:
    return int(max(np.array(numbers, object).flat, default=0))
