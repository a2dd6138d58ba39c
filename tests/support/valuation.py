"""A valuation that holds each atom to its bounds, and to what the solver is told of it."""

from collections import defaultdict

from blindchi.simulators.symbolic import valuation

_DEFINITIONS = {}
"""To work one out costs far more than to check it."""


class Valuation(valuation.Valuation):
    def term(self, term, place):
        """A number for the place means that row of every vector."""
        if not isinstance(place, dict):
            place = defaultdict(lambda row=place: row)
        value = super().term(term, place)
        assert term.bounds.low <= value <= term.bounds.high
        return value

    def _meaning(self, atom, place):
        value = super()._meaning(atom, place)
        self._known[self._key(atom, place)] = value
        assert atom.bounds.low <= value <= atom.bounds.high, type(atom)
        for truth in self.definition(atom):
            assert self.holds(truth, place), type(atom)
        return value

    def definition(self, atom):
        if atom not in _DEFINITIONS:
            _DEFINITIONS[atom] = [*atom.definition()]
        return _DEFINITIONS[atom]
