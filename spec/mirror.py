"""The same protocol with the parties' places swapped."""

from typing import Any

import attrs

from blindchi.spec._lesson import Lesson
from blindchi.spec._outputs import Hint, Output
from blindchi.spec._protocol import Protocol
from blindchi.spec.ir.nodes import Holder, KeyPair, Needs, Node, Round
from blindchi.spec.ir.record import fields_of


def mirror(protocol: Protocol) -> Protocol:
    """Felix does all that Carol did, with her key and her inputs' names, and she does his part."""
    images: dict[Any, Any] = {}

    def image(value: Any) -> Any:
        if isinstance(value, tuple):
            return tuple(map(image, value))
        if isinstance(value, Holder):
            return value if value is Holder.PUBLIC else value.peer
        if not isinstance(value, Node | KeyPair | Round | Output | Needs | Hint):
            return value
        if value not in images:
            images[value] = copy = object.__new__(type(value))
            for name, field in _fields(value).items():
                object.__setattr__(copy, name, image(field))
        return images[value]

    image(protocol.graph)  # Operands come first, so the recursion stays shallow.
    return attrs.evolve(
        protocol,
        name=f"{protocol.name}, mirrored",
        rounds=image(protocol.rounds),
        outputs=image(protocol.outputs),
        needs=image(protocol.needs),
        claims=image(protocol.claims),
        hints=image(protocol.hints),
        lesson=Lesson(),  # Its words would name the wrong parties.
    )


def _fields(value: Node | attrs.AttrsInstance) -> dict[str, Any]:
    return fields_of(value) if isinstance(value, Node) else attrs.asdict(value, recurse=False)
