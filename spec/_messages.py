"""Typed messages. A value goes in as its sender's, and comes out as its receiver's."""

from typing import (
    TYPE_CHECKING,
    Any,
    Generic,
    NoReturn,
    TypeVar,
    dataclass_transform,
    get_args,
    get_origin,
    get_type_hints,
    overload,
)

import attrs

from blindchi.spec._mistakes import NoSuchOperation, nearest, with_refusals
from blindchi.spec._parties import Carol, Felix, Key
from blindchi.spec._values import Cipher, Fresh, K, Local, Plain, Value
from blindchi.spec.ir.nodes import KeyPair, Received, Round, Within
from blindchi.spec.ir.sites import SpecError

V = TypeVar("V", bound=Value)

_EXAMPLE = "x: Sent[Fresh[Carol, Key[Carol]]]"


class Sent(Generic[V]):
    """The annotation of a message's field, as in `rows: Sent[Fresh[Carol, Key[Carol]]]`."""

    if TYPE_CHECKING:

        @overload
        def __get__(self: "Sent[Fresh[Carol, K]]", _: object, __: type) -> Cipher[Felix, K]: ...
        @overload
        def __get__(self: "Sent[Fresh[Felix, K]]", _: object, __: type) -> Cipher[Carol, K]: ...
        @overload
        def __get__(self: "Sent[Cipher[Carol, K]]", _: object, __: type) -> Cipher[Felix, K]: ...
        @overload
        def __get__(self: "Sent[Cipher[Felix, K]]", _: object, __: type) -> Cipher[Carol, K]: ...
        @overload
        def __get__(self: "Sent[Plain[Carol]]", _: object, __: type) -> Plain[Felix]: ...
        @overload
        def __get__(self: "Sent[Plain[Felix]]", _: object, __: type) -> Plain[Carol]: ...
        def __get__(self, _: object, __: type) -> Value: ...

        def __set__(self, _: object, value: V) -> None: ...


@with_refusals
@dataclass_transform(kw_only_default=True, frozen_default=True, eq_default=False)
class Message:
    """One round. Subclass it with `Sent` fields, all from the same party.

    The subclass's docstring says why the round is there. Lessons show it.
    """

    def __init__(self, *unnamed: NoReturn, **values: Value) -> None:
        title = type(self).__name__
        hints = _annotations(type(self))
        if not hints:
            raise SpecError(f"{title} takes the fields that it declares: add one, as in {_EXAMPLE}")
        if unnamed or values.keys() != hints.keys():
            usage = ", ".join(f"{name}=..." for name in hints)
            raise SpecError(
                f"{title} takes the fields {list(hints)}, not {list(values)}. "
                f"Write {title}({usage})"
            )
        fields = tuple(_receive(title, name, hints[name], values[name]) for name in hints)
        if len({field.holder for field in fields}) > 1:
            raise SpecError(
                f"{title} mixes Carol's values with Felix's: a round has one sender. Split it"
            )
        for field in fields:
            vars(self)[field.name] = Cipher(field) if field.key else Plain(field)

    def _instead(self, operation: str) -> str:
        return (
            f"a message does not take {operation}. Use one of its fields: {', '.join(vars(self))}"
        )

    def __setattr__(self, name: str, value: object) -> None:
        raise attrs.exceptions.FrozenInstanceError

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> NoReturn:
            if name.startswith("_"):
                raise AttributeError(name)
            title = type(self).__name__
            raise NoSuchOperation(f"{title} has no field {name!r}. {nearest(name, vars(self))}")


def _annotations(kind: type[Message]) -> dict[str, Any]:
    try:
        return {name: hint for name, hint in get_type_hints(kind).items() if name[0] != "_"}
    except NameError as error:
        raise SpecError(
            f"in the fields of {kind.__name__}, {error}. Import it at the top of the file"
        ) from None


def round_of(message: object) -> Round:
    if isinstance(message, Round):
        return message
    if not isinstance(message, Message):
        given = (
            f"the class {message.__name__}" if isinstance(message, type) else type(message).__name__
        )
        raise SpecError(
            f"a round must be a Message, not {given}. List what Name(field=value) or call(...) gave"
        )
    held = [value.node for value in vars(message).values() if isinstance(value, Value)]
    fields = tuple(node for node in held if isinstance(node, Received))
    note = " ".join((type(message).__doc__ or "").split())
    return Round(type(message).__name__, fields[0].source.holder, fields, note)


def _receive(title: str, name: str, hint: Any, value: Value) -> Received:
    where = f"{title}.{name}"
    declared = get_args(hint)[0] if get_origin(hint) is Sent else None
    kind = get_origin(declared)
    roles = [own for own in get_args(declared)[:1] if hasattr(own, "holder")]
    if kind not in (Plain, Cipher, Fresh) or not roles:
        raise SpecError(
            f"{where} must be annotated Sent[Cipher, Fresh or Plain[...]], as in {_EXAMPLE} or "
            "x: Sent[Plain[Felix]]. The sender comes first"
        )
    if not isinstance(value, kind):
        raise SpecError(
            f"{where} must be {kind.__name__}, not {type(value).__name__}. {_to_make(kind, value)}"
        )
    node = value.node
    sender = roles[0].holder
    if node.holder is not sender:
        raise SpecError(
            f"{where} is sent by {sender}, but only {node.holder} holds the value. The first name "
            "in its annotation is the sender's"
        )
    if node.key is not None and not _describes(get_args(declared)[1], node.key):
        written = f"Key[{node.key.owner}]" if node.key.kind is Key else node.key.kind.__name__
        raise SpecError(
            f"{where} is under {node.key.name}, which is not the key it declares. Write {written}"
        )
    if node.key is None and not isinstance(node, Within):
        raise SpecError(f"{where} is a plaintext: give its range with .within(low, high)")
    return Received(name, node, holder=sender.peer, length=node.length, key=node.key)


def _to_make(kind: type, value: object) -> str:
    if isinstance(value, Cipher):
        return "Annotate it Sent[Fresh[...]]" if kind is Plain else "Call .refresh() on it last"
    if isinstance(value, Plain):
        return "Encrypt it with key.encrypt, or annotate it Sent[Plain[...]]"
    if isinstance(value, Local):
        return "Call .vector(length) on it"
    return "Send a vector that one party holds"


def _describes(hint: Any, key: KeyPair) -> bool:
    owners = [getattr(owner, "holder", None) for owner in get_args(hint)]
    return (get_origin(hint) or hint) is key.kind and owners in ([], [key.owner])
