"""Variants of a protocol, made from its graph.

Parts are found by what stored formats call them, so a protocol's source may be restyled freely.
Each search must match exactly once. A rewrite copies all that depends on the changed value, so look
values up again in the protocol that it returns.
"""

import attrs

from blindchi.spec import Cipher, Plain, Public
from blindchi.spec.ir import nodes
from blindchi.spec.ir.graph import replaced, walk
from blindchi.spec.ir.record import fields_of

# Finding values. Each comes with its type, so the language's own operations build on it.


def named(protocol, kind, name):
    """The draw, input or parameter of this name."""
    found = [node for node in protocol.find(kind) if node.name == name]
    return _only(found, f"{kind.__name__} named {name!r}")


def draw(protocol, name):
    return named(protocol, nodes.Draw, name)


def field(protocol, round_, name):
    """A field, as its receiver holds it."""
    found = [node for node in _round(protocol, round_).fields if node.name == name]
    return _only(found, f"field {name!r} in round {round_}")


def step(protocol, round_, name, kind):
    """The step of this kind in the sender's work on a field."""
    work = walk([field(protocol, round_, name).node.source], local=True)
    found = [node for node in work if isinstance(node, kind)]
    return _only(found, f"{kind.__name__} behind {name!r} in round {round_}")


def user(protocol, value):
    """The step that takes this value."""
    return _only(protocol.users(value.node), f"user of {value.node}")


def operand(value, name):
    return _typed(getattr(value.node, name))


# Making values.


def altered(value, **operands):
    """The same step on other operands, which are values or integers."""
    changes = {name: _node(new) for name, new in operands.items()}
    fields = fields_of(value.node) | changes
    return _typed(type(value.node)(**fields))


def encrypted(protocol, value):
    """An encryption under the protocol's one key."""
    [key] = protocol.keys
    node = value.node
    return Cipher(nodes.Encrypt(node, holder=node.holder, length=node.length, key=key))


# Rewriting a protocol.


def with_value(protocol, old, new):
    """Use `new` wherever `old` was used. `new` may be made from `old`."""
    if old.node not in protocol.graph or new.node is old.node:
        raise LookupError(f"replacing {old.node} changes nothing in {protocol}")

    # All are copied in one pass, or a draw that two of them share would become two draws.
    parts = [*protocol.rounds, *protocol.outputs, *protocol.needs, *protocol.hints]
    roots = (*protocol.graph, *(node for hint in protocol.hints for node in hint.arguments))
    copies = replaced(nodes.Compute(tuple, roots), {old.node: new.node}).arguments
    images = dict(zip(roots, copies, strict=True))
    images |= {part: _copy(part, images) for part in parts}
    return attrs.evolve(
        protocol,
        rounds=_image(protocol.rounds, images),
        outputs=_image(protocol.outputs, images),
        needs=_image(protocol.needs, images),
        claims=_image(protocol.claims, images),
        hints=_image(protocol.hints, images),
    )


def with_draw(protocol, name, **operands):
    """Make a draw from another range, or of another shape."""
    old = draw(protocol, name)
    return with_value(protocol, old, altered(old, **operands))


def with_field(protocol, round_, name, value):
    """Send one more field in a round."""
    old = _round(protocol, round_)
    new = attrs.evolve(old, fields=(*old.fields, _received(name, value)))
    return attrs.evolve(protocol, rounds=_image(protocol.rounds, {old: new}))


def with_round(protocol, name, value):
    """End with one more round, of one field."""
    last = nodes.Round("Extra", value.node.holder, (_received(name, value),))
    return attrs.evolve(protocol, rounds=[*protocol.rounds, last])


def without_step(protocol, value):
    """Pass on the ciphertexts that went into this step."""
    return with_value(protocol, value, operand(value, "source"))


def without_term(protocol, value):
    """Leave a value, or the multiple of it, out of the sum of ciphertexts that it is in."""
    total = user(protocol, value)
    if isinstance(total.node, nodes.Scale):
        return without_term(protocol, total)
    if not isinstance(total.node, nodes.Add):
        raise LookupError(f"{value.node} is in no sum")
    other = "addend" if total.node.source is value.node else "source"
    return with_value(protocol, total, operand(total, other))


def without_refresh(protocol, round_, name):
    return without_step(protocol, step(protocol, round_, name, nodes.Refresh))


def _only(found, what):
    if len(found) != 1:
        raise LookupError(f"expected one {what}, and found {len(found)}")
    return _typed(found[0])


def _round(protocol, number):
    return dict(enumerate(protocol.rounds, 1))[number]


def _typed(node):
    if node.holder is nodes.Holder.PUBLIC:
        return Public(node)
    return Cipher(node) if node.key else Plain(node)


def _node(value):
    if isinstance(value, int):
        return nodes.ONE if value == 1 else nodes.Constant(value)
    return value.node


def _received(name, value):
    node = value.node
    return nodes.Received(name, node, holder=node.holder.peer, length=node.length, key=node.key)


def _image(held, images):
    if isinstance(held, tuple):
        return tuple(_image(entry, images) for entry in held)
    return images.get(held, held)


def _copy(part, images):
    """`attrs.evolve` will not do, as the constructors of outputs and hints take typed values."""
    copy = object.__new__(type(part))
    for name, held in attrs.asdict(part, recurse=False).items():
        object.__setattr__(copy, name, _image(held, images))
    return copy
