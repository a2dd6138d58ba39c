"""Telling when two terms are the same but for the names of their variables.

If one of two such truths holds for all values, so does the other. So a table's protocol needs one
proof for each kind of column, however many columns there are.
"""

from collections.abc import Hashable, Iterator, Sequence
from typing import Any

from blindchi.simulators.symbolic.counts import BlockVariable
from blindchi.simulators.symbolic.terms import Atom, Term
from blindchi.simulators.symbolic.workspace import workspace

_INCIDENTAL = ("serial", "name", "position", "term", "variables", "levels")
"""The attributes of an atom that say nothing of its value, or that follow from the others."""


def kind_of(terms: Sequence[Term]) -> Hashable:
    """All that they are made of, with each atom's place among them for its name."""
    atoms = sorted(_closure(terms), key=hash)
    places = {atom: place for place, atom in enumerate(atoms)}

    def renamed(value: Any) -> Hashable:
        if isinstance(value, Atom):
            return Atom, places[value]
        if isinstance(value, Term):
            parts = value.coefficients.items()
            return frozenset((tuple(map(places.get, monomial)), k) for monomial, k in parts)
        if isinstance(value, list | tuple):
            return tuple(map(renamed, value))
        return frozenset(map(renamed, value)) if isinstance(value, frozenset) else value

    return renamed([terms, *((type(atom), _description(atom)) for atom in atoms)])


def _description(atom: Atom) -> list[tuple[str, Any]]:
    """Every attribute counts unless it is listed, so a new one cannot be overlooked."""
    own = [(name, value) for name, value in vars(atom).items() if name not in _INCIDENTAL]
    return [*own, ("position", atom.position)] if isinstance(atom, BlockVariable) else own


def _closure(terms: Sequence[Term]) -> set[Atom]:
    found: set[Atom] = set()
    pending = [atom for term in terms for atom in term.atoms]
    while pending:
        atom = pending.pop()
        if atom not in found:
            found.add(atom)
            pending += _atoms_in(_description(atom))
    workspace().spend(len(found))
    return found


def _atoms_in(value: Any) -> Iterator[Atom]:
    if isinstance(value, Atom):
        yield value
    elif isinstance(value, Term):
        yield from value.atoms
    elif isinstance(value, list | tuple | frozenset):
        for part in value:
            yield from _atoms_in(part)
