"""What a lesson says of a protocol as a whole. No run and no proof depends on it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs

from blindchi.spec._mistakes import text, with_explanations
from blindchi.spec.ir.sites import SpecError

Named = Mapping[str, Any]


@with_explanations
@attrs.frozen(kw_only=True)
class Lesson:
    problem: str = ""
    """Who holds what, and what they want."""
    idea: str = ""
    """How the protocol gets there."""
    source: str = ""
    """Where it was published."""
    examples: Sequence[Named] = ()
    """Runs to show. Each gives the inputs by name, and any sizes that do not follow from them."""
    together: Callable[[Any, Any, Named], str] | None = None
    """A sentence on Carol's output and Felix's, given those and the parameters and moduli."""
    flaw: str = ""
    """Why it leaks, if it does."""
    repair: str = ""
    """What mends that, and why it works."""
    repaired: str = ""
    """The name of the protocol with that repair."""

    def __attrs_post_init__(self) -> None:
        for name in ("problem", "idea", "source", "flaw", "repair", "repaired"):
            text(f"a lesson's {name}", getattr(self, name))
        is_list = isinstance(self.examples, Sequence)
        if not (is_list and all(isinstance(example, Mapping) for example in self.examples)):
            raise SpecError('a lesson\'s examples must be a list, as in [{"c": [1], "f": [0]}]')
        if self.together is not None and not callable(self.together):
            raise SpecError("a lesson's together must be a function")
