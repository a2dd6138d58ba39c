"""Terms: polynomials with rational coefficients, in atoms.

An atom is a variable, or an operation that is no polynomial, such as a remainder. Equal operations
on equal terms are one atom, so many identities hold by normal form alone. A *truth* is a term
whose value is 1 or 0.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property, reduce
from itertools import product
from math import gcd, lcm
from operator import attrgetter, mul
from typing import TypeVar

from blindchi.simulators.symbolic.intervals import ANYTHING, BIT, Interval, Number, added
from blindchi.simulators.symbolic.workspace import Untraceable, workspace

T = TypeVar("T")

_MOST_JOINT_BITS = 4
_LARGEST_PRODUCT = 500_000
"""In monomials. The budget alone would let one product take gigabytes."""
_BY_AGE = attrgetter("serial")


class Atom:
    """Each kind gives its bounds, what defines it, and how to make it again from other operands."""

    cancels: "Atom | None" = None
    """An atom whose product with this one is always 1."""

    def __init__(self, operands: Sequence["Term"], bounds: Interval, *, integral: bool) -> None:
        self.serial = next(workspace().serials)
        self.operands = tuple(operands)
        self.bounds = bounds
        self.integral = integral
        self.is_bit = integral and bounds.low >= 0 and bounds.high <= 1

    def __hash__(self) -> int:
        return self.serial  # So that no order depends on an address.

    @cached_property
    def term(self) -> "Term":
        low, high = self.bounds
        if low == high and not isinstance(low, float):
            return constant(low)
        return Term({(self,): 1})

    @cached_property
    def variables(self) -> frozenset["Variable"]:
        """The inputs, draws and parameters behind it."""
        return frozenset().union(*(operand.variables for operand in self.operands))

    def definition(self) -> Iterable["Term"]:
        """Truths about it that its bounds do not give."""
        return ()

    def rebuilt(self, operands: Sequence["Term"]) -> "Term":
        raise TypeError(f"{type(self).__name__} has no operands")


class Variable(Atom):
    """Any integer within its bounds that meets its constraints."""

    is_secret = False
    """Whether it is an input or a draw, and not a size."""

    def __init__(self, name: str, bounds: Interval = ANYTHING, *, position: int = 0) -> None:
        super().__init__((), bounds, integral=True)
        self.name = name
        self.position = position
        """In its vector. Splitting on the bits of two vectors goes best in step."""
        self.constraints: list[Term] = []
        self.coprime_to: Term | None = None
        self.largest: Term | None = None
        """An upper bound that depends on the sizes, where it has one."""

    @cached_property
    def variables(self) -> frozenset["Variable"]:
        return frozenset([self])

    def definition(self) -> Iterable["Term"]:
        return self.constraints


Monomial = tuple[Atom, ...]
"""Oldest first. An atom is repeated for its powers, unless it is a bit."""


class Term:
    def __init__(self, coefficients: Mapping[Monomial, Number]) -> None:
        self.coefficients = coefficients

    def __eq__(self, other: object) -> bool:
        return self is other or (
            isinstance(other, Term) and self.coefficients == other.coefficients
        )

    def __hash__(self) -> int:
        return self._hash

    def __bool__(self) -> bool:
        raise TypeError("a term is neither true nor false: compare it with ZERO or ONE")

    def __add__(self, other: "Term | Number") -> "Term":
        return total([self, _term(other)])

    def __sub__(self, other: "Term | Number") -> "Term":
        return self + _term(other) * -1

    def __neg__(self) -> "Term":
        return self * -1

    def __mul__(self, other: "Term | Number") -> "Term":
        if type(other) is int and other:
            workspace().spend(len(self.coefficients))
            return _tidy({monomial: k * other for monomial, k in self.coefficients.items()})
        factors = _term(other).coefficients
        size = len(self.coefficients) * len(factors)
        workspace().spend(size)
        if size > _LARGEST_PRODUCT:
            raise Untraceable("it makes a polynomial that is too long for the prover")
        result = defaultdict[Monomial, Number](int)
        for left, a in self.coefficients.items():
            for right, b in factors.items():
                result[_joined(left, right)] += a * b
        return _tidy(result)

    def __pow__(self, exponent: int) -> "Term":
        return multiplied([self] * exponent)

    @cached_property
    def _hash(self) -> int:
        return hash(frozenset(self.coefficients.items()))

    @property
    def value(self) -> Number | None:
        """Its value, if it is a constant."""
        if len(self.coefficients) > 1 or any(self.coefficients):
            return None
        return self.offset

    @property
    def offset(self) -> Number:
        """The constant part."""
        return self.coefficients.get((), 0)

    @property
    def atom(self) -> Atom | None:
        """The atom that it is, if it is just one."""
        if len(self.coefficients) != 1:
            return None
        [(monomial, coefficient)] = self.coefficients.items()
        return monomial[0] if len(monomial) == 1 and coefficient == 1 else None

    @cached_property
    def atoms(self) -> list[Atom]:
        """Those at its top level, oldest first."""
        return sorted({atom for monomial in self.coefficients for atom in monomial}, key=_BY_AGE)

    @cached_property
    def variables(self) -> frozenset[Variable]:
        return frozenset().union(*(atom.variables for atom in self.atoms))

    @cached_property
    def integral(self) -> bool:
        whole = all(isinstance(coefficient, int) for coefficient in self.coefficients.values())
        return whole and all(atom.integral for monomial in self.coefficients for atom in monomial)

    @cached_property
    def content(self) -> Fraction:
        """The largest number that divides all its coefficients, with the sign of its first."""
        values = self.coefficients.values()
        size = Fraction(gcd(*(v.numerator for v in values)), lcm(*(v.denominator for v in values)))
        first = min(filter(None, self.coefficients), key=_ages, default=())
        return size if self.coefficients.get(first, 0) > 0 else -size

    @cached_property
    def bounds(self) -> Interval:
        workspace().spend(len(self.coefficients))
        return added(map(_bounds_of_part, _independent_parts(self.coefficients)))


ZERO = Term({})
ONE = Term({(): 1})


def constant(value: Number) -> Term:
    return _tidy({(): value})


def total(terms: Iterable[Term]) -> Term:
    result = defaultdict[Monomial, Number](int)
    for term in terms:
        workspace().spend(len(term.coefficients))
        for monomial, coefficient in term.coefficients.items():
            result[monomial] += coefficient
    return _tidy(result)


def multiplied(terms: Iterable[Term]) -> Term:
    return reduce(mul, terms, ONE)


def interned(key: Hashable, make: Callable[[], T]) -> T:
    """The workspace's one value under this key."""
    atoms = workspace().atoms
    if key not in atoms:
        atoms[key] = make()
    found: T = atoms[key]
    return found


def substitute(term: Term, replacements: Mapping[Atom, Term]) -> Term:
    """Put terms in the place of atoms, at every depth, and simplify again."""
    images = dict(replacements)

    def image_of(atom: Atom) -> Term:
        if atom not in images:
            operands = [replaced(operand) for operand in atom.operands]
            same = all(new is old for new, old in zip(operands, atom.operands, strict=True))
            images[atom] = atom.term if same else atom.rebuilt(operands)
        return images[atom]

    def replaced(term: Term) -> Term:
        workspace().spend(len(term.coefficients))
        changed = {atom for atom in term.atoms if image_of(atom) is not atom.term}
        if not changed:
            return term
        kept: dict[Monomial, Number] = {}
        parts = []
        for monomial, coefficient in term.coefficients.items():
            if changed.isdisjoint(monomial):
                kept[monomial] = coefficient
            else:
                parts.append(multiplied(map(image_of, monomial)) * coefficient)
        return total([Term(kept), *parts])

    return replaced(term)


def atoms_within(terms: Iterable[Term]) -> list[Atom]:
    """The atoms at every depth, oldest first, which puts operands before their users."""
    found: set[Atom] = set()
    pending = list(terms)
    while pending:
        for atom in pending.pop().atoms:
            if atom not in found:
                found.add(atom)
                pending += atom.operands
    return sorted(found, key=_BY_AGE)


def bounds_of_monomial(monomial: Monomial) -> Interval:
    if len(monomial) == 1:
        return monomial[0].bounds
    result = Interval(1, 1)
    for atom in dict.fromkeys(monomial):
        power = monomial.count(atom)
        factor = atom.bounds
        if power % 2 == 0 and factor.has_zero:
            factor = Interval(0, factor.reach)
        for _ in range(power):
            result = result.times(factor)
    return result


def _term(value: Term | Number) -> Term:
    return value if isinstance(value, Term) else constant(value)


def _tidy(coefficients: Mapping[Monomial, Number]) -> Term:
    return Term(
        {
            monomial: value if type(value) is int or value.denominator != 1 else value.numerator
            for monomial, value in coefficients.items()
            if value
        }
    )


def _ages(monomial: Monomial) -> list[int]:
    return [atom.serial for atom in monomial]


def _joined(left: Monomial, right: Monomial) -> Monomial:
    if not left or not right:
        return left or right
    new = [atom for atom in right if not (atom.is_bit and atom in left)]
    factors = [*left, *new]
    for atom in [factor for factor in factors if factor.cancels]:
        if atom.cancels in factors:
            factors.remove(atom)
            factors.remove(atom.cancels)
    return tuple(sorted(factors, key=_BY_AGE))


Part = list[tuple[Monomial, Number]]


def _independent_parts(coefficients: Mapping[Monomial, Number]) -> Iterator[Part]:
    """Monomials that share bits are bounded together: a + b − 2ab is a bit, if a and b are."""
    groups: dict[Atom, frozenset[Atom]] = {}
    for monomial in coefficients:
        if len(monomial) > 1 and all(atom.is_bit for atom in monomial):
            group = frozenset(monomial).union(*(groups.get(atom, ()) for atom in monomial))
            groups.update(dict.fromkeys(group, group))
    parts = defaultdict[frozenset[Atom], Part](list)
    for monomial, coefficient in coefficients.items():
        joint = groups.get(monomial[0]) if monomial else None
        if joint and len(joint) <= _MOST_JOINT_BITS and joint.issuperset(monomial):
            parts[joint].append((monomial, coefficient))
        else:
            yield [(monomial, coefficient)]
    yield from parts.values()


def _bounds_of_part(part: Part) -> Interval:
    if len(part) == 1:
        [(monomial, coefficient)] = part
        return bounds_of_monomial(monomial).scaled(coefficient)
    bits = list({atom for monomial, _ in part for atom in monomial})
    values = []
    for settings in product(BIT, repeat=len(bits)):
        ones = {bit for bit, setting in zip(bits, settings, strict=True) if setting}
        values.append(sum(k for monomial, k in part if ones.issuperset(monomial)))
    return Interval(min(values), max(values))
