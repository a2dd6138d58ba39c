"""Proving a truth about bits by trying both values of each, highest first.

Cases that simplify to the same term are tried once, as in a decision diagram. So comparing two
numbers takes a step for each bit, where a solver would take one for each value.
"""

from blindchi.simulators.symbolic.counts import Aggregate
from blindchi.simulators.symbolic.division import Floor, Remainder, floor, remainder
from blindchi.simulators.symbolic.intervals import BIT
from blindchi.simulators.symbolic.terms import (
    ONE,
    ZERO,
    Atom,
    Term,
    Variable,
    atoms_within,
    constant,
    substitute,
    total,
)

_MOST_BITS = 256
_MOST_VALUES = 64


def proves(truth: Term) -> bool:
    truth = _in_bits(truth)
    order = sorted(filter(_is_small_leaf, atoms_within([truth])), key=_rank)
    cases = [truth]
    for leaf in order:
        low, high = map(int, leaf.bounds)
        values = [constant(value) for value in range(low, high + 1)]
        split = dict.fromkeys(substitute(case, {leaf: value}) for case in cases for value in values)
        if ZERO in split:
            return False
        cases = [case for case in split if case != ONE]
    return not cases


def _in_bits(truth: Term) -> Term:
    """Spell out each number whose bits are taken, and each field of several bits."""
    numbers: dict[Atom, Term] = {}
    for atom in atoms_within([truth]):
        source = number_behind(atom)
        if isinstance(source, Variable) and source not in numbers and (width := _width(source)):
            bits = [Variable(source.name, BIT, position=-place) for place in range(width)]
            numbers[source] = total(bit.term * (1 << place) for place, bit in enumerate(bits))
    truth = substitute(truth, numbers)

    fields: dict[Atom, Term] = {}
    for atom in atoms_within([truth]):
        if number_behind(atom) is not None and (width := _width(atom)) > 1:
            shifted = (floor(atom.operands[0], constant(1 << place)) for place in range(width))
            bits_of_field = (remainder(number, constant(2)) for number in shifted)
            fields[atom] = total(bit * (1 << place) for place, bit in enumerate(bits_of_field))
    return substitute(truth, fields)


def number_behind(atom: Atom) -> Atom | None:
    """The x of `x >> k & mask`."""
    if not (isinstance(atom, Remainder) and _is_power_of_two(atom.operands[1])):
        return None
    inner = atom.operands[0].atom
    if isinstance(inner, Floor) and _is_power_of_two(inner.operands[1]):
        return inner.operands[0].atom
    return inner


def _is_power_of_two(term: Term) -> bool:
    return isinstance(term.value, int) and term.value > 0 and term.value.bit_count() == 1


def _width(atom: Atom) -> int:
    low, high = atom.bounds
    return int(high).bit_length() if low >= 0 and high < 1 << _MOST_BITS else 0


def _is_small_leaf(atom: Atom) -> bool:
    low, high = atom.bounds
    if isinstance(low, float) or isinstance(high, float) or high - low >= _MOST_VALUES:
        return False
    if isinstance(atom, Variable):
        return not isinstance(atom, Aggregate)
    return atom.is_bit and number_behind(atom) is not None


def _rank(leaf: Atom) -> int:
    if isinstance(leaf, Variable):
        return leaf.position
    inner = leaf.operands[0].atom
    shift = inner.operands[1].value if isinstance(inner, Floor) else 1
    return -int(shift or 1).bit_length()
