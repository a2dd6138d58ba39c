"""What a lesson says of a protocol as a whole. No run and no proof depends on it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs

from blindchi.spec._mistakes import text, with_explanations
from blindchi.spec._values import Public
from blindchi.spec.ir.nodes import LABELS
from blindchi.spec.ir.sites import SpecError

Named = Mapping[str, Any]


@with_explanations
@attrs.frozen(kw_only=True)
class Lesson:
    problem: str = ""
    """Who holds what, and what they want."""
    idea: str = ""
    """How the protocol gets there. Blank lines part paragraphs, and an indented one is formulas."""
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
    by_hand: Named = attrs.field(factory=dict)
    """Parameters that make the numbers of a shown run small. No chart or verdict uses them."""
    shown: Sequence[Public[Any]] = ()
    """Public values that the notes speak of, each with a label."""
    questions: Sequence[tuple[str, str]] = ()
    """Each with its answer."""

    def __attrs_post_init__(self) -> None:
        for name in ("problem", "idea", "source", "flaw", "repair", "repaired"):
            text(f"a lesson's {name}", getattr(self, name))
        is_list = isinstance(self.examples, Sequence)
        if not (is_list and all(isinstance(example, Mapping) for example in self.examples)):
            raise SpecError('a lesson\'s examples must be a list, as in [{"c": [1], "f": [0]}]')
        if self.together is not None and not callable(self.together):
            raise SpecError("a lesson's together must be a function")
        if not isinstance(self.by_hand, Mapping):
            raise SpecError('a lesson\'s by_hand must give parameters, as in {"security": 0}')
        if not _is_a_list_of(_is_labelled, self.shown):
            raise SpecError(
                'a lesson\'s shown must list public values, as in [(2 * n).called("m")]'
            )
        if not _is_a_list_of(_is_a_question, self.questions):
            raise SpecError("a lesson's questions must be a list of pairs: a question, its answer")


def _is_a_list_of(is_right: Callable[[object], bool], items: object) -> bool:
    return isinstance(items, list | tuple) and all(map(is_right, items))


def _is_labelled(value: object) -> bool:
    return isinstance(value, Public) and value.node in LABELS


def _is_a_question(pair: object) -> bool:
    return isinstance(pair, list | tuple) and [*map(type, pair)] == [str, str]
