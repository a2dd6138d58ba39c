"""The values that a distinguisher reads from a party's view, with both inputs and both outputs."""

from itertools import pairwise, product

from blindchi.simulators.search.readings import ciphertext_readings
from blindchi.simulators.search.replay import OpenView
from blindchi.simulators.symbolic.vectors import flattened
from blindchi.spec import CAROL, FELIX
from blindchi.spec.ir import nodes


def in_plaintexts(party, view, outputs, inputs):
    """Each plaintext, draw and entry of an output, alone and beside others. They go by name."""
    opened = OpenView(party)
    received = {}
    for part in opened.fields:
        if part.readable:
            received |= entries(name_of(part), opened.plaintexts(part.field))
    drawn = {}
    for draw in party.plan.protocol.find(nodes.Draw):
        drawn |= entries(draw.name, party.values.get(draw, []))
    results = {}
    for role, output in outputs.items():
        results |= entries(f"{role}'s output", [] if output is None else flattened(output))
    seen = received | drawn

    values = seen | results | {"it yields its output": opened.yields(outputs[view.role])}
    for (name, value), q in product(received.items(), (2, 3, 8)):
        values[f"{name} mod {q}"] = value % q
    random_results = results if party.plan.protocol.coins else {}
    pairs = [*pairwise(received.items()), *product(seen.items(), random_results.items())]
    for ((first, x), (second, y)), modulus in product(pairs, moduli(opened)):
        for sign, total in [("+", x + y), ("−", x - y)]:
            values[f"{first} {sign} {second} mod {modulus}"] = total % modulus if modulus else total
    return values


def in_ciphertexts(party, view, outputs, inputs):
    """Those, each ciphertext, the tape's end, and what shows on redoing the other party's work."""
    opened = OpenView(party)
    values = in_plaintexts(party, view, outputs, inputs) | entries("tape", view.tape[-1:])
    for part in opened.fields:
        if key := part.field.key:
            carried = party.plan.ciphertexts(part.field)
            encoded = carried.encode(party.public_keys[key], party.values[part.field])
            values |= entries(f"{name_of(part)} as sent", [*map(int.from_bytes, encoded)])
    peer = FELIX if view.role is CAROL else CAROL
    for (place, what, _), value in ciphertext_readings(opened, inputs[peer]):
        values[f"round {place.round}, {place.field}: {what}"] = value
    return values


def name_of(part):
    return f"round {part.round}, {part.field.name}"


def entries(name, values):
    return {f"{name}[{place}]": value for place, value in enumerate(values)}


def moduli(opened):
    """That shares may be taken by. 0 stands for the integers."""
    sizes = opened.plan.protocol.find(nodes.Parameter)
    found = [opened.plan.value(size) for size in sizes if size.name in ("p", "q")]
    return {0, *found, *(key.modulus or 0 for key in opened.public_keys.values())}
